"""Lets a routine watch the clock, since on a large instance a single child can take longer than the whole run may."""

from solvers.compiled.jit import inlined
from solvers.problems.base import Workspace
from solvers.runtime.trajectory import cpu_seconds

_STEPS_PER_CLOCK_CHECK = 128
_GRACE_SECONDS = 0.003  # past the deadline, in which the children that were finished in time may still be evaluated


@inlined
def is_out_of_time(state: Workspace, step: int) -> bool:
    """Return whether the run's deadline has passed. The clock is slow, so it is read only at some steps, such as 0."""
    deadline = state.counters.deadline
    return step % _STEPS_PER_CLOCK_CHECK == 0 and deadline > 0 and cpu_seconds(state.trajectory_notes) > deadline


@inlined
def stop_evaluating_if_late(state: Workspace, evaluated_count: int) -> bool:
    """Return whether it is too late to evaluate another child. If so, the run ends with those that have a fitness.

    It is never too late for the first child.
    """
    counters = state.counters
    if evaluated_count == 0 or counters.deadline == 0:
        return False
    if cpu_seconds(state.trajectory_notes) < counters.deadline + _GRACE_SECONDS:
        return False
    counters.child_count = evaluated_count
    counters.budget = min(counters.budget, counters.evaluations + evaluated_count)
    return True
