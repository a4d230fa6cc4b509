"""The work of a sweep as workers get it and hand it back, and the making of one run."""

import hashlib
import json
import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harness.study import histories, serialisation
from harness.study.columns import COPIED_FROM_RESULT
from solvers.base import Result, Solver, recount
from solvers.errors import InvalidAnswer
from solvers.problems.base import SubsetInstance
from solvers.runtime.timing import overrun_threshold
from solvers.usercode.file_watcher import is_installed
from solvers.usercode.program import ProgramFailed
from solvers.usercode.reproducibility_check import kept_by, likely_cause, repeats

LIST_UNDER_NEEDS = ". On a cluster, list such files under needs"


class Task(NamedTuple):
    """Some runs of one cell."""

    key: str
    identity: str
    solver: Solver
    version: str
    k: int
    runs: Sequence[int]
    trajectories: int = 0  # how many of the cell's first runs keep one
    deadline: float | None = None  # wall seconds, for a user's code
    launch: str = ""
    folder: str = "."  # where the sweep was started, and a user's code works
    diversity: int = 0  # how many of the cell's first runs record theirs
    repeated_run: int | None = None  # this one is made twice, to see whether it repeats


class Batch(NamedTuple):
    """Tasks on one instance."""

    digest: str
    tasks: list[Task]


class RunRecord(NamedTuple):
    run: int
    seed: int
    objective: float
    cpu_seconds: float
    columns: bytes  # little-endian 32-bit indices from 0
    history: bytes | None
    trajectory: bytes | None = None  # empty where it was not kept
    late: bool | None = None  # the answer came after the time limit
    diversity: bytes | None = None
    measures: str | None = None  # JSON, of the further numbers that a user's solver returned
    reproducible: bool | None = None  # None where it was not checked
    warning: str | None = None
    stopped_by: str | None = None
    series: bytes | None = None
    copied: tuple[Any, ...] = ()  # a value for each of `columns.COPIED_FROM_RESULT`. This field must stay the last


class Failure(NamedTuple):
    key: str
    run: int
    error: str
    fatal: bool = False  # it hung, or took its process with it


@dataclass
class BatchResult:
    machine: str
    finished: list[tuple[str, RunRecord]] = field(default_factory=list)  # with the cell's key
    failures: list[Failure] = field(default_factory=list)
    inputs: list[tuple[str, str, str]] = field(default_factory=list)  # a solver's version, a file it read, its hash


def merged(outcomes: Iterable[BatchResult]) -> list[BatchResult]:
    """One for each machine."""
    by_machine: dict[str, BatchResult] = {}
    for outcome in outcomes:
        total = by_machine.setdefault(outcome.machine, BatchResult(outcome.machine))
        total.finished += outcome.finished
        total.failures += outcome.failures
        total.inputs += outcome.inputs
    return list(by_machine.values())


def seed_of(identity: str, run: int) -> int:
    """48 bits, which a spreadsheet keeps whole."""
    return int.from_bytes(hashlib.blake2b(f"{identity} {run}".encode(), digest_size=6).digest())


def prepare(task: Task, instance: SubsetInstance) -> None:
    if task.solver.version() != task.version:
        raise InvalidAnswer("this worker has another version of the solver. Install the same release everywhere")
    task.solver.prepare(instance, task.k)


def make_run(
    task: Task, instance: SubsetInstance, run: int, before_repeating: Callable[[], object] = lambda: None
) -> RunRecord:
    """`before_repeating` is called if the run is made a second time."""
    return record_run(task, instance, solve_run(task, instance, run), before_repeating)


class Solved(NamedTuple):
    run: int
    seed: int
    result: Result
    wall_seconds: float
    kept_before: str  # a hash of what a user's functions held before it, if it is to be repeated


def solve_run(task: Task, instance: SubsetInstance, run: int) -> Solved:
    seed, started = seed_of(task.identity, run), time.monotonic()
    trajectory = run < task.trajectories or run == task.repeated_run or task.solver.time_limit_seconds is not None
    kept = kept_by(task.solver) if run == task.repeated_run else ""
    result = task.solver.solve(instance, task.k, seed, run < histories.RUNS_WITH_HISTORY, trajectory)
    return Solved(run, seed, result, time.monotonic() - started, kept)


def record_run(
    task: Task, instance: SubsetInstance, solved: Solved, before_repeating: Callable[[], object] = lambda: None
) -> RunRecord:
    run, seed, result, wall_seconds, kept_before = solved
    kept, is_checked, limit = run < task.trajectories, run == task.repeated_run, task.solver.time_limit_seconds
    points = np.zeros((0, 3)) if result.trajectory is None else result.trajectory
    objective = recount(instance, task.k, result.columns, result.objective)
    reproducible = diversity = None
    keeps_state = is_checked and kept_by(task.solver) != kept_before
    if is_checked:
        before_repeating()
        # A solver may plan by its time limit, and stop well short of it.
        is_timed = limit is not None and max(result.cpu_seconds, wall_seconds) >= limit / 2
        reproducible = repeats(task.solver, instance, task.k, seed, result, is_timed, keeps_state)
    has_reached = task.solver.target is not None and _is_as_good(instance, objective, task.solver.target)
    if run < task.diversity:
        before_repeating()
        diversity = task.solver.diversity(instance, task.k, seed, result)
    return RunRecord(
        run=run,
        seed=seed,
        objective=objective,
        cpu_seconds=result.cpu_seconds,
        columns=np.array(result.columns, "<u4").tobytes(),
        history=None if result.history is None else histories.pack(result.history),
        trajectory=serialisation.pack(points) if kept else b"",
        late=limit is not None and bool(points[-1, 1] > overrun_threshold(limit)),
        diversity=None if diversity is None else serialisation.pack_columns(diversity),
        measures=json.dumps(result.measures) if result.measures else None,
        reproducible=reproducible,
        warning=(likely_cause(task.solver, keeps_state) if reproducible is False else result.warning) or None,
        stopped_by="target" if has_reached else result.stopped_by,
        series=serialisation.pack_series(result.series) if result.series else None,
        copied=tuple(_blank_as_none(getattr(result, column.name)) for column in COPIED_FROM_RESULT),
    )


def _blank_as_none(value: Any) -> Any:
    return None if value == "" else value


def _is_as_good(instance: SubsetInstance, objective: float, target: float) -> bool:
    return instance.scale.sign * (objective - target) >= -1e-10 * abs(target)


def describe(error: BaseException) -> str:
    if isinstance(error, InvalidAnswer | ProgramFailed):
        return f"{'Rejected' if isinstance(error, InvalidAnswer) else 'Failed'}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    theirs = (frame for frame in reversed(frames) if frame.line and not is_installed(Path(frame.filename)))
    frame = next(theirs, frames[-1])
    message = " ".join(str(error).split())[:500]
    advice = LIST_UNDER_NEEDS if isinstance(error, FileNotFoundError) else ""
    return f"{type(error).__name__}: {message} ({Path(frame.filename).name}, line {frame.lineno}){advice}"
