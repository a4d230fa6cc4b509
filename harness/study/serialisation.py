"""Converts a run's trajectory, diversity and series to the bytes that the store holds, and back."""

import json
import zlib
from collections.abc import Mapping

import numpy as np

# Compressing so few numbers would take a tenth of a short run's time, to save a few hundred bytes.
_MAX_UNCOMPRESSED_NUMBERS = 120
# Setting up zlib's default window and memory takes longer than packing so few bytes.
_WINDOW_BITS = 10
_MEMORY_LEVEL = 5
_TRAJECTORY_COLUMN_COUNT = 3  # evaluations, CPU seconds and the best objective
_TICKS_PER_SECOND = 1e7


def compress(content: bytes, level: int = zlib.Z_BEST_SPEED, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> bytes:
    """Compress a short content quickly, in a form that `zlib.decompress` reads."""
    compressor = zlib.compressobj(level, zlib.DEFLATED, _WINDOW_BITS, _MEMORY_LEVEL, strategy)
    return compressor.compress(content) + compressor.flush()


def pack_columns(points: np.ndarray) -> bytes:
    """Pack a two-dimensional array into bytes as 64-bit floats, column by column."""
    level = zlib.Z_BEST_SPEED if points.size > _MAX_UNCOMPRESSED_NUMBERS else zlib.Z_NO_COMPRESSION
    return compress(points.T.astype("<f8").tobytes(), level)


def unpack_columns(packed: bytes, column_count: int) -> np.ndarray:
    """Return the array that `pack_columns` packed, which is read-only."""
    return np.frombuffer(zlib.decompress(packed, bufsize=1024), "<f8").reshape(column_count, -1).T


def pack_trajectory(trajectory: np.ndarray) -> bytes:
    """Pack a trajectory into bytes. Its times are rounded to 0.1 microseconds, as trajectories.csv has them."""
    points = trajectory.astype(float)
    points[:, 1] = np.rint(points[:, 1] * _TICKS_PER_SECOND) / _TICKS_PER_SECOND
    return pack_columns(points)


def unpack_trajectory(packed: bytes) -> np.ndarray:
    """Return a packed trajectory as rows of evaluations, CPU seconds and the best objective so far."""
    return unpack_columns(packed, _TRAJECTORY_COLUMN_COUNT)


def pack_series(series: Mapping[str, np.ndarray]) -> bytes:
    """Pack the rows of generation and value that a controller recorded under each name, as compressed JSON."""
    columns_by_name = {name: points.T.tolist() for name, points in series.items()}
    return zlib.compress(json.dumps(columns_by_name).encode(), zlib.Z_BEST_SPEED)


def unpack_series(packed: bytes) -> dict[str, np.ndarray]:
    """Return packed series as rows of generation and value, by the recorded name."""
    columns_by_name = json.loads(zlib.decompress(packed))
    return {name: np.array(columns, float).T for name, columns in columns_by_name.items()}
