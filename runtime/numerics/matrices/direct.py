"""LU factors from SuperLU (Demmel, Eisenstat, Gilbert, Li and Liu, 1999), in an order whose cost is known."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ....lang.base.values import Floats, Ints
from ..waiting import Apart
from .elimination import is_dense, permuted
from .matching import maximum_pairing
from .ordering import Cost, Ordering

Solve = Callable[[Floats, bool], Floats]  # (right side or columns of them, transposed)

BRIEF = 3e8  # multiplications, which SuperLU makes before Ctrl-C could be missed
_MOST = Cost(work=1e11, fill=1.5e8)  # some minutes, and under 2 GB
_DIAGONAL_PIVOT = 1e-4  # of its column's largest entry: above this the order is kept, and with it the cost
_STABLE_PIVOT = 0.1  # the same where accuracy comes first
_LAST_PIVOT = 1e-10  # the weight of a dense row, which would fill the factors if it became a pivot early


def in_order(matrix: Any, ordering: Ordering) -> Solve | None:
    """None if the matrix is singular. Ask `is_affordable` first."""
    order = ordering.order
    options = {"diag_pivot_thresh": _DIAGONAL_PIVOT, "relax": 1, "panel_size": 4, "options": {"SymmetricMode": True}}
    inner = _sparse(permuted(matrix, order, order), ordering.cost.work > BRIEF, permc_spec="NATURAL", **options)
    return reordered(inner, order, order) if inner else None


def with_pivoting(matrix: Any, is_long: bool) -> Solve | None:
    """Slower and surer than any order that is fixed in advance."""
    return _sparse(matrix.copy(), is_long, permc_spec="COLAMD", diag_pivot_thresh=_STABLE_PIVOT)


def is_affordable(cost: Cost) -> bool:
    return cost.work <= _MOST.work and cost.fill <= _MOST.fill


def reordered(inner: Solve, rows: Ints, columns: Ints) -> Solve:
    def solve(right: Floats, transposed: bool) -> Floats:
        answer = inner(right.take(columns if transposed else rows, axis=0), transposed)
        result = np.empty(right.shape)
        _as_records(result)[rows if transposed else columns] = _as_records(np.ascontiguousarray(answer))
        return result

    return solve


def _as_records(array: Floats) -> Any:
    """With each row as one item, which NumPy moves much faster."""
    return array if array.ndim == 1 else array.view(f"V{array.itemsize * array.shape[1]}")[:, 0]


def by_row(factors: Floats, like: Floats) -> Floats:
    """Shaped to multiply a vector, or the columns of an array."""
    return factors if like.ndim == 1 else factors[:, None]


def _made(make: Callable[[], Any], is_long: bool) -> Callable[[], Any]:
    """What gives the result, for as long as that is needed."""
    if is_long:
        apart = Apart(make)
        return lambda: apart.value
    made = make()
    return lambda: made


def _sparse(matrix: Any, is_long: bool, **options: Any) -> Solve | None:
    """It overwrites the matrix."""
    from scipy.sparse.linalg import splu

    if not matrix.diagonal().all():  # SuperLU is not safe on a pattern that has no complete pairing
        matrix.eliminate_zeros()
        if (maximum_pairing(matrix, np.arange(matrix.shape[0])) < 0).any():
            return None
    counts = np.diff(matrix.indptr)
    weights = np.where(dense := is_dense(counts), _LAST_PIVOT, 1.0)
    if dense.any():
        matrix.data *= np.repeat(weights, counts)
    try:
        lu = _made(lambda: splu(matrix.tocsc(), **options), is_long)
    except RuntimeError:
        return None

    def solve(right: Floats, transposed: bool) -> Floats:
        own = by_row(weights, right)
        return own * lu().solve(right, "T") if transposed else lu().solve(own * right)  # type: ignore[no-any-return]

    return None if lu() is None else solve
