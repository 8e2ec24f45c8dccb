"""Whether the passes of a loop can run side by side, one statement at a time, and give exactly the same result.

They can if no pass sees what another writes. That holds for a symbol if each of the loop's indices stands at one and
the same place in every mention of it, so that each pass has a slice of its own. It also holds if the symbol is never
read and one statement writes single elements of it, since the last pass wins either way. Put statements write in the
order of the passes whichever way they run. A scalar that each pass sets for itself is dealt with in helpers.py.
"""

from collections import defaultdict
from collections.abc import Iterator

from ....lang.program import tree
from ....lang.program.symbols import Symbol
from ....lang.program.tree import Expression, Reference, Statement, Term, walk
from ....lang.program.visiting import every_statement
from ...algebra.expressions.functions import FUNCTIONS
from ...algebra.expressions.support import terms_of
from .helpers import Expanded, with_own_helpers
from .put_items import has_fixed_format


def with_independent_passes(loop: tree.Loop) -> Expanded | None:
    """The loop in a form in which its passes are independent, and so are those of the loops inside it."""
    if not all(map(_can_run_on_arrays, every_statement([loop]))) or not (expanded := with_own_helpers(loop)):
        return None
    loops = (statement for statement in every_statement([expanded.loop]) if isinstance(statement, tree.Loop))
    return expanded if all(map(_keeps_passes_apart, loops)) else None


def _can_run_on_arrays(statement: Statement) -> bool:
    if isinstance(statement, tree.Assignment):
        is_plain = isinstance(statement.target, Reference) and statement.target.symbol.subtype != "singleton"
    elif isinstance(statement, tree.Put):
        is_plain = statement.keyword == "put" and all(map(_is_plain_item, statement.items))
    else:
        is_plain = isinstance(statement, tree.Loop | tree.If)
    return is_plain and not any(map(_depends_on_order, walk(*_read_by(statement))))


def _is_plain_item(item: tree.PutItem) -> bool:
    is_of_system = isinstance(item.value, tree.TextOf) and item.value.symbol is None
    return item.control in ("", "/") and has_fixed_format(item) and not is_of_system


def _depends_on_order(part: Expression) -> bool:
    if isinstance(part, tree.Setting):
        return part.owner is None or part.owner.kind != "model"
    return isinstance(part, tree.Probe) or (isinstance(part, tree.Call) and FUNCTIONS[part.function].signature.volatile)


def _read_by(statement: Statement) -> list[Expression]:
    """Without what the statements inside it read."""
    if isinstance(statement, tree.Assignment):
        domain = statement.domain
        return [*domain.sets, *domain.conditions, statement.value, *statement.target.parts()]
    if isinstance(statement, tree.Loop):
        return [*statement.domain.sets, *statement.domain.conditions, *statement.changing_conditions]
    if isinstance(statement, tree.If):
        return [test for test, _ in statement.branches]
    assert isinstance(statement, tree.Put)
    parts = [part for item in statement.items for part in (item.value, item.condition)]
    return [part for part in parts if isinstance(part, Expression)] + [
        tree.SameLabel(statement.position, term, term)
        for part in parts
        if isinstance(part, tree.TextOf)
        for term in part.terms
    ]


def _keeps_passes_apart(loop: tree.Loop) -> bool:
    body, writes = list(every_statement(loop.body)), defaultdict[Symbol, list[tree.Assignment]](list)
    targets, reads = defaultdict[Symbol, list[Reference]](list), defaultdict[Symbol, list[Reference]](list)
    for statement in body:
        if isinstance(statement, tree.Assignment) and isinstance(statement.target, Reference):
            writes[statement.target.symbol].append(statement)
            targets[statement.target.symbol].append(statement.target)
    parts = walk(*loop.changing_conditions, *(part for statement in body for part in _read_by(statement)))
    for part in (*parts, *(target for each in targets.values() for target in each)):
        if not writes.keys().isdisjoint(_read_whole(part)):
            return False
    for part in parts:
        if isinstance(part, Reference):
            reads[part.symbol].append(part)
    for symbol, (first, *others) in writes.items():
        last_wins = not (reads[symbol] or others or first.domain.indices or first.domain.sets)
        places = list(zip(*(mention.terms for mention in targets[symbol] + reads[symbol])))
        has_own_slice = all(
            any(all(term is index for term in terms) for terms in places) for index in loop.domain.indices
        )
        if not (last_wins or has_own_slice):
            return False
    return True


def _read_whole(part: Expression) -> Iterator[Symbol]:
    """The symbols of which it needs more than one element."""
    if isinstance(part, tree.Cardinality):
        yield part.symbol
    elif isinstance(part, tree.LabelProperty):
        yield part.set
    term: Term
    for term in terms_of(part):
        while isinstance(term, tree.Shift):
            yield term.set
            term = term.base
