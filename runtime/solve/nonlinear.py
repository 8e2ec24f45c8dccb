"""NLP, DNLP, QCP, RMINLP and RMIQCP models."""

import copy
import dataclasses
import functools
from collections.abc import Callable

import numpy as np

from ...lang.base.diagnostics import FaultError
from ...lang.base.values import Floats
from ..algebra.equations.system import System
from ..numerics.ending import Ending
from ..numerics.linear.units import Units, power_of_two
from ..numerics.nonlinear.layout import is_table
from ..numerics.nonlinear.optimiser import Optimum
from ..numerics.nonlinear.program import NonlinearProgram
from ..numerics.nonlinear.reduction import Substitution, repeated_rows
from ..numerics.nonlinear.search import Search
from ..numerics.roots.least_squares import least_squares
from ..numerics.roots.problem import SMALL, LimitError
from ..numerics.runaway import running_away
from ..numerics.tolerances import ACCEPTED_IMBALANCE, INVOLVED
from . import record as status
from .explain import check_start
from .optimum import (
    conflict_text,
    cost_of,
    failing,
    is_feasible,
    marginals,
    report_unbounded,
    residual_ranges,
    sense,
    stopped,
)
from .square import has_no_freedom, pose, solve_square
from .task import Outcome, Task
from .variable_types import relaxed_bounds

_FEW_STEPS = 20  # enough for regularised steps to find a root that is near
_NEARLY_LINEAR = 0.05  # the share of curved rows up to which a large model's linear rows are tested first
_INSIDE = 0.01  # of a level's size: far enough from its bound for a logarithm, and near enough to keep the start


def solve_nlp(task: Task) -> Outcome:
    system = task.system
    if has_no_freedom(system):
        distinct = _without_repeats(task)
        if has_no_freedom(distinct.system):
            return _solve_without_freedom(task, distinct)
    if not system.tape.steps and task.iteration_limit:
        from .linear import solve_lp

        return solve_lp(task)
    if task.iteration_limit and _is_large_and_nearly_linear(system):
        return _solve_nearly_linear(task)
    return outcome_of(task, *_optimum(task))


def _is_large_and_nearly_linear(system: System) -> bool:
    tape = system.tape
    if max(tape.shape) <= SMALL:
        return False
    curved = np.unique(np.searchsorted(tape.indptr, tape.is_nonlinear.nonzero()[0], side="right"))
    return len(curved) <= _NEARLY_LINEAR * tape.shape[0]


class _ContradictionError(Exception):
    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


def _solve_nearly_linear(task: Task) -> Outcome:
    """Its linear rows are tested for a contradiction. A table is solved sooner than tested, so there the test waits."""

    @functools.cache
    def test() -> None:
        from .linear import contradiction_in_linear_rows

        if not is_feasible(task.system, task.system.levels) and (outcome := contradiction_in_linear_rows(task)):
            raise _ContradictionError(outcome)

    try:
        if task.system.rows.size > SMALL and not is_table(Substitution(nonlinear_program(task)).program):
            test()
        return outcome_of(task, *_optimum(task, test))
    except _ContradictionError as error:
        return error.outcome


def nonlinear_program(task: Task) -> NonlinearProgram:
    return program_with_cost(task, cost_of(task))


def program_with_cost(task: Task, cost: Floats) -> NonlinearProgram:
    system = task.system
    limits = (*residual_ranges(system), *relaxed_bounds(task))
    return NonlinearProgram(system.tape, cost, np.zeros(system.rows.size), *limits)


def search_for(task: Task) -> Search:
    return Search(task, lambda levels: is_feasible(task.system, levels), _user_units(task))


def _optimum(task: Task, before_dear_methods: Callable[[], None] = lambda: None) -> tuple[NonlinearProgram, Optimum]:
    """After a small change, as in a loop, the last solve's levels and marginals are a few Newton steps away."""
    program, stored = nonlinear_program(task), np.nan_to_num(task.system.rows.read("m"))
    duals = sense(task) * stored if stored.any() and not task.interruption() else None
    search = dataclasses.replace(search_for(task), before_dear_methods=before_dear_methods)
    return program, search.minimise(program, defined_start(task, program), duals)


def _user_units(task: Task) -> Units | None:
    if not task.setting("scaleopt"):
        return None
    rows, columns = (power_of_two(axis.read("scale")) for axis in (task.system.rows, task.system.columns))
    return Units(float(abs(cost_of(task)) @ columns) or 1.0, rows, columns)


