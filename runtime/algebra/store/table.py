"""One sparse array of values: sorted records, with a dictionary in front for work on single elements.

Writing a slice must cost the slice. So a record that exists is changed where it stands, also to the default, and new
records form a further sorted run. Runs are merged when they come close in size, as in a log-structured merge tree
(O'Neil and others, 1996), and all at once when a caller asks for the whole table.
"""

import functools
from collections.abc import Sequence

import numpy as np

from ....lang.base.values import Floats, Ints, without_eps
from .keys import Column, Keys, distinct, picked, spanned, stacked

# Up to this many elements, the dictionary is cheaper than sorting waiting changes into the records.
_FEW = 128
_HANDFUL = 16  # and up to this many it is cheaper than a search, if it is complete or quick to complete
_LONG = 2048  # a shorter table is merged whole in the time that it takes to set up a search
_SEARCH_COST = 50  # in entries of the dictionary
_RUN_RATIO = 4  # each run is at least this many times as long as the next
_NO_VALUES = np.empty(0)


@functools.cache
def _no_keys(dimension: int) -> Keys:
    return Keys(np.empty((dimension, 0), dtype=np.int32))


class _Run:
    __slots__ = ("has_defaults", "is_shared", "keys", "values")

    def __init__(self, keys: Keys, values: Floats) -> None:
        self.keys, self.values = keys, values
        self.is_shared, self.has_defaults = True, False  # shared values are copied before they are changed


