"""What users of GAMS's solvers expect beyond the optimum itself. The answers follow by arithmetic."""

import highspy
import pytest
from programs import attempt, run
from runmodel.runtime.numerics.linear import highs, mixed_integer

SHED = """
    Positive Variables stored, rented; Binary Variable built; Variable z; Equations cost, need, room;
    cost.. z =e= 70*built + {running}*stored + 50*rented;
    need.. stored + rented =g= 4; room.. stored =l= {constant}*built;
    Model m / all /;
"""


@pytest.mark.parametrize("constant", [1e4, 1e7, 1e9, 1e12])
@pytest.mark.parametrize("running", [0, 3])
def test_a_large_constant_lets_nothing_through(constant, running):
    ran = run(SHED.format(constant=constant, running=running) + "solve m using mip minimizing z;")
    assert (ran["m.modelStat"], ran["built.l"], ran["z.l"]) == (1, 1, pytest.approx(70 + 4 * running))


@pytest.mark.parametrize("constant", [1e7, 1e8, 1e11])
def test_a_large_constant_is_cut_down_and_needs_no_branching_of_ours(constant, monkeypatch):
    """The second shed costs 60 + 3*6, the others more, and renting 6*50."""
    monkeypatch.setattr(mixed_integer, "_MOST_BRANCHINGS", 0)
    ran = run(f"""
        Set s / 1*4 /; Positive Variables stored(s), rented; Binary Variable built(s); Variable z;
        Equations cost, need, room(s);
        cost.. z =e= sum(s, 30*ord(s)*built(s) + (12/sqr(ord(s)))*stored(s)) + 50*rented;
        need.. sum(s, stored(s)) + rented =g= 6; room(s).. stored(s) =l= {constant}*built(s);
        Model m / all /; solve m using mip minimizing z;
    """)
    assert (ran["m.modelStat"], ran["z.l"]) == (1, pytest.approx(78))


def test_many_large_constants_do_not_set_the_units():
    ran = run("""
        Set s / 1*30 /; Positive Variables stored(s), rented; Binary Variable built(s); Variable z;
        Equations cost, need, room(s); cost.. z =e= sum(s, 30*ord(s)*built(s)) + 50*rented;
        need.. sum(s, stored(s)) + rented =g= 6; room(s).. stored(s) =l= 1e13*built(s);
        Model m / all /; solve m using mip minimizing z;
    """)
    assert (ran["m.modelStat"], ran["z.l"]) == (1, 30)


@pytest.mark.parametrize(
    ("before", "status"),
    [
        ("m.cutOff = 90;", 1),
        ("m.cutOff = 80;", 10),
        ("m.cutOff = eps;", 10),
        ("m.cutOff = 0;", 1),
        ("built.prior = inf; m.cutOff = 13;", 10),
    ],
)
def test_a_cutoff(before, status):
    ran = attempt(SHED.format(constant=10, running=3) + before + "solve m using mip minimizing z;")
    assert ran["m.modelStat"] == status
    assert ("cutOff" in ran.messages) == (status == 10)


def test_the_time_limit_covers_the_last_lp_of_a_mip(monkeypatch):
    solve, deadlines = highs._solve, []
    monkeypatch.setattr(
        highs, "_solve", lambda p, effort, *rest: deadlines.append(effort.deadline) or solve(p, effort, *rest)
    )
    run(SHED.format(constant=10, running=3) + "m.resLim = 1000; solve m using mip minimizing z;")
    assert len(deadlines) > 1 and max(deadlines) - min(deadlines) < 1000


def test_a_fixed_member_of_an_ordered_set_counts_under_hold_fixed():
    ran = run("""
        Set k / a, b, c /; SOS2 Variable w(k); Variable z; Equation e; e.. z =e= sum(k, ord(k)*w(k));
        w.up(k) = 1; w.fx('a') = 1; Model m / e /; m.holdFixed = 1; solve m using mip maximizing z;
    """)
    assert ran["z.l"] == 3


@pytest.mark.parametrize("limit", ["x.up = 3e25; e.. x + y =g= 1;", "e.. x + y =l= 3e25;"])
def test_a_huge_bound_is_still_a_bound(limit):
    ran = run(f"""
        Positive Variables x, y; Variable z; Equations e, aim; {limit} aim.. z =e= x - y;
        Model m / all /; solve m using lp maximizing z;
    """)
    assert ran["z.l"] == pytest.approx(3e25)


def test_rows_without_limits():
    source = "Variable x; Equations a, b; a.. x =e= 1; b.. x =l= inf; Model m / all /; solve m using lp min x;"
    assert run(source)["m.modelStat"] == 1


