"""The work that the coordinator sends to workers, and the results that they send back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from solvers.base import Solver


class Task(NamedTuple):
    """Some runs of one cell, with everything but the instance that a worker needs to make them."""

    key: str  # the cell's key in the store
    identity: str  # the cell's identity, from which seeds are derived
    solver: Solver
    version: str  # the solver's version in the coordinator
    k: int
    runs: Sequence[int]  # the numbers of the runs, which count from 0 within the cell
    trajectories: int = 0  # how many of the cell's first runs keep their trajectory
    deadline: float | None = None  # the wall seconds allowed for a run of user code, or None for the default
    launch_id: str = ""  # keeps apart the hosts of different sweeps that share a worker
    working_folder: str = "."  # where the sweep was started, and where user code runs
    diversity: int = 0  # how many of the cell's first runs record their diversity
    repeated_run: int | None = None  # the run that is made twice, to check that it is reproducible


class Batch(NamedTuple):
    """Tasks on one instance, which go to a worker together."""

    digest: str  # the instance's `store_digest`
    tasks: list[Task]


class LaunchEnvironment(NamedTuple):
    """How the workers on the launching machine start and keep their hosts, and what they call the machine.

    Those workers are kept from one sweep to the next, so their own environment variables may be out of date.
    """

    variables: dict[str, str]  # the environment variables of a host
    workers_in_process: int  # how many workers are threads of one process, and so share their hosts
    machine: str  # the name under which their runs record this machine


class RunRecord(NamedTuple):
    """A finished run as it is stored. Every field but the last is named after a column of the store's table `runs`."""

    run: int
    seed: int
    objective: float
    cpu_seconds: float
    columns: bytes  # the solution, as little-endian 32-bit indices from 0
    history: bytes | None
    trajectory: bytes | None = None  # empty if the trajectory was not kept
    late: bool | None = None  # whether the answer came after the time limit
    diversity: bytes | None = None
    measures: str | None = None  # the extra numbers that a user's solver returned, as JSON
    reproducible: bool | None = None  # None if this was not checked, or could not be decided
    warning: str | None = None
    stopped_by: str | None = None
    series: bytes | None = None
    copied: tuple[Any, ...] = ()  # a value for each of `columns.COPIED_FROM_RESULT`. This field must stay the last


class Failure(NamedTuple):
    """A run that gave no valid result."""

    key: str  # the cell's key in the store
    run: int
    error: str  # the explanation that the report shows
    fatal: bool = False  # whether the run hung or crashed its process, as opposed to raising an error


@dataclass
class BatchResult:
    """What became of the runs of a batch. A run that is neither finished nor failed must be handed out again."""

    machine: str  # where the runs were made
    finished: list[tuple[str, RunRecord]] = field(default_factory=list)  # each run with the key of its cell
    failures: list[Failure] = field(default_factory=list)
    # The files that user code was seen to read, each as (key of the cell, path, fingerprint).
    files_read: list[tuple[str, str, str]] = field(default_factory=list)


def merge_by_machine(results: Iterable[BatchResult]) -> list[BatchResult]:
    """Combine the results that come from the same machine, and return one result for each machine."""
    by_machine: dict[str, BatchResult] = {}
    for result in results:
        combined = by_machine.setdefault(result.machine, BatchResult(result.machine))
        combined.finished += result.finished
        combined.failures += result.failures
        combined.files_read += result.files_read
    return list(by_machine.values())
