"""Expressions for one element at a time, compiled to closures. Anything unusual is left to the array evaluator."""

import functools
import itertools
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from ....lang.base.values import INF, Ints
from ....lang.program.symbols import DERIVED_ATTRIBUTES
from ....lang.program.tree import (
    Add,
    Aggregate,
    Call,
    Dollar,
    Domain,
    Expression,
    Index,
    LabelProperty,
    Number,
    Probe,
    Product,
    Reference,
    SameLabel,
    Setting,
    Shift,
    Term,
    walk,
)
from ..store.keys import stacked
from . import special
from .dates import CALENDAR_FUNCTIONS
from .evaluator import Evaluator
from .few import Few
from .frame import Frame
from .functions import COMPARISONS, FUNCTIONS
from .joins import check_stored
from .lookahead import Lookahead, OpenLoop

Compute = Callable[[], float]
_LISTED = 100_000  # tuples of a loop that are Python objects at one time
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_FOLDS: dict[str, Callable[[float, float], float]] = {
    "sum": operator.add,
    "prod": operator.mul,
    "smin": min,
    "smax": max,
}
_FIRST_USES = 2  # most statements run no more often, and do not repay a faster way
_Result = TypeVar("_Result")
_TESTS: dict[str, Callable[..., Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
    "and": lambda *xs: all(xs),
    "or": lambda *xs: any(xs),
    "not": operator.not_,
}


def when_repeated(plain: Callable[[], _Result], prepare: Callable[[], Callable[[], _Result]]) -> Callable[[], _Result]:
    """The plain way at first, and then the way that takes preparing."""
    uses, way = 0, plain

    def used() -> _Result:
        nonlocal uses, way
        if (uses := uses + 1) == _FIRST_USES + 1:
            way = prepare()
        return way()

    return used


def is_ordinary(*expressions: Expression) -> bool:
    """Whether evaluating them changes nothing, so that it can be done again."""
    return not any(
        isinstance(part, Probe | Setting) or (isinstance(part, Call) and FUNCTIONS[part.function].signature.volatile)
        for part in walk(*expressions)
    )


class Elements:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.store = evaluator, evaluator.store
        self.bound: dict[Index, int] = {}  # the labels that the open loops hold
        self.frame = Frame(1, self.bound)
        self.loops: list[OpenLoop] = []
        self._domains: dict[Domain, Callable[[], Ints]] = {}
        self._compiled: dict[Expression, Compute] = {}

    def value(self, expression: Expression) -> float:
        if isinstance(expression, Number):
            return expression.value
        compute = self._compiled.get(expression)
        if compute is None:
            compute = self._compiled[expression] = self.compile(expression)
        return compute()

    def tuples(self, domain: Domain) -> Ints:
        """The domain's tuples in this pass of the open loops, in order, with a row for each index."""
        if not domain.conditions and len(domain.sets) == 1 and domain.sets[0].terms == domain.indices:
            return self.store.table(domain.sets[0].symbol).keys.columns
        if domain not in self._domains:
            self._domains[domain] = when_repeated(
                lambda: self._tuples_by_row(domain, self.frame)[0], lambda: self._repeated_tuples(domain)
            )
        return self._domains[domain]()

    def _repeated_tuples(self, domain: Domain) -> Callable[[], Ints]:
        tests, ranges = [*map(self.compile, domain.conditions)], Domain(domain.indices, domain.sets)
        few = Few(self, ranges, self._all_hold(tests))
        is_tested = bool(tests) and is_ordinary(*domain.conditions)

        def computed(frame: Frame) -> list[Ints]:
            if frame is self.frame and is_tested and (found := few.values()):
                return [found[0].compress(np.array(found[1], dtype=bool), axis=1)]
            return self._tuples_by_row(domain, frame)

        parts = [*domain.sets, *domain.conditions]
        return Lookahead(self, parts, domain.indices, computed, lambda columns: 1 + columns.size)

    def _all_hold(self, tests: list[Compute]) -> Compute:
        return tests[0] if len(tests) == 1 else lambda: float(all(test() for test in tests))

    def _tuples_by_row(self, domain: Domain, frame: Frame) -> list[Ints]:
        parents, columns, count = [np.empty(0, dtype=int)], [np.empty((len(domain.indices), 0), dtype=np.int32)], 0
        for rows, labels in self.evaluator.passes(domain, frame):
            check_stored(count := count + len(rows))
            parents.append(rows)
            columns.append(stacked(labels, len(rows)))
        whole, ends = (
            np.concatenate(columns, axis=1),
            np.searchsorted(np.concatenate(parents), np.arange(frame.size + 1)),
        )
        return [whole[:, start:end] for start, end in itertools.pairwise(ends.tolist())]

    def each(self, indices: list[Index], columns: Ints) -> Iterator[None]:
        """Hold these tuples one after the other."""
        bound, loop = self.bound, OpenLoop(indices, columns)
        self.loops.append(loop)
        try:
            for start in range(0, columns.shape[1], _LISTED):
                for loop.at, key in enumerate(columns[:, start : start + _LISTED].T.tolist(), start):
                    bound.update(zip(indices, key))
                    yield
        finally:
            self.loops.remove(loop)
            for index in indices:
                bound.pop(index, None)

    def key(self, terms: Sequence[Term]) -> Callable[[], tuple[int, ...]]:
        bound = self.bound
        if not terms:
            return tuple
        if len(indices := [term for term in terms if isinstance(term, Index)]) == len(terms):
            only = indices[0]
            return functools.partial(operator.itemgetter(*indices), bound) if terms[1:] else lambda: (bound[only],)
        getters = [self._label(term) for term in terms]
        if len(getters) == 1:
            getter = getters[0]
            return lambda: (getter(),)
        return lambda: tuple([getter() for getter in getters])

    def _label(self, term: Term) -> Callable[[], int]:
        bound = self.bound
        if isinstance(term, Index):
            return lambda: bound[term]
        if isinstance(term, int):
            return lambda: term
        if not isinstance(term, Shift):
            return lambda: int(self.evaluator.column(term, self.frame))
        base, offset, table = self._label(term.base), self.compile(term.offset), self.store.table(term.set)

        def shifted() -> int:
            keys, steps = table.keys, offset()
            place = keys.rank_of.get(base())
            if place is None or not steps.is_integer():
                return int(np.ravel(self.evaluator.column(term, self.frame))[0])
            place = (place + int(steps)) % keys.size if term.circular else place + int(steps)
            return keys.labels[place] if 0 <= place < keys.size else -1

        return shifted

    def compile(self, expression: Expression) -> Compute:
        if isinstance(expression, Number):
            number = expression.value
            return lambda: number
        if isinstance(expression, Reference) and expression.attribute not in DERIVED_ATTRIBUTES:
            return self._reference(expression)
        if isinstance(expression, Add):
            return self._chain(0.0, expression.signs, expression.terms)
        if isinstance(expression, Product):
            return self._chain(1.0, expression.operators, expression.factors)
        if isinstance(expression, Dollar):
            value, conditions = self.compile(expression.value), [*map(self.compile, expression.conditions)]
            holds = self._all_hold(conditions)
            return lambda: value() if holds() else 0.0
        if isinstance(expression, Call):
            return self._call(expression)
        if isinstance(expression, LabelProperty) and expression.name == "pos":
            table, label = self.store.table(expression.set), self._label(expression.term)
            return lambda: table.keys.rank_of.get(label(), -1) + 1.0
        if isinstance(expression, LabelProperty) and expression.name in ("val", "len"):
            return self._of_label(expression)
        if isinstance(expression, Probe):
            return self._probe(expression)
        if isinstance(expression, SameLabel):
            left, right = self._label(expression.left), self._label(expression.right)
            return lambda: float(left() == right() >= 0)
        if isinstance(expression, Aggregate) and self.evaluator.supports.volatile_calls(expression):
            return self._in_sequence(expression)
        return self._by_arrays(expression)

    def _by_arrays(self, expression: Expression) -> Compute:
        return when_repeated(
            lambda: float(self.evaluator.values(expression, self.frame)[0]), lambda: self._repeated(expression)
        )

    def _repeated(self, expression: Expression) -> Compute:
        few, operation = None, ""
        if isinstance(expression, Aggregate) and expression.operation in _FOLDS and is_ordinary(expression):
            few, operation = Few(self, expression.domain, self.compile(expression.body)), expression.operation

        def computed(frame: Frame) -> list[float]:
            if few and frame is self.frame and (found := few.values()):
                total = functools.reduce(_FOLDS[operation], found[1], special.EMPTY_AGGREGATES[operation])
                if -INF < total < INF:
                    return [total]
            return self.evaluator.values(expression, frame).tolist()  # type: ignore[no-any-return]

        return Lookahead(self, [expression], (), computed)

    def _reference(self, reference: Reference) -> Compute:
        get, key = self.store.table(reference.symbol, reference.attribute).get, self.key(reference.terms)
        if reference.attribute:
            return lambda: 0.0 if -1 in (found := key()) else get(found)
        return lambda: get(key())

    def _of_label(self, wanted: LabelProperty) -> Compute:
        label, known = self._label(wanted.term), dict[int, float]()

        def value() -> float:
            found = known.get(label())
            if found is None or found != found:  # an error is reported each time
                found = known[label()] = float(self.evaluator.values(wanted, self.frame)[0])
            return found

        return value

    def _by_rule(
        self, name: str, values: Sequence[float], at: Expression, operands: Sequence[Expression | None]
    ) -> float:
        return float(self.evaluator.apply(name, [*map(np.float64, values)], self.frame, at, operands)[0])

    def _chain(self, neutral: float, names: list[str], operands: list[Expression]) -> Compute:
        steps = [(name, _ARITHMETIC[name], self.compile(operand), operand) for name, operand in zip(names, operands)]
        first: Compute = (lambda: neutral) if names[0] == "-" else steps.pop(0)[2]

        def chain() -> float:
            total = first()
            for name, combine, compute, operand in steps:
                value = compute()
                result = combine(total, value) if value or name != "/" else INF
                total = result if -INF < result < INF else self._by_rule(name, (total, value), operand, (None, operand))
            return total

        return chain

    def _call(self, call: Call) -> Compute:
        name, function, computes = call.function, FUNCTIONS[call.function], [*map(self.compile, call.arguments)]
        if name == "ifthen":
            return lambda: computes[1]() if computes[0]() else computes[2]()
        if function.signature.volatile:
            return lambda: self._volatile(call, [compute() for compute in computes])
        if name in CALENDAR_FUNCTIONS:  # even an ordinary result may need a warning
            return lambda: self._by_rule(name, [compute() for compute in computes], call, call.arguments)
        test, defaults = _TESTS.get(name), function.completed(computes)[len(computes) :]

        def apply() -> float:
            values = [compute() for compute in computes] + defaults
            if -INF < sum(values) < INF:
                result = float(test(*values) if test else function.value(*map(np.float64, values)))
                if -INF < result < INF:
                    return result
            return self._by_rule(name, values, call, call.arguments)

        def compare() -> float:
            left, right = computes[0](), computes[1]()
            if left == left and right == right:
                return 1.0 if _TESTS[name](left, right) else 0.0
            return self._by_rule(name, (left, right), call, call.arguments)

        return compare if name in COMPARISONS else apply

    def _probe(self, probe: Probe) -> Compute:
        from .probes import probe_value

        computes = [*map(self.compile, probe.parts())]
        return lambda: probe_value(self.evaluator, probe, [compute() for compute in computes], self.frame)

    def _volatile(self, call: Call, values: list[float]) -> float:
        known = Call(call.position, call.function, [Number(call.position, value) for value in values])
        return float(self.evaluator.values(known, self.frame)[0])

    def _in_sequence(self, aggregate: Aggregate) -> Compute:
        """Random numbers must be drawn in GAMS's order, term by term."""
        domain, body = aggregate.domain, self.compile(aggregate.body)
        conditions, ranges = [*map(self.compile, domain.conditions)], Domain(domain.indices, domain.sets)

        def reduced() -> float:
            passes = self.each(domain.indices, self.tuples(ranges))
            values = np.array([body() for _ in passes if all(condition() for condition in conditions)], dtype=float)
            return float(special.reduce(aggregate.operation, values, np.zeros(len(values), dtype=int), 1)[0][0])

        return reduced
