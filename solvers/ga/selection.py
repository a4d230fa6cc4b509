"""Who mates. A selection writes two individuals for each child to `mates`."""

from typing import Any

import numpy as np

from solvers.compiled.jit import inlined
from solvers.compiled.memory import as_words, row
from solvers.compiled.rng import random_below, random_fraction, write_random_permutation
from solvers.ga.state import SELECTION, State, same_genes
from solvers.runtime.scale import decode_fitness

_WAIT = 7  # generations


@inlined
def hold_tournaments(state: State, brood: int) -> None:
    """Each parent is the fittest of some individuals, drawn with replacement."""
    rng, fitness, size = state.rng, state.fitness, int(row(state.options, SELECTION)[0])
    for parent in range(2 * brood):
        winner = random_below(rng, state.population_size)
        for _ in range(1, size):
            rival = random_below(rng, state.population_size)
            winner = rival if fitness[rival] > fitness[winner] else winner
        state.mates[parent] = winner


@inlined
def pair_in_rounds(state: State, brood: int) -> None:
    """The shuffled population, which is shuffled again whenever all have mated."""
    paired = state.population_size & -2
    for first in range(0, 2 * brood, paired):
        if first:
            write_random_permutation(state.rng, state.order, state.population_size)
        for place in range(min(paired, 2 * brood - first)):
            state.mates[first + place] = state.order[place]


@inlined
def spin_roulette(state: State, brood: int) -> None:
    """By stochastic acceptance: an individual drawn uniformly is taken with the chance weight / highest weight.

    The weight is the objective. If lower is better, or one is negative, it is the lead over the population's worst.
    """
    lowest, highest = _range_of_fitness(state)
    floor = decode_fitness(lowest, state.has_integer_scale)
    floor = min(floor, 0.0) if state.is_maximised else floor
    for parent in range(2 * brood):
        drawn = random_below(state.rng, state.population_size)
        while not _is_accepted(state, state.fitness[drawn], floor, highest):
            drawn = random_below(state.rng, state.population_size)
        state.mates[parent] = drawn


@inlined
def _range_of_fitness(state: State) -> tuple[Any, Any]:
    if state.is_steady:  # which never loses its best
        return state.tree_min_fitness[1], state.counters.best_fitness_since_restart
    lowest = highest = state.fitness[0]
    for individual in range(state.population_size):
        lowest, highest = min(lowest, state.fitness[individual]), max(highest, state.fitness[individual])
    return np.int64(lowest), np.int64(highest)


@inlined
def _is_accepted(state: State, fitness: int, floor: float, highest: int) -> bool:
    weight, most = (
        decode_fitness(fitness, state.has_integer_scale) - floor,
        decode_fitness(highest, state.has_integer_scale) - floor,
    )
    if most == 0:
        return True
    return (
        random_below(state.rng, int(most)) < weight
        if state.has_integer_scale
        else random_fraction(state.rng) * most < weight
    )


@inlined
def skip_crossover(state: State, brood: int) -> None:
    """A child that is not crossed has its first parent twice, of which every built-in crossover makes a copy."""
    rate = state.counters.crossover_rate
    for child in range(brood if rate < 1 else 0):
        if random_fraction(state.rng) >= rate:
            state.mates[2 * child + 1] = state.mates[2 * child]


@inlined
def set_twins_aside(state: State, brood: int) -> None:
    """Put the pairs that need breeding first in `parents`. The rest are identical twins, whose child is their copy.

    While twins are rare, looking for them costs more than breeding them.
    """
    mates, pairs, parents, count = state.mates, as_words(state.mates), as_words(state.parents), 0
    state.counters.twin_check_countdown -= 1
    if not state.copies_twins or state.counters.mutation or state.counters.twin_check_countdown >= 0:
        for pair in range(brood):
            parents[pair] = pairs[pair]
        return
    for pair in range(brood):
        first, second = row(state.genes, mates[2 * pair]), row(state.genes, mates[2 * pair + 1])
        parents[count] = parents[brood - 1 - pair + count] = pairs[pair]  # twins fill in from the end
        count += not same_genes(first, second, state.row_length)
    state.counters.twin_check_countdown = _WAIT * (brood - count < brood // 10)
    state.counters.child_count = count
