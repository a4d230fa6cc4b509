"""Local search on each child."""

from solvers.compiled.jit import inlined
from solvers.ga.state import IMPROVE, State, must_stop, run_routine


@inlined
def swap_to_optimum(state: State, count: int) -> None:
    """Swap one column for another while that gains."""
    for child in range(count):
        if must_stop(state, child):
            return
        run_routine(state, IMPROVE, child)
