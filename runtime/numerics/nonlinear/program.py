"""A nonlinear program on the rows F(x) of a tape.

    minimise cost @ x + weights @ F(x),  with  row_lower <= F(x) <= row_upper  and  lower <= x <= upper.

Duals are the rates at which the minimum grows with each limit, so that gradient = J' row_duals + column_duals.
"""

import dataclasses
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ....lang.base.values import INF, Floats, Ints, Mask
from ..derivatives.tape import Point, Tape
from ..linear.units import Units, missed_rows, totals
from ..patterns import summed_products

_GOLDEN = 0.6180339887  # its multiples spread evenly over (0, 1), with no pattern that a model could share


class Iterate(NamedTuple):
    levels: Floats
    row_duals: Floats
    column_duals: Floats

    def in_units(self, units: Units) -> "Iterate":
        objective, rows, columns = units
        x, y, z = self
        return Iterate(x / columns, y * rows / objective, z * columns / objective)

    def from_units(self, units: Units) -> "Iterate":
        return self.in_units(Units(1 / units.objective, 1 / units.rows, 1 / units.columns))


def spread(count: int) -> Floats:
    """Numbers between 0 and 1 that serve as random ones, and are the same in every run."""
    return np.arange(1.0, count + 1, dtype=np.float64) * _GOLDEN % 1


