"""The plain kernels by which an instance counts what some columns cover. Every answer is recounted with these."""

import numpy as np

from solvers.compiled.jit import kernel


@kernel
def count_covers(starts: np.ndarray, rows: np.ndarray, chosen: np.ndarray, times: np.ndarray) -> bool:
    for column in chosen:
        if not 0 <= column < len(starts) - 1:
            return False
        for entry in range(starts[column], starts[column + 1]):
            times[rows[entry]] += 1
    return True


@kernel
def covered_units(
    starts: np.ndarray, rows: np.ndarray, weights: np.ndarray, chosen: np.ndarray, is_covered: np.ndarray
) -> int:
    units = 0
    for column in chosen:
        if not 0 <= column < len(starts) - 1:
            return -1
        for entry in range(starts[column], starts[column + 1]):
            units += weights[rows[entry]] * (1 - is_covered[rows[entry]])
            is_covered[rows[entry]] = 1
    return units
