"""Comparing each stored run of a folder with the new run that repeats it."""

import json
import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from harness.config.plan import Cell
from harness.rerun.restoration import RestoredCell
from harness.study.columns import EXTERNAL
from harness.study.inputs import inputs_record_of
from harness.study.record import Study, checksums_of
from harness.sweep.single_run import MISSING_FILE_ADVICE, seed_for_run
from harness.system.console import join_names
from solvers.base import recount
from solvers.catalogue import BASELINES
from solvers.ga.solver import GeneticAlgorithm
from solvers.usercode.reproducibility_check import likely_cause

# The verdicts on a run. The first three agree with the folder.
IDENTICAL = "identical"  # the objective and the solution are the same
SAMPLED = "sampled"  # the run depends on the machine's speed, so it can only be compared as part of a sample
FAILED = "failed"  # the run failed both times
DIFFERS = "differs"  # the new run has another result
ALTERED = "altered"  # the stored run was edited or removed after the sweep
NOT_MADE = "not made"  # the run was not repeated, because of --runs or because something is missing

VerdictAndCause = tuple[str, str]  # the cause is empty if the verdict needs no explanation
RunRow = Any  # a row of `Study.runs`, as a named tuple

_OBJECTIVE_TOLERANCE = 1e-11  # relative


class RunComparison(NamedTuple):
    """The verdict on one run, with its stored and its new result."""

    cell: str  # the cell's id in the folder
    run: int
    verdict: str
    cause: str = ""
    stored: RunRow = None  # None if the run failed in the sweep, or is missing from the folder
    new: RunRow = None  # None if the run failed now, or was not repeated


def compare_runs(
    study: Study, restored_cells: Mapping[str, RestoredCell], new_study: Study, max_runs: float
) -> Iterator[RunComparison]:
    """Yield a verdict on every run that the folder's `study` plans or holds, except for external results.

    `new_study` holds the first `max_runs` runs of each of the `restored_cells`, which are keyed by the folder's ids.
    """
    stored_runs = _rows_by_cell_and_run(study.runs.assign(recomputed_checksum=checksums_of(study.runs)))
    new_runs = _rows_by_cell_and_run(new_study.runs)
    stored_errors = _errors_by_cell_and_run(study)
    new_errors = _errors_by_cell_and_run(new_study)
    # Checksums came with the folder format that keeps inputs/.
    must_have_checksum = all(inputs_record_of(sweep) for sweep in study.sweeps if "command" in sweep)

    for cell_id, record in study.cells.items():
        if record.version == EXTERNAL:
            continue
        judge = _CellJudge(restored_cells[cell_id]) if cell_id in restored_cells else None
        new_cell_id = judge.cell.id if judge else ""
        stored_rows = stored_runs.get(cell_id, {})
        new_rows = new_runs.get(new_cell_id, {})

        for run in sorted({*range(record.runs), *stored_rows}):
            was_repeated = judge is not None and run < max_runs
            stored = stored_rows.get(run)
            new = new_rows.get(run) if was_repeated else None

            outcome: VerdictAndCause | None = None
            if stored is not None:
                outcome = _detect_edit(stored, record.runs, must_have_checksum)
                if outcome is None and judge:
                    outcome = judge.check_stored_run(stored, new)
            elif (cell_id, run) not in stored_errors:
                outcome = ALTERED, "the run is missing from runs.csv"
            if outcome is None and judge and was_repeated:
                new_error = new_errors.get((new_cell_id, run), "").removesuffix(MISSING_FILE_ADVICE)
                outcome = judge.compare(stored, new, new_error)
            if outcome is None:
                outcome = NOT_MADE, ""
            yield RunComparison(cell_id, run, *outcome, stored, new)


def _rows_by_cell_and_run(runs: pd.DataFrame) -> dict[str, dict[int, RunRow]]:
    """Return the rows of a table of runs, by the id of their cell and then by the number of the run."""
    rows: dict[str, dict[int, RunRow]] = {}
    for row in runs.itertuples(index=False):
        rows.setdefault(str(row.cell), {})[row.run] = row
    return rows


def _errors_by_cell_and_run(study: Study) -> dict[tuple[str, int], str]:
    """Return the error message of each failed run."""
    return {(failure["cell"], failure["run"]): failure["error"] for failure in study.failures}


def _has_checksum(stored: RunRow) -> bool:
    """Return whether a stored run has a checksum, which runs in older formats lack."""
    return isinstance(getattr(stored, "checksum", None), str)


def _detect_edit(stored: RunRow, planned_runs: int, must_have_checksum: bool) -> VerdictAndCause | None:
    """Return ALTERED with a cause if a stored run's number or checksum shows an edit, and otherwise None."""
    if not 0 <= stored.run < planned_runs:
        return ALTERED, "the sweep made no such run"
    if not _has_checksum(stored):
        return (ALTERED, "its checksum is missing from runs.csv") if must_have_checksum else None
    if stored.checksum != stored.recomputed_checksum:
        return ALTERED, "its objective, solution, seed or evaluations were edited"
    return None


