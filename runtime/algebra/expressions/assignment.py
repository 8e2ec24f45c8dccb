"""Assignments. All values are computed before any is stored, so the right side sees only old ones."""

import functools
from collections.abc import Callable

import numpy as np

from ....lang.base.diagnostics import FaultError, counted
from ....lang.base.values import Floats, Ints
from ....lang.program.tree import (
    Aggregate,
    Assignment,
    Call,
    Dollar,
    Domain,
    Expression,
    Member,
    Number,
    Reference,
    Shift,
    walk,
)
from ..store.keys import stacked
from ..store.store import default_value
from ..store.table import Table
from .elements import Elements, is_ordinary, when_repeated
from .evaluator import Environment
from .few import Few
from .frame import Frame
from .joins import check_stored
from .random import RANDOM

_Written = tuple[Ints, Floats]


def compile_assignment(assignment: Assignment, target: Reference, elements: Elements) -> Callable[[], None]:
    if assignment.domain.indices or assignment.domain.sets or target.symbol.subtype == "singleton":
        by_arrays = functools.partial(ArrayAssignment(assignment, target, elements).run, elements.frame)
        return when_repeated(by_arrays, lambda: _by_elements_if_few(assignment, target, elements, by_arrays))
    evaluator, tables = elements.evaluator, _tables(target, elements)
    key, compute = elements.key(target.terms), elements.compile(assignment.value)
    conditions = [elements.compile(condition) for condition in assignment.domain.conditions]
    environment = evaluator.environment
    is_set, always = target.symbol.kind == "set", not assignment.only_nonzero

    def assign_element() -> None:
        evaluator.subject = target
        labels = key()
        if -1 in labels or (conditions and not all(condition() for condition in conditions)):
            return
        value = compute()
        if abs(value) < environment.zero_result:
            value = float(_without_tiny(np.array([value]), assignment, environment)[0])
        if always or value:
            for table in tables:
                table.set(labels, float(value != 0) if is_set else value)

    return assign_element


def _by_elements_if_few(
    assignment: Assignment, target: Reference, elements: Elements, by_arrays: Callable[[], None]
) -> Callable[[], None]:
    if target.symbol.subtype == "singleton" or not is_ordinary(target, assignment.value, *assignment.domain.conditions):
        return by_arrays
    key, compute, keys = elements.key(target.terms), elements.compile(assignment.value), list[tuple[int, ...]]()

    def value() -> float:
        keys.append(key())
        return 0.0 if -1 in keys[-1] else compute()

    few, tables = Few(elements, assignment.domain, value), _tables(target, elements)

    def assign() -> None:
        keys.clear()
        if elements.evaluator.environment.zero_result or (found := few.values()) is None:
            return by_arrays()
        for labels, number in zip(keys, found[1]):
            for table in tables if -1 not in labels and (number or not assignment.only_nonzero) else ():
                table.set(labels, float(number != 0) if target.symbol.kind == "set" else number)

    return assign


def _tables(target: Reference, elements: Elements) -> list[Table]:
    names = ("lo", "up", "l") if target.attribute == "fx" else (target.attribute,)
    return [elements.store.table(target.symbol, name) for name in names]


