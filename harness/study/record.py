"""The finished runs of one or more sweeps: the one source of every table and figure."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from harness.instances.best_known import HASH_LENGTH
from harness.instances.sense import Sense
from solvers.base import INCREMENTS, REPORTED, WHOLE
from solvers.ga.parts import OPTIONS, ROLES
from solvers.timing import with_allowance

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
JUDGEMENTS = {"late": bool, "counting": object}  # no answer came within the time limit; what `evaluations` counts
# These columns are there only if some run has a value for them, as are those that start with MEASURE.
REMARKS = {
    "fingerprint": object,  # equal for runs of a user's solver that are copies of each other
    "reproducible": "boolean",
    "warning": object,
    "mean_of": "Int64",  # a row from elsewhere is the mean of so many runs; 0 if that is unknown
    "sd": np.float64,  # of those runs
}
MEASURE = "measure."
ELSEWHERE = "elsewhere"  # the machine, version and origin of results that we did not make
MAIN_SETTINGS = ("solver", "encoding", "crossover", "repair", "population", "generations")
OTHER_SETTINGS = ("mutation", "sort_genes", "time_limit", "steps", "base_seed")
GA_SETTINGS = (*ROLES, "stagnation", "storage")  # absent from a GA's settings at their defaults
FIRST_COLUMNS = ["instance_set", "instance", "tightness", "k", *MAIN_SETTINGS]


@dataclass(frozen=True)
class Planned:
    """A cell of a sweep: one configuration on one instance at one k."""

    instance: str
    tightness: float | None
    k: int  # 0 for results from elsewhere that give none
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
    runs: pd.DataFrame  # RUN_COLUMNS, JUDGEMENTS, `overran`, and perhaps REMARKS and measures
    histories: dict[tuple[str, int], bytes]  # by cell and run
    failures: list[dict[str, Any]]
    sweeps: list[dict[str, Any]]  # the provenance of each
    trajectories: dict[tuple[str, int], np.ndarray] = field(default_factory=dict)  # by cell and run

    diversities: dict[tuple[str, int], np.ndarray] = field(default_factory=dict)  # rows of generation and diversity

    @cached_property
    def sense(self) -> Sense:
        """All its instances have the same."""
        return Sense.of(next(iter(self.instances.values()), {}))

    @property
    def assumptions(self) -> list[str]:
        """What was guessed in reading results from elsewhere."""
        return list(dict.fromkeys(one for sweep in self.sweeps for one in sweep.get("assumptions", ())))

    def table_of_cells(self) -> pd.DataFrame:
        return self._table_of_cells

    @cached_property
    def _table_of_cells(self) -> pd.DataFrame:
        """What tells each cell apart, by its id."""
        rows = [
            {"instance_set": self.instances[cell.instance]["set"], "instance": cell.instance}
            | {"tightness": cell.tightness, "k": cell.k or None}
            | cell.settings
            | reading_columns(self.instances[cell.instance])
            for cell in self.cells.values()
        ]
        return settings_frame(rows).set_axis(list(self.cells)).astype({"tightness": float})

    def table_of_runs(self) -> pd.DataFrame:
        """The rows of runs.csv."""
        first, last = FIRST_COLUMNS, ["cell", "overran", *JUDGEMENTS, *optional_columns(self.runs)]
        of_runs = self.table_of_cells().loc[self.runs["cell"]].reset_index(drop=True)
        runs = self.runs.assign(**{name: _whole_if_possible(self.runs[name]) for name in ("objective", "upper_bound")})
        parts = [of_runs[first], runs.drop(columns=last), of_runs.drop(columns=first), runs[last]]
        return pd.concat([*parts, self._references().loc[self.runs["cell"]].reset_index(drop=True)], axis="columns")

    def _references(self) -> pd.DataFrame:
        """For each cell, what `analyse` needs to measure gaps."""
        facts = [(self.instances[cell.instance], str(cell.k)) for cell in self.cells.values()]
        columns = {
            "instance_hash": [one["hash"][: None if one["origin"] == ELSEWHERE else HASH_LENGTH] for one, _ in facts],
            "given_best_known": [one.get("best_known", {}).get(k) for one, k in facts],
            "sense": [one.get("sense") for one, _ in facts],
        }
        return pd.DataFrame(columns, list(self.cells)).dropna(axis="columns", how="all")


def optional_columns(names: Iterable[str]) -> list[str]:
    return [name for name in names if name in REMARKS or name.startswith(MEASURE)]


def reading_columns(instance: dict[str, Any]) -> dict[str, Any]:
    """The reading options that a sweep varied."""
    return {f"instances.{name}": value for name, value in instance.get("reading", {}).items()}


def settings_frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Has a column for each built-in setting, in which whole numbers stay whole beside blanks."""
    frame = pd.DataFrame(rows)
    settings = [*MAIN_SETTINGS, *OTHER_SETTINGS]
    frame = frame.reindex(columns=[*frame.columns, *(name for name in settings if name not in frame)])
    whole = {key for key, option in OPTIONS.items() if isinstance(option.default, int)}
    for name in {"k", "population", "generations", "steps", "base_seed", "evaluation_budget", "stagnation", *whole} & {
        *frame
    }:
        if any(type(row.get(name, 0)) not in (int, type(None)) for row in rows):  # a user's option of that name
            continue
        values = [row.get(name) for row in rows]
        frame[name] = pd.array(values, "Int64") if None in values else values
    return frame


def runs_frame(columns: Mapping[str, Any], cells: Mapping[str, Planned]) -> pd.DataFrame:
    """Where format 1 recorded no judgement, a run that overran is late, and the solver's name says what it counts."""
    runs = pd.DataFrame({name: pd.Series(columns[name], dtype=dtype) for name, dtype in RUN_COLUMNS.items()})
    limits = {name: with_allowance(cell.settings.get("time_limit") or np.inf) for name, cell in cells.items()}
    runs["overran"] = runs["cpu_seconds"] > runs["cell"].map(limits).astype(float)
    by_name = {"ga": WHOLE} | dict.fromkeys(("greedy", "local_search", "exact", "auto"), INCREMENTS)
    countings = {name: by_name.get(cell.settings["solver"], REPORTED) for name, cell in cells.items()}
    for name, fallback in (("late", runs["overran"]), ("counting", runs["cell"].map(countings))):
        given = pd.Series(columns[name], dtype=object) if name in columns else fallback
        runs[name] = given.where(given.notna(), fallback).astype(JUDGEMENTS[name])
    for name in optional_columns(columns):
        if (given := pd.Series(columns[name], dtype=object)).notna().any():
            runs[name] = given.astype(REMARKS[name]) if name in REMARKS else _whole_if_possible(given.astype(float))
    return runs


def _whole_if_possible(column: pd.Series) -> pd.Series:
    known = column.dropna()
    if not ((known == known.round()) & (known.abs() < 2**53)).all():
        return column
    return column.astype("int64" if len(known) == len(column) else "Int64")
