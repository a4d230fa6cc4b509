"""What a worker does with a batch. This module imports neither Hydra nor pandas, so that workers start quickly."""

import itertools
import threading
import time
from collections import OrderedDict
from collections.abc import Iterable

from harness.sweep.single_run import (
    UncheckedRun,
    check_and_record,
    describe_error,
    prepare_solver,
    seed_for_run,
    solve_run,
)
from harness.sweep.supervisor import run_supervised
from harness.sweep.tasks import Batch, BatchResult, Failure, LaunchEnvironment, Task
from harness.system.machine import machine_name
from solvers.problems.base import SubsetInstance

# After this time a batch starts no more runs, since results that are not yet returned are lost if the worker dies.
_RETURN_AFTER_SECONDS = 5

_MAX_CACHED_INSTANCES = 100
_MAX_CACHED_ENTRIES = 8_000_000  # the total `size` of the cached instances
_instance_cache: OrderedDict[str, SubsetInstance] = OrderedDict()  # by digest, with the most recently used last
_cache_lock = threading.Lock()


def run_batch(batch: Batch, instance: SubsetInstance, environment: LaunchEnvironment | None = None) -> BatchResult:
    """Make the runs of a batch on its instance, and return their records and failures.

    Some runs may be left undone: the rest of a task after one of its runs hung or crashed, and the rest of the batch
    once it has taken far longer than planned. The first run is always attempted. User code runs in
    `environment`, if that is given.
    """
    batch_result = BatchResult(environment.machine if environment else machine_name())
    return_time = time.monotonic() + _RETURN_AFTER_SECONDS
    runs_considered = itertools.count()

    def may_start(_run: int) -> bool:
        """Return whether another run may start. The first run of the batch always may."""
        is_first_run = next(runs_considered) == 0
        return is_first_run or time.monotonic() < return_time

    for task in batch.tasks:
        if task is not batch.tasks[0] and time.monotonic() >= return_time:
            break
        runs = itertools.takewhile(may_start, task.runs)  # lazy, so the clock is read just before each run
        if task.solver.has_user_code or instance.has_user_code:
            run_supervised(task, runs, instance, batch_result, environment)
        else:
            _run_in_worker(task, runs, _cached_instance(batch.digest, instance), batch_result)
    return batch_result


def _cached_instance(digest: str, instance: SubsetInstance) -> SubsetInstance:
    """Return this worker's copy of the instance. Recent copies are cached, which saves deriving their bitsets again."""
    with _cache_lock:
        if digest not in _instance_cache:
            _instance_cache[digest] = instance.for_worker()
            while len(_instance_cache) > 1 and _is_cache_overfull():
                _instance_cache.popitem(last=False)
        _instance_cache.move_to_end(digest)
        return _instance_cache[digest]


def _is_cache_overfull() -> bool:
    """Return whether this worker keeps too many instances, or too much data in them."""
    if len(_instance_cache) > _MAX_CACHED_INSTANCES:
        return True
    return sum(instance.size for instance in _instance_cache.values()) > _MAX_CACHED_ENTRIES


def _run_in_worker(task: Task, runs: Iterable[int], instance: SubsetInstance, batch_result: BatchResult) -> None:
    """Make these runs in this process, and add their records and failures to `batch_result`.

    Seeding, solving and recording are each done for all runs in turn, which keeps their code in the CPU's caches.
    """
    seeds = {run: seed_for_run(task.identity, run) for run in task.runs}
    unchecked_runs: list[UncheckedRun] = []
    for run in runs:
        try:
            if not unchecked_runs:
                prepare_solver(task, instance)
            unchecked_runs.append(solve_run(task, instance, run, seeds[run]))
        except Exception as error:
            batch_result.failures.append(Failure(task.key, run, describe_error(error)))
    for unchecked in unchecked_runs:
        try:
            batch_result.finished.append((task.key, check_and_record(task, instance, unchecked)))
        except Exception as error:
            batch_result.failures.append(Failure(task.key, unchecked.run, describe_error(error)))
