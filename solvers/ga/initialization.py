"""The initializers, which make the first individuals. They write them to `state.children`, and the loop moves them."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row, set_taken
from solvers.compiled.rng import random_below
from solvers.ga.state import FILL, INITIALIZATION, State, run_routine, stop_if_spent


@inlined
def draw_at_random(state: State, count: int) -> None:
    """Give each new individual k different columns, drawn uniformly."""
    for child in range(count):
        _draw_different_columns(state, row(state.children, child), state.k)


@inlined
def build_greedily(state: State, count: int) -> None:
    """Give each new individual a share of its k columns at random, and add the others greedily."""
    random_share = row(state.options, INITIALIZATION)[0]
    random_count = int(random_share * state.k + 0.5)
    for child in range(count):
        if stop_if_spent(state, child):
            return
        _draw_different_columns(state, row(state.children, child), random_count)
        state.child_sizes[child] = random_count
        run_routine(state, FILL, child)


@inlined
def _draw_different_columns(state: State, genes: Pointer, column_count: int) -> None:
    """Write `column_count` different columns, drawn uniformly, to the start of `genes`."""
    size = 0
    while size < column_count:
        gene = random_below(state.rng, state.n_columns)
        genes[size] = gene
        size += 1 - state.taken[gene]  # without a branch: the next draw overwrites a duplicate
        state.taken[gene] = 1
    set_taken(state.taken, genes, column_count, 0)
