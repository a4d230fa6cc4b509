"""Saves a study in an output folder, and reads the folder of this or any earlier release back.

sweep.json holds the provenance, the instances' facts, the cells and the failures, and runs.csv has a row for each run.
The other files are optional when reading.
"""

import base64
import csv
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.config.built_in_names import with_plugin_marks
from harness.markup.csv_text import unescape_formula, write_csv
from harness.markup.yaml_text import as_yaml
from harness.study.columns import BY_NAME, EXTERNAL, REQUIRED_COLUMNS, RUN_COLUMNS, optional_columns
from harness.study.histories import check_intact
from harness.study.inputs import read_inputs, write_inputs
from harness.study.record import CellRecord, RunKey, Study, runs_frame
from harness.study.series import read_series, write_series
from harness.study.trajectories import DIVERSITY_FORMATS, TRAJECTORY_FORMATS, read_points, write_points
from solvers.errors import InputError
from solvers.files import write_atomically

FORMAT = 5  # the version of the folder's layout, which sweep.json states
# The first format that had each feature
_TRAJECTORIES_SINCE = 2
_DIVERSITY_SINCE = 3
_PLUGIN_MARKS_SINCE = 3
_SERIES_SINCE = 4

# A tuning's output folder holds two studies in these subfolders.
TEST_FOLDER = "test"
TRAINING_FOLDER = "training"

_CELL_KEYS = [field.name for field in fields(CellRecord)]
_MAX_CAUSE_LENGTH = 200  # characters of a parser's error that are quoted in a message


def write_study(study: Study, folder: Path, runs: pd.DataFrame | None = None) -> None:
    """Write a study's data to the folder, replacing that of an earlier sweep. This makes no tables or figures.

    `runs` holds the rows of runs.csv. By default they lack the columns that a report derives.
    """
    write_csv(study.table_of_runs() if runs is None else runs, folder / "runs.csv")
    _write_histories(study, folder / "histories.csv")
    write_points(study, study.trajectories, TRAJECTORY_FORMATS, folder / "trajectories.csv")

    # An optional file from an earlier sweep is deleted, since it would pass for this one's.
    diversity_path = folder / "diversity.csv"
    if study.diversities:
        write_points(study, study.diversities, DIVERSITY_FORMATS, diversity_path)
    else:
        diversity_path.unlink(missing_ok=True)
    series_path = folder / "series.csv"
    if study.series:
        write_series(study, series_path)
    elif _was_written_by_a_sweep(series_path):
        series_path.unlink()

    write_inputs(study.sweeps, study.inputs, folder)
    record = {
        "format": FORMAT,
        "sweeps": study.sweeps,
        "instances": study.instances,
        "cells": {cell_id: {key: getattr(cell, key) for key in _CELL_KEYS} for cell_id, cell in study.cells.items()},
        "failures": study.failures,
    }
    write_atomically(folder / "sweep.json", json.dumps(record).encode())
    write_atomically(folder / "config.yaml", "---\n".join(map(as_yaml, study.sweeps)).encode())


def _write_histories(study: Study, path: Path) -> None:
    """Write a row for each run that has a history, with the packed history in Base64."""
    lines = ["cell,run,history\n"]
    for (cell_id, run), packed in study.histories.items():
        lines.append(f"{cell_id},{run},{base64.b64encode(packed).decode()}\n")
    write_atomically(path, "".join(lines).encode())


def _was_written_by_a_sweep(path: Path) -> bool:
    """Return whether this CSV file exists and starts with a sweep's first column, unlike a user's file of that name."""
    return path.is_file() and path.read_bytes().startswith(b"instance_set,")


def is_tuning_folder(folder: Path) -> bool:
    """Return whether this is the output folder of a tuning, which has its studies in subfolders."""
    return not (folder / "sweep.json").exists() and (folder / TEST_FOLDER / "sweep.json").is_file()


def read_study(folder: Path) -> Study:
    """Read the study in an output folder. A tuning's folder gives the study of its test.

    Raise InputError, naming the file, if the folder is incomplete, damaged or from a newer release.
    """
    if is_tuning_folder(folder):
        folder = folder / TEST_FOLDER

    with _explaining_errors(folder / "sweep.json") as path:
        record = json.loads(path.read_bytes())
        folder_format = record["format"]
        if folder_format > FORMAT:
            raise InputError(f"{folder} was written by a newer release (format {folder_format}). Upgrade to read it.")
        cells = {cell_id: CellRecord(**values) for cell_id, values in record["cells"].items()}
        if folder_format < _PLUGIN_MARKS_SINCE:
            cells = {cell_id: _mark_plugins(cell) for cell_id, cell in cells.items()}
        instances = {cell.instance: record["instances"][cell.instance] for cell in cells.values()}
        failures = record["failures"]
        sweeps = record["sweeps"]
        inputs = read_inputs(folder, sweeps)

    with _explaining_errors(folder / "runs.csv") as path:
        runs = _read_runs(path, cells)
    with _explaining_errors(folder / "histories.csv") as path:
        histories = _read_histories(path)
    with _explaining_errors(folder / "trajectories.csv") as path:
        trajectories = read_points(path, TRAJECTORY_FORMATS) if folder_format >= _TRAJECTORIES_SINCE else {}
    with _explaining_errors(folder / "diversity.csv") as path:
        diversities = read_points(path, DIVERSITY_FORMATS) if folder_format >= _DIVERSITY_SINCE else {}
    with _explaining_errors(folder / "series.csv") as path:
        series = read_series(path) if folder_format >= _SERIES_SINCE else {}
    return Study(instances, cells, runs, histories, failures, sweeps, trajectories, diversities, series, inputs)


