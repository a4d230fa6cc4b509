"""The GA's swap improver for p-median."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import row, set_taken
from solvers.compiled.rng import random_below
from solvers.problems.base import Workspace
from solvers.problems.median.assignment import Memory, assign_clients, best_swap, position_of_least_loss, replace_site
from solvers.problems.median.deadline import is_out_of_time


@inlined
def improve(state: Workspace, memory: Memory, child: int) -> None:
    """Swap a child's sites for others until no swap lowers the total cost, or until time is up.

    As in FasterPAM, the candidates take turns from a random start, and one comes in as soon as its best swap gains.
    """
    sites = row(state.children, child)
    assign_clients(memory, sites, state.k)
    set_taken(state.taken, sites, state.k, 1)
    least_loss_position = position_of_least_loss(memory, state.k)
    candidate = random_below(state.rng, state.n_columns)
    turn = 0
    last_turn = state.n_columns
    while turn < last_turn and not is_out_of_time(state, turn):
        turn += 1
        candidate = candidate + 1 if candidate + 1 < state.n_columns else 0
        if state.taken[candidate]:
            continue
        position, change = best_swap(memory, candidate, least_loss_position)
        if change < 0:
            state.taken[sites[position]] = 0
            state.taken[candidate] = 1
            replace_site(memory, sites, state.k, position, candidate)
            least_loss_position = position_of_least_loss(memory, state.k)
            last_turn = turn + state.n_columns
    set_taken(state.taken, sites, state.k, 0)
