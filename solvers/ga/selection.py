"""Who mates."""

from solvers.compiled.jit import inlined, step
from solvers.compiled.memory import pointer, row
from solvers.compiled.rng import below, shuffle
from solvers.ga.hooks import own_selection
from solvers.ga.state import SELECTION, State, optional, same_genes


@step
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
    count, width = 0, state.genes.shape[1]
    for pair in range(brood):
        first, second = mates[2 * pair], mates[2 * pair + 1]
        twins = same_genes(row(state.genes, first), row(state.genes, second), width) & state.recipe.twins_breed_true
        parents = row(state.parents, count + twins * (brood - 1 - pair))  # twins fill in from the end
        parents[0], parents[1] = first, second
        count += 1 - twins
    return count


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
        if not same_genes(row(state.genes, 0), row(state.genes, individual), state.genes.shape[1]):
            return False
    return True
