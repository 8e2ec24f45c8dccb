"""Nonlinear programs, by the interior-point solver POUNCE. Nothing else imports that library.

It is shown only the variables that can move and the rows that restrict them. Each link of the lifted Hessian is
one more variable and one more row, whose value is always zero. POUNCE swallows whatever a callback raises, so we catch
that ourselves, stop it, and raise it afterwards.
"""

import contextlib
import functools
import importlib.util
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

import numpy as np

from ....lang.base.values import INF, Floats, Ints
from ..ending import Ending
from ..linear.units import ROW_TOLERANCE
from ..roots.problem import Monitor
from ..tolerances import ACCEPTED_IMBALANCE
from .program import Iterate, NonlinearProgram

Options = dict[str, str | int | float]

_COMPILED = "pounce._pounce"
_LARGEST_ROW = 1e300  # it takes an infinite row for an undefined one
_OPTIONS: Options = {
    "print_level": 0,
    "bound_relax_factor": 0.0,  # models guard their functions with bounds
    "constr_viol_tol": ACCEPTED_IMBALANCE,
    "acceptable_constr_viol_tol": ROW_TOLERANCE,
    "diverging_iterates_tol": 1e15,  # beyond it a step of 1 is lost in rounding
    # Our own second attempts know more about the model.
    "feral_infeasibility_scaling_retry": "no",
    "feral_increase_quality_retry": "no",
    "infeasibility_mu_strategy_retry": "no",
    "infeasibility_perturbed_start_retry": "no",
    "mu_strategy_fallback": "no",
    "dual_divergence_retry": "no",
}
# Every other status is an error, or answers a limit that we never set: the monitor keeps the time.
_ENDINGS = {
    "Solve_Succeeded": Ending.OPTIMAL,
    "Solved_To_Acceptable_Level": Ending.OPTIMAL,
    "Feasible_Point_Found": Ending.STALLED,
    "Search_Direction_Becomes_Too_Small": Ending.STALLED,
    "Restoration_Failed": Ending.STALLED,
    "Error_In_Step_Computation": Ending.STALLED,
    "Not_Enough_Degrees_Of_Freedom": Ending.STALLED,
    "Maximum_Iterations_Exceeded": Ending.STALLED,
    "Infeasible_Problem_Detected": Ending.INFEASIBLE,
    "Diverging_Iterates": Ending.UNBOUNDED,
    "User_Requested_Stop": Ending.STALLED,
    "Invalid_Number_Detected": Ending.UNDEFINED,
}


@functools.cache
def _library() -> Any:
    """Only its compiled part: the package would bring scipy.optimize, which takes longer than most solves."""
    if _COMPILED in sys.modules:
        return sys.modules[_COMPILED]
    package = importlib.util.find_spec("pounce")
    spec = package and PathFinder.find_spec(_COMPILED, package.submodule_search_locations)
    if not spec:
        raise ModuleNotFoundError(f"No module named {_COMPILED!r}")
    # Whatever its print level, it logs to standard error unless the environment forbids that while it loads.
    is_unset = "RUST_LOG" not in os.environ
    os.environ.setdefault("RUST_LOG", "off")
    try:
        return sys.modules.setdefault(_COMPILED, _loaded(spec))
    finally:
        if is_unset:
            del os.environ["RUST_LOG"]


def _loaded(spec: ModuleSpec) -> ModuleType:
    module = importlib.util.module_from_spec(spec)
    assert spec.loader
    spec.loader.exec_module(module)
    return module


def solve_interior(
    program: NonlinearProgram, start: Floats, monitor: Monitor, options: Options, pull: float = 0.0
) -> tuple[Ending, Iterate]:
    """With a pull, each level's squared distance from its start costs that much, relative to its size."""
    monitor.begin("pounce")
    calls = _Callbacks(program, start, monitor, pull)
    rows, free, links = calls.rows, program.free, np.zeros(program.link_count)
    bounds = np.append(program.lower[free], links - INF), np.append(program.upper[free], links + INF)
    limits = np.append(program.row_lower[rows], links), np.append(program.row_upper[rows], links)
    problem = _library().Problem(len(bounds[0]), len(limits[0]), calls, *bounds, *limits)
    for name, value in (_OPTIONS | options).items():
        problem.add_option(name, value)
    with _interrupts_deferred(calls):
        found, report = problem.solve(np.append(start[free], links))
    if calls.raised:
        raise calls.raised
    if report["status_msg"] == "Insufficient_Memory":
        raise MemoryError
    ending = _ENDINGS.get(report["status_msg"], Ending.FAILED)
    levels = calls.levels(found) if np.isfinite(found).all() else start
    row_duals, column_duals = np.zeros(len(program.weights)), np.zeros(len(start))
    row_duals[rows] = -report["mult_g"][: len(rows)]
    column_duals[free] = (report["mult_x_L"] - report["mult_x_U"])[: free.sum()]
    return ending, Iterate(levels, np.nan_to_num(row_duals), np.nan_to_num(column_duals))


