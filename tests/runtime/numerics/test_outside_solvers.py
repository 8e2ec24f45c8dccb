"""HiGHS and POUNCE keep quiet, keep to themselves, and stop when asked."""

import _thread
import threading

import numpy as np
import pytest
from programs import run
from runmodel.runtime.numerics.derivatives.hessian import Hessian
from runmodel.runtime.numerics.linear import highs
from scipy import sparse

BOTH = """
    Positive Variables x, y; Variable z; Equations flat, round, room;
    flat.. z =e= x + 2*y; round.. z =e= sqrt(x*y); room.. x + y =l= 4;
    Models a / flat, room /, b / round, room /;
    a.optFile = 1; b.optFile = 1;
    solve a using lp maximizing z; solve b using nlp maximizing z;
"""


def test_they_print_nothing_and_neither_read_nor_write_files(tmp_path, monkeypatch, capfd):
    planted = {
        "ipopt.opt": "max_iter 0\noutput_file trace.txt\nprint_level 5\n",
        "pounce.opt": "max_iter 0\noutput_file trace.txt\nprint_level 5\n",
        "highs.opt": "log_file = trace.txt\ntime_limit = 0\n",
        "HiGHS.set": "log_file = trace.txt\ntime_limit = 0\n",
    }
    for name, text in planted.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    assert [solve.objective for solve in run(BOTH).solves] == pytest.approx([8, 2])
    assert capfd.readouterr() == ("", "")
    assert {path.name for path in tmp_path.iterdir()} == set(planted)


def _fail():
    raise LookupError


@pytest.mark.parametrize(("trouble", "error"), [(_thread.interrupt_main, KeyboardInterrupt), (_fail, LookupError)])
def test_what_happens_in_a_callback_stops_the_interior_point_solver(monkeypatch, trouble, error):
    calls, entries = [], Hessian.entries

    def troubled(*arguments):
        calls.append(1)
        trouble()
        return entries(*arguments)

    monkeypatch.setattr(Hessian, "entries", troubled)
    with pytest.raises(error):
        run(BOTH)
    assert len(calls) <= 2


@pytest.mark.parametrize("shared_from", [0, np.inf], ids=["two workers", "one"])
def test_an_interrupt_stops_a_search_that_would_take_days(monkeypatch, shared_from):
    """Splitting 50 random weights evenly on six counts at once is a classic that branching cannot finish."""
    monkeypatch.setattr(highs, "_WORTH_SHARING", shared_from)
    weights = np.random.default_rng(0).integers(0, 100, (6, 50)).astype(float)
    halves, ones = weights.sum(axis=1) // 2, np.ones(50)
    program = highs.LinearProgram(ones, sparse.csr_array(weights), halves, halves, 0 * ones, ones, ones > 0)
    solve, ended = highs._solve, threading.Event()

    def interrupted(*arguments):
        threading.Timer(0.2, _thread.interrupt_main).start()
        result = solve(*arguments)
        ended.set()
        return result

    monkeypatch.setattr(highs, "_solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        highs.solve_linear(program, highs.Effort())
    assert ended.wait(60)


def test_a_shared_search_finds_the_same_in_every_run_and_keeps_a_limit_on_the_nodes(monkeypatch):
    monkeypatch.setattr(highs, "_WORTH_SHARING", 0)
    weights, ones = np.random.default_rng(0).integers(1, 100, (4, 14)).astype(float), np.ones(14)
    limits = np.full(4, -np.inf), weights.sum(axis=1) // 2
    program = highs.LinearProgram(
        -weights.sum(axis=0) - 9, sparse.csr_array(weights), *limits, 0 * ones, ones, ones > 0
    )
    first, second = (highs.solve_linear(program, highs.Effort()) for _ in range(2))
    assert (first.levels.tolist(), first.iterations) == (second.levels.tolist(), second.iterations)
    assert first.nodes > 3 >= highs.solve_linear(program, highs.Effort(nodes=3)).nodes
