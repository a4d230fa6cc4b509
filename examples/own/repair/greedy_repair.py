"""A repair that looks at the coverage instance. It works in either encoding."""

from typing import Any

import numba
import numpy as np


@numba.njit
def repair(child: Any, first: Any, second: Any, n_columns: int, k: int, rng: Any, instance: Any, binary: bool) -> Any:
    """Return the child with exactly k columns.

    If it has too many, drop some at random. If it has too few, keep adding the parents' column that gains the most.
    """
    if binary:
        child_columns = np.flatnonzero(child)
        parent_columns = np.flatnonzero(first | second)
    else:
        child_columns = np.unique(child)
        parent_columns = np.union1d(first, second)
    chosen = list(rng.permutation(child_columns)[:k])

    starts, rows = instance.columns  # column j covers rows[starts[j] : starts[j + 1]]
    uncovered_weights = instance.weights.copy()
    for column in chosen:
        uncovered_weights[rows[starts[column] : starts[column + 1]]] = 0

    while len(chosen) < k:
        gains = np.full(len(parent_columns), -1.0)  # stays -1 for a column that is chosen already
        for i, candidate in enumerate(parent_columns):
            if candidate not in chosen:
                gains[i] = uncovered_weights[rows[starts[candidate] : starts[candidate + 1]]].sum()
        best = parent_columns[gains.argmax()]
        chosen.append(best)
        uncovered_weights[rows[starts[best] : starts[best + 1]]] = 0

    if binary:
        return np.bincount(np.array(chosen), minlength=n_columns)  # a 0 or 1 for each column
    return np.array(chosen)
