"""A study from the rows of its runs.csv, as `run_sweep` returns them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from harness.instances.facts import DEFAULT_PROBLEM, problem_of
from harness.instances.registry import is_generated_set
from harness.study.columns import BY_NAME, CASE_COLUMNS, ELSEWHERE, MEASURE, READING_PREFIXES, REQUIRED_COLUMNS
from harness.study.record import CellRecord, Study, runs_frame
from harness.study.settings import is_setting
from solvers.errors import InputError


def is_ours(frame: pd.DataFrame) -> bool:
    return {*CASE_COLUMNS, *REQUIRED_COLUMNS, "solver"} <= {*frame}


def study_from(frame: pd.DataFrame) -> Study:
    """Cells are told apart by their settings, so rows may have been filtered, joined or renamed."""
    if frame[["instance", "solver", "run", "objective"]].isna().any(axis=None):
        raise InputError("Some runs lack an instance, solver, run or objective. Fill those in, or drop the rows.")
    settings = [name for name in frame if is_setting(str(name))]
    keys = frame[[*CASE_COLUMNS, *settings]].apply(
        lambda column: column.map(repr) if column.dtype == object else column
    )
    numbers = keys.groupby(list(keys), dropna=False, sort=False).ngroup().astype(str).to_numpy()
    runs = frame.assign(cell=numbers).drop_duplicates(["cell", "run", "seed", "objective"]).reset_index(drop=True)
    counts = runs["cell"].value_counts()
    instances: dict[str, dict[str, Any]] = {}
    cells = {}
    for row in runs.drop_duplicates("cell").to_dict("records"):
        given = {name: _plain(value) for name, value in row.items() if isinstance(value, list) or not pd.isna(value)}
        facts = instances.setdefault(str(given["instance"]), _instance_of(given))
        if "given_best_known" in given:
            facts.setdefault("best_known", {})[str(given["k"])] = given["given_best_known"]
        cells[row["cell"]] = replace(_planned(given, settings), runs=int(counts[row["cell"]]))
    kept = [name for name in map(str, runs) if name in BY_NAME or name.startswith(MEASURE)]
    return Study(instances, cells, runs_frame(runs[kept], cells), {}, [], [])


def _plain(value: Any) -> Any:
    """Beside blanks, pandas holds whole numbers as floats."""
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _planned(given: dict[Any, Any], settings: list[str]) -> CellRecord:
    unlimited = {"generations": None} if "encoding" in given else {}
    chosen = unlimited | {name: given[name] for name in settings if name in given} | {"solver": str(given["solver"])}
    version = ELSEWHERE if given.get("machine") == ELSEWHERE else ""
    return CellRecord(str(given["instance"]), given.get("tightness"), given.get("k", 0), chosen, version, 0)


def _instance_of(given: dict[Any, Any]) -> dict[str, Any]:
    name, set_name = str(given["instance"]), str(given["instance_set"])
    facts = {"name": name, "set": set_name, "paper_set": None, "weighted": False}
    if problem_of(given) != DEFAULT_PROBLEM:
        facts["problem"] = given["problem"]
    facts["sense"] = given.get("sense", "max")
    facts["hash"] = str(given.get("instance_hash", name))
    facts["origin"] = "generated" if is_generated_set(set_name) else "files"
    if any(str(key).startswith(READING_PREFIXES) for key in given):
        facts["file"] = name.rpartition(" (")[0]
    return facts
