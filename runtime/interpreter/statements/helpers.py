"""Frees the passes of a loop from the scalars that they share only as a notepad, as `total` in

    loop(r, total = sum(c, x(r,c)); share(r,c) = x(r,c)/total);

If every pass sets the scalar before it reads it, each can have its own. So a copy of the loop gets a symbol with the
loop's indices in its place, which compilers call scalar expansion. The scalar itself ends with the last value set.
"""

import copy
import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

from ....lang.program import tree
from ....lang.program.symbols import UNIVERSE, PerPass, Symbol
from ....lang.program.tree import Index, Reference, Statement, walk
from ....lang.program.visiting import every_statement, formulas_of

# For each loop around a statement: its indices, and the number of the statement inside that leads to it. With labels
# in the place of the indices, such lists compare in the order in which pass after pass would reach them.
Place = list[Index | int]
_Known = dict[Symbol, Reference]  # the scalars that this pass has set for certain, and what stands for them


class Expanded(NamedTuple):
    loop: tree.Loop
    places: dict[Statement, tuple[Reference, Place]]  # each assignment to such a symbol: its target, and its place


class _CarriedError(Exception):
    """A pass may read what an earlier one left."""


def with_own_helpers(loop: tree.Loop) -> Expanded | None:
    """None if some scalar carries a value from one pass to another."""
    parts = walk(*(part for statement in every_statement([loop]) for part in formulas_of(statement)))
    scalars = set(_scalars_set(loop.body)) & {p.symbol for p in parts if isinstance(p, Reference | tree.Cardinality)}
    if not scalars:
        return Expanded(loop, {})
    expansion = _Expansion(scalars)
    try:
        return Expanded(expansion.loop(loop, {}, []), expansion.places)
    except _CarriedError:
        return None


def _scalars_set(statements: list[Statement]) -> Iterator[Symbol]:
    for statement in every_statement(statements):
        target = statement.target if isinstance(statement, tree.Assignment) else None
        if isinstance(target, Reference) and target.symbol.kind == "parameter" and not target.terms:
            yield target.symbol


class _Expansion:
    def __init__(self, scalars: set[Symbol]) -> None:
        self.scalars, self.places, self._count = scalars, dict[Statement, tuple[Reference, Place]](), 0

    def loop(self, loop: tree.Loop, known: _Known, place: Place) -> tree.Loop:
        domain, place, own = self._changed(loop.domain, known), [*place, *loop.domain.indices], _Known()
        indices: list[tree.Term] = [part for part in place if isinstance(part, Index)]
        for scalar in self.scalars.intersection(_scalars_set(loop.body)):
            known.pop(scalar, None)
            own[scalar] = Reference(loop.position, PerPass(scalar, (UNIVERSE,) * len(indices)), "", indices)
        conditions = self._changed(loop.changing_conditions, known)
        return tree.Loop(loop.position, domain, conditions, self._block(loop.body, dict(known), own, place))

    def _block(self, statements: list[Statement], known: _Known, own: _Known, place: Place) -> list[Statement]:
        """It brings `known` up to date. `own` has what the innermost loop puts in the place of each scalar."""
        return [self._statement(statement, known, own, place) for statement in statements]

    def _statement(self, statement: Statement, known: _Known, own: _Known, place: Place) -> Statement:
        self._count += 1
        if isinstance(statement, tree.Loop):
            return self.loop(statement, known, [*place, self._count])
        if isinstance(statement, tree.If):
            return self._if(statement, known, own, place)
        target = statement.target if isinstance(statement, tree.Assignment) else None
        if not (isinstance(statement, tree.Assignment) and isinstance(target, Reference) and target.symbol in own):
            return self._changed(statement, known)  # type: ignore[no-any-return]
        if statement.only_nonzero or statement.domain.sets:
            raise _CarriedError
        value, conditions = self._changed([statement.value, statement.domain.conditions], known)
        setting: Statement = tree.Assignment(statement.position, own[target.symbol], tree.Domain(), value, False)
        self.places[setting] = own[target.symbol], [*place, self._count]
        if not conditions:
            known[target.symbol] = own[target.symbol]
        for condition in reversed(conditions):
            setting = tree.If(statement.position, [(condition, [setting])], [])
        return setting

    def _if(self, statement: tree.If, known: _Known, own: _Known, place: Place) -> Statement:
        tests = [self._changed(test, known) for test, _ in statement.branches]
        bodies = [*(body for _, body in statement.branches), statement.otherwise]
        afterwards = [dict(known) for _ in bodies]
        *bodies, otherwise = (self._block(body, after, own, place) for body, after in zip(bodies, afterwards))
        known.clear()
        known.update(set.intersection(*(set(after.items()) for after in afterwards)))
        return tree.If(statement.position, list(zip(tests, bodies)), otherwise)

    def _changed(self, part: Any, known: _Known) -> Any:
        """A part of the tree, or a list of parts, with the scalars replaced. What holds none is not copied."""
        if isinstance(part, Reference | tree.Cardinality) and part.symbol in self.scalars:
            if isinstance(part, tree.Cardinality) or part.symbol not in known:
                raise _CarriedError
            return dataclasses.replace(known[part.symbol], position=part.position)
        if isinstance(part, list):
            parts = [self._changed(each, known) for each in part]
            return part if all(new is old for new, old in zip(parts, part)) else parts
        original = part
        for field in dataclasses.fields(part) if dataclasses.is_dataclass(part) else ():
            if (new := self._changed(old := getattr(original, field.name), known)) is not old:
                part = copy.copy(original) if part is original else part
                setattr(part, field.name, new)
        return part
