"""A table of index tuples, on which expressions are evaluated a whole column at a time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ....lang.base.values import Ints

# The key of the column that says which row of the enclosing frame each row extends.
PARENT = object()


class Frame:
    """Columns by index; a plain int is a label that a loop holds fixed. A reference's values may ride along."""

    __slots__ = ("columns", "size")

    def __init__(self, size: int, columns: Mapping[Any, Any]) -> None:
        self.size, self.columns = size, columns

    def take(self, rows: Ints) -> Frame:
        return Frame(len(rows), {key: c if type(c) is int else c[rows] for key, c in self.columns.items()})

    def where(self, mask: Any) -> Frame:
        return self if mask.all() else self.take(mask.nonzero()[0])

    def with_columns(self, added: Mapping[Any, Any]) -> Frame:
        return Frame(self.size, {**self.columns, **added})

    def row(self, at: int) -> Frame:
        return self.take(np.array([at]))

    @property
    def parents(self) -> Ints:
        parents: Ints = self.columns[PARENT]
        return parents


def in_full(column: Any, size: int) -> Any:
    """With an entry for each row, also if it is one label for all."""
    return column if isinstance(column, np.ndarray) and column.shape == (size,) else np.broadcast_to(column, size)


def joined(frames: list[Frame], keys: Iterable[Any]) -> Frame:
    """These columns of the frames, one frame below the other."""
    columns = {key: np.concatenate([in_full(f.columns[key], f.size) for f in frames]) for key in keys}
    return Frame(sum(frame.size for frame in frames), columns)
