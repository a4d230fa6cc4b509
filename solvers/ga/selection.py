"""Who mates. A selection writes two individuals for each child to `mates`."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import as_words, row
from solvers.compiled.rng import below
from solvers.ga.state import COUNT, SELECTION, TWINLESS, State, same_genes

_WAIT = 7  # generations


@inlined
def hold_tournaments(state: State, brood: int) -> None:
    """Each parent is the fittest of some individuals, drawn with replacement."""
    rng, fitness, size = state.rng, state.fitness, int(row(state.options, SELECTION)[0])
    for parent in range(2 * brood):
        winner = below(rng, state.population)
        for _ in range(1, size):
            rival = below(rng, state.population)
            winner = rival if fitness[rival] > fitness[winner] else winner
        state.mates[parent] = winner


@inlined
def spin_roulette(state: State, brood: int) -> None:
    """By stochastic acceptance: an individual drawn uniformly is taken with the chance fitness / highest fitness."""
    highest = state.fitness[0]
    for individual in range(state.population):
        highest = max(highest, state.fitness[individual])
    for parent in range(2 * brood):
        drawn = below(state.rng, state.population)
        while highest and below(state.rng, highest) >= state.fitness[drawn]:
            drawn = below(state.rng, state.population)
        state.mates[parent] = drawn


@inlined
def set_twins_aside(state: State, brood: int) -> None:
    """Put the pairs that need breeding first in `parents`. The rest are identical twins, whose child is their copy.

    While twins are rare, looking for them costs more than breeding them.
    """
    mates, pairs, parents, count = state.mates, as_words(state.mates), as_words(state.parents), 0
    state.tally[TWINLESS] -= 1
    if not state.twins_breed_true or state.tally[TWINLESS] >= 0:
        for pair in range(brood):
            parents[pair] = pairs[pair]
        return
    for pair in range(brood):
        first, second = row(state.genes, mates[2 * pair]), row(state.genes, mates[2 * pair + 1])
        parents[count] = parents[brood - 1 - pair + count] = pairs[pair]  # twins fill in from the end
        count += not same_genes(first, second, state.row_length)
    state.tally[TWINLESS] = _WAIT * (brood - count < brood // 10)
    state.tally[COUNT] = count
