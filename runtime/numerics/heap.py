"""Keeps the very large arrays of a large solve out of the C library's heap.

By default glibc lets ever larger arrays in, and the gaps between them then add up to a quarter to the peak memory.
"""

import ctypes
import sys

_MAPPED_APART, _SPARE_ROOM = -3, -1  # glibc's numbers for M_MMAP_THRESHOLD and M_TRIM_THRESHOLD
_BYTES = {_MAPPED_APART: 16_000_000, _SPARE_ROOM: 32_000_000}  # lower limits save more, but cost time in page faults
_LARGE = 1_000_000  # nonzeros; a smaller model has no such arrays, and the default serves it better

is_ours = False  # the setting lasts, so it is not made in a caller's process


def prepare_for(nonzeros: int) -> None:
    if is_ours and nonzeros >= _LARGE and sys.platform == "linux":
        set_option = getattr(ctypes.CDLL(None), "mallopt", lambda option, size: None)  # musl has none
        for option, size in _BYTES.items():
            set_option(option, size)
