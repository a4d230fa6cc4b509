"""trajectories.csv and diversity.csv: what identifies a run, and then a row for each of its points."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from harness.markup.csv_text import csv_lines
from harness.study.columns import FIRST_COLUMNS
from harness.study.record import Study
from solvers.files import write_atomically

Points = Mapping[tuple[str, int], np.ndarray]  # by cell and run
TRAJECTORY = {"evaluations": "%d", "cpu_seconds": "%.7f", "best": "%a"}  # the columns, with their formats
DIVERSITY = {"generation": "%d", "diversity": "%a"}


# Before 3.1, pandas's default parser can miss the last digit.
_EXACT = {"float_precision": "round_trip"} if np.lib.NumpyVersion(pd.__version__) < "3.1.0" else {}


def write_points(study: Study, points: Points, formats: dict[str, str], path: Path) -> None:
    """Each cell's columns are formatted once, and each run's rows at once, which is far faster than a frame."""
    header, starts = _csv_of_cells(study)
    runs = study.runs[study.runs["run"] <= max((run for _, run in points), default=-1)]
    row = f"{','.join(formats.values())}\n".encode()
    whole_row = row.replace(b"%a", b"%d")  # several times as fast

    def chunks() -> Iterator[bytes]:
        yield f"{header},run,seed,{','.join(formats)}\n".encode(errors="backslashreplace")
        for cell, run, seed in zip(*(runs[name].tolist() for name in ("cell", "run", "seed")), strict=True):
            if (of_run := points.get((cell, run))) is not None and len(of_run):
                numbers = of_run.ravel().tolist()
                is_whole = all(map(float.is_integer, numbers[len(formats) - 1 :: len(formats)]))
                text = (whole_row if is_whole else row) * len(of_run) % tuple(numbers)
                start = b"%s,%d,%d," % (starts[cell], run, seed)
                yield start + text.replace(b"\n", b"\n" + start, len(of_run) - 1)

    write_atomically(path, chunks())


def _csv_of_cells(study: Study) -> tuple[str, dict[str, bytes]]:
    """The titles of what identifies a cell, and each cell's line."""
    cells = study.table_of_cells()
    cells = cells[[*FIRST_COLUMNS, *(name for name in cells if name not in FIRST_COLUMNS)]].assign(cell=cells.index)
    header, *lines = csv_lines(cells)
    return header, {name: line.encode(errors="backslashreplace") for name, line in zip(cells.index, lines, strict=True)}


def read_points(path: Path, formats: dict[str, str]) -> dict[tuple[str, int], np.ndarray]:
    if not path.exists():  # it is large, and only some figures need it
        return {}
    rows = pd.read_csv(path, usecols=["cell", "run", *formats], dtype={"cell": object}, **_EXACT)
    points = rows[list(formats)].to_numpy(float)
    return {(cell, int(run)): points[places] for (cell, run), places in rows.groupby(["cell", "run"]).indices.items()}
