"""The ways in which people balance a table. Each is solved through its rows, and checked by its own conditions."""

import numpy as np
import pytest
from programs import attempt, run
from runmodel.runtime.numerics.nonlinear import optimiser

SIZE = 50
DATA = f"""
    Set i / 1*{SIZE} /; Alias (i, j); Parameters prior(i,j), total(i), share(i,j);
    prior(i,j) = 1 + mod(ord(i)*ord(j) + 3*ord(i), 17); total(i) = sum(j, prior(i,j) + prior(j,i))/2;
    share(i,j) = prior(i,j)/total(j);
    Variables x(i,j), z; Equations rows(i), columns(j), aim; x.lo(i,j) = 1e-9; x.l(i,j) = prior(i,j);
"""
MARGINS = "rows(i).. sum(j, x(i,j)) =e= total(i); columns(j).. sum(i, x(i,j)) =e= total(j);"
SOLVE = "Model m / all /; solve m using nlp minimizing z;"


def table(ran, name):
    return np.array(list(ran.records(name).values())).reshape(SIZE, SIZE)


def balanced(source):
    ran = run(DATA + source + SOLVE)
    assert ran.solves[0].steps == ["separable"]
    return ran, table(ran, "x.l"), table(ran, "prior")


def check_prices(cells, slopes):
    """The margins agree, and each slope is a row's price plus a column's."""
    assert cells.sum(axis=0) == pytest.approx(cells.sum(axis=1))
    assert abs(slopes - slopes[:1] - slopes[:, :1] + slopes[0, 0]).max() < 1e-7


@pytest.mark.parametrize(
    ("distance", "slopes"),
    [
        ("x(i,j)*log(x(i,j)/prior(i,j))", lambda x, prior: np.log(x / prior)),
        ("sqr(x(i,j) - prior(i,j))/prior(i,j)", lambda x, prior: x / prior),
        ("sqr(log(x(i,j)/prior(i,j)))", lambda x, prior: np.log(x / prior) / x),  # which is not convex
    ],
)
def test_given_margins(distance, slopes):
    _, cells, prior = balanced(f"{MARGINS} aim.. z =e= sum((i,j), {distance});")
    check_prices(cells, slopes(cells, prior))


def test_an_error_term_for_each_cell():
    _, cells, prior = balanced(f"""
        Variable e(i,j); Equation seen(i,j); seen(i,j).. x(i,j) =e= prior(i,j)*(1 + e(i,j));
        {MARGINS} aim.. z =e= sum((i,j), prior(i,j)*sqr(e(i,j)));
    """)
    check_prices(cells, cells / prior)


def test_margins_that_are_only_penalised():
    ran, cells, prior = balanced("""
        rows(i)$0.. z =e= 0; columns(j)$0.. z =e= 0;
        aim.. z =e= sum((i,j), x(i,j)*(log(x(i,j)/prior(i,j)) - 1))
                  + sum(i, sqr(sum(j, x(i,j)) - total(i)) + sqr(sum(j, x(j,i)) - total(i)))/2;
    """)
    totals = np.array(list(ran.records("total").values()))
    misses = (cells.sum(axis=1) - totals)[:, None] + (cells.sum(axis=0) - totals)
    assert np.log(cells / prior) == pytest.approx(-misses, abs=1e-9 * 4 * totals.max())  # of the terms of a miss


def test_shares_with_totals_that_are_estimated_too(monkeypatch):
    source = """
        Variables a(i,j), y(i); Equation flow(i,j); a.lo(i,j) = 1e-9; a.l(i,j) = share(i,j); y.l(i) = total(i);
        flow(i,j).. x(i,j) =e= a(i,j)*y(j); rows(i).. sum(j, x(i,j)) =e= y(i); columns(j).. sum(i, x(i,j)) =e= y(j);
        aim.. z =e= sum((i,j), a(i,j)*log(a(i,j)/share(i,j))) + sum(i, sqr(y(i)/total(i) - 1));
    """
    _, cells, _ = balanced(source)
    monkeypatch.setattr(optimiser, "solve_separable", lambda *arguments: None)
    general = run(DATA + source + SOLVE)
    assert general.solves[0].steps == ["pounce"]
    assert cells == pytest.approx(table(general, "x.l"), rel=1e-6)


def test_a_start_on_a_hilltop_is_not_taken_for_the_minimum(monkeypatch):
    found, solve = [], optimiser.solve_separable
    monkeypatch.setattr(optimiser, "solve_separable", lambda *arguments: found.append(solve(*arguments)))
    run(f"""{DATA} x.lo(i,j) = -inf; x.l(i,j) = 0; rows(i).. sum(j, x(i,j)) =e= 0; columns(j)$0.. z =e= 0;
            aim.. z =e= sum((i,j), sqr(sqr(x(i,j)) - 1)); {SOLVE}""")
    assert found[0] is None


def test_a_table_that_is_concave_from_the_outset_is_left_to_the_general_solver():
    ran = run(f"""{DATA} x.up(i,j) = 40; rows(i).. sum(j, x(i,j)) =e= total(i); columns(j)$0.. z =e= 0;
        aim.. z =e= -sum((i,j), sqr(x(i,j))); {SOLVE}""")
    assert ran.solves[0].steps[-1] == "pounce"


@pytest.mark.parametrize("errors", ["", "Variable e(i,j); Equation seen(i,j); seen(i,j).. x(i,j) =e= 1 + e(i,j);"])
@pytest.mark.parametrize("fault", ["x.up('7',j) = 1;", "extra('7') = 5;"], ids=["bounds", "totals"])
def test_margins_that_cannot_hold_are_soon_proven_so(errors, fault):
    margins = MARGINS.replace("total(i)", "total(i) + extra(i)")
    ran = attempt(f"""{DATA} Parameter extra(i); extra(i) = 0; {errors} {margins} {fault}
        aim.. z =e= sum((i,j), sqr(x(i,j) - prior(i,j)){" + sqr(e(i,j))" * bool(errors)}); {SOLVE}""")
    assert (ran["m.modelStat"], ran.solves[0].steps) == (4, ["separable", "highs"])
    assert ran.solves[0].iterations < 40


def test_the_conditions_as_an_mcp_with_their_redundant_row():
    ran = run(f"""{DATA} {MARGINS} Variables u(i), v(j); Equation best(i,j);
        best(i,j).. x(i,j)/prior(i,j) - 1 =g= u(i) + v(j); Model m / best.x, rows.u, columns.v /; solve m using mcp;""")
    check_prices(table(ran, "x.l"), table(ran, "x.l") / table(ran, "prior"))
    assert ran.solves[0].steps == ["newton"]
