"""Programs with very many variables that hardly touch each other: a table, a spatial market or a sector model.

This is Mehrotra's predictor-corrector interior-point method (1992), with the variables eliminated from each step as
kkt.py describes. Where a table that starts convex comes to bend the wrong way, the step is stiffened. There is no other
safeguard for a program that is not convex or is badly started: the method gives up, and the general solver takes over.
"""

import numpy as np

from ....lang.base.values import Floats, Mask
from ..linear.units import totals
from ..roots.problem import Monitor
from .layout import Layout, layout_of
from .lone_rows import Solve
from .program import Iterate, NonlinearProgram, spread

_MOST_STEPS = 200  # a table takes about 10, and a sector model that is nearly linear 100
_TOLERANCE = 1e-9  # of each row's and each reduced cost's terms
_PUSH = 0.01  # of its size, how far inside its bounds a level starts
_LIGHT = 0.1  # of the force with which a level curves, the first price of its bounds
_TO_BOUNDARY = 0.995
_REGULARISATION = 1e-11  # of a column's terms, for one that has neither curvature nor a bound
_STIFFENINGS = (1e-4, 1e-2, 1.0, 1e2)  # of a column's terms, tried in turn with concave columns made convex
_STIFFENED_FALL = 0.5  # the share of the products that such a step leaves, as the way may still be long
_STUCK_STEPS, _STUCK = 10, 0.01  # so many steps that change the rows' misses by less than this share: they cannot hold
_MOST_HALVINGS = 20  # of a step that leaves the functions' domain
_LEAST_FORCE = 1e-6  # of the typical one, for a column whose own terms vanish


def solve_separable(program: NonlinearProgram, start: Floats, monitor: Monitor) -> Iterate | None:
    """None if the program has another shape, or the method gives up."""
    if not (layout := layout_of(program)) or not (layout.normal.is_small or layout.is_sparse_and_linear):
        return None
    monitor.begin("separable")
    path, misses = _Path(program, layout, start), list[float]()
    for steps in range(_MOST_STEPS):
        if not program.is_defined(path.levels()) or monitor.interruption():
            return None
        if (error := path.measure()) <= _TOLERANCE and steps:  # only a step shows that it is no saddle
            return None if path.is_stiffened else path.iterate()
        misses = [*misses[-_STUCK_STEPS:], float(abs(path.misses).sum())]
        is_stuck = (
            len(misses) > _STUCK_STEPS and np.ptp(misses) < _STUCK * misses[-1] and not program.holds(path.levels())
        )
        if is_stuck or not path.advance():
            return None
        monitor.iterated("separable", error)
    return None


