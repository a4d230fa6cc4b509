"""How many runs and batches a second one coordinator can hand out over TLS, and store.

Two workers on loopback answer at once with copies of real runs. Only the coordinator's CPU time counts, with that of
the scheduler, which is in its process as under `cluster=slurm`.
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


def answer_with(model: RunRecord) -> None:
    def run_batch(batch: Batch, instance: Any) -> BatchResult:
        return BatchResult("here", [(task.key, model._replace(run=run)) for task in batch.tasks for run in task.runs])

    dask.run_batch = run_batch


def measure(client: Client, runs_a_batch: int, folder: Path) -> str:
    overrides = ["instances.sets=[demo_ax]", f"seed=range({40 * min(runs_a_batch, 25)})", "runs=30"]
    cells = prepare_sweep(overrides, True, [], silence).cells
    first, instances = cells[0], {cell.entry.instance.digest: cell.entry.instance for cell in cells}
    model = make_run(Task("", "", first.solver, "", first.k, [], 1), first.entry.instance, 0)
    client.run(answer_with, model._replace(cpu_seconds=0.99 * execution.BATCH_SECONDS / runs_a_batch - 1e-4))
    with (
        closing(Store(folder / f"{runs_a_batch}.sqlite")) as store,
        closing(dask.DaskPool(Client(client.cluster), instances, str(runs_a_batch))) as pool,
    ):
        store.begin_sweep({}, cells, False)
        start = time.process_time()
        execution.Execution({cell: set(range(30)) for cell in cells}, pool, store.add, None, "", {}).run()
        seconds, count = time.process_time() - start, len(read_back(cells, store, [], {}).runs)
    rate, length = count / seconds, execution.BATCH_SECONDS / runs_a_batch
    return f"runs of {1000 * length:g} ms: {rate:,.0f} a second, which is work for {rate * length:,.0f} cores"


def main() -> None:
    options = {"host": "127.0.0.1", "security": True, "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
        tempfile.TemporaryDirectory() as folder,
    ):
        for runs_a_batch in (100, 10, 1):
            print(measure(client, runs_a_batch, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
