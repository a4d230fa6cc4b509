"""The coordinator's main steps: finding the runs that the store lacks, having them made, and storing them."""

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
from harness.sweep.deadline import deadline_for, describe_counted_time
from harness.sweep.execution import BATCH_SECONDS, Execution, MissingRuns
from harness.sweep.pools import open_pool
from harness.sweep.pools.base import Pool
from harness.sweep.pools.local import LocalPool, prepare_for_hosts
from harness.sweep.precompile import precompile_kernels
from harness.sweep.prepare import Sweep
from harness.sweep.provenance import sweep_provenance
from harness.sweep.recount import Disagreement, Recounter
from harness.sweep.store import Store
from harness.sweep.stored_runs import EarlyReader
from harness.sweep.supervisor import end_launch
from harness.sweep.tasks import BatchResult, Failure
from harness.system.console import Notify, announcing_compilation, counted, silence
from harness.system.processes import usable_cores
from solvers.problems.base import SubsetInstance
from solvers.usercode.file_watcher import file_digest

if TYPE_CHECKING:
    from harness.study.record import Study

_MAX_SIZE_IN_PROCESSES = 30_000_000  # each process would need a copy of a larger instance, which threads can share
# Workers are threads if they need less CPU time than this in all. A run of user code needs only its supervision.
_MAX_SECONDS_IN_THREADS = 4.0
_SUPERVISION_SECONDS_PER_RUN = 3e-4
_SUPERVISION_SHARE = 0.003  # of the run's own time

# A configuration with user code has one run made twice, and one more for every so many runs, up to a limit.
_RUNS_PER_REPEATED_RUN = 20
_MAX_REPEATED_RUNS = 3


def run_and_store(
    sweep: Sweep, command: str, notify: Notify, progress: bool, after_batch: Callable[[], None] = lambda: None
) -> "Study":
    """Make and store the runs of a sweep that its store lacks, and return all its runs as a study.

    `command` is recorded in the provenance, and `progress` shows a progress bar. `after_batch` is called after each
    batch has been stored, while the workers go on.
    """
    instances = (cell.entry.instance for cell in sweep.cells)
    with Runner(sweep.launch, instances, notify, after_batch) as runner:
        provenance = sweep_provenance(command, sweep.configs, sweep.cells)
        study = runner.run_as_study(sweep.cells, provenance, progress)
        if sweep.snapshot is None:
            return study
        return sweep.snapshot.added_to(study, sweep.cells, runner.store.files_read_by)


def missing_runs(cells: Sequence[Cell], store: Store, fresh: bool, notify: Notify = silence) -> MissingRuns:
    """Return the runs of each cell that cannot be reused from the store. For a complete cell, the set is empty.

    Cells with the same key share their runs, so they are joined into one cell with the largest number of runs. If a
    file that user code read has changed, the runs of that code are first retired from the store.
    """
    cell_by_key: dict[str, Cell] = {}
    for cell in cells:
        cell_by_key[cell.key] = cell_by_key[cell.key].merged_with(cell) if cell.key in cell_by_key else cell
    _retire_outdated_runs(cells, store, notify)
    reusable = store.reusable_runs(list(cell_by_key.values()), fresh)
    return {cell: set(range(cell.runs)) - reusable[cell.key] for cell in cell_by_key.values()}


def _retire_outdated_runs(cells: Sequence[Cell], store: Store, notify: Notify) -> None:
    """Retire the stored runs of any user code that was seen to read a file which has changed since."""
    for version in {cell.store_version for cell in cells if cell.has_user_code}:
        changed_paths = [path for path, digest in store.files_read_by(version).items() if file_digest(path) != digest]
        if changed_paths:
            notify(f"{changed_paths[0]} has changed, so the runs that read it are made again.")
            store.retire(version)


