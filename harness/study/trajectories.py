"""Reads and writes trajectories.csv and diversity.csv.

Both have a row for each point of each run. A row has the columns that identify the run, and then the point's numbers.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from harness.markup.csv_text import csv_lines
from harness.study.columns import FIRST_COLUMNS
from harness.study.record import RunKey, Study
from solvers.files import write_atomically

# The header and the format of each number of a point. Only the last has "%a", which prints a float exactly.
TRAJECTORY_FORMATS = {"evaluations": "%d", "cpu_seconds": "%.7f", "best": "%a"}
DIVERSITY_FORMATS = {"generation": "%d", "diversity": "%a"}

# Before 3.1, pandas's default parser can miss the last digit.
_EXACT_FLOAT_OPTIONS = {"float_precision": "round_trip"} if np.lib.NumpyVersion(pd.__version__) < "3.1.0" else {}


def write_points(study: Study, points_by_run: Mapping[RunKey, np.ndarray], formats: dict[str, str], path: Path) -> None:
    """Write a CSV file with a row for each point of each run. `formats` gives the header and format of each number."""
    write_atomically(path, _csv_chunks(study, points_by_run, formats))


def _csv_chunks(study: Study, points_by_run: Mapping[RunKey, np.ndarray], formats: dict[str, str]) -> Iterator[bytes]:
    """Yield the header line, and then the lines of each run that has points.

    Each cell's columns are formatted only once, and all rows of a run together, which is far faster than a DataFrame.
    """
    cell_header, cell_fields = _csv_of_cells(study)
    yield f"{cell_header},run,seed,{','.join(formats)}\n".encode(errors="backslashreplace")

    float_row_format = f"{','.join(formats.values())}\n".encode()
    integer_row_format = float_row_format.replace(b"%a", b"%d")  # several times as fast
    column_count = len(formats)
    last_run_with_points = max((run for _, run in points_by_run), default=-1)
    runs = study.runs[study.runs["run"] <= last_run_with_points]
    for cell_id, run, seed in zip(runs["cell"].tolist(), runs["run"].tolist(), runs["seed"].tolist(), strict=True):
        points = points_by_run.get((cell_id, run))
        if points is None or len(points) == 0:
            continue
        numbers = points.ravel().tolist()
        last_column = numbers[column_count - 1 :: column_count]
        row_format = integer_row_format if all(map(float.is_integer, last_column)) else float_row_format
        lines = (row_format * len(points)) % tuple(numbers)
        # Put the run's identity before the first line, and after every line break but the last.
        prefix = b"%s,%d,%d," % (cell_fields[cell_id], run, seed)
        yield prefix + lines.replace(b"\n", b"\n" + prefix, len(points) - 1)


def _csv_of_cells(study: Study) -> tuple[str, dict[str, bytes]]:
    """Return the CSV header of the columns that identify a cell, and each cell's encoded fields by its id."""
    cells = study.table_of_cells()
    other_columns = [name for name in cells if name not in FIRST_COLUMNS]
    cells = cells[[*FIRST_COLUMNS, *other_columns]].assign(cell=cells.index)
    header, *lines = csv_lines(cells)
    encoded_lines = [line.encode(errors="backslashreplace") for line in lines]
    return header, dict(zip(cells.index, encoded_lines, strict=True))


def read_points(path: Path, formats: dict[str, str]) -> dict[RunKey, np.ndarray]:
    """Return each run's points, with a column for each key of `formats`, or an empty dict if there is no such file."""
    if not path.exists():  # it is large, and only some figures need it
        return {}
    rows = pd.read_csv(path, usecols=["cell", "run", *formats], dtype={"cell": object}, **_EXACT_FLOAT_OPTIONS)
    points = rows[list(formats)].to_numpy(float)
    row_numbers_by_run = rows.groupby(["cell", "run"]).indices
    return {(cell_id, int(run)): points[row_numbers] for (cell_id, run), row_numbers in row_numbers_by_run.items()}
