"""The first-order conditions of a nonlinear program with given limits active, and Newton's step on them:

    [ H + e I   J' ] [ dx ]   [ -reduced costs ]
    [ J       -e I ] [-dy ] = [ -misses        ]

The small e keeps the step short where the levels or the duals are not unique (Wright's stabilised step, 1998).
"""

from functools import cached_property

import numpy as np

from ....lang.base.values import Floats, Mask
from ..linear.units import totals
from ..matrices.matching import largest_by
from ..patterns import summed_products
from .kkt import factor_symmetric
from .lone_rows import Solve
from .program import Iterate, NonlinearProgram

_REGULARISATION = 1e-9  # e, in the equilibrated matrix: above rounding, and below any curvature that matters
_PRIMAL_TOLERANCE, _DUAL_TOLERANCE = 1e-11, 1e-9  # of the terms; one Newton step more than an interior point reaches
_LEAST_LEVEL, _LEAST_REACH = 1e-4, 1e-3  # what a zero counts for in the terms of a reduced cost, and of a row
_LEAST_FORCE = 1e-6  # of the largest, for a column whose own terms vanish
_EQUILIBRATIONS, _LEAST_PIVOT = 4, 1e-4  # Ruiz's passes, and the largest entry below which a row is not blown up


class Conditions:
    """At one point. A side is 1 at a lower limit, -1 at an upper one, and 0 between."""

    def __init__(self, program: NonlinearProgram, x: Floats, y: Floats, row_sides: Floats, sides: Floats) -> None:
        self.program, self.row_sides, self.sides = program, row_sides, sides
        self.x = np.where(sides > 0, program.lower, np.where(sides < 0, program.upper, x))
        self.rows, self.moving = row_sides != 0, program.free & (sides == 0)
        self.y, self.scale = np.where(self.rows, y, 0.0), np.maximum(abs(self.x), 1.0)
        self.residuals, self.entries = program.residuals(self.x), program.jacobian_entries(self.x)
        self.reduced = program.reduced_costs(self.x, self.y)
        targets = np.where(row_sides > 0, program.row_lower, program.row_upper)
        self.misses = np.where(self.rows, self.residuals - targets, 0.0)

    @staticmethod
    def of_duals(program: NonlinearProgram, iterate: Iterate) -> "Conditions":
        """With those limits active that have a dual."""
        x, y, z = iterate
        sides = np.where(program.free & (z != 0), (x == program.lower).astype(float) - (x == program.upper), 0.0)
        return Conditions(program, x, y, row_sides_of(program, y), sides)

    def row_reach(self, sizes: Floats) -> Floats:
        rows, columns = self.program.pattern
        return summed_products(rows, abs(self.entries), columns, sizes * self.program.free, len(self.y))

    @cached_property
    def bends(self) -> Floats:
        return self.program.bends(self.x, self.program.weights - self.y)

    @cached_property
    def column_sizes(self) -> Floats:
        """What each reduced cost is small or large against."""
        reach = np.where(self.moving, abs(self.x) + _LEAST_LEVEL, 0.0)
        sizes = self.program.forces(self.x, self.y) + self.program.bent(self.x, self.bends, reach, absolute=True)
        largest = float((sizes * self.scale)[self.moving].max(initial=0.0))
        sizes += _LEAST_FORCE * (largest or 1.0) / self.scale
        return sizes

    def row_forces(self, y: Floats) -> Floats:
        """The largest share that each dual has in any reduced cost."""
        rows, columns = self.program.pattern
        shares = abs(self.entries) * (self.program.free / self.column_sizes)[columns]
        return y * largest_by(rows, shares, len(y))

    @cached_property
    def allowed_misses(self) -> Floats:
        return _PRIMAL_TOLERANCE * (self.program.terms(self.x) + self.row_reach(abs(self.x) + _LEAST_REACH))

    def is_stationary(self, reduced: Floats) -> bool:
        return bool((abs(reduced) <= _DUAL_TOLERANCE * self.column_sizes)[self.moving].all())

    def wrong_signs(self, y: Floats, reduced: Floats) -> tuple[Mask, Mask]:
        rows = (self.row_sides * self.row_forces(y) < -_DUAL_TOLERANCE) & ~self.program.equalities
        return rows, self.sides * reduced < -_DUAL_TOLERANCE * self.column_sizes

    @cached_property
    def factors(self) -> tuple[Solve | None, Floats, float]:
        """Of the equilibrated matrix; with its scale, and the size of the objective.

        Its order is the moving columns, the links' columns, the active rows, and the links' rows.
        """
        program, size, count = self.program, len(self.x), self.program.link_count
        (rows, columns), (one, other), (links, linked) = program.pattern, program.bend_pattern, program.link_pattern
        own, all_links = np.arange(count), np.ones(count, dtype=bool)
        moving = np.append(self.moving, all_links)
        places, first_link = np.cumsum(np.concatenate([moving, self.rows, all_links])) - 1, len(moving) + len(self.rows)
        slopes, bends, kept = self.rows[rows] & moving[columns], moving[one] & moving[other], moving[linked]
        unit = float((self.column_sizes * self.scale)[self.moving].max(initial=0.0)) or 1.0
        tails = [one[bends], len(moving) + rows[slopes], first_link + links[kept], first_link + own]
        heads = [other[bends], columns[slopes], linked[kept], size + own]
        halved, link_entries = self.bends * np.where(one == other, 0.5, 1.0) / unit, program.link_entries(self.x)[kept]
        values = np.tile(np.concatenate([halved[bends], self.entries[slopes], link_entries, -np.ones(count)]), 2)
        down, across = places[np.concatenate(tails + heads)], places[np.concatenate(heads + tails)]
        link_reach = largest_by(links[kept], abs(link_entries) * self.scale[linked[kept]], count)
        reach = np.append(self.row_reach(self.scale * self.moving)[self.rows], link_reach)
        reach = np.where(reach > 0, reach, 1.0)
        scale = np.concatenate([self.scale[self.moving], reach[len(reach) - count :], 1 / reach])
        for _ in range(_EQUILIBRATIONS):
            largest = largest_by(down, abs(values) * scale[down] * scale[across], len(scale))
            scale /= np.sqrt(np.where(largest > 0, np.maximum(largest, _LEAST_PIVOT), 1.0))
        diagonal, variables = np.arange(len(scale)), int(moving.sum())
        shifts = np.where(diagonal < variables, _REGULARISATION, -_REGULARISATION)
        entries = (
            np.append(down, diagonal),
            np.append(across, diagonal),
            np.append(values * scale[down] * scale[across], shifts),
        )
        return factor_symmetric(*entries, len(scale), variables), scale, unit

    def step(self, reduced: Floats, misses: Floats) -> tuple[Floats, Floats] | None:
        solve, scale, unit = self.factors
        if solve is None:
            return None
        links, count = np.zeros(self.program.link_count), int(self.moving.sum())
        change = scale * solve(-scale * np.concatenate([reduced[self.moving] / unit, links, misses[self.rows], links]))
        dx, dy = np.zeros(len(self.x)), np.zeros(len(self.y))
        dx[self.moving], dy[self.rows] = change[:count], -unit * change[count + len(links) : len(change) - len(links)]
        return dx, dy

    @property
    def curves_by_itself(self) -> bool:
        """Whether each moving column curves upwards and touches no other, which needs no factorisation to see."""
        (one, other), moving = self.program.bend_pattern, np.append(self.moving, np.ones(self.program.link_count, bool))
        is_alone = not (moving[one] & moving[other] & (one != other)).any() and not self.program.link_count
        return is_alone and bool((totals(one, self.bends * (one == other), len(moving))[moving] > 0).all())

    def open_part(self, move: Floats) -> Floats:
        """The part of a move that neither the active rows nor the objective notice: only e resists it."""
        _, scale, unit = self.factors
        stiffness = np.zeros(len(move))
        stiffness[self.moving] = _REGULARISATION * unit / scale[: self.moving.sum()] ** 2
        step = self.step(-stiffness * move, 0 * self.y)
        return step[0] if step else 0 * move


def row_sides_of(program: NonlinearProgram, y: Floats) -> Floats:
    sides = np.where(program.equalities, 1.0, np.sign(y) * program.constraints)
    sides[np.isinf(np.where(sides > 0, program.row_lower, program.row_upper))] = 0.0
    return sides
