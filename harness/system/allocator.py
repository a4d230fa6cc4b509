"""Tuning the C library's memory allocator for a process that makes many large temporary arrays."""

import contextlib
import ctypes
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from <malloc.h>
_MAX_REUSED_BLOCK_BYTES = 32 * 2**20
_MAX_KEPT_BYTES = 128 * 2**20


def keep_freed_memory() -> None:
    """Make glibc reuse freed memory, which it would otherwise return to the system and then fetch again page by page.

    With any other C library, do nothing.
    """
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, _MAX_REUSED_BLOCK_BYTES)
            mallopt(_M_TRIM_THRESHOLD, _MAX_KEPT_BYTES)
