"""Maximum diversity: choose k elements whose distances from each other are greatest in sum."""

from pathlib import Path
from typing import Any

import numba
import numpy as np


def read(path: Path) -> dict[str, Any]:
    """MDPLIB's format: a line `n k`, and then `i j distance` for each pair, from 0."""
    n, k, *numbers = path.read_text().split()
    first, second, lengths = np.array(numbers, float).reshape(-1, 3).T
    distances = np.zeros((int(n), int(n)))
    distances[first.astype(int), second.astype(int)] = lengths
    return {"n": int(n), "k": int(k), "data": distances + distances.T}


@numba.njit(fastmath=True)  # without the decorator, the same code runs as plain Python
def objective(columns: np.ndarray, distances: np.ndarray) -> float:
    total = 0.0
    for i in range(len(columns)):
        row = distances[columns[i]]
        for j in range(i):
            total += row[np.uint64(columns[j])]  # an unsigned index needs no test for a negative one
    return total
