"""The finished runs of one or more sweeps: the one source of every table and figure."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from harness.instances.facts import problem_of
from harness.instances.sense import Sense
from harness.study.columns import (
    BY_NAME,
    FIRST_COLUMNS,
    REQUIRED_COLUMNS,
    RUN_COLUMNS,
    Role,
    optional_columns,
    values_of_cell,
)
from harness.study.inputs import Contents
from harness.study.settings import settings_frame


@dataclass(frozen=True)
class CellRecord:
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
    cells: dict[str, CellRecord]  # by id
    runs: pd.DataFrame  # `columns.RUN_COLUMNS`, without the optional ones that no run has, and the measures
    histories: dict[tuple[str, int], bytes]  # by cell and run
    failures: list[dict[str, Any]]
    sweeps: list[dict[str, Any]]  # the provenance of each
    trajectories: dict[tuple[str, int], np.ndarray] = field(default_factory=dict)  # by cell and run

    diversities: dict[tuple[str, int], np.ndarray] = field(default_factory=dict)  # rows of generation and diversity
    series: dict[tuple[str, int], dict[str, np.ndarray]] = field(default_factory=dict)  # the same, by a recorded name
    inputs: Contents = field(default_factory=dict)  # the user's files that the sweeps kept

    @cached_property
    def problems(self) -> dict[str, list[str]]:
        """The instances of each problem. A report is of one."""
        found: dict[tuple[str, str], list[str]] = {}
        for name, instance in self.instances.items():
            found.setdefault((problem_of(instance), Sense.of(instance).value), []).append(name)
        names = [name for name, _ in found]
        return {name + f"_{sense}" * (names.count(name) > 1): members for (name, sense), members in found.items()}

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
            values_of_cell(Role.CASE, cell, self.instances[cell.instance])
            | cell.settings
            | reading_columns(self.instances[cell.instance])
            for cell in self.cells.values()
        ]
        return settings_frame(rows).set_axis(list(self.cells)).astype({"tightness": float})

    def table_of_runs(self) -> pd.DataFrame:
        """Return the rows of runs.csv. Each format has added its columns at the end, which explains their order."""
        cells = self.table_of_cells().loc[self.runs["cell"]].reset_index(drop=True)
        references = self._references().loc[self.runs["cell"]].reset_index(drop=True)
        runs = self.runs.assign(**{name: _whole_if_possible(self.runs[name]) for name in ("objective", "upper_bound")})
        main_results = [name for name in REQUIRED_COLUMNS if name != "cell"]
        parts = [
            cells[FIRST_COLUMNS],
            runs[main_results],
            cells.drop(columns=FIRST_COLUMNS),
            runs.drop(columns=main_results),
            references,
        ]
        return pd.concat(parts, axis="columns")

    def _references(self) -> pd.DataFrame:
        """Return what `analyse` needs to measure each cell's gaps, without the columns that no cell fills."""
        rows = [values_of_cell(Role.REFERENCE, cell, self.instances[cell.instance]) for cell in self.cells.values()]
        return pd.DataFrame(rows, list(self.cells)).dropna(axis="columns", how="all")


def checksums_of(runs: Mapping[str, Any]) -> list[str]:
    """Each starts with a letter, and takes 12 digits of an objective, so that it survives a spreadsheet."""
    rows = zip(*(runs[name] for name in ("seed", "objective", "evaluations", "solution")), strict=True)
    texts = (f"{seed} {objective:z.12g} {evaluations} {solution}" for seed, objective, evaluations, solution in rows)
    return [f"s{zlib.crc32(text.encode(errors='backslashreplace')):08x}" for text in texts]


def measure_of(study: Study) -> str:
    """What its objective is called."""
    instances = study.instances.values()
    covered = "Weight covered" if any(one["weighted"] for one in instances) else "Rows covered"
    return next(iter(instances), {}).get("measure", covered)


def reading_columns(instance: dict[str, Any]) -> dict[str, Any]:
    """The reading options that a sweep varied."""
    return {name if "." in name else f"instances.{name}": value for name, value in instance.get("reading", {}).items()}


def runs_frame(values: Mapping[str, Any], cells: Mapping[str, CellRecord]) -> pd.DataFrame:
    """Make the DataFrame for `Study.runs` from the values of each column, and fill in what the runs did not record."""
    runs = pd.DataFrame({name: pd.Series(values[name], dtype=BY_NAME[name].dtype) for name in REQUIRED_COLUMNS})
    for column in RUN_COLUMNS:
        if column.compute:
            runs[column.name] = pd.Series(column.compute(runs, cells), runs.index).astype(column.dtype)
        elif column.fallback:
            fallback = pd.Series(column.fallback(runs, cells), runs.index, object)
            recorded = pd.Series(values[column.name], dtype=object) if column.name in values else fallback
            is_recorded = recorded.notna() & (recorded != "")
            runs[column.name] = recorded.where(is_recorded, fallback).astype(column.dtype)
    for name in optional_columns(values):
        recorded = pd.Series(values[name], dtype=object)
        if recorded.notna().any():
            is_measure = name not in BY_NAME
            runs[name] = (
                _whole_if_possible(recorded.astype(float)) if is_measure else recorded.astype(BY_NAME[name].dtype)
            )
    return runs


def _whole_if_possible(column: pd.Series) -> pd.Series:
    known = column.dropna()
    if not ((known == known.round()) & (known.abs() < 2**53)).all():
        return column
    return column.astype("int64" if len(known) == len(column) else "Int64")
