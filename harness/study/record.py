"""The finished runs of one or more sweeps: the one source of every table and figure."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

RUN_COLUMNS = {
    "cell": object,
    "run": np.int64,
    "seed": np.int64,
    "objective": np.float64,
    "cpu_seconds": np.float64,
    "evaluations": np.int64,
    "solution": object,
    "upper_bound": np.float64,
    "optimal": bool,
    "machine": object,
}
MAIN_SETTINGS = ("solver", "encoding", "crossover", "repair", "population", "generations")
OTHER_SETTINGS = ("mutation", "sort_genes", "time_limit", "steps", "base_seed")


@dataclass(frozen=True)
class Planned:
    """A cell of a sweep: one configuration on one instance at one k."""

    instance: str
    tightness: float | None
    k: int
    settings: dict[str, Any]
    version: str
    runs: int

    @cached_property
    def configuration(self) -> str:
        return json.dumps(self.settings, sort_keys=True)


@dataclass(frozen=True)
class Study:
    instances: dict[str, dict[str, Any]]  # by name
    cells: dict[str, Planned]  # by id
    runs: pd.DataFrame  # RUN_COLUMNS
    histories: dict[tuple[str, int], bytes]  # by cell and run
    failures: list[dict[str, Any]]
    sweeps: list[dict[str, Any]]  # the provenance of each

    def table_of_runs(self) -> pd.DataFrame:
        """The rows of runs.csv."""
        rows = [
            {"instance_set": self.instances[cell.instance]["set"], "instance": cell.instance}
            | {"tightness": cell.tightness, "k": cell.k}
            | cell.settings
            | reading_columns(self.instances[cell.instance])
            for cell in self.cells.values()
        ]
        cells = settings_frame(rows).set_axis(list(self.cells)).astype({"tightness": float})
        first = ["instance_set", "instance", "tightness", "k", *MAIN_SETTINGS]
        of_runs = cells.loc[self.runs["cell"]].reset_index(drop=True)
        runs = self.runs.assign(**{name: _whole_if_possible(self.runs[name]) for name in ("objective", "upper_bound")})
        parts = [of_runs[first], runs.drop(columns="cell"), of_runs.drop(columns=first), runs["cell"]]
        return pd.concat(parts, axis="columns")


def reading_columns(instance: dict[str, Any]) -> dict[str, Any]:
    """The reading options that a sweep varied."""
    return {f"instances.{name}": value for name, value in instance.get("reading", {}).items()}


def settings_frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Has a column for each built-in setting, in which whole numbers stay whole beside blanks."""
    frame = pd.DataFrame(rows)
    settings = [*MAIN_SETTINGS, *OTHER_SETTINGS]
    frame = frame.reindex(columns=[*frame.columns, *(name for name in settings if name not in frame)])
    for name in ("population", "generations", "steps", "base_seed"):
        values = [row.get(name) for row in rows]
        frame[name] = pd.array(values, "Int64") if None in values else values
    return frame


def runs_frame(columns: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(columns[name], dtype=dtype) for name, dtype in RUN_COLUMNS.items()})


def _whole_if_possible(column: pd.Series) -> pd.Series:
    known = column.dropna()
    if not ((known == known.round()) & (known < 2**53)).all():
        return column
    return column.astype("int64" if len(known) == len(column) else "Int64")
