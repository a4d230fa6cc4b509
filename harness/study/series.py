"""series.csv: what identifies a run, its generation, and a column for each name that a controller recorded."""

from pathlib import Path

import numpy as np
import pandas as pd

from harness.markup.csv_text import write_csv
from harness.study.columns import CASE_COLUMNS
from harness.study.record import Study

Series = dict[tuple[str, int], dict[str, np.ndarray]]
_OF_A_RUN = *CASE_COLUMNS, "solver", "cell", "run", "seed", "generation"


def write_series(study: Study, path: Path) -> None:
    """A recorded name wins over a setting's, such as `mutation`, which then starts with `setting.`."""
    by_run = {
        run: pd.DataFrame(
            {_title(name): pd.Series(points[:, 1], points[:, 0].astype(int)) for name, points in named.items()}
        )
        for run, named in study.series.items()
    }
    values = pd.concat(by_run, names=["cell", "run", "generation"])
    where = values.index.to_frame(index=False).merge(study.runs[["cell", "run", "seed"]], how="left")
    cells = study.table_of_cells().rename(columns={name: f"setting.{name}" for name in values})
    parts = cells.loc[where["cell"]], where[["cell", "run", "seed", "generation"]], values
    write_csv(pd.concat([part.reset_index(drop=True) for part in parts], axis="columns"), path)


def _title(name: str) -> str:
    return f"record.{name}" if name in _OF_A_RUN else name


def read_series(path: Path) -> Series:
    if not path.exists():
        return {}
    rows = pd.read_csv(path, dtype=object, keep_default_na=False)
    found: Series = {}
    for (cell, run), part in rows.groupby(["cell", "run"], sort=False):
        named = {
            name: part.loc[part[name] != "", ["generation", name]] for name in rows.loc[:, "generation":].columns[1:]
        }
        found[cell, int(run)] = {name: points.to_numpy(float) for name, points in named.items() if len(points)}
    return found
