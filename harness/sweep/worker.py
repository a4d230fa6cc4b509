"""What a worker does with a batch. It imports neither Hydra nor pandas, to start quickly."""

import hashlib
import threading
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from harness.study import histories
from harness.system.machine import machine_name
from solvers.base import Solver, recount
from solvers.errors import InvalidAnswer
from solvers.instance import Instance

_recent = threading.local()


class Task(NamedTuple):
    """Some runs of one cell."""

    key: str
    identity: str
    solver: Solver
    version: str
    k: int
    runs: Sequence[int]


class Batch(NamedTuple):
    """Tasks on one instance."""

    digest: str
    tasks: list[Task]


class Run(NamedTuple):
    run: int
    seed: int
    objective: float
    cpu_seconds: float
    evaluations: int
    columns: bytes  # little-endian 32-bit indices from 0
    upper_bound: float | None
    optimal: bool
    history: bytes | None
    trajectory: bytes | None = None  # empty where it was not kept
    late: bool | None = None  # the answer came after the time limit
    counting: str | None = None  # what `evaluations` counts


class Failure(NamedTuple):
    key: str
    run: int
    error: str


@dataclass
class Outcome:
    machine: str
    finished: list[tuple[str, Run]] = field(default_factory=list)  # with the cell's key
    failures: list[Failure] = field(default_factory=list)
    inputs: list[tuple[str, str, str]] = field(default_factory=list)  # a solver's version, a file it read, its hash


def seed_of(identity: str, run: int) -> int:
    """48 bits, which a spreadsheet keeps whole."""
    return int.from_bytes(hashlib.blake2b(f"{identity} {run}".encode(), digest_size=6).digest())


def run_batch(batch: Batch, instance: Instance) -> Outcome:
    # Batches come grouped by instance, so keeping the last saves deriving its bitsets again.
    if getattr(_recent, "digest", None) != batch.digest:
        _recent.digest, _recent.instance = batch.digest, _private_copy(instance)
    outcome = Outcome(machine_name())
    for task in batch.tasks:
        prepared = False
        for run in task.runs:
            try:
                if not prepared:
                    _prepare(task, _recent.instance)
                    prepared = True
                outcome.finished.append((task.key, _run(task, _recent.instance, run)))
            except (Exception, SystemExit) as error:
                outcome.failures.append(Failure(task.key, run, _describe(error)))
    return outcome


def _private_copy(instance: Instance) -> Instance:
    """Writable, as kernels are compiled for, and with derived arrays that go when the next instance comes."""
    return replace(instance, columns=type(instance.columns)(*(np.array(part) for part in instance.columns)))


def _prepare(task: Task, instance: Instance) -> None:
    if task.solver.version() != task.version:
        raise InvalidAnswer("this worker has another version of the solver. Install the same release everywhere")
    task.solver.prepare(instance, task.k)


def _run(task: Task, instance: Instance, run: int) -> Run:
    seed = seed_of(task.identity, run)
    result = task.solver.solve(instance, task.k, seed, history=run < histories.RUNS_WITH_HISTORY)
    return Run(
        run=run,
        seed=seed,
        objective=recount(instance, task.k, result.columns, result.objective),
        cpu_seconds=result.cpu_seconds,
        evaluations=result.evaluations,
        columns=np.array(result.columns, "<u4").tobytes(),
        upper_bound=result.upper_bound,
        optimal=result.optimal,
        history=None if result.history is None else histories.pack(result.history),
    )


def _describe(error: BaseException) -> str:
    if isinstance(error, InvalidAnswer):
        return f"Rejected: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    frame = next((frame for frame in reversed(frames) if "plugins" in Path(frame.filename).parts), frames[-1])
    message = " ".join(str(error).split())[:500]
    return f"{type(error).__name__}: {message} ({Path(frame.filename).name}, line {frame.lineno})"
