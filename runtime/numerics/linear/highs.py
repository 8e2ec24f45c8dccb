"""Linear and mixed-integer programs, by HiGHS. Nothing else imports that library."""

import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from ....lang.base.values import INF, Mask
from ..ending import Ending
from ..waiting import Apart, watched_by
from .program import Effort, LinearProgram, LinearResult

__all__ = ["Basis", "Effort", "LinearProgram", "LinearResult", "Options", "solve_linear"]

Options = dict[str, object]

_MOST = 2**31 - 1  # that a count can be
_BRIEF = 5000  # entries of a linear program that is over before Ctrl-C could be missed
_LEAST_GAP = 1e-9  # below it, a search would go on for the sake of rounding errors
_ROW_WISE, _MINIMISE, _FEASIBLE = 2, 1, 2
# It drops or refuses extreme numbers, or takes them for infinite. These are the widest limits that it allows.
_EXTREMES = {"small_matrix_value": 1e-12, "large_matrix_value": INF, "infinite_bound": INF, "infinite_cost": INF}
_OPTIONS = {"output_flag": False, "threads": 1, **_EXTREMES}
# The path of a search depends on the number of workers, but not on their timing. So that number is the same everywhere.
_SHARED_SEARCH: Options = {"threads": 2, "parallel": "on"}
_WORTH_SHARING = 2000  # entries; on smaller library models the second worker gained nothing
_INTERRUPTS = ("kCallbackSimplexInterrupt", "kCallbackIpmInterrupt", "kCallbackMipInterrupt")
# Every other status is an error, or answers a target that we never set.
_ENDINGS = {
    "kOptimal": Ending.OPTIMAL,
    "kModelEmpty": Ending.OPTIMAL,
    "kInfeasible": Ending.INFEASIBLE,
    "kUnbounded": Ending.UNBOUNDED,
    "kUnboundedOrInfeasible": Ending.UNBOUNDED,
    "kTimeLimit": Ending.TIME_LIMIT,
    "kIterationLimit": Ending.ITERATION_LIMIT,
    "kSolutionLimit": Ending.ITERATION_LIMIT,  # of nodes
    "kUnknown": Ending.STALLED,
}
_SECOND_TRIES: list[Options] = [{"presolve": "off"}, {"solver": "ipm"}]


class Basis(NamedTuple):
    """Where the simplex method starts: the columns, then the rows. It need not have the right number of members."""

    basic: Mask
    at_upper: Mask


def solve_linear(
    program: LinearProgram, effort: Effort, options: Options | None = None, basis: Basis | None = None
) -> LinearResult:
    """What HiGHS says, unchecked. The row duals of an infeasible program are the weights of a contradiction."""
    if program.matrix.nnz <= _BRIEF and not program.is_mixed:
        return _solve(program, effort, options or {}, basis, None)
    return _interruptible(lambda stop: _solve(program, effort, options or {}, basis, stop), effort.waiting)


def _solve(
    program: LinearProgram, effort: Effort, options: Options, basis: Basis | None, stop: threading.Event | None
) -> LinearResult:
    # HiGHS fixes one count of threads for all its users on a thread, until that is reset.
    highspy._core._Highs.resetGlobalScheduler(True)
    try:
        return _result(program, effort, options, basis, stop)
    finally:
        highspy._core._Highs.resetGlobalScheduler(True)


