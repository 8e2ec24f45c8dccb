"""Exact second derivatives of a weighted sum of a tape's rows.

Only the functions bend. So the Hessian is G'WG, where the rows of G are the gradients of all function arguments, and W
holds each function's second derivatives, times its adjoint and the weight of its row.

One argument with n variables, as in sqr(sum(i, x(i))), fills n*n entries. The *lifted* Hessian gives each such argument
a column of its own, after the tape's, and keeps its gradient apart as a *link*. A solver that adds the equation
link @ dx = (the step in that column) takes exactly the steps that the dense Hessian would give.
"""

import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ....lang.base.values import Floats, Ints
from ..patterns import pattern_of
from .tape import Point, Tape, finite

_MOST_DENSE_WORK = 2_000_000  # multiplications that cost less than setting up two sparse products
_MOST_LISTED = 4  # products for each entry of G, up to which listing them beats multiplying matrices
_WIDE = 100  # variables in one argument, below which a dense block is cheap anyway
_MANY_COLUMNS = 2000  # from which small blocks are dear too: those of a table's rows and columns cross, and fill it all
_WIDE_AMONG_MANY = 20  # variables in one argument; for fewer, lifting saves too little
_LEAST_SAVING = 10  # times fewer entries, for lifting to be worth its extra rows


class _Gradients(NamedTuple):
    """The sparse gradients of one argument of one step, before equal entries are added up."""

    elements: Ints
    columns: Ints
    copied: Ints  # for the entries that come from nested results: where those results' entries are
    factors: Floats


