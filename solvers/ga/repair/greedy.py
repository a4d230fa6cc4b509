"""Repair by what the columns add to the objective."""

from solvers.compiled.jit import inlined
from solvers.ga.state import DROP, FILL, State, must_stop, run_routine


@inlined
def repair_greedily(state: State, count: int) -> None:
    for child in range(count):
        if state.child_sizes[child] != state.k:
            if must_stop(state, child):
                return
            run_routine(state, DROP if state.child_sizes[child] > state.k else FILL, child)
