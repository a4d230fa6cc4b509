"""A repair that looks at the instance, for either encoding."""

from typing import Any

import numba
import numpy as np


@numba.njit
def repair(child: Any, first: Any, second: Any, n_columns: int, k: int, rng: Any, instance: Any, binary: bool) -> Any:
    """Drop a surplus at random. Fill a shortfall with the parents' columns that cover the most that is left."""
    starts, rows = instance.columns
    genes = list(rng.permutation(np.flatnonzero(child) if binary else np.unique(child))[:k])
    spare = np.flatnonzero(first | second) if binary else np.union1d(first, second)
    left = instance.weights.copy()
    for place in range(k):
        if place == len(genes):
            gains = np.array([-1.0 if j in genes else left[rows[starts[j] : starts[j + 1]]].sum() for j in spare])
            genes.append(spare[gains.argmax()])
        left[rows[starts[genes[place]] : starts[genes[place] + 1]]] = 0
    return np.bincount(np.array(genes), minlength=n_columns) if binary else np.array(genes)
