"""Square sparse linear systems, solved again and again on one pattern.

    linear = LinearSolver(lambda: wanted)    # the column that each row defines, or -1; optional
    factors = linear.factor(matrix, scale)   # CSR; None if it is singular
    factors.solve(b), factors.solve(b, transposed=True)
    factors.solve(columns, accuracy=1e-8)    # many right sides at once are cheaper than one by one

A small matrix is inverted. For a large one, the first call plans the elimination (see elimination.py), and later calls
reuse the plan while the pattern stays the same, so keep zeros stored. What the plan leaves is solved as core.py says.
The plan fixes its pivots in advance. Each factorisation is therefore tried on a right side, and one that is inaccurate
corrects its own answers, or is planned anew, and is at last done with partial pivoting.
"""

import copy
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from ....lang.base.values import Floats, Ints
from ..tolerances import LEAST_DIVISOR, SINGULAR
from .core import CorePlan, Iterated
from .direct import BRIEF, Solve, by_row, reordered, with_pivoting
from .elimination import Plan, Round, eliminate, is_dense, permuted, plan, scattered
from .matching import entry_rows, inverse, with_entries

_Within = Callable[[Floats, bool, float], Floats]  # (right side, transposed, accuracy)

_MOST_DENSE = 100  # unknowns, up to which an inverse is faster than loading a sparse solver
_LEAST_KEPT, _MOST_KEPT = 2000, 500_000  # unknowns: smaller factors are cheap, and larger ones would hold much memory
_MOST_PLANS = 4  # in a row; values that spoil so many need partial pivoting
_EARNED = 0.25  # of a new plan, by each factorisation that the present one serves
_FEW_DIGITS, _ALL_DIGITS = 1e-3, 1e-10  # the accuracy of an iteration: enough for a Newton step, and near to rounding
_PROBE_DIGITS = 1e-5  # a residual so small has also lost its part along the one direction that may be singular
_TRIED_ERROR, _TRIED_ROUNDING = 1e-6, 1e-12  # allowed in a trial: against its right side, and against its answer
_CORRECTABLE = 0.01  # an error in a trial, up to which the factors are good enough to correct their own answers
_MOST_REFINEMENTS, _MARGIN = 3, 0.1  # each aims at this share of the allowed residual
_PIVOTING_FILL = 10  # times the planned work, which partial pivoting may well take
_MOST_PIVOTED_LINKS = 2e6  # the long rows of a table of 150 accounts make so many, and pivoting then takes seconds
_QUICK_PIVOTING = 3000  # entries, for which even that is over before Ctrl-C could be missed


class Factors:
    def __init__(self, solve: _Within, growth: float | None, accuracy: float = _ALL_DIGITS) -> None:
        """Of the matrix with its rows multiplied by the weights and its columns by the scale."""
        self._solve, self._growth, self._accuracy = solve, growth, accuracy
        self.weights = self.scale = np.empty(0)
        self.scaled: Any = None  # that matrix, unless the factors are rough

    @cached_property
    def growth(self) -> float:
        """An estimate of that matrix's condition. For an iteration it costs a solve, so it is found when asked for."""
        if self._growth is not None:
            return self._growth
        found = float(abs(self._solve(_arbitrary(len(self.scale)), False, _PROBE_DIGITS)).max())
        return np.inf if np.isnan(found) else found

    def solve(self, right: Floats, transposed: bool = False, accuracy: float | None = None) -> Floats:
        """For a vector, or the columns of an array. An answer that could not be found is not a number.

        A stated accuracy, for factors that are not rough, is checked: each residual of the scaled system is at most
        that share of its right side, in length.
        """
        if not right.size:
            return np.empty(right.shape)
        before, after = (self.scale, self.weights) if transposed else (self.weights, self.scale)
        right = by_row(before, right) * right
        answer = self._solve(right, transposed, accuracy or self._accuracy)
        if accuracy and self.scaled is not None:
            answer = self._refined(answer, right, transposed, accuracy)
        answer *= by_row(after, right)
        return answer

    def _refined(self, answer: Floats, right: Floats, transposed: bool, accuracy: float) -> Floats:
        matrix, allowed = self.scaled.T if transposed else self.scaled, accuracy * _lengths(right)
        for left in range(_MOST_REFINEMENTS, -1, -1):
            residual = matrix @ answer
            excess = _lengths(np.subtract(right, residual, out=residual)) / np.maximum(allowed, LEAST_DIVISOR)
            if not (left and 1 < np.max(excess) < np.inf):
                break
            answer = answer + self._solve(residual, transposed, max(accuracy, _MARGIN / np.max(excess)))
        return answer if np.max(excess, initial=0.0) <= 1 else np.where(excess <= 1, answer, np.nan)


