"""The search for a solution of a complementarity problem, with the cheapest method first.

1. Newton's method on Fischer's equations, which is all that a good start needs.
2. Pivoting and the interior-point method, for degenerate problems and starts at zero. Pivoting is the surer, but it
   changes one bound at a time, so it comes first only on a tiny problem, and last on a large one.
3. Proximal steps: a pull towards the last point makes any problem locally monotone, and is relaxed as they succeed.
   Unlike a descent method, they can leave a local minimum of the residuals (Billups and Ferris, 1997).
4. For a small problem, all the remedies for square systems, with the corners at the bounds smoothed.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ....lang.base.values import Floats, Ints
from ..matrices.sparse_solver import LinearSolver
from ..roots.least_squares import least_squares
from ..roots.newton import newton
from ..roots.problem import SMALL, LimitError, Monitor, Problem, State
from ..roots.progress import has_stalled
from ..roots.relaxation import relax
from ..roots.remedies import Remedies, direct, find_root
from .central_path import along_central_path
from .fischer import Fischer, Paired, Pairs, SmoothedFischer
from .pivoting import by_pivoting

_MOST_PROXIMAL_STEPS = 60
_PIVOTED_FIRST = 400  # unknowns, up to which pivoting is as quick as the interior-point method
_MOST_PIVOTED = 10_000  # unknowns; beyond, one change of a bound at a time takes too long
# A pull is the weight of a proximal term, against the row's size over its partner's.
_LIGHT_PULL, _FIRM_PULL = 1e-3, 0.1  # for a first attempt, and for one after that has failed
_FAINT_PULLS = (1e-7, 1e-9)  # they make the matrix regular, and move the solution by less than a check notices
_LEAST_PULL, _MOST_PULL = 1e-8, 1e4  # below, the problem is the real one; above, the steps are nothing
_RELAXED, _TIGHTENED = 0.3, 5  # factors on the pull after a success and a failure; they differ so that it cannot cycle
_ROUGH_STEP = 1e-4  # the relative error that is enough for a proximal step
_NEAR_BOUND, _PRESSED_TO_BOUND = 1e-10, 1e-7  # of a level's size: how far it is moved without a force, and with one
_MANY_RESTING, _MANY_OFF = 1 / 3, 100  # a share of the levels, and a count of rows: Newton's method then crawls
_WHOLLY_OFF = 0.9  # an imbalance: one side of the row is all but missing
_BOLD = 100.0  # times the sizes of the levels: a start so far inside helps where they are all too small


class Search:
    def __init__(self, rows: Problem, partners: Ints, wanted: Ints, monitor: Monitor, presteps: str) -> None:
        """`wanted` is the unknown that each row is best solved for, or -1."""
        self.rows, self.partners, self.monitor, self.presteps = rows, partners, monitor, presteps
        self.linear = LinearSolver(lambda: wanted)
        self._first: Pairs | None = None

    def solve(self, start: State, holds: Callable[[Floats, Floats], bool]) -> tuple[Floats, bool]:
        """The solution, or else the best point. `holds` judges some levels, given the sizes of the rows."""
        first = self._problem(start)
        best, least = start.x, np.inf
        try:
            for x in self._attempts(first, start):
                state = first.at(x)
                if not state.is_defined:
                    continue
                for near in self._on_bounds(first.pairs, state.rows):
                    if holds(near, first.pairs.row_sizes):
                        return near, True
                badness = abs(state.residuals / first.pairs.row_sizes).sum()
                if badness < least and not first.pairs.has_run_away(x):
                    best, least = x, badness
        except LimitError as limit:
            best = limit.x if best is start.x and len(limit.x) == len(best) else best
        return best, False

    def by_relaxation(self, start: State, holds: Callable[[Floats, Floats], bool]) -> Floats | None:
        """The solution, if full Newton steps on Fischer's equations find it."""
        self.monitor.begin("newton")
        first = self._problem(start)
        try:
            result = relax(first, Paired(first, start), self.monitor)
        except LimitError:
            return None
        assert isinstance(result.state, Paired)
        candidates = self._on_bounds(first.pairs, result.state.rows) if result.solved else ()
        del result  # with its factors
        return next((x for x in candidates if holds(x, first.pairs.row_sizes)), None)

    def _problem(self, state: State) -> Fischer:
        return Fischer(self._pairs(state), self.linear)

    def _pairs(self, state: State) -> Pairs:
        """The pattern and the orientation of the rows are worked out once."""
        if self._first is None:
            self._first = Pairs(self.rows, self.partners, state)
            return self._first
        return self._first.sized_at(state)

    def _on_bounds(self, pairs: Pairs, state: State) -> Iterator[Floats]:
        """The methods end within rounding of a bound. Levels go onto it: first all that are near, then fewer."""
        x, force = state.x[self.partners], state.residuals / pairs.row_sizes
        low, high, last = (x - pairs.lower) / pairs.scale, (pairs.upper - x) / pairs.scale, None
        for near in (_NEAR_BOUND, 0.0):
            moved = state.x.copy()
            at_lower = low <= np.clip(force, near, _PRESSED_TO_BOUND)
            at_upper = high <= np.clip(-force, near, _PRESSED_TO_BOUND)
            moved[self.partners] = np.where(at_lower, pairs.lower, np.where(at_upper, pairs.upper, x))
            if last is None or not np.array_equal(moved, last):
                yield (last := moved)
        if not np.array_equal(state.x, moved):
            yield state.x

    def _attempts(self, first: Fischer, start: State) -> Iterator[Floats]:
        self.monitor.begin("newton")
        if Paired(first, start).holds(abs(start.x)) or self.monitor.interruption():
            yield start.x
        is_inside = bool(((self.rows.lower < start.x) & (start.x < self.rows.upper)).all())
        if self.presteps == "always" and is_inside:
            yield from self._as_equations(start)
        yield from (self._small if len(start.x) <= SMALL else self._large)(first, start, is_inside)

    def _direct(self, first: Fischer, start: State) -> Iterator[Floats]:
        for result in direct(first, Paired(first, start), self.monitor):
            yield result.state.x
            if len(start.x) > SMALL and not result.solved and result.factors is None:  # as a redundant row makes it
                yield from self._nearby(start.x)

    def _is_cold(self, first: Fischer, start: State) -> bool:
        """Many levels rest on their bounds, and many rows are wholly off: which bounds hold is still unknown."""
        resting = (start.x == self.rows.lower) | (start.x == self.rows.upper)
        off = (start.imbalances > _WHOLLY_OFF) & (Paired(first, start).imbalances > _WHOLLY_OFF / 2)
        return bool(resting.mean() > _MANY_RESTING and off.sum() > _MANY_OFF)

    def _large(self, first: Fischer, start: State, is_inside: bool) -> Iterator[Floats]:
        is_cold = self._is_cold(first, start)
        if not is_cold:
            yield from self._direct(first, start)
        if is_inside and self.presteps != "always":
            yield from self._as_equations(start, "cheap")
        yield from self._interior(start, 1.0, is_eager=True)
        if is_cold:
            yield from self._direct(first, start)
        yield from self._proximal(start)
        yield from self._interior(start, _BOLD)
        if is_inside and self.presteps != "always":
            yield from self._as_equations(start, "dear")
        if len(start.x) <= _MOST_PIVOTED:
            yield from self._pivoting(start, _LIGHT_PULL, rescaled=False)

    def _small(self, first: Fischer, start: State, is_inside: bool) -> Iterator[Floats]:
        yield from self._direct(first, start)
        if is_tiny := len(start.x) <= _PIVOTED_FIRST:
            yield from self._pivoting(start, _LIGHT_PULL, rescaled=False)
        else:
            yield from self._interior(start, 1.0, is_eager=True)
        yield from self._interior(start, 1.0)
        if is_inside:
            yield from self._as_equations(start)
        yield from self._finished(start.x, 100)
        if is_tiny:
            yield from self._pivoting(start, _FIRM_PULL, rescaled=True)
        yield from self._proximal(start)
        yield from self._interior(start, _BOLD)
        if not is_tiny:
            yield from self._pivoting(start, _LIGHT_PULL, rescaled=False)
            yield from self._pivoting(start, _FIRM_PULL, rescaled=True)
        smoothed = SmoothedFischer(first.pairs, self.linear, 1.0)
        nearest = find_root(smoothed, smoothed.at(start.x), self.monitor).state.x
        yield from self._finished(nearest)
        for x in [nearest, *self.rows.restarts(start.x)]:
            if (other := self.rows.at(x)).is_defined:
                yield from self._pivoting(other, _LIGHT_PULL, rescaled=False)
                yield from self._interior(other, 1.0)

    def _as_equations(self, start: State, remedies: Remedies = "all") -> Iterator[Floats]:
        """Often the bounds only guard the functions, and the remedies for square systems apply as they are."""
        root = find_root(self.rows, start, self.monitor, self.presteps, remedies)
        yield root.state.x
        if root.outside is not None:
            yield from self._nearby(self.rows.clipped(root.outside))

    def _pivoting(self, start: State, pull: float, rescaled: bool) -> Iterator[Floats]:
        """The modeller's own units are often the best guide, as variables that start at zero show no size."""
        self.monitor.begin("pivoting")
        pairs, x = self._pairs(start), start.x
        problem = Fischer(pairs if rescaled else pairs.sized_at(None), self.linear, 1.0)
        for x in by_pivoting(problem, start.x, self.monitor, pull, rescaled):
            yield x
        if len(x) <= SMALL:
            yield from self._finished(x)

    def _drawn(self, state: State, pull: float) -> Fischer:
        problem = self._problem(state)
        return problem.drawn_to(state.x, pull * problem.pairs.row_sizes / problem.pairs.scale)

    def _nearby(self, x: Floats) -> Iterator[Floats]:
        """Newton's method with a faint pull, which converges also where the solution is not unique."""
        for pull in _FAINT_PULLS:
            if (state := self.rows.at(x)).is_defined:
                drawn = self._drawn(state, pull)
                result = newton(drawn, drawn.at(x), self.monitor, patience=2)
                yield (x := result.state.x)
                if not result.solved:
                    return

    def _finished(self, x: Floats, most: int = 15) -> Iterator[Floats]:
        yield from self._nearby(x)
        if len(x) <= SMALL and (state := self.rows.at(x)).is_defined:
            problem = self._problem(state)
            yield least_squares(problem, problem.at(x), self.monitor, most).state.x

    def _interior(self, start: State, boldness: float, is_eager: bool = False) -> Iterator[Floats]:
        self.monitor.begin("interior")
        pairs, x = self._pairs(start), start.x
        for x, has_landed in along_central_path(pairs, start.x, self.monitor, boldness, is_eager):
            if pairs.has_run_away(x):
                return
            if not has_landed and not (is_eager and len(x) > SMALL):  # there a landing does the same for less
                yield from self._nearby(x)
            yield x
        yield from self._finished(x)

    def _proximal(self, start: State) -> Iterator[Floats]:
        self.monitor.begin("proximal")
        state, pull, first = start, _FIRM_PULL, self._problem(start)
        merits = list[float]()
        for _ in range(_MOST_PROXIMAL_STEPS):
            drawn = self._drawn(state, pull)
            result = newton(drawn, drawn.at(state.x), self.monitor, "proximal", patience=4, rough=_ROUGH_STEP)
            if result.solved:
                state, pull = self.rows.at(result.state.x), pull * _RELAXED
            else:
                pull *= _TIGHTENED
            if not _LEAST_PULL < pull < _MOST_PULL:
                break
            if first.pairs.has_run_away(state.x):
                return
            merits.append(float(np.linalg.norm(Paired(first, state).residuals / first.pairs.row_sizes)))
            if len(state.x) > SMALL and has_stalled(merits, len(state.x)):
                break
        yield from self._finished(state.x)
