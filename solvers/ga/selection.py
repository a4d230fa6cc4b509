"""Who mates."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import as_words, pointer, row
from solvers.compiled.rng import below, shuffle
from solvers.ga.hooks import own_selection
from solvers.ga.state import SELECTION, TWINLESS, State, optional, row_length, same_genes

_WAIT = 7  # generations


@inlined
def select(state: State, brood: int) -> int:
    """Choose a pair for each child, and return how many pairs need breeding.

    Those come first in `parents`. The rest are identical twins, whose child is their copy.
    """
    shuffle(pointer(state.rng), pointer(state.order), len(state.order))
    mates = pointer(state.order)  # random pairing takes them as they stand
    if state.hooks[SELECTION]:
        own_selection(state, brood)
        mates = pointer(state.queue)
    elif state.recipe.tournament:
        hold_tournaments(state, brood)
        mates = pointer(state.queue)
    if not is_worth_looking(state):
        for place in range(2 * brood):
            pointer(state.parents)[place] = mates[place]
        return brood
    pairs, parents, count = as_words(mates), as_words(pointer(state.parents)), 0
    for pair in range(brood):
        first, second = row(state.genes, mates[2 * pair]), row(state.genes, mates[2 * pair + 1])
        parents[count] = parents[brood - 1 - pair + count] = pairs[pair]  # twins fill in from the end
        count += not same_genes(first, second, row_length(state))
    state.tally[TWINLESS] = _WAIT * (brood - count < brood // 10)
    return count


@inlined
def is_worth_looking(state: State) -> bool:
    """For twins. While they are rare, that costs more than breeding them."""
    state.tally[TWINLESS] -= 1
    return state.recipe.twins_breed_true and state.tally[TWINLESS] < 0


@optional
def hold_tournaments(state: State, brood: int) -> None:
    """Each parent is the fittest of some individuals, drawn with replacement."""
    rng, fitness = pointer(state.rng), pointer(state.fitness)
    for parent in range(2 * brood):
        winner = below(rng, len(state.fitness))
        for _ in range(1, state.recipe.tournament):
            rival = below(rng, len(state.fitness))
            winner = rival if fitness[rival] > fitness[winner] else winner
        state.queue[parent] = winner


@inlined
def converged(state: State) -> bool:
    for individual in range(1, len(state.genes)):
        if not same_genes(row(state.genes, 0), row(state.genes, individual), row_length(state)):
            return False
    return True