class Hessian:
    def __init__(self, tape: Tape) -> None:
        self.tape, self._gradients, self._pairs = tape, list[list[_Gradients]](), list[tuple[int, int, int]]()
        owners, columns = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)  # of all results' entries so far
        self._orders: list[Ints] = []
        for number, step in enumerate(tape.steps):
            elements = np.arange(len(step.rows))
            gradients = [self._pattern(argument, elements, owners, columns) for argument in step.arguments]
            self._gradients.append(gradients)
            own = np.concatenate([gradient.elements for gradient in gradients]) + step.place.start
            self._orders.append(order := np.argsort(own, kind="stable"))
            owners = np.concatenate([owners, own[order]])
            columns = np.concatenate([columns, np.concatenate([gradient.columns for gradient in gradients])[order]])
            self._pairs += [(number, i, j) for i, j in self._bending_pairs(number)]
        self._lay_out()

    @staticmethod
    def _pattern(argument: Any, elements: Ints, owners: Ints, columns: Ints) -> _Gradients:
        direct, nested = argument.variables, argument.results
        starts = np.searchsorted(owners, nested.sources)
        counts = np.searchsorted(owners, nested.sources, side="right") - starts
        copied = np.arange(counts.sum()) + np.repeat(starts - np.cumsum(counts) + counts, counts)
        rows = np.concatenate([direct.of_rows(elements), np.repeat(nested.of_rows(elements), counts)])
        return _Gradients(
            rows, np.concatenate([direct.sources, columns[copied]]), copied, np.repeat(nested.coefficients, counts)
        )

    def _bending_pairs(self, number: int) -> list[tuple[int, int]]:
        step = self.tape.steps[number]
        varying = [at for at, argument in enumerate(step.arguments) if argument.varies]
        probe, curvature = [np.full(1, 0.5)] * (1 + len(step.arguments)), step.function.curvature
        return [
            (i, j) for i in varying for j in varying if curvature and i <= j and curvature(i, j, *probe) is not None
        ]

    def _lay_out(self) -> None:
        """Number the rows of G, for the arguments in which some function bends."""
        self._bent = sorted({(number, at) for number, i, j in self._pairs for at in (i, j)})
        sizes = [len(self.tape.steps[number].rows) for number, _ in self._bent]
        first = dict(zip(self._bent, np.cumsum([0, *sizes]).tolist()))
        nothing, count, columns = [np.empty(0, dtype=np.int64)], sum(sizes), self.tape.shape[1]
        g_rows = [self._gradients[number][at].elements + first[number, at] for number, at in self._bent]
        g_columns = [self._gradients[number][at].columns for number, at in self._bent]
        w_rows, w_columns = (
            [np.arange(len(self.tape.steps[pair[0]].rows)) + first[pair[0], pair[side]] for pair in self._pairs]
            for side in (1, 2)
        )
        self._g_places = np.concatenate(nothing + g_rows), np.concatenate(nothing + g_columns)
        self._g, self.size = _Pattern(*self._g_places, (count, columns)), columns
        self._linked, self._links = np.empty(0, dtype=bool), _Pattern(nothing[0], nothing[0], (0, columns))
        self._w = _Pattern(np.concatenate(nothing + w_rows), np.concatenate(nothing + w_columns), (count, count))

    @property
    def lifted(self) -> "Hessian":
        """Itself, if no argument is wide."""
        return self._lifted or self

    @cached_property
    def _lifted(self) -> "Hessian | None":
        (rows, columns), widths = self._g_places, np.diff(self._g.filled(1.0).indptr).astype(float)
        is_wide = widths > (_WIDE if self.size < _MANY_COLUMNS else _WIDE_AMONG_MANY)
        linked, count = is_wide[rows], int(is_wide.sum())
        filled = min((widths[is_wide] ** 2).sum(), len(np.unique(columns[linked])) ** 2) / 2
        if filled <= _LEAST_SAVING * widths[is_wide].sum():
            return None
        lifted = copy.copy(self)
        for name in ("_codes", "_products", "_product_places", "pattern", "link_pattern"):
            vars(lifted).pop(name, None)
        lifted.size, lifted._linked = self.size + count, linked
        own = np.append(rows[~linked], is_wide.nonzero()[0]), np.append(columns[~linked], self.size + np.arange(count))
        lifted._g = _Pattern(*own, (len(widths), lifted.size))
        lifted._links = _Pattern((np.cumsum(is_wide) - 1)[rows[linked]], columns[linked], (count, self.size))
        return lifted

    @cached_property
    def link_pattern(self) -> tuple[Ints, Ints]:
        """The link and the column of each entry of the links."""
        links = self._links.filled(1.0)
        return np.repeat(np.arange(links.shape[0]), np.diff(links.indptr)), links.indices

    def link_entries(self, point: Point) -> Floats:
        if not len(self._linked):
            return np.zeros(0)
        entries: Floats = self._links.filled(self._g_entries(self.tape.slopes(point))[self._linked]).data
        return entries

    def _g_entries(self, slopes: list[list[Any]]) -> Floats:
        gradients = self._gradient_values(slopes)
        return np.concatenate([gradients[number][at] for number, at in self._bent])

    @cached_property
    def _products(self) -> tuple[Ints, Ints, Ints, Ints] | None:
        """For each product of an entry of W with two of G: those three, and its code. None if there are too many."""
        g, w = self._g.filled(1.0), self._w.filled(1.0).tocoo()
        widths = np.diff(g.indptr).astype(np.int64)
        counts = widths[w.row] * widths[w.col]
        if counts.sum() > _MOST_LISTED * g.nnz:
            return None
        middle = np.repeat(np.arange(w.nnz), counts)
        left, right = np.divmod(np.arange(len(middle)) - (np.cumsum(counts) - counts)[middle], widths[w.col[middle]])
        left, right = left + g.indptr[w.row[middle]], right + g.indptr[w.col[middle]]
        one, other = g.indices[left].astype(np.int64), g.indices[right]
        return left, middle, right, np.maximum(one, other) * self.size + np.minimum(one, other)

    @cached_property
    def _product_places(self) -> tuple[Ints, Floats]:
        assert self._products
        one, other = self.pattern
        return np.searchsorted(self._codes, self._products[3]), np.where(one == other, 2.0, 1.0)

    @cached_property
    def _codes(self) -> Ints:
        if self._products:
            codes = np.sort(self._products[3])
            return codes[np.diff(codes, prepend=-1) > 0]
        return np.unique(self._lower(self._g.filled(1.0), self._w.filled(1.0))[0])

    @cached_property
    def pattern(self) -> tuple[Ints, Ints]:
        """The row and the column of each entry in the lower triangle."""
        return np.divmod(self._codes, max(1, self.size))

    def _lower(self, g: Any, w: Any) -> tuple[Ints, Floats]:
        """G'WG + its transpose, folded into the lower triangle, as codes and values."""
        half = (g.T @ (w @ g)).tocoo()
        rows, columns = np.maximum(half.row, half.col).astype(np.int64), np.minimum(half.row, half.col)
        return rows * self.size + columns, half.data * (1 + (half.row == half.col))

    def _values(self, point: Point, weights: Floats) -> tuple[Floats, Any]:
        """The entries of G, and half of W."""
        tape, slopes, bends = self.tape, self.tape.slopes(point), []
        adjoints = tape.adjoints(slopes)
        for number, i, j in self._pairs:
            step = tape.steps[number]
            assert step.function.curvature
            bend = step.function.curvature(i, j, point.values[step.place], *point.arguments[number])
            bends.append(finite(bend) * adjoints[step.place] * weights[step.rows] * (0.5 if i == j else 1.0))
        return self._g_entries(slopes), self._w.filled(np.concatenate(bends))

    def by_owner(self, row_owners: Ints, column_owners: Ints, at: tuple[Point, Floats] | None = None) -> Any:
        """A sparse matrix whose row for each variable is that of the Hessian of its owner's rows only.

        `at` is a point with the rows' weights. Without it, the entries only mark the pattern.
        """
        if not self._pairs:
            return sparse.csr_array((self.size, self.size))
        gradients, w = self._values(*at) if at else (np.ones(len(self._g_places[0])), self._w.filled(1.0))
        owners = np.concatenate([row_owners[self.tape.steps[number].rows] for number, _ in self._bent])
        own = self._g.filled(gradients * (owners[self._g_places[0]] == column_owners[self._g_places[1]])).copy()
        own.eliminate_zeros()
        return own.T @ ((w + w.T) @ self._g.filled(gradients))

    def entries(self, point: Point, weights: Floats) -> Floats:
        """The values on the pattern, for the sum of the tape's rows with these weights."""
        tape = self.tape
        if not self._pairs:
            return np.zeros(0)
        products = self._products  # first, as finding them overwrites G and W
        gradients, w = self._values(point, weights)
        if len(self._linked):
            gradients = np.append(gradients[~self._linked], np.ones(self.size - tape.shape[1]))
        g = self._g.filled(gradients)
        if products:
            (left, middle, right, _), (places, factors) = products, self._product_places
            return factors * np.bincount(places, g.data[left] * w.data[middle] * g.data[right], len(factors))
        if g.shape[0] * g.shape[1] ** 2 <= _MOST_DENSE_WORK:
            half = (dense := g.toarray()).T @ (w @ dense)
            return (half + half.T)[self.pattern]  # type: ignore[no-any-return]
        codes, values = self._lower(g, w)
        return np.bincount(np.searchsorted(self._codes, codes), values, len(self._codes)).astype(float, copy=False)

    def _gradient_values(self, slopes: list[list[Any]]) -> list[list[Floats]]:
        of_results, filled, values = np.empty(sum(map(len, self._orders))), 0, []
        for step, patterns, step_slopes, order in zip(self.tape.steps, self._gradients, slopes, self._orders):
            values.append([
                np.concatenate([argument.variables.coefficients, of_results[pattern.copied] * pattern.factors])
                for argument, pattern in zip(step.arguments, patterns)
            ])  # fmt: skip
            chained = [
                value * np.broadcast_to(slope, len(step.rows))[pattern.elements]
                for value, slope, pattern in zip(values[-1], step_slopes, patterns)
                if slope is not None
            ]
            of_results[filled : filled + len(order)] = np.concatenate(chained)[order]
            filled += len(order)
        return values


class _Pattern:
    """A sparse matrix whose entries are given again and again in one order."""

    def __init__(self, rows: Ints, columns: Ints, shape: tuple[int, int]) -> None:
        indices, starts, places = pattern_of(rows, columns, shape)
        self._places = None if len(places) == len(indices) and (places[1:] > places[:-1]).all() else places
        self._matrix = sparse.csr_array((np.ones(len(indices)), indices, starts), shape=shape)

    def filled(self, values: Floats | float) -> Any:
        if self._places is None:
            self._matrix.data = np.full(self._matrix.nnz, values)
        else:
            weights = np.broadcast_to(values, len(self._places))
            self._matrix.data = np.bincount(self._places, weights, self._matrix.nnz).astype(float, copy=False)
        return self._matrix
