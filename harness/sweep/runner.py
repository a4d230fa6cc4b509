"""A sweep from end to end: config, plan, execute, store, and the finished runs read back."""

import json
import math
import sys
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from harness.config.composer import Composer, Config
from harness.config.jobs import Launch, validate
from harness.config.matrix import expand
from harness.console import Notify, announcing_compilation, counted
from harness.instances.sources import Entry, Library
from harness.processes import usable_cores
from harness.report.study import RUN_COLUMNS, Planned, Study, runs_frame
from harness.sweep.execute import BATCH_SECONDS, Execution, Missing, expected_seconds
from harness.sweep.plan import Cell, plan
from harness.sweep.pools import open_pool
from harness.sweep.provenance import provenance
from harness.sweep.store import Store
from harness.sweep.worker import Failure, Outcome


@dataclass(frozen=True)
class Sweep:
    configs: list[Config]
    launch: Launch
    cells: list[Cell]

    @property
    def store_path(self) -> Path | None:
        return Path(self.launch.store).expanduser() if self.launch.store else None


def prepare_sweep(
    overrides: Sequence[str],
    multirun: bool,
    config_dirs: Sequence[Path],
    notify: Notify,
    entries: list[Entry] | None = None,
) -> Sweep:
    """Everything that can be checked before a run. `entries` takes the place of the instances group."""
    composer = Composer(config_dirs)
    configs = expand(composer, overrides, multirun)
    jobs, launch = validate(configs, composer, notify)
    library = Library(launch.data_dir, notify)
    cells = plan(jobs, library.entries if entries is None else lambda _: entries)
    if any(cell.entry.origin == "generated" for cell in cells):
        notify("These instances are generated, not OR-Library's. For the real ones, add instances=paper.")
    return Sweep(configs, launch, cells)


def settings_of(cell: Cell) -> dict[str, Any]:
    return cell.solver.settings() | ({} if cell.solver.deterministic else {"base_seed": cell.base_seed})


def missing_runs(sweep: Sweep, store: Store) -> Missing:
    """Cells that share a key share their runs, so only the longest of them is here."""
    longest: dict[str, Cell] = {}
    for cell in sweep.cells:
        if cell.key not in longest or cell.runs > longest[cell.key].runs:
            longest[cell.key] = cell
    return {
        cell: set(range(cell.runs)) - (set() if sweep.launch.fresh else store.stored_runs(cell))
        for cell in longest.values()
    }


def run_and_store(sweep: Sweep, command: str, notify: Notify, progress: bool) -> Study:
    with closing(Store(sweep.store_path)) as store:
        missing = missing_runs(sweep, store)
        total, to_run = sum(cell.runs for cell in missing), sum(map(len, missing.values()))
        origin = provenance(command, sweep.configs, sweep.cells)
        store.begin_sweep(origin, missing, sweep.launch.fresh)
        notify(f"{counted(total, 'run')}: {total - to_run:,} reused from the store, {to_run:,} to run.")
        missing = {cell: runs for cell, runs in missing.items() if runs}
        failures = _execute(missing, sweep.launch, store, notify, progress) if missing else []
        return _read_back(sweep.cells, store, failures, origin)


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
    with closing(open_pool(launch.cluster, bare, cores)) as pool, _progress_bar(total, progress) as bar:

        def deliver(outcome: Outcome) -> None:
            store.add(outcome)
            failures.extend(outcome.failures)
            keys = [key for key, _ in outcome.finished] + [failure.key for failure in outcome.failures]
            bar.update(sum(microseconds[key] for key in keys))

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")  # about tasks that an interrupt cancelled
            Execution(missing, pool, deliver).run()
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


def _read_back(cells: Sequence[Cell], store: Store, failures: list[Failure], origin: dict[str, Any]) -> Study:
    columns: dict[str, list[Any]] = {name: [] for name in RUN_COLUMNS}
    histories: dict[tuple[str, int], bytes] = {}
    errors = {(failure.key, failure.run): failure.error for failure in failures}
    for cell in cells:
        stored = store.read(cell.key, cell.runs)
        stored["cell"] = [cell.id] * len(stored["run"])
        stored["solution"] = _as_json_names(cell, stored["columns"])
        for name, column in columns.items():
            column.extend(stored[name])
        histories |= {(cell.id, run): one for run, one in zip(stored["run"], stored["history"], strict=True) if one}
    failed = [
        {"cell": cell.id, "run": run, "error": errors[cell.key, run]}
        for cell in (cells if errors else ())
        for run in range(cell.runs)
        if (cell.key, run) in errors
    ]
    planned = {
        cell.id: Planned(
            cell.entry.instance.name, cell.tightness, cell.k, settings_of(cell), cell.solver.version(), cell.runs
        )
        for cell in cells
    }
    instances = {cell.entry.instance.name: cell.entry.describe() for cell in cells}
    return Study(instances, planned, runs_frame(columns), histories, failed, [origin])


def _as_json_names(cell: Cell, solutions: Sequence[bytes]) -> list[str]:
    chosen = np.frombuffer(b"".join(solutions), "<u4").reshape(-1, cell.k)
    instance = cell.entry.instance
    if instance.column_names is None:  # a list of numbers prints as JSON does, and much sooner
        return [str(numbers) for numbers in (chosen + 1).tolist()]
    return [json.dumps(instance.names_of_columns(row), ensure_ascii=False, default=str) for row in chosen.tolist()]
