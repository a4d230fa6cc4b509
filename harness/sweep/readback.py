"""Reading a sweep's runs back from the store, as a study."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from harness.config.built_in_names import with_plugin_marks
from harness.config.plan import Cell
from harness.study.columns import BY_NAME, MEASURE, REQUIRED_COLUMNS
from harness.study.record import CellRecord, Study, checksums_of, runs_frame
from harness.study.serialisation import unpack_columns, unpack_series, unpack_trajectory
from harness.sweep.store import STORED_FIELDS, Store
from harness.sweep.stored_runs import StoredRuns, read_cell
from harness.sweep.tasks import Failure


def reported_settings(cell: Cell) -> dict[str, Any]:
    """Return a cell's settings as a study records them.

    A plug-in that has the name of a built-in is marked, and the base seed is added unless the solver is deterministic.
    """
    settings = with_plugin_marks(cell.settings, cell.solver.plugin_roles())
    if cell.solver.deterministic:
        return settings
    return settings | {"base_seed": cell.base_seed}


def read_back(
    cells: Sequence[Cell],
    store: Store,
    failures: list[Failure],
    provenance: dict[str, Any],
    already_read: Mapping[Cell, StoredRuns] | None = None,
) -> Study:
    """Return a study of these cells, with their stored runs and with the failures of the runs that the store lacks.

    The cells in `already_read` are not read again.
    """
    column_names = [*REQUIRED_COLUMNS, *(name for name in BY_NAME if name in STORED_FIELDS), "measures"]
    table: dict[str, list[Any]] = {name: [] for name in column_names}
    recordings = _RunRecordings()
    with store.reading():
        for cell in cells:
            stored = already_read[cell] if already_read and cell in already_read else read_cell(cell, store)
            for name, column in table.items():
                column.extend(stored[name])
            recordings.add(cell, stored)
    table |= _measure_columns(table["measures"])
    table["checksum"] = checksums_of(table)

    cell_records = {cell.id: _cell_record(cell) for cell in cells}
    return Study(
        _describe_instances(cells),
        cell_records,
        runs_frame(table, cell_records),
        recordings.histories,
        _failure_records(cells, failures, table),
        [provenance],
        recordings.trajectories,
        recordings.diversities,
        recordings.series,
    )


class _RunRecordings:
    """What runs recorded as they went, each by the id of the cell and the number of the run."""

    def __init__(self) -> None:
        """Start with no data of any run."""
        self.histories: dict[tuple[str, int], bytes] = {}  # these stay packed
        self.trajectories: dict[tuple[str, int], np.ndarray] = {}
        self.diversities: dict[tuple[str, int], np.ndarray] = {}
        self.series: dict[tuple[str, int], dict[str, np.ndarray]] = {}

    def add(self, cell: Cell, stored: Mapping[str, Sequence[Any]]) -> None:
        """Add the recordings of a cell's stored runs, with only the trajectories and diversities that it asks for."""
        columns = [stored[name] for name in ("run", "history", "trajectory", "diversity", "series")]
        for run, history, trajectory, diversity, series in zip(*columns, strict=True):
            if series:
                self.series[cell.id, run] = unpack_series(series)
            if history:
                self.histories[cell.id, run] = history
            if trajectory and run < cell.trajectories:
                self.trajectories[cell.id, run] = unpack_trajectory(trajectory)
            if diversity and run < cell.diversity:
                self.diversities[cell.id, run] = unpack_columns(diversity, 2)


def _measure_columns(measures_as_json: Sequence[str | None]) -> dict[str, list[Any]]:
    """Return a table column for each measure that any run returned, with None for the runs that lack it."""
    if not any(measures_as_json):
        return {}
    measures_by_run: list[dict[str, Any]] = [json.loads(text) if text else {} for text in measures_as_json]
    names = dict.fromkeys(name for measures in measures_by_run for name in measures)
    return {MEASURE + name: [measures.get(name) for measures in measures_by_run] for name in names}


def _cell_record(cell: Cell) -> CellRecord:
    """Return what a study records about a cell."""
    instance_name = cell.entry.instance.name
    return CellRecord(instance_name, cell.tightness, cell.k, reported_settings(cell), cell.version, cell.runs)


def _describe_instances(cells: Sequence[Cell]) -> dict[str, dict[str, Any]]:
    """Return a description of each instance, by name. Of two entries with a name, one with best known values wins."""
    entries = {id(cell.entry): cell.entry for cell in cells}.values()
    best_known_last = sorted(entries, key=lambda entry: (bool(entry.best_known), bool(entry.usual_set)))
    return {entry.instance.name: entry.describe() for entry in best_known_last}


def _failure_records(
    cells: Sequence[Cell], failures: list[Failure], table: Mapping[str, list[Any]]
) -> list[dict[str, Any]]:
    """Return the cell, run and error of each failed run that is not in the table of finished runs."""
    if not failures:
        return []
    errors = {(failure.key, failure.run): failure.error for failure in failures}
    finished = set(zip(table["cell"], table["run"], strict=True))
    return [
        {"cell": cell.id, "run": run, "error": errors[cell.key, run]}
        for cell in cells
        for run in range(cell.runs)
        if (cell.key, run) in errors and (cell.id, run) not in finished
    ]
