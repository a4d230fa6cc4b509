"""A sweep's runs, from the store, as a study."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from harness.config.built_in_names import marked
from harness.config.plan import Cell
from harness.study.columns import BY_NAME, MEASURE, REQUIRED_COLUMNS
from harness.study.record import CellRecord, Study, checksums_of, runs_frame
from harness.study.serialisation import unpack, unpack_columns, unpack_series
from harness.sweep.store import STORED_FIELDS, Store
from harness.sweep.tasks import Failure


def settings_of(cell: Cell) -> dict[str, Any]:
    settings = marked(cell.settings, cell.solver.plugin_roles())
    return settings | ({} if cell.solver.deterministic else {"base_seed": cell.base_seed})


def read_back(cells: Sequence[Cell], store: Store, failures: list[Failure], origin: dict[str, Any]) -> Study:
    names = [*REQUIRED_COLUMNS, *(name for name in BY_NAME if name in STORED_FIELDS), "measures"]
    columns: dict[str, list[Any]] = {name: [] for name in names}
    histories: dict[tuple[str, int], bytes] = {}
    trajectories: dict[tuple[str, int], np.ndarray] = {}
    diversities: dict[tuple[str, int], np.ndarray] = {}
    series: dict[tuple[str, int], dict[str, np.ndarray]] = {}
    with store.reading():
        for cell in cells:
            stored = store.read(cell.key, cell.runs)
            stored["cell"] = [cell.id] * len(stored["run"])
            stored["solution"] = _as_json_names(cell, stored["columns"])
            for name, column in columns.items():
                column.extend(stored[name])
            for run, history, trajectory, diversity, recorded in zip(
                *(stored[name] for name in ("run", "history", "trajectory", "diversity", "series")), strict=True
            ):
                if recorded:
                    series[cell.id, run] = unpack_series(recorded)
                if history:
                    histories[cell.id, run] = history
                if trajectory and run < cell.trajectories:
                    trajectories[cell.id, run] = unpack(trajectory)
                if diversity and run < cell.diversity:
                    diversities[cell.id, run] = unpack_columns(diversity, 2)
    measures: list[Any] = (
        [json.loads(one) if one else {} for one in columns["measures"]] if any(columns["measures"]) else []
    )
    for name in dict.fromkeys(name for one in measures for name in one):
        columns[MEASURE + name] = [one.get(name) for one in measures]
    columns["checksum"] = checksums_of(columns)
    errors = {(failure.key, failure.run): failure.error for failure in failures}
    finished = set(zip(columns["cell"], columns["run"], strict=True)) if errors else set()
    failed = [
        {"cell": cell.id, "run": run, "error": errors[cell.key, run]}
        for cell in (cells if errors else ())
        for run in range(cell.runs)
        if (cell.key, run) in errors and (cell.id, run) not in finished
    ]
    planned = {
        cell.id: CellRecord(
            cell.entry.instance.name, cell.tightness, cell.k, settings_of(cell), cell.version, cell.runs
        )
        for cell in cells
    }
    entries = {id(cell.entry): cell.entry for cell in cells}.values()
    instances = {
        entry.instance.name: entry.describe() for entry in sorted(entries, key=lambda one: bool(one.best_known))
    }
    return Study(
        instances, planned, runs_frame(columns, planned), histories, failed, [origin], trajectories, diversities, series
    )


def _as_json_names(cell: Cell, solutions: Sequence[bytes]) -> list[str]:
    chosen = np.frombuffer(b"".join(solutions), "<u4").reshape(-1, cell.k)
    instance = cell.entry.instance
    if instance.column_names is None:  # a list of numbers prints as JSON does, and much sooner
        return [str(numbers) for numbers in (chosen + 1).tolist()]
    return [json.dumps(instance.names_of_columns(row), ensure_ascii=False, default=str) for row in chosen.tolist()]
