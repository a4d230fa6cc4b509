"""Greedy repair, which chooses columns by what they add to the objective."""

from solvers.compiled.jit import inlined
from solvers.ga.state import DROP, FILL, State, run_routine, stop_if_spent


@inlined
def repair_greedily(state: State, count: int) -> None:
    """Bring each child to k genes, by dropping the columns of least loss or adding the columns of largest gain."""
    for child in range(count):
        if state.child_sizes[child] != state.k:
            if stop_if_spent(state, child):
                return
            routine = DROP if state.child_sizes[child] > state.k else FILL
            run_routine(state, routine, child)
