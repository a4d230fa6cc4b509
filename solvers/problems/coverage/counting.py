"""The plain kernels by which an instance counts what some columns cover. Every answer is recounted with these.

`starts` and `rows` are the two arrays of `Instance.columns`, and `chosen` holds column indices.
"""

import numpy as np

from solvers.compiled.jit import kernel


@kernel
def count_covers(starts: np.ndarray, rows: np.ndarray, chosen: np.ndarray, times_covered: np.ndarray) -> bool:
    """Add to `times_covered` how many chosen columns cover each row. Return False if an index is out of range."""
    for column in chosen:
        if not 0 <= column < len(starts) - 1:
            return False
        for entry in range(starts[column], starts[column + 1]):
            times_covered[rows[entry]] += 1
    return True


@kernel
def covered_units(
    starts: np.ndarray, rows: np.ndarray, weights: np.ndarray, chosen: np.ndarray, is_covered: np.ndarray
) -> int:
    """Return the total integer weight of the rows that the chosen columns cover, or -1 if an index is out of range.

    `is_covered` must start with a 0 for each row, and ends with a 1 for each covered row.
    """
    units = 0
    for column in chosen:
        if not 0 <= column < len(starts) - 1:
            return -1
        for entry in range(starts[column], starts[column + 1]):
            units += weights[rows[entry]] * (1 - is_covered[rows[entry]])  # a product avoids a branch
            is_covered[rows[entry]] = 1
    return units