def test_an_lp_restarts_from_its_basis():
    ran = run("""
        Set i / 1*9 /; Alias (i, j); Positive Variable x(j); Variable z; Equations aim, room(i);
        aim.. z =e= sum(j, x(j)); room(i).. sum(j, (1 + mod(ord(i)*ord(j), 11))*x(j)) =l= 20;
        Model m / all /; solve m using lp max z; solve m using lp max z; m.bRatio = 1; solve m using lp max z;
    """)
    assert [solve.iterations > 0 for solve in ran.solves] == [True, False, True]


def test_the_callers_own_highs_works_before_and_after_with_other_threads():
    def own():
        solver = highspy.Highs()
        solver.silent()
        solver.setOptionValue("threads", 2)
        solver.maximize(solver.addVariable(ub=3))
        return solver.getObjectiveValue()

    source = SHED.format(constant=10, running=3) + "solve m using rmip minimizing z;"
    assert [run(source)["z.l"], own(), run(source)["z.l"], own()] == pytest.approx([40, 3, 40, 3])


def nlp(rows, before="", aim="maximizing"):
    named = "".join(f"Equation e{at}; e{at}.. {row};" for at, row in enumerate(rows.split(";")))
    return f"Variables w, x, y, z; {named} Model m / all /; {before} solve m using nlp {aim} z;"


@pytest.mark.parametrize("objective", ["-1/x", "5 - 1/sqrt(x)"])
def test_an_asymptote_is_no_optimum(objective):
    ran = attempt(nlp(f"z =e= {objective}", "x.lo = 0.1; x.l = 1;"))
    assert ran["m.modelStat"] == 7
    assert "x, now at" in ran.messages


def test_a_large_optimum_is_one():
    assert run(nlp("z =e= log(x) - x/1e13", "x.lo = 0.1; x.l = 1;"))["x.l"] == pytest.approx(1e13)


@pytest.mark.parametrize("bound", ["", "w.lo = -1;"])
def test_a_tiny_objective_behind_a_variable(bound):
    ran = run(nlp("z =e= w; w =e= 1e-10*(log(x) + 3*log(y)); x + y =l= 8", f"x.l = 1; y.l = 1; {bound}"))
    assert (ran["x.l"], ran["e2.m"] * 1e10) == pytest.approx((2, 0.5))


def test_an_optimal_start_takes_no_iteration():
    ran = run(nlp("z =e= log(x) + 3*log(y); x + y =l= 8", "x.l = 2; y.l = 6;"))
    assert (ran["m.iterUsd"], ran["e1.m"]) == (0, pytest.approx(0.5))


def test_what_the_objective_leaves_open_stays_near_its_start():
    ran = run(nlp("z =e= -sqr(x - 2); w =g= x + y", "y.lo = 0; y.up = 1e4; y.l = 3; w.lo = 0; w.l = 6;"))
    assert (ran["x.l"], ran["y.l"], ran["w.l"]) == pytest.approx((2, 3, 6), abs=0.5)


def test_an_unbounded_solve_does_not_spoil_the_next():
    source = nlp("z =e= x - w*sqr(x); y =e= 2*x", "w.fx = 0; y.lo = 0;")
    ran = attempt(source + "w.fx = 0.1; solve m using nlp maximizing z;")
    assert [solve.model_status for solve in ran.solves] == [3, 2]
    assert ran["x.l"] == pytest.approx(5)


@pytest.mark.parametrize("empty", ["x + y =l= 0", "x + y + sqr(x) =l= 0"])
def test_an_empty_stock_is_worth_its_best_use(empty):
    ran = run(nlp(f"z =e= log(1 + x) + 3*log(1 + y) - sqr(w - 1); {empty}", "x.lo = 0; y.lo = 0;"))
    assert (ran["e1.m"], ran["x.m"]) == pytest.approx((3, -2))


def test_a_row_that_bounds_one_variable_keeps_its_marginal():
    ran = run(nlp("z =e= -sqr(x - 5) - sqr(y - 5) - sqr(w); 2*x =l= 6; y - x =l= 1; 3*w =e= 3"))
    assert [ran[name] for name in ("e1.m", "e2.m", "e3.m", "x.m")] == pytest.approx([3, 2, -2 / 3, 0])


def test_a_product_that_is_set_to_zero():
    ran = run(nlp("z =e= -sqr(x - 1) - sqr(y - 2); x*y =e= 0", "x.lo = 0; y.lo = 0; m.iterLim = 60;"))
    assert (ran["x.l"], ran["y.l"]) == pytest.approx((0, 2))


