"""A table of results as a study."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from harness.external.options import ExternalOptions
from harness.external.plausibility import why_impossible
from harness.external.result_table import ResultTable
from harness.readers.text import InputText
from harness.study.columns import ELSEWHERE
from harness.study.record import CellRecord, Study, runs_frame
from harness.system.console import Notify
from solvers.base import REPORTED
from solvers.errors import suggest


def read_external(
    source: Path | InputText, ours: Sequence[Study], notify: Notify, request: ExternalOptions | None = None
) -> Study:
    """An instance and a k are matched by name with those of our own studies."""
    known = {name: instance for study in ours for name, instance in study.instances.items()}
    tightnesses = {(cell.instance, cell.k): cell.tightness for study in ours for cell in study.cells.values()}
    table = ResultTable(source, request or ExternalOptions(), known, tightnesses)
    rows, path, sense = table.rows, table.records.path, table.sense
    cells, instances = {}, {}
    objectives, cell_of_row = rows["objective"].to_numpy(), np.empty(len(rows), object)
    for (name, k, solver, *values), part in rows.groupby(table.keys, sort=False).indices.items():
        instances[name] = known.get(name) or _unknown_instance(name, table, known)
        best = part[sense.merit(objectives[part]).argmax()]
        if cause := why_impossible(name, known.get(name), k, objectives[best], sense):
            raise table.records.error(best, cause)
        options = {key: _typed(text) for key, text in zip(table.keys[3:], values, strict=True) if text}
        identity = f"{ELSEWHERE} {name!a} {k} {solver!a}" + (
            f" {json.dumps(options, sort_keys=True)}" if options else ""
        )
        cell = "c" + hashlib.sha256(identity.encode()).hexdigest()[:15]
        planned = {"solver": solver, "recounted": False} | options
        cells[cell] = CellRecord(name, tightnesses.get((name, k)), int(k), planned, ELSEWHERE, len(part))
        cell_of_row[part] = cell
    for line in (*table.notes, *table.assumptions):
        notify(line)
    if alone := [
        case
        for case in dict.fromkeys((cell.instance, cell.k) for cell in cells.values())
        if ours and case not in tightnesses
    ]:
        (name, k), more = alone[0], f", and {len(alone) - 1} more such cases" if alone[1:] else ""
        hint = "" if name in known else f" {suggest(name, known)}"
        notify(f"{path} has {name} at k = {k}, which no folder has{more}, so nothing stands beside it.{hint}")
    fixed = {"seed": 0, "solution": "", "upper_bound": np.nan, "optimal": False, "machine": ELSEWHERE, "late": False}
    runs = rows.assign(**fixed, cell=cell_of_row, counting=REPORTED)
    origin = {"file": path.name, "read": table.notes, "assumptions": table.assumptions, "where": table.conditions}
    return Study(instances, cells, runs_frame(runs, cells), {}, [], [origin])


def _typed(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text.replace(",", ".")) if np.isfinite(kind(text.replace(",", "."))) else text
        except (ValueError, TypeError):
            continue
    return text


def _unknown_instance(name: str, table: ResultTable, known: dict[str, Any]) -> dict[str, Any]:
    """Of the same problem as the known ones."""
    facts = {"name": name, "set": name, "hash": f"{ELSEWHERE} {name}", "origin": ELSEWHERE, "weighted": False}
    problem = {key: value for one in known.values() for key, value in one.items() if key in ("problem", "measure")}
    return facts | dict.fromkeys(("paper_set", "rows", "columns", "density")) | table.direction | problem
