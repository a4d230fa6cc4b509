"""Who makes way for the children."""

import numpy as np

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row
from solvers.ga import steady_state
from solvers.ga.individuals import admit, are_equal, hash_of
from solvers.ga.state import State, copy_genes
from solvers.ga.steps import Setup, Step


def worst_steps(setup: Setup) -> list[Step]:
    return [Step(steady_state.replace, (False, False))] if setup.is_steady else [Step(replace_worst, unrolls=True)]


def elitist_steps(setup: Setup) -> list[Step]:
    return [Step(steady_state.replace, (True, False)) if setup.is_steady else Step(keep_fittest)]


def distinct_steps(setup: Setup) -> list[Step]:
    if setup.is_steady:
        return [Step(steady_state.discard_repeats, (not setup.is_sorted,)), Step(steady_state.replace, (True, True))]
    return [Step(discard_repeats, (not setup.is_sorted,)), Step(keep_fittest)]


@inlined
def copy_twins(state: State, brood: int) -> None:
    """The children that were not bred, since their parents are identical."""
    for child in range(state.counters.bred_count, brood):
        parent = state.parents[2 * child]
        copy_genes(row(state.genes, parent), row(state.encoded_children, child), state.row_length)
        state.child_fitness[child] = state.fitness[parent]


@inlined
def note_families(state: State, brood: int) -> None:
    """For a controller, before the children take their parents' places."""
    for child in range(brood):
        family = row(state.family_fitness, child)
        family[0] = state.child_fitness[child]
        family[1], family[2] = state.fitness[state.parents[2 * child]], state.fitness[state.parents[2 * child + 1]]


@inlined
def count_below(values: Pointer, size: int, limit: int) -> int:
    """`limit` has the values' own type, so that the comparisons fill whole vectors."""
    count = np.int32(0)
    for i in range(size):
        count = np.int32(count + (values[i] < limit))
    return int(count)


@inlined
def nth_smallest(values: Pointer, size: int, n: int) -> tuple[int, int]:
    """The n-th smallest value, from 1, and how many are smaller. Bisects by counting, which vectorises."""
    least = most = values[0]
    for i in range(size):
        least, most = min(least, values[i]), max(most, values[i])
    low, high, smaller = np.int64(least), np.int64(most), 0
    while low < high:
        middle = (low + high + 1) >> 1
        count = count_below(values, size, type(least)(middle))
        if count < n:
            low, smaller = middle, count
        else:
            high = middle - 1
    return int(low), smaller


@inlined
def replace_worst(state: State, brood: int) -> None:
    """The children replace the worst individuals. `order` is still shuffled, so ties fall at random."""
    worst, order, fitness = state.queue, state.order, state.fitness
    cutoff, smaller = nth_smallest(fitness, state.population_size, brood)
    ties_to_go, found, position = brood - smaller, 0, 0
    while ties_to_go:
        worst[found] = individual = order[position]
        found, position = found + (fitness[individual] <= cutoff), position + 1
        ties_to_go -= fitness[individual] == cutoff
    for later in range(position, state.population_size if found < brood else 0):
        worst[found] = individual = order[later]
        found += fitness[individual] < cutoff
    for child in range(brood):
        admit(state, child, worst[child])


@inlined
def keep_fittest(state: State, brood: int) -> None:
    """The fittest of parents and children survive. A child wins a tie; other ties fall at random."""
    old, new, population = state.fitness, state.child_fitness, state.population_size
    low, high = 0, state.counters.best_fitness + 1  # bisect for the fitness of the best that must go
    while low < high:
        middle = (low + high + 1) >> 1
        enough = count_below(old, population, middle) + count_below(new, brood, middle) >= brood
        low, high = (low, middle - 1) if enough else (middle, high)
    ties_to_go, found = brood - count_below(old, population, low) - count_below(new, brood, low), 0
    for place in range(population):
        individual = state.order[place]
        state.queue[found] = individual
        found += old[individual] < low + (ties_to_go > 0)
        ties_to_go -= old[individual] == low
    for child in range(brood):
        if new[child] == low and ties_to_go > 0:
            ties_to_go -= 1
        elif new[child] >= low:
            found -= 1
            admit(state, child, state.queue[found])


@inlined
def discard_repeats(state: State, brood: int, is_unsorted: int) -> None:
    """Drop each child that equals an individual or an earlier child. They are found in an open hash table."""
    table, slots, kept = state.scratch, 4 * max(state.population_size, state.offspring_count), 0
    for slot in range(slots):
        table[slot] = -1
    for individual in range(state.population_size):
        table[_slot_of(state, row(state.genes, individual), is_unsorted)] = individual
    for child in range(brood):
        slot = _slot_of(state, row(state.encoded_children, child), is_unsorted)
        if table[slot] < 0:
            copy_genes(row(state.encoded_children, child), row(state.encoded_children, kept), state.row_length)
            state.child_fitness[kept], table[slot] = state.child_fitness[child], state.population_size + kept
            kept += 1
    state.counters.child_count = kept


@inlined
def _slot_of(state: State, genes: Pointer, is_unsorted: int) -> int:
    """The slot that holds an equal chromosome, or else the free one for it."""
    table, slots = state.scratch, 4 * max(state.population_size, state.offspring_count)
    slot = hash_of(state, genes, slots)
    while table[slot] >= 0:
        is_child = table[slot] >= state.population_size
        other = (
            row(state.encoded_children, table[slot] - state.population_size)
            if is_child
            else row(state.genes, table[slot])
        )
        if are_equal(state, genes, other, is_unsorted):
            break
        slot = (slot + 1) % slots
    return slot
