"""Generates a model: every equation over its domain, with the data and the sets as they are now."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ....lang.base.diagnostics import FaultError, and_others
from ....lang.base.values import Ints, show, show_apart, without_eps
from ....lang.program.symbols import Symbol
from ....lang.program.tree import Definition, Expression
from ...numerics.derivatives.tape import Tape
from ...numerics.patterns import WhileSame
from ...numerics.tolerances import EMPTY_ROW
from ..expressions.causes import leave_out, likewise, trail_of_missing
from ..expressions.evaluator import Evaluator
from ..expressions.frame import Frame
from ..store.keys import SCALAR_KEYS, Keys, grouped, picked, stacked
from .assembly import Merging, assemble
from .forms import Form, added, one_below_another
from .grounder import Grounder
from .repeated import assemble_again
from .reuse import Reuse
from .scalars import ScalarGrounder, is_plain_scalar
from .system import Axis, System

_MOST_KEPT = 500_000  # slots; the pattern of a larger model takes much memory, and little time beside its solve


def generate(
    equations: list[Symbol],
    evaluator: Evaluator,
    hold_fixed: bool,
    keep_empty_rows: bool,
    earlier: Reuse | None = None,
    limits: dict[Symbol, Symbol] | None = None,
    progress: Callable[[str], None] = lambda text: None,
) -> System:
    """Faults in the data are reported to the evaluator's environment, and leave a system that must not be solved."""

    reuse = earlier or Reuse(evaluator.store, lambda: 0)

    def algebra() -> list[Expression]:
        definitions = [equation.definition for equation in equations if equation.definition]
        return [part for d in definitions for part in (*_domain_parts(d), d.left, d.right)]

    def grounded() -> tuple[Tape, Axis, Axis, Ints]:
        grounder = Grounder(evaluator, hold_fixed, limits or {})
        return _grounded(equations, grounder, reuse, reuse.patterns(key), keep_empty_rows, progress)

    key = (*equations, keep_empty_rows)
    tape, rows, columns, stated = grounded() if hold_fixed or limits else reuse.get(key, algebra, grounded)
    levels, lower, upper = (without_eps(columns.read(attribute)) for attribute in ("l", "lo", "up"))
    system = System(tape, rows, columns, _relations(rows), stated, np.clip(levels, lower, upper), lower, upper)
    check_numbers(system, evaluator)
    return system


def _domain_parts(definition: Definition) -> list[Expression]:
    return [definition.target, *definition.domain.sets, *definition.domain.conditions]


def _grounded(
    equations: list[Symbol],
    grounder: Grounder,
    reuse: Reuse,
    kept: WhileSame | None,
    keep_empty_rows: bool,
    progress: Callable[[str], None],
) -> tuple[Tape, Axis, Axis, Ints]:
    scalars = ScalarGrounder(grounder)
    root, rows, counts = _differences(equations, scalars, reuse, progress)
    progress("generating the derivatives")
    kept = kept if grounder.variable_slots + grounder.result_slots <= _MOST_KEPT else None
    root, columns, column_of_slot, stated_slots = _in_columns(root, counts, scalars, kept)
    if not keep_empty_rows:
        root, rows, stated_slots = _without_empty_rows(root, rows, stated_slots, grounder.evaluator)
    parts = root, grounder.applications, column_of_slot, columns.size
    tape, used = assemble_again(*parts, kept) if kept else assemble(*parts)
    renumbered = np.full(columns.size + 1, -1, dtype=np.int32)
    renumbered[used] = np.arange(len(used))
    return tape, rows, columns.subset(used), renumbered[np.append(column_of_slot, -1)[stated_slots]]


def _in_columns(
    root: Form, counts: list[int], scalars: ScalarGrounder, kept: WhileSame | None
) -> tuple[Form, Axis, Ints, Ints]:
    """The merged form, the columns, the column of each slot, and the slot that each row states."""

    def analysed() -> tuple[Merging, Ints]:
        return Merging(root, column_of_slot, columns.size), _stated(root, counts)

    placed = partial(_columns, scalars)
    columns, column_of_slot = kept.get("columns", _occurrences(scalars), placed) if kept else placed()
    pattern = root.size, root.rows, root.slots, counts, column_of_slot
    merging, stated = kept.get("rows", pattern, analysed) if kept else analysed()
    return merging.of(root), columns, column_of_slot, stated


