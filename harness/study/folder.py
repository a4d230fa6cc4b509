"""Saving a study in an output folder, so that it can be read back anywhere."""

import base64
import csv
import json
import zlib
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.config.built_in_names import marked
from harness.markup.csv_text import FORMULA_START, write_csv
from harness.markup.yaml_text import as_yaml
from harness.study.columns import BY_NAME, ELSEWHERE, REQUIRED_COLUMNS, RUN_COLUMNS, optional_columns
from harness.study.histories import check
from harness.study.inputs import read_inputs, write_inputs
from harness.study.record import CellRecord, Study, runs_frame
from harness.study.series import read_series, write_series
from harness.study.trajectories import DIVERSITY, TRAJECTORY, read_points, write_points
from solvers.errors import InputError
from solvers.files import write_atomically

FORMAT = 5
TEST, TRAINING = "test", "training"  # the folders of a tuning's runs
_PLANNED = [one.name for one in fields(CellRecord)]


def write_study(study: Study, folder: Path) -> None:
    write_csv(study.table_of_runs(), folder / "runs.csv")
    lines = (f"{cell},{run},{base64.b64encode(packed).decode()}\n" for (cell, run), packed in study.histories.items())
    write_atomically(folder / "histories.csv", "".join(["cell,run,history\n", *lines]).encode())
    write_points(study, study.trajectories, TRAJECTORY, folder / "trajectories.csv")
    if study.diversities:
        write_points(study, study.diversities, DIVERSITY, folder / "diversity.csv")
    else:  # one from an earlier sweep would pass for this one's
        (folder / "diversity.csv").unlink(missing_ok=True)
    if study.series:
        write_series(study, folder / "series.csv")
    elif (folder / "series.csv").is_file() and (folder / "series.csv").read_bytes().startswith(b"instance_set,"):
        (folder / "series.csv").unlink()
    write_inputs(study.sweeps, study.inputs, folder)
    record = {
        "format": FORMAT,
        "sweeps": study.sweeps,
        "instances": study.instances,
        "cells": {name: {key: getattr(cell, key) for key in _PLANNED} for name, cell in study.cells.items()},
        "failures": study.failures,
    }
    write_atomically(folder / "sweep.json", json.dumps(record).encode())
    write_atomically(folder / "config.yaml", "---\n".join(map(as_yaml, study.sweeps)).encode())


def is_of_tuning(folder: Path) -> bool:
    """Its runs are then those of its test."""
    return not (folder / "sweep.json").exists() and (folder / TEST / "sweep.json").is_file()


def read_study(folder: Path) -> Study:
    folder = folder / TEST if is_of_tuning(folder) else folder
    path = folder / "sweep.json"
    try:
        record = json.loads(path.read_bytes())
        if record["format"] > FORMAT:
            raise InputError(
                f"{folder} was written by a newer release (format {record['format']}). Upgrade to read it."
            )
        cells = {name: CellRecord(**cell) for name, cell in record["cells"].items()}
        if record["format"] < 3:  # whatever then had the name of a later built-in was the user's
            cells = {
                name: replace(cell, settings=marked(cell.settings)) if cell.version != ELSEWHERE else cell
                for name, cell in cells.items()
            }
        instances = {cell.instance: record["instances"][cell.instance] for cell in cells.values()}
        failures, sweeps = record["failures"], record["sweeps"]
        inputs = read_inputs(folder, sweeps)
        runs = _read_runs(path := folder / "runs.csv", cells)
        histories = _read_histories(path := folder / "histories.csv")
        trajectories = read_points(path := folder / "trajectories.csv", TRAJECTORY) if record["format"] > 1 else {}
        diversities = read_points(path := folder / "diversity.csv", DIVERSITY) if record["format"] > 2 else {}
        series = read_series(path := folder / "series.csv") if record["format"] > 3 else {}
        return Study(instances, cells, runs, histories, failures, sweeps, trajectories, diversities, series, inputs)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}). Give a sweep's whole output folder.") from error
    except (ValueError, KeyError, TypeError, AttributeError, csv.Error, zlib.error) as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(
            f"{path} is damaged ({cause}). Copy it again, or repeat the sweep to write it anew."
        ) from error


def _read_runs(path: Path, cells: dict[str, CellRecord]) -> pd.DataFrame:
    titles = pd.read_csv(path, nrows=0).columns
    for name in REQUIRED_COLUMNS:
        if name not in titles:
            raise ValueError(f"its first line has no column {name}; it may have been saved in another form")
    optional = optional_columns(titles)
    dtypes = {column.name: column.dtype for column in RUN_COLUMNS if not (column.compute or column.is_optional)}
    # Fractions are read as text, because pandas's own parser can miss the last digit.
    fractions = [name for name, dtype in dtypes.items() if dtype is np.float64]
    dtypes |= dict.fromkeys([*fractions, *optional, "instance_hash"], object)
    read = pd.read_csv(path, usecols=dtypes.__contains__, dtype=dtypes, keep_default_na=False)
    for name in optional:
        read[name] = pd.Series([_parse_optional(name, text) for text in read[name]], dtype=object)
    for name in fractions:
        read[name] = [float(text or "nan") if name != "objective" else float(text) for text in read[name]]
    if not read["cell"].isin(cells.keys()).all() or read.duplicated(["cell", "run"]).any():
        raise ValueError("it has rows that sweep.json does not plan")
    if "instance_hash" in read and (read["instance_hash"] == "").any():
        raise ValueError("a row is cut off")
    plain = {name: name[1:] for name in read["machine"].unique() if name.startswith("'") and FORMULA_START.match(name)}
    return runs_frame(read.assign(machine=read["machine"].replace(plain) if plain else read["machine"]), cells)


def _parse_optional(name: str, text: str) -> Any:
    """Read one cell of an optional column as its declared type. A measure is a number, and a blank is None."""
    if not text:
        return None
    dtype = BY_NAME[name].dtype if name in BY_NAME else np.float64
    if dtype == "boolean":
        return text.lower() == "true"
    return text if dtype is object else float(text)


def _read_histories(path: Path) -> dict[tuple[str, int], bytes]:
    if not path.exists():  # it is the largest file, and only the convergence figures need it
        return {}
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {(row["cell"], int(row["run"])): check(base64.b64decode(row["history"])) for row in csv.DictReader(file)}
