"""A repair that looks at the coverage instance. It works in either encoding.

It is written with plain loops, because numba compiles those many times faster than NumPy's set functions.
"""

from typing import Any

import numba
import numpy as np


@numba.njit
def repair(child: Any, first: Any, second: Any, n_columns: int, k: int, rng: Any, instance: Any, binary: bool) -> Any:
    """Return the child with exactly k columns.

    If it has too many, drop some at random. If it has too few, keep adding the parents' column that gains the most.
    """
    is_in_child = flags_of(child, n_columns, binary)
    chosen = [column for column in range(n_columns) if is_in_child[column]]
    while len(chosen) > k:
        chosen.pop(int(rng.random() * len(chosen)))

    is_in_first = flags_of(first, n_columns, binary)
    is_in_second = flags_of(second, n_columns, binary)
    candidates = [column for column in range(n_columns) if is_in_first[column] or is_in_second[column]]
    while len(chosen) < k:
        chosen.append(best_addition(instance, chosen, candidates))

    repaired = np.zeros(len(child), np.int64)
    for locus, column in enumerate(chosen):
        if binary:
            repaired[column] = 1
        else:
            repaired[locus] = column
    return repaired


@numba.njit
def flags_of(chromosome: Any, n_columns: int, binary: bool) -> Any:
    """Return a flag for each column, which says whether the chromosome has that column."""
    flags = np.zeros(n_columns, np.bool_)
    for locus, gene in enumerate(chromosome):
        if binary:
            flags[locus] = gene
        else:
            flags[gene] = True
    return flags


@numba.njit
def best_addition(instance: Any, chosen: list[int], candidates: list[int]) -> int:
    """Return the candidate, not chosen yet, that covers the most weight among the rows that are still uncovered."""
    starts, rows = instance.columns  # column j covers rows[starts[j] : starts[j + 1]]
    is_covered = np.zeros(instance.n_rows, np.bool_)
    for column in chosen:
        for row in rows[starts[column] : starts[column + 1]]:
            is_covered[row] = True

    best_column = -1
    best_gain = -1.0
    for column in candidates:
        gain = 0.0
        for row in rows[starts[column] : starts[column + 1]]:
            if not is_covered[row]:
                gain += instance.weights[row]
        if gain > best_gain and column not in chosen:
            best_column = column
            best_gain = gain
    return best_column
