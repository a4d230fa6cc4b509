"""Turning a table of external results into a study."""

import hashlib
import json
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness.external.names import parse_setting
from harness.external.options import ExternalOptions
from harness.external.plausibility import why_impossible
from harness.external.result_table import ResultTable
from harness.instances.best_known import best_known
from harness.instances.registry import UNKNOWN_PROBLEM
from harness.instances.sense import Sense
from harness.readers.text import InputText
from harness.study.columns import EXTERNAL
from harness.study.dataframes import plan_failed_runs
from harness.study.record import CellRecord, Study, runs_frame
from harness.system.console import Notify
from solvers.base import REPORTED
from solvers.errors import suggest

# The values for those columns of runs.csv that external results cannot fill.
_PLACEHOLDERS = {
    "seed": 0,
    "solution": "",
    "upper_bound": np.nan,
    "optimal": False,
    "machine": EXTERNAL,
    "late": False,
}


def read_external(
    source: Path | InputText, studies: Sequence[Study], notify: Notify, options: ExternalOptions | None = None
) -> Study:
    """Read a table of external results as a study, and tell the user through `notify` how it was read.

    `studies` are those of the output folders that are reported beside the table. Instances are matched with theirs by
    name, and a case that they have too gets their tightness.
    """
    known_instances = {name: facts for study in studies for name, facts in study.instances.items()}
    tightness_by_case = {(cell.instance, cell.k): cell.tightness for study in studies for cell in study.cells.values()}
    table = ResultTable(source, options or ExternalOptions(), known_instances, tightness_by_case)

    instances = {}
    cells = {}
    cell_id_of_row = np.empty(len(table.rows), object)
    objectives = table.rows["objective"].to_numpy()
    rows_by_cell = table.rows.groupby(table.cell_keys, sort=False).indices
    for (name, k, solver, *setting_texts), row_indices in rows_by_cell.items():
        known_facts = known_instances.get(name)
        instances[name] = known_facts or _describe_unknown_instance(name, table, known_instances)

        best_row = row_indices[table.sense.merit(objectives[row_indices]).argmax()]
        cause = why_impossible(name, known_facts, k, objectives[best_row], table.sense)
        if cause:
            raise table.records.error(best_row, cause)

        texts_by_key = zip(table.setting_keys, setting_texts, strict=True)
        solver_settings = {key: parse_setting(text) for key, text in texts_by_key if text}
        cell_id = _cell_id(name, k, solver, solver_settings)
        settings = {"solver": solver, "recounted": False} | solver_settings
        tightness = tightness_by_case.get((name, k))
        cells[cell_id] = CellRecord(name, tightness, int(k), settings, EXTERNAL, len(row_indices))
        cell_id_of_row[row_indices] = cell_id

    failed_runs = table.records.numbers("failed_runs", may_be_blank=True, integer=True)
    has_failures = failed_runs > 0
    plan_failed_runs(cells, dict(zip(cell_id_of_row[has_failures], failed_runs[has_failures], strict=True)))

    for (name, k), value in table.best_known.items():
        cause = why_impossible(name, known_instances.get(name), k, value, table.sense)
        if cause:
            raise table.records.header_error(f"the best known value {cause}")
        instances[name] = _with_best_known(instances[name], k, value, table.sense)

    for line in (*table.notes.remarks, *table.notes.assumptions):
        notify(line)
    if studies:
        _warn_of_unmatched_cases(table.records.path, cells.values(), tightness_by_case, known_instances, notify)

    runs = table.rows.assign(**_PLACEHOLDERS, cell=cell_id_of_row, counting=REPORTED)
    if table.has_runs_ended_by_target:  # the effort decides, so it matters why runs ended and what they counted
        runs["stopped_by"] = table.records.texts("stopped_by", may_be_blank=True)
        if "counting" in table.records.headers and table.roles.header("evaluations"):
            runs["counting"] = table.records.texts("counting", may_be_blank=True)
    provenance: dict[str, Any] = {
        "file": table.records.path.name,
        "read": table.notes.remarks,
        "assumptions": table.notes.assumptions,
        "where": table.conditions,
        "only_cpu_times": table.has_only_cpu_times,
    }
    if table.notes.assumed_direction:
        provenance["assumed_direction"] = table.notes.assumed_direction
    return Study(instances, cells, runs_frame(runs, cells), {}, [], [provenance])


def _cell_id(instance_name: str, k: int, solver: str, solver_settings: dict[str, Any]) -> str:
    """Return a cell's id, which is the same in every file, so that several files can add runs to one cell."""
    identity = f"{EXTERNAL} {instance_name!a} {k} {solver!a}"
    if solver_settings:
        identity += f" {json.dumps(solver_settings, sort_keys=True)}"
    return "c" + hashlib.sha256(identity.encode()).hexdigest()[:15]


def _with_best_known(facts: dict[str, Any], k: int, value: float, sense: Sense) -> dict[str, Any]:
    """Return an instance's facts with this best known value at k, unless one at least as good is known already."""
    given_values = facts.get("best_known", {})
    earlier_value = given_values.get(str(k), best_known(facts["hash"], k))
    if earlier_value is not None and sense.merit(earlier_value) >= sense.merit(value):
        return facts
    return facts | {"best_known": given_values | {str(k): value}}


def _describe_unknown_instance(name: str, table: ResultTable, known_instances: dict[str, Any]) -> dict[str, Any]:
    """Return the description of an instance that only the table has. Its problem is that of the known instances."""
    facts: dict[str, Any] = {
        "name": name,
        "set": name,
        "hash": f"{EXTERNAL} {name}",
        "origin": EXTERNAL,
        "weighted": False,
        "paper_set": None,
        "rows": None,
        "columns": None,
        "density": None,
    }
    if table.sets.get(name, name) != name:
        facts |= {"set": table.sets[name], "usual_set": name}
    if name in table.generated_instances:
        facts["generated"] = True
    # A description that names no problem is filed under coverage. That is a guess, which a report does not print.
    looks_like_coverage = table.sense is Sense.MAX and table.roles.has_native_headers
    if not known_instances and not looks_like_coverage:
        facts |= {"measure": "Objective", "problem": UNKNOWN_PROBLEM}
    if table.sense is Sense.MIN or not (known_instances or table.notes.assumed_direction):
        facts["sense"] = table.sense.value
    for known_facts in known_instances.values():
        facts |= {key: value for key, value in known_facts.items() if key in ("problem", "measure")}
    return facts


def _warn_of_unmatched_cases(
    path: Path,
    cells: Iterable[CellRecord],
    known_cases: Collection[tuple[str, int]],
    known_instances: dict[str, Any],
    notify: Notify,
) -> None:
    """Tell the user if the table has cases that no output folder has, as happens when a name is misspelt."""
    cases = dict.fromkeys((cell.instance, cell.k) for cell in cells)
    unmatched = [case for case in cases if case not in known_cases]
    if not unmatched:
        return
    name, k = unmatched[0]
    message = f"{path} has {name} at k = {k}, which no folder has"
    if len(unmatched) > 1:
        message += f", and {len(unmatched) - 1} more such cases"
    message += ", so those results cannot be compared with your runs."
    if name not in known_instances:
        message += f" {suggest(name, known_instances)}"
    notify(message)
