"""What a worker does with a batch. It imports neither Hydra nor pandas, to start quickly."""

import itertools
import threading
import time
from collections import OrderedDict
from collections.abc import Iterable

from harness.sweep.supervisor import run_supervised
from harness.sweep.work import Batch, Failure, Outcome, Task, describe, make_run, prepare, private_copy
from harness.system.machine import machine_name
from solvers.instance import Instance

_KEPT_ENTRIES, _KEPT_INSTANCES = 8_000_000, 100
_HAND_IN_SECONDS = 5  # a run that is not handed in is lost with its worker
_recent: OrderedDict[str, Instance] = OrderedDict()
_lock = threading.Lock()


def _kept_copy(digest: str, instance: Instance) -> Instance:
    """Keeping the latest instances saves deriving their bitsets again."""
    with _lock:
        _recent[digest] = kept = _recent.pop(digest, None) or private_copy(instance)
        while len(_recent) > 1 and (
            len(_recent) > _KEPT_INSTANCES or sum(one.n_entries for one in _recent.values()) > _KEPT_ENTRIES
        ):
            _recent.popitem(last=False)
        return kept


def run_batch(batch: Batch, instance: Instance) -> Outcome:
    """It may leave runs undone: after one that hung or crashed, and when it has taken far longer than planned."""
    instance, outcome = _kept_copy(batch.digest, instance), Outcome(machine_name())
    end = time.monotonic() + _HAND_IN_SECONDS

    def is_overdue() -> bool:
        return bool(outcome.finished or outcome.failures) and time.monotonic() > end

    for task in batch.tasks:
        if not is_overdue():
            runs = itertools.takewhile(lambda _: not is_overdue(), task.runs)
            (run_supervised if task.solver.is_own else _run_here)(task, runs, instance, outcome)
    return outcome


def _run_here(task: Task, runs: Iterable[int], instance: Instance, outcome: Outcome) -> None:
    prepared = False
    for run in runs:
        try:
            if not prepared:
                prepare(task, instance)
                prepared = True
            outcome.finished.append((task.key, make_run(task, instance, run)))
        except Exception as error:
            outcome.failures.append(Failure(task.key, run, describe(error)))
