"""A sweep's runs, from the store, as a study."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from harness.study.packing import unpack
from harness.study.record import JUDGEMENTS, RUN_COLUMNS, Planned, Study, runs_frame
from harness.sweep.plan import Cell
from harness.sweep.store import Store
from harness.sweep.work import Failure


def settings_of(cell: Cell) -> dict[str, Any]:
    return cell.solver.settings() | ({} if cell.solver.deterministic else {"base_seed": cell.base_seed})


def read_back(cells: Sequence[Cell], store: Store, failures: list[Failure], origin: dict[str, Any]) -> Study:
    columns: dict[str, list[Any]] = {name: [] for name in RUN_COLUMNS | JUDGEMENTS}
    histories: dict[tuple[str, int], bytes] = {}
    trajectories: dict[tuple[str, int], np.ndarray] = {}
    errors = {(failure.key, failure.run): failure.error for failure in failures}
    for cell in cells:
        stored = store.read(cell.key, cell.runs)
        stored["cell"] = [cell.id] * len(stored["run"])
        stored["solution"] = _as_json_names(cell, stored["columns"])
        for name, column in columns.items():
            column.extend(stored[name])
        histories |= {(cell.id, run): one for run, one in zip(stored["run"], stored["history"], strict=True) if one}
        kept = zip(stored["run"], stored["trajectory"], strict=True)
        trajectories |= {(cell.id, run): unpack(one) for run, one in kept if one and run < cell.trajectories}
    finished = set(zip(columns["cell"], columns["run"], strict=True)) if errors else set()
    failed = [
        {"cell": cell.id, "run": run, "error": errors[cell.key, run]}
        for cell in (cells if errors else ())
        for run in range(cell.runs)
        if (cell.key, run) in errors and (cell.id, run) not in finished
    ]
    planned = {
        cell.id: Planned(
            cell.entry.instance.name, cell.tightness, cell.k, settings_of(cell), cell.solver.version(), cell.runs
        )
        for cell in cells
    }
    instances = {cell.entry.instance.name: cell.entry.describe() for cell in cells}
    return Study(instances, planned, runs_frame(columns, planned), histories, failed, [origin], trajectories)


def _as_json_names(cell: Cell, solutions: Sequence[bytes]) -> list[str]:
    chosen = np.frombuffer(b"".join(solutions), "<u4").reshape(-1, cell.k)
    instance = cell.entry.instance
    if instance.column_names is None:  # a list of numbers prints as JSON does, and much sooner
        return [str(numbers) for numbers in (chosen + 1).tolist()]
    return [json.dumps(instance.names_of_columns(row), ensure_ascii=False, default=str) for row in chosen.tolist()]
