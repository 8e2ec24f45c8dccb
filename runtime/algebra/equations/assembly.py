"""From forms to a tape: unused results go, and applications of one function at one depth become one step."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ....lang.base.values import Floats, Ints
from ....lang.program.tree import Expression
from ...numerics.derivatives.function import Function
from ...numerics.derivatives.tape import Affine, Step, Tape, Terms
from ...numerics.patterns import pattern_of
from ..expressions.functions import FUNCTIONS
from .forms import Form, added, one_below_another
from .grounder import VANISHING, Application

_LONG = 1000  # numbers, from which it pays to look whether they are all the same


class _Batch(NamedTuple):
    function: str
    arguments: list[Form]
    results: Ints  # the numbers that the grounder gave them
    origins: Ints
    rows: Ints


def assemble(
    root: Form,
    applications: list[Application],
    column_of_slot: Ints,
    columns: int,
    functions: dict[str, Function] = FUNCTIONS,
) -> tuple[Tape, Ints]:
    """The tape, and the columns that still occur in it. It empties the list of applications, to free their memory."""
    count = sum(application.arguments[0].size for application in applications)
    batches, expressions = _batches(applications)
    _keep_used(batches, root, count)
    used = np.zeros(columns, dtype=bool)
    used[column_of_slot[root.slots[root.slots >= 0]]] = True
    for batch in batches:
        for argument in batch.arguments:
            used[column_of_slot[argument.slots[argument.slots >= 0]]] = True
    renumbered = np.cumsum(used, dtype=np.int32) - 1
    of_variable, of_result, start = renumbered[column_of_slot], np.empty(count, dtype=np.int32), int(used.sum())

    def affine(form: Form) -> Affine:
        direct, nested = form.only(form.slots >= 0), form.only(form.slots < 0)
        terms = _terms(direct, of_variable.take(direct.slots)), _terms(nested, of_result.take(~nested.slots))
        return Affine(flushed(form.constant), *terms)

    steps = []
    while batches:
        batch = batches.pop(0)
        place = slice(start, start := start + len(batch.results))
        of_result[batch.results] = np.arange(place.start, place.stop)
        arguments = [affine(argument) for argument in batch.arguments]
        steps.append(Step(batch.function, functions[batch.function], arguments, place, batch.rows, batch.origins))
    return Tape(int(used.sum()), steps, affine(root), expressions), used.nonzero()[0]


def _batches(applications: list[Application]) -> tuple[list[_Batch], list[Expression]]:
    groups: dict[tuple[object, ...], list[tuple[Application, Ints, Ints]]] = defaultdict(list)
    expressions, first = list[Expression](), 0
    for application in applications:
        size, origins = application.arguments[0].size, application.origins
        numbers = np.full(size, len(expressions), dtype=np.int32)
        numbers += np.arange(size, dtype=np.int32) if isinstance(origins, list) else 0
        expressions += origins if isinstance(origins, list) else [origins]
        varying = tuple(bool(len(argument.rows)) for argument in application.arguments)
        results = np.arange(first, first := first + size, dtype=np.int32)
        groups[application.depth, application.function, varying].append((application, results, numbers))
    applications.clear()
    batches = []
    for key in sorted(groups):
        members, result_parts, origin_parts = zip(*groups.pop(key))
        arguments = [one_below_another(column) for column in zip(*(member.arguments for member in members))]
        results = np.concatenate(result_parts)
        batches.append(_Batch(members[0].function, arguments, results, np.concatenate(origin_parts), results))
    return batches, expressions


def _keep_used(batches: list[_Batch], root: Form, count: int) -> None:
    """Give each result its row, from the top down. One that a zero factor cut off gets none, and is dropped."""
    row_of = np.full(count, -1, dtype=np.int32)
    row_of[~root.slots[root.slots < 0]] = root.rows[root.slots < 0]
    for at in reversed(range(len(batches))):
        batch = batches[at]
        rows = row_of[batch.results]
        live = rows >= 0
        arguments, rows = [argument.where(live) for argument in batch.arguments], rows[live]
        for argument in arguments:
            nested = argument.slots < 0
            row_of[~argument.slots[nested]] = rows[argument.rows[nested]]
        batches[at : at + 1] = (
            [_Batch(batch.function, arguments, batch.results[live], batch.origins[live], rows)] if len(rows) else []
        )


class Merging:
    """Gives forms of this one's pattern one linear term per row and column. Terms that cancel are left out."""

    def __init__(self, root: Form, column_of_slot: Ints, columns: int) -> None:
        self._is_linear = root.slots >= 0
        linear = root.only(self._is_linear)
        indices, starts, self._places = pattern_of(linear.rows, column_of_slot.take(linear.slots), (root.size, columns))
        self._slots = np.empty(len(indices), dtype=np.int32)
        self._slots[self._places] = linear.slots  # any slot of a column will do
        self._rows = np.repeat(np.arange(root.size, dtype=np.int32), np.diff(starts))

    def of(self, root: Form) -> Form:
        coefficients = np.zeros(len(self._slots))
        np.add.at(coefficients, self._places, root.coefficients[self._is_linear])
        linear = Form(np.zeros(root.size), self._rows, self._slots, coefficients)
        return added([linear.only(coefficients != 0), root.only(~self._is_linear)])


def merged(root: Form, column_of_slot: Ints, columns: int) -> Form:
    return Merging(root, column_of_slot, columns).of(root)


def _terms(form: Form, sources: Ints) -> Terms:
    one_each = len(form.rows) == form.size and bool((form.rows[1:] > form.rows[:-1]).all())
    return Terms(None if one_each else form.rows, sources, flushed(form.coefficients))


def flushed(values: Floats) -> Floats:
    """Most coefficients are 1 and most constants 0. A long array of one value takes no memory, and is read-only."""
    if len(values) > _LONG and values[0] == values[-1] and (values == values[0]).all():
        return np.broadcast_to(0.0 if abs(values[0]) < VANISHING else values[0], len(values))
    return np.where(abs(values) < VANISHING, 0.0, values)
