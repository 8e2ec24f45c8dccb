"""Runs a loop whose passes are independent one statement at a time, for a whole frame of passes."""

import itertools
import math
import re
from collections.abc import Callable, Iterator
from time import monotonic

import numpy as np

from ....lang.base.values import Ints
from ....lang.program import tree
from ....lang.program.symbols import PerPass, Symbol
from ....lang.program.tree import Statement
from ....lang.program.visiting import every_statement
from ...algebra.expressions.assignment import ArrayAssignment
from ...algebra.expressions.causes import assignments_by_symbol
from ...algebra.expressions.frame import Frame
from ..state.session import Session
from .helpers import Expanded, Place
from .progress import Progress
from .put_items import Item

Texts = list[str] | None  # what each row has put, if anything
Step = Callable[[Frame], Texts]

# Arrays pay from about this many passes of single elements, and an indexed statement counts as half of that.
WORTH_ARRAYS = 48
_INDEXED_WEIGHT = 24
_MOST_ROWS = 1 << 16  # of one frame, which keeps its columns in the processor's cache
_MOST_CHARACTERS = 1 << 23  # that should wait to be put at one time
_GAP = "\0"  # before each item: it becomes the file's separator, except at the start of a line
_LEADING_GAPS = re.compile(f"\n{_GAP}+")


