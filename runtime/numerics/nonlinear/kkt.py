"""The symmetric systems of Newton's method on optimality conditions:   [ H  J' ]
                                                                        [ J -C  ]   with a diagonal C >= 0.

Balancing a table gives very many variables, each with only its own entry in H, and few rows. Those variables are
eliminated, which leaves the normal equations J D^-1 J' + C: small, dense, and indifferent to redundant rows. A
sector model has many rows too, but each variable is in few of them, and then the normal equations are sparse.

Where a table's totals are estimated too, H ties each cell to its total. These few hubs stay, and join the rows. A short
row for each cell is taken out first, as lone_rows.py describes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ....lang.base.values import Floats, Ints, Mask
from ..matrices.matching import entry_rows, with_entries
from ..matrices.sparse_solver import LinearSolver
from ..tolerances import VANISHING
from ..waiting import Apart
from .lone_rows import LoneRows, Solve

MANY = 2000  # variables, below which any method is fast
_FEW_ROWS = 0.2  # of the variables
_LARGEST_CORE = 5000  # rows and hubs: a dense factorisation of this size takes about a second
_DENSE = 0.05  # the share of nonzeros from which dense arithmetic beats sparse
_SMALL_CORE = 1500  # which is cheap even if it is sparse
_RIDGE = 1e-13  # of the diagonal, so that rounding cannot make redundant rows indefinite
_REFINEMENTS = 1  # takes back what the ridge and rounding did to a solution
_EQUILIBRATIONS = 3  # Ruiz's passes, so that the choice of pivots does not depend on units


def _is_small(variables: int, rows: int, hubs: int) -> bool:
    return variables >= MANY and rows + hubs <= min(_LARGEST_CORE, _FEW_ROWS * variables)


def factor_symmetric(tails: Ints, heads: Ints, values: Floats, size: int, variables: int) -> Solve | None:
    """From the entries of the whole matrix, which add up where they are repeated. None if it is singular."""
    matrix = sparse.csr_array((values, (tails, heads)), (size, size))
    if variables >= MANY:
        hessian, jacobian = matrix[:variables, :variables], matrix[variables:, :variables]
        places = [(entry_rows(part), part.indices) for part in (hessian, jacobian)]
        normal = NormalEquations(places[0], places[1], np.ones(size - variables, dtype=bool), variables)
        if normal.is_small and (solve := normal.factor(hessian, jacobian, -matrix.diagonal()[variables:])):
            return solve
    factors = LinearSolver().factor(matrix)
    return factors.solve if factors else None


def _hubs(one: Ints, other: Ints, count: int) -> Mask:
    """Columns that cover all entries of H beside its diagonal: of each entry's two, the one that has more."""
    one, other = np.maximum(one, other)[one != other], np.minimum(one, other)[one != other]
    ties = np.bincount(np.append(one, other), minlength=count)
    return np.bincount(np.where(ties[one] >= ties[other], one, other), minlength=count) > 0


