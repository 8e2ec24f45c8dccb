import numpy as np
import pytest
from runmodel.runtime.numerics.matrices import sparse_solver
from runmodel.runtime.numerics.matrices.core import CorePlan
from runmodel.runtime.numerics.matrices.sparse_solver import LinearSolver
from scipy import sparse


def random_matrix(size, seed, dense_border=False):
    """Regular, with its large entries off the diagonal and rows in very different units."""
    random = np.random.default_rng(seed)
    rows, columns = np.repeat(np.arange(size), 2), random.integers(0, size, 2 * size)
    matrix = sparse.lil_array(sparse.csr_array((random.uniform(-1, 1, 2 * size), (rows, columns)), (size, size)))
    if dense_border:
        matrix[0, :] = matrix[:, 0] = 1 / size
    matrix.setdiag(3.0)
    return sparse.csr_array(
        sparse.diags_array(10 ** random.uniform(-6, 6, size)) @ matrix.tocsr()[random.permutation(size)]
    )


@pytest.mark.parametrize("dense_border", [False, True])
@pytest.mark.parametrize("size", [1, 40, 101, 1500])
def test_solves_give_back_a_known_answer(size, dense_border):
    matrix, answer = random_matrix(size, size, dense_border), np.linspace(1, 2, size)
    factors = LinearSolver().factor(matrix)
    assert factors.solve(matrix @ answer) == pytest.approx(answer, rel=1e-9)
    answer /= abs(matrix).sum(axis=1)
    assert factors.solve(matrix.T @ answer, transposed=True) == pytest.approx(answer, rel=1e-8, abs=0)


def test_a_plan_is_kept_for_new_values_and_replaced_when_its_pivots_vanish():
    size, linear = 400, LinearSolver()
    pattern = sparse.csr_array(sparse.kron(sparse.eye_array(size // 2), np.ones((2, 2)), format="csr"))
    answer, plans = np.arange(1.0, size + 1), []
    for block in ([5, 1, 1, 5], [4, 0, 2, 3], [0, 1, 1, 0]):
        pattern.data = np.tile(np.array(block, dtype=float), size // 2)
        assert linear.factor(pattern).solve(pattern @ answer) == pytest.approx(answer)
        plans.append(linear.planned)
    assert plans[0] is plans[1] is not plans[2]


@pytest.mark.parametrize("size", [30, 600])
def test_a_singular_matrix_has_no_factors(size):
    matrix = random_matrix(size, 3).tolil()
    matrix[[5]] = 0.3 * matrix[[7]] / abs(matrix[[7]]).sum() + 0.7 * matrix[[9]] / abs(matrix[[9]]).sum()
    assert LinearSolver().factor(sparse.csr_array(matrix)) is None


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("size", [40, 1500])
def test_many_right_sides_at_once(size, transposed):
    matrix, answers = random_matrix(size, 1), np.random.default_rng(0).uniform(1, 2, (size, 5))
    answers /= abs(matrix).sum(axis=1)[:, None] if transposed else 1
    found = LinearSolver().factor(matrix).solve((matrix.T if transposed else matrix) @ answers, transposed, 1e-12)
    assert found == pytest.approx(answers, rel=1e-8, abs=0)


def test_an_accuracy_that_is_out_of_reach_gives_no_number():
    assert np.isnan(LinearSolver().factor(random_matrix(300, 1)).solve(np.ones(300), accuracy=1e-30)).all()


def test_factors_that_fail_their_trial_are_not_used(monkeypatch):
    monkeypatch.setattr(CorePlan, "factorised", lambda self, core: lambda right, transposed: 0.5 * right)
    matrix, answer = random_matrix(300, 1), np.linspace(1, 2, 300)
    assert LinearSolver().factor(matrix).solve(matrix @ answer) == pytest.approx(answer, rel=1e-9)


@pytest.mark.parametrize("transposed", [False, True])
def test_factors_that_lose_a_few_digits_correct_themselves(monkeypatch, transposed):
    factorised = CorePlan.factorised

    def blurred(plan, core):
        solve = factorised(plan, core)
        return lambda right, transposed: (1 + 1e-5) * solve(right, transposed)

    monkeypatch.setattr(CorePlan, "factorised", blurred)
    monkeypatch.setattr(sparse_solver, "with_pivoting", None)
    matrix = random_matrix(300, 1)
    answer = np.linspace(1, 2, 300) / (abs(matrix).sum(axis=1) if transposed else 1)
    found = LinearSolver().factor(matrix).solve((matrix.T if transposed else matrix) @ answer, transposed)
    assert found == pytest.approx(answer, rel=1e-8, abs=0)


@pytest.mark.parametrize(("accounts", "allowed"), [(20, True), (120, False)])
def test_pivoting_is_not_begun_where_long_rows_would_fill_the_factors(accounts, allowed):
    """The optimality conditions of a table. Their planned factors are cheap at either size."""
    ones, each = np.ones((1, accounts)), sparse.eye_array(accounts)
    margins = sparse.vstack([sparse.kron(each, ones), sparse.kron(ones, each)], "csr")[1:]
    linear = LinearSolver()
    assert linear.factor(
        sparse.block_array([[sparse.eye_array(accounts**2), margins.T], [margins, None]], format="csr")
    )
    assert linear.planned.allows_pivoting == allowed
