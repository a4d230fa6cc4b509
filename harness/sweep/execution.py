"""Getting every missing run done: batches of about equal cost, and another try for those of a dead worker."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path

from harness.config.plan import Cell
from harness.sweep.pools.base import Pool, WorkerLost
from harness.sweep.tasks import Batch, BatchResult, Failure, Task

BATCH_SECONDS = 0.25  # each batch is stored as it arrives
_LONGEST_BATCH_SECONDS, _LEAST_BATCHES_LEFT = 1.0, 40  # fewer and longer ones cost less, while much work remains
_OVERHEAD_SECONDS = 1e-4
_TRIES_ALONE = 2
_HOPELESS = 3  # runs of one solver given up in a row, after which its others are not tried
_PATIENCE = 5
_NOT_TRIED = "Not tried:"

Missing = dict[Cell, set[int]]


class Execution:
    def __init__(
        self,
        missing: Missing,
        pool: Pool,
        deliver: Callable[[BatchResult], None],
        deadline: float | None,
        launch: str,
        repeated: Mapping[str, int],
    ) -> None:
        """`repeated` has the run to make twice, by the cell's key."""
        self._repeated, self._folder = repeated, str(Path.cwd())
        self._pool, self._deliver, self._deadline, self._launch = pool, deliver, deadline, launch
        self._faults: Counter[tuple[str, str]] = Counter()  # failed runs, by cell or configuration, and by error
        self._has_finished: set[str] = set()
        self._cells = {cell.key: cell for cell in missing}
        self._missing = {cell.key: set(runs) for cell, runs in missing.items()}
        self._pace: dict[int, float] = {}  # measured over expected time, by solver
        self._given_up: Counter[int] = Counter()
        self._last_loss = "Its worker died each time: a crash, or too little memory"
        self._suspects: set[tuple[str, int]] = set()

    def run(self) -> None:
        while any(self._missing.values()):
            handed_out: list[Batch] = []
            try:
                self._collect(self._batches(handed_out))
            except WorkerLost as lost:
                self._last_loss = str(lost) or self._last_loss
                for batch in list(handed_out):
                    runs = self._unfinished(batch)
                    if self._suspects.intersection(runs):
                        self._isolate(runs)
                    self._suspects.update(runs)

    def _batches(self, handed_out: list[Batch]) -> Iterator[Batch]:
        """Made as joblib asks for them, so that later ones are sized by the times of earlier ones."""
        batch, seconds = Batch("", []), 0.0
        left = sum(self._cells[key].expected_seconds * len(runs) for key, runs in self._missing.items())
        for key, runs in [(key, sorted(runs)) for key, runs in self._missing.items()]:
            cell, start = self._cells[key], 0
            left -= cell.expected_seconds * len(runs)
            most = min(max(BATCH_SECONDS, left / _LEAST_BATCHES_LEFT), _LONGEST_BATCH_SECONDS)
            while start < len(runs) and self._missing[key]:
                each = cell.expected_seconds * self._pace.get(id(cell.solver), 1) + _OVERHEAD_SECONDS
                if batch.digest != cell.entry.instance.digest or seconds + each > most:
                    if batch.tasks:
                        handed_out.append(batch)
                        yield batch
                    batch, seconds = Batch(cell.entry.instance.digest, []), 0.0
                taken = runs[start : start + max(1, int((most - seconds) / each))]
                batch.tasks.append(self._task(key, taken))
                seconds, start = seconds + each * len(taken), start + len(taken)
        if batch.tasks:
            handed_out.append(batch)
            yield batch

    def _task(self, key: str, runs: list[int]) -> Task:
        cell = self._cells[key]
        launch = self._deadline, self._launch, self._folder, cell.diversity, self._repeated.get(key)
        return Task(key, cell.identity, cell.solver, cell.version, cell.k, runs, cell.trajectories, *launch)

    def _collect(self, batches: Iterable[Batch]) -> None:
        with closing(self._pool.run(batches)) as outcomes:
            for outcome in outcomes:
                self._accept(outcome)

    def _accept(self, outcome: BatchResult) -> None:
        outcome.failures = [failure for failure in outcome.failures if failure.run in self._missing[failure.key]]
        self._deliver(outcome)
        seconds: dict[str, list[float]] = {}
        for key, run in outcome.finished:
            self._missing[key].discard(run.run)
            seconds.setdefault(key, []).append(run.cpu_seconds)
        for failure in outcome.failures:
            self._missing[failure.key].discard(failure.run)
        for key, times in seconds.items():
            solver = id(self._cells[key].solver)
            measured = sum(times) / len(times) / self._cells[key].expected_seconds
            # Quick to rise and slow to fall: one run that stops early says little about the next.
            self._pace[solver] = max(measured, self._pace.get(solver, 1) / 2 ** len(times[:30]))
            self._given_up[solver] = 0
            self._has_finished |= {key, self._configuration(key)}
        for failure in outcome.failures:
            if not failure.error.startswith(_NOT_TRIED):
                self._lose_hope(failure)

    def _configuration(self, key: str) -> str:
        return repr((self._cells[key].settings, self._cells[key].entry.instance.problem))

    def _lose_hope(self, failure: Failure) -> None:
        """Waiting out the deadline of every run would be little better than hanging. Nor need one error recur."""
        configuration = self._configuration(failure.key)
        how = "hung or crashed" if failure.fatal else "failed in the same way"
        if not failure.fatal and configuration in self._has_finished:
            return
        for name, patience in ((failure.key, _PATIENCE), (configuration, 2 * _PATIENCE)):
            self._faults[fault := (name, "" if failure.fatal else failure.error)] += 1
            if self._faults[fault] == patience and name not in self._has_finished:
                keys = [key for key in self._cells if name in (key, self._configuration(key))]
                reason = f"{_NOT_TRIED} {patience} runs {how}, and none finished"
                self._accept(
                    BatchResult("", failures=[Failure(key, run, reason) for key in keys for run in self._missing[key]])
                )

    def _unfinished(self, batch: Batch) -> list[tuple[str, int]]:
        return [(task.key, run) for task in batch.tasks for run in task.runs if run in self._missing[task.key]]

    def _isolate(self, runs: list[tuple[str, int]]) -> None:
        """Run these with nothing beside them, halving them until the run that kills its worker stands alone."""
        for _ in range(_TRIES_ALONE if len(runs) == 1 else 1):
            runs = [(key, run) for key, run in runs if run in self._missing[key]]
            if not runs:
                return
            digest = self._cells[runs[0][0]].entry.instance.digest
            try:
                return self._collect([Batch(digest, [self._task(key, [run]) for key, run in runs])])
            except WorkerLost as lost:
                self._last_loss = str(lost) or self._last_loss
        if len(runs) == 1:
            return self._give_up(*runs[0])
        self._isolate(runs[: len(runs) // 2])
        self._isolate(runs[len(runs) // 2 :])

    def _give_up(self, key: str, run: int) -> None:
        self._accept(BatchResult("", failures=[Failure(key, run, self._last_loss)]))
        solver = self._cells[key].solver
        self._given_up[id(solver)] += 1
        if self._given_up[id(solver)] >= _HOPELESS:
            rest = [
                (key, run) for key, cell in self._cells.items() if cell.solver is solver for run in self._missing[key]
            ]
            reason = f"{_NOT_TRIED} {_HOPELESS} runs of this solver in a row killed their workers"
            self._accept(BatchResult("", failures=[Failure(key, run, reason) for key, run in rest]))
