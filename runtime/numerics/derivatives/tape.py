"""The rows of a model as a short list of array operations, with exact first derivatives.

One vector holds the variables and then every intermediate result. A step applies one function to many elements; each
of its arguments is an affine combination of earlier entries. Every result is used once, so it belongs to one row, and
one reverse sweep gives the whole Jacobian on a pattern that never changes. This is the reverse mode of Griewank and
Walther (Evaluating Derivatives, 2008), with arrays for its elements.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from ....lang.base.values import Floats, Ints, Mask
from ....lang.program.tree import Expression
from ..patterns import LONG_SUM, pattern_of, summed_products
from ..tolerances import LEAST_DIVISOR, VANISHING
from .function import Function

if TYPE_CHECKING:
    from .hessian import Hessian

# The slope that stands for an infinite one, as that of sqrt at zero.
STEEPEST = 1e10
_WORTH_SIZES = 0.1  # terms for each value, from which it pays to take the sizes of all values
_ONE_SIGN = 1 - 1e-9  # an imbalance above this means that the terms of the other sign are zero, but for rounding


class Terms(NamedTuple):
    """Coefficients times entries of the value vector, added into rows. No rows means one term for each in turn."""

    rows: Ints | None
    sources: Ints
    coefficients: Floats

    def of_rows(self, per_row: Any) -> Any:
        return per_row if self.rows is None else per_row.take(self.rows)

    def weighted(self, values: Floats) -> Floats:
        """One value for each term, times its coefficient."""
        return values if is_all(self.coefficients, 1.0) else values * self.coefficients

    def total(self, values: Floats, size: int, absolute: bool = False) -> Any:
        if not len(self.sources):
            return 0.0
        if self.rows is not None and len(self.rows) > max(LONG_SUM, len(values) * _WORTH_SIZES * absolute):
            coefficients, values = (abs(self.coefficients), abs(values)) if absolute else (self.coefficients, values)
            return summed_products(self.rows, coefficients, self.sources, values, size)
        terms = values.take(self.sources)
        if not is_all(self.coefficients, 1.0):
            terms *= self.coefficients
        if absolute:
            np.abs(terms, out=terms)
        if self.rows is None:
            return terms
        totals = np.zeros(size)
        np.add.at(totals, self.rows, terms)
        return totals


def is_all(numbers: Floats, value: float) -> bool:
    """True only for an array that is stored as that one value."""
    return numbers.strides == (0,) and len(numbers) > 0 and numbers[0] == value


class Affine(NamedTuple):
    constant: Floats
    variables: Terms
    results: Terms

    @property
    def varies(self) -> bool:
        return bool(len(self.variables.sources) or len(self.results.sources))

    def value(self, values: Floats) -> Floats:
        constant, variables, results = self
        if not len(variables.sources) and not len(results.sources):
            return constant
        total: Floats = (variables if len(variables.sources) else results).total(values, len(constant))
        if not is_all(constant, 0.0):
            total += constant
        if len(variables.sources) and len(results.sources):
            total += results.total(values, len(constant))
        return total

    def part(self, kept: Mask, new_entry: Ints, levels: Floats) -> Affine:
        """The kept elements, with their sources numbered anew. A variable with no new number is held at its level."""
        numbers, constant, parts = np.cumsum(kept, dtype=np.int32) - 1, self.constant[kept], []
        for terms in (self.variables, self.results):
            inside = terms.of_rows(kept)
            rows, sources, coefficients = (
                terms.of_rows(numbers)[inside],
                terms.sources[inside],
                terms.coefficients[inside],
            )
            held = new_entry[sources] < 0
            constant = constant + np.bincount(rows[held], coefficients[held] * levels[sources[held]], len(constant))
            one_each = terms.rows is None and not held.any()
            parts.append(Terms(None if one_each else rows[~held], new_entry[sources[~held]], coefficients[~held]))
        return Affine(constant, *parts)


class Step(NamedTuple):
    name: str
    function: Function
    arguments: list[Affine]
    place: slice  # of its results in the value vector
    rows: Ints  # that its results belong to
    origins: Ints  # positions in Tape.expressions


class Point(NamedTuple):
    """The tape evaluated at some levels."""

    values: Floats
    arguments: list[list[Floats]]  # by step
    residuals: Floats  # left side minus right side


class Switch(NamedTuple):
    step: int
    width: Any
    reach: Floats


class Undefined(NamedTuple):
    """An operation that has no value although its arguments have."""

    row: int
    function: str
    arguments: list[float]
    columns: list[list[int]]  # the variables that each argument holds directly
    expression: Expression
    elements: int  # that fail so in the same step


class Tape:
    def __init__(self, columns: int, steps: list[Step], root: Affine, expressions: list[Expression]) -> None:
        """The root's terms in the variables are already merged, so they are the linear part of each row."""
        self.steps, self.root, self.expressions = steps, root, expressions
        self.shape = (len(root.constant), columns)
        self.length = steps[-1].place.stop if steps else columns
        self._fix_pattern()
        self._hessian: Hessian | None = None

    def _fix_pattern(self) -> None:
        parts = [(self.root.variables.of_rows(np.arange(self.shape[0], dtype=np.int32)), self.root.variables.sources)]
        parts += [
            (a.variables.of_rows(s.rows), a.variables.sources)
            for s in self.steps
            for a in s.arguments
            if len(a.variables.sources)
        ]
        rows, columns = (np.concatenate(arrays) for arrays in zip(*parts))
        self.indices, self.indptr, places = pattern_of(rows, columns, self.shape)
        del rows, columns
        linear = len(parts[0][1])
        self._linear_places, self._places = places[:linear], places[linear:]
        self._fill_linear_part()
        self.is_nonlinear: Mask = np.zeros(len(self.indices), dtype=bool)  # by entry of the Jacobian
        self.is_nonlinear[self._places] = True

    def _fill_linear_part(self) -> None:
        self.linear_part = np.zeros(len(self.indices))
        self.linear_part[self._linear_places] = self.root.variables.coefficients

    def with_numbers(self, changed: Callable[[Floats], Floats]) -> Tape:
        """On the same pattern, with each array of constants or coefficients changed."""

        def affine(old: Affine) -> Affine:
            parts = (Terms(rows, sources, changed(coefficients)) for rows, sources, coefficients in old[1:])
            return Affine(changed(old.constant), *parts)

        other = copy.copy(self)
        other.steps = [step._replace(arguments=[*map(affine, step.arguments)]) for step in self.steps]
        other.root, other._hessian, other._template = affine(self.root), None, self._template
        other._fill_linear_part()
        return other

    def matrix(self, entries: Any) -> Any:
        """A CSR matrix on the Jacobian's pattern. Zeros stay stored."""
        matrix = copy.copy(self._template)
        matrix.data = entries
        return matrix

    @cached_property
    def _template(self) -> Any:
        """Copying it is ten times faster than SciPy's constructor."""
        return sparse.csr_array((self.is_nonlinear, self.indices, self.indptr), shape=self.shape)

    def at(self, levels: Floats) -> Point:
        values, arguments = np.empty(self.length), []
        values[: len(levels)] = levels
        for step in self.steps:
            arguments.append([argument.value(values) for argument in step.arguments])
            values[step.place] = step.function.value(*arguments[-1])
        return Point(values, arguments, self.root.value(values))

    def is_defined(self, point: Point) -> bool:
        """A row can be finite although a part of it is not, as 1/(1/0) is."""
        if np.isnan(point.residuals).any():
            return False
        return bool(np.isfinite(point.values).all()) or any(step.name == "ifthen" for step in self.steps)

    def slopes(self, point: Point) -> list[list[Any]]:
        """Each step's derivative by each argument that varies."""
        return [
            [
                finite(step.function.slope(at, point.values[step.place], *values)) if argument.varies else None
                for at, argument in enumerate(step.arguments)
            ]
            for step, values in zip(self.steps, point.arguments)
        ]

    def adjoints(self, slopes: list[list[Any]]) -> Floats:
        """For each result, the derivative of its row by it."""
        adjoints = np.empty(self.length)
        adjoints[self.root.results.sources] = self.root.results.coefficients
        for step, step_slopes in zip(reversed(self.steps), reversed(slopes)):
            for argument, slope in zip(step.arguments, step_slopes):
                if len((terms := argument.results).sources):
                    adjoints[terms.sources] = terms.of_rows(adjoints[step.place] * slope) * terms.coefficients
        return adjoints

    def jacobian_entries(self, point: Point) -> Floats:
        """One reverse sweep, which holds the slopes of only one argument at a time."""
        entries, adjoints, end = self.linear_part.copy(), np.empty(self.length), len(self._places)
        adjoints[self.root.results.sources] = self.root.results.coefficients
        for step, values in zip(reversed(self.steps), reversed(point.arguments)):
            for at, (_, variables, results) in reversed([*enumerate(step.arguments)]):
                if len(variables.sources) or len(results.sources):
                    chained = adjoints[step.place] * finite(step.function.slope(at, point.values[step.place], *values))
                if len(results.sources):
                    adjoints[results.sources] = results.weighted(results.of_rows(chained))
                if count := len(variables.sources):
                    places, end = self._places[end - count : end], end - count
                    np.add.at(entries, places, variables.weighted(variables.of_rows(chained)))
        return entries

    def in_ratios(self, point: Point) -> tuple[Floats, Floats]:
        """Each row as log(positive terms / negative terms), and its Jacobian's entries.

        A row with terms of one sign only is divided by their size instead.
        """
        sizes, residuals = np.maximum(self.term_sizes(point), LEAST_DIVISOR), point.residuals
        is_ratio = abs(residuals) < _ONE_SIGN * sizes
        positive, negative = (np.where(is_ratio, (sizes + sign * residuals) / 2, sizes) for sign in (1, -1))

        def divided(terms: Terms) -> Any:
            is_positive = terms.coefficients * point.values[terms.sources] > 0
            return terms.coefficients / np.where(is_positive, terms.of_rows(positive), terms.of_rows(negative))

        other, results = copy.copy(self), self.root.results
        other.root = self.root._replace(results=results._replace(coefficients=divided(results)))
        rows = np.repeat(np.arange(self.shape[0]), np.diff(self.indptr))
        other.linear_part = divided(Terms(rows, self.indices, self.linear_part))
        return np.where(is_ratio, np.log(positive / negative), residuals / sizes), other.jacobian_entries(point)

    def jacobian(self, point: Point) -> Any:
        return self.matrix(self.jacobian_entries(point))

    @property
    def hessian(self) -> Hessian:
        if self._hessian is None:
            from .hessian import Hessian

            self._hessian = Hessian(copy.copy(self))  # a cycle would keep both in memory after the solve
        return self._hessian

    def term_sizes(self, point: Point) -> Floats:
        """For each row, the sum of the magnitudes of its terms: what its residual is small or large against."""
        root, size = self.root, self.shape[0]
        sizes: Floats = np.where(np.isinf(root.constant), 0.0, abs(root.constant))
        return sizes + root.variables.total(point.values, size, True) + root.results.total(point.values, size, True)  # type: ignore[no-any-return]

    def switches(self, levels: Floats) -> list[Switch]:
        """The steps that can be flattened. Their reach is how far their arguments move when the levels double."""
        last = max((at for at, step in enumerate(self.steps) if step.function.flattening), default=-1)
        if last < 0:
            return []
        point, moves, found = self.at(levels), np.empty(self.length), []
        moves[: len(levels)] = np.where(levels == 0, 1.0, abs(levels))
        for at, (step, values, slopes) in enumerate(zip(self.steps[: last + 1], point.arguments, self.slopes(point))):
            size = len(step.rows)
            reaches = [
                a.variables.total(moves, size, True) + a.results.total(moves, size, True) for a in step.arguments
            ]
            moves[step.place] = sum(abs(slope) * reach for slope, reach in zip(slopes, reaches) if slope is not None)
            if step.function.flattening:
                reach = np.nan_to_num(sum(reaches), nan=1.0, posinf=1.0)
                found.append(Switch(at, step.function.flattening.width(*values), np.maximum(reach, VANISHING)))
        return found

    def flattened(self, switches: list[Switch], share: float) -> Tape:
        """With no switch narrower than that share of its reach. Only kinks keep their second derivatives."""
        flat = copy.copy(self)
        flat.steps, flat._hessian = list(self.steps), None
        for at, width, reach in switches:
            flattening = self.steps[at].function.flattening
            assert flattening
            flat.steps[at] = self.steps[at]._replace(function=flattening.widened(np.maximum(width, share * reach)))
        return flat

    def part(self, rows: Ints, columns: Ints, levels: Floats) -> Tape:
        """Only these rows and columns, both in rising order. The other variables become constants."""
        new_row, new_entry = np.full(self.shape[0], -1, dtype=np.int32), np.full(self.length, -1, dtype=np.int32)
        new_row[rows], new_entry[columns] = np.arange(len(rows)), np.arange(len(columns))
        steps, start = [], len(columns)
        for step in self.steps:
            kept = new_row[step.rows] >= 0
            if count := int(kept.sum()):
                place = slice(start, start := start + count)
                new_entry[step.place][kept] = np.arange(place.start, place.stop)
                arguments = [argument.part(kept, new_entry, levels) for argument in step.arguments]
                steps.append(
                    Step(step.name, step.function, arguments, place, new_row[step.rows[kept]], step.origins[kept])
                )
        return Tape(len(columns), steps, self.root.part(new_row >= 0, new_entry, levels), self.expressions)

    def undefined(self, point: Point) -> list[Undefined]:
        """The first failure of each step."""
        found = []
        for step, values in zip(self.steps, point.arguments):
            failed = ~np.isfinite(point.values[step.place]) & np.isfinite(values).all(axis=0)
            if failed.any():
                at, elements = int(failed.argmax()), np.arange(len(failed))
                columns = [a.variables.sources[a.variables.of_rows(elements) == at].tolist() for a in step.arguments]
                arguments, origin = [float(value[at]) for value in values], self.expressions[step.origins[at]]
                found.append(Undefined(int(step.rows[at]), step.name, arguments, columns, origin, int(failed.sum())))
        return found


def finite(slope: Any) -> Any:
    return slope if np.isfinite(slope).all() else np.nan_to_num(slope, nan=0.0, posinf=STEEPEST, neginf=-STEEPEST)
