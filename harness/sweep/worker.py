"""What a worker does with a batch. It imports neither Hydra nor pandas, to start quickly."""

import threading

from harness.sweep.supervisor import run_supervised
from harness.sweep.work import Batch, Failure, Outcome, Task, describe, make_run, prepare, private_copy
from harness.system.machine import machine_name
from solvers.instance import Instance

_recent = threading.local()


def run_batch(batch: Batch, instance: Instance) -> Outcome:
    """It may leave runs undone, after one that hung or crashed."""
    # Batches come grouped by instance, so keeping the last saves deriving its bitsets again.
    if getattr(_recent, "digest", None) != batch.digest:
        _recent.digest, _recent.instance = batch.digest, private_copy(instance)
    outcome = Outcome(machine_name())
    for task in batch.tasks:
        (run_supervised if task.solver.is_own else _run_here)(task, _recent.instance, outcome)
    return outcome


def _run_here(task: Task, instance: Instance, outcome: Outcome) -> None:
    prepared = False
    for run in task.runs:
        try:
            if not prepared:
                prepare(task, instance)
                prepared = True
            outcome.finished.append((task.key, make_run(task, instance, run)))
        except Exception as error:
            outcome.failures.append(Failure(task.key, run, describe(error)))
