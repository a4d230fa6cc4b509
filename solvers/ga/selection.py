"""The selection operators, and the steps that prepare the selected pairs for breeding.

A selection writes two individuals for each child to `state.mates`. `set_twins_aside` always runs last, and moves those
pairs to `state.parents`.
"""

from typing import Any

import numpy as np

from solvers.compiled.jit import inlined
from solvers.compiled.memory import as_words, row
from solvers.compiled.rng import random_below, random_fraction, write_random_permutation
from solvers.ga.state import SELECTION, State, same_genes
from solvers.runtime.scale import decode_fitness

_TWIN_CHECK_PAUSE = 7  # generations without a search for twins, after a search that found few


@inlined
def hold_tournaments(state: State, offspring_count: int) -> None:
    """Choose each parent as the fittest of a few individuals, which are drawn uniformly with replacement."""
    tournament_size = int(row(state.options, SELECTION)[0])
    for parent in range(2 * offspring_count):
        winner = random_below(state.rng, state.population_size)
        for _ in range(1, tournament_size):
            rival = random_below(state.rng, state.population_size)
            winner = rival if state.fitness[rival] > state.fitness[winner] else winner
        state.mates[parent] = winner


@inlined
def pair_in_rounds(state: State, offspring_count: int) -> None:
    """Pair the individuals in their shuffled order, and shuffle them again whenever all have mated."""
    mates_per_round = state.population_size & ~1  # rounded down to an even number
    for first in range(0, 2 * offspring_count, mates_per_round):
        if first != 0:
            write_random_permutation(state.rng, state.order, state.population_size)
        for position in range(min(mates_per_round, 2 * offspring_count - first)):
            state.mates[first + position] = state.order[position]


@inlined
def spin_roulette(state: State, offspring_count: int) -> None:
    """Draw each parent with a probability in proportion to its weight.

    The weight is the objective. If lower is better, or if an objective is negative, it is the lead over the worst
    individual. The method is stochastic acceptance: an individual that is drawn uniformly is accepted with the
    probability weight / highest weight.
    """
    lowest, highest = _fitness_range(state)
    baseline = decode_fitness(lowest, state.has_integer_fitness)
    if state.is_maximised:
        baseline = min(baseline, 0.0)
    for parent in range(2 * offspring_count):
        candidate = random_below(state.rng, state.population_size)
        while not _is_accepted(state, state.fitness[candidate], baseline, highest):
            candidate = random_below(state.rng, state.population_size)
        state.mates[parent] = candidate


@inlined
def _fitness_range(state: State) -> tuple[Any, Any]:
    """Return the lowest and the highest fitness in the population."""
    if state.is_steady:
        # The root of the tree holds the lowest fitness, and a steady-state GA never loses its best individual.
        return state.tree_min_fitness[1], state.counters.best_fitness_since_restart
    lowest = highest = state.fitness[0]
    for individual in range(state.population_size):
        lowest = min(lowest, state.fitness[individual])
        highest = max(highest, state.fitness[individual])
    return np.int64(lowest), np.int64(highest)


@inlined
def _is_accepted(state: State, fitness: int, baseline: float, highest_fitness: int) -> bool:
    """Decide at random whether the roulette accepts a candidate. A weight is a decoded fitness minus `baseline`."""
    weight = decode_fitness(fitness, state.has_integer_fitness) - baseline
    max_weight = decode_fitness(highest_fitness, state.has_integer_fitness) - baseline
    if max_weight == 0:
        return True
    if state.has_integer_fitness:
        return random_below(state.rng, int(max_weight)) < weight
    return random_fraction(state.rng) * max_weight < weight


@inlined
def skip_crossover(state: State, offspring_count: int) -> None:
    """Apply the crossover rate, by giving each child that is not to be crossed its first parent twice.

    Every built-in crossover makes a plain copy of two identical parents.
    """
    crossover_rate = state.counters.crossover_rate
    if crossover_rate < 1:
        for child in range(offspring_count):
            if random_fraction(state.rng) >= crossover_rate:
                state.mates[2 * child + 1] = state.mates[2 * child]


@inlined
def set_twins_aside(state: State, offspring_count: int) -> None:
    """Copy the pairs from `mates` to `parents` with the twins last, and lower the child count to exclude the twins.

    While twins are rare, looking for them costs more than breeding them. So the search pauses for some generations
    whenever fewer than a tenth of the pairs were twins.
    """
    counters = state.counters
    # Two 32-bit indices make one word, so a pair is moved with a single store.
    selected_pairs = as_words(state.mates)
    parent_pairs = as_words(state.parents)

    counters.twin_check_countdown -= 1
    if not state.copies_twins or counters.mutation or counters.twin_check_countdown >= 0:
        for pair in range(offspring_count):
            parent_pairs[pair] = selected_pairs[pair]
        return

    bred_count = 0
    for pair in range(offspring_count):
        first = row(state.genes, state.mates[2 * pair])
        second = row(state.genes, state.mates[2 * pair + 1])
        # To avoid a branch, write the pair to the next free place at both ends. The wrong one is overwritten later.
        parent_pairs[bred_count] = parent_pairs[offspring_count - 1 - pair + bred_count] = selected_pairs[pair]
        bred_count += not same_genes(first, second, state.row_length)
    twins_are_rare = offspring_count - bred_count < offspring_count // 10
    counters.twin_check_countdown = _TWIN_CHECK_PAUSE if twins_are_rare else 0
    counters.child_count = bred_count