@contextlib.contextmanager
def _interrupts_deferred(calls: "_Callbacks") -> Iterator[None]:
    """Ctrl-C would be raised on entering a callback, before any `try` of ours, and be lost. So it is only noted."""
    is_ours = threading.current_thread() is threading.main_thread()
    if not is_ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda number, frame: setattr(calls, "raised", KeyboardInterrupt()))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _guarded(method: Callable[..., Any]) -> Callable[..., Any]:
    def guarded(self: "_Callbacks", *arguments: Any, **keywords: Any) -> Any:
        try:
            return method(self, *arguments, **keywords)
        except BaseException as error:
            self.raised = self.raised or error
            raise

    return guarded


class _Callbacks:
    """The solver finds these methods by their names."""

    def __init__(self, program: NonlinearProgram, start: Floats, monitor: Monitor, pull: float) -> None:
        self._program, self._start, self._monitor = program, start, monitor
        self.raised: BaseException | None = None
        self.rows, self._links = program.constraints.nonzero()[0], np.zeros(program.link_count)
        free, (rows, columns) = np.append(program.free, self._links == 0), program.pattern
        row_numbers, numbers, self._count = np.cumsum(program.constraints) - 1, np.cumsum(free) - 1, program.free.sum()
        self._slopes = (program.constraints[rows] & free[columns]).nonzero()[0]
        (links, linked), own = program.link_pattern, np.arange(program.link_count)
        self._linked = free[linked]
        self._slope_places = (
            np.concatenate(
                [row_numbers[rows[self._slopes]], len(self.rows) + links[self._linked], len(self.rows) + own]
            ),
            np.concatenate([numbers[columns[self._slopes]], numbers[linked[self._linked]], self._count + own]),
        )
        one, other = program.bend_pattern
        self._bends = (free[one] & free[other]).nonzero()[0]
        self._pulls = pull / np.maximum(abs(start[program.free]), 1.0) ** 2 if pull else None
        pulled = np.arange(self._count if pull else 0)
        self._bend_places = np.append(numbers[one[self._bends]], pulled), np.append(numbers[other[self._bends]], pulled)

    def levels(self, moving: Floats) -> Floats:
        levels = self._start.copy()
        levels[self._program.free] = moving[: self._count]
        return self._program.clipped(levels)

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self._slope_places

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._bend_places

    @_guarded
    def objective(self, moving: Floats) -> float:
        program, levels = self._program, self.levels(moving)
        pulled = 0.0 if self._pulls is None else self._pulls @ (levels - self._start)[program.free] ** 2 / 2
        return program.objective(levels) + pulled if program.is_defined(levels) else np.nan

    @_guarded
    def gradient(self, moving: Floats) -> Floats:
        free, levels = self._program.free, self.levels(moving)
        pulled = 0.0 if self._pulls is None else self._pulls * (levels - self._start)[free]
        return np.append(self._program.reduced_costs(levels)[free] + pulled, self._links)

    @_guarded
    def constraints(self, moving: Floats) -> Floats:
        residuals = self._program.residuals(self.levels(moving))[self.rows]
        return np.append(residuals.clip(-_LARGEST_ROW, _LARGEST_ROW), self._links)

    @_guarded
    def jacobian(self, moving: Floats) -> Floats:
        levels = self.levels(moving)
        entries = self._program.jacobian_entries(levels)[self._slopes]
        if not len(self._links):
            return entries
        return np.concatenate([entries, self._program.link_entries(levels)[self._linked], self._links - 1])

    @_guarded
    def hessian(self, moving: Floats, multipliers: Floats, factor: float) -> Floats:
        weights = factor * self._program.weights
        weights[self.rows] += multipliers[: len(self.rows)]
        bends = self._program.bends(self.levels(moving), weights)[self._bends]
        return bends if self._pulls is None else np.append(bends, factor * self._pulls)

    @_guarded
    def intermediate(self, *, iter_count: int, inf_pr: float, inf_du: float, **others: float) -> bool:
        if iter_count:
            self._monitor.iterated("pounce", max(inf_pr, inf_du))
        return not self.raised and not self._monitor.interruption()
