"""The value of an expression for every row of a frame. It serves assignments, conditions and equations alike."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from ....lang.base import limits
from ....lang.base.diagnostics import FaultError, Position
from ....lang.base.values import Floats, Ints, Mask, show, without_eps
from ....lang.program.symbols import Symbol
from ....lang.program.tree import (
    Add,
    Aggregate,
    Assignment,
    Call,
    Cardinality,
    Dollar,
    Domain,
    Expression,
    Index,
    LabelProperty,
    Member,
    Number,
    Probe,
    Product,
    Reference,
    SameLabel,
    Setting,
    Shift,
    Statement,
    Term,
    TextNumber,
)
from ..store.keys import Column, distinct, grouped
from ..store.store import Store
from . import special
from .causes import GUARD_HINT, assignments_by_symbol, undefined_arithmetic
from .frame import Frame, in_full, joined
from .functions import FUNCTIONS
from .joins import Joins, check_stored
from .labels import label_property, text_number
from .random import RANDOM, RandomNumbers, standard_draws
from .support import Atom, Formula, Supports
from .terms import Terms, in_index_order

_NEARLY_WHOLE = 1e-6  # a computed lag such as 0.3/0.1 may miss its whole number by rounding
_COMBINED_BY = {"sum": "+", "prod": "*", "smin": "min", "smax": "max", "sand": "and", "sor": "or"}


def _follows_from(condition: Expression, holding: list[Reference | None]) -> bool:
    if isinstance(condition, Call) and condition.function == "and":
        return all(_follows_from(part, holding) for part in condition.arguments)
    return condition in holding


class Environment(Protocol):
    """What evaluation needs from the run around it."""

    def setting(self, owner: Symbol | None, name: str) -> float: ...

    @property
    def zero_result(self) -> float:
        """Assignments store anything smaller as zero."""

    def call(self, function: str, argument: float) -> float:
        """A function with an effect, such as handleCollect."""

    def error(self, fault: FaultError, count: int = 1) -> None:
        """Record an execution error, after which the run goes on."""

    def warn(self, message: str, position: Position, hint: str) -> None: ...


class Evaluator:
    def __init__(self, store: Store, environment: Environment) -> None:
        self.store, self.environment = store, environment
        self.supports = Supports(store)
        self.random, self.library_random = RandomNumbers(), RandomNumbers()  # the stochastic library has its own
        self.math_status = (0, 0)  # mathLastRC and mathLastEC
        self.joins = Joins(self)
        self.subject: Reference | None = None  # what is being computed, for messages
        # For messages that lead back to a cause: the statements, and the labels that the running loops hold.
        self.program: list[Statement] = []
        self.loop_labels: dict[Index, int] = {}
        self.muted = False
        self.reports = self.unsaid = 0  # the messages given, and those held back while muted
        self._warned: set[Expression] = set()
        self._rules: dict[type, Callable[[Any, Frame], Any]] = {
            Number: lambda number, frame: np.float64(number.value),
            Reference: self._reference,
            Add: self._add,
            Product: self._product,
            Call: self._call,
            Dollar: self._dollar,
            Aggregate: self._aggregate,
            LabelProperty: functools.partial(label_property, self),
            TextNumber: functools.partial(text_number, self),
            Probe: self._probe,
            SameLabel: self._same_label,
            Cardinality: self._cardinality,
            Setting: self._setting,
        }

    @functools.cached_property
    def assignments(self) -> dict[Symbol, list[Assignment]]:
        return assignments_by_symbol(self.program)

    @contextlib.contextmanager
    def silenced(self) -> Iterator[None]:
        before, self.muted = self.muted, True
        try:
            yield
        finally:
            self.muted = before

    def values(self, expression: Expression, frame: Frame) -> Floats:
        result = self.operand(expression, frame) if frame.size else np.empty(0)
        return result if result.ndim else np.full(frame.size, result)

    def operand(self, expression: Expression, frame: Frame) -> Any:
        """The values, or one NumPy number if they are all the same."""
        return self._rules[type(expression)](expression, frame)

    def column(self, term: Term, frame: Frame) -> Column:
        """The term's labels, with -1 where it has none."""
        if isinstance(term, Index):
            return frame.columns[term]  # type: ignore[no-any-return]
        if isinstance(term, Shift):
            return self.shifted(self.column(term.base, frame), term, frame)
        if isinstance(term, Member):
            keys = self.store.table(term.set).keys
            return int(keys.columns[term.place, 0]) if keys.size else -1
        return term

    def columns(self, terms: Sequence[Term], frame: Frame) -> list[Column]:
        return [self.column(term, frame) for term in terms]

    def shifted(self, labels: Column, shift: Shift, frame: Frame, backwards: bool = False) -> Ints:
        keys, offsets = self.store.table(shift.set).keys, without_eps(self.values(shift.offset, frame))
        if not keys.size:
            return np.full(frame.size, -1, dtype=np.int32)
        whole, fits = np.floor(offsets + _NEARLY_WHOLE), np.isfinite(offsets)
        if not fits.all():
            self.report(shift.offset, frame, ~fits, "a lag or a lead that is not a number", "", [], [offsets])
        elif (broken := offsets - whole > _NEARLY_WHOLE).any():
            given, taken = (show(float(x[broken.argmax()])) for x in (offsets, whole))
            message = f"this lag or lead of {given} is not a whole number, and is taken as {taken}"
            self._warn_once(shift.offset, message, "use round(), floor() or ceil() to say what you mean")
        places = keys.find([labels], frame.size)
        moved = places + (-whole if backwards else whole)
        moved = moved % keys.size if shift.circular else moved
        valid = fits & (places >= 0) & (moved >= 0) & (moved < keys.size)
        return np.where(valid, keys.columns[0][np.where(valid, moved, 0).astype(int)], np.int32(-1))

    def tuples(self, domain: Domain, frame: Frame, within: Formula | None = None) -> Iterator[Frame]:
        """The frame's rows extended over the domain, in chunks and in no set order, as far as they fit the formula."""
        formula = self.supports.of_domain(domain) + (within or [])
        guaranteed = [part.source for part in formula if isinstance(part, Atom)]
        tests = [condition for condition in domain.conditions if not _follows_from(condition, guaranteed)]
        for chunk in self.joins.extend(frame, domain.indices, formula, len(domain.sets)):
            for condition in tests:
                chunk = chunk.where(self.values(condition, chunk) != 0)
            if chunk.size:
                yield chunk

    def ordered_tuples(self, domain: Domain, frame: Frame, order: Sequence[Term] = ()) -> Frame:
        """All the domain's tuples under a frame of one row, sorted by these terms or else by the indices."""
        chunks, count = [], 0
        for chunk in self.tuples(domain, frame):
            chunks.append(joined([chunk], domain.indices))
            check_stored(count := count + chunk.size)
        empty = Frame(0, {index: np.empty(0, dtype=np.int32) for index in domain.indices})
        whole = joined([empty, *chunks], domain.indices).with_columns(frame.columns)
        columns = [in_full(column, whole.size) for column in self.columns([*order, *domain.indices], whole)]
        rows = distinct(columns, whole.size)
        return whole if isinstance(rows, slice) else whole.take(rows)

    def passes(self, domain: Domain, frame: Frame) -> Iterator[tuple[Ints, list[Ints]]]:
        """A loop's tuples under each of the frame's rows, in order and in pieces: their rows, and their labels."""
        chunks = (
            Terms(chunk.parents, [chunk.columns[index] for index in domain.indices], np.empty(0))
            for chunk in self.tuples(domain, frame)
        )
        for (parents, labels, _), order in in_index_order(chunks, limits.STORED_TUPLES):
            yield parents, [column[order] for column in labels]

    def apply(
        self, name: str, arguments: list[Any], frame: Frame, at: Expression, operands: Sequence[Expression | None] = ()
    ) -> Any:
        """A function or operator, with any error reported at that expression."""
        size = frame.size if any(argument.ndim for argument in arguments) else 1
        result, failed, doubtful = applied = special.apply(name, arguments, size)
        if failed is not None or doubtful is not None:
            result = self._judged(applied, name, arguments, frame, at, operands)
        return result if size == frame.size else result[0]

    def _judged(
        self,
        applied: special.Applied,
        name: str,
        arguments: list[Any],
        frame: Frame,
        at: Expression,
        operands: Sequence[Expression | None],
    ) -> Floats:
        """What is doubtful is an error in GAMS, but programs that rely on its value here must keep running."""
        result, failed, doubtful = applied

        def explained(rows: Mask) -> tuple[str, str]:
            return special.explain(name, [float(np.broadcast_to(x, len(rows))[rows.argmax()]) for x in arguments])

        if doubtful is not None:
            taken = show(float(result[doubtful.argmax()]))
            message = f"{explained(doubtful)[0]} is an error in GAMS, and gives {taken} here"
            self._warn_once(at, message, GUARD_HINT)
        if failed is not None:
            what, rule = explained(failed)
            shown = slice(1, None) if what == "division by zero" else slice(None)
            self.report(at, frame, np.broadcast_to(failed, frame.size), what, rule, operands[shown], arguments[shown])
        return result

    def _warn_once(self, at: Expression, message: str, hint: str) -> None:
        if self.muted:
            self.unsaid += at not in self._warned
        elif at not in self._warned:
            self._warned.add(at)
            self.environment.warn(message, at.position, hint)

    def report(
        self,
        at: Expression,
        frame: Frame,
        failed: Mask,
        what: str,
        rule: str = "",
        operands: Sequence[Expression | None] = (),
        arguments: Sequence[Any] = (),
    ) -> None:
        if not failed.any():
            return
        if self.muted:
            self.unsaid += 1
            return
        with self.silenced():
            pairs = list(zip([*operands, *[None] * len(arguments)], arguments))
            fault = undefined_arithmetic(self, at, frame, failed, what, rule, pairs)
        self.reports += 1
        self.environment.error(fault, int(failed.sum()))

    def name(self, reference: Reference, row: Frame) -> str:
        key = [int(np.ravel(column)[0]) for column in self.columns(reference.terms, row)]
        return self.store.element_name(reference.symbol, key, reference.attribute)

    def _reference(self, reference: Reference, frame: Frame) -> Any:
        if (carried := frame.columns.get(reference)) is not None:
            return carried
        columns = self.columns(reference.terms, frame)
        fixed = all(type(column) is int for column in columns)
        if fixed and not reference.attribute:
            return np.float64(self.store.table(reference.symbol).get(tuple(columns)))  # type: ignore[arg-type]
        values = self.store.read(reference.symbol, reference.attribute, columns, 1 if fixed else frame.size)
        for term, column in zip(reference.terms, columns) if reference.attribute else ():
            if isinstance(term, Shift | Member):  # off the end there is nothing, not even a default bound
                values = np.where(np.less(column, 0), 0.0, values)
        return values[0] if fixed else values

    def _add(self, add: Add, frame: Frame) -> Any:
        total = None
        for sign, term in zip(add.signs, add.terms):
            value = self.operand(term, frame)
            if total is not None or sign == "-":
                value = self.apply(sign, [np.float64(0) if total is None else total, value], frame, term, [None, term])
            total = value
        return total

    def _product(self, product: Product, frame: Frame) -> Any:
        total = self.operand(product.factors[0], frame)
        for operator, factor in zip(product.operators[1:], product.factors[1:]):
            total = self.apply(operator, [total, self.operand(factor, frame)], frame, factor, [None, factor])
        return total

    def _call(self, call: Call, frame: Frame) -> Any:
        if call.function == "ifthen":
            test, result = self.values(call.arguments[0], frame) != 0, np.zeros(frame.size)
            for branch, rows in zip(call.arguments[1:], (test.nonzero()[0], (~test).nonzero()[0])):
                result[rows] = self.values(branch, frame.take(rows))
            return result
        function = FUNCTIONS[call.function]
        if call.function in RANDOM:
            return self._random(call, frame)
        if function.signature.volatile:
            return np.array([self.environment.call(call.function, x) for x in self.values(call.arguments[0], frame)])
        arguments = [self.operand(argument, frame) for argument in call.arguments]
        arguments += map(np.float64, function.completed(arguments)[len(arguments) :])
        return self.apply(call.function, arguments, frame, call, call.arguments)

    def draws(self, calls: list[Call], size: int) -> Floats:
        """For each call a row of standard draws, made element by element."""
        return standard_draws([call.function for call in calls], size, self.random, self.library_random)

    def _random(self, call: Call, frame: Frame) -> Floats:
        arguments = [self.values(argument, frame) for argument in call.arguments]
        draws = frame.columns[call] if call in frame.columns else self.draws([call], frame.size)[0]
        result = RANDOM[call.function].value(draws, *map(without_eps, arguments))
        applied = special.checked_draws(call.function, arguments, result)
        return self._judged(applied, call.function, arguments, frame, call, call.arguments)

    def _probe(self, probe: Probe, frame: Frame) -> Floats:
        from .probes import probe_values

        return probe_values(self, probe, frame)

    def passing(self, conditions: Sequence[Expression], frame: Frame) -> tuple[Frame, Ints | None]:
        """The rows that pass the conditions in turn, and their numbers unless all do."""
        rows = None
        for condition in conditions:
            holds = self.values(condition, frame) != 0
            if not holds.all():
                kept = holds.nonzero()[0]
                frame, rows = frame.take(kept), kept if rows is None else rows[kept]
        return frame, rows

    def _dollar(self, dollar: Dollar, frame: Frame) -> Any:
        passed, rows = self.passing(dollar.conditions, frame)
        if rows is None:
            return self.operand(dollar.value, frame)
        result = np.zeros(frame.size)
        result[rows] = self.values(dollar.value, passed)
        return result

    def _aggregate(self, aggregate: Aggregate, frame: Frame) -> Any:
        """Computed once for each combination of the indices that it depends on."""
        used = [frame.columns[index] for index in self.supports.free_indices(aggregate)]
        varying = [column for column in used if type(column) is not int]
        in_frame = sum(isinstance(key, Index) and type(c) is not int for key, c in frame.columns.items())
        if frame.size == 1 or len(varying) == in_frame:
            return self._reduced(aggregate, frame)
        rows, groups = grouped(varying, frame.size)
        return self._reduced(aggregate, frame.take(rows))[groups]

    def _reduced(self, aggregate: Aggregate, frame: Frame) -> Floats:
        operation, domain = aggregate.operation, aggregate.domain
        # Over plain sets, the tuples that sparsity skips can be counted, and stand in as one zero.
        is_plain = not domain.conditions and sum(len(s.terms) for s in domain.sets) == len(domain.indices)
        skips_zeros = operation in ("sum", "sor") or (is_plain and operation in ("smin", "smax"))
        within = self.supports.of(aggregate.body) if skips_zeros else []
        total, seen = None, np.zeros(frame.size)
        chunks = (
            Terms(chunk.parents, [chunk.columns[index] for index in domain.indices], self.values(aggregate.body, chunk))
            for chunk in self.tuples(domain, frame, within)
        )
        pieces = in_index_order(chunks) if operation in ("sum", "prod") else ((chunk, slice(None)) for chunk in chunks)
        for (parents, _, values), order in pieces:
            part, failed = special.reduce(operation, values[order], parents, frame.size)
            if failed is not None:
                self.report(aggregate, frame, failed, f"an overflow or an acronym in {operation}")
            total = part if total is None else self.apply(_COMBINED_BY[operation], [total, part], frame, aggregate)
            seen += np.bincount(parents, minlength=frame.size) if operation in ("smin", "smax") else 0
        total = np.full(frame.size, special.EMPTY_AGGREGATES[operation]) if total is None else total
        if within and operation in ("smin", "smax"):
            count = math.prod(self.store.table(reference.symbol).keys.size for reference in domain.sets)
            with_zero = self.apply(_COMBINED_BY[operation], [total, np.float64(0)], frame, aggregate)
            return np.where(seen < count, with_zero, total)
        return total

    def _cardinality(self, card: Cardinality, frame: Frame) -> Any:
        return np.float64(self.store.record_keys(card.symbol).size)

    def _setting(self, setting: Setting, frame: Frame) -> Any:
        return np.float64(self.environment.setting(setting.owner, setting.name))

    def _same_label(self, same: SameLabel, frame: Frame) -> Any:
        left, right = self.columns([same.left, same.right], frame)
        return (np.equal(left, right) & np.greater_equal(left, 0)) * 1.0
