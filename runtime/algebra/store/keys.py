"""Tuples of labels as columns, and how to sort and find them.

A tuple is coded as one integer, in mixed radix over the label ranges of its columns, which keeps the order. Where that
would overflow, the leading columns are first replaced by their rank.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....lang.base.values import Ints

Column = Ints | int  # an int stands for the same label in every row
Codes = NDArray[np.int64]
_LARGEST_CODE = 1 << 62
_LARGEST_RANKED = 1 << 58  # so that one negative of this size for each of 20 indices cannot overflow
# A table with a place for each code or label beats a search. These bound its length for each record, and in any case.
_SPARSEST_DIRECTORY, _SPARSEST_RANKS, _SHORT = 6, 16, 4096
_SAMPLING = 101  # tuples out of order mostly show it in a sample of one in so many


class Coder:
    def __init__(self, columns: Sequence[Ints] | Ints, size: int) -> None:
        self.steps: list[tuple[int, int, Codes | None]] = []
        self.space = 1
        self.codes: Codes = np.zeros(size, dtype=np.int64)
        offset = 0  # taken off all codes at the end; they may wrap round meanwhile, and come right again
        for column in columns:
            low = int(column.min()) if size else 0
            span, ranked = int(column.max()) - low + 1 if size else 1, None
            if self.space * span > _LARGEST_CODE:
                ranked, self.codes = np.unique(self.codes - _wrapped(offset), return_inverse=True)
                self.space, offset = len(ranked), 0
            if span > 1:
                if self.space > 1:
                    self.codes *= span
                self.codes += column
                self.space, offset = self.space * span, offset * span + low
            self.steps.append((low, span, ranked))
        self.codes -= _wrapped(offset)

    def encode(self, columns: Sequence[Column], size: int) -> Codes:
        """The codes of other tuples; one that lies outside the ranges gets `space`, which no tuple has."""
        codes, outside = np.zeros(size, dtype=np.int64), np.zeros(size, dtype=bool)
        for column, (low, span, ranked) in zip(columns, self.steps):
            if ranked is not None:
                ranks = np.minimum(np.searchsorted(ranked, codes), len(ranked) - 1)
                outside |= ranked[ranks] != codes
                codes = ranks
            digits = column - low
            if isinstance(digits, int):
                if not 0 <= digits < span:
                    return np.full(size, self.space)
            else:
                outside |= digits.view(f"u{digits.itemsize}") >= span  # a negative digit wraps round
            codes *= span
            codes += digits
        codes[outside] = self.space
        return codes


def _wrapped(number: int) -> int:
    return (number + (1 << 63)) % (1 << 64) - (1 << 63)


def is_sorted(columns: Sequence[Ints] | Ints) -> bool:
    """Whether each tuple comes after the one before, found without coding them."""
    if len(columns[0]) > _SHORT and not is_sorted([column[::_SAMPLING] for column in columns]):
        return False
    rises = columns[-1][1:] > columns[-1][:-1]
    for column in columns[-2::-1]:
        rises &= column[1:] == column[:-1]
        rises |= column[1:] > column[:-1]
    return bool(rises.all())


def distinct(columns: Sequence[Ints] | Ints, size: int) -> Ints | slice:
    """The rows that put the tuples in order without repeats. Of equal tuples the last is kept."""
    if size < 2 or (len(columns) and is_sorted(columns)):
        return slice(None)
    codes = Coder(columns, size).codes
    order = np.argsort(codes, kind="stable")
    codes = codes[order]
    return order.compress(np.append(codes[1:] != codes[:-1], True))


def grouped(columns: Sequence[Ints] | Ints, size: int) -> tuple[Ints, Ints]:
    """One row for each distinct tuple, in order, and the place of every row's tuple among those."""
    coder = Coder(columns, size)
    if coder.space > 8 * size:
        return np.unique(coder.codes, return_index=True, return_inverse=True)[1:]
    rows = np.full(coder.space, -1, dtype=np.int64)
    rows[coder.codes] = np.arange(size)
    used = rows >= 0
    return rows[used], (np.cumsum(used) - 1)[coder.codes]