@dataclasses.dataclass(eq=False, repr=False)
class NonlinearProgram:
    tape: Tape
    cost: Floats
    weights: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    # Columns beyond the tape's own are slacks: each is added to one row, with a factor.
    slack_rows: Ints = dataclasses.field(default_factory=lambda: np.empty(0, dtype=np.int32))
    slack_factors: Floats = dataclasses.field(default_factory=lambda: np.empty(0))
    # What 1 stands for in the tape's rows and columns, if not for 1. The fields above are in these units.
    units: Units | None = None
    row_sizes: Floats | float = 1.0  # what a row's violation is judged against where its terms vanish

    def __post_init__(self) -> None:
        self._levels: Floats | None = None
        self._entries: Floats | None = None

    def in_units(self, units: Units) -> "NonlinearProgram":
        """For a program without slacks."""
        objective, rows, columns = units
        return NonlinearProgram(
            self.tape,
            self.cost * columns / objective,
            self.weights * rows / objective,
            self.row_lower / rows,
            self.row_upper / rows,
            self.lower / columns,
            self.upper / columns,
            units=units.times(self.units) if self.units else units,
        )

    def clipped(self, levels: Floats) -> Floats:
        return levels.clip(self.lower, self.upper)

    def tape_levels(self, levels: Floats) -> Floats:
        own = levels[: self.tape.shape[1]]
        return own * self.units.columns if self.units else own

    def _by_row(self, values: Floats) -> Floats:
        return values / self.units.rows if self.units else values

    @cached_property
    def pattern(self) -> tuple[Ints, Ints]:
        """The row and the column of each entry of the Jacobian."""
        rows, columns = self.tape.shape
        own = np.repeat(np.arange(rows), np.diff(self.tape.indptr))
        return np.append(own, self.slack_rows), np.append(self.tape.indices, np.arange(columns, len(self.cost)))

    @cached_property
    def free(self) -> Mask:
        return self.lower < self.upper

    @cached_property
    def constraints(self) -> Mask:
        """The rows that have a limit, and a variable that can move."""
        rows, columns = self.pattern
        moving = np.bincount(rows[self.free[columns]], minlength=len(self.weights)) > 0
        return moving & ((self.row_lower > -INF) | (self.row_upper < INF))

    @cached_property
    def equalities(self) -> Mask:
        return self.constraints & (self.row_lower == self.row_upper)  # type: ignore[no-any-return]

    def point(self, levels: Floats) -> Point:
        """Solvers ask several questions about one point, so the last is kept."""
        if self._levels is None or not np.array_equal(levels, self._levels):
            self._point, self._entries = self.tape.at(self.tape_levels(levels)), None
            self._levels = levels.copy()
        return self._point

    def is_defined(self, levels: Floats) -> bool:
        return self.tape.is_defined(self.point(levels))

    def residuals(self, levels: Floats) -> Floats:
        slacks = self.slack_factors * levels[self.tape.shape[1] :]
        return self._by_row(self.point(levels).residuals) + totals(self.slack_rows, slacks, len(self.weights))

    def violations(self, levels: Floats) -> Floats:
        residuals = self.residuals(levels)
        return np.fmax(0.0, np.fmax(self.row_lower - residuals, residuals - self.row_upper))

    def terms(self, levels: Floats) -> Floats:
        return self._by_row(self.tape.term_sizes(self.point(levels)))

    def holds(self, levels: Floats) -> bool:
        if not self.is_defined(levels):
            return False
        return not missed_rows(self.violations(levels), self.terms(levels), self.row_sizes).any()

    @cached_property
    def is_constant(self) -> bool:
        """Whether no variable that can move has a say in the objective."""
        rows, columns = self.pattern
        return not self.cost[self.free].any() and not self.weights[rows[self.free[columns]]].any()

    def objective(self, levels: Floats) -> float:
        weighted = self.weights != 0
        return float(self.cost @ levels + self.weights[weighted] @ self.residuals(levels)[weighted])

    def jacobian_entries(self, levels: Floats) -> Floats:
        point = self.point(levels)
        if self._entries is None:
            self._entries = np.append(self.tape.jacobian_entries(point) * self._entry_factors, self.slack_factors)
        return self._entries

    @cached_property
    def _entry_factors(self) -> Floats | float:
        if self.units is None:
            return 1.0
        rows: Floats = np.repeat(self.units.rows, np.diff(self.tape.indptr))
        factors: Floats = self.units.columns[self.tape.indices] / rows
        return factors

    @property
    def link_count(self) -> int:
        """The Hessian is the lifted one. Its extra columns come after all of the program's own."""
        return self.tape.hessian.lifted.size - self.tape.shape[1]

    @cached_property
    def bend_pattern(self) -> tuple[Ints, Ints]:
        """Of the lower triangle."""
        columns, slacks = self.tape.shape[1], len(self.slack_rows)
        one, other = (side + slacks * (side >= columns) for side in self.tape.hessian.lifted.pattern)
        return one, other

    @property
    def link_pattern(self) -> tuple[Ints, Ints]:
        return self.tape.hessian.lifted.link_pattern

    @cached_property
    def _link_units(self) -> Floats:
        """An argument is taken to be as large as its largest term when each variable is 1."""
        if self.units is None or not self.link_count:
            return np.ones(self.link_count)
        (links, columns), sizes = self.link_pattern, np.zeros(self.link_count)
        point = self.tape.at(self.tape_levels(self.clipped(np.ones(len(self.cost)))))
        np.fmax.at(sizes, links, abs(self.tape.hessian.lifted.link_entries(point)) * self.units.columns[columns])
        return np.where((sizes > 0) & (sizes < INF), sizes, 1.0)

    def link_entries(self, levels: Floats) -> Floats:
        entries, (links, columns) = self.tape.hessian.lifted.link_entries(self.point(levels)), self.link_pattern
        return entries * self.units.columns[columns] / self._link_units[links] if self.units else entries

    @cached_property
    def _bend_factors(self) -> Floats | float:
        if self.units is None:
            return 1.0
        (one, other), sizes = self.tape.hessian.lifted.pattern, np.append(self.units.columns, self._link_units)
        factors: Floats = sizes[one] * sizes[other]
        return factors

    def bends(self, levels: Floats, weights: Floats) -> Floats:
        """The second derivatives of the sum of the rows with these weights."""
        return self.tape.hessian.lifted.entries(self.point(levels), self._by_row(weights)) * self._bend_factors

    def bent(self, levels: Floats, bends: Floats, move: Floats, absolute: bool = False) -> Floats:
        """The whole Hessian times a move, or the same with the sizes of all entries."""
        (one, other), (links, columns), size = self.bend_pattern, self.link_pattern, len(move)
        slopes = self.link_entries(levels)
        bends, slopes = (abs(bends), abs(slopes)) if absolute else (bends, slopes)
        move = np.append(move, totals(links, slopes * move[columns], self.link_count))
        product = summed_products(one, bends, other, move, len(move))
        if (is_beside := one != other).any():
            product += summed_products(other, bends * is_beside, one, move, len(move))
        return product[:size] + totals(columns, slopes * product[size:][links], size)

    def jacobian(self, levels: Floats) -> Any:
        return sparse.csr_array((self.jacobian_entries(levels), self.pattern), (len(self.weights), len(self.cost)))

    def reduced_costs(self, levels: Floats, row_duals: Floats | float = 0.0) -> Floats:
        """The gradient of the Lagrangian; without duals, that of the objective."""
        rows, columns = self.pattern
        entries, weights = self.jacobian_entries(levels), self.weights - row_duals
        return self.cost + summed_products(columns, entries, rows, weights, len(self.cost))

    def forces(self, levels: Floats, row_duals: Floats | float = 0.0) -> Floats:
        """The sum of the sizes of the terms of each reduced cost."""
        rows, columns = self.pattern
        entries, weights = abs(self.jacobian_entries(levels)), abs(self.weights - row_duals)
        return abs(self.cost) + summed_products(columns, entries, rows, weights, len(self.cost))

    def scattered(self, levels: Floats, sizes: Floats | float = 1.0) -> Floats:
        """Away from zero, where products and powers have no slope, and from any symmetry."""
        noise, room = spread(len(levels)), np.minimum(self.upper - self.lower, sizes)
        distances = np.where(levels == 0, (0.3 + 0.6 * noise) * room, (0.02 + 0.08 * noise) * abs(levels))
        for share in (1.0, 0.01):
            moved = self.clipped(levels + share * np.where(levels >= self.upper, -distances, distances))
            if self.is_defined(moved):
                return moved
        return levels

    def elastic(self, levels: Floats, share: float, prices: Floats) -> tuple["NonlinearProgram", Floats]:
        """A share of the objective plus the priced violations of the rows, and a feasible start for that program."""
        short, over = ((self.constraints & np.isfinite(side)).nonzero()[0] for side in (self.row_lower, self.row_upper))
        rows, factors = np.append(short, over), np.append(np.ones(len(short)), -np.ones(len(over)))
        residuals = self.residuals(levels)
        slacks = np.append((self.row_lower - residuals)[short], (residuals - self.row_upper)[over]).clip(min=0.0)
        program = dataclasses.replace(
            self,
            cost=np.append(share * self.cost, prices[rows]),
            weights=share * self.weights,
            lower=np.append(self.lower, np.zeros(len(rows))),
            upper=np.append(self.upper, np.full(len(rows), INF)),
            slack_rows=rows,
            slack_factors=factors,
        )
        return program, np.append(levels, slacks)