class _CellJudge:
    """Gives verdicts on the runs of one restored cell."""

    def __init__(self, restored: RestoredCell) -> None:
        """Set up the comparison for one restored cell."""
        self.cell = restored.cell
        self._inputs = restored.inputs
        self._changes = restored.changes

    def check_stored_run(self, stored: RunRow, new: RunRow) -> VerdictAndCause | None:
        """Return a verdict if a stored run has a wrong seed or fails a recount, and None if the run is sound.

        The run need not have been repeated, so `new` may be None. An identical `new` run saves the recount.
        """
        if stored.seed != seed_for_run(self.cell.identity, stored.run):
            cause = "sweep.json or runs.csv was edited"
            if self.cell.target == "best_known":
                cause = f"the best known value has changed, or {cause}"
            return DIFFERS, f"its settings give another seed: {cause}"
        if new is not None and self._have_same_result(stored, new):
            return None
        if self._passes_recount(stored):
            return None
        if self.cell.entry.instance.digest != self.cell.recorded_hash:
            return DIFFERS, "; ".join(self._changes)
        return ALTERED, "a recount of its solution does not give its objective"

    def compare(self, stored: RunRow, new: RunRow, new_error: str) -> VerdictAndCause:
        """Return the verdict on a run that was repeated. A run that failed is None, and `new_error` says why."""
        if stored is None and new is None:
            return FAILED, ""
        if new is None:
            return DIFFERS, "; ".join([*self._changes, *self._missing_file_causes(), f"it fails now ({new_error})"])
        if stored is None:
            return DIFFERS, "; ".join([*self._changes, "it failed in the sweep, and finishes now"])

        has_time_limit = bool(self.cell.solver.time_limit_seconds)
        ended_by_time_limit = has_time_limit and "time_limit" in (stored.stopped_by, new.stopped_by)
        if self._have_same_result(stored, new):
            return (SAMPLED if ended_by_time_limit else IDENTICAL), ""
        if self._changes:  # samples could not show that this is the same algorithm
            return DIFFERS, "; ".join(self._changes)
        if ended_by_time_limit or _may_plan_by_the_clock(self.cell, stored, new):
            return SAMPLED, ""
        return DIFFERS, "; ".join(self._suspected_causes(stored))

    def _have_same_result(self, stored: RunRow, new: RunRow) -> bool:
        """Return whether two runs have the same objective and chose the same columns."""
        if not math.isclose(stored.objective, new.objective, rel_tol=_OBJECTIVE_TOLERANCE):
            return False
        return stored.solution == new.solution or self._solution_columns(stored) == self._solution_columns(new)

    def _passes_recount(self, row: RunRow) -> bool:
        """Return whether the run's solution is valid and gives the run's objective."""
        try:
            recount(self.cell.entry.instance, self.cell.k, self._solution_columns(row), row.objective)
        except Exception:  # a user's objective may raise anything
            return False
        return True

    def _solution_columns(self, row: RunRow) -> tuple[int, ...]:
        """Return the run's solution as sorted column indices from 0, or an empty tuple if it cannot be read."""
        try:
            names = json.loads(row.solution)
            if self.cell.entry.instance.column_names is None:
                return tuple(sorted(int(name) - 1 for name in names))
            return tuple(sorted(self._column_indices[_as_json(name)] for name in names))
        except (ValueError, TypeError, KeyError, OverflowError):
            return ()

    @cached_property
    def _column_indices(self) -> dict[str, int]:
        """The index of each named column of the instance, by its name as JSON."""
        names = self.cell.entry.instance.column_names
        return {} if names is None else {_as_json(name): index for index, name in enumerate(names)}

    def _missing_file_causes(self) -> list[str]:
        """Return a list of one cause if the user's code may need files that are missing, and else an empty list."""
        missing_files = self._inputs.missing_files() if self.cell.has_user_code else []
        if not missing_files:
            return []
        return [f"the folder lacks {join_names(missing_files, 3)}, which --instances can give"]

    def _suspected_causes(self, stored: RunRow) -> list[str]:
        """Guess why a run differs although nothing is known to have changed."""
        causes = []
        if self.cell.has_user_code:
            causes += self._inputs.version_changes()
            causes += self._missing_file_causes()
        if self.cell.solver.has_user_code:
            cause_and_fix = likely_cause(self.cell.solver, keeps_state=False)
            causes.append(cause_and_fix.partition(". ")[0])
        if causes:
            return causes
        return ["another build of the harness" if _has_checksum(stored) else "runs.csv was edited"]


def _may_plan_by_the_clock(cell: Cell, *runs: RunRow) -> bool:
    """Return whether the solver's search may depend on the machine's speed, even if it ends before its time limit."""
    time_limit = cell.solver.time_limit_seconds
    if not time_limit or isinstance(cell.solver, GeneticAlgorithm):
        return False
    if cell.solver.has_user_code:
        return any(run.cpu_seconds >= time_limit / 2 or run.stopped_by == "target" for run in runs)
    return cell.settings["solver"] not in BASELINES


def _as_json(column_name: Any) -> str:
    """Return a column's name as JSON text."""
    return json.dumps(column_name, ensure_ascii=False, default=str)