def _differences(
    equations: list[Symbol], scalars: ScalarGrounder, reuse: Reuse, progress: Callable[[str], None]
) -> tuple[Form, Axis, list[int]]:
    """Each row's left side minus its right one, the rows, and how many terms come from each side in turn."""
    grounder, evaluator = scalars.grounder, scalars.grounder.evaluator
    blocks, forms, counts, waiting = list[tuple[Symbol, Keys]](), [], [], list[Definition]()
    for equation in [*equations, None]:
        definition = equation.definition if equation else None
        if definition and not grounder.hold_fixed and is_plain_scalar(definition):
            waiting.append(definition)
            continue
        sides = []
        if waiting:
            evaluator.subject = None
            sides.append((scalars.form([d.left for d in waiting]), scalars.form([d.right for d in waiting])))
            blocks += [(plain.target.symbol, SCALAR_KEYS) for plain in waiting]
            waiting = []
        if definition:
            evaluator.subject = definition.target
            progress(f"generating {definition.target.symbol.name}")
            keys, frame = reuse.get(
                definition, partial(_domain_parts, definition), partial(rows_of, definition, evaluator)
            )
            sides.append((grounder.form(definition.left, frame), grounder.form(definition.right, frame)))
            blocks.append((definition.target.symbol, keys))
        for left, right in sides:
            counts += [len(left.rows), len(right.rows)]
            forms.append(added([left, right.scaled(-1.0)]))
    return one_below_another(forms or [Form(np.empty(0))]), Axis(evaluator.store, blocks), counts


def rows_of(definition: Definition, evaluator: Evaluator) -> tuple[Keys, Frame]:
    terms = definition.target.terms
    frame = evaluator.ordered_tuples(definition.domain, Frame(1, {}), terms)
    keys = stacked(evaluator.columns(terms, frame), frame.size)
    inside = (keys >= 0).all(axis=0)
    keys = keys.compress(inside, axis=1)
    if (keys[:, 1:] == keys[:, :-1]).all(axis=0).any():
        message = f"the domain of {definition.target.symbol.name} gives one of its elements two rows"
        evaluator.environment.error(FaultError(message, definition.position))
    return Keys(keys), frame.where(inside)


def _stated(root: Form, counts: list[int]) -> Ints:
    """For each row, the slot of the variable that is the only term of its left side, or else of its right; or -1."""
    is_left = np.repeat(np.arange(len(counts)) % 2 == 0, counts)
    stated = np.full(root.size, -1, dtype=np.int32)
    for side in (~is_left, is_left):
        rows, slots = root.rows[side], root.slots[side]
        is_alone = (np.bincount(rows, minlength=root.size) == 1)[rows] & (slots >= 0)
        stated[rows[is_alone]] = slots[is_alone]
    return stated


def _relations(rows: Axis) -> np.typing.NDArray[np.str_]:
    relations = [block.symbol.definition.relation for block in rows.blocks if block.symbol.definition]
    return rows.per_block([*relations]).astype("U1")


def _without_empty_rows(root: Form, rows: Axis, stated: Ints, evaluator: Evaluator) -> tuple[Form, Axis, Ints]:
    filled = root.varies()
    if filled.all():
        return root, rows, stated
    relations, gap = _relations(rows), np.where(abs(root.constant) < EMPTY_ROW, 0.0, root.constant)
    false = ~filled & (relations != "n") & (((gap > 0) & (relations != "g")) | ((gap < 0) & (relations != "l")))
    for row, count, others in _first_of_each_block(rows, false.nonzero()[0]):
        statement = f"0 ={relations[row]}= {show(-root.constant[row])}"
        fault = FaultError(
            f"{rows.name(row)} holds no variable, and {statement} is false{others}",
            rows.position(row),
            f"check the data of that row, or {leave_out(rows.block_of(row).symbol)}",
        )
        evaluator.environment.error(fault, count)
    return root.where(filled), rows.subset(filled.nonzero()[0]), stated[filled]