def stacked(columns: Sequence[Column], size: int) -> NDArray[np.int32]:
    keys = np.empty((len(columns), size), dtype=np.int32)
    for row, column in zip(keys, columns):
        row[:] = column
    return keys


def picked(columns: Ints, rows: Ints | slice) -> Ints:
    """These tuples, with each column in one piece. Indexing would interleave the columns, and takes longer."""
    return np.ascontiguousarray(columns[:, rows]) if isinstance(rows, slice) else columns.take(rows, axis=1)


def spanned(starts: Ints, counts: Ints) -> Ints:
    """The numbers of all these ranges, one range after the other."""
    ends = np.cumsum(counts, dtype=np.int64)
    numbers: Ints = np.repeat(starts - ends + counts, counts)
    numbers += np.arange(len(numbers))
    return numbers


class KeyIndex:
    """Finds the records that agree with a query in some of their columns."""

    def __init__(self, columns: Sequence[Ints], size: int, in_order: bool) -> None:
        self.coder = Coder(columns, size)
        self.order = None if in_order else np.argsort(self.coder.codes, kind="stable")
        self.codes = self.coder.codes = self.coder.codes if self.order is None else self.coder.codes[self.order]
        self._starts: Ints | None = None

    def ranges(self, query: Sequence[Column], size: int) -> tuple[Ints, Ints]:
        """Where each query's records start in this index's order, and how many there are."""
        codes = self.coder.encode(query, size)
        if (starts := self._directory(size)) is not None:
            first = starts[codes]
            return first, starts[codes + 1] - first
        first = np.searchsorted(self.codes, codes)
        return first, np.searchsorted(self.codes, codes, side="right") - first

    def find(self, query: Sequence[Column], size: int) -> Ints:
        """The record of each query, or -1. For an index on all the columns."""
        if not len(self.codes):
            return np.full(size, -1)
        if self._directory(size) is not None:
            first, counts = self.ranges(query, size)
            return np.where(counts, first, -1)
        codes = self.coder.encode(query, size)
        first = np.minimum(np.searchsorted(self.codes, codes), len(self.codes) - 1)
        return np.where(self.codes[first] == codes, first, -1)

    def _directory(self, queries: int) -> Ints | None:
        """A table over all the codes beats a search when the records and the queries pay for it."""
        space = self.coder.space
        if self._starts is None and queries > 64 and space <= 8 * min(queries, len(self.codes)) + 4096:
            self._starts = np.zeros(space + 2, dtype=np.int32)
            np.cumsum(np.bincount(self.codes, minlength=space + 1), out=self._starts[1:])
        return self._starts


class _Finder:
    """Finds whole tuples. It codes a label by its rank in its column, so that a nearly full table needs no search."""

    def __init__(self, columns: Ints) -> None:
        size, self.space = columns.shape[1], 1
        self.lows, self.digits = [int(column.min()) - 1 for column in columns], list[Codes]()
        for column, low in zip(columns[::-1], self.lows[::-1]):
            used = np.zeros(int(column.max()) - low + 2, dtype=bool)  # with a stranger at each end
            used[column - low] = True
            self.digits.insert(0, np.where(used, (np.cumsum(used) - 1) * self.space, -_LARGEST_RANKED))
            self.space *= int(used.sum())
        self.is_direct = self.space <= _SPARSEST_DIRECTORY * size
        self.directory: Ints | None = None
        if self.is_direct and self.space > size:
            self.directory = np.full(self.space + 1, -1, dtype=np.int32)
            self.directory[self._encoded(list(columns), size)] = np.arange(size, dtype=np.int32)

    def _encoded(self, query: Sequence[Column], size: int) -> Codes:
        """Negative for a tuple with a label that its column lacks."""
        codes, shared = None, 0
        for column, low, digits in zip(query, self.lows, self.digits):
            if isinstance(column, int):
                shared += int(digits[min(max(column - low, 0), len(digits) - 1)])
            else:
                part = digits.take(np.subtract(column, low, dtype=np.intp), mode="clip")
                codes = part if codes is None else np.add(codes, part, out=codes)
        if codes is None:
            return np.full(size, shared)
        return np.add(codes, shared, out=codes) if shared else codes

    def lacks(self, query: Sequence[Column]) -> bool:
        return any(
            type(label) is int and not (0 < label - low < len(digits) and digits[label - low] >= 0)
            for label, low, digits in zip(query, self.lows, self.digits)
        )

    def find(self, query: Sequence[Column], size: int) -> Ints:
        codes = self._encoded(query, size)
        np.maximum(codes, -1, out=codes)
        return codes if self.directory is None else self.directory[codes]


