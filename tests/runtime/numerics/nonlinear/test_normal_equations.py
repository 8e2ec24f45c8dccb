"""The eliminations of kkt.py and lone_rows.py, against a dense solve of the whole system."""

import numpy as np
import pytest
from runmodel.runtime.numerics.matrices.matching import entry_rows
from runmodel.runtime.numerics.nonlinear import kkt
from scipy import sparse

CELLS, TOTALS = 120, 4


@pytest.fixture(autouse=True)
def _small_counts_as_many(monkeypatch):
    monkeypatch.setattr(kkt, "MANY", CELLS)


def table(has_hubs=False, has_flows=False):
    """The columns are shares, flows and totals. A flow has no curvature of its own, and a row that defines it."""
    random, cells, size = np.random.default_rng(0), np.arange(CELLS), 2 * CELLS + TOTALS
    totals = 2 * CELLS + cells % TOTALS
    hessian = np.diag(np.concatenate([random.uniform(1, 2, CELLS), np.full(CELLS, 1e-14 if has_flows else 1), [9] * 4]))
    hessian[cells, totals] = hessian[totals, cells] = random.uniform(-0.1, 0.1, CELLS) * has_hubs
    jacobian, definitions = random.uniform(-1, 1, (6, size)), np.zeros((CELLS, size))
    for columns in (cells, CELLS + cells, totals):
        definitions[cells, columns] = random.uniform(1, 2, CELLS)
    return hessian, np.vstack([jacobian[:3], definitions, jacobian[3:]]) if has_flows else jacobian


def factored(hessian, jacobian):
    hessian, jacobian = sparse.csr_array(hessian), sparse.csr_array(jacobian)
    places = [(entry_rows(part), part.indices) for part in (hessian, jacobian)]
    normal = kkt.NormalEquations(*places, np.ones(jacobian.shape[0], dtype=bool), hessian.shape[0])
    assert normal.is_small
    return normal.factor(hessian, jacobian, np.zeros(jacobian.shape[0]))


def check_against_dense(hessian, jacobian):
    whole = np.block([[hessian, jacobian.T], [jacobian, np.zeros((len(jacobian),) * 2)]])
    right = np.cos(np.arange(len(whole)))
    assert factored(hessian, jacobian)(right) == pytest.approx(np.linalg.solve(whole, right), abs=1e-9)


@pytest.mark.parametrize(("has_hubs", "has_flows"), [(False, False), (True, False), (True, True)])
def test_the_step_is_that_of_the_whole_system(has_hubs, has_flows):
    check_against_dense(*table(has_hubs, has_flows))


def test_a_concave_column_is_taken_if_a_row_holds_it():
    hessian, jacobian = table()
    hessian[0, 0], jacobian[0, 0] = -0.1, 100
    check_against_dense(hessian, jacobian)


@pytest.mark.parametrize("column", [0, -1], ids=["cell", "hub"])
def test_no_step_is_given_towards_a_saddle(column):
    hessian, jacobian = table(has_hubs=True)
    hessian[column, column], jacobian[:, column] = -1, 0
    assert factored(hessian, jacobian) is None


def test_no_column_is_replaced_through_a_slope_of_zero():
    jacobian, hessian = sparse.csr_array(np.eye(3)), sparse.eye_array(3, format="csr")
    lone = kkt.LoneRows((np.arange(3), np.arange(3)), np.zeros(3, dtype=bool), np.ones(3, dtype=bool))
    jacobian.data[1] = 0.0
    assert lone.factor(hessian, jacobian, np.zeros(3), lambda *rest: lambda right: right) is None
