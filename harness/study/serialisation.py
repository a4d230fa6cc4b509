"""A run's trajectory, diversity or series as the bytes that the store holds."""

import json
import zlib
from collections.abc import Mapping

import numpy as np

_FEW_NUMBERS = 120  # compressing these would take a tenth of a short run's time, to save a few hundred bytes


def deflated(content: bytes, level: int = 1) -> bytes:
    # A small window: setting up the default one takes longer than packing so few bytes.
    packer = zlib.compressobj(level, zlib.DEFLATED, 10, 2)
    return packer.compress(content) + packer.flush()


def pack_columns(points: np.ndarray) -> bytes:
    return deflated(points.T.astype("<f8").tobytes(), int(points.size > _FEW_NUMBERS))


def unpack_columns(packed: bytes, count: int) -> np.ndarray:
    return np.frombuffer(zlib.decompress(packed, bufsize=1024), "<f8").reshape(count, -1).T


def pack(trajectory: np.ndarray) -> bytes:
    """Times are kept to 0.1 microseconds, as trajectories.csv has them."""
    points = trajectory.astype(float)
    points[:, 1] = np.rint(points[:, 1] * 1e7) / 1e7
    return pack_columns(points)


def unpack(packed: bytes) -> np.ndarray:
    return unpack_columns(packed, 3)


def pack_series(series: Mapping[str, np.ndarray]) -> bytes:
    return zlib.compress(json.dumps({name: points.T.tolist() for name, points in series.items()}).encode(), 1)


def unpack_series(packed: bytes) -> dict[str, np.ndarray]:
    return {name: np.array(columns, float).T for name, columns in json.loads(zlib.decompress(packed)).items()}