def _result(
    program: LinearProgram, effort: Effort, options: Options, basis: Basis | None, stop: threading.Event | None
) -> LinearResult:
    is_mixed = program.is_mixed
    for more in [{}, *_SECOND_TRIES[: 1 if is_mixed else None]]:
        limits = _search_options(program, effort) if is_mixed else _iteration_limits(effort)
        highs = _run(program, effort, options | more | limits, None if more else basis, stop)
        status = highs.getModelStatus().name
        ending = _ENDINGS.get(status, Ending.FAILED)
        if (stop and stop.is_set()) or ending not in (Ending.STALLED, Ending.FAILED):
            break
    if status == "kMemoryLimit":
        raise MemoryError
    if status == "kUnboundedOrInfeasible":
        anywhere = _result(program._replace(cost=np.zeros(len(program.cost))), effort, options, None, stop)
        if anywhere.ending is not Ending.OPTIMAL:
            return anywhere
    info, solution = highs.getInfo(), highs.getSolution()
    result = LinearResult(ending, iterations=max(0, info.simplex_iteration_count) + max(0, info.ipm_iteration_count))
    if ending is Ending.OPTIMAL or (info.primal_solution_status == _FEASIBLE if is_mixed else solution.value_valid):
        result = result._replace(levels=np.clip(solution.col_value, program.lower, program.upper))
    if is_mixed:
        return result._replace(bound=info.mip_dual_bound, nodes=max(0, info.mip_node_count))
    if ending is Ending.UNBOUNDED:
        _, found, ray = highs.getPrimalRay()
        return result._replace(ray=ray if found else None)
    if ending is Ending.INFEASIBLE:
        _, found, weights = highs.getDualRay()
        return result._replace(row_duals=weights if found else None)
    if ending is not Ending.OPTIMAL:
        return result
    rows, columns = np.array(solution.row_dual), np.array(solution.col_dual)
    return result._replace(
        row_duals=rows, column_duals=columns, basic=_basic(highs), bound=info.objective_function_value
    )


def _search_options(program: LinearProgram, effort: Effort) -> Options:
    """Two workers would overshoot a limit on the nodes."""
    return _SHARED_SEARCH if program.matrix.nnz >= _WORTH_SHARING and effort.nodes == INF else {}


def _iteration_limits(effort: Effort) -> Options:
    return dict.fromkeys(("simplex_iteration_limit", "ipm_iteration_limit"), _count(effort.iterations))


def _count(limit: float) -> int:
    return int(min(max(limit, 0), _MOST))


def _run(
    program: LinearProgram, effort: Effort, options: Options, basis: Basis | None, stop: threading.Event | None
) -> Any:
    highs: Any = highspy._core._Highs()  # without the modelling layer, which costs time for each solve
    matrix = program.matrix
    limits = {
        "time_limit": max(0.0, effort.deadline - time.monotonic()),
        "mip_max_nodes": _count(effort.nodes),
        "mip_rel_gap": max(0.0, effort.relative_gap),
        "mip_abs_gap": max(_LEAST_GAP, effort.absolute_gap),
    }
    for name, value in (_OPTIONS | limits | options).items():
        highs.setOptionValue(name, value)
    passed = highs.passModel(
        *matrix.shape[::-1], matrix.nnz, _ROW_WISE, _MINIMISE, 0.0, program.cost, program.lower, program.upper,
        program.row_lower, program.row_upper, matrix.indptr, matrix.indices, matrix.data,
        program.whole.astype(np.int32),
    )  # fmt: skip

    def poll(kind: int, message: str, state: Any, reply: Any, data: object) -> None:
        reply.user_interrupt = bool(stop and stop.is_set())

    highs.setCallback(poll, None)
    for name in _INTERRUPTS if stop else ():
        highs.startCallback(getattr(highspy.cb.HighsCallbackType, name))
    if passed.name != "kError":
        if basis is not None:
            highs.setBasis(_start(basis, len(program.cost)))
        highs.run()
    return highs


def _start(basis: Basis, columns: int) -> Any:
    kinds, start = highspy.HighsBasisStatus, highspy.HighsBasis()
    statuses = np.array([kinds.kLower, kinds.kUpper, kinds.kBasic], dtype=object)
    chosen = statuses[np.where(basis.basic, 2, basis.at_upper.astype(int))].tolist()
    start.col_status, start.row_status, start.alien = chosen[:columns], chosen[columns:], True
    return start


def _basic(highs: Any) -> Mask | None:
    if not highs.getNumNz() or highs.getOptionValue("solver")[1] == "ipm":  # asking then can crash the process
        return None
    status, members = highs.getBasicVariables()
    if status.name != "kOk":
        return None
    basic = np.zeros(highs.getNumCol() + highs.getNumRow(), dtype=bool)
    basic[np.where(members >= 0, members, highs.getNumCol() + ~members)] = True
    return basic


def _interruptible(work: Callable[[threading.Event], LinearResult], waiting: Callable[[], None]) -> LinearResult:
    """On a thread of its own, which is asked to stop after Ctrl-C. HiGHS keeps the time limit itself."""

    def watcher() -> bool:
        waiting()
        return True

    stop = threading.Event()
    try:
        with watched_by(watcher):
            result = Apart(lambda: work(stop)).value
    finally:
        stop.set()
    assert result is not None
    return result
