"""Storing, hashing and comparing individuals, for `replacement.py` and `steady_state.py`."""

import numpy as np

from solvers.compiled.bits import wide_product
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row, set_taken
from solvers.ga.state import State, copy_genes, same_genes

# Odd numbers with well-mixed bits, for multiplicative hashing
_GENE_MULTIPLIER = 0x9E3779B1
_TOTAL_MULTIPLIER = 0x2545F4914F6CDD1D


@inlined
def replace_individual(state: State, individual: int, child: int) -> None:
    """Overwrite an individual's genes and fitness with those of a child."""
    copy_genes(row(state.encoded_children, child), row(state.genes, individual), state.row_length)
    state.fitness[individual] = state.child_fitness[child]


@inlined
def hash_genes(state: State, genes: Pointer, slot_count: int) -> int:
    """Hash a stored chromosome to a number below `slot_count`. The order of its genes does not matter."""
    total = np.uint32(0)
    for locus in range(state.row_length):
        mixed = np.uint32(np.uint32(genes[locus]) * np.uint32(_GENE_MULTIPLIER))
        total = np.uint32(total + np.uint32(mixed ^ (mixed >> np.uint32(15))))
    _, scrambled = wide_product(np.int64(total), _TOTAL_MULTIPLIER)
    slot, _ = wide_product(scrambled, slot_count)
    return slot


@inlined
def have_same_columns(state: State, genes: Pointer, other_genes: Pointer, is_unsorted: int) -> bool:
    """Return whether two stored chromosomes choose the same set of columns."""
    if not is_unsorted:
        return same_genes(genes, other_genes, state.row_length)
    shared_count = 0
    set_taken(state.taken, genes, state.k, 1)
    for locus in range(state.k):
        shared_count += state.taken[other_genes[locus]]
    set_taken(state.taken, genes, state.k, 0)
    return shared_count == state.k