class Keys:
    """Distinct tuples in order. They never change, so tables can share them and their indexes."""

    def __init__(self, columns: Ints) -> None:
        self.columns = columns
        self.dimension: int = columns.shape[0]
        self.size: int = columns.shape[1]
        self._indexes: dict[tuple[int, ...], KeyIndex] = {}

    def index(self, places: tuple[int, ...]) -> KeyIndex:
        if places not in self._indexes:
            in_order = places == tuple(range(len(places)))
            self._indexes[places] = KeyIndex([self.columns[place] for place in places], self.size, in_order)
        return self._indexes[places]

    def find(self, query: Sequence[Column], size: int) -> Ints:
        if self.dimension == 1 and size > 0 and (ranks := self._ranks) is not None:
            found = ranks.take(np.asarray(query[0]) + (1 - int(self.columns[0, 0])), mode="clip")
            return found if found.ndim else np.full(size, found)
        if self._finder and self._finder.is_direct:
            return self._finder.find(query, size)
        return self.index(tuple(range(self.dimension))).find(query, size)

    def find_any(self, query: Sequence[Column], size: int) -> Ints | None:
        """The same, or None where a glance shows that none of the tuples is here."""
        if not self.size or (self.dimension > 1 and self._finder and self._finder.lacks(query)):
            return None
        return self.find(query, size)

    @cached_property
    def _finder(self) -> _Finder | None:
        """Unless its tables would be long beside the records, or its codes might overflow."""
        if self.dimension < 2 or not self.size:
            return None
        spans = (self.columns.max(axis=1).astype(np.int64) - self.columns.min(axis=1) + 1).tolist()
        fits = max(spans) <= _SPARSEST_RANKS * self.size + _SHORT and math.prod(spans) < _LARGEST_RANKED
        return _Finder(self.columns) if fits else None

    @cached_property
    def _ranks(self) -> Ints | None:
        """By label, from the one before the first to the one after the last."""
        labels = self.columns[0]
        if not self.size or labels[-1] - labels[0] > _SPARSEST_RANKS * self.size + _SHORT:
            return None
        ranks = np.full(int(labels[-1] - labels[0]) + 3, -1)
        ranks[labels - labels[0] + 1] = np.arange(self.size)
        return ranks

    @cached_property
    def labels_by_column(self) -> list[Ints]:
        """The different labels in each."""
        if self.dimension == 1 or not self.size:
            return list(self.columns)
        if finder := self._finder:
            return [(digits >= 0).nonzero()[0] + low for low, digits in zip(finder.lows, finder.digits)]
        return [np.bincount(column - (low := column.min())).nonzero()[0] + low for column in self.columns]

    @cached_property
    def labels(self) -> list[int]:
        labels: list[int] = self.columns[0].tolist()
        return labels

    @cached_property
    def rank_of(self) -> dict[int, int]:
        return {label: rank for rank, label in enumerate(self.labels)}

    def tuples(self) -> list[tuple[int, ...]]:
        return list(zip(*self.columns.tolist())) if self.dimension else [()] * self.size


SCALAR_KEYS = Keys(np.empty((0, 1), dtype=np.int32))
