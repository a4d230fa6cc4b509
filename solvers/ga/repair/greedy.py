"""Repair by what the columns cover."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row
from solvers.ga.gains import cover, cover_only, draw_least, fill_greedily, loss_of
from solvers.ga.state import State, ran_out_of_time


@inlined
def repair_greedily(state: State, count: int) -> None:
    for child in range(count):
        genes, size = row(state.children, child), int(state.sizes[child])
        if size != state.k and ran_out_of_time(state, child):
            return
        if size > state.k:
            _drop_greedily(state, genes, size)
        elif size < state.k:
            fill_greedily(state, genes, size)


@inlined
def _drop_greedily(state: State, genes: Pointer, size: int) -> None:
    """Drop the column whose loss is least until k remain. Losses only rise, so just the least is computed again."""
    losses = state.scratch
    cover_only(state, genes, size)
    for place in range(size):
        losses[place] = loss_of(state, genes[place])
    while size > state.k:
        place = draw_least(state, losses, size)
        before, losses[place] = losses[place], loss_of(state, genes[place])
        if losses[place] == before:
            cover(state, genes[place], -1)
            size -= 1
            genes[place], losses[place] = genes[size], losses[size]
