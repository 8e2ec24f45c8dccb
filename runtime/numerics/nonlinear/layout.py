"""Where the slopes and second derivatives of a program with many variables stand in the system of kkt.py.

Its columns are the free levels and its rows the constraints. Each link of the lifted Hessian, such as the sum in a
penalty on a total, follows as one more of both.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ....lang.base.values import Floats
from .kkt import MANY, NormalEquations
from .lone_rows import Solve
from .program import NonlinearProgram

_MOST_PRODUCTS = 100  # for each entry, in forming the normal equations; a column in very many rows would fill them


class Layout:
    def __init__(self, program: NonlinearProgram) -> None:
        (rows, columns), (one, other), (links, linked) = program.pattern, program.bend_pattern, program.link_pattern
        self._program, self._links = program, np.zeros(program.link_count)
        free, own = np.append(program.free, self._links == 0), np.arange(program.link_count)
        numbers, row_numbers = np.cumsum(free) - 1, np.cumsum(program.constraints) - 1
        self._variables, self._rows = int(program.free.sum()), int(program.constraints.sum())
        self._kept, self._linked, self._bent = (
            program.constraints[rows] & free[columns],
            free[linked],
            free[one] & free[other],
        )
        self._slopes = (
            np.concatenate([row_numbers[rows[self._kept]], self._rows + links[self._linked], self._rows + own]),
            np.concatenate([numbers[columns[self._kept]], numbers[linked[self._linked]], self._variables + own]),
        )
        self._bends = numbers[one[self._bent]], numbers[other[self._bent]]
        is_equality = np.append(program.equalities[program.constraints], self._links != 0)
        self.normal = NormalEquations(self._bends, self._slopes, is_equality, self._variables + len(own))

    @property
    def is_sparse_and_linear(self) -> bool:
        """As in a sector model: linear rows, and an objective that is a sum of functions of one variable each."""
        if len(self._links) or len(self.normal.hubs) or self._program.tape.is_nonlinear[self._kept].any():
            return False
        return bool(np.square(np.bincount(self._slopes[1]), dtype=float).sum() <= _MOST_PRODUCTS * self._kept.sum())

    def at(self, levels: Floats, bends: Floats) -> Callable[[Floats, Floats], Solve | None]:
        """What factorises the system here, given a diagonal to add to H and that of C. The links do not show in it."""
        program, links, count = self._program, self._links, self._variables + len(self._links)
        hessian: Any = sparse.csr_array((bends[self._bent], self._bends), (count, count))
        if len(self.normal.hubs):
            hessian = hessian + sparse.tril(hessian, -1).T
        slopes = program.jacobian_entries(levels)[self._kept], program.link_entries(levels)[self._linked], links - 1
        jacobian = sparse.csr_array((np.concatenate(slopes), self._slopes), (self._rows + len(links), count))

        def factor(stiffness: Floats, softness: Floats) -> Solve | None:
            whole = hessian + sparse.diags_array(np.append(stiffness, links))
            solve = self.normal.factor(whole.tocsr(), jacobian, np.append(softness, links))
            return self._without_links(solve) if solve and len(links) else solve

        return factor

    def _without_links(self, solve: Solve) -> Solve:
        sizes = [self._variables, len(self._links), self._rows, len(self._links)]
        is_own = np.repeat([True, False, True, False], sizes)

        def solve_own(right: Floats) -> Floats:
            whole = np.zeros(len(is_own))
            whole[is_own] = right
            return solve(whole).compress(is_own)

        return solve_own


def layout_of(program: NonlinearProgram) -> Layout | None:
    """None for a program so small that any method is fast."""
    return Layout(program) if program.free.sum() >= MANY else None


def is_table(program: NonlinearProgram) -> bool:
    """Whether it has many variables, and its steps come down to a small dense system."""
    return (layout := layout_of(program)) is not None and layout.normal.is_small
