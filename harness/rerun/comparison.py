"""Each run of a folder beside the one that was made again."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from harness.config.plan import Cell
from harness.rerun.restoration import Restored
from harness.study.columns import ELSEWHERE
from harness.study.inputs import record_of
from harness.study.record import Study, checksums_of
from harness.sweep.single_run import MISSING_FILE_ADVICE, seed_for_run
from harness.system.console import join_names
from solvers.base import recount
from solvers.catalogue import BASELINES
from solvers.ga.solver import GeneticAlgorithm
from solvers.usercode.reproducibility_check import likely_cause

IDENTICAL, SAMPLED, FAILED = "identical", "sampled", "failed"  # these agree
DIFFERS, ALTERED, NOT_MADE = "differs", "altered", "not made"
Verdict = tuple[str, str]  # one of those, and its cause


class RunComparison(NamedTuple):
    """`then` and `now` are rows of runs, or None where there is no such run."""

    cell: str
    run: int
    verdict: str
    cause: str = ""
    then: Any = None
    now: Any = None


def compare(study: Study, restored: Mapping[str, Restored], again: Study, most_runs: float) -> Iterator[RunComparison]:
    """Every run that the folder plans or holds, but for results from elsewhere."""
    stored, made = _by_cell(study.runs.assign(checksum_now=checksums_of(study.runs))), _by_cell(again.runs)
    failed, errors = ({(one["cell"], one["run"]): one["error"] for one in side.failures} for side in (study, again))
    is_recent = all(record_of(sweep) for sweep in study.sweeps if "command" in sweep)
    for name, planned in study.cells.items():
        if planned.version == ELSEWHERE:
            continue
        judge = _Judge(restored[name]) if name in restored else None
        new_name = judge.cell.id if judge else ""
        for run in sorted({*range(planned.runs), *stored.get(name, ())}):
            then, is_made = stored.get(name, {}).get(run), judge is not None and run < most_runs
            now = made.get(new_name, {}).get(run) if is_made else None
            if then is None and (name, run) not in failed:
                verdict = ALTERED, "the run is missing from runs.csv"
            elif then and (edit := _edit_in(then, planned.runs, is_recent)):
                verdict = ALTERED, edit
            elif then and judge and (fault := judge.fault_in(then, now)):
                verdict = fault
            elif judge and is_made:
                verdict = judge.verdict(then, now, errors.get((new_name, run), "").removesuffix(MISSING_FILE_ADVICE))
            else:
                verdict = NOT_MADE, ""
            yield RunComparison(name, run, *verdict, then, now)


def _by_cell(runs: pd.DataFrame) -> dict[str, dict[int, Any]]:
    rows: dict[str, dict[int, Any]] = {}
    for row in runs.itertuples(index=False):
        rows.setdefault(str(row.cell), {})[row.run] = row
    return rows


def _edit_in(row: Any, planned: int, must_have_checksum: bool) -> str:
    if not 0 <= row.run < planned:
        return "the sweep made no such run"
    if not isinstance(checksum := getattr(row, "checksum", None), str):
        return "its checksum is missing from runs.csv" if must_have_checksum else ""
    return "" if checksum == row.checksum_now else "its objective, solution, seed or evaluations were edited"


class _Judge:
    """Of the runs of one cell."""

    def __init__(self, restored: Restored) -> None:
        self.cell, self._workspace, self._changes = restored
        self._places: dict[str, int] = {}

    def fault_in(self, then: Any, now: Any) -> Verdict | None:
        """What is wrong with a stored run by itself, whether or not it was made again."""
        if then.seed != seed_for_run(self.cell.identity, then.run):
            moved = "the best known value has changed, or " if self.cell.target == "best_known" else ""
            return DIFFERS, f"its settings give another seed: {moved}sweep.json or runs.csv was edited"
        if (now and self._are_same(then, now)) or self._recounts(then):
            return None
        if self.cell.entry.instance.digest != self.cell.recorded_hash:
            return DIFFERS, "; ".join(self._changes)
        return ALTERED, "a recount of its solution does not give its objective"

    def _recounts(self, row: Any) -> bool:
        try:
            recount(self.cell.entry.instance, self.cell.k, self._columns_of(row), row.objective)
        except Exception:  # a user's objective may raise anything
            return False
        return True

    def _columns_of(self, row: Any) -> tuple[int, ...]:
        instance = self.cell.entry.instance
        try:
            names = json.loads(row.solution)
            if instance.column_names is None:
                return tuple(sorted(int(name) - 1 for name in names))
            self._places = self._places or {_as_json(name): place for place, name in enumerate(instance.column_names)}
            return tuple(sorted(self._places[_as_json(name)] for name in names))
        except (ValueError, TypeError, KeyError, OverflowError):
            return ()

    def _are_same(self, then: Any, now: Any) -> bool:
        if not math.isclose(then.objective, now.objective, rel_tol=1e-11):
            return False
        return then.solution == now.solution or self._columns_of(then) == self._columns_of(now)

    def verdict(self, then: Any, now: Any, error: str) -> Verdict:
        if then is None and now is None:
            return FAILED, ""
        if now is None:
            return DIFFERS, "; ".join([*self._changes, *self._lacking(), f"it fails now ({error})"])
        if then is None:
            return DIFFERS, "; ".join([*self._changes, "it failed in the sweep, and finishes now"])
        is_timed = "time_limit" in (then.stopped_by, now.stopped_by) and self.cell.solver.time_limit_seconds
        if self._are_same(then, now):
            return SAMPLED if is_timed else IDENTICAL, ""
        if self._changes:  # samples could not show that this is the same algorithm
            return DIFFERS, "; ".join(self._changes)
        if is_timed or _may_plan_by_the_clock(self.cell, then, now):
            return SAMPLED, ""
        return DIFFERS, "; ".join(self._suspects(then))

    def _lacking(self) -> list[str]:
        lacking = self._workspace.lacking() if self.cell.has_user_code else []
        return [f"the folder lacks {join_names(lacking, 3)}, which --instances can give"] if lacking else []

    def _suspects(self, then: Any) -> list[str]:
        """Where nothing is known to have changed."""
        suspects = [*(self._workspace.other_versions() if self.cell.has_user_code else ()), *self._lacking()]
        if self.cell.solver.has_user_code:
            suspects.append(likely_cause(self.cell.solver, keeps_state=False).partition(". ")[0])
        is_vouched_for = isinstance(getattr(then, "checksum", None), str)
        return suspects or [("another build of the harness" if is_vouched_for else "runs.csv was edited")]


def _may_plan_by_the_clock(cell: Cell, *runs: Any) -> bool:
    """Then its path depends on the machine's speed, even where it ends before its time limit."""
    if not (limit := cell.solver.time_limit_seconds) or isinstance(cell.solver, GeneticAlgorithm):
        return False
    if cell.solver.has_user_code:
        return any(run.cpu_seconds >= limit / 2 or run.stopped_by == "target" for run in runs)
    return cell.settings["solver"] not in BASELINES


def _as_json(name: Any) -> str:
    return json.dumps(name, ensure_ascii=False, default=str)
