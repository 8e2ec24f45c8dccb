"""The search for a local optimum that can be shown to be one: reduce, scale, solve, and look at the evidence.

Solvers' tolerances are absolute, and a start says only so much about the sizes at the optimum. So where the evidence is
weak, the program is scaled anew at the levels reached, and the search goes on from there. Levels that grow by many
powers of ten in round after round, while the objective keeps falling as fast, are a ray: the program is unbounded.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from ....lang.base.values import INF, Floats
from ..ending import Ending
from ..linear.units import Units, shrinkage
from ..roots.problem import Monitor
from ..runaway import running_away
from ..tolerances import INFINITE
from .evidence import improving_column
from .kinks import minimise_across_kinks
from .optimiser import Optimiser, Optimum
from .program import NonlinearProgram
from .reduction import Presolved, Substitution
from .sizes import choices, holding, natural_near, objective_near

_MOST_ROUNDS = 5  # of scaling anew; each reaches about eight powers of ten further
_STILL_VALID = 1e3  # units serve for levels that are within this factor of them
_DUST = 1e-10  # of its unit, a level that is zero but for the solver's tolerance
_AS_FAST = 0.5  # of its earlier fall for each power of ten. That of -log(x) stays, and that of 1/x vanishes
_STILL_GAINING = 1e-3  # of the terms of their reduced costs, for levels that went far
_QUICK_ATTEMPTS = 3  # direct runs, and perhaps one to find feasible levels


@dataclasses.dataclass(eq=False, repr=False)
class Search:
    monitor: Monitor
    holds: Callable[[Floats], bool]  # the last word on whether levels are feasible
    user_units: Units | None = None
    is_quick: bool = False  # it gives up sooner, as one of many solves may
    is_near: bool = False  # the start is the optimum of a program much like this one
    before_dear_methods: Callable[[], None] = lambda: None  # it may end the search with an exception

    def minimise(self, given: NonlinearProgram, start: Floats, row_duals: Floats | None = None) -> Optimum:
        """With row duals, the start is taken for the optimum of a similar program."""
        return self._substituted(given, start, lambda rounds, levels: rounds.minimise(levels, row_duals))

    def from_root(self, given: NonlinearProgram, root: Floats) -> Optimum:
        """Go on from a solution of the equalities, which is the optimum unless they leave a choice."""

        def search(rounds: _Rounds, levels: Floats) -> Optimum:
            return Optimiser(rounds.program, self.monitor).at_root(levels) or rounds.minimise(levels, None)

        return self._substituted(given, root, search)

    def _substituted(
        self, given: NonlinearProgram, start: Floats, search: Callable[["_Rounds", Floats], Optimum]
    ) -> Optimum:
        formulas = Substitution(given)
        rounds = _Rounds(self, formulas.program, lambda levels: self.holds(formulas.completed(levels)))
        found = search(rounds, formulas.program.clipped(start))
        if found.ending is Ending.INFEASIBLE:
            return found._replace(iterate=found.iterate._replace(levels=formulas.completed(found.iterate.levels)))
        return found._replace(iterate=formulas.restored(found.iterate))


class _Rounds:
    def __init__(self, search: Search, program: NonlinearProgram, holds: Callable[[Floats], bool]) -> None:
        self.search, self.program, self.holds, self.monitor = search, program, holds, search.monitor

    def minimise(self, start: Floats, row_duals: Floats | None) -> Optimum:
        program, natural = self.program, natural_near(self.program, start)
        reduced = Presolved(program, start, natural)
        if reduced.is_useful and reduced.program.is_defined(inside := reduced.program.clipped(start)):
            found = _Rounds(self.search, reduced.program, self.holds).certified(inside, row_duals, natural)
            if found.ending in (Ending.OPTIMAL, Ending.UNBOUNDED) or found.doubt is not None:
                return found._replace(iterate=reduced.restored(found.iterate))
            if found.ending is Ending.INFEASIBLE:
                if self.search.is_quick:
                    return found
                if not self.holds((nearest := self._nearest(found, start, natural)).iterate.levels):
                    return nearest
                start = nearest.iterate.levels
            elif self.monitor.interruption() or self.search.is_quick:
                return found
        found = self.certified(start, row_duals, natural)
        if found.ending is not Ending.OPTIMAL and running_away(start, 0.0).any() and not self.monitor.interruption():
            found = self._afresh(start, found)
        if (
            found.ending is Ending.INFEASIBLE
            and not self.search.is_quick
            and (self._units(start, natural)[0].rows != 1).any()
        ):
            nearest = self._nearest(found, start, natural)
            return found if self.holds(nearest.iterate.levels) else nearest
        return found

    def _afresh(self, start: Floats, found: Optimum) -> Optimum:
        """Huge levels may be what an unbounded solve left behind."""
        modest = self.program.clipped(np.where(running_away(start, 0.0), np.sign(start), start))
        if found.ending is Ending.UNBOUNDED or not self.program.is_defined(modest):
            return found
        other = self.certified(modest, None, natural_near(self.program, modest))
        return other if other.ending is Ending.OPTIMAL else found

    def _nearest(self, found: Optimum, start: Floats, natural: Units) -> Optimum:
        """The least sum of the violations in the user's own units, as GAMS reports it."""
        units = self._units(start, natural)[0]
        units = units._replace(objective=float(np.median(units.rows[self.program.constraints])))
        optimiser = Optimiser(self._scaled(units, natural), self.monitor)
        nearest = optimiser.least_infeasible(found.iterate.levels / units.columns, units.rows / units.objective)
        return nearest._replace(iterate=nearest.iterate.from_units(units)) if nearest.ending is found.ending else found

    def _units(self, start: Floats, natural: Units) -> list[Units]:
        own = choices(self.program, start, natural)
        return [self.search.user_units, own[0]] if self.search.user_units else own

    def _scaled(self, units: Units, natural: Units) -> NonlinearProgram:
        return dataclasses.replace(self.program.in_units(units), row_sizes=np.minimum(natural.rows / units.rows, 1.0))

    def certified(self, start: Floats, row_duals: Floats | None, natural: Units) -> Optimum:
        """In the likelier units, and if that shows nothing, briefly in the others."""
        (units, *others), attempts = self._units(start, natural), _QUICK_ATTEMPTS + self.search.is_near
        found = self._first(start, row_duals, units, natural, attempts if self.search.is_quick else None)
        found = self._shown(found, start, units, natural)
        is_settled = found.ending is Ending.INFEASIBLE and self.search.is_quick
        if found.ending in (Ending.OPTIMAL, Ending.UNBOUNDED) or is_settled or self.monitor.interruption():
            return found
        for units in others:
            other = self._shown(self._first(start, None, units, natural, attempts), start, units, natural)
            is_clearer = self._is_feasible(other) or (
                other.ending is Ending.INFEASIBLE and found.ending is not other.ending
            )
            if other.ending is Ending.OPTIMAL or (is_clearer and not self._is_feasible(found)):
                return other
        return found

    def _is_feasible(self, found: Optimum) -> bool:
        return self.program.is_defined(found.iterate.levels) and self.holds(found.iterate.levels)

    def _first(
        self, start: Floats, row_duals: Floats | None, units: Units, natural: Units, attempts: int | None
    ) -> Optimum:
        optimiser = Optimiser(self._scaled(units, natural), self.monitor, self.search.is_near)
        optimiser.before_dear_methods = self.search.before_dear_methods
        duals, levels = None if row_duals is None else row_duals * units.rows / units.objective, start / units.columns
        found = optimiser.resumed(levels, duals) if self.program.free.any() else None
        return (found or minimise_across_kinks(optimiser, levels, attempts)).from_units(units)

    def _shown(self, found: Optimum, start: Floats, units: Units, natural: Units) -> Optimum:
        """The claim if there is evidence for it, or else what comes of going on from its levels."""
        path: list[tuple[float, float]] = []  # of feasible levels: their largest growth, and the objective
        best, origin = found._replace(ending=Ending.STALLED), np.maximum(abs(start), natural.columns)
        at_start = natural
        for round_ in range(_MOST_ROUNDS + 1):
            x, is_feasible = found.iterate.levels, self._is_feasible(found)
            if not is_feasible and found.ending not in (Ending.OPTIMAL, Ending.UNBOUNDED):
                return best if round_ else found
            is_optimal = is_feasible and found.ending is Ending.OPTIMAL
            is_plausible = is_optimal and self._passes_in(at_start, found) and not self._runs_away(found, origin)
            if is_plausible and not _has_collapsed((x / origin)[self.program.free]):
                return found
            natural = natural_near(self.program, self.program.clipped(np.where(abs(x) < _DUST * units.columns, 0.0, x)))
            if is_feasible:
                doubt, objective = self._doubt(found, natural), self.program.objective(x)
                doubt = int(abs(x / origin).argmax()) if doubt is None and self._runs_away(found, origin) else doubt
                if doubt is None and (is_optimal or found.iterate.row_duals.any()):
                    return found._replace(ending=Ending.OPTIMAL)
                if path and objective >= path[-1][1]:
                    break
                path.append((float(abs(x / origin).max()), objective))
                best = (
                    found if is_plausible and not found.is_rough else found._replace(ending=Ending.STALLED, doubt=doubt)
                )
                if _is_ray(path):
                    return best._replace(ending=Ending.UNBOUNDED)
            if round_ == _MOST_ROUNDS or self.monitor.interruption():
                break
            units = holding(self.program, natural, x)
            found = Optimiser(self._scaled(units, natural), self.monitor).follow(found.iterate.in_units(units))
            found = found.from_units(units)
        return best

    def _passes_in(self, at_start: Units, found: Optimum) -> bool:
        """A poor start makes the objective's slopes far too steep, so its size is taken from near the levels."""
        objective = min(at_start.objective, objective_near(self.program, found.iterate.levels, at_start.columns))
        return self._doubt(found, at_start._replace(objective=objective)) is None

    def _runs_away(self, found: Optimum, origin: Floats) -> bool:
        """Far enough out, the slope of log(x) passes any tolerance, although doubling x still pays."""
        program, (x, y, _) = self.program, found.iterate

        def leads_on(further: Floats) -> bool:
            move = program.clipped(further * origin) - x
            gains, forces = -program.reduced_costs(x, y) * move, program.forces(x, y) * abs(move)
            curved = program.bent(x, program.bends(x, program.weights - y), abs(move), absolute=True) * abs(move)
            return bool(gains.sum() > _STILL_GAINING * (forces + curved).sum())

        return bool(running_away(x / origin, 1.0, leads_on).any())

    def _doubt(self, found: Optimum, natural: Units) -> int | None:
        program = dataclasses.replace(self.program, tape=found.rounded) if found.rounded else self.program
        for iterate in filter(None, (found.iterate, found.unsnapped)):
            column = improving_column(program.in_units(natural), iterate.in_units(natural), found.rounded is not None)
            if column is None:
                break
        return column


def _has_collapsed(levels: Floats) -> bool:
    """Whether the levels are far smaller than their units expect, so that any tolerance in those is too loose."""
    return bool(min(shrinkage(levels), abs(levels).max(initial=0.0)) * _STILL_VALID < 1 and len(levels))


def _is_ray(path: list[tuple[float, float]]) -> bool:
    growths, objectives = np.array(path[-3:]).T
    if len(path) < 3 or growths[-1] < INFINITE or not (growths[1:] > _STILL_VALID * growths[:-1]).all():
        return bool(objectives[-1] == -INF)
    earlier, later = -np.diff(objectives) / np.diff(np.log(growths))
    return bool(later >= _AS_FAST * earlier)