class NormalEquations:
    """For one pattern of H and of J, whose order of elimination is kept."""

    def __init__(self, bends: tuple[Ints, Ints], slopes: tuple[Ints, Ints], is_equality: Mask, variables: int) -> None:
        is_hub, rows = _hubs(*bends, variables), len(is_equality)
        self.hubs, self._lone, self._order = is_hub.nonzero()[0], None, np.zeros(0, dtype=int)
        self.is_small = _is_small(variables, rows, len(self.hubs))
        if not self.is_small:
            lone = LoneRows(slopes, is_hub, is_equality)
            self.is_small = _is_small(variables, rows - int(lone.is_lone.sum()), len(self.hubs))
            self._lone = lone if self.is_small else None

    def factor(self, hessian: Any, jacobian: Any, softness: Floats) -> Solve | None:
        """None unless H curves upwards wherever the rows leave room, and somehow along each eliminated column."""
        if self._lone:
            return self._lone.factor(hessian, jacobian, softness, self._factor)
        return self._factor(hessian, jacobian, softness)

    def _factor(self, hessian: Any, jacobian: Any, softness: Floats) -> Solve | None:
        """The unknowns of the normal equations are the rows' duals, and then the hubs."""
        diagonal, (rows, count), hubs = hessian.diagonal(), jacobian.shape, self.hubs
        diagonal[hubs] = np.inf
        concave = int((diagonal < 0).sum())
        # A row can hold only one concave column, and only dense factors show whether it does.
        if not (abs(diagonal) > 0).all() or concave > (rows if self.is_small else 0):
            return None
        inverse, wide = 1 / diagonal, sparse.vstack([jacobian, hessian[hubs]], "csr") if len(hubs) else jacobian
        own = sparse.diags_array(softness, format="csr")
        if len(hubs):
            beside = jacobian[:, hubs]
            own = sparse.block_array([[own, -beside], [-beside.T, -hessian[hubs][:, hubs]]], format="csr")
        normal = with_entries(wide, wide.data * inverse[wide.indices]) @ wide.T
        ridge = np.append(_RIDGE * abs(normal.diagonal()[:rows]) + VANISHING, np.zeros(len(hubs)))
        try:
            core = self._core(normal, own + sparse.diags_array(ridge), len(hubs) + concave)
        except (np.linalg.LinAlgError, ValueError, RuntimeError):
            return None

        def solve(right: Floats) -> Floats:
            ends, unknowns = np.append(right[count:], right[hubs]), np.zeros(len(ridge))
            moves = inverse * right[:count]
            for _ in range(1 + _REFINEMENTS):
                unknowns += core(wide @ moves - own @ unknowns - ends)
                moves = inverse * (right[:count] - unknowns @ wide)
            moves[hubs] = unknowns[rows:]
            return np.append(moves, unknowns[:rows])

        return solve

    def _core(self, normal: Any, own: Any, negatives: int) -> Solve:
        """For the sum of the two. Near a minimum, it has a negative eigenvalue for each hub or concave column."""
        size = normal.shape[0]
        if size > _SMALL_CORE and normal.nnz < _DENSE * size**2 and not negatives:
            return self._sparse(normal + own)
        if size > _LARGEST_CORE:
            raise ValueError("the normal equations are too large")
        dense, own = normal.toarray(), own.tocoo()
        dense[own.coords] += own.data
        return _dense(dense, negatives)

    def _sparse(self, normal: Any) -> Solve:
        """The matrix is positive definite, so its diagonal serves as pivots in any order."""
        from scipy.sparse.linalg import splu

        options = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
        if not len(self._order):
            self._order = _made(lambda: np.argsort(splu(normal.tocsc(), "MMD_AT_PLUS_A", **options).perm_c)).value
        order = self._order
        factors, back = _made(lambda: splu(normal[order][:, order].tocsc(), "NATURAL", **options)), np.argsort(order)
        return lambda right: factors.value.solve(right[order])[back]


def _made(make: Callable[[], Any]) -> Any:
    """On a thread of its own, so that Ctrl-C stays prompt."""
    if (made := Apart(make)).value is None:
        raise RuntimeError("the time ran out")
    return made


def _dense(normal: Floats, negatives: int) -> Solve:
    """It overwrites the matrix, which must have so many negative eigenvalues."""
    from scipy.linalg import blas, cho_factor, lapack

    if not len(normal):
        return lambda right: right
    if not negatives:
        lower = cho_factor(normal.T, lower=True, overwrite_a=True)[0]  # in Fortran's order, which saves a copy
        return lambda right: blas.dtrsv(lower, blas.dtrsv(lower, right, lower=True), lower=True, trans=1)
    scale = np.ones(len(normal))
    for _ in range(_EQUILIBRATIONS):
        factors = 1 / np.sqrt(np.maximum(abs(normal).max(axis=1), VANISHING))
        normal *= factors
        normal *= factors[:, None]
        scale *= factors
    work = int(lapack.dsytrf_lwork(len(normal), lower=True)[0])
    lower, pivots, failure = lapack.dsytrf(normal.T, lower=True, lwork=work, overwrite_a=True)
    # Bunch and Kaufman's factors mark a block of two by negative pivots, and it has an eigenvalue of each sign.
    if failure or (pivots < 0).sum() // 2 + (lower.diagonal()[pivots > 0] < 0).sum() != negatives:
        raise np.linalg.LinAlgError("the curvature is not upwards")
    return lambda right: scale * lapack.dsytrs(lower, pivots, scale * right, lower=True)[0]