class _Path:
    """The unknowns v are the free levels, and then the value of each row that is an inequality.

    Each finite bound has a gap, which is sign*(v - bound), and a price. In a table their products fall to zero in
    their first proportions, so that no small cell is held off its optimum by the barrier of the large ones. A sector
    model's start says too little for that, and its products are made equal.
    """

    def __init__(self, program: NonlinearProgram, layout: Layout, start: Floats) -> None:
        self.program, self.layout, self.start, self.is_stiffened = program, layout, start, False
        self.free, self.rows = program.free.nonzero()[0], program.constraints.nonzero()[0]
        self.loose = (~program.equalities[self.rows]).nonzero()[0]
        lower = np.append(program.lower[self.free], program.row_lower[self.rows[self.loose]])
        upper = np.append(program.upper[self.free], program.row_upper[self.rows[self.loose]])
        bounds = np.append(lower, upper)
        self.places = np.tile(np.arange(len(lower)), 2)[np.isfinite(bounds)]
        self.signs, self.bounds = np.repeat([1.0, -1.0], len(lower))[np.isfinite(bounds)], bounds[np.isfinite(bounds)]
        v = np.append(start[self.free], program.residuals(start)[self.rows[self.loose]]).clip(lower, upper)
        is_inside = (lower < v) & (v < upper)
        sizes = np.where(is_inside & (v != 0), abs(v), np.maximum(abs(v), 1.0) / _PUSH)
        margins = np.minimum(_PUSH * sizes, (upper - lower) * np.where(is_inside, _PUSH, 0.25))
        self.v, self.y = v.clip(lower + margins, upper - margins), np.zeros(len(self.rows))
        self.gaps = self.signs * (self.v[self.places] - self.bounds)
        bends = self._own_bends(program.bends(self.levels(), program.weights))
        # With concave columns from the outset there are many minima, and the general solver finds better ones.
        self.may_stiffen = layout.normal.is_small and bool((bends >= 0).all())
        self.typical, self.prices = self._first_prices(bends, is_inside)
        self.weights = self.gaps * self.prices if layout.normal.is_small else np.ones(len(self.gaps))

    def _first_prices(self, bends: Floats, is_inside: Mask) -> tuple[float, Floats]:
        """The typical force on a level, and the prices of the bounds."""
        x, sizes = self.levels(), abs(self.v)[self.places]
        forces = abs(self.program.reduced_costs(x)[self.free])
        curves = bends.clip(min=0.0) * abs(self.v) * is_inside
        forces += curves[: len(self.free)] if self.layout.normal.is_small else 0.0
        typical, work = float(forces.mean()) or 1.0, float(np.mean(forces * abs(x[self.free]))) or 1.0
        prices, curves = typical * np.minimum(1.0, np.maximum(sizes, 1.0) / self.gaps), curves[self.places]
        if self.layout.normal.is_small:  # a table's flows may be far larger than the shares that the objective holds
            prices = np.where(is_inside[self.places], np.minimum(prices, work / self.gaps), prices)
        # A level that is inside its bounds and curves needs little help from them, and strong prices take long to fade.
        return typical, np.where(curves > 0, _LIGHT * curves * np.minimum(1.0, sizes / self.gaps), prices)

    def _own_bends(self, bends: Floats) -> Floats:
        """The diagonal of the Hessian, by unknown."""
        one, other = self.program.bend_pattern
        return np.append(totals(one, bends * (one == other), len(self.start))[self.free], np.zeros(len(self.loose)))

    def levels(self, v: Floats | None = None) -> Floats:
        levels = self.start.copy()
        levels[self.free] = (self.v if v is None else v)[: len(self.free)]
        return self.program.clipped(levels)

    def iterate(self) -> Iterate:
        y, z = np.zeros(len(self.program.weights)), np.zeros(len(self.start))
        y[self.rows], z[self.free] = self.y, self._by_unknown(self.signs * self.prices)[: len(self.free)]
        return Iterate(self.levels(), y, z)

    def _by_unknown(self, of_bounds: Floats) -> Floats:
        return totals(self.places, of_bounds, len(self.v))

    def measure(self) -> float:
        """Note how far the conditions are from holding, and return the largest relative miss."""
        program, (x, y, _) = self.program, self.iterate()
        targets = program.row_lower[self.rows]
        targets[self.loose] = self.v[len(self.free) :]
        self.misses = program.residuals(x)[self.rows] - targets
        self.gradient = np.append(program.reduced_costs(x, y)[self.free], self.y[self.loose])
        self.bends = program.bends(x, program.weights - y)
        forces = program.forces(x, y) + program.bent(x, self.bends, abs(x), absolute=True)
        self.forces = np.append(forces[self.free], abs(self.y[self.loose])) + _LEAST_FORCE * self.typical
        dual = abs(self.gradient - self._by_unknown(self.signs * self.prices)) / self.forces
        primal = abs(self.misses) / (program.terms(x) + program.row_sizes)[self.rows]
        sizes = np.maximum(abs(self.v), 1.0)[self.places]
        apart = np.minimum(self.gaps / sizes, self.prices / np.maximum(self.forces[self.places], self.typical))
        return float(np.concatenate([dual, primal, apart**2 / _TOLERANCE**0.5]).max())

    def _factored(self) -> tuple[Solve, Floats] | None:
        """With the least stiffening that gives a minimum, and the diagonal that this and the bounds add."""
        count, factor = len(self.free), self.layout.at(self.levels(), self.bends)
        barrier, sizes = self._by_unknown(self.prices / self.gaps), self.forces / np.maximum(abs(self.v), 1)
        mirrored = barrier - 2 * self._own_bends(self.bends).clip(max=0.0)
        remedies = [(mirrored, share) for share in _STIFFENINGS] if self.may_stiffen else []
        for attempt, (least, share) in enumerate([(barrier, _REGULARISATION), *remedies]):
            stiffness, softness = least + share * sizes, np.zeros(len(self.y))
            softness[self.loose] = 1 / stiffness[count:]
            if solve := factor(stiffness[:count], softness):
                self.is_stiffened = attempt > 0
                return solve, stiffness
        return None

    def advance(self) -> bool:
        if not (factored := self._factored()):
            return False
        count, (solve, stiffness) = len(self.free), factored

        def step(products: Floats | float) -> tuple[Floats, Floats, Floats]:
            """Towards these products of gap and price: the changes in the unknowns, the duals and the prices."""
            pull, misses = self._by_unknown(self.signs * products / self.gaps) - self.gradient, self.misses.copy()
            misses[self.loose] -= pull[count:] / stiffness[count:]
            dx, dy = np.split(solve(np.append(pull[:count], -misses)), [count])
            dv = np.append(dx, (pull[count:] + dy[self.loose]) / stiffness[count:])
            return dv, -dy, (products - self.prices * self.signs * dv[self.places]) / self.gaps - self.prices

        dv, dy, dprices = step(0.0)
        if len(self.gaps):
            dgaps, mean = self.signs * dv[self.places], np.mean(self.gaps * self.prices / self.weights)
            primal, dual = _longest(self.gaps, dgaps), _longest(self.prices, dprices)
            predicted = np.mean((self.gaps + primal * dgaps) * (self.prices + dual * dprices) / self.weights)
            shares: Floats | float = min(1.0, predicted / mean) ** 3
            if self.is_stiffened:  # uneven, or cells with equal data would stay equal, and end on a saddle
                shares = _STIFFENED_FALL * (0.5 + spread(len(self.gaps)))
            dv, dy, dprices = step(shares * mean * self.weights - primal * dual * dgaps * dprices)
        length = _longest(self.gaps, self.signs * dv[self.places])
        for _ in range(_MOST_HALVINGS):
            if self.program.is_defined(self.levels(self.v + length * dv)):
                dual = _longest(self.prices, dprices)
                self.v, self.y, self.prices = self.v + length * dv, self.y + dual * dy, self.prices + dual * dprices
                self.gaps = self.gaps + length * self.signs * dv[self.places]
                return True
            length /= 2
        return False


def _longest(values: Floats, changes: Floats) -> float:
    """The step, of at most 1, that keeps positive values positive."""
    return _TO_BOUNDARY / max(_TO_BOUNDARY, (-changes / values).max(initial=0.0))
