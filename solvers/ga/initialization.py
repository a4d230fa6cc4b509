"""How the first individuals are made."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row, set_taken
from solvers.compiled.rng import random_below
from solvers.ga.state import FILL, INITIALIZATION, State, must_stop, run_routine


@inlined
def draw_columns(state: State, genes: Pointer, count: int) -> None:
    """Different ones, uniformly."""
    size = 0
    while size < count:
        gene = genes[size] = random_below(state.rng, state.n_columns)
        size += 1 - state.taken[gene]
        state.taken[gene] = 1
    set_taken(state.taken, genes, count, 0)


@inlined
def draw_at_random(state: State, count: int) -> None:
    for child in range(count):
        draw_columns(state, row(state.children, child), state.k)


@inlined
def build_greedily(state: State, count: int) -> None:
    at_random = int(row(state.options, INITIALIZATION)[0] * state.k + 0.5)
    for child in range(count):
        if must_stop(state, child):
            return
        draw_columns(state, row(state.children, child), at_random)
        state.child_sizes[child] = at_random
        run_routine(state, FILL, child)
