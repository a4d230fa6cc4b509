"""Rebuilds a study from the rows of its runs.csv, as `run_sweep` returns them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from harness.instances.facts import DEFAULT_PROBLEM, problem_of
from harness.instances.registry import is_generated_member
from harness.study.columns import BY_NAME, CASE_COLUMNS, EXTERNAL, MEASURE, READING_PREFIXES, REQUIRED_COLUMNS
from harness.study.record import CellRecord, Study, runs_frame
from harness.study.settings import is_setting
from solvers.errors import InputError

_RowValues = dict[Any, Any]  # the values of one row by column name, without the blank ones


def has_sweep_columns(frame: pd.DataFrame) -> bool:
    """Return whether the frame has the columns of runs.csv, which tells a sweep's runs from external results."""
    return {*CASE_COLUMNS, *REQUIRED_COLUMNS, "solver"} <= set(frame)


def study_from_frame(frame: pd.DataFrame) -> Study:
    """Build a study, without histories or provenance, from rows of runs.csv.

    Cells are told apart by their case and settings, and not by their ids, so the rows may have been filtered, joined or
    renamed. A run that occurs twice counts once.
    """
    if frame[["instance", "solver", "run", "objective"]].isna().any(axis=None):
        raise InputError("Some runs lack an instance, solver, run or objective. Fill those in, or drop the rows.")
    setting_columns = [name for name in frame if is_setting(str(name))]
    runs = frame.assign(cell=_number_cells(frame[[*CASE_COLUMNS, *setting_columns]]))
    runs = runs.drop_duplicates(["cell", "run", "seed", "objective"]).reset_index(drop=True)
    run_counts = runs["cell"].value_counts()

    instances: dict[str, dict[str, Any]] = {}
    cells = {}
    for row in runs.drop_duplicates("cell").to_dict("records"):
        values = {name: _plain(value) for name, value in row.items() if isinstance(value, list) or not pd.isna(value)}
        facts = instances.setdefault(str(values["instance"]), _facts_from_row(values))
        if "given_best_known" in values:
            facts.setdefault("best_known", {})[str(values.get("k", 0))] = values["given_best_known"]
        cells[row["cell"]] = _cell_from_row(values, setting_columns, int(run_counts[row["cell"]]))
    if "failed_runs" in runs:
        plan_failed_runs(cells, runs.groupby("cell")["failed_runs"].max().dropna().to_dict())

    declared_columns = [name for name in map(str, runs) if name in BY_NAME or name.startswith(MEASURE)]
    # External results have a sense only if the user gave one.
    is_sense_assumed = "sense" not in runs and all(facts["hash"].startswith(EXTERNAL) for facts in instances.values())
    sweeps = [{"assumed_direction": "Higher objectives were assumed to be better."}] if is_sense_assumed else []
    return Study(instances, cells, runs_frame(runs[declared_columns], cells), histories={}, failures=[], sweeps=sweeps)


def plan_failed_runs(cells: dict[str, CellRecord], failures_by_cell: dict[Any, Any]) -> None:
    """Add each configuration's failed runs to the planned runs of one of its cells, which bars it as a report would.

    `failures_by_cell` has for a cell the number of failed runs of its whole configuration.
    """
    cell_by_configuration = {cells[cell_id].configuration: cell_id for cell_id in failures_by_cell}
    for cell_id in cell_by_configuration.values():
        cells[cell_id] = replace(cells[cell_id], runs=cells[cell_id].runs + int(failures_by_cell[cell_id]))


def _number_cells(keys: pd.DataFrame) -> np.ndarray:
    """Return a cell id for each row, which is a number as a string. Equal rows get the same id."""
    # A plug-in's option may be a list, which cannot be grouped by.
    hashable = keys.apply(lambda column: column.map(repr) if column.dtype == object else column)
    return hashable.groupby(list(hashable), dropna=False, sort=False).ngroup().astype(str).to_numpy()


def _plain(value: Any) -> Any:
    """Convert a NumPy scalar to Python's type, and 2.0 to 2, since pandas holds integers beside blanks as floats."""
    if isinstance(value, np.generic):
        value = value.item()
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _cell_from_row(values: _RowValues, setting_columns: list[str], run_count: int) -> CellRecord:
    """Return the record of the cell that a row belongs to."""
    settings: dict[str, Any] = {}
    if "encoding" in values:
        settings["generations"] = None  # for a GA, a blank means that there is no limit
    settings |= {name: values[name] for name in setting_columns if name in values}
    settings["solver"] = str(values["solver"])
    version = EXTERNAL if values.get("machine") == EXTERNAL else ""
    return CellRecord(
        str(values["instance"]), values.get("tightness"), values.get("k", 0), settings, version, run_count
    )


def _facts_from_row(values: _RowValues) -> dict[str, Any]:
    """Return as many facts of a row's instance as the row reveals."""
    name = str(values["instance"])
    set_name = str(values["instance_set"])
    facts = {"name": name, "set": set_name, "paper_set": None, "weighted": False}
    if problem_of(values) != DEFAULT_PROBLEM:
        facts["problem"] = values["problem"]
    facts["sense"] = values.get("sense", "max")
    facts["hash"] = str(values.get("instance_hash", name))
    facts["origin"] = "generated" if is_generated_member(name, set_name) else "files"
    if any(str(column).startswith(READING_PREFIXES) for column in values):
        facts["file"] = name.rpartition(" (")[0]  # one reading of a file has a name such as "towns (radius 5)"
    return facts