def _without_repeats(task: Task) -> Task:
    """An equation that is declared over an index it does not use has copies, which only seem to take freedom away."""
    system, program = task.system, nonlinear_program(task)
    if (system.relations == "e").sum() == program.free.sum():
        return task
    leaders, _ = repeated_rows(program, program.scattered(program.clipped(system.levels)))
    if (is_first := leaders == np.arange(len(leaders))).all():
        return task
    distinct = copy.copy(task)
    distinct.system = dataclasses.replace(system, relations=np.where(is_first, system.relations, "n"))
    return distinct


def _solve_without_freedom(task: Task, distinct: Task) -> Outcome:
    """The square solver is faster and explains more, but the count of rows and variables can deceive."""
    if (levels := _root_despite_surplus(distinct)) is not None:
        return _from_root(task, levels)
    with distinct.holding_diagnostics() as said:
        try:
            outcome = solve_square(distinct)
        except FaultError:
            outcome = Outcome(False, status.NO_SOLUTION_RETURNED)
    if outcome.levels is None or (outcome.solved and not is_feasible(task.system, outcome.levels)):
        return outcome_of(task, *_optimum(task))
    if outcome.solved:
        outcome = _from_root(task, outcome.levels)
        is_constant = Substitution(nonlinear_program(task)).program.is_constant
        said = said if is_constant or task.record.relaxed else []  # the objective settles what is open
    elif task.system.rows.size <= SMALL and not task.record.relaxed and not task.interruption():
        program, found = _optimum(task)
        if is_feasible(task.system, found.iterate.levels):
            return outcome_of(task, program, found)
    for diagnostic in said:
        task.diagnose(diagnostic)
    return outcome


def _from_root(task: Task, levels: Floats) -> Outcome:
    program = nonlinear_program(task)  # only now, as bounds may have been widened
    return outcome_of(task, program, search_for(task).from_root(program, levels))


def _root_despite_surplus(task: Task) -> Floats | None:
    """Equilibrium models often keep equations that follow from the others. A few regularised steps see through that."""
    system = task.system
    if not (system.lower < system.upper).sum() < (system.relations == "e").sum() <= SMALL:
        return None
    equations, start = pose(system)
    task.begin("newton")
    try:
        levels = equations.all_levels(least_squares(equations, start, task, _FEW_STEPS).state.x)
    except LimitError:
        return None
    is_exact = system.violations(system.tape.at(levels).residuals).max() <= ACCEPTED_IMBALANCE
    is_root = is_exact and is_feasible(system, levels) and not running_away(levels, system.levels).any()
    return levels if is_root else None


def defined_start(task: Task, program: NonlinearProgram) -> Floats:
    """The program's levels. Failing those, some just inside the bounds, or some that follow from definitions."""
    system = task.system
    if program.is_defined(system.levels):
        return system.levels
    margin = _INSIDE * np.minimum(program.upper - program.lower, np.maximum(1.0, abs(system.levels)))
    inside = system.levels.clip(program.lower + margin, program.upper - margin)
    equations, start = pose(dataclasses.replace(system, levels=inside))
    if not start.is_defined:
        check_start(system, program.point(system.levels))
    return equations.all_levels(start.x)


def outcome_of(task: Task, program: NonlinearProgram, found: Optimum) -> Outcome:
    system, (levels, y, z) = task.system, found.iterate
    if found.ending is Ending.UNBOUNDED:
        report_unbounded(task, levels - system.levels)
        return Outcome(False, status.UNBOUNDED, levels=levels)
    if found.ending is Ending.INFEASIBLE:
        rows = (abs(y) > INVOLVED * abs(y).max(initial=0.0)) | failing(system, levels)
        conflict = conflict_text(task, levels, rows.nonzero()[0], z, (program.lower, program.upper))
        hint = "check their data and bounds; from other starting levels a solution may still be found"
        task.warn(f"{task.record.model} is locally infeasible: these cannot all hold\n{conflict}", hint=hint)
        return Outcome(False, status.LOCALLY_INFEASIBLE, status.NORMAL_COMPLETION, levels, y, z)
    if found.ending is not Ending.OPTIMAL or not is_feasible(system, levels):
        return stopped(task, found.ending, levels, found.doubt)
    of_rows = marginals(sense(task) * y, (y != 0) | (system.relations == "e"))
    of_columns = marginals(sense(task) * z, (z != 0) | (levels == program.lower) | (levels == program.upper))
    return Outcome(True, status.LOCALLY_OPTIMAL, status.NORMAL_COMPLETION, levels, of_rows, of_columns)
