"""Crossovers that treat the parents as sets of columns."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import offset, row, set_taken
from solvers.compiled.rng import random_below
from solvers.ga.state import State, copy_genes, parents_of


@inlined
def copy_first(state: State, count: int) -> None:
    """Make each child a copy of its first parent, for algorithms that only mutate."""
    for child in range(count):
        first, _ = parents_of(state, child)
        copy_genes(first, row(state.children, child), state.width)
        state.child_sizes[child] = state.k


@inlined
def union(state: State, count: int) -> None:
    """Give each child all the columns of both parents, and leave the surplus to repair."""
    for child in range(count):
        unshared_count = merge_parents(state, child)
        state.child_sizes[child] = state.k + unshared_count


@inlined
def respectful(state: State, count: int) -> None:
    """Give each child the columns that its parents share, and fill it to k uniformly from their other columns."""
    for child in range(count):
        unshared_count = merge_parents(state, child)
        genes = row(state.children, child)
        # This is reservoir sampling. The first parent's unshared genes are the reservoir, and the second's stream by.
        for i in range(unshared_count):
            drawn = random_below(state.rng, unshared_count + i + 1)
            source = state.k + i
            target = drawn if drawn < unshared_count else source  # copying a gene onto itself avoids a branch
            genes[target] = genes[source]
        state.child_sizes[child] = state.k


@inlined
def aligned(state: State, count: int) -> None:
    """Apply uniform crossover after aligning the shared genes. The other genes face each other in their order."""
    for child in range(count):
        unshared_count = merge_parents(state, child)
        genes = row(state.children, child)
        second_genes = offset(genes, state.k)
        for locus in range(unshared_count):
            genes[locus] = second_genes[locus] if random_below(state.rng, 2) else genes[locus]
        state.child_sizes[child] = state.k


@inlined
def merge_parents(state: State, child: int) -> int:
    """Write the union of a child's parents to its row, and return the number u of genes that each parent has alone.

    The row gets the u genes of only the first parent, the k - u shared genes, and from locus k on the u genes of only
    the second parent.
    """
    first, second = parents_of(state, child)
    genes = row(state.children, child)
    taken = state.taken
    set_taken(taken, second, state.k, 1)

    # To avoid a branch, each gene is written to every place where it may belong, and only the right index moves on.
    unshared_count = 0
    shared_start = state.k  # the shared genes fill in backwards from locus k
    for locus in range(state.k):
        is_shared = taken[first[locus]]
        taken[first[locus]] = 0
        genes[unshared_count] = genes[shared_start - 1] = first[locus]
        unshared_count = unshared_count + 1 - is_shared
        shared_start -= is_shared

    # The flags that are still set belong to the genes of only the second parent.
    end = state.k
    for locus in range(state.k):
        genes[end] = second[locus]
        end += taken[second[locus]]
        taken[second[locus]] = 0
    return unshared_count