class Runner(ExitStack):
    """A context manager that runs cells and stores their runs, in one round or in many.

    It holds the store open as `store`. On a cluster it also keeps the workers from one round to the next.
    """

    def __init__(
        self,
        launch: Launch,
        instances: Iterable[SubsetInstance],
        notify: Notify,
        after_batch: Callable[[], None] = lambda: None,
    ) -> None:
        """Set up the runner. `instances` must hold the instances of all rounds.

        `after_batch` is called after each batch has been stored, while the workers go on.
        """
        super().__init__()
        self._launch = launch
        self._launch_id = uuid.uuid4().hex
        self._instances = {instance.store_digest: instance for instance in instances}
        self._notify = notify
        self._after_batch = after_batch
        self._cluster_pool: Pool | None = None
        self._shown_notices: set[str] = set()
        self._compiled_variants: set[Hashable] = set()

    def __enter__(self) -> Self:
        """Open the store, which stays open until the context ends."""
        self.store = self.enter_context(closing(Store(self._launch.store_path)))
        self._recounter = Recounter(self.store)
        self.callback(end_launch, self._launch_id)
        return self

    def run_as_study(self, cells: Sequence[Cell], provenance: dict[str, Any], progress: bool) -> "Study":
        """Make and store the missing runs of these cells, and return all their runs as a study.

        Unlike `run`, this tells the user how many runs are reused, and checks that user code is reproducible.
        """
        missing = self._begin_round(cells, provenance)
        total = sum(cell.runs for cell in missing)
        to_run = sum(len(runs) for runs in missing.values())
        self._notify(f"{counted(total, 'run')}: {total - to_run:,} reused from the store, {to_run:,} to run.")
        early_reader = EarlyReader(cells, missing, self.store)
        failures = self._complete_round(missing, progress, _choose_repeated_runs(missing), early_reader)
        from harness.sweep.readback import read_back  # imported late, so that no run waits for pandas to load

        return read_back(cells, self.store, failures, provenance, early_reader.runs_by_cell)

    def run(self, cells: Sequence[Cell], provenance: dict[str, Any], progress: bool = False) -> list[Failure]:
        """Make and store the missing runs of these cells, and return the failures. The results are in `store`."""
        missing = self._begin_round(cells, provenance)
        return self._complete_round(missing, progress, repeated_runs={}, early_reader=None)

    def _begin_round(self, cells: Sequence[Cell], provenance: dict[str, Any]) -> MissingRuns:
        """Register a sweep of these cells in the store, and return the runs that it must make."""
        missing = missing_runs(cells, self.store, self._launch.fresh, self._notify)
        disagreements = [] if self._launch.fresh else self._recounter.find_disagreements(missing)
        for disagreement in disagreements:
            self._notify(f"Stored runs are made again, since {disagreement.description}.")
            self._retire(disagreement.cells)
        if disagreements:
            missing = missing_runs(cells, self.store, self._launch.fresh)
        self.store.begin_sweep(provenance, list(missing), self._launch.fresh)
        return missing

    def _complete_round(
        self, missing: MissingRuns, progress: bool, repeated_runs: dict[str, int], early_reader: EarlyReader | None
    ) -> list[Failure]:
        """Make the missing runs if there are any, mark the sweep as finished in the store, and return the failures."""
        to_run = {cell: runs for cell, runs in missing.items() if runs}
        failures = self._execute(to_run, progress, repeated_runs, early_reader) if to_run else []
        self.store.finish_sweep(list(missing))
        for disagreement in self._recounter.find_disagreements(missing if self._launch.fresh else to_run):
            if disagreement.is_error:  # it may need something that only the workers' machines have
                self._warn(f"The new runs were not recounted here, since {disagreement.description}.")
            else:
                failures += self._reject_runs(disagreement, missing)
        return failures

    def _reject_runs(self, disagreement: Disagreement, cells: Iterable[Cell]) -> list[Failure]:
        """Retire the runs of those cells that are on the instance of a disagreement, and return them as failures."""
        digest = disagreement.cells[0].entry.instance.store_digest
        rejected_cells = [cell for cell in cells if cell.entry.instance.store_digest == digest]
        self._retire(rejected_cells)
        error = (
            f"Rejected: {disagreement.description}. It depends on something that workers do not get, such as a "
            "setting of a library or a random number drawn at import. Put that into the problem's data"
        )
        return [Failure(cell.key, run, error) for cell in rejected_cells for run in range(cell.runs)]

    def _retire(self, cells: Iterable[Cell]) -> None:
        """Stop reusing and reporting the stored runs of the code that these cells run."""
        for version in {cell.store_version for cell in cells}:
            self.store.retire(version)

    def _execute(
        self, missing: MissingRuns, progress: bool, repeated_runs: dict[str, int], early_reader: EarlyReader | None
    ) -> list[Failure]:
        """Have a pool make the runs, store each batch as it arrives, and return the failures."""
        microseconds_per_run = {cell.key: math.ceil(1e6 * cell.expected_seconds) for cell in missing}
        total_microseconds = sum(microseconds_per_run[cell.key] * len(runs) for cell, runs in missing.items())
        self._announce_deadlines(missing)
        pool = self._pool_for(missing, expected_seconds=total_microseconds / 1e6)
        failures: list[Failure] = []
        with _progress_bar(total_microseconds, progress) as bar, warnings.catch_warnings():

            def store_result(result: BatchResult) -> None:
                """Store a batch's runs, note its failures, and advance the progress bar."""
                self.store.add(result)
                if early_reader:
                    early_reader.read_completed(result)
                failures.extend(result.failures)
                keys = [key for key, _ in result.finished] + [failure.key for failure in result.failures]
                bar.update(sum(microseconds_per_run[key] for key in keys))
                self._after_batch()

            warnings.filterwarnings("ignore", module="joblib")  # it warns about tasks that an interrupt cancelled
            Execution(missing, pool, store_result, self._launch.deadline, self._launch_id, repeated_runs).run()
        return failures

    def _announce_deadlines(self, cells: Iterable[Cell]) -> None:
        """Tell the user after how long a run of their code is stopped, if any of these cells has user code."""
        time_limits = {cell.settings.get("time_limit") for cell in cells if cell.has_user_code}
        deadlines = sorted({deadline_for(time_limit, self._launch.deadline) for time_limit in time_limits})
        if deadlines:
            seconds = " or ".join(f"{deadline:,g}" for deadline in deadlines)
            self._notify_once(
                f"A run of your own code is stopped after {seconds} s {describe_counted_time(self._launch.deadline)}. "
                "To change that, set deadline=SECONDS."
            )

    def _pool_for(self, missing: MissingRuns, expected_seconds: float) -> Pool:
        """Return the cluster's pool, which is opened on first use, or a local pool whose kernels have been compiled.

        `expected_seconds` is the CPU time of all the runs, and limits the size of a local pool.
        """
        instances = {digest: instance.for_worker() for digest, instance in self._instances.items()}
        if self._launch.cluster["name"] != "local":
            if self._cluster_pool is None:
                pool = open_pool(self._launch.cluster, instances, self._launch_id, self._notify_above_progress_bar)
                self._cluster_pool = self.enter_context(closing(pool))
            return self._cluster_pool

        cores = usable_cores(self._launch.jobs)
        expected_batches = math.ceil(expected_seconds / BATCH_SECONDS)
        worker_count = min(cores, max(2, expected_batches))
        seconds_in_workers = sum(_seconds_in_worker(cell) * len(runs) for cell, runs in missing.items())
        has_large_instance = any(cell.entry.instance.size > _MAX_SIZE_IN_PROCESSES for cell in missing)
        uses_threads = seconds_in_workers < _MAX_SECONDS_IN_THREADS or has_large_instance
        if uses_threads and any(cell.has_user_code for cell in missing):
            prepare_for_hosts(worker_count)
        with announcing_compilation(self._notify_once):
            precompile_kernels(missing, cores, self._compiled_variants)
        return LocalPool(instances, worker_count, uses_threads)

    def _warn(self, message: str) -> None:
        """Give a notice that must not be missed. A caller who has asked for no notices gets it as a warning."""
        if self._notify is silence:
            warnings.warn(message, stacklevel=1)
        else:
            self._notify_once(message)

    def _notify_once(self, message: str) -> None:
        """Give a notice, unless this runner has given the same one before."""
        if message not in self._shown_notices:
            self._shown_notices.add(message)
            self._notify(message)

    def _notify_above_progress_bar(self, message: str) -> None:
        """Give a notice without garbling the progress bar."""
        with tqdm.external_write_mode(sys.stderr):
            self._notify(message)


