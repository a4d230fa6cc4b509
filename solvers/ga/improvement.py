"""Local search on each child."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, row
from solvers.compiled.vectors import load, store
from solvers.ga.gains import (
    LANES,
    add_row,
    cover,
    cover_only,
    draw_least,
    draw_with_gain,
    largest,
    loss_of,
    update_gains,
    update_gains_around,
)
from solvers.ga.state import State, ran_out_of_time

_TRIED = 2**62


@inlined
def swap_to_optimum(state: State, count: int) -> None:
    """Swap one column for another while that gains."""
    for child in range(count):
        if ran_out_of_time(state, child):
            return
        genes = row(state.children, child)
        cover_only(state, genes, state.k)
        update_gains(state)
        while _swap_once(state, genes):
            pass


@inlined
def _swap_once(state: State, genes: Pointer) -> bool:
    """Columns are tried by rising loss, as those most often give way. The first that does gets its best substitute."""
    losses, trial = state.scratch, row(state.gains, 1)
    for place in range(state.k):
        losses[place] = loss_of(state, genes[place])
    for _ in range(state.k):
        place = draw_least(state, losses, state.k)
        old, loss, losses[place] = genes[place], losses[place], _TRIED
        _gains_without(state, old, trial)
        gain = largest(trial, state.n_columns)
        if gain > loss:
            new = genes[place] = draw_with_gain(state, trial, gain)
            cover(state, old, -1)
            cover(state, new, 1)
            update_gains_around(state, old)
            update_gains_around(state, new)
            return True
    return False


@inlined
def _gains_without(state: State, column: int, trial: Pointer) -> None:
    for at in range(0, state.n_columns, LANES):
        store(trial, at, load(row(state.gains, 0), at, LANES))
    for entry in range(state.column_starts[column], state.column_starts[column + 1]):
        element = state.column_rows[entry]
        if state.times_covered[element] == 1:
            add_row(state, trial, element, state.weights[element])
