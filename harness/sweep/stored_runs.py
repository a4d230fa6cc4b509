"""Reading the stored runs of cells. This module does not import pandas, so that no run waits for that to load."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from harness.config.plan import Cell
from harness.sweep.store import Store
from harness.sweep.tasks import BatchResult

StoredRuns = dict[str, Sequence[Any]]  # a column of values under each name, with a value for each run of one cell


def read_cell(cell: Cell, store: Store) -> StoredRuns:
    """Return a cell's runs as `Store.read` does, and with the further columns "cell" and "solution"."""
    stored = store.read(cell.key, cell.runs)
    stored["cell"] = [cell.id] * len(stored["run"])
    stored["solution"] = _solutions_as_json(cell, stored["columns"])
    return stored


class EarlyReader:
    """Reads each cell as soon as its last missing run is stored, since after the sweep all other cores would wait.

    What it has read is in `runs_by_cell`. Cells with user code are left out, since their runs may yet be rejected.
    """

    def __init__(self, cells: Iterable[Cell], missing: Mapping[Cell, set[int]], store: Store) -> None:
        """Make a reader for these cells. `missing` has the numbers of the runs that the store lacks."""
        self.runs_by_cell: dict[Cell, StoredRuns] = {}
        self._store = store
        self._missing_by_key = {cell.key: set(runs) for cell, runs in missing.items()}
        self._cells_by_key: dict[str, list[Cell]] = {}
        for cell in cells:
            if not cell.has_user_code:
                self._cells_by_key.setdefault(cell.key, []).append(cell)

    def read_completed(self, result: BatchResult) -> None:
        """Read the cells that this batch has completed. The batch must be in the store already."""
        completed: list[Cell] = []
        for key, record in result.finished:
            self._missing_by_key[key].discard(record.run)
            if not self._missing_by_key[key]:
                completed += self._cells_by_key.pop(key, [])
        if completed:
            with self._store.reading():
                self.runs_by_cell |= {cell: read_cell(cell, self._store) for cell in completed}


def _solutions_as_json(cell: Cell, packed_solutions: Sequence[bytes]) -> list[str]:
    """Return each solution as a JSON list of the names of its columns, or of their numbers from 1 if they have none."""
    solutions = np.frombuffer(b"".join(packed_solutions), "<u4").reshape(-1, cell.k)
    instance = cell.entry.instance
    if instance.column_names is None:
        template = f"[{', '.join(['%d'] * cell.k)}]"  # gives the same text as JSON, and is much faster
        return [template % tuple(numbers) for numbers in (solutions + 1).tolist()]
    return [
        json.dumps(instance.names_of_columns(solution), ensure_ascii=False, default=str)
        for solution in solutions.tolist()
    ]
