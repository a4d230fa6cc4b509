"""Making one run: deriving its seed, calling the solver, checking the answer, and packing it for the store."""

import hashlib
import json
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harness.study import histories, serialisation
from harness.study.columns import COPIED_FROM_RESULT
from harness.sweep.tasks import RunRecord, Task
from solvers.base import Result, recount
from solvers.errors import InvalidAnswer
from solvers.problems.base import SubsetInstance
from solvers.problems.rounding import target_near_zero
from solvers.runtime.timing import overrun_threshold
from solvers.usercode.installed import is_installed
from solvers.usercode.program_process import ProgramFailed
from solvers.usercode.reproducibility_check import digest_of_function_state, is_reproducible, likely_cause

MISSING_FILE_ADVICE = ". On a cluster, list such files under needs"
_MAX_ERROR_LENGTH = 500  # in characters
_TARGET_TOLERANCE = 1e-10  # relative to the target


class UncheckedRun(NamedTuple):
    """A run that the solver has finished, before its answer is checked and packed."""

    run: int
    seed: int
    build_result: Callable[[], Result]
    wall_seconds: float
    state_before: str  # a hash of what the user's functions held before the run; empty unless it is to be repeated


def seed_for_run(identity: str, run: int) -> int:
    """Return the seed for a run of the cell with this identity. It has 48 bits, so a spreadsheet does not round it."""
    return int.from_bytes(hashlib.blake2b(f"{identity} {run}".encode(), digest_size=6).digest())


def prepare_solver(task: Task, instance: SubsetInstance) -> None:
    """Check that the solver has the same version here as in the coordinator, and let it prepare for the instance."""
    if task.solver.version_on(instance) != task.version:
        raise InvalidAnswer("this worker has another version of the solver. Install the same release everywhere")
    task.solver.prepare(instance, task.k)


def make_run(
    task: Task, instance: SubsetInstance, run: int, before_repeating: Callable[[], object] = lambda: None
) -> RunRecord:
    """Make the run with this number, check its answer, and return its record.

    `before_repeating` is called each time that the run is about to be made again; see `check_and_record`.
    """
    if task.solver.target == 0 and instance.has_user_code:
        task = task._replace(solver=task.solver.aiming_at(target_near_zero(instance, task.k)))
    unchecked = solve_run(task, instance, run, seed_for_run(task.identity, run))
    return check_and_record(task, instance, unchecked, before_repeating)


def solve_run(task: Task, instance: SubsetInstance, run: int, seed: int) -> UncheckedRun:
    """Call the task's solver with the seed of this run, and return its answer unchecked."""
    started = time.monotonic()
    will_be_repeated = run == task.repeated_run
    needs_history = run < histories.RUNS_WITH_HISTORY
    # The trajectory also serves to compare a run with its repetition, and to tell when its answer came.
    is_time_of_answer_needed = task.solver.time_limit_seconds is not None or task.solver.target is not None
    needs_trajectory = run < task.trajectories or will_be_repeated or is_time_of_answer_needed
    state_before = digest_of_function_state(task.solver) if will_be_repeated else ""
    build_result = task.solver.solve_deferred(instance, task.k, seed, needs_history, needs_trajectory)
    return UncheckedRun(run, seed, build_result, time.monotonic() - started, state_before)


def check_and_record(
    task: Task,
    instance: SubsetInstance,
    unchecked: UncheckedRun,
    before_repeating: Callable[[], object] = lambda: None,
) -> RunRecord:
    """Recount a run's objective, and return the run's record. Raise InvalidAnswer if the answer is wrong.

    If the task asks for it, the run is made again to check that it is reproducible, and again to measure its diversity.
    `before_repeating` is called before each of these, so that a host can have its deadline restarted.
    """
    run, seed, result = unchecked.run, unchecked.seed, unchecked.build_result()
    time_limit = task.solver.time_limit_seconds
    trajectory = np.zeros((0, 3)) if result.trajectory is None else result.trajectory
    objective = recount(instance, task.k, result.columns, result.objective)

    reproducible = None
    warning = result.warning
    if run == task.repeated_run:
        keeps_state = digest_of_function_state(task.solver) != unchecked.state_before
        before_repeating()
        # A solver may plan by its time limit, and stop well short of it.
        is_timed = time_limit is not None and max(result.cpu_seconds, unchecked.wall_seconds) >= time_limit / 2
        reproducible = is_reproducible(task.solver, instance, task.k, seed, result, is_timed, keeps_state)
        if reproducible is False:
            warning = likely_cause(task.solver, keeps_state)

    diversity = None
    if run < task.diversity:
        before_repeating()
        diversity = task.solver.diversity(instance, task.k, seed, result)

    cpu_seconds = result.cpu_seconds
    stopped_by = "target" if _reaches_target(instance, objective, task.solver.target) else result.stopped_by
    if stopped_by == "target" and len(trajectory) > 0:
        cpu_seconds = _seconds_to_target(instance, trajectory, task.solver.target)
        trajectory = np.minimum(trajectory, [np.inf, cpu_seconds, np.inf])

    is_late = False
    if time_limit is not None:
        seconds_to_last_improvement = trajectory[-1, 1]
        is_late = bool(seconds_to_last_improvement > overrun_threshold(time_limit))

    return RunRecord(
        run=run,
        seed=seed,
        objective=objective,
        cpu_seconds=cpu_seconds,
        columns=np.array(result.columns, "<u4").tobytes(),
        history=None if result.history is None else histories.pack(result.history),
        trajectory=serialisation.pack_trajectory(trajectory) if run < task.trajectories else b"",
        late=is_late,
        diversity=None if diversity is None else serialisation.pack_columns(diversity),
        measures=json.dumps(result.measures) if result.measures else None,
        reproducible=reproducible,
        warning=_blank_as_none(warning),
        stopped_by=stopped_by,
        series=serialisation.pack_series(result.series) if result.series else None,
        copied=tuple(_blank_as_none(getattr(result, column.attribute or column.name)) for column in COPIED_FROM_RESULT),
    )


def _blank_as_none(value: Any) -> Any:
    """Return None for an empty string, and any other value as it is."""
    return None if value == "" else value


def _reaches_target(instance: SubsetInstance, objective: float, target: float | None) -> bool:
    """Return whether there is a target and the objective is at least as good, apart from rounding errors."""
    if target is None:
        return False
    return instance.scale.sign * (objective - target) >= -_TARGET_TOLERANCE * abs(target)


def _seconds_to_target(instance: SubsetInstance, trajectory: np.ndarray, target: float | None) -> float:
    """Return the CPU seconds at which a run that its target ended first reached it, however long it took to stop."""
    for _, seconds, objective in trajectory:
        if _reaches_target(instance, objective, target):
            return float(seconds)
    return float(trajectory[-1, 1])  # the recount has missed the target by a rounding error


def describe_error(error: BaseException) -> str:
    """Return the text with which a run that raised this error is listed as a failure.

    An unexpected error is given with the innermost line of user code in its traceback, or else with the innermost line.
    """
    if isinstance(error, InvalidAnswer):
        return f"Rejected: {error}"
    if isinstance(error, ProgramFailed):
        return f"Failed: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    user_frames = (frame for frame in reversed(frames) if frame.line and not is_installed(Path(frame.filename)))
    frame = next(user_frames, frames[-1])
    message = " ".join(str(error).split())[:_MAX_ERROR_LENGTH]
    advice = MISSING_FILE_ADVICE if isinstance(error, FileNotFoundError) else ""
    return f"{type(error).__name__}: {message} ({Path(frame.filename).name}, line {frame.lineno}){advice}"
