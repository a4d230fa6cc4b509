"""Computing the runs of a sweep that its store lacks."""

import math
import sys
import uuid
import warnings
from contextlib import closing
from dataclasses import replace
from typing import Any

from tqdm import tqdm

from harness.config.jobs import Launch
from harness.study.record import Study
from harness.sweep.execute import BATCH_SECONDS, Execution, Missing, expected_seconds
from harness.sweep.inputs import fingerprint
from harness.sweep.plan import Cell
from harness.sweep.pools import open_pool
from harness.sweep.prepare import Sweep
from harness.sweep.provenance import provenance
from harness.sweep.readback import read_back
from harness.sweep.store import Store
from harness.sweep.supervisor import deadline_for
from harness.sweep.work import Failure, Outcome
from harness.system.console import Notify, announcing_compilation, counted, silence
from harness.system.processes import usable_cores

_BRIEF_SECONDS = 4.0  # of CPU time in all


def missing_runs(sweep: Sweep, store: Store, notify: Notify = silence) -> Missing:
    """Cells that share a key share their runs, so only the longest of them is here."""
    longest: dict[str, Cell] = {}
    for cell in sweep.cells:
        longest[cell.key] = longest[cell.key].joined(cell) if cell.key in longest else cell
    for version in {cell.version for cell in sweep.cells if cell.solver.is_own}:
        if changed := [path for path, known in store.inputs_of(version).items() if fingerprint(path) != known]:
            notify(f"{changed[0]} has changed, so the runs that read it are made again.")
            store.retire(version)
    return {cell: set(range(cell.runs)) - store.stored_runs(cell, sweep.launch.fresh) for cell in longest.values()}


def run_and_store(sweep: Sweep, command: str, notify: Notify, progress: bool) -> Study:
    with closing(Store(sweep.store_path)) as store:
        missing = missing_runs(sweep, store, notify)
        total, to_run = sum(cell.runs for cell in missing), sum(map(len, missing.values()))
        origin = provenance(command, sweep.configs, sweep.cells)
        store.begin_sweep(origin, list(missing), sweep.launch.fresh)
        notify(f"{counted(total, 'run')}: {total - to_run:,} reused from the store, {to_run:,} to run.")
        missing = {cell: runs for cell, runs in missing.items() if runs}
        failures = _execute(missing, sweep.launch, store, notify, progress) if missing else []
        store.finish_sweep(sweep.cells)
        return read_back(sweep.cells, store, failures, origin)


def _execute(missing: Missing, launch: Launch, store: Store, notify: Notify, progress: bool) -> list[Failure]:
    if launch.cluster["name"] == "local":
        with announcing_compilation(notify):
            for cell in {cell.solver.kernel_variant(cell.entry.instance, cell.k): cell for cell in missing}.values():
                cell.solver.compile(cell.entry.instance, cell.k)
                cell.entry.instance.coverage([0])  # the recount
    microseconds = {cell.key: math.ceil(1e6 * expected_seconds(cell)) for cell in missing}
    total = sum(microseconds[cell.key] * len(runs) for cell, runs in missing.items())
    cores = min(usable_cores(launch.jobs), max(2, math.ceil(total / 1e6 / BATCH_SECONDS)))
    instances = {cell.entry.instance.digest: cell.entry.instance for cell in missing}
    bare = {digest: replace(one, row_names=None, column_names=None) for digest, one in instances.items()}
    failures: list[Failure] = []
    name, limits = (
        uuid.uuid4().hex,
        {cell.solver.settings().get("time_limit") for cell in missing if cell.solver.is_own},
    )
    if deadlines := sorted({deadline_for(limit, launch.deadline) for limit in limits}):
        seconds = " or ".join(f"{one:,g}" for one in deadlines)
        notify(f"A run of your own code is stopped after {seconds} s of wall time; deadline= sets another.")
    is_brief = total < 1e6 * _BRIEF_SECONDS and not any(cell.solver.is_own for cell in missing)
    with closing(open_pool(launch.cluster, bare, cores, name, is_brief)) as pool, _progress_bar(total, progress) as bar:

        def deliver(outcome: Outcome) -> None:
            store.add(outcome)
            failures.extend(outcome.failures)
            keys = [key for key, _ in outcome.finished] + [failure.key for failure in outcome.failures]
            bar.update(sum(microseconds[key] for key in keys))

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")  # about tasks that an interrupt cancelled
            Execution(missing, pool, deliver, launch.deadline, name).run()
    return failures


def _progress_bar(total: int, shown: bool) -> "tqdm[Any]":
    """It advances by expected cost, not by count, so that the time left holds when runs differ."""
    layout = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
    interval = 0.2 if sys.stderr.isatty() else 10
    return tqdm(
        total=total,
        bar_format=layout,
        disable=not shown,
        mininterval=interval,
        smoothing=0.05,
    )
