"""Where an expression can be nonzero, as a formula over the records of its operands.

A formula is a list of parts that must all hold; the empty list says nothing. It may admit too much, never too little.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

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
    Product,
    Reference,
    SameLabel,
    Shift,
    Term,
    TextNumber,
    walk,
)
from ..store.store import Store
from ..store.table import Table
from . import special
from .functions import FUNCTIONS


class Atom(NamedTuple):
    """The table has a record at these terms."""

    table: Table
    terms: list[Term]
    needs: frozenset[Index]
    source: Reference | None


class Either(NamedTuple):
    branches: list[Formula]


class Exists(NamedTuple):
    indices: list[Index]
    formula: Formula


Formula = list[Atom | Either | Exists]
_NEVER: Formula = [Either([])]
_WORTH_A_JOIN = 50  # labels
_HARMLESS = ("=", "mod", "floor", "ceil", "round", "trunc", "min", "max", "abs")


class Supports:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._needs: dict[object, frozenset[Index]] = {}
        self._offsets: dict[Expression, Expression] = {}
        self._tables: dict[Expression, list[Table]] = {}
        self.spreads_missing = True  # not in an equation, where a zero removes its term
        self._volatile: dict[Expression, list[Call]] = {}

    def needs(self, term: Term) -> frozenset[Index]:
        """The indices that must have labels before the term has one."""
        if isinstance(term, Index):
            return frozenset((term,))
        if not isinstance(term, Shift):
            return frozenset()
        return self.needs(term.base) | self.free_indices(term.offset)

    def free_indices(self, expression: Expression) -> frozenset[Index]:
        if expression not in self._needs:
            used, bound = set[Index](), set[Index]()
            for part in walk(expression):
                bound.update(part.domain.indices if isinstance(part, Aggregate) else ())
                used.update(*map(self.needs, terms_of(part)))
            self._needs[expression] = frozenset(used - bound)
        return self._needs[expression]

    def volatile_calls(self, expression: Expression) -> list[Call]:
        if expression not in self._volatile:
            calls = (part for part in walk(expression) if isinstance(part, Call))
            self._volatile[expression] = [call for call in calls if FUNCTIONS[call.function].signature.volatile]
        return self._volatile[expression]

    def atom(self, reference: Reference) -> Atom:
        table = self.store.table(reference.symbol, reference.attribute)
        needs = frozenset([term for term in reference.terms if isinstance(term, Index)])
        return Atom(table, reference.terms, self.free_indices(reference) if reference.parts() else needs, reference)

    def of(self, expression: Expression) -> Formula:
        """Skipping tuples would skip random draws too, so an expression that draws has no support."""
        return [] if self.volatile_calls(expression) else self._of(expression)

    def of_domain(self, domain: Domain) -> Formula:
        formula: Formula = [self.atom(reference) for reference in domain.sets]
        for condition in domain.conditions:
            if self.volatile_calls(condition):
                break
            formula += self._of(condition)
        return formula

    def _of(self, expression: Expression) -> Formula:
        if isinstance(expression, Reference):
            if expression.endogenous or expression.attribute in DERIVED_ATTRIBUTES:
                return []
            atom = self.atom(expression)
            return [atom] if atom.table.default == 0 else []
        if isinstance(expression, Number):
            return _NEVER if expression.value == 0 else []
        if isinstance(expression, Dollar):
            return self._all([expression.value, *expression.conditions])
        if isinstance(expression, Product):
            factors = [factor for factor, operator in zip(expression.factors, expression.operators) if operator == "*"]
            return self._or_missing(self._all(factors), expression)
        if isinstance(expression, Add):
            return self._any(expression.terms)
        if isinstance(expression, Call):
            return self._of_call(expression)
        if isinstance(expression, SameLabel):
            return [Atom(self.store.diagonal(2), terms_of(expression), self.free_indices(expression), None)]
        if isinstance(expression, Aggregate) and expression.operation in ("sum", "sor"):
            return [Exists(expression.domain.indices, self.of_domain(expression.domain) + self._of(expression.body))]
        return []

    def _or_missing(self, formula: Formula, expression: Expression) -> Formula:
        """NA and UNDF survive a partner that is zero."""
        if not formula or expression.endogenous or not self.spreads_missing:
            return formula
        if expression not in self._tables:
            read = (part for part in walk(expression) if isinstance(part, Reference) and part.symbol.kind != "set")
            stored = (part for part in read if part.attribute not in DERIVED_ATTRIBUTES)
            self._tables[expression] = [self.atom(part).table for part in stored]
        tables = self._tables[expression]
        branches = self._missing(expression) if any(table.may_hold_missing for table in tables) else []
        return formula if not branches else [Either([formula, *branches])] if all(branches) else []

    def _missing(self, expression: Expression) -> list[Formula]:
        """The ways in which it can be NA or UNDF because its data is."""
        if isinstance(expression, Reference):
            if expression.attribute in DERIVED_ATTRIBUTES or not (atom := self.atom(expression)).table.may_hold_missing:
                return []
            return [[atom._replace(table=atom.table.missing, source=None)]] if atom.table.missing.size_bound else []
        if isinstance(expression, Dollar):
            return [self._all(expression.conditions) + branch for branch in self._missing(expression.value)]
        if isinstance(expression, Aggregate):
            indices, branches = expression.domain.indices, self._missing(expression.body)
            return [[Exists(indices, self.of_domain(expression.domain) + branch)] for branch in branches]
        if isinstance(expression, Call) and expression.function in ("=", "<>", "mapval"):
            return []
        return [branch for part in expression.parts() for branch in self._missing(part)]

    def _all(self, expressions: list[Expression]) -> Formula:
        return [part for expression in expressions for part in self._of(expression)]

    def _any(self, expressions: list[Expression]) -> Formula:
        branches = []
        for expression in expressions:
            formula = self._of(expression)
            if not formula:
                return []
            branches += [formula] if formula is not _NEVER else []
        return branches[0] if len(branches) == 1 else [Either(branches)]

    def _of_call(self, call: Call) -> Formula:
        """Such as `p gt eps` or abs(p): sparse if it is zero wherever its indexed arguments all are."""
        if call.function == "and":
            return self._or_missing(self._all(call.arguments), call)
        if call.function == "=" and (by_position := self._by_position(call)):
            return by_position
        if call.function == "ifthen":
            test, first, second = call.arguments
            return self._any([Dollar(call.position, first, [test]), second])
        constants = [self._constant(argument) for argument in call.arguments]
        formula = self._any([argument for argument, constant in zip(call.arguments, constants) if constant is None])
        if not formula or None not in constants:
            return []
        at_zero = FUNCTIONS[call.function].completed([0.0 if constant is None else constant for constant in constants])
        return formula if special.apply(call.function, [*map(np.float64, at_zero)], 1)[0][0] == 0 else []

    def _by_position(self, equality: Call) -> Formula:
        """In ord(j) = ord(i) + 1, each index names the other's label, so neither needs a search."""
        signed = [
            (term, (sign == "+") == (side is equality.arguments[0]))
            for side in equality.arguments
            for sign, term in (zip(side.signs, side.terms) if isinstance(side, Add) else [("+", side)])
        ]
        formula: Formula = []
        for term, is_left in signed:
            if not (isinstance(term, LabelProperty) and term.name == "pos" and isinstance(term.term, Index)):
                continue
            keys = self.store.table(term.set).keys
            if keys.size < _WORTH_A_JOIN or not all(map(_cannot_fail, walk(equality))):
                continue
            if term not in self._offsets:
                others = [(other, "-" if left == is_left else "+") for other, left in signed if other is not term]
                terms, signs = zip(*others, (Number(term.position, 1.0), "-"))
                self._offsets[term] = Add(term.position, list(terms), list(signs))
            label = Shift(int(keys.columns[0, 0]), term.set, self._offsets[term], circular=False)
            if term.term not in self.needs(label):
                formula.append(Atom(self.store.diagonal(2), [term.term, label], self.free_indices(equality), None))
        return formula

    def _constant(self, expression: Expression) -> float | None:
        if isinstance(expression, Number):
            return expression.value
        if isinstance(expression, Reference) and expression.symbol.kind == "parameter" and not expression.terms:
            return self.store.table(expression.symbol).get(())
        return None


def _cannot_fail(part: Expression) -> bool:
    if isinstance(part, Product):
        return all(operator == "*" or isinstance(x, Number) for operator, x in zip(part.operators, part.factors))
    return not isinstance(part, Aggregate) and (not isinstance(part, Call) or part.function in _HARMLESS)


def terms_of(expression: Expression) -> list[Term]:
    if isinstance(expression, Reference | TextNumber):
        return expression.terms
    if isinstance(expression, SameLabel):
        return [expression.left, expression.right]
    return [expression.term] if isinstance(expression, LabelProperty) else []