class LinearSolver:
    def __init__(self, wanted: Callable[[], Ints] | None = None) -> None:
        self._wanted, self._plans = wanted, 0.0
        self.planned: Planned | None = None
        self._last: Factors | None = None
        self._keeps_last = self._is_inherited = False

    def take_over(self, before: "LinearSolver") -> None:
        """From the last solve of the same model. Only a model that is solved again leaves its last factors."""
        self.planned, self._last, self._keeps_last, self._is_inherited = before.planned, before._last, True, True

    def rest(self) -> None:
        """The solve is over, so the problem that the wanted columns came from need not stay in memory."""
        self._wanted = None
        if self.planned:
            self.planned.core.spaces.clear()

    def inherited(self, matrix: Any) -> Factors | None:
        """The factors that the solve before left, if their matrix had this pattern. They are offered once."""
        fits = self._is_inherited and self._last and self.planned and self.planned.fits(matrix)
        self._is_inherited = False
        return self._last if fits else None

    def factor(
        self, matrix: Any, scale: Floats | None = None, rough: bool = False, shift: float = 0.0
    ) -> Factors | None:
        """The scale is the typical size of each unknown. Rough factors may give only a few digits.

        The planned pivots of a large matrix are enlarged by the shift, as a share of themselves.
        """
        size, self._last, self._is_inherited = matrix.shape[0], None, False
        scale = np.ones(size) if scale is None else scale
        if size <= _MOST_DENSE:
            scaled = matrix.toarray() * scale
            weights = 1 / abs(scaled).sum(axis=1)
            factors = _inverted(scaled := scaled * weights[:, None])
        else:
            totals = with_entries(matrix, abs(matrix.data)) @ scale
            if not (np.isfinite(totals) & (totals > LEAST_DIVISOR)).all():
                return None
            entries, weights = scale.take(matrix.indices), 1 / totals
            entries *= matrix.data
            entries /= np.repeat(totals, np.diff(matrix.indptr))
            indices, starts = (part.astype(np.int32, copy=False) for part in (matrix.indices, matrix.indptr))
            scaled = sparse.csr_array((entries, indices, starts), shape=matrix.shape)
            factors = self._sparse(scaled, rough, shift)
        if factors:
            factors.weights, factors.scale, factors.scaled = weights, scale, None if rough else scaled
            self._last = factors if self._keeps_last and _LEAST_KEPT < size < _MOST_KEPT else None
        return factors

    def _sparse(self, matrix: Any, rough: bool, shift: float) -> Factors | None:
        if self.planned and not self.planned.fits(matrix):
            self.planned, self._plans = None, 0
        try:
            if self.planned:
                factors = self.planned.factor(matrix, rough, shift)
                self._plans = max(0.0, self._plans - _EARNED)
                return factors
        except _UnsuitedError:
            pass
        try:
            if self._plans < _MOST_PLANS:
                self._plans += 1
                size = matrix.shape[0]
                wanted = np.full(size, -1) if self._wanted is None else inverse(inverse(self._wanted(), size), size)
                if (new := plan(matrix, wanted)) is None:
                    return None
                self.planned = Planned(matrix, new)
                return self.planned.factor(matrix, rough, shift)
        except _UnsuitedError:
            pass
        if self.planned and not self.planned.allows_pivoting:
            return None
        try:
            return _tried(with_pivoting(matrix, matrix.nnz > _QUICK_PIVOTING), matrix)
        except _UnsuitedError:
            return None


class _UnsuitedError(Exception):
    """The pivots do not suit these values."""