def _seconds_in_worker(cell: Cell) -> float:
    """Estimate the CPU time that one run of the cell takes in the worker itself, and not in a host."""
    if cell.has_user_code:
        return _SUPERVISION_SECONDS_PER_RUN + _SUPERVISION_SHARE * cell.expected_seconds
    return cell.expected_seconds


def _choose_repeated_runs(missing: MissingRuns) -> dict[str, int]:
    """Choose the runs to make twice as a check of reproducibility, and return their numbers by the key of the cell.

    Each configuration with user code gets one such run, or a few spread over its cells if it has many runs.
    """
    cells_by_configuration: dict[str, list[Cell]] = {}
    for cell, runs in missing.items():
        if runs and cell.solver.has_user_code:
            cells_by_configuration.setdefault(repr(cell.settings), []).append(cell)

    repeated_runs: dict[str, int] = {}
    for cells in cells_by_configuration.values():
        run_count = sum(len(missing[cell]) for cell in cells)
        repeat_count = min(_MAX_REPEATED_RUNS, 1 + run_count // _RUNS_PER_REPEATED_RUN)
        stride = math.ceil(len(cells) / repeat_count)
        for cell in cells[::stride]:
            repeated_runs[cell.key] = min(missing[cell])
    return repeated_runs


def _progress_bar(total_cost: int, is_shown: bool) -> "tqdm[Any]":
    """Return a bar that advances by the expected cost of runs, so that the time left is right even if runs differ."""
    layout = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
    refresh_seconds = 0.2 if sys.stderr.isatty() else 10
    return tqdm(total=total_cost, bar_format=layout, disable=not is_shown, mininterval=refresh_seconds, smoothing=0.05)