def test_copies_of_a_row_do_not_take_the_freedom_away():
    ran = run(nlp("z =e= x*y; x + y =e= 4; 2*x + 2*y =e= 8; 4 =e= y + x", "x.l = 1;"))
    assert (ran["z.l"], ran["e1.m"] + 2 * ran["e2.m"] - ran["e3.m"]) == pytest.approx((4, 2))


def test_a_wide_function_keeps_the_hessian_sparse_and_the_steps_exact():
    ran = run("""
        Set i / 1*3000 /; Variables x(i), z; Equation e;
        e.. z =e= sum(i, sqr(x(i) - mod(ord(i), 3))) + sqr(sum(i, x(i)))/card(i);
        Model m / e /; solve m using nlp minimizing z;
    """)
    assert (ran["z.l"], ran["x.l(3)"]) == pytest.approx((1500, -0.5))
    assert ran["m.iterUsd"] <= 3


def test_a_large_minimum_is_not_resumed_as_a_maximum():
    ran = run("""
        Set i / 1*400 /; Variables x(i), z; Equations e, f;
        e.. z =e= sum(i, sqr(x(i) - 0.2)); f.. x('1') =e= x('2');
        x.lo(i) = -1; x.up(i) = 1; Model m / all /; solve m using nlp min z; solve m using nlp max z;
    """)
    assert ran["z.l"] >= 400 * 0.64


def test_a_sector_model_with_many_rows_and_its_contradiction():
    """Each field takes the lesser of its best level and its limit."""
    source = """
        Set i / 1*2500 /; Positive Variables x(i), y(i); Variable z; Equations aim, room(i);
        aim.. z =e= sum(i, 4*x(i) - sqr(x(i))/2 + y(i)); room(i).. x(i) + y(i) =l= 1 + mod(ord(i), 5);
        Model m / all /; solve m using nlp maximizing z;
    """
    ran = attempt(source + "x.lo('5') = 2; solve m using nlp maximizing z;")
    assert ran.solves[0].objective == pytest.approx(500 * (3.5 + 6 + 7.5 + 8.5 + 9.5))
    assert ("separable" in ran.solves[0].steps, ran.solves[1].model_status) == (True, 4)
    assert "rows:   room(5)" in ran.messages


def test_a_nonlinear_row_that_pins_its_variable_on_a_bound():
    ran = run(nlp("z =e= 3*x - sqr(y - 1) - sqr(w); exp(2*x) =e= 1", "x.lo = 0;"))
    assert (ran["x.l"], ran["e1.m"]) == pytest.approx((0, 1.5))


def test_a_spatial_market_as_a_qcp():
    ran = run("""
        Set i / 1*60 /; Alias (i, j); Parameters freight(i,j), gap;
        freight(i,j) = (1 + mod(7*ord(i) + 3*ord(j), 13)/4)$(not sameAs(i,j));
        Positive Variables ship(i,j), made(i), used(j); Variable z; Equations out(i), into(j), aim;
        out(i).. sum(j, ship(i,j)) =l= made(i); into(j).. sum(i, ship(i,j)) =g= used(j);
        aim.. z =e= sum(j, (20 + ord(j))*used(j) - sqr(used(j))/2) - sum(i, sqr(made(i))/2)
                  - sum((i,j), freight(i,j)*ship(i,j));
        Model m / all /; solve m using qcp maximizing z;
        gap = smax((i,j), abs(min(ship.l(i,j), made.l(i) + freight(i,j) - (20 + ord(j) - used.l(j)))));
    """)
    assert ran.solves[0].steps == ["separable"]
    assert ran["gap"] < 1e-6


def test_what_is_outside_a_conflict_stays_near_its_start():
    ran = attempt(nlp("z =e= sqr(x) + y; x =g= 9; sqr(x) =l= 25", "x.lo = 0; y.lo = 0;", "minimizing"))
    assert (ran["m.modelStat"], ran["y.l"]) == (5, pytest.approx(0, abs=0.5))  # half its size


def test_a_ray_in_a_few_of_many_variables():
    ran = attempt("""
        Set i / 1*9 /; Positive Variables x(i), loan; Variables spread, z; Equations budget, risk, aim;
        budget.. sum(i, x(i)) =e= 1 + loan; risk.. spread =e= sum(i, sqr(x(i)));
        aim.. z =e= sum(i, ord(i)*x(i))/50 - loan/20; Model m / all /; solve m using nlp maximizing z;
    """)
    assert ran["m.modelStat"] == 3
