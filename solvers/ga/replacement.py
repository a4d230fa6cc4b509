"""Who makes way for the children."""

import numpy as np

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, pointer, row
from solvers.ga.hooks import own_replacement
from solvers.ga.state import REPLACEMENT, State, copy_genes, optional, row_length


@inlined
def replace(state: State, count: int, brood: int) -> None:
    copy_twins(state, count, brood)
    if state.hooks[REPLACEMENT]:
        own_replacement(state, brood)
    elif state.recipe.elitist:
        keep_fittest(state, brood)
    else:
        replace_worst(state, brood)


@inlined
def copy_twins(state: State, count: int, brood: int) -> None:
    for child in range(count, brood):
        parent = row(state.parents, child)[0]
        copy_genes(row(state.genes, parent), row(state.offspring, child), row_length(state))
        pointer(state.child_fitness)[child] = pointer(state.fitness)[parent]


@inlined
def admit(state: State, child: int, individual: int) -> None:
    copy_genes(row(state.offspring, child), row(state.genes, individual), row_length(state))
    pointer(state.fitness)[individual] = pointer(state.child_fitness)[child]


@inlined
def count_below(values: Pointer, size: int, limit: int) -> int:
    count = np.int32(0)
    for i in range(size):
        count = np.int32(count + (values[i] < limit))
    return int(count)


@inlined
def nth_smallest(values: np.ndarray, n: int) -> tuple[int, int]:
    """The n-th smallest value, from 1, and how many are smaller. Bisects by counting, which vectorises."""
    least = most = values[0]
    for i in range(len(values)):
        least, most = min(least, pointer(values)[i]), max(most, pointer(values)[i])
    low, high, smaller = np.int64(least), np.int64(most), 0
    while low < high:
        middle = (low + high + 1) >> 1
        count = count_below(pointer(values), len(values), values.dtype.type(middle))
        if count < n:
            low, smaller = middle, count
        else:
            high = middle - 1
    return int(low), smaller


@inlined
def replace_worst(state: State, brood: int) -> None:
    """The children replace the worst individuals. `order` is still shuffled, so ties fall at random."""
    worst, order, fitness = pointer(state.queue), pointer(state.order), pointer(state.fitness)
    cutoff, smaller = nth_smallest(state.fitness, brood)
    ties_to_go, found, position = brood - smaller, 0, 0
    while ties_to_go:
        worst[found] = individual = order[position]
        found, position = found + (fitness[individual] <= cutoff), position + 1
        ties_to_go -= fitness[individual] == cutoff
    for later in range(position, len(state.order) if found < brood else 0):
        worst[found] = individual = order[later]
        found += fitness[individual] < cutoff
    for child in range(brood):
        admit(state, child, worst[child])


@optional
def keep_fittest(state: State, brood: int) -> None:
    """The fittest of parents and children survive. A child wins a tie; other ties fall at random."""
    old, new, population = pointer(state.fitness), pointer(state.child_fitness), len(state.fitness)
    low, high = 0, 2**52  # bisect for the fitness of the best that must go
    while low < high:
        middle = (low + high + 1) >> 1
        enough = count_below(old, population, middle) + count_below(new, brood, middle) >= brood
        low, high = (low, middle - 1) if enough else (middle, high)
    ties_to_go, found = brood - count_below(old, population, low) - count_below(new, brood, low), 0
    for individual in state.order:
        state.queue[found] = individual
        found += old[individual] < low + (ties_to_go > 0)
        ties_to_go -= old[individual] == low
    for child in range(brood):
        if new[child] == low and ties_to_go > 0:
            ties_to_go -= 1
        elif new[child] >= low:
            found -= 1
            admit(state, child, state.queue[found])
