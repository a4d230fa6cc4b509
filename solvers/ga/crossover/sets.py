"""Crossovers that treat the parents as sets of columns."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import offset, row, set_taken
from solvers.compiled.rng import random_below
from solvers.ga.state import State, copy_genes, parents_of


@inlined
def merge_parents(state: State, child: int) -> int:
    """Write the first parent's own genes, the shared ones, and the second's own. Returns how many each has alone."""
    (first, second), genes, taken, k = parents_of(state, child), row(state.children, child), state.taken, state.k
    set_taken(taken, second, k, 1)
    own, shared = 0, k
    for i in range(k):
        is_shared, taken[first[i]] = taken[first[i]], 0
        genes[own] = genes[shared - 1] = first[i]
        own, shared = own + 1 - is_shared, shared - is_shared
    end = k
    for i in range(k):
        genes[end] = second[i]
        end, taken[second[i]] = end + taken[second[i]], 0
    return own


@inlined
def union(state: State, count: int) -> None:
    for child in range(count):
        state.child_sizes[child] = state.k + merge_parents(state, child)


@inlined
def respectful(state: State, count: int) -> None:
    """All that the parents share, filled up uniformly from the columns that just one has."""
    for child in range(count):
        own, genes = merge_parents(state, child), row(state.children, child)
        for i in range(own):  # reservoir sampling, in which the first parent's own genes are the reservoir
            place = random_below(state.rng, own + i + 1)
            genes[place if place < own else state.k + i] = genes[state.k + i]
        state.child_sizes[child] = state.k


@inlined
def aligned(state: State, count: int) -> None:
    """Uniform crossover after aligning the shared genes. The others face each other in their order."""
    for child in range(count):
        own, genes = merge_parents(state, child), row(state.children, child)
        others = offset(genes, state.k)
        for locus in range(own):
            genes[locus] = others[locus] if random_below(state.rng, 2) else genes[locus]
        state.child_sizes[child] = state.k


@inlined
def copy_first(state: State, count: int) -> None:
    for child in range(count):
        copy_genes(parents_of(state, child)[0], row(state.children, child), state.width)
        state.child_sizes[child] = state.k