class SideBySide:
    def __init__(self, expanded: Expanded, session: Session, progress: Progress) -> None:
        loop, self._places = expanded
        self._latest: dict[Symbol, tuple[list[int], float]] = {}  # for each helper: when it was last set, and to what
        for symbol, assignments in assignments_by_symbol([loop]).items() if self._places else ():
            session.evaluator.assignments.setdefault(symbol, []).extend(assignments)  # for the advice after a fault
        self.loop, self.session, self.evaluator, self.progress = loop, session, session.evaluator, progress
        statements = list(every_statement(loop.body))
        items = [item for statement in statements if isinstance(statement, tree.Put) for item in statement.items]
        self.puts, self.files = bool(items), {item.value for item in items if isinstance(item.value, Symbol)}
        self.has_inner_loops = any(isinstance(statement, tree.Loop) for statement in statements)
        self.body, self.weight = self._pass(loop), self._weight(loop.body)

    def suits(self, passes: int) -> bool:
        if passes < 2 or passes * self.weight < WORTH_ARRAYS:
            return False
        files = self.session.put_files
        is_open = files.current is not None and files.current.is_open
        return not self.puts or (is_open and all(files.file(symbol) is files.current for symbol in self.files))

    def run(self, columns: Ints) -> None:
        start, size = 0, 1 if self.puts and self.has_inner_loops else _MOST_ROWS
        while start < columns.shape[1]:
            block = columns[:, start : (start := start + size)]
            labels = zip(self.loop.domain.indices, block if block.shape[1] > 1 else block[:, 0].tolist())
            text = "".join(self.body(Frame(block.shape[1], {**self.session.elements.bound, **dict(labels)})) or ())
            self._settle_helpers()
            if text:
                self._put(text)
            size = max(1, min(size * _MOST_CHARACTERS // max(1, len(text)), size * 8, _MOST_ROWS))

    def _settle_helpers(self) -> None:
        for scalar, (_, value) in self._latest.items():
            self.session.store.table(scalar).set((), value)
        self._latest.clear()

    def _put(self, text: str) -> None:
        file = self.session.put_files.opened()
        if file.separator:
            text = _LEADING_GAPS.sub("\n", text if file.areas[""].column else text.lstrip(_GAP))
        file.write_lines(text.replace(_GAP, file.separator))

    def _weight(self, statements: list[Statement]) -> int:
        """How many passes of single elements one pass of these statements may be worth."""
        weights = [1]
        for statement in statements:
            if isinstance(statement, tree.Loop):
                tables = (self.session.store.table(part.symbol) for part in statement.domain.sets)
                weights.append(math.prod(table.size_bound for table in tables) * self._weight(statement.body))
            elif isinstance(statement, tree.If):
                weights += [self._weight(body) for body in (*(b for _, b in statement.branches), statement.otherwise)]
            elif isinstance(statement, tree.Assignment) and (statement.domain.indices or statement.domain.sets):
                weights.append(_INDEXED_WEIGHT)
        return max(weights)

    def _pass(self, loop: tree.Loop) -> Step:
        body = loop.body
        for condition in reversed(loop.changing_conditions):
            body = [tree.If(loop.position, [(condition, body)], [])]
        block, settings = self._block(body), (self._places.get(statement) for statement in every_statement(loop.body))
        helpers = [self.session.store.table(target.symbol) for target, _ in filter(None, settings)]

        def passes(frame: Frame) -> Texts:
            """No later pass reads what these set in a helper, and all passes together might not fit into memory."""
            texts = block(frame)
            for table in helpers:
                table.clear()
            return texts

        return passes

    def _block(self, statements: list[Statement]) -> Step:
        steps = [(statement.position, self._step(statement)) for statement in statements]

        def block(frame: Frame) -> Texts:
            columns = []
            for position, step in steps:
                self.session.position, self.evaluator.subject = position, None
                if monotonic() >= self.progress.due:
                    self.progress.show()
                columns.append(step(frame))
            return _side_by_side([column for column in columns if column])

        return block

    def _step(self, statement: Statement) -> Step:
        if isinstance(statement, tree.Assignment):
            assert isinstance(statement.target, tree.Reference)
            assign = ArrayAssignment(statement, statement.target, self.session.elements).run
            return self._noted(assign, *self._places[statement]) if statement in self._places else assign
        if isinstance(statement, tree.If):
            return self._if(statement)
        if isinstance(statement, tree.Loop):
            return self._inner_loop(statement)
        assert isinstance(statement, tree.Put)
        return self._put_statement(statement)

    def _noted(self, assign: Step, target: tree.Reference, place: Place) -> Step:
        """The last row of a frame is its latest pass."""
        assert isinstance(target.symbol, PerPass)
        scalar = target.symbol.scalar

        def step(frame: Frame) -> None:
            assign(frame)
            last = frame.row(frame.size - 1)
            when = [int(np.ravel(label)[0]) for label in self.evaluator.columns(place, last)]
            if scalar not in self._latest or when > self._latest[scalar][0]:
                self._latest[scalar] = when, float(self.evaluator.values(target, last)[0])

        return step

    def _if(self, statement: tree.If) -> Step:
        branches = [(test, self._block(body)) for test, body in statement.branches]
        branches += [(tree.Number(statement.position, 1.0), self._block(statement.otherwise))] * bool(
            statement.otherwise
        )

        def choose(frame: Frame) -> Texts:
            left, texts = np.arange(frame.size), None
            for test, body in branches:
                self.session.position, self.evaluator.subject = statement.position, None
                holds = self.evaluator.values(test, frame if len(left) == frame.size else frame.take(left)) != 0
                rows, left = left[holds], left[~holds]
                if len(rows) == frame.size:
                    return body(frame)
                if len(rows) and (written := body(frame.take(rows))):
                    texts = _placed(texts or [""] * frame.size, rows, written)
            return texts

        return choose

    def _inner_loop(self, loop: tree.Loop) -> Step:
        body = self._pass(loop)

        def pieces(frame: Frame) -> Iterator[tuple[Ints, Frame]]:
            for parents, labels in self.evaluator.passes(loop.domain, frame):
                for start in range(0, len(parents), _MOST_ROWS):
                    part = slice(start, start + _MOST_ROWS)
                    added = {index: column[part] for index, column in zip(loop.domain.indices, labels)}
                    yield parents[part], frame.take(parents[part]).with_columns(added)

        def repeated(frame: Frame) -> Texts:
            texts = None
            for parents, passes in pieces(frame):
                if written := body(passes):
                    rows, starts = np.unique(parents, return_index=True)
                    spans = itertools.pairwise([*starts.tolist(), len(parents)])
                    texts = _placed(texts or [""] * frame.size, rows, ["".join(written[a:b]) for a, b in spans])
            return texts

        return repeated

    def _put_statement(self, statement: tree.Put) -> Step:
        items = [Item(item, self.session) for item in statement.items if not isinstance(item.value, Symbol)]

        def texts(item: Item, frame: Frame) -> list[list[str]]:
            file = self.session.put_files.opened()
            if item.item.control:
                return [["\n"] * frame.size]
            passed, rows = self.evaluator.passing([item.item.condition] if item.item.condition else [], frame)
            columns = [[_GAP] * passed.size] * bool(file.separator) + [item.texts(file, passed) if passed.size else []]
            return columns if rows is None else [_placed([""] * frame.size, rows, column) for column in columns]

        return lambda frame: _side_by_side([column for item in items for column in texts(item, frame)])


def _side_by_side(columns: list[list[str]]) -> Texts:
    return list(map("".join, zip(*columns))) if columns[1:] else columns[0] if columns else None


def _placed(texts: list[str], rows: Ints, added: list[str]) -> list[str]:
    for row, text in zip(rows.tolist(), added):
        texts[row] += text
    return texts
