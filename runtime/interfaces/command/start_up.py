"""Settings of the process that must precede NumPy's import. They are the command's, and a caller's Python gets none."""

import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader
from types import ModuleType

from ...numerics import heap

# SciPy copies every name of NumPy, which loads these for nothing: a sixth of the time of a small solve, and 8 MB.
_SELDOM_USED = ("numpy.f2py", "numpy.testing", "numpy.polynomial")
# NumPy and SciPy each bring an OpenBLAS. By default its idle threads spin, and take the cores from the other one's.
_BLAS_PATIENCE = ("OPENBLAS_THREAD_TIMEOUT", "4")  # the power of two of the cycles before they sleep; 4 is the least


class _Deferring:
    """Finds those modules as usual, but leaves running them to their first use."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in _SELDOM_USED else None
        if spec and spec.loader:
            spec.loader = LazyLoader(spec.loader)
        return spec


def prepare_process() -> None:
    if "numpy" not in sys.modules:
        os.environ.setdefault(*_BLAS_PATIENCE)
        sys.meta_path.insert(0, _Deferring())
        heap.is_ours = True
