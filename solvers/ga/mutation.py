"""The mutator, which makes a small random change to a repaired child."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import row, set_taken
from solvers.compiled.rng import random_below, random_fraction
from solvers.ga.state import State


@inlined
def swap_a_gene(state: State, count: int) -> None:
    """Mutate each child with the probability `mutation`, by swapping a random gene for a column that it lacks."""
    if state.k >= state.n_columns:
        return
    for child in range(count):
        if random_fraction(state.rng) < state.counters.mutation:
            genes = row(state.children, child)
            set_taken(state.taken, genes, state.k, 1)
            column = random_below(state.rng, state.n_columns)
            while state.taken[column]:
                column = random_below(state.rng, state.n_columns)
            set_taken(state.taken, genes, state.k, 0)
            genes[random_below(state.rng, state.k)] = column
