"""The replacement operators, which decide who makes way for the children.

The steps here pass over the whole population. With only a few children per generation, those of `steady_state.py` are
chosen instead.
"""

import numpy as np

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row
from solvers.ga import steady_state
from solvers.ga.individuals import hash_genes, have_same_columns, replace_individual
from solvers.ga.state import State, copy_genes
from solvers.ga.steps import Setup, Step

_EMPTY_SLOT = -1


def worst_steps(setup: Setup) -> list[Step]:
    """Return the steps of `replacement=worst_half`, in which the children always replace the worst individuals."""
    if setup.is_steady:
        return [_steady_state_step(is_elitist=False, is_distinct=False)]
    return [Step(replace_worst, unrolls=True)]


def elitist_steps(setup: Setup) -> list[Step]:
    """Return the steps of `replacement=elitist`, in which the fittest of the individuals and children survive."""
    if setup.is_steady:
        return [_steady_state_step(is_elitist=True, is_distinct=False)]
    return [Step(keep_fittest)]


def distinct_steps(setup: Setup) -> list[Step]:
    """Return the steps of `replacement=distinct`, which discards duplicate children and is then elitist."""
    is_unsorted = not setup.is_sorted
    if setup.is_steady:
        return [
            Step(steady_state.discard_duplicate_children, (is_unsorted,)),
            _steady_state_step(is_elitist=True, is_distinct=True),
        ]
    return [Step(discard_duplicate_children, (is_unsorted,)), Step(keep_fittest)]


def _steady_state_step(*, is_elitist: bool, is_distinct: bool) -> Step:
    """Return the step that replaces the worst individuals of a steady-state GA with the children.

    With `is_elitist`, a child only replaces an individual that is no fitter. With `is_distinct`, the step also keeps
    the hash table of the population's chromosomes up to date.
    """
    return Step(steady_state.replace_worst, (is_elitist, is_distinct))


@inlined
def copy_twins(state: State, offspring_count: int) -> None:
    """Make the children that were not bred, by copying the genes and the fitness of their identical parents."""
    for child in range(state.counters.bred_count, offspring_count):
        parent = state.parents[2 * child]
        copy_genes(row(state.genes, parent), row(state.encoded_children, child), state.row_length)
        state.child_fitness[child] = state.fitness[parent]


@inlined
def record_family_fitness(state: State, offspring_count: int) -> None:
    """Save the fitness of each child and of its parents for a controller, before replacement overwrites them."""
    for child in range(offspring_count):
        family = row(state.family_fitness, child)
        family[0] = state.child_fitness[child]
        family[1] = state.fitness[state.parents[2 * child]]
        family[2] = state.fitness[state.parents[2 * child + 1]]


@inlined
def count_below(values: Pointer, size: int, limit: int) -> int:
    """Count the values that are less than `limit`. This is fastest if `limit` has the values' own type."""
    count = np.int32(0)  # 32 bits, so that the comparisons fill whole vectors
    for i in range(size):
        count = np.int32(count + (values[i] < limit))
    return int(count)


@inlined
def nth_smallest(values: Pointer, size: int, n: int) -> tuple[int, int]:
    """Return the n-th smallest value, counting from 1, and the number of values that are smaller than it.

    This bisects on the value and counts at each step, because counting vectorises and quickselect does not.
    """
    lowest = highest = values[0]
    for i in range(size):
        lowest = min(lowest, values[i])
        highest = max(highest, values[i])
    low = np.int64(lowest)
    high = np.int64(highest)
    smaller_count = 0
    while low < high:
        middle = (low + high + 1) >> 1
        count = count_below(values, size, type(lowest)(middle))
        if count < n:
            low = middle
            smaller_count = count
        else:
            high = middle - 1
    return int(low), smaller_count


