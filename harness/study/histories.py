"""A run's best, mean and worst by generation, packed into a few hundred bytes."""

import struct
import zlib

import numpy as np

from harness.study.serialisation import deflated
from solvers.compiled.quantisation import quantise

RUNS_WITH_HISTORY = 10  # the first of each cell; a rule by run number never makes a stored run insufficient
_LEVELS = 4096
_HEADER = struct.Struct("<qdd")


def pack(history: np.ndarray) -> bytes:
    """Rounds to a power of two near 1/4096 of the range, so whole values stay exact in a range that small."""
    changes, interval = np.empty((3, len(history)), "<i2"), int(history[1, 0]) if len(history) > 1 else 1
    return _HEADER.pack(interval, *quantise(history, changes, _LEVELS)) + deflated(changes.tobytes())


def unpack(packed: bytes) -> np.ndarray:
    """Rows of generation, best, mean and worst."""
    interval, low, step = _HEADER.unpack_from(packed)
    changes = np.frombuffer(zlib.decompress(packed[_HEADER.size :]), "<i2").reshape(3, -1)
    values = low + step * changes.cumsum(axis=1).T
    return np.column_stack([np.arange(len(values)) * interval, values])


def check(packed: bytes) -> bytes:
    """The same bytes. Raises zlib.error if they are damaged."""
    zlib.decompress(packed[_HEADER.size :])
    return packed
