"""Getting every missing run done: forming batches of about equal duration, and recovering when a worker dies.

A pool cannot tell which run killed a worker. So every run that was under way becomes a suspect, and is handed out
again. If a batch with a suspect is lost a second time, it is run with nothing beside it, and halved until the run at
fault stands alone.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path

from harness.config.plan import Cell
from harness.sweep.pools.base import Pool, WorkerLost
from harness.sweep.supervisor import MAX_IDLE_HOSTS
from harness.sweep.tasks import Batch, BatchResult, Failure, Task

# Each batch is stored as it arrives, so short batches lose little to an interrupt. Longer ones have less overhead, and
# are used as long as the remaining work still fills enough of them to keep the workers evenly loaded.
BATCH_SECONDS = 0.25
_MAX_BATCH_SECONDS = 1.0
_MIN_BATCHES_LEFT = 40
_OVERHEAD_SECONDS_PER_RUN = 1e-4
_MAX_SLOWDOWN_HALVINGS = 30  # for one cell in one batch

_TRIES_ALONE = 2  # a run has failed once it has killed its worker this often, with nothing running beside it
_MAX_WORKER_KILLERS_IN_A_ROW = 3  # after so many such runs of one solver, its other runs are not tried
_MAX_FAILURES_PER_CELL = 5  # after so many alike, and no finished run, the other runs are not tried
_MAX_FAILURES_PER_CONFIGURATION = 10
_NOT_TRIED = "Not tried:"

MissingRuns = dict[Cell, set[int]]  # for each cell, the numbers of the runs that are still to be made
_RunId = tuple[str, int]  # the key of a cell, and the number of a run


def _grouped_by_code(cells: Collection[Cell]) -> list[list[Cell]]:
    """Split the cells, in their order, into groups that have only as many users' solvers as a worker keeps hosts.

    If more took turns, each would find its host closed when its turn came, and would be imported and compiled again.
    """
    versions = dict.fromkeys(cell.version for cell in cells if cell.has_user_code)
    group_by_version = {version: index // MAX_IDLE_HOSTS for index, version in enumerate(versions)}
    groups: dict[int, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(group_by_version[cell.version] if cell.has_user_code else 0, []).append(cell)
    return list(groups.values())


class Execution:
    """The process of handing out a set of runs to a pool, until each of them has finished or failed."""

    def __init__(
        self,
        missing: MissingRuns,
        pool: Pool,
        on_result: Callable[[BatchResult], None],
        deadline: float | None,
        launch_id: str,
        repeated_runs: Mapping[str, int],
    ) -> None:
        """Set up the execution, without starting it.

        `on_result` is called with each result as it arrives, and with the failures of the runs that are given up.
        `deadline` is the configured wall time for a run of user code, if any. `repeated_runs` maps the keys of some
        cells to a run that is made twice, to check that it is reproducible.
        """
        self._pool = pool
        self._on_result = on_result
        self._deadline = deadline
        self._launch_id = launch_id
        self._repeated_runs = repeated_runs
        self._working_folder = str(Path.cwd())
        self._cells = {cell.key: cell for cell in missing}
        self._missing = {cell.key: set(runs) for cell, runs in missing.items()}
        self._slowdown: dict[int, float] = {}  # measured time divided by expected time, by the id() of the solver

        # A scope is a group of runs that may be given up together: the key of a cell, or the name of a configuration.
        self._failure_counts: Counter[tuple[str, str]] = Counter()  # by scope and error
        self._scopes_with_finished_run: set[str] = set()

        self._suspects: set[_RunId] = set()  # runs that were under way when a worker died
        self._worker_killers_in_a_row: Counter[int] = Counter()  # by the id() of the solver
        self._worker_loss_reason = "Its worker died each time: a crash, or too little memory"

    def run(self) -> None:
        """Hand out batches until every run has finished or failed."""
        while any(self._missing.values()):
            handed_out: list[Batch] = []
            try:
                self._run_batches(self._generate_batches(handed_out))
            except WorkerLost as loss:
                self._note_reason(loss)
                for batch in list(handed_out):
                    runs = self._unfinished_runs(batch)
                    if self._suspects.intersection(runs):
                        self._run_in_isolation(runs)
                    self._suspects.update(runs)

    def _generate_batches(self, handed_out: list[Batch]) -> Iterator[Batch]:
        """Yield batches that cover the missing runs, and append each to `handed_out`.

        A batch is formed only when the pool asks for it, so later batches are sized by the times of earlier ones.
        """
        for cells in _grouped_by_code(self._cells.values()):
            runs_by_key = {cell.key: sorted(self._missing[cell.key]) for cell in cells}
            for batch in itertools.chain(self._opening_batches(runs_by_key), self._full_batches(runs_by_key)):
                handed_out.append(batch)
                yield batch

    def _opening_batches(self, runs_by_key: dict[str, list[int]]) -> Iterator[Batch]:
        """Yield a batch of one run for each solver with user code, and remove that run from `runs_by_key`.

        The workers then begin by compiling different solvers, and not all the same one.
        """
        opened_versions = set()
        for key, runs in runs_by_key.items():
            cell = self._cells[key]
            if runs and cell.has_user_code and cell.version not in opened_versions:
                opened_versions.add(cell.version)
                yield Batch(cell.entry.instance.store_digest, [self._make_task(key, [runs.pop(0)])])

    def _full_batches(self, runs_by_key: dict[str, list[int]]) -> Iterator[Batch]:
        """Yield these runs in batches of about equal duration."""
        batch = Batch("", [])
        batch_seconds = 0.0
        seconds_left = sum(self._cells[key].expected_seconds * len(runs) for key, runs in runs_by_key.items())
        for key, runs in runs_by_key.items():
            cell = self._cells[key]
            digest = cell.entry.instance.store_digest
            seconds_left -= cell.expected_seconds * len(runs)
            max_seconds = min(max(BATCH_SECONDS, seconds_left / _MIN_BATCHES_LEFT), _MAX_BATCH_SECONDS)
            start = 0
            while start < len(runs) and self._missing[key]:  # the cell may be given up between two batches
                run_seconds = cell.expected_seconds * self._slowdown.get(id(cell.solver), 1) + _OVERHEAD_SECONDS_PER_RUN
                if batch.digest != digest or batch_seconds + run_seconds > max_seconds:
                    if batch.tasks:
                        yield batch
                    batch = Batch(digest, [])
                    batch_seconds = 0.0
                room_for_runs = max(1, int((max_seconds - batch_seconds) / run_seconds))
                task_runs = runs[start : start + room_for_runs]
                batch.tasks.append(self._make_task(key, task_runs))
                batch_seconds += run_seconds * len(task_runs)
                start += len(task_runs)
        if batch.tasks:
            yield batch

    def _make_task(self, key: str, runs: list[int]) -> Task:
        """Return the task that makes these runs of the cell with this key."""
        cell = self._cells[key]
        return Task(
            key=key,
            identity=cell.identity,
            solver=cell.solver,
            version=cell.version,
            k=cell.k,
            runs=runs,
            trajectories=cell.trajectories,
            deadline=self._deadline,
            launch_id=self._launch_id,
            working_folder=self._working_folder,
            diversity=cell.diversity,
            repeated_run=self._repeated_runs.get(key),
        )

    def _run_batches(self, batches: Iterable[Batch]) -> None:
        """Run the batches in the pool, and handle each result as it arrives. Raise WorkerLost if a worker dies."""
        with closing(self._pool.run(batches)) as results:
            for result in results:
                self._handle_result(result)

    def _handle_result(self, result: BatchResult) -> None:
        """Pass a result to `on_result`, mark its runs as done, and learn from their times and failures."""
        # A run that was given up while it was under way must not be reported twice.
        result.failures = [failure for failure in result.failures if failure.run in self._missing[failure.key]]
        self._on_result(result)

        cpu_seconds_by_key: dict[str, list[float]] = {}
        for key, record in result.finished:
            self._missing[key].discard(record.run)
            cpu_seconds_by_key.setdefault(key, []).append(record.cpu_seconds)
        for failure in result.failures:
            self._missing[failure.key].discard(failure.run)

        for key, cpu_seconds in cpu_seconds_by_key.items():
            cell = self._cells[key]
            self._update_slowdown(cell, cpu_seconds)
            self._worker_killers_in_a_row[id(cell.solver)] = 0
            self._scopes_with_finished_run |= {key, self._configuration_name(key)}
        for failure in result.failures:
            if not failure.error.startswith(_NOT_TRIED):
                self._count_failure(failure)

    def _update_slowdown(self, cell: Cell, cpu_seconds: list[float]) -> None:
        """Update the estimate of how much slower than expected a cell's solver is, from the times of some runs.

        The estimate rises at once, but each run can at most halve it, since one run that stops early says little about
        the next.
        """
        measured = sum(cpu_seconds) / len(cpu_seconds) / cell.expected_seconds
        halvings = min(len(cpu_seconds), _MAX_SLOWDOWN_HALVINGS)
        previous = self._slowdown.get(id(cell.solver), 1)
        self._slowdown[id(cell.solver)] = max(measured, previous / 2**halvings)

    def _configuration_name(self, key: str) -> str:
        """Return a string that is the same for all cells with this cell's settings and problem."""
        cell = self._cells[key]
        return repr((cell.settings, cell.entry.instance.problem))

    def _count_failure(self, failure: Failure) -> None:
        """Count a failure, and give up its cell or configuration if that keeps failing and has never finished a run.

        To wait for the deadline of every run would be little better than hanging, and to raise the same error in every
        run tells the user nothing new. All hangs and crashes count as the same error.
        """
        configuration = self._configuration_name(failure.key)
        if not failure.fatal and configuration in self._scopes_with_finished_run:
            return
        error = "" if failure.fatal else failure.error
        symptom = "hung or crashed" if failure.fatal else "failed in the same way"
        limits = {failure.key: _MAX_FAILURES_PER_CELL, configuration: _MAX_FAILURES_PER_CONFIGURATION}
        for scope, max_failures in limits.items():
            self._failure_counts[scope, error] += 1
            if self._failure_counts[scope, error] == max_failures and scope not in self._scopes_with_finished_run:
                keys = [key for key in self._cells if scope in (key, self._configuration_name(key))]
                self._skip_remaining_runs(keys, f"{max_failures} runs {symptom}, and none finished")

    def _skip_remaining_runs(self, keys: list[str], reason: str) -> None:
        """Report every missing run of these cells as a failure that was not tried."""
        error = f"{_NOT_TRIED} {reason}"
        failures = [Failure(key, run, error) for key in keys for run in self._missing[key]]
        self._handle_result(BatchResult("", failures=failures))

    def _note_reason(self, loss: WorkerLost) -> None:
        """Remember why a worker was lost, if the pool said why."""
        if str(loss):
            self._worker_loss_reason = str(loss)

    def _unfinished_runs(self, batch: Batch) -> list[_RunId]:
        """Return the cell's key and the number of each run in the batch that is still missing."""
        return [(task.key, run) for task in batch.tasks for run in task.runs if run in self._missing[task.key]]

    def _run_in_isolation(self, runs: list[_RunId]) -> None:
        """Make these runs with nothing beside them, and halve them until a run that kills its worker stands alone."""
        tries = _TRIES_ALONE if len(runs) == 1 else 1
        for _ in range(tries):
            runs = [(key, run) for key, run in runs if run in self._missing[key]]
            if not runs:
                return
            first_key, _ = runs[0]
            digest = self._cells[first_key].entry.instance.store_digest
            try:
                self._run_batches([Batch(digest, [self._make_task(key, [run]) for key, run in runs])])
                return
            except WorkerLost as loss:
                self._note_reason(loss)
        if len(runs) == 1:
            self._fail_worker_killer(*runs[0])
        else:
            middle = len(runs) // 2
            self._run_in_isolation(runs[:middle])
            self._run_in_isolation(runs[middle:])

    def _fail_worker_killer(self, key: str, run: int) -> None:
        """Report a run that kills its worker as failed. After several in a row, skip the other runs of its solver."""
        self._handle_result(BatchResult("", failures=[Failure(key, run, self._worker_loss_reason)]))
        solver = self._cells[key].solver
        self._worker_killers_in_a_row[id(solver)] += 1
        if self._worker_killers_in_a_row[id(solver)] >= _MAX_WORKER_KILLERS_IN_A_ROW:
            keys = [cell.key for cell in self._cells.values() if cell.solver is solver]
            reason = f"{_MAX_WORKER_KILLERS_IN_A_ROW} runs of this solver in a row killed their workers"
            self._skip_remaining_runs(keys, reason)
