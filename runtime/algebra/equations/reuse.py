"""What an earlier generation made is used again as long as nothing that it read has changed."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

from ....lang.program.tree import Expression
from ...numerics.patterns import WhileSame
from ..expressions.sources import Source, sources_of
from ..store.store import Store

_Made = TypeVar("_Made")


class Reuse:
    def __init__(self, store: Store, error_count: Callable[[], int]) -> None:
        self.store, self.error_count = store, error_count
        self._sources: dict[Hashable, list[Source] | None] = {}
        self._made: dict[Hashable, tuple[list[int], Any]] = {}
        self._patterns: dict[Hashable, WhileSame] = {}

    def patterns(self, key: Hashable) -> WhileSame | None:
        """Where a model keeps what holds for any numbers, from its second generation on."""
        kept = self._patterns.get(key)
        self._patterns[key] = kept or WhileSame()
        return kept

    def get(self, key: Hashable, expressions: Callable[[], Iterable[Expression]], make: Callable[[], _Made]) -> _Made:
        """Nothing is kept the first time, since most models are generated once and may be large."""
        if key not in self._made:
            self._made[key] = ([], None)
            return make()
        if key not in self._sources:
            self._sources[key] = sources_of(expressions())
        sources, errors = self._sources[key], self.error_count()
        versions = [self.store.table(*source).version for source in sources or ()]
        if self._made[key][1] is not None and self._made[key][0] == versions:
            return self._made[key][1]  # type: ignore[no-any-return]
        self._made[key] = ([], None)
        made = make()
        if sources is not None and self.error_count() == errors:
            self._made[key] = (versions, made)
        return made
