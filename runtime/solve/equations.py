"""Some rows of a tape, in some of its variables, as a problem for the methods in numerics/roots."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

from ...lang.base.values import Floats, Ints
from ..numerics.derivatives.tape import Point, Switch, Tape
from ..numerics.matrices.matching import inverse, maximum_pairing, with_entries
from ..numerics.matrices.sparse_solver import LinearSolver
from ..numerics.roots.problem import Core, Problem, State
from .kept import Kept

_MOST_SWEEPS = 40  # along a chain of definitions; only a recursion over time is longer
_ASYMMETRY = 0.1  # between the levels that replace zeros


class Equations(Problem):
    def __init__(
        self, tape: Tape, rows: Ints, columns: Ints, levels: Floats, bounds: tuple[Floats, Floats], stated: Ints
    ) -> None:
        """The levels, the bounds and the stated columns are those of the whole tape."""
        self.tape, self.rows, self.columns, self.levels, self.stated = tape, rows, columns, levels, stated
        self.is_whole = (len(rows), len(columns)) == tape.shape
        self.find_groups: Callable[[Equations, State], list[tuple[Ints, Ints]]] = lambda problem, state: []
        self.kept = Kept()
        self._switches: tuple[Floats, list[Switch]] | None = None
        # The solver must not refer back to this problem: in a cycle, each solve's tape would outlive it.
        self._definitions = definitions = cache(lambda: _definitions(tape, rows, columns, stated))
        super().__init__(bounds[0][columns], bounds[1][columns], LinearSolver(lambda: definitions()[0]))

    def all_levels(self, x: Floats) -> Floats:
        if self.is_whole:
            return x
        levels = self.levels.copy()
        levels[self.columns] = x
        return levels

    def at(self, x: Floats) -> Evaluated:
        return Evaluated(self, x, self.tape.at(self.all_levels(x)))

    @cached_property
    def _layout(self) -> Any:
        """A matrix of this problem's shape, whose entries are their places in the tape's Jacobian."""
        return self.tape.matrix(np.arange(len(self.tape.indices), dtype=np.int32))[self.rows][:, self.columns]

    def matrix(self, entries: Any) -> Any:
        """From entries on the tape's pattern."""
        if self.is_whole:
            return self.tape.matrix(entries)
        return with_entries(self._layout, entries[self._layout.data])

    @property
    def defined(self) -> Ints:
        return self._definitions()[0]

    @property
    def coefficients(self) -> Floats:
        return self._definitions()[1]

    def core(self) -> Core | None:
        from .substituted import substituted

        return substituted(self)

    def from_definitions(self, x: Floats, only_unset: bool) -> Floats:
        """Give defined unknowns the values of their formulas. Those that wait on each other in vain get 1."""
        defined, coefficients = self._definitions()
        rows = ((defined >= 0) & ((x[defined] == self.clipped(0 * x)[defined]) | (not only_unset))).nonzero()[0]
        columns, x = defined[rows], x.copy()
        uses = self.matrix(np.ones(len(self.tape.indices)))[rows][:, columns]
        waiting = np.ones(len(rows), dtype=bool)
        for _ in range(_MOST_SWEEPS):
            ready = waiting & (uses @ waiting <= 1)
            if not ready.any():
                break
            values = x[columns] - self.at(x).raw_residuals[rows] / coefficients[rows]
            x[columns] = np.where(ready & np.isfinite(values), values, x[columns])
            x, waiting = self.clipped(x), waiting & ~ready
        x[columns[waiting & (x[columns] == 0)]] = 1.0
        return self.clipped(x)

    def restarts(self, x: Floats) -> list[Floats]:
        found = [x]
        for other in (self.from_definitions(x, True), self.from_definitions(x, False), self._off_zero(x)):
            found += [] if any(np.array_equal(other, known) for known in found) else [other]
        return found[1:]

    def _off_zero(self, x: Floats) -> Floats:
        """Products and powers have no slope at the default level. The new levels differ, to break any symmetry."""
        return self.clipped(
            np.where(x == 0, np.where(self.upper > 0, 1, -1) * (1 + _ASYMMETRY * np.sin(np.arange(len(x)))), x)
        )

    def switches(self, x: Floats) -> list[Switch]:
        if self._switches is None or self._switches[0] is not x:
            self._switches = x, self.tape.switches(self.all_levels(x))
        return self._switches[1]

    def sharpness(self, x: Floats) -> float:
        return min((float((switch.width / switch.reach).min()) for switch in self.switches(x)), default=np.inf)

    def flattened(self, x: Floats, width: float) -> Equations:
        flat = copy.copy(self)
        flat.tape, flat._switches = self.tape.flattened(self.switches(x), width), None
        return flat

    def within(self, lower: Floats, upper: Floats) -> Equations:
        other = copy.copy(self)
        other.lower, other.upper = lower, upper
        return other

    def without_bounds(self) -> Equations:
        return self.within(np.full(len(self.lower), -np.inf), np.full(len(self.lower), np.inf))

    def part(self, rows: Ints, columns: Ints, x: Floats) -> Equations:
        tape = self.tape.part(self.rows[rows], self.columns[columns], self.all_levels(x))
        numbers = np.full(len(x) + 1, -1, dtype=np.int32)
        numbers[columns] = np.arange(len(columns))
        bounds, stated = (self.lower[columns], self.upper[columns]), numbers[self.defined[rows]]
        return Equations(tape, np.arange(len(rows)), np.arange(len(columns)), x[columns], bounds, stated)

    def pairing(self, state: State) -> Ints:
        matrix = state.jacobian.copy()
        matrix.data = np.nan_to_num(matrix.data * np.where(state.x == 0, 1.0, state.x)[matrix.indices])
        return maximum_pairing(matrix, self.defined)

    def decided_by(self, rows: Ints, state: State) -> Ints:
        """The unknown that each of these rows settles in the end: for a market balance, its price."""
        pairing, definers = self.pairing(state), inverse(self.defined, len(self.columns))
        columns = np.where(self.defined[rows] >= 0, self.defined[rows], pairing[rows])
        for _ in range(_MOST_SWEEPS):
            passes_on = (definers[columns] >= 0) & (self.defined[rows] < 0)
            columns = np.where(passes_on, pairing[definers[columns]], columns)
        return columns

    def groups(self, state: State) -> list[tuple[Ints, Ints]]:
        return self.find_groups(self, state)


