"""Assembly for a model that is generated again and again with new numbers on one pattern.

Assembling only moves numbers about. So it is done once with the place of each number standing in for its value. That
gives a tape of places, from which the tape for any numbers is read off.
"""

import numpy as np

from ....lang.base.values import Floats, Ints
from ...numerics.derivatives.tape import Tape
from ...numerics.patterns import WhileSame
from .assembly import assemble, flushed
from .forms import Form
from .grounder import Application


def assemble_again(
    root: Form, applications: list[Application], column_of_slot: Ints, columns: int, kept: WhileSame
) -> tuple[Tape, Ints]:
    """What `assemble` gives."""
    forms = [root, *(argument for application in applications for argument in application.arguments)]
    numbers = np.concatenate([part for form in forms for part in (form.constant, form.coefficients)])
    sources = (
        [(each.function, each.origins, each.depth, len(each.arguments)) for each in applications],
        [(form.size, len(form.rows)) for form in forms],
        np.concatenate([part for form in forms for part in (form.rows, form.slots)]),
        column_of_slot,
        columns,
    )
    places, used = kept.get("tape", sources, lambda: _of_places(root, applications, column_of_slot, columns))
    return places.with_numbers(lambda where: flushed(numbers[where.astype(np.intp)]) if len(where) else where), used


def _of_places(root: Form, applications: list[Application], column_of_slot: Ints, columns: int) -> tuple[Tape, Ints]:
    count = 0

    def places(numbers: Floats) -> Floats:
        nonlocal count
        return np.arange(count, count := count + len(numbers), dtype=float)

    def numbered(form: Form) -> Form:
        return form._replace(constant=places(form.constant), coefficients=places(form.coefficients))

    root = numbered(root)
    applications = [each._replace(arguments=[*map(numbered, each.arguments)]) for each in applications]
    return assemble(root, applications, column_of_slot, columns)
