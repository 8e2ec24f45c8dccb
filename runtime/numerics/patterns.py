"""The sparse pattern that some terms make, their sums, and a place for what is worked out from patterns alone."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from ...lang.base.values import Floats, Ints

_Made = TypeVar("_Made")
LONG_SUM = 20_000  # terms, from which SciPy's one pass over them repays setting up a matrix
_FEW_TERMS = 5000  # up to which one sort is faster than setting up two sparse matrices


class Pattern(NamedTuple):
    """The entries are in the order of a CSR matrix."""

    indices: Ints
    indptr: Ints
    places: Ints  # the entry of each term


def pattern_of(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Pattern:
    order, columns, starts = _sorted(rows, columns, shape)
    is_new = np.ones(len(order) + 1, dtype=bool)
    np.not_equal(columns[1:], columns[:-1], out=is_new[1:-1])
    is_new[starts] = True
    entries = np.cumsum(is_new, dtype=np.int32)
    entries -= 1
    places = np.empty(len(order), dtype=np.int32)
    places[order] = entries[:-1]
    return Pattern(columns[is_new[:-1]].astype(np.int32, copy=False), entries[starts], places)


def _sorted(rows: Ints, columns: Ints, shape: tuple[int, int]) -> tuple[Ints, Ints, Ints]:
    """The order of the terms by row and column, their columns in that order, and where each row starts."""
    if len(rows) <= _FEW_TERMS:
        order = np.argsort(rows * np.int64(shape[1]) + columns, kind="stable")
        return order, columns[order], np.searchsorted(rows[order], np.arange(shape[0] + 1))
    from scipy import sparse

    # Transposing a matrix with one row for each term is a counting sort.
    each = np.arange(len(rows) + 1, dtype=np.int32)
    parts = columns.astype(np.int32, copy=False), rows.astype(np.int32, copy=False), each
    by_row = sparse.csr_array(parts, shape=(len(rows), shape[0])).tocsc()
    numbers = sparse.csr_array((by_row.indices, by_row.data, by_row.indptr), shape=shape)
    numbers.sort_indices()
    return numbers.data, numbers.indices, numbers.indptr


def summed_products(rows: Ints, coefficients: Floats, sources: Ints, values: Floats, size: int) -> Floats:
    """Each coefficient times the value at its source, added into its row in the order given."""
    if len(rows) <= LONG_SUM:
        return np.bincount(rows, coefficients * values[sources], size).astype(float, copy=False)
    from scipy import sparse

    return np.reshape(sparse.coo_array((coefficients, (rows, sources)), (size, len(values))) @ values, size)


class WhileSame:
    def __init__(self) -> None:
        self._entries: dict[str, tuple[Sequence[Any], Any]] = {}

    def get(self, name: str, sources: Sequence[Any], make: Callable[[], _Made]) -> _Made:
        """It is made anew unless the values that it depends on are as they were. No array may change in place."""
        known, made = self._entries.pop(name, ((), None))
        if not known or not all(map(_is_same, known, sources)):
            del known, made  # free them first
            made = make()
        self._entries[name] = sources, made
        return cast(_Made, made)


def _is_same(old: Any, new: Any) -> bool:
    return old is new or bool(np.array_equal(old, new) if isinstance(new, np.ndarray) else old == new)
