"""Takes the short equality that a table has for each cell, as in flow = share*total, out of the system of kkt.py.

Such a row holds at most two columns that are not hubs, and no other such row holds them. So one of the two can be
replaced by its formula, and the other stays tied to hubs only. This is the null-space method (Nocedal and Wright,
Numerical Optimization, 2006, chapter 16). The normal equations could do the same, but would lose most digits on a
column that has no curvature of its own.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ....lang.base.values import Floats, Ints, Mask
from ..tolerances import VANISHING

Solve = Callable[[Floats], Floats]
Factor = Callable[[Any, Any, Floats], Solve | None]  # (H, J, the diagonal of C)

_MOST_HUBS = 4  # in one row, as its formula links them all


class LoneRows:
    def __init__(self, slopes: tuple[Ints, Ints], is_hub: Mask, is_equality: Mask) -> None:
        """The slopes are the places of J's entries, in their order."""
        (rows, columns), count = slopes, len(is_equality)
        own, hubs = (np.bincount(rows[chosen], minlength=count) for chosen in (~is_hub[columns], is_hub[columns]))
        self.is_lone = is_equality & (own >= 1) & (own <= 2) & (hubs <= _MOST_HUBS)
        entries = (self.is_lone[rows] & ~is_hub[columns]).nonzero()[0]
        self.is_lone[rows[entries[np.bincount(columns[entries])[columns[entries]] > 1]]] = False
        entries, counts = entries[self.is_lone[rows[entries]]], own[self.is_lone]
        self._first, self._last = entries[np.cumsum(counts) - counts], entries[np.cumsum(counts) - 1]

    def factor(self, hessian: Any, jacobian: Any, softness: Floats, factor_rest: Factor) -> Solve | None:
        """The rest has the other rows and all columns, of which those replaced are in no row."""
        count, is_lone = hessian.shape[0], self.is_lone
        ease = abs(jacobian.data) / np.sqrt(abs(hessian.diagonal()) + VANISHING)[jacobian.indices]
        chosen = np.where(ease[self._first] >= ease[self._last], self._first, self._last)
        pivots, replaced, others = jacobian.data[chosen], jacobian.indices[chosen], jacobian[~is_lone]
        if not pivots.all():
            return None
        solving = sparse.csr_array((1 / pivots, (replaced, np.arange(len(pivots)))), (count, len(pivots)))
        is_replaced = np.bincount(replaced, minlength=count).astype(float)
        formulas = (sparse.eye_array(count) - solving @ jacobian[is_lone]) @ sparse.diags_array(1 - is_replaced)
        bends = formulas.T @ hessian @ formulas + sparse.diags_array(is_replaced)
        if not (rest := factor_rest(bends.tocsr(), (others @ formulas).tocsr(), softness[~is_lone])):
            return None

        def solve(right: Floats) -> Floats:
            pulls, ends, duals = right[:count], right[count:], np.empty(len(is_lone))
            moves = solving @ ends[is_lone]
            found = rest(np.append((pulls - hessian @ moves) @ formulas, ends[~is_lone] - others @ moves))
            moves, duals[~is_lone] = moves + formulas @ found[:count], found[count:]
            duals[is_lone] = (pulls - hessian @ moves - found[count:] @ others) @ solving
            return np.append(moves, duals)

        return solve
