"""A model that is generated again keeps its pattern, and gives exactly what a first generation gives."""

import gc
import random

import numpy as np
import pytest
from programs import attempt, run
from runmodel.runtime.algebra.equations import generation, repeated
from runmodel.runtime.interpreter.statements import solve
from runmodel.runtime.numerics.derivatives.tape import Tape

MODEL = """
    Set i / 1*4 /, s(i) / 1*3 /, t / 1*2 /, now(t) / 1 /; Alias (i, j); Parameters a(i), b(i), c(i,j);
    a(i) = ord(i); b(i) = 2; c(i,j) = ord(i) + ord(j)/7;
    Variables x(i,t), y(i), v, w; Equations e(i,t), f(i), g, h;
    e(s,now).. a(s)*x(s,now) =e= b(s)*x(s,now) + sum(j, c(s,j)*y(j)**(1 + a(j)/9));
    f(i).. (b(i) - 2)*y(i) + log(1 + a(i)*sum(now, x(i,now)))$c(i,i) =n= (a(i)*y(i))$(b(i) > 2);
    g.. v =e= w*w + 3; h.. prod(s, y(s)) + exp(v)$b('1') + sqr(v)$(not b('1')) =g= 1;
    x.l(i,t) = 1 + ord(i)/ord(t); y.l(i) = 1/ord(i); v.l = 2; w.l = 3;
    Model m / e, f, g, h /; m.iterLim = 0;
"""
CHANGES = [
    *["a(i) = a(i)*1.1", "c(i,j) = c(i,j)*0.9"] * 4,
    *["a('2') = 0", "a('2') = eps", "a('2') = b('2')", "b('1') = 0", "b(i) = 3", "b(i) = 2", "c('1',j) = 0"],
    *["s(i) = ord(i) > 1", "s(i) = ord(i) < 4", "now(t) = not now(t)", "c(i,j) = ord(i) = ord(j) or ord(i) = 1"],
    *["y.fx('1') = 2", "y.lo('1') = -inf; y.up('1') = inf", "m.holdFixed = 1", "m.holdFixed = 0"],
]


def described(system):
    tape, point = system.tape, system.tape.at(system.levels)
    names = [[*map(axis.name, range(axis.size))] for axis in (system.rows, system.columns)]
    arrays = (
        point.residuals,
        tape.indices,
        tape.indptr,
        tape.jacobian_entries(point),
        tape.is_nonlinear,
        system.stated,
    )
    bends = tape.hessian.entries(point, np.arange(1.0, tape.shape[0] + 1))
    return names, [array.tolist() for array in (*arrays, bends)], [tape.expressions[s.origins[0]] for s in tape.steps]


@pytest.mark.parametrize("seed", range(6))
def test_random_changes_between_solves(monkeypatch, seed):
    compared = []

    def both(statement, session, record):
        task, fixed = generated(statement, session, record), session.settings.for_solve(statement.model, "holdfixed")
        first = generation.generate(statement.equations, session.evaluator, bool(fixed), keep_empty_rows=False)
        compared.append(described(task.system) == described(first))

    generated, changes = solve._generated, random.Random(seed).choices(CHANGES, k=60)
    monkeypatch.setattr(solve, "_generated", both)
    attempt(MODEL + "".join(f"{change}; solve m using nlp minimizing w;\n" for change in changes))
    assert compared == [True] * 60


def test_as_many_terms_in_other_rows_are_a_new_pattern():
    ran = run("""
        Sets t / 1*4 /, i / a, b /, to(i); Variables x(i), y; Equations e(i), f;
        e(i).. x(i) + y$to(i) =e= 5; f.. y =e= 1; Model m / all /;
        loop(t, to(i) = (ord(i) = 1 + (ord(t) = 4)); solve m using cns);
    """)
    assert ran.records("x.l") == pytest.approx({"a": 5, "b": 4})


def test_new_numbers_are_not_assembled_anew(monkeypatch):
    calls, assemble = [], repeated.assemble
    monkeypatch.setattr(repeated, "assemble", lambda *arguments: calls.append(1) or assemble(*arguments))
    ran = run("""
        Set t / 1*9 /; Scalar a; Variable x; Equation e; e.. a*exp(x) =e= 1; Model m / e /;
        loop(t, a = ord(t); solve m using cns);
    """)
    assert (ran["x.l"], len(calls)) == (pytest.approx(-np.log(9)), 1)


@pytest.mark.parametrize("solving", ["cns", "mcp", "nlp minimizing z"])
def test_a_tape_is_freed_without_the_cycle_collector(solving):
    """Which seldom runs, so that a long recursion would hold the tapes of all its periods."""
    gc.collect()
    gc.disable()
    try:
        before = sum(isinstance(each, Tape) for each in gc.get_objects())
        run(f"""
            Set t / 1*20 /; Scalar a; Variables x, z; Equation e; e.. exp(x) - a*x =e= z; Model m / e /;
            {"" if "nlp" in solving else "z.fx = 1;"} x.l = 5; loop(t, a = 1 + ord(t); solve m using {solving});
        """)
        assert sum(isinstance(each, Tape) for each in gc.get_objects()) - before < 5
    finally:
        gc.enable()
