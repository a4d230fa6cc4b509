"""A trajectory as the bytes that the store holds."""

import zlib

import numpy as np


def pack(points: np.ndarray) -> bytes:
    """Times are kept to 0.1 microseconds, as trajectories.csv has them."""
    points = np.column_stack([points[:, 0], points[:, 1].round(7), points[:, 2]])
    return zlib.compress(points.T.astype("<f8").tobytes(), 1)


def unpack(packed: bytes) -> np.ndarray:
    return np.frombuffer(zlib.decompress(packed), "<f8").reshape(3, -1).T
