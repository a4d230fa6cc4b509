"""Computing the runs of a sweep that its store lacks."""

import math
import sys
import uuid
import warnings
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any, Self

from tqdm import tqdm

from harness.config.jobs import Launch
from harness.config.plan import Cell
from harness.sweep.execution import BATCH_SECONDS, Execution, Missing
from harness.sweep.pools import open_pool
from harness.sweep.pools.base import Pool
from harness.sweep.pools.local import LocalPool
from harness.sweep.precompile import compile_for
from harness.sweep.prepare import Sweep
from harness.sweep.provenance import provenance
from harness.sweep.store import Store
from harness.sweep.supervisor import deadline_for
from harness.sweep.tasks import BatchResult, Failure
from harness.system.console import Notify, announcing_compilation, counted, silence
from harness.system.processes import usable_cores
from solvers.problems.base import SubsetInstance
from solvers.usercode.file_watcher import fingerprint

if TYPE_CHECKING:
    from harness.study.record import Study

_BRIEF_SECONDS = 4.0  # of CPU time in all
_MOST_REPEATED, _RUNS_A_REPEAT = 3, 20  # for one configuration of a user's


def missing_runs(cells: Sequence[Cell], store: Store, fresh: bool, notify: Notify = silence) -> Missing:
    """Cells that share a key share their runs, so only the longest of them is here."""
    longest: dict[str, Cell] = {}
    for cell in cells:
        longest[cell.key] = longest[cell.key].joined(cell) if cell.key in longest else cell
    for version in {cell.version for cell in cells if cell.solver.has_user_code}:
        if changed := [path for path, known in store.inputs_of(version).items() if fingerprint(path) != known]:
            notify(f"{changed[0]} has changed, so the runs that read it are made again.")
            store.retire(version)
    stored = store.stored_runs(list(longest.values()), fresh)
    return {cell: set(range(cell.runs)) - stored[cell.key] for cell in longest.values()}


def run_and_store(
    sweep: Sweep, command: str, notify: Notify, progress: bool, meanwhile: Callable[[], None] = lambda: None
) -> "Study":
    with Runner(sweep.launch, (cell.entry.instance for cell in sweep.cells), notify, meanwhile) as runner:
        study = runner.study(sweep.cells, provenance(command, sweep.configs, sweep.cells), progress)
        return sweep.snapshot.added_to(study, sweep.cells, runner.store.inputs_of) if sweep.snapshot else study


