"""The values of all symbols."""

from collections.abc import Sequence

import numpy as np

from ....lang.base.labels import Labels
from ....lang.base.values import INF, Floats, Ints, without_eps
from ....lang.program.symbols import DIAGONAL, STORED_ATTRIBUTES, UNIVERSE, PerPass, Symbol
from .keys import Column, Keys, distinct, picked
from .table import Table

_BOUNDS = {
    "free": (-INF, INF),
    "negative": (-INF, 0.0),
    "binary": (0.0, 1.0),
    "semicont": (1.0, INF),
    "semiint": (1.0, INF),
    "e": (0.0, 0.0),
    "l": (-INF, 0.0),
    "n": (-INF, INF),
}
# Marks the elements that were part of a solve, which have a record even if all their attributes are defaults.
SOLVED = "solved"


def default_value(symbol: Symbol, attribute: str) -> float:
    if attribute in ("lo", "up"):
        kind = symbol.subtype if symbol.kind == "variable" else symbol.definition.relation if symbol.definition else "e"
        return _BOUNDS.get(kind, (0.0, INF))[attribute == "up"]
    return float(attribute in ("scale", "prior", "stage"))


class Store:
    def __init__(self, labels: Labels) -> None:
        self.labels = labels
        self.texts: dict[Symbol, dict[tuple[int, ...], str]] = {}
        self._tables: dict[tuple[Symbol, str], Table] = {}
        self._all_labels: dict[int, Table] = {}

    def table(self, symbol: Symbol, attribute: str = "") -> Table:
        table = self._tables.get((symbol, attribute))
        if table is not None:
            return table
        if symbol.root is UNIVERSE or symbol is DIAGONAL:
            return self.diagonal(symbol.dimension)
        if symbol.root is not symbol or (not attribute and symbol.kind == "variable"):
            return self.table(symbol.root, attribute or "l" * (symbol.kind == "variable"))
        table = self._tables[symbol, attribute] = Table(symbol.dimension, default_value(symbol, attribute))
        return table

    def existing(self, symbol: Symbol, attribute: str) -> Table | None:
        return self._tables.get((symbol, attribute))

    def refresh(self, only: Symbol | None = None) -> None:
        """While compiling, a later statement can settle a symbol's dimension or type."""
        for symbol, attribute in [(only, name) for name in ("", *STORED_ATTRIBUTES)] if only else list(self._tables):
            if table := self._tables.get((symbol, attribute)):
                table.default = default_value(symbol, attribute)
                if table.dimension != symbol.dimension:
                    del self._tables[symbol, attribute]

    def diagonal(self, dimension: int) -> Table:
        """The set of all labels, each repeated so many times."""
        count = len(self.labels)
        table = self._all_labels.setdefault(dimension, Table(dimension))
        if table.size_bound != count:
            table.clear()
            table.write(Keys(np.tile(np.arange(count, dtype=np.int32), (dimension, 1))), np.ones(count))
        return table

    def assign(self, symbol: Symbol, attribute: str, keys: Ints | Keys, values: Floats) -> None:
        if symbol.kind == "set":
            values = (values != 0).astype(float)
        if attribute == "fx" and not isinstance(keys, Keys):  # sorted once, for three tables to share
            rows = distinct(keys, len(values))
            keys, values = Keys(picked(keys, rows)), values[rows]
        for name in ("lo", "up", "l") if attribute == "fx" else (attribute,):
            self.table(symbol, name).write(keys, values)

    def clear(self, symbol: Symbol) -> None:
        self.texts.pop(symbol, None)
        for table in self.tables_of(symbol):
            table.clear()

    def tables_of(self, symbol: Symbol) -> list[Table]:
        names = (*STORED_ATTRIBUTES, SOLVED) if symbol.kind in ("variable", "equation") else ("",)
        return [table for name in names if (table := self._tables.get((symbol.root, name)))]

    def record_keys(self, symbol: Symbol) -> Keys:
        """The tuples for which the symbol holds anything."""
        keys = list({id(table.keys): table.keys for table in self.tables_of(symbol) if table.keys.size}.values())
        if len(keys) < 2:
            return keys[0] if keys else self.table(symbol, "l" * (symbol.kind == "equation")).keys
        longest = max(keys, key=lambda part: part.size)
        others = (part for part in keys if not np.array_equal(part.columns, longest.columns))
        lacking = [part.columns[:, longest.find(list(part.columns), part.size) < 0] for part in others]
        if not any(part.shape[1] for part in lacking):
            return longest
        columns = np.concatenate([longest.columns, *lacking], axis=1)
        return Keys(picked(columns, distinct(columns, columns.shape[1])))

    def read(self, symbol: Symbol, attribute: str, query: Sequence[Column], size: int) -> Floats:
        """Any attribute, also one such as .range that follows from the others."""
        if not attribute or attribute in STORED_ATTRIBUTES:
            table = self.existing(symbol, attribute) if attribute else self.table(symbol)
            return table.lookup(query, size) if table else np.full(size, default_value(symbol, attribute))
        level, lower, upper = (without_eps(self.read(symbol, name, query, size)) for name in ("l", "lo", "up"))
        if attribute == "range":
            return np.where(upper == lower, 0.0, upper - lower)
        above, below = level - lower, upper - level
        gap = {"slacklo": above, "slackup": below}.get(attribute, np.minimum(above, below))
        return np.maximum(0.0, -gap if attribute == "infeas" else gap)

    def element_name(self, symbol: Symbol, key: Sequence[int], attribute: str = "") -> str:
        name = f"{symbol.name}.{attribute}" if attribute else symbol.name
        labels = (self.labels.names[label] if label >= 0 else "(none)" for label in key)
        if isinstance(symbol, PerPass):
            return f"{name} (in the loop at {', '.join(labels)})"
        return f"{name}({','.join(labels)})" if len(key) else name