def _definitions(tape: Tape, rows: Ints, columns: Ints, stated: Ints) -> tuple[Ints, Floats]:
    """The unknown that each row gives explicitly (or -1), and its coefficient."""
    width = len(columns)
    own = (tape.indices == np.repeat(stated.astype(np.int32), np.diff(tape.indptr))) & ~tape.is_nonlinear
    coefficients, is_bent = np.zeros(tape.shape[0]), np.zeros(tape.shape[0], dtype=bool)
    coefficients[tape.matrix(own) @ np.ones(tape.shape[1], dtype=bool)] = tape.linear_part[own]
    for step in tape.steps:
        is_bent[step.rows] = True
    numbers = np.full(tape.shape[1] + 1, -1, dtype=np.int32)
    numbers[columns] = np.arange(width)
    coefficients = coefficients[rows]
    defined = np.where(coefficients != 0, numbers[stated[rows]], -1)
    # Of several rows with one variable alone on a side, a formula defines it, rather than a balance.
    rivals = ((np.bincount(defined + 1, minlength=width + 1) > 1)[defined + 1] & (defined >= 0)).nonzero()[0]
    merit = 2 * (abs(coefficients[rivals]) == 1) + is_bent[rows[rivals]]
    rivals = rivals[np.argsort(-merit, kind="stable")]
    defined[rivals] = inverse(inverse(defined[rivals], width), len(rivals))
    return defined, coefficients


class Evaluated(State):
    def __init__(self, problem: Equations, x: Floats, point: Point) -> None:
        self.problem, self.point = problem, point
        self.raw_residuals = point.residuals if problem.is_whole else point.residuals[problem.rows]
        super().__init__(x, self.raw_residuals if problem.tape.is_defined(point) else self.raw_residuals * np.nan)

    @cached_property
    def point(self) -> Point:
        return self.problem.tape.at(self.problem.all_levels(self.x))

    def shed(self) -> None:
        super().shed()
        vars(self).pop("point", None)

    def find_jacobian(self) -> Any:
        return self.problem.matrix(self.problem.tape.jacobian_entries(self.point))

    def in_ratios(self) -> tuple[Floats, Any]:
        ratios, entries = self.problem.tape.in_ratios(self.point)
        return ratios[self.problem.rows], self.problem.matrix(entries)

    def find_terms(self) -> Floats:
        terms = self.problem.tape.term_sizes(self.point)
        return terms if self.problem.is_whole else terms[self.problem.rows]