def _occurrences(scalars: ScalarGrounder) -> Sequence[object]:
    """All that the columns depend on."""
    indexed = scalars.grounder.occurrences
    labels = np.concatenate([np.empty(0, dtype=np.int32), *(keys for _, _, keys in indexed)], axis=None)
    return [(symbol, first, keys.shape) for symbol, first, keys in indexed], labels, scalars.occurrences


def _columns(scalars: ScalarGrounder) -> tuple[Axis, Ints]:
    """The distinct variable elements, and the column of each slot."""
    grounder = scalars.grounder
    column_of_slot = np.empty(grounder.variable_slots, dtype=np.int32)
    found: dict[Symbol, list[tuple[int, Ints]]] = defaultdict(list)
    for symbol, first, keys in grounder.occurrences:
        found[symbol].append((first, keys))
    grounder.occurrences.clear()
    symbols = {**found, **dict.fromkeys(symbol for _, batch in scalars.occurrences for symbol in batch)}
    parts, starts, size = list[tuple[Symbol, Keys]](), {}, 0
    for symbol in sorted(symbols, key=lambda symbol: symbol.number):
        starts[symbol], pieces = size, found.pop(symbol, [])
        if symbol.dimension:
            keys = np.concatenate([piece for _, piece in pieces], axis=1)
            rows, groups = grouped(keys, keys.shape[1])
            parts.append((symbol, Keys(picked(keys, rows))))
        else:
            parts.append((symbol, SCALAR_KEYS))
        done = 0
        for first, piece in pieces:
            count = piece.shape[1]
            column_of_slot[first : first + count] = size + (groups[done : done + count] if symbol.dimension else 0)
            done += count
        size += parts[-1][1].size
    for first, batch in scalars.occurrences:
        column_of_slot[first : first + len(batch)] = [starts[symbol] for symbol in batch]
    return Axis(grounder.store, parts), column_of_slot


def check_numbers(system: System, evaluator: Evaluator) -> None:
    rows, columns, tape, error = system.rows, system.columns, system.tape, evaluator.environment.error
    lower, upper = system.lower, system.upper
    unusable = ~np.isfinite(system.levels) | ~(lower <= upper)
    for column, count, others in _first_of_each_block(columns, unusable.nonzero()[0]):
        what = "the bounds {} and {}".format(*show_apart(lower[column], upper[column]))
        hint = "the lower bound must not be above the upper one"
        if lower[column] < upper[column]:
            what, hint = f"the level {show(float(columns.read('l')[column]))}", "the level must be a finite number"
        message = f"{columns.name(column)} has {what}{others}"
        for attribute, values in (("lo", lower), ("up", upper), ("l", system.levels)):
            if np.isnan(values[column]):
                with evaluator.silenced():
                    element = columns.block_of(column).symbol, attribute, tuple(columns.key(column))
                    message = f"{message}\n{trail_of_missing(evaluator, element)}".rstrip()
                hint = "give it a value before the solve"
                break
        error(FaultError(message, None, hint), count)
    constant = tape.root.constant
    infinite = np.isnan(constant) | (np.isinf(constant) & (system.violations(constant) > 0))
    infinite[np.searchsorted(tape.indptr, (~np.isfinite(tape.linear_part)).nonzero()[0], side="right") - 1] = True
    for row, count, others in _first_of_each_block(rows, infinite.nonzero()[0]):
        message = f"{rows.name(row)} has an infinite coefficient or right side{others}"
        error(FaultError(message, rows.position(row), "leave it out with a condition such as $(p < inf)"), count)


def _first_of_each_block(axis: Axis, numbers: Ints) -> Iterator[tuple[int, int, str]]:
    """Each with the count in its block, and the words about the others."""
    if not len(numbers):
        return
    _, firsts, counts = np.unique(axis.block_numbers(numbers), return_index=True, return_counts=True)
    for first, count in zip(firsts.tolist(), counts.tolist()):
        others = map(axis.name, numbers[first + 1 : first + count])
        yield int(numbers[first]), count, f"{and_others(count)}\n{likewise(others, count - 1)}".rstrip()
