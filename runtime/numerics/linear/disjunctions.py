"""Special ordered sets and semi-continuous variables.

Each becomes binaries that switch its members on: lower*on <= x <= upper*on. That needs finite bounds. Where the model
gives none they are derived from its rows, never guessed. What still has none, or slips through the solver's
integrality tolerance, is enforced by branching on the members' bounds.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....lang.base.values import INF, Floats, Ints
from ..ending import Ending
from .program import Effort, LinearProgram

Bounds = tuple[Floats, Floats]

_ZERO = 1e-7  # in natural units, what the solver's tolerance leaves of a zero
LARGEST_SWITCHED = 1e6  # in natural units; a larger bound makes a binary meaningless
_SPARE = 1.01  # keeps a derived bound from being tight


class Disjunctions(NamedTuple):
    members: Ints  # the columns in ordered sets, set after set
    sets: Ints  # for each member, the number of its set
    widths: Ints  # for each member, how many neighbours in its set may be nonzero: 1 or 2
    semi: Ints  # columns that are either zero or at least their threshold; the program's bounds allow both
    thresholds: Floats

    @property
    def switched(self) -> Ints:
        return np.append(self.members, self.semi)

    def in_units(self, columns: Floats) -> "Disjunctions":
        return self._replace(thresholds=self.thresholds / columns[self.semi])

    def hold(self, levels: Floats) -> bool:
        """Exactly, with no tolerance."""
        semi, used = levels[self.semi], levels[self.members].nonzero()[0]
        firsts = used[np.searchsorted(self.sets[used], self.sets[used])]
        return bool(((semi == 0) | (semi >= self.thresholds)).all() and (used - firsts < self.widths[used]).all())


def with_choices_fixed(levels: Floats, bounds: Bounds, whole: Ints, rules: Disjunctions) -> Bounds:
    """Whole numbers are rounded, and each switched column is kept on or off."""
    lower, upper = (side.copy() for side in bounds)
    off = rules.switched[abs(levels[rules.switched]) <= _ZERO]
    lower[rules.semi] = np.maximum(lower[rules.semi], rules.thresholds)
    lower[off], upper[off] = np.maximum(bounds[0][off], 0.0), np.minimum(upper[off], 0.0)
    lower[whole] = np.maximum(lower[whole], np.round(levels[whole]))
    upper[whole] = np.minimum(upper[whole], np.round(levels[whole]))
    return lower, upper


def implied_upper(program: LinearProgram, columns: Ints, sizes: Floats, effort: Effort) -> Floats:
    """No column can rise further above its lower bound than all of them can together."""
    from .certified import solve_certified

    upper = program.upper.copy()
    columns = columns[(upper > LARGEST_SWITCHED * sizes)[columns] & (program.lower[columns] > -INF)]
    while len(columns):
        cost = np.zeros(len(upper))
        cost[columns] = -1 / sizes[columns]
        result = solve_certified(program._replace(cost=cost, integer=None), effort)
        if result.ending is Ending.OPTIMAL:
            room = -result.bound - (program.lower / sizes)[columns].sum()
            upper[columns] = np.minimum(upper, program.lower + (_SPARE * room + 1) * sizes)[columns]
        if result.ending is not Ending.UNBOUNDED or result.ray is None or not (result.ray[columns] > 0).any():
            break
        columns = columns[result.ray[columns] <= 0]
    return upper


def rule_branches(rules: Disjunctions, levels: Floats, lower: Floats, upper: Floats) -> list[Bounds] | None:
    """Two sets of bounds that exclude these levels and no solution; None if the levels break no rule."""

    def zeroed(columns: Ints) -> Bounds:
        low, up = lower.copy(), upper.copy()
        low[columns], up[columns] = np.maximum(low[columns], 0.0), np.minimum(up[columns], 0.0)
        return low, up

    between = (levels[rules.semi] > _ZERO) & (levels[rules.semi] < rules.thresholds - _ZERO)
    if between.any():
        at, raised = between.nonzero()[0][:1], lower.copy()
        raised[rules.semi[at]] = rules.thresholds[at]
        return [zeroed(rules.semi[at]), (raised, upper)]
    used = (abs(levels[rules.members]) > _ZERO).nonzero()[0]
    firsts = used[np.searchsorted(rules.sets[used], rules.sets[used])]
    broken = used - firsts >= rules.widths[used]
    if not broken.any():
        return None
    first, places = firsts[broken.argmax()], np.arange(len(rules.members))
    same = rules.sets == rules.sets[first]
    return [zeroed(rules.members[same & side]) for side in (places <= first, places >= first + rules.widths[first])]


def with_switches(program: LinearProgram, rules: Disjunctions, sizes: Floats) -> LinearProgram:
    """One binary per switched column. In a set of width 2 it switches on the next member as well."""
    switched, members = rules.switched, len(rules.members)
    count, columns = len(switched), len(program.cost)
    follows = ((rules.widths[1:] == 2) & (rules.sets[1:] == rules.sets[:-1])).nonzero()[0]
    on = sparse.eye_array(count) + sparse.csr_array((np.ones(len(follows)), (follows + 1, follows)), (count, count))
    own = sparse.eye_array(columns, format="csr")[switched]
    one_per_set = sparse.csr_array(
        (np.ones(members), (rules.sets, np.arange(members))), (rules.sets.max(initial=0) + 1, count)
    )
    parts, row_upper = [[program.matrix, None], [None, one_per_set]], [program.row_upper, np.ones(one_per_set.shape[0])]
    least = np.append(program.lower[rules.members], rules.thresholds)
    for sign, limit in ((1.0, program.upper[switched]), (-1.0, least)):
        usable = ((abs(limit) <= LARGEST_SWITCHED * sizes[switched]) & ((limit != 0) | (sign > 0))).nonzero()[0]
        parts.append([sign * own[usable], sparse.diags_array(-sign * limit[usable]) @ sparse.csr_array(on)[usable]])
        row_upper.append(np.zeros(len(usable)))
    matrix = sparse.block_array(parts, format="csr")
    return LinearProgram(
        np.append(program.cost, np.zeros(count)),
        matrix,
        np.append(program.row_lower, np.full(matrix.shape[0] - len(program.row_lower), -INF)),
        np.concatenate(row_upper),
        np.append(program.lower, np.zeros(count)),
        np.append(program.upper, np.ones(count)),
        np.append(program.whole, np.ones(count, bool)),
    )
