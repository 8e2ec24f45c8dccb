"""A local optimum in one set of units: one interior-point run after another, until one ends where we can confirm it.

Besides the program itself, the runs see its elastic form, in which every row may be violated at a price. That form is
always feasible and its rows are independent, so it copes with redundant equations and with more rows than columns. If
the objective is left out, it finds a feasible start, or else the least infeasible point.
"""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ....lang.base.values import INF, Floats
from ..derivatives.tape import Tape
from ..ending import Ending
from ..linear.units import Units, missed_rows, power_of_two
from ..matrices.matching import largest_by
from ..matrices.sparse_solver import LinearSolver
from ..roots.problem import SMALL, Monitor
from ..runaway import went_far
from ..tolerances import FAR, NEARLY_SINGULAR
from .conditions import Conditions, row_sides_of
from .curvature import FLAT, curvature, is_small
from .duals import least_duals
from .interior import Options, solve_interior
from .polish import active_sides, polished, stationary_point, stationary_start
from .program import Iterate, NonlinearProgram
from .reduction import vanishing_sums
from .separable import solve_separable
from .sizes import objective_near

_MONOTONE: Options = {"mu_strategy": "monotone", "max_iter": 1000}
_ADAPTIVE: Options = {"mu_strategy": "adaptive", "max_iter": 150}  # fast, but when it is slow it is lost
_NEARBY: Options = {"mu_init": 1e-4, "bound_push": 1e-6, "bound_frac": 1e-6, "max_iter": 500}  # keeps a good start
_BRIEFLY_NEARBY: Options = _NEARBY | {"max_iter": 150}
_EXACT_PENALTY: Options = _MONOTONE | {"tol": 1e-10}  # slacks must end well below the rows' tolerance
_PRICES = (1e2, 1e5)  # of a violation, against the objective: above most duals, and then above nearly all
_SUM_PRICES = (1.0, 1e2, 1e4)  # a low price lets the objective choose which factor of a product is zero
_MOST_SADDLES, _OFF_SADDLE = 3, 0.1  # and how far to step, relative to the levels
_NO_WORSE = 1e-6  # of the objective: what an interior point may gain by missing its rows
_BETTER = 1e-12  # of the objective: more than rounding
_SNAPS = (1e-9, 1e-7, 1e-5)  # the distances from a bound that are tried as zero
_HUGE_DUALS = 1e4  # times the objective's terms: then they probably cancel each other
_TINY, _HUGE = 1e-4, 1e10  # an objective's largest term, beyond what the solver's own scaling makes up for
_LEAST_SIZE = 1e-3  # of a level, in scaling a square Jacobian
_WARM = 0.05  # of its terms, the most by which a row misses if the last optimum is still a good start
_DRIFT = 0.5  # of its size at the start: a level that nothing determines has gone astray if it moves this far
_NARROW = 4.0  # times its size: within such bounds a level cannot go astray
_PULL = 1e-5  # towards the start: far above the last barrier parameter, and too weak to change the active limits


class Optimum(NamedTuple):
    """If it is infeasible, the duals are those of the sum of the violations."""

    ending: Ending
    iterate: Iterate
    unsnapped: Iterate | None = None  # if it could not be polished, what the interior-point solver returned
    rounded: Tape | None = None  # if it lies on a kink, the smooth tape on which it is stationary
    doubt: int | None = None  # a column that could still lower the objective

    @property
    def is_rough(self) -> bool:
        return self.unsnapped is not None

    def from_units(self, units: Units) -> "Optimum":
        if self.ending is Ending.INFEASIBLE:  # then the duals are not the objective's
            units = units._replace(objective=1.0)
        unsnapped = self.unsnapped and self.unsnapped.from_units(units)
        return self._replace(iterate=self.iterate.from_units(units), unsnapped=unsnapped)


