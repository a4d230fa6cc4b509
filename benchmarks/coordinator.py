"""Measure how many runs per second one coordinator can hand out over TLS, and store.

Two workers on the loopback interface answer at once with copies of a real run. Only the coordinator's CPU time counts.
That includes the scheduler's, which is in the same process, as it is under `cluster=slurm`.
"""

import logging
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from distributed import Client, LocalCluster

from harness.sweep import execution
from harness.sweep.pools import dask
from harness.sweep.prepare import prepare_sweep
from harness.sweep.readback import read_back
from harness.sweep.single_run import make_run
from harness.sweep.store import Store
from harness.sweep.tasks import Batch, BatchResult, RunRecord, Task
from harness.system.console import silence

_RUNS_PER_CELL = 30
_OVERHEAD_SECONDS_PER_RUN = 1e-4  # what the coordinator adds to the time of a run when it fills a batch


def answer_with_copies(template: RunRecord) -> None:
    """Make the worker in which this is called answer every run with a copy of `template`, without solving."""

    def run_batch(batch: Batch, instance: Any, environment: Any = None) -> BatchResult:
        """Return a copy of the template record for each run of the batch, without solving anything."""
        finished = [(task.key, template._replace(run=run)) for task in batch.tasks for run in task.runs]
        return BatchResult("here", finished)

    dask.run_batch = run_batch


def measure_throughput(client: Client, runs_per_batch: int, folder: Path) -> str:
    """Run a sweep whose runs seem so long that this many fill a batch, and return a line with its throughput."""
    seed_count = 40 * min(runs_per_batch, 25)  # a sweep of shorter runs needs more of them to be timed well
    overrides = ["instances.sets=[demo_ax]", f"seed=range({seed_count})", f"runs={_RUNS_PER_CELL}"]
    cells = prepare_sweep(overrides, True, [], silence).cells
    instances = {cell.entry.instance.digest: cell.entry.instance for cell in cells}

    first_cell = cells[0]
    task = Task(key="", identity="", solver=first_cell.solver, version="", k=first_cell.k, runs=[], trajectories=1)
    template = make_run(task, first_cell.entry.instance, 0)
    run_seconds = execution.BATCH_SECONDS / runs_per_batch
    reported_seconds = 0.99 * run_seconds - _OVERHEAD_SECONDS_PER_RUN  # a little less, so that the last run still fits
    client.run(answer_with_copies, template._replace(cpu_seconds=reported_seconds))

    with (
        closing(Store(folder / f"{runs_per_batch}.sqlite")) as store,
        closing(dask.DaskPool(Client(client.cluster), instances, str(runs_per_batch))) as pool,
    ):
        store.begin_sweep({}, cells, False)
        start = time.process_time()
        missing_runs = {cell: set(range(_RUNS_PER_CELL)) for cell in cells}
        execution.Execution(missing_runs, pool, store.add, None, "", {}).run()
        cpu_seconds = time.process_time() - start
        run_count = len(read_back(cells, store, [], {}).runs)

    runs_per_second = run_count / cpu_seconds
    busy_cores = runs_per_second * run_seconds
    return (
        f"runs of {1000 * run_seconds:g} ms: {runs_per_second:,.0f} a second, which is work for {busy_cores:,.0f} cores"
    )


def main() -> None:
    """Start a local Dask cluster with TLS, and print its throughput for batches of 100, 10 and 1 runs."""
    options = {"host": "127.0.0.1", "security": True, "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
        tempfile.TemporaryDirectory() as folder,
    ):
        for runs_per_batch in (100, 10, 1):
            print(measure_throughput(client, runs_per_batch, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