class Runner(ExitStack):
    """The store, and on a cluster the workers, for one or more rounds of cells on these instances."""

    def __init__(
        self,
        launch: Launch,
        instances: Iterable[SubsetInstance],
        notify: Notify,
        meanwhile: Callable[[], None] = lambda: None,
    ) -> None:
        """`meanwhile` is called after each batch, while the workers go on."""
        super().__init__()
        self._launch, self._notify, self._name = launch, notify, uuid.uuid4().hex
        self._instances = {one.digest: one for one in instances}
        self._cluster: Pool | None = None
        self._meanwhile = meanwhile
        self._said: set[str] = set()
        self._compiled: set[Hashable] = set()

    def __enter__(self) -> Self:
        self.store = self.enter_context(closing(Store(self._launch.store_path)))
        return self

    def study(self, cells: Sequence[Cell], origin: dict[str, Any], progress: bool) -> "Study":
        missing = self._begin(cells, origin)
        total, to_run = sum(cell.runs for cell in missing), sum(map(len, missing.values()))
        self._notify(f"{counted(total, 'run')}: {total - to_run:,} reused from the store, {to_run:,} to run.")
        failures = self._finish(missing, progress, _runs_to_repeat(missing))
        from harness.sweep.readback import read_back  # pandas loads while the runs are made

        return read_back(cells, self.store, failures, origin)

    def run(self, cells: Sequence[Cell], origin: dict[str, Any], progress: bool = False) -> list[Failure]:
        """For a caller who reads the store itself."""
        return self._finish(self._begin(cells, origin), progress, {})

    def _begin(self, cells: Sequence[Cell], origin: dict[str, Any]) -> Missing:
        missing = missing_runs(cells, self.store, self._launch.fresh, self._notify)
        self.store.begin_sweep(origin, list(missing), self._launch.fresh)
        return missing

    def _finish(self, missing: Missing, progress: bool, repeated: dict[str, int]) -> list[Failure]:
        to_run = {cell: runs for cell, runs in missing.items() if runs}
        failures = self._execute(to_run, progress, repeated) if to_run else []
        self.store.finish_sweep(list(missing))
        return failures

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._notify(message)

    def _say_above_the_bar(self, message: str) -> None:
        with tqdm.external_write_mode(sys.stderr):
            self._notify(message)

    def _pool(self, missing: Missing, seconds: float) -> Pool:
        bare = {digest: one.for_worker() for digest, one in self._instances.items()}
        if self._launch.cluster["name"] != "local":
            if self._cluster is None:
                self._cluster = self.enter_context(
                    closing(open_pool(self._launch.cluster, bare, self._name, self._say_above_the_bar))
                )
            return self._cluster
        with announcing_compilation(self._say_once):
            compile_for(missing, usable_cores(self._launch.jobs), self._compiled)
        cores = min(usable_cores(self._launch.jobs), max(2, math.ceil(seconds / BATCH_SECONDS)))
        return LocalPool(bare, cores, seconds < _BRIEF_SECONDS and not any(cell.has_user_code for cell in missing))

    def _execute(self, missing: Missing, progress: bool, repeated: dict[str, int]) -> list[Failure]:
        microseconds = {cell.key: math.ceil(1e6 * cell.expected_seconds) for cell in missing}
        total = sum(microseconds[cell.key] * len(runs) for cell, runs in missing.items())
        limits = {cell.settings.get("time_limit") for cell in missing if cell.has_user_code}
        if deadlines := sorted({deadline_for(limit, self._launch.deadline) for limit in limits}):
            seconds = " or ".join(f"{one:,g}" for one in deadlines)
            self._say_once(f"A run of your own code is stopped after {seconds} s of wall time; deadline= sets another.")
        pool = self._pool(missing, total / 1e6)
        failures: list[Failure] = []
        with _progress_bar(total, progress) as bar, warnings.catch_warnings():

            def deliver(outcome: BatchResult) -> None:
                self.store.add(outcome)
                failures.extend(outcome.failures)
                keys = [key for key, _ in outcome.finished] + [failure.key for failure in outcome.failures]
                bar.update(sum(microseconds[key] for key in keys))
                self._meanwhile()

            warnings.filterwarnings("ignore", module="joblib")  # about tasks that an interrupt cancelled
            Execution(missing, pool, deliver, self._launch.deadline, self._name, repeated).run()
        return failures


def _runs_to_repeat(missing: Missing) -> dict[str, int]:
    """One run of each configuration with a user's code, or a few if it has many."""
    by_configuration: dict[str, list[Cell]] = {}
    for cell in (cell for cell, runs in missing.items() if runs and cell.solver.has_user_code):
        by_configuration.setdefault(repr(cell.settings), []).append(cell)
    repeated: dict[str, int] = {}
    for cells in by_configuration.values():
        count = min(_MOST_REPEATED, 1 + sum(len(missing[cell]) for cell in cells) // _RUNS_A_REPEAT)
        repeated |= {cell.key: min(missing[cell]) for cell in cells[:: math.ceil(len(cells) / count)]}
    return repeated


def _progress_bar(total: int, shown: bool) -> "tqdm[Any]":
    """It advances by expected cost, not by count, so that the time left holds when runs differ."""
    layout = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
    interval = 0.2 if sys.stderr.isatty() else 10
    return tqdm(total=total, bar_format=layout, disable=not shown, mininterval=interval, smoothing=0.05)
