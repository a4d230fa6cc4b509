"""Packs a run's history, which is its best, mean and worst objective by generation, into a few hundred bytes.

The bytes are a header, and then the compressed differences between successive points of the three curves.
"""

import struct
import zlib

import numpy as np

from harness.study.serialisation import compress
from solvers.compiled.quantisation import quantise

# The first runs of each cell keep a history. Since the rule goes by run number, a stored run never lacks one it needs.
RUNS_WITH_HISTORY = 10
_CURVE_COUNT = 3
_MAX_STEPS = 4096  # the range of the values is divided into at most this many steps
_HEADER = struct.Struct("<qdd")  # the generations between two points, the lowest value, and the size of a step


def pack(history: np.ndarray) -> bytes:
    """Pack rows of generation, best, mean and worst into bytes. The generations must be evenly spaced from 0.

    Values are rounded to steps of a power of two near 1/4096 of their range, so integers stay exact in a range of 4096.
    """
    interval = int(history[1, 0]) if len(history) > 1 else 1
    changes = np.empty((_CURVE_COUNT, len(history)), "<i2")
    lowest, step = quantise(history, changes, _MAX_STEPS)
    compressed = compress(changes.tobytes(), strategy=zlib.Z_RLE)  # the only repeats worth finding are runs of zeros
    return _HEADER.pack(interval, lowest, step) + compressed


def unpack(packed: bytes) -> np.ndarray:
    """Return a packed history as rows of generation, best, mean and worst."""
    interval, lowest, step = _HEADER.unpack_from(packed)
    changes = np.frombuffer(zlib.decompress(packed[_HEADER.size :]), "<i2").reshape(_CURVE_COUNT, -1)
    values = lowest + step * changes.cumsum(axis=1).T
    generations = np.arange(len(values)) * interval
    return np.column_stack([generations, values])


def check_intact(packed: bytes) -> None:
    """Raise zlib.error if a packed history is damaged."""
    zlib.decompress(packed[_HEADER.size :])