@contextmanager
def _explaining_errors(path: Path) -> Iterator[Path]:
    """Yield the path, and turn an error in reading or parsing that file into an InputError that names it."""
    try:
        yield path
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}). Give a sweep's whole output folder.") from error
    except (ValueError, KeyError, TypeError, AttributeError, csv.Error, zlib.error) as error:
        cause = " ".join(str(error).split())[:_MAX_CAUSE_LENGTH]
        raise InputError(
            f"{path} is damaged ({cause}). Copy it again, or repeat the sweep to write it anew."
        ) from error


def _mark_plugins(cell: CellRecord) -> CellRecord:
    """Mark the plug-ins in a cell of an early format: whatever then had the name of a later built-in was the user's."""
    if cell.version == EXTERNAL:
        return cell
    return replace(cell, settings=with_plugin_marks(cell.settings))


def _read_runs(path: Path, cells: dict[str, CellRecord]) -> pd.DataFrame:
    """Read runs.csv into the frame for `Study.runs`. Raise ValueError if it is damaged or does not fit the cells."""
    headers = pd.read_csv(path, nrows=0).columns
    for name in REQUIRED_COLUMNS:
        if name not in headers:
            raise ValueError(f"its first line has no column {name}; it may have been saved in another form")

    optional = optional_columns(headers)
    dtypes = {column.name: column.dtype for column in RUN_COLUMNS if not (column.compute or column.is_optional)}
    # Floats are read as text, because pandas's own parser can miss the last digit.
    float_columns = [name for name, dtype in dtypes.items() if dtype is np.float64]
    dtypes |= dict.fromkeys([*float_columns, *optional, "instance_hash"], object)
    rows = pd.read_csv(path, usecols=lambda name: name in dtypes, dtype=dtypes, keep_default_na=False)
    for column in RUN_COLUMNS:
        if column.dtype is object and column.name in rows:
            rows[column.name] = _unescape_formulas(rows[column.name])
    for name in optional:
        rows[name] = pd.Series([_parse_optional(name, text) for text in rows[name]], dtype=object)
    for name in float_columns:
        may_be_blank = name != "objective"
        rows[name] = [np.nan if may_be_blank and not text else float(text) for text in rows[name]]

    if not rows["cell"].isin(cells.keys()).all() or rows.duplicated(["cell", "run"]).any():
        raise ValueError("it has rows that sweep.json does not plan")
    lacks_hash = "instance_hash" in rows and (rows["instance_hash"] == "").any()  # this is one of the last columns
    if lacks_hash or _ends_inside_a_row(path):
        raise ValueError("a row is cut off")
    return runs_frame(rows, cells)


def _ends_inside_a_row(path: Path) -> bool:
    """Return whether a CSV file stops without a line break, in a row that has fewer fields than the header."""
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        if file.read() == b"\n":
            return False
    with path.open(encoding="utf-8", newline="") as file:
        field_counts = [len(row) for row in csv.reader(file) if row]
    return field_counts[-1] < field_counts[0]


def _unescape_formulas(column: pd.Series) -> pd.Series:
    """Remove the apostrophe that `write_csv` puts before text that a spreadsheet would take for a formula."""
    originals = {text: unescape_formula(text) for text in column.unique() if text.startswith("'")}
    return column.replace(originals) if originals else column


def _parse_optional(name: str, text: str) -> Any:
    """Read one cell of an optional column as its declared type. A measure is a number, and a blank is None."""
    if not text:
        return None
    dtype = BY_NAME[name].dtype if name in BY_NAME else np.float64
    if dtype == "boolean":
        return text.lower() == "true"
    return text if dtype is object else float(text)


def _read_histories(path: Path) -> dict[RunKey, bytes]:
    """Return the packed history of each run in histories.csv, or an empty dict if there is no such file."""
    if not path.exists():  # it is the largest file, and only the convergence figures need it
        return {}
    histories = {}
    with path.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            run_key = row["cell"], int(row["run"])
            packed = base64.b64decode(row["history"])
            check_intact(packed)
            histories[run_key] = packed
    return histories