class Optimiser:
    def __init__(self, program: NonlinearProgram, monitor: Monitor, is_near: bool = False) -> None:
        """`is_near` says that a start will be the optimum of a program much like this one."""
        self.program, self.monitor, self.is_near = program, monitor, is_near
        self._with_pull: Optimum | None = None
        self._is_warm = is_near
        self.before_dear_methods: Callable[[], None] = lambda: None

    def at_root(self, levels: Floats) -> Optimum | None:
        """Feasible levels as the optimum, if the equalities leave no choice or the objective is constant."""
        program, y = self.program, np.zeros(len(self.program.weights))
        rows, free = program.equalities.nonzero()[0], program.free.nonzero()[0]
        if not program.is_constant:
            matrix, scale = program.jacobian(levels)[rows][:, free], np.maximum(abs(levels[free]), _LEAST_SIZE)
            factors = LinearSolver().factor(matrix, scale) if len(rows) == len(free) else None
            gradient = program.reduced_costs(levels)[free]
            if factors:
                y[rows] = factors.solve(gradient, transposed=True)
            # Duals far beyond the objective's own size betray rows that are dependent but for rounding.
            if not factors or abs(y[rows] / factors.weights).max() > NEARLY_SINGULAR * abs(gradient * scale).max():
                found = self.confirmed(Ending.STALLED, Iterate(levels, 0 * y, 0 * levels))
                return found if found.ending is Ending.OPTIMAL else None
        z = np.where(program.free, 0.0, program.reduced_costs(levels, y))
        return Optimum(Ending.OPTIMAL, Iterate(levels, y, z))

    def resumed(self, levels: Floats, row_duals: Floats | None) -> Optimum | None:
        """The start itself, or the minimum that Newton's method finds on the limits that were active before."""
        program = self.program
        found = None if row_duals is None else stationary_point(program, levels, row_duals)
        if row_duals is not None and not is_small(program):  # a small program is as quickly solved afresh
            self._is_warm |= bool((program.violations(levels) <= _WARM * (program.terms(levels) + 1)).all())
        if found is None and program.holds(levels):
            found = stationary_start(program, levels)
        if found is None or not program.holds(found.levels):
            return None
        # No curvature at all, as for x*y*z at zero, may hide a saddle.
        here = Conditions.of_duals(program, found)
        least = curvature(here).least
        if least < -FLAT or (least <= FLAT and not here.y.any() and not self._is_low(found.levels)):
            return None
        self.monitor.begin("newton")
        return Optimum(Ending.OPTIMAL, found)

    def _is_low(self, levels: Floats) -> bool:
        program, step = self.program, self.program.scattered(levels) - levels
        beside = [program.clipped(levels + sign * step) for sign in (1, -1)]
        allowed = [x for x in beside if program.is_defined(x) and not program.violations(x)[~program.equalities].any()]
        return all(program.objective(x) >= program.objective(levels) for x in allowed)

    def follow(self, near: Iterate) -> Optimum:
        """From the optimum of a program that differs little from this one."""
        found = self.confirmed(Ending.STALLED, near)
        return found if found.ending is Ending.OPTIMAL else self._direct(near.levels, _NEARBY)

    def minimise(self, start: Floats, most_attempts: int | None = None) -> Optimum:
        program = self.program
        best = Optimum(Ending.STALLED, Iterate(start, np.zeros(len(program.weights)), np.zeros(len(start))))
        if program.is_constant and program.holds(start) and (found := self.at_root(start)):
            return found
        if not program.free.any():
            return best._replace(ending=Ending.INFEASIBLE)
        for found in itertools.islice(self._attempts(start), 0 if self.monitor.interruption() else most_attempts):
            if found.ending is Ending.OPTIMAL:
                return self._settled(found, start)
            best = min(found, best, key=self.rank)
            if self.monitor.interruption():
                return best._replace(ending=Ending.STALLED)
        return best

    def _settled(self, found: Optimum, start: Floats) -> Optimum:
        """A symmetric start, such as zero, can be stationary without being a minimum, or be one of many minima."""
        program, is_flat = self.program, True
        for _ in range(_MOST_SADDLES if is_small(program) else 0):
            bend, levels = curvature(Conditions.of_duals(program, found.iterate)), found.iterate.levels
            is_flat = bend.least <= FLAT
            if bend.least >= -FLAT:
                break
            starts = [program.clipped(levels + sign * _OFF_SADDLE * bend.direction) for sign in (1, -1)]
            other = self._direct(max(starts, key=lambda start: abs(start - levels).sum()), _NEARBY)
            before, after = (program.objective(each.iterate.levels) for each in (found, other))
            if other.ending not in (Ending.OPTIMAL, Ending.UNBOUNDED) or after >= before - _BETTER * abs(before):
                break
            if (found := other).ending is Ending.UNBOUNDED:
                return found
        return self._near_start(found, start) if is_flat and not self.is_near else found

    def _near_start(self, found: Optimum, start: Floats) -> Optimum:
        """An interior point drifts along whatever the objective leaves open. A slight pull keeps it near the start."""
        program, levels, sizes = self.program, found.iterate.levels, np.maximum(abs(start), 1.0)
        drift = _DRIFT if len(start) <= SMALL else FAR  # for a large program a second solve is dear
        sizes = np.where(program.upper - program.lower <= _NARROW * sizes, INF, sizes)
        is_dear = len(start) > SMALL and found.is_rough
        if abs((levels - start) / sizes).max() <= drift or is_dear or self.monitor.interruption():
            return found
        here = Conditions.of_duals(program, found.iterate)
        if here.curves_by_itself or abs(here.open_part(start - levels) / sizes).max() <= drift:
            return found
        other = self._pulled(start)
        if other.ending is not Ending.OPTIMAL or other.is_rough > found.is_rough:
            return found
        before, after = (program.objective(each.iterate.levels) for each in (found, other))
        was_far, is_far = (np.linalg.norm((each.iterate.levels - start) / sizes) for each in (found, other))
        return other if after <= before + FLAT * max(1.0, abs(before)) and is_far < was_far else found

    def _pulled(self, start: Floats) -> Optimum:
        """A point that cannot be polished is stationary only with the pull, which fades when the start moves to it."""
        if self._with_pull is None:
            found = self._direct(start, _ADAPTIVE, _PULL)
            self._with_pull = self._direct(found.iterate.levels, _BRIEFLY_NEARBY, _PULL**2) if found.is_rough else found
        return self._with_pull

    def rank(self, found: Optimum) -> tuple[int, float]:
        levels = found.iterate.levels
        if found.ending is Ending.UNBOUNDED:
            return 0, 0.0
        if self.program.holds(levels):
            return 1, self.program.objective(levels)
        missed = self.program.violations(levels).sum() if self.program.is_defined(levels) else np.inf
        return 2 if found.ending is Ending.INFEASIBLE else 3, float(missed)

    def _attempts(self, start: Floats) -> Iterator[Optimum]:
        program = self.program
        if near := solve_separable(program, start, self.monitor):
            yield self.confirmed(Ending.OPTIMAL, near)
        self.before_dear_methods()
        if (signs := vanishing_sums(program, start)).any():
            yield from self._with_sums_priced(start, signs)
        is_posable = program.equalities.sum() <= program.free.sum()  # else the solver refuses it
        if is_posable and self._is_warm:
            yield self._direct(start, _BRIEFLY_NEARBY)
        if is_posable:
            yield (first := self._direct(start, _ADAPTIVE))
            if first.ending is Ending.UNBOUNDED:
                return
            yield from self._magnified(first.iterate.levels)
            has_drifted = went_far(first.iterate.levels, start).any() and not program.holds(first.iterate.levels)
            if has_drifted and not self.is_near and len(start) <= SMALL:
                yield self._pulled(start)
            yield (second := self._direct(start, _MONOTONE))
            if second.ending is Ending.UNBOUNDED:
                return
            if program.holds(levels := min(first, second, key=self.rank).iterate.levels):
                yield self._rescaled(levels, _NEARBY)
        for origin in (start, program.scattered(start)):
            nearest = self.least_infeasible(origin, np.ones(len(program.weights)))
            if program.holds(levels := nearest.iterate.levels):
                if is_posable:
                    yield self._rescaled(levels, _NEARBY)
                yield from self._penalised(levels)
            else:
                yield nearest
                if is_posable:
                    yield self._rescaled(origin, _MONOTONE)

    def _magnified(self, levels: Floats) -> Iterator[Optimum]:
        """On the way an objective may become so tiny that the barrier drowns it, or so huge that it drowns the rows."""
        program = self.program
        size = objective_near(program, levels, np.ones(len(levels))) if program.is_defined(levels) else 1.0
        if not _TINY <= size <= _HUGE:
            units = Units.plain(*program.tape.shape)._replace(objective=size)
            optimiser = Optimiser(program.in_units(units), self.monitor)
            yield optimiser._direct(levels, _NEARBY if size < 1 else _ADAPTIVE).from_units(units)

    def _with_sums_priced(self, start: Floats, signs: Floats) -> Iterator[Optimum]:
        """A sum that cannot change sign is its own violation, so a price on it is a smooth and exact penalty."""
        program, units, priced = self.program, self._steepest_units(self.program.scattered(start)), signs != 0
        low, high = np.where(priced, -INF, program.row_lower), np.where(priced, INF, program.row_upper)
        for price in _SUM_PRICES:
            prices = signs * price * units.objective / units.rows
            relaxed = dataclasses.replace(program, weights=program.weights + prices, row_lower=low, row_upper=high)
            ending, (x, y, z) = solve_interior(relaxed, start, self.monitor, _ADAPTIVE)
            if ending is Ending.INFEASIBLE:
                return
            if ending is Ending.OPTIMAL:
                x, y, z = polished(relaxed, Iterate(x, y, z)) or (x, y, z)
                yield self.confirmed(ending, Iterate(x, y - prices, z))

    def _direct(self, start: Floats, options: Options, pull: float = 0.0) -> Optimum:
        return self.confirmed(*solve_interior(self.program, start, self.monitor, options, pull))

    def _rescaled(self, start: Floats, options: Options) -> Optimum:
        units = self._steepest_units(start)
        ending, near = solve_interior(self.program.in_units(units), start / units.columns, self.monitor, options)
        return self.confirmed(ending, near.from_units(units))

    def _penalised(self, start: Floats) -> Iterator[Optimum]:
        units, size = self._steepest_units(start), len(start)
        for price in _PRICES:
            prices = np.full(len(units.rows), price)
            elastic, levels = self.program.in_units(units).elastic(start / units.columns, 1.0, prices)
            ending, (x, y, z) = solve_interior(elastic, levels, self.monitor, _EXACT_PENALTY)
            yield self.confirmed(ending, Iterate(x[:size], y, z[:size]).from_units(units))

    def least_infeasible(self, start: Floats, prices: Floats) -> Optimum:
        """No objective holds the variables outside the conflict, so if they drift, it is done again with a pull."""
        found = self._least_infeasible(start, prices, 0.0)
        if self.program.holds(levels := found.iterate.levels) or not went_far(levels, start).any() or self.is_near:
            return found
        other = self._least_infeasible(start, prices, _PULL)
        before, after = (prices @ self.program.violations(each.iterate.levels) for each in (found, other))
        return other if other.ending is found.ending and after <= (1 + _NO_WORSE) * before else found

    def _least_infeasible(self, start: Floats, prices: Floats, pull: float) -> Optimum:
        elastic, levels = self.program.elastic(start, 0.0, prices)
        ending, near = solve_interior(elastic, levels, self.monitor, _MONOTONE, pull)
        exact = polished(elastic, near) if elastic.is_defined(near.levels) else None
        x, y, z = exact or _snapped(elastic, near)
        ending = Ending.INFEASIBLE if exact or ending is Ending.OPTIMAL else Ending.STALLED
        return Optimum(ending, Iterate(x[: len(start)], y, z[: len(start)]))

    def confirmed(self, ending: Ending, near: Iterate) -> Optimum:
        program = self.program
        if not program.is_defined(near.levels):
            return Optimum(Ending.UNDEFINED, near)
        is_feasible, before = program.holds(near.levels), program.objective(near.levels)
        if ending is Ending.UNBOUNDED:
            return Optimum(ending if is_feasible and before < 0 else Ending.STALLED, near)
        if is_feasible and program.is_constant and len(near.levels) > SMALL and (found := self.at_root(near.levels)):
            return found
        exact = polished(program, near) if ending is not Ending.INFEASIBLE else None
        most = before + _NO_WORSE * max(1.0, abs(before)) if is_feasible else np.inf
        if exact and program.holds(exact.levels) and program.objective(exact.levels) <= most:
            return Optimum(Ending.OPTIMAL, exact)
        # What misses only a row that is tiny in these units is worth going on from, in others.
        if (
            ending is Ending.OPTIMAL
            and not missed_rows(program.violations(near.levels), program.terms(near.levels), 1.0).any()
        ):
            return Optimum(ending, _snapped(program, near), unsnapped=near)
        return Optimum(Ending.STALLED if ending in (Ending.OPTIMAL, Ending.INFEASIBLE) else ending, near)

    def _steepest_units(self, levels: Floats) -> Units:
        """In which no slope is above 1. They are not the natural ones, so a solver that failed gets a new chance."""
        program, sizes = self.program, power_of_two(np.maximum(abs(levels), 1.0))
        rows, columns = program.pattern
        moves = sizes * program.free
        reach = largest_by(rows, abs(program.jacobian_entries(levels)) * moves[columns], len(program.weights))
        objective = abs(program.reduced_costs(levels) * moves).max(keepdims=True)
        return Units(
            float(power_of_two(objective)[0]), power_of_two(np.where(reach > 0, reach.clip(min=_NO_WORSE), 1)), sizes
        )


