"""Lets a routine watch the clock, since on a large instance a single child can take longer than the whole run may."""

from solvers.compiled.jit import inlined
from solvers.problems.base import Workspace
from solvers.runtime.trajectory import cpu_seconds

_STEPS_PER_CLOCK_CHECK = 128


@inlined
def is_out_of_time(state: Workspace, step: int) -> bool:
    """Return whether the run's deadline has passed. The clock is slow, so it is read only at some steps, such as 0."""
    deadline = state.counters.deadline
    return step % _STEPS_PER_CLOCK_CHECK == 0 and deadline > 0 and cpu_seconds(state.trajectory_notes) > deadline
