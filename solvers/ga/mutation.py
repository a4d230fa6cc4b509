"""Small random changes to a repaired child."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import row, set_taken
from solvers.compiled.rng import random_below, random_fraction
from solvers.ga.state import State


@inlined
def swap_a_gene(state: State, count: int) -> None:
    """With the chance `mutation`, swap one gene of a child for a column that it lacks."""
    rng, taken, k = state.rng, state.taken, state.k
    for child in range(count if k < state.n_columns else 0):
        if random_fraction(rng) < state.counters.mutation:
            genes = row(state.children, child)
            set_taken(taken, genes, k, 1)
            gene = random_below(rng, state.n_columns)
            while taken[gene]:
                gene = random_below(rng, state.n_columns)
            set_taken(taken, genes, k, 0)
            genes[random_below(rng, k)] = gene
