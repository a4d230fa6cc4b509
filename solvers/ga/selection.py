"""Who mates, and who makes way for the children."""

import numpy as np

from solvers.compiled.jit import inlined, step
from solvers.compiled.memory import pointer, row
from solvers.compiled.rng import shuffle
from solvers.ga.state import State, copy_genes, same_genes


@step
def pair_at_random(state: State) -> int:
    """Pair the population, and return how many pairs need breeding.

    Those come first in `parents`. The rest are identical twins, whose child is their copy.
    """
    order, pairs = pointer(state.order), len(state.parents)
    shuffle(pointer(state.rng), order, len(state.order))
    count = 0
    for pair in range(pairs):
        first, second = order[2 * pair], order[2 * pair + 1]
        twins = same_genes(row(state.genes, first), row(state.genes, second), state.k)
        twins &= state.recipe.twins_breed_true
        parents = row(state.parents, count + twins * (pairs - 1 - pair))  # twins fill in from the end
        parents[0], parents[1] = first, second
        count += 1 - twins
    return count


@step
def copy_twins(state: State, count: int) -> None:
    for child in range(count, len(state.parents)):
        parent = row(state.parents, child)[0]
        copy_genes(row(state.genes, parent), row(state.children, child), state.k)
        pointer(state.child_fitness)[child] = state.fitness[parent]


@step
def converged(state: State) -> bool:
    for individual in range(1, len(state.genes)):
        if not same_genes(row(state.genes, 0), row(state.genes, individual), state.k):
            return False
    return True


@inlined
def count_below(values: np.ndarray, limit: int) -> int:
    count = 0
    for i in range(len(values)):
        count += pointer(values)[i] < limit
    return count


@step
def nth_smallest(values: np.ndarray, n: int) -> tuple[int, int]:
    """The n-th smallest value, from 1, and how many are smaller. Bisects by counting, which vectorises."""
    low = high = values[0]
    for i in range(len(values)):
        low, high = min(low, pointer(values)[i]), max(high, pointer(values)[i])
    smaller = 0
    while low < high:
        middle = (low + high + 1) >> 1
        count = count_below(values, middle)
        if count < n:
            low, smaller = middle, count
        else:
            high = middle - 1
    return low, smaller


@inlined
def admit(state: State, child: int, individual: int) -> None:
    copy_genes(row(state.children, child), row(state.genes, individual), state.k)
    pointer(state.fitness)[individual] = pointer(state.child_fitness)[child]


@step
def replace_worst(state: State) -> None:
    """The children replace the worst individuals. `order` is still shuffled, so ties fall at random."""
    brood, worst = len(state.parents), pointer(state.queue)
    cutoff, smaller = nth_smallest(state.fitness, brood)
    ties_to_go, found = brood - smaller, 0
    for position in range(len(state.order)):
        individual = pointer(state.order)[position]
        fitness = state.fitness[individual]
        worst[found] = individual
        found += fitness < cutoff + (ties_to_go > 0)
        ties_to_go -= fitness == cutoff
    for child in range(brood):
        admit(state, child, worst[child])