def _snapped(program: NonlinearProgram, near: Iterate) -> Iterate:
    """For a point that cannot be polished: on its bounds if that does no harm, and with the least duals."""
    if not program.is_defined(near.levels):
        return near
    row_sides, sides = active_sides(program, near, 1.0)
    levels, before = near.levels, program.objective(near.levels)
    for within in _SNAPS:
        bounds = np.where(sides > 0, program.lower, program.upper)
        moved = np.where((sides != 0) & (abs(levels - bounds) <= within * np.maximum(1.0, abs(levels))), bounds, levels)
        if program.holds(moved) and program.objective(moved) <= before + FLAT * max(1.0, abs(before)):
            levels = moved
    # A row that is nearly active may carry a dual that the reduced costs cannot do without.
    forces = Conditions(program, levels, near.row_duals, program.constraints.astype(float), 0 * sides).row_forces(
        near.row_duals
    )
    row_sides = np.where(abs(forces) > FLAT, row_sides_of(program, near.row_duals), row_sides)
    lower, upper = np.where(sides > 0, levels, program.lower), np.where(sides < 0, levels, program.upper)
    here = Conditions(dataclasses.replace(program, lower=lower, upper=upper), levels, near.row_duals, row_sides, sides)
    is_huge = abs(here.y) @ here.row_reach(here.scale) > _HUGE_DUALS * (program.forces(levels) @ here.scale)
    y = least_duals(here) if is_huge else here.y
    return Iterate(levels, y, np.where((sides != 0) | ~program.free, program.reduced_costs(levels, y), 0.0))