class ArrayAssignment:
    def __init__(self, assignment: Assignment, target: Reference, elements: Elements) -> None:
        self.assignment, self.target, self.elements = assignment, target, elements
        self.evaluator, self.store, self.domain = elements.evaluator, elements.store, assignment.domain
        self.may_fall_off = any(isinstance(term, Shift | Member) for term in target.terms)
        self._ranges = Domain(self.domain.indices, self.domain.sets)
        sources = [*self.domain.conditions, assignment.value]
        self.volatile = [call for source in sources for call in self.evaluator.supports.volatile_calls(source)]
        self.certain_draws = _certain_draws(assignment.value) if self.volatile else []
        # A single call draws in the right order from a sorted frame, also behind a condition.
        in_sums = [part for whole in walk(assignment.value) if isinstance(whole, Aggregate) for part in walk(whole)]
        is_alone = len(self.volatile) == 1 and self.volatile[0].function in RANDOM and self.volatile[0] not in in_sums
        self.draws_in_bulk = len(self.certain_draws) == len(self.volatile) or (
            is_alone and self.volatile[0] in walk(assignment.value)
        )

    def run(self, frame: Frame) -> None:
        """Each of the frame's rows is a pass of the loops around the assignment."""
        symbol, self.evaluator.subject = self.target.symbol, self.target
        if not (self.domain.indices or self.domain.sets or symbol.subtype == "singleton"):
            if self.may_fall_off:
                frame = frame.where(
                    (stacked(self.evaluator.columns(self.target.terms, frame), frame.size) >= 0).all(axis=0)
                )
            written = [self._computed(self.evaluator.passing(self.domain.conditions, frame)[0])]
        elif self._empties_all():
            self.store.table(symbol).clear()
            return
        elif not self.volatile:
            written = self._sparse(frame)
        elif self.draws_in_bulk:
            written = [self._computed(self.evaluator.ordered_tuples(self.domain, frame))]
        else:
            written = [self._in_sequence()]
        if symbol.subtype == "singleton":
            self.store.clear(symbol)
        if written:
            keys, values = (np.concatenate(parts, axis=-1) if written[1:] else parts[0] for parts in zip(*written))
            if self.evaluator.environment.zero_result:
                values = _without_tiny(values, self.assignment, self.evaluator.environment)
            if self.assignment.only_nonzero:
                keys, values = keys[:, values != 0], values[values != 0]
            self.store.assign(symbol, self.target.attribute, keys, values)
        if symbol.subtype == "singleton":
            self._keep_first()

    def _empties_all(self) -> bool:
        """As `chosen(i) = no` does, where i runs over the whole domain of a set or a parameter."""
        value, target, domain = self.assignment.value, self.target, self.domain
        if not (isinstance(value, Number) and value.value == 0) or self.assignment.only_nonzero or domain.conditions:
            return False
        ranges = [(reference.symbol, reference.terms) for reference in domain.sets]
        whole = [(part.root, [index]) for part, index in zip(target.symbol.domain, domain.indices)]
        return not target.attribute and target.terms == domain.indices and ranges == whole and self._is_within_domain()

    def _is_within_domain(self) -> bool:
        """Records may lie outside it after $onUni or $onWarning."""
        keys = self.store.table(self.target.symbol).keys
        sets = (self.store.table(part).keys for part in self.target.symbol.domain)
        return all((members.find([column], keys.size) >= 0).all() for members, column in zip(sets, keys.columns))

    def _keep_first(self) -> None:
        table = self.store.table(self.target.symbol)
        if (count := table.keys.size) > 1:
            table.write(table.keys.columns[:, 1:], np.zeros(count - 1))
            if self.evaluator.environment.setting(None, "strictsingleton"):
                message = f"the singleton set {self.target.symbol.name} would get {count} members"
                hint = "narrow the condition, or keep the first with option strictSingleton = 0"
                self.evaluator.environment.error(FaultError(message, self.assignment.position, hint))

    def _sparse(self, frame: Frame) -> list[_Written]:
        """The new records where the right side can be nonzero, after zeros for the old ones that it may miss."""
        evaluator, target, keeps_old = self.evaluator, self.target, self.assignment.only_nonzero
        default = None if target.attribute == "fx" else default_value(target.symbol, target.attribute)
        if default and isinstance(self.assignment.value, Number) and self.assignment.value.value == default:
            # As in x.up(i,j,k) = inf: only the elements that have a record can change.
            recorded = evaluator.tuples(self.domain, frame, [evaluator.supports.atom(target)])
            return [self._computed(chunk) for chunk in recorded]
        zero_is_absent = default == 0
        within = evaluator.supports.of(self.assignment.value) if zero_is_absent or keeps_old else []
        table = self.store.table(target.symbol, target.attribute) if zero_is_absent else None
        written, count = list[_Written](), 0
        for chunk in evaluator.tuples(self.domain, frame, within):
            keys, values = self._computed(chunk)
            if table and chunk.size > 1000 and not (matters := values != 0).all():
                matters |= not within and table.lookup(list(keys), len(values)) != 0
                keys, values = keys.compress(matters, axis=1), values[matters]
            written.append((keys, values))
            check_stored(count := count + len(values))
        if within and table and table.size_bound and not keeps_old and not (written and table.has_keys(written[0][0])):
            with evaluator.silenced():
                old = evaluator.tuples(self.domain, frame, [evaluator.supports.atom(target)])
                written[:0] = [(stacked(evaluator.columns(target.terms, c), c.size), np.zeros(c.size)) for c in old]
        return written

    def _computed(self, frame: Frame) -> _Written:
        keys = stacked(self.evaluator.columns(self.target.terms, frame), frame.size)
        if self.may_fall_off:
            inside = (keys >= 0).all(axis=0)
            frame, keys = frame.where(inside), keys.compress(inside, axis=1)
        if self.certain_draws:
            draws = self.evaluator.draws(self.certain_draws, frame.size)
            frame = frame.with_columns(dict(zip(self.certain_draws, draws)))
        return keys, self.evaluator.values(self.assignment.value, frame)

    def _in_sequence(self) -> _Written:
        elements, keys, values = self.elements, [], []
        key = elements.key(self.target.terms)
        for _ in elements.each(self.domain.indices, elements.tuples(self._ranges)):
            if -1 not in key() and all(map(elements.value, self.domain.conditions)):
                keys.append(key())
                values.append(elements.value(self.assignment.value))
        return np.array(keys, dtype=np.int32).reshape(len(keys), len(self.target.terms)).T, np.array(
            values, dtype=float
        )


def _without_tiny(values: Floats, assignment: Assignment, environment: Environment) -> Floats:
    tiny = (abs(values) < environment.zero_result) & (values != 0)
    if tiny.any() and environment.setting(None, "zeroresrep"):
        message = f"option zeroRes turns {counted(int(tiny.sum()), 'result')} of this assignment into zero"
        environment.warn(message, assignment.position, "")
    return np.where(tiny, 0.0, values)


def _certain_draws(expression: Expression) -> list[Call]:
    """The random calls that every element makes exactly once, in the order in which it makes them."""
    if isinstance(expression, Dollar | Aggregate | Reference) or (
        isinstance(expression, Call) and expression.function == "ifthen"
    ):
        return []
    inner = [call for part in expression.parts() for call in _certain_draws(part)]
    return [*inner, expression] if isinstance(expression, Call) and expression.function in RANDOM else inner
