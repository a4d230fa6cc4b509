"""trajectories.csv and diversity.csv: what identifies a run, and then a row for each of its points."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from harness.markup.sheets import as_csv
from harness.study.record import FIRST_COLUMNS, Study
from solvers.files import write_atomically

Points = Mapping[tuple[str, int], np.ndarray]  # by cell and run
TRAJECTORY = {"evaluations": "%d", "cpu_seconds": "%.7f", "best": "%r"}  # the columns, with their formats
DIVERSITY = {"generation": "%d", "diversity": "%r"}


def write_points(study: Study, points: Points, formats: dict[str, str], path: Path) -> None:
    """Each cell's columns are formatted once, and each run's rows at once, which is far faster than a frame."""
    cells = study.table_of_cells()
    cells = cells[[*FIRST_COLUMNS, *(name for name in cells if name not in FIRST_COLUMNS)]]
    cells = cells[cells.index.isin({cell for cell, _ in points})]
    header, _, body = as_csv(cells.assign(cell=cells.index)).partition(",cell\n")
    starts, at = {}, 0
    for name in cells.index:  # a quoted text may hold a line break, but not the cell's own hash
        end = body.index(f",{name}\n", at) + len(name) + 1
        starts[name], at = body[at:end], end + 1
    runs = study.runs[study.runs["run"] <= max((run for _, run in points), default=-1)]
    lines, row = [f"{header},cell,run,seed,{','.join(formats)}\n"], f"\0{','.join(formats.values())}\n"
    for cell, run, seed in zip(runs["cell"].tolist(), runs["run"].tolist(), runs["seed"].tolist(), strict=True):
        if (of_run := points.get((cell, run))) is not None:
            numbers = (row * len(of_run) % tuple(of_run.ravel().tolist())).replace(".0\n", "\n")
            lines.append(numbers.replace("\0", f"{starts[cell]},{run},{seed},"))
    write_atomically(path, "".join(lines).encode(errors="backslashreplace"))


def read_points(path: Path, formats: dict[str, str]) -> dict[tuple[str, int], np.ndarray]:
    if not path.exists():  # it is large, and only some figures need it
        return {}
    # By default pandas's parser can miss the last digit.
    rows = pd.read_csv(path, usecols=["cell", "run", *formats], dtype={"cell": object}, float_precision="round_trip")
    points = rows[list(formats)].to_numpy(float)
    return {(cell, int(run)): points[places] for (cell, run), places in rows.groupby(["cell", "run"]).indices.items()}
