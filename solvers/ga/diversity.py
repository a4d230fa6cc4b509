"""A population's diversity: the mean, over all pairs of individuals, of the share of one's columns that the other
lacks.
"""

import numpy as np

from solvers.compiled.jit import kernel
from solvers.compiled.memory import pointer, row
from solvers.ga.state import State


def population_diversity(state: State, as_bits: bool) -> float:
    if as_bits:
        counts = np.unpackbits(state.genes.view(np.uint8), axis=1).sum(axis=0, dtype=np.int64)
        shared = int(counts @ (counts - 1)) // 2
    else:
        shared = _shared_by_pairs(state.genes, state.k, np.zeros(state.n_columns, np.int32))
    return 1 - 2 * shared / (state.population_size * (state.population_size - 1) * state.k)


@kernel
def _shared_by_pairs(genes: np.ndarray, k: int, counts: np.ndarray) -> int:
    shared = 0
    for individual in range(len(genes)):
        for i in range(k):
            column = row(genes, individual)[i]
            shared += pointer(counts)[column]
            pointer(counts)[column] += 1
    return shared
