"""Reads and writes series.csv, which has the values that users' controllers recorded during runs.

A row has the columns that identify a run, then the generation, and then a column for each recorded name.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from harness.markup.csv_text import unescape_formula, write_csv
from harness.study.columns import CASE_COLUMNS
from harness.study.record import RunKey, Study

_RESERVED_HEADERS = *CASE_COLUMNS, "solver", "cell", "run", "seed", "generation"
# A recorded name that matches gets this prefix. Names that have the prefix already match too, so that a reader can
# always remove one.
_PREFIX = "record."
_NEEDS_PREFIX = re.compile(rf"({re.escape(_PREFIX)})*({'|'.join(_RESERVED_HEADERS)})")


def write_series(study: Study, path: Path) -> None:
    """Write the series of the study's runs to a CSV file. The study must have some.

    If a recorded name is also that of a setting, such as `mutation`, the setting's header starts with `setting.`.
    """
    frames = {run_key: _frame_by_generation(series) for run_key, series in study.series.items()}
    values = pd.concat(frames, names=["cell", "run", "generation"])
    keys = values.index.to_frame(index=False).merge(study.runs[["cell", "run", "seed"]], how="left")
    cells = study.table_of_cells().rename(columns={name: f"setting.{name}" for name in values})
    parts = cells.loc[keys["cell"]], keys[["cell", "run", "seed", "generation"]], values
    write_csv(pd.concat([part.reset_index(drop=True) for part in parts], axis="columns"), path)


def _frame_by_generation(series: dict[str, np.ndarray]) -> pd.DataFrame:
    """Return one run's series as a frame with a row for each generation and a column for each recorded name."""
    columns = {}
    for name, points in series.items():
        header = _PREFIX + name if _NEEDS_PREFIX.fullmatch(name) else name
        columns[header] = pd.Series(points[:, 1], index=points[:, 0].astype(int))
    return pd.DataFrame(columns)


def read_series(path: Path) -> dict[RunKey, dict[str, np.ndarray]]:
    """Return each run's rows of generation and value by recorded name, or an empty dict if there is no such file."""
    if not path.exists():
        return {}
    rows = pd.read_csv(path, dtype=object, keep_default_na=False)
    names_by_header = {header: _recorded_name(header) for header in rows.loc[:, "generation":].columns[1:]}
    series_by_run: dict[RunKey, dict[str, np.ndarray]] = {}
    for (cell_id, run), rows_of_run in rows.groupby(["cell", "run"], sort=False):
        series = {}
        for header, name in names_by_header.items():
            points = rows_of_run.loc[rows_of_run[header] != "", ["generation", header]]
            if len(points):
                series[name] = points.to_numpy(float)
        series_by_run[cell_id, int(run)] = series
    return series_by_run


def _recorded_name(header: str) -> str:
    """Return the name that a controller gave to the values under this header."""
    name = unescape_formula(header)
    return name.removeprefix(_PREFIX) if _NEEDS_PREFIX.fullmatch(name) else name
