"""Finds the tuples that satisfy a support formula, by joining its tables, sparsest first.

A plain set is a table like any other, so a cross product is just a join with nothing in common. Results come in chunks.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ....lang.base import limits
from ....lang.base.diagnostics import FatalError
from ....lang.base.values import Floats, Ints
from ....lang.program.tree import Index, Shift, Term
from ..store.keys import Column, Keys, distinct, spanned
from .frame import PARENT, Frame, joined
from .support import Atom, Either, Exists, Formula

if TYPE_CHECKING:
    from .evaluator import Evaluator

CHUNK = 1 << 20
_TINY = 256  # so few tuples are enumerated and tested, with no look at the tables' shapes
_FEW_PAIRS = 5000  # so few are compared one with another faster than an index is built
_CHEAP = 20_000  # so few are not worth a search for a better plan


def check_stored(count: float) -> None:
    if count > limits.STORED_TUPLES:
        raise FatalError(
            f"this statement needs more than {limits.STORED_TUPLES:,} tuples in memory, which is the limit",
            hint="restrict it with a $ condition on a set or a parameter",
        )


class Joins:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.needs = evaluator, evaluator.supports.needs

    def extend(self, frame: Frame, indices: list[Index], formula: Formula, ranges: int) -> Iterator[Frame]:
        """The frame's rows, extended by the indices. The first `ranges` parts are the sets that they run over."""
        atoms = [part for part in formula if isinstance(part, Atom)]
        if not all(atom.table.size_bound for atom in atoms):
            return iter(())
        frame, free = frame.with_columns({PARENT: np.arange(frame.size)}), frozenset(indices)
        most = frame.size * math.prod(atom.table.size_bound for atom in atoms[:ranges] if atom.needs & free)
        if most <= _CHEAP:
            return self._by_atoms(frame, free, atoms, ranges if most <= _TINY else len(atoms))
        if (
            most > limits.ENUMERATED_TUPLES
            and (count := self._plan(frame.size, free, formula)[0]) > limits.ENUMERATED_TUPLES
        ):
            raise FatalError(
                f"this statement runs over about {count:.0e} tuples; the limit is {limits.ENUMERATED_TUPLES:.0e}",
                hint="restrict it with a $ condition on a set or a parameter",
            )
        return self._by_formula(frame, free, formula)

    def _plan(self, rows: float, free: frozenset[Index], formula: Formula) -> tuple[float, Either | Exists | None]:
        """The tuples to expect, and the compound part that should produce them, if one beats the plain atoms."""
        atoms: Formula = [part for part in formula if isinstance(part, Atom)]
        count, unbound, pending = rows, free, [part for part in formula if isinstance(part, Atom)]
        while unbound and count:
            best, fan_out = self._best(pending, unbound)
            count, unbound = count * fan_out, unbound - best.needs
        choice = None
        for part in formula if count > _CHEAP and free else ():
            if not isinstance(part, Atom):
                cost = 3 * sum(self._plan(rows, wider, atoms + branch)[0] for wider, branch in _branches(part, free))
                count, choice = (cost, part) if cost < count else (count, choice)
        return count, choice

    def _by_formula(self, frame: Frame, free: frozenset[Index], formula: Formula) -> Iterator[Frame]:
        atoms = [part for part in formula if isinstance(part, Atom)]
        compound = self._plan(frame.size, free, formula)[1] if len(atoms) < len(formula) else None
        if compound is None:
            yield from self._by_atoms(frame, free, atoms, len(atoms))
            return
        source = object()
        keys = [source, *sorted(free, key=[index for atom in atoms for index in _bound_by(atom)].index)]
        numbered, found = frame.with_columns({source: np.arange(frame.size)}), list[Frame]()
        for wider, branch in _branches(compound, free):
            for chunk in self._by_formula(numbered, wider, [*atoms, *branch]):
                found.append(joined([chunk], keys))
                if sum(part.size for part in found[1:]) > 8 * CHUNK + found[0].size:
                    found = [_distinct_rows(found, keys)]
        if found:
            tuples = _distinct_rows(found, keys)
            for start in range(0, tuples.size, CHUNK):
                columns = {key: column[start : start + CHUNK] for key, column in tuples.columns.items()}
                yield frame.take(columns.pop(source)).with_columns(columns)

    def _by_atoms(self, frame: Frame, free: frozenset[Index], atoms: list[Atom], drivers: int) -> Iterator[Frame]:
        """Only the first atoms may drive a join; all of them filter."""
        pending, candidates = [], []
        for at, atom in enumerate(atoms):
            if atom.needs & free:
                pending.append(atom)
                candidates += [atom] if at < drivers else []
            elif frame.size:
                values = atom.table.lookup(self._columns(atom, atom.terms, frame), frame.size)
                frame = _carrying(frame, atom, values).where(values != atom.table.default)
        if not frame.size:
            return
        if not free:
            yield frame
            return
        best = self._best(candidates, free)[0] if candidates[1:] else candidates[0]
        rest = [atom for atom in pending if atom is not best]
        if drivers >= len(atoms) and frame.size * best.table.size_bound > _CHEAP:
            rest = [atom for atom in rest if not _is_implied(atom, best)]
        for chunk in self._join(frame, best, free):
            yield from self._by_atoms(chunk, free - best.needs, rest, len(candidates) - 1)

    def _columns(self, atom: Atom, terms: list[Term], frame: Frame) -> list[Column]:
        """An atom that the program did not write has no faults of its own to report."""
        if atom.source:
            return self.evaluator.columns(terms, frame)
        with self.evaluator.silenced():
            return self.evaluator.columns(terms, frame)

    def _best(self, atoms: list[Atom], free: frozenset[Index]) -> tuple[Atom, float]:
        """The atom that adds the fewest rows per index that it binds, and the rows that it makes of each."""
        choices: list[tuple[float, int, int, Atom, float]] = []
        for atom in atoms:
            bound = len(atom.needs & free)
            if bound and all(self._can_bind(term, free) for term in atom.terms if isinstance(term, Shift)):
                keys, known = atom.table.typical_keys, self._known(atom, free)
                variety = math.prod([len(keys.labels_by_column[at]) for at in known])
                fan_out = keys.size / max(1, min(keys.size, variety))
                choices.append((round(fan_out ** (1 / bound), 6), -bound, len(choices), atom, fan_out))
        return min(choices)[3:]

    def _known(self, atom: Atom, free: frozenset[Index]) -> tuple[int, ...]:
        """The places whose labels need none of the free indices."""
        is_open = [self.needs(term) & free if isinstance(term, Shift) else term in free for term in atom.terms]
        return tuple([at for at, needs in enumerate(is_open) if not needs])

    def _can_bind(self, term: Shift, free: frozenset[Index]) -> bool:
        if not self.needs(term) & free:
            return True
        return isinstance(term.base, Index) and not self.evaluator.supports.free_indices(term.offset) & free

    def _join(self, frame: Frame, atom: Atom, free: frozenset[Index]) -> Iterator[Frame]:
        known = self._known(atom, free)
        query = self._columns(atom, [atom.terms[at] for at in known], frame)
        keys, values = atom.table.matching(known, query, frame.size)
        if frame.size == 1 and not known and keys.size <= CHUNK:
            yield self._bound(frame.take(np.zeros(keys.size, dtype=np.intp)), atom, known, keys, values, slice(None))
            return
        if frame.size * keys.size <= (_FEW_PAIRS if known else CHUNK):
            agrees = np.ones((frame.size, keys.size), dtype=bool)
            for at, labels in zip(known, query):
                agrees &= keys.columns[at] == (labels if isinstance(labels, int) else labels[:, None])
            rows, records = agrees.nonzero()
            yield self._bound(frame.take(rows), atom, known, keys, values, records)
            return
        index = keys.index(known)
        starts, counts = index.ranges(query, frame.size)
        ends, first = np.cumsum(counts, dtype=np.int64), 0
        while first < frame.size:
            before = int(ends[first - 1]) if first else 0
            last = max(first + 1, int(np.searchsorted(ends, before + CHUNK, side="right")))
            part = slice(first, last)
            rows = np.repeat(np.arange(first, last), counts[part])
            found = spanned(starts[part], counts[part])
            found = found if index.order is None else index.order[found]
            yield self._bound(frame.take(rows), atom, known, keys, values, found)
            first = last

    def _bound(
        self, frame: Frame, atom: Atom, known: tuple[int, ...], keys: Keys, values: Floats, records: Ints | slice
    ) -> Frame:
        """The frame with the labels that these records give to the atom's free indices."""
        new, keep = dict[Index, Ints](), None
        for at, term in enumerate(atom.terms):
            if at in known:
                continue
            labels, valid = keys.columns[at][records], None
            if isinstance(term, Shift):
                labels = self.evaluator.shifted(labels, term, frame, backwards=True)
                term, valid = term.base, labels >= 0
            assert isinstance(term, Index)
            if term in new:
                valid = (new[term] == labels) & (labels >= 0)
            new[term] = labels
            keep = keep if valid is None else valid if keep is None else keep & valid
        frame = frame.with_columns(new)
        if atom.source and atom.source.symbol.kind != "set":
            frame = _carrying(frame, atom, values.copy() if isinstance(records, slice) else values[records])
        return frame if keep is None else frame.where(keep)