class Table:
    __slots__ = (
        "_changes", "_known", "_knows_all", "_missing", "_runs", "_searches", "_size",
        "default", "dimension", "may_hold_missing", "version",
    )  # fmt: skip

    def __init__(self, dimension: int, default: float = 0.0) -> None:
        self.dimension, self.default = dimension, default
        self.version = 0
        self.clear()

    def clear(self) -> None:
        self._changes: dict[tuple[int, ...], float] = {}
        self._runs = [_Run(_no_keys(self.dimension), _NO_VALUES)]  # no tuple is in two of them
        self.may_hold_missing = False
        self._missing: tuple[int, Table] | None = None
        self._changed()

    def _changed(self) -> None:
        self._size = sum(run.keys.size for run in self._runs)
        self._known: dict[tuple[int, ...], float] = {}
        self._knows_all, self._searches = not self._size, 0
        self.version += 1

    @property
    def size_bound(self) -> int:
        return self._size + len(self._changes)

    @property
    def keys(self) -> Keys:
        return self._settled().keys

    @property
    def values(self) -> Floats:
        run = self._settled()
        run.is_shared = True
        return run.values

    @property
    def typical_keys(self) -> Keys:
        """Enough of the keys to plan a join by."""
        return self.keys if self._size <= _LONG or len(self._changes) > self._size else self._runs[0].keys

    @property
    def missing(self) -> "Table":
        """The set of the records that are NA, UNDF or an acronym."""
        if self._missing is None or self._missing[0] != self.version:
            self._flush()
            table = Table(self.dimension)
            for run in self._runs:
                chosen = np.isnan(without_eps(run.values))
                table.write(Keys(run.keys.columns[:, chosen]), np.ones(chosen.sum()))
            self._missing, self.may_hold_missing = (self.version, table), bool(table.size_bound)
        return self._missing[1]

    def has_keys(self, columns: Ints) -> bool:
        """Whether a glance shows that it has records at these tuples, in their order, and at no others."""
        return self.size_bound == self._runs[0].keys.size and np.array_equal(self._runs[0].keys.columns, columns)

    def lies_within(self, place: int, members: "Table") -> bool:
        """Whether every label in this place of its records is in that set."""
        self._flush()
        labels = np.concatenate([run.keys.labels_by_column[place] for run in self._runs])
        return bool((members.lookup([labels], len(labels)) != members.default).all())

    def get(self, key: tuple[int, ...]) -> float:
        value = self._known.get(key)
        if value is not None:
            return value
        if self._knows_all:
            return self.default
        self._searches += len(self._runs)
        if self._searches * _SEARCH_COST > self._size:  # by now the searches have cost as much as a full dictionary
            for run in self._runs:
                self._known.update(zip(run.keys.tuples(), run.values.tolist()))
            self._known.update(self._changes)
            self._knows_all = True
            return self._known.get(key, self.default)
        value = self._known[key] = float(self._searched(key, 1)[0])
        return value

    def set(self, key: tuple[int, ...], value: float) -> None:
        if self._known.get(key, self.default if self._knows_all else None) == value:
            return
        self._known[key] = self._changes[key] = value
        if value - value:  # it is not finite
            self._note_specials(np.array([value]))
        self.version += 1

    def lookup(self, query: Sequence[Column], size: int) -> Floats:
        is_quick = self._knows_all or self._size <= _FEW
        if size <= (_HANDFUL if is_quick else 0) or (self._changes and size <= (_FEW if is_quick else 1)):
            return np.array([self.get(key) for key in Keys(stacked(query, size)).tuples()], dtype=float)
        self._flush()
        if size * _RUN_RATIO > self._size:
            self._settled()
        return self._searched(query, size)

    def _searched(self, query: Sequence[Column], size: int) -> Floats:
        values = None
        for run in self._runs if self._size else ():
            if run.keys.size and (records := run.keys.find_any(query, size)) is not None:
                values = np.where(records >= 0, run.values[records], self.default if values is None else values)
        return np.full(size, self.default) if values is None else values

    def matching(self, places: tuple[int, ...], query: Sequence[Column], size: int) -> tuple[Keys, Floats]:
        """Sorted records, among which are all that agree with a row of the query in these places."""
        self._flush()
        if not places or self._size <= _LONG or size * _RUN_RATIO > self._size or self._is_settled:
            run = self._settled()
            return run.keys, run.values
        columns = stacked(query, 1 if all(type(column) is int for column in query) else size)
        columns, parts = columns[:, distinct(columns, columns.shape[1])], []
        for run in self._runs:
            index = run.keys.index(places)
            records = spanned(*index.ranges(list(columns), columns.shape[1]))
            records = records if index.order is None else index.order[records]
            parts.append(_Run(Keys(picked(run.keys.columns, records)), run.values[records]))
        run = self._merged(parts, in_order=False)
        return run.keys, run.values

    def write(self, keys: Ints | Keys, values: Floats) -> None:
        """Give these tuples these values; of repeated tuples the last counts. Sharing `Keys` saves their sorting."""
        given = keys if isinstance(keys, Keys) else Keys(keys)
        if not self.dimension or (given.size <= _HANDFUL and (self._size > _LONG or self._changes)):
            for key, value in zip(given.tuples(), values.tolist()):
                self.set(key, value)
        elif given.size and (self.size_bound or (values != self.default).any()):  # a CNS's marginals are all zero
            if not np.isfinite(values).all():
                self._note_specials(values)
            self._flush()
            self._absorb(_Run(given, values), in_order=given is keys)
            self._changed()

    def _note_specials(self, values: Floats) -> None:
        self.may_hold_missing |= bool(np.isnan(without_eps(values)).any())

    @property
    def _is_settled(self) -> bool:
        return len(self._runs) == 1 and not self._runs[0].has_defaults

    def _settled(self) -> _Run:
        self._flush()
        if not self._is_settled:
            self._runs = [self._merged(self._runs, in_order=len(self._runs) == 1)]
            self._size = self._runs[0].keys.size
        return self._runs[0]

    def _flush(self) -> None:
        if self._changes:
            changes, self._changes = self._changes, {}
            keys = np.array(list(changes), dtype=np.int32).reshape(len(changes), self.dimension)
            values = np.array(list(changes.values()), dtype=float)
            self._absorb(_Run(Keys(np.ascontiguousarray(keys.T)), values), in_order=False)
            self._size = sum(run.keys.size for run in self._runs)

    def _absorb(self, new: _Run, in_order: bool) -> None:
        runs, old = self._runs, self._runs[0].keys
        if (
            len(runs) == 1
            and old.size == new.keys.size
            and (old is new.keys or np.array_equal(old.columns, new.keys.columns))
        ):
            self._runs = [self._merged([_Run(old, new.values)], in_order=True)]
        elif self._size <= _LONG or new.keys.size * _RUN_RATIO > self._size:
            self._runs = [self._merged([*runs, new] if self._size else [new], in_order and not self._size)]
        else:
            rows = slice(None) if in_order else distinct(new.keys.columns, new.keys.size)
            columns, values = picked(new.keys.columns, rows), new.values[rows]
            is_new = values != self.default
            for run in runs:
                is_new &= self._change_in_place(run, columns, values)
            if is_new.any():
                runs.append(_Run(Keys(columns.compress(is_new, axis=1)), values[is_new]))
            while len(runs) > 1 and runs[-1].keys.size * _RUN_RATIO > runs[-2].keys.size:
                runs[-2:] = [self._merged(runs[-2:], in_order=False)]

    def _change_in_place(self, run: _Run, columns: Ints, values: Floats) -> np.ndarray | bool:
        """Returns which of the tuples the run lacks."""
        records = run.keys.find_any(list(columns), len(values))
        if records is None or not (found := records >= 0).any():
            return True
        if run.is_shared:
            run.values, run.is_shared = run.values.copy(), False
        run.values[records[found]] = values = values[found]
        run.has_defaults |= bool((values == self.default).any())
        return ~found

    def _merged(self, runs: list[_Run], in_order: bool) -> _Run:
        """One run without defaults, in which later records have replaced earlier ones."""
        keys, values = runs[0].keys, runs[0].values
        if not in_order:
            columns = np.concatenate([run.keys.columns for run in runs], axis=1) if runs[1:] else keys.columns
            rows = distinct(columns, columns.shape[1])
            values = np.concatenate([run.values for run in runs])[rows]
            is_unchanged = bool(runs[1:]) and len(values) == keys.size and runs[0] is self._runs[0]
            keys = keys if is_unchanged else Keys(picked(columns, rows))
        if not (stored := values != self.default).all():
            keys, values = Keys(keys.columns.compress(stored, axis=1)), values[stored]
        return _Run(keys, values)
