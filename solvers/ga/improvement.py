"""The improver, which applies local search to each child after repair and mutation."""

from solvers.compiled.jit import inlined
from solvers.ga.state import IMPROVE, State, run_routine, stop_if_spent


@inlined
def swap_to_optimum(state: State, count: int) -> None:
    """Bring each child to a local optimum, by swapping one column for another for as long as that gains."""
    for child in range(count):
        if stop_if_spent(state, child):
            return
        run_routine(state, IMPROVE, child)