def _carrying(frame: Frame, atom: Atom, values: object) -> Frame:
    """The values found on the way save the evaluator a second search."""
    return frame.with_columns({atom.source: values}) if atom.source and atom.source.symbol.kind != "set" else frame


def _is_implied(atom: Atom, driver: Atom) -> bool:
    """Whether the atom is a set that holds every label which the driver gives its index, as its domain does."""
    if not (atom.source and atom.source.symbol.kind == "set" and len(atom.terms) == 1):
        return False
    places = [at for at, term in enumerate(driver.terms) if term is atom.terms[0] and isinstance(term, Index)]
    return bool(places) and driver.table.lies_within(places[0], atom.table)


def _branches(part: Either | Exists, free: frozenset[Index]) -> list[tuple[frozenset[Index], Formula]]:
    if isinstance(part, Exists):
        return [(free | frozenset(part.indices), part.formula)]
    return [(free, branch) for branch in part.branches]


def _bound_by(atom: Atom) -> list[object]:
    return [term.base if isinstance(term, Shift) else term for term in atom.terms]


def _distinct_rows(frames: list[Frame], keys: list[object]) -> Frame:
    whole = joined(frames, keys)
    rows = distinct(list(whole.columns.values()), whole.size)
    whole = whole if isinstance(rows, slice) else whole.take(rows)
    check_stored(whole.size)
    return whole
