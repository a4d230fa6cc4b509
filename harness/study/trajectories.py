"""trajectories.csv: a row for each improvement of each run that keeps them."""

from pathlib import Path

import numpy as np
import pandas as pd

from harness.markup.sheets import as_csv
from harness.study.record import FIRST_COLUMNS, Study
from solvers.files import write_atomically

_POINT = ["evaluations", "cpu_seconds", "best"]


def write_trajectories(study: Study, path: Path) -> None:
    """Each cell's columns are formatted once, which is many times as fast as a frame of all rows."""
    cells = study.table_of_cells()
    cells = cells[[*FIRST_COLUMNS, *(name for name in cells if name not in FIRST_COLUMNS)]]
    header, _, body = as_csv(cells.assign(cell=cells.index)).partition(",cell\n")
    starts, at = {}, 0
    for name in cells.index:  # a quoted text may hold a line break, but not the cell's own hash
        end = body.index(f",{name}\n", at) + len(name) + 1
        starts[name], at = body[at:end], end + 1
    runs = study.runs[study.runs["run"] <= max((run for _, run in study.trajectories), default=-1)]
    lines = [f"{header},cell,run,seed,{','.join(_POINT)}\n"]
    for cell, run, seed in zip(runs["cell"].tolist(), runs["run"].tolist(), runs["seed"].tolist(), strict=True):
        if (points := study.trajectories.get((cell, run))) is not None:
            start = f"{starts[cell]},{run},{seed}"
            lines += [
                f"{start},{int(spent)},{at:.7f},{best!r}\n".replace(".0\n", "\n") for spent, at, best in points.tolist()
            ]
    write_atomically(path, "".join(lines).encode(errors="backslashreplace"))


def read_trajectories(path: Path) -> dict[tuple[str, int], np.ndarray]:
    if not path.exists():  # it is large, and only the anytime results need it
        return {}
    # Fractions are read as text: pandas's own parser can miss the last digit.
    rows = pd.read_csv(path, usecols=["cell", "run", *_POINT], dtype=dict.fromkeys(["cell", *_POINT[1:]], object))
    points = rows[_POINT].to_numpy(float)
    return {(cell, int(run)): points[places] for (cell, run), places in rows.groupby(["cell", "run"]).indices.items()}
