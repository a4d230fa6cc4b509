"""Measures the diversity of a GA's population."""

import numpy as np

from solvers.compiled.jit import kernel
from solvers.compiled.memory import pointer, row
from solvers.ga.state import State


def population_diversity(state: State, as_bits: bool) -> float:
    """Return the mean, over all pairs of individuals, of the share of one's columns that the other lacks.

    The result is 0 if all individuals are identical, and 1 if no two share a column. `as_bits` says that they are
    stored as bit strings.
    """
    if as_bits:
        column_counts = np.unpackbits(state.genes.view(np.uint8), axis=1).sum(axis=0, dtype=np.int64)
        shared_count = int(column_counts @ (column_counts - 1)) // 2
    else:
        shared_count = _count_shared_columns(state.genes, state.k, np.zeros(state.n_columns, np.int32))
    return 1 - 2 * shared_count / (state.population_size * (state.population_size - 1) * state.k)


@kernel
def _count_shared_columns(genes: np.ndarray, k: int, column_counts: np.ndarray) -> int:
    """Return the number of columns that two individuals share, summed over all unordered pairs.

    `column_counts` is temporary space, with a zero for each column.
    """
    shared_count = 0
    for individual in range(len(genes)):
        for locus in range(k):
            column = row(genes, individual)[locus]
            shared_count += pointer(column_counts)[column]
            pointer(column_counts)[column] += 1
    return shared_count
