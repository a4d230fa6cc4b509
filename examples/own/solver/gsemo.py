"""GSEMO: keep the best subset of each size up to k, and flip each bit of one of them with the chance 1/n."""

from typing import Any

import numba
import numpy as np


@numba.njit
def solve(evaluate: Any, n_columns: int, k: int, rng: Any, sense: str, evaluations: int = 60_400) -> None:
    sign = 1 if sense == "max" else -1
    subsets, merits = np.zeros((k + 1, k), np.int64), np.full(k + 1, -np.inf)  # by size; -inf where there is none
    merits[0], child = sign * evaluate(subsets[0, :0]), np.zeros(n_columns + k, np.int64)
    for _ in range(evaluations - 1):
        size = rng.integers(0, k + 1)
        while merits[size] == -np.inf:
            size = rng.integers(0, k + 1)
        child[:size] = subsets[size, :size]
        column = rng.geometric(1 / n_columns) - 1
        while column < n_columns:
            place = np.flatnonzero(child[:size] == column)
            if len(place):
                child[place[0]], size = child[size - 1], size - 1
            else:
                child[size], size = column, size + 1
            column += rng.geometric(1 / n_columns)
        merit = sign * evaluate(child[:size])
        if size <= k and merit >= merits[size] and (size == 0 or merit > merits[:size].max()):
            subsets[size, :size], merits[size] = child[:size], merit
            larger = merits[size + 1 :]
            larger[larger <= merit] = -np.inf  # it dominates these