@inlined
def replace_worst(state: State, offspring_count: int) -> None:
    """Replace the worst individuals with the children, whatever the children's fitness.

    The individuals are visited in their shuffled order, so ties among the worst are broken at random.
    """
    fitness = state.fitness
    cutoff, below_cutoff_count = nth_smallest(fitness, state.population_size, offspring_count)
    ties_to_remove = offspring_count - below_cutoff_count

    # To avoid a branch, each individual is written to the list, but the count grows only if it belongs there.
    worst = state.queue
    worst_count = 0
    position = 0
    while ties_to_remove:
        individual = state.order[position]
        worst[worst_count] = individual
        worst_count += fitness[individual] <= cutoff
        position += 1
        ties_to_remove -= fitness[individual] == cutoff
    end = state.population_size if worst_count < offspring_count else 0  # skip the rest if the list is complete
    for later_position in range(position, end):
        individual = state.order[later_position]
        worst[worst_count] = individual
        worst_count += fitness[individual] < cutoff

    for child in range(offspring_count):
        replace_individual(state, worst[child], child)


@inlined
def keep_fittest(state: State, offspring_count: int) -> None:
    """Let the fittest of the individuals and children survive. A child wins a tie, and other ties fall at random."""
    fitness = state.fitness
    child_fitness = state.child_fitness
    cutoff = _highest_losing_fitness(state, offspring_count)
    ties_to_remove = (
        offspring_count
        - count_below(fitness, state.population_size, cutoff)
        - count_below(child_fitness, offspring_count, cutoff)
    )

    # List the individuals that lose their place, without a branch as in `replace_worst`.
    losers = state.queue
    loser_count = 0
    for position in range(state.population_size):
        individual = state.order[position]
        losers[loser_count] = individual
        min_surviving_fitness = cutoff + (ties_to_remove > 0)
        loser_count += fitness[individual] < min_surviving_fitness
        ties_to_remove -= fitness[individual] == cutoff

    for child in range(offspring_count):
        if child_fitness[child] == cutoff and ties_to_remove > 0:
            ties_to_remove -= 1
        elif child_fitness[child] >= cutoff:
            loser_count -= 1
            replace_individual(state, losers[loser_count], child)


@inlined
def _highest_losing_fitness(state: State, offspring_count: int) -> int:
    """Find by bisection the `offspring_count`-th lowest fitness among the individuals and children together."""
    low = 0
    high = state.counters.best_fitness + 1
    while low < high:
        middle = (low + high + 1) >> 1
        individuals_below = count_below(state.fitness, state.population_size, middle)
        children_below = count_below(state.child_fitness, offspring_count, middle)
        if individuals_below + children_below >= offspring_count:
            high = middle - 1
        else:
            low = middle
    return low


@inlined
def discard_duplicate_children(state: State, offspring_count: int, is_unsorted: int) -> None:
    """Drop each child that equals an individual or an earlier child, move the others up, and lower the child count.

    Duplicates are found with a hash table in `state.scratch`. A slot holds the index of an individual, or
    `population_size` plus the index of a child.
    """
    table = state.scratch
    for slot in range(_slot_count(state)):
        table[slot] = _EMPTY_SLOT
    for individual in range(state.population_size):
        table[_find_slot(state, row(state.genes, individual), is_unsorted)] = individual

    unique_count = 0
    for child in range(offspring_count):
        genes = row(state.encoded_children, child)
        slot = _find_slot(state, genes, is_unsorted)
        if table[slot] < 0:
            copy_genes(genes, row(state.encoded_children, unique_count), state.row_length)
            state.child_fitness[unique_count] = state.child_fitness[child]
            table[slot] = state.population_size + unique_count
            unique_count += 1
    state.counters.child_count = unique_count


@inlined
def _slot_count(state: State) -> int:
    """Return the size of the hash table, which all individuals and children fill at most by half."""
    return 4 * max(state.population_size, state.offspring_count)


@inlined
def _find_slot(state: State, genes: Pointer, is_unsorted: int) -> int:
    """Return the slot of the hash table that holds an equal chromosome, or else the empty slot for this one."""
    table = state.scratch
    slot_count = _slot_count(state)
    slot = hash_genes(state, genes, slot_count)
    while table[slot] >= 0:
        if table[slot] >= state.population_size:
            other_genes = row(state.encoded_children, table[slot] - state.population_size)
        else:
            other_genes = row(state.genes, table[slot])
        if have_same_columns(state, genes, other_genes, is_unsorted):
            break
        slot = (slot + 1) % slot_count
    return slot
