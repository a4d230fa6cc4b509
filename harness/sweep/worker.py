"""What a worker does with a batch. It imports neither Hydra nor pandas, to start quickly."""

import itertools
import threading
import time
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from harness.sweep.supervisor import run_supervised
from harness.sweep.tasks import (
    Batch,
    BatchResult,
    Failure,
    Solved,
    Task,
    describe,
    prepare,
    record_run,
    solve_run,
)
from harness.system.machine import machine_name
from solvers.problems.base import SubsetInstance

_KEPT_ENTRIES, _KEPT_INSTANCES = 8_000_000, 100
_HAND_IN_SECONDS = 5  # a run that is not handed in is lost with its worker
_recent: OrderedDict[str, SubsetInstance] = OrderedDict()
_lock = threading.Lock()


def _kept_copy(digest: str, instance: SubsetInstance) -> SubsetInstance:
    """Keeping the latest instances saves deriving their bitsets again."""
    with _lock:
        _recent[digest] = kept = _recent.pop(digest, None) or instance.for_worker()
        while len(_recent) > 1 and (
            len(_recent) > _KEPT_INSTANCES or sum(one.size for one in _recent.values()) > _KEPT_ENTRIES
        ):
            _recent.popitem(last=False)
        return kept


def run_batch(batch: Batch, instance: SubsetInstance) -> BatchResult:
    """It may leave runs undone: after one that hung or crashed, and when it has taken far longer than planned."""
    instance, outcome = _kept_copy(batch.digest, instance), BatchResult(machine_name())
    end = time.monotonic() + _HAND_IN_SECONDS
    begun = itertools.count()  # the first run is always made
    for task in batch.tasks:
        if task is batch.tasks[0] or time.monotonic() < end:
            runs = itertools.takewhile(lambda _: not next(begun) or time.monotonic() < end, task.runs)
            (run_supervised if task.solver.has_user_code or instance.has_user_code else _run_here)(
                task, runs, instance, outcome
            )
    return outcome


def _run_here(task: Task, runs: Iterable[int], instance: SubsetInstance, outcome: BatchResult) -> None:
    """Solving all before recording any keeps the code of each in the CPU's caches."""
    solved: list[Solved] = []
    for run in runs:
        with _noting_failure(task, run, outcome):
            if not solved:
                prepare(task, instance)
            solved.append(solve_run(task, instance, run))
    for one in solved:
        with _noting_failure(task, one.run, outcome):
            outcome.finished.append((task.key, record_run(task, instance, one)))


@contextmanager
def _noting_failure(task: Task, run: int, outcome: BatchResult) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        outcome.failures.append(Failure(task.key, run, describe(error)))