class Planned:
    """All that depends on the pattern only."""

    def __init__(self, matrix: Any, plan: Plan) -> None:
        self.indices, self.indptr = matrix.indices, matrix.indptr
        numbered = with_entries(matrix, np.arange(matrix.nnz, dtype=np.int32))
        self.layout, self.core = permuted(numbered, plan.rows, plan.columns), CorePlan(plan.core)
        self.plan = plan._replace(core=None)

    def copy(self) -> "Planned":
        """One whose use does not change the choices that this one has made."""
        other = copy.copy(self)
        other.core = copy.copy(self.core)
        other.core.spaces = {}
        return other

    def fits(self, matrix: Any) -> bool:
        return np.array_equal(self.indptr, matrix.indptr) and np.array_equal(self.indices, matrix.indices)

    @cached_property
    def _pivots(self) -> Ints:
        return self.layout.data[self.layout.indices == entry_rows(self.layout)]  # type: ignore[no-any-return]

    @property
    def allows_pivoting(self) -> bool:
        """Any row may then be a pivot, and links all its columns. Only a dense row is kept for the end."""
        counts = np.diff(self.indptr)
        if np.square(counts[~is_dense(counts)], dtype=float).sum() > _MOST_PIVOTED_LINKS:
            return False
        return self.core.ordering.is_quick and self.core.ordering.cost.work <= _PIVOTING_FILL * BRIEF

    def factor(self, matrix: Any, rough: bool, shift: float) -> Factors | None:
        if shift:
            matrix = with_entries(matrix, matrix.data.copy())
            matrix.data[self._pivots] *= 1 + shift
        core = with_entries(self.layout, matrix.data.take(self.layout.data))
        rounds = []
        for count in self.plan.rounds:
            if not core.diagonal()[:count].all():
                raise _UnsuitedError
            step, core = eliminate(core, count)
            rounds.append(step)
        if not np.isfinite(core.data).all():
            raise _UnsuitedError

        def whole(inner: Solve) -> Solve:
            return reordered(_substituted(rounds, inner), self.plan.rows, self.plan.columns)

        if not self.core.iterates(core, rough):
            inner = self.core.factorised(core)
            return _tried(whole(inner), matrix) if inner else None
        iterated = Iterated(core, self.core)

        def within(right: Floats, transposed: bool, accuracy: float) -> Floats:
            return whole(lambda rest, transposed: iterated.solve(rest, transposed, accuracy))(right, transposed)

        return Factors(within, None, _FEW_DIGITS if rough else _ALL_DIGITS)


def _substituted(rounds: list[Round], core: Solve) -> Solve:
    def solve(right: Floats, transposed: bool) -> Floats:
        """It overwrites the right side."""
        rest, views = right, []
        for step in rounds:
            own, rest, pivots = rest[: len(step.pivots)], rest[len(step.pivots) :], by_row(step.pivots, right)
            if transposed:
                rest -= step.right.T @ own
            own /= pivots
            if not transposed:
                rest -= step.below @ own
            views.append((step, own, rest, pivots))
        rest[:] = core(rest, transposed)
        for step, own, rest, pivots in reversed(views):
            own -= step.below.T @ rest / pivots if transposed else step.right @ rest
        return right

    return solve


def _lengths(columns: Floats) -> Any:
    return np.sqrt(np.einsum("i...,i...->...", columns, columns))


def _inverted(matrix: Floats) -> Factors | None:
    try:
        inverted = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return None
    if not (growth := abs(inverted).max(initial=0.0)) < SINGULAR:
        return None
    return Factors(lambda right, transposed, _: (inverted.T if transposed else inverted) @ right, growth)


@lru_cache(maxsize=1)
def _arbitrary(size: int) -> Floats:
    return 0.5 + scattered(size)


def _tried(solve: Solve | None, matrix: Any) -> Factors | None:
    """Rounding hides a singular matrix from LU, but the answer to an arbitrary right side is huge."""
    if solve is None:
        return None

    def corrected(right: Floats, transposed: bool) -> Floats:
        """Small pivots lose digits, which a second solve wins back far more cheaply than other pivots would."""
        answer = solve(right, transposed)
        return answer + solve(right - (matrix.T if transposed else matrix) @ answer, transposed)

    def factors(chosen: Solve, growth: float) -> Factors | None:
        return Factors(lambda right, transposed, _: chosen(right, transposed), growth) if growth < SINGULAR else None

    right = _arbitrary(matrix.shape[0])
    for candidate in (solve, corrected):
        answer = candidate(right, False)
        growth = abs(answer).max()
        error = abs(matrix @ answer - right).max()
        if error <= _TRIED_ERROR + _TRIED_ROUNDING * growth:
            return factors(candidate, growth)
        if not error < _CORRECTABLE:
            break
    raise _UnsuitedError
