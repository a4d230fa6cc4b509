"""What every replacement does with individuals."""

import numpy as np

from solvers.compiled.bits import wide_product
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row, set_taken
from solvers.ga.state import State, copy_genes, same_genes


@inlined
def admit(state: State, child: int, individual: int) -> None:
    copy_genes(row(state.encoded_children, child), row(state.genes, individual), state.row_length)
    state.fitness[individual] = state.child_fitness[child]


@inlined
def hash_of(state: State, genes: Pointer, slots: int) -> int:
    """It ignores the order of genes."""
    total = np.uint32(0)
    for i in range(state.row_length):
        mixed = np.uint32(np.uint32(genes[i]) * np.uint32(0x9E3779B1))
        total = np.uint32(total + np.uint32(mixed ^ mixed >> np.uint32(15)))
    return wide_product(wide_product(np.int64(total), 0x2545F4914F6CDD1D)[1], slots)[0]


@inlined
def are_equal(state: State, genes: Pointer, other: Pointer, is_unsorted: int) -> bool:
    if not is_unsorted:
        return same_genes(genes, other, state.row_length)
    shared = 0
    set_taken(state.taken, genes, state.k, 1)
    for i in range(state.k):
        shared += state.taken[other[i]]
    set_taken(state.taken, genes, state.k, 0)
    return shared == state.k
