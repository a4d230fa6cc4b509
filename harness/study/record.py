"""The finished runs of one or more sweeps: the one source of every table and figure."""

import json
import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from harness.instances.facts import DEFAULT_PROBLEM, Facts, problem_of
from harness.instances.registry import UNKNOWN_PROBLEM
from harness.instances.sense import Sense
from harness.study.columns import (
    BY_NAME,
    EXTERNAL,
    FIRST_COLUMNS,
    REQUIRED_COLUMNS,
    RUN_COLUMNS,
    Role,
    optional_columns,
    values_of_cell,
)
from harness.study.inputs import InputContents
from harness.study.settings import settings_frame

RunKey = tuple[str, int]  # a cell's id, and the number of one of its runs
_MAX_EXACT_INTEGER = 2**53  # a float holds every integer below this exactly


@dataclass(frozen=True)
class CellRecord:
    """A cell of a sweep: one configuration on one instance at one k. The names of its fields are keys of sweep.json."""

    instance: str  # the instance's name
    tightness: float | None  # None if k does not come from a tightness
    k: int  # 0 for external results that give none
    settings: dict[str, Any]  # the recorded settings, as `settings.py` describes them
    version: str  # the version of the solver and its plug-ins, or `columns.EXTERNAL`
    runs: int  # how many runs were planned, including any that failed

    @cached_property
    def configuration(self) -> str:
        """The settings as JSON with sorted keys, which identifies the configuration across cells."""
        return json.dumps(self.settings, sort_keys=True)


@dataclass(frozen=True)
class Study:
    """The results of one or more sweeps, with all that is needed to report them or to run them again."""

    instances: dict[str, dict[str, Any]]  # the facts of each instance, by its name
    cells: dict[str, CellRecord]  # by id
    # A row for each finished run. It has `columns.RUN_COLUMNS`, without the optional ones that no run has, and the
    # measures of users' solvers.
    runs: pd.DataFrame
    histories: dict[RunKey, bytes]  # as `histories.pack` makes them
    failures: list[dict[str, Any]]  # the "cell", "run" and "error" of each run that failed
    sweeps: list[dict[str, Any]]  # the provenance of each sweep
    trajectories: dict[RunKey, np.ndarray] = field(default_factory=dict)  # rows of evaluations, CPU seconds and best
    diversities: dict[RunKey, np.ndarray] = field(default_factory=dict)  # rows of generation and diversity
    # For each name that a run's controller recorded, rows of generation and value
    series: dict[RunKey, dict[str, np.ndarray]] = field(default_factory=dict)
    inputs: InputContents = field(default_factory=dict)  # the user's files that the sweeps kept

    @cached_property
    def problems(self) -> dict[str, list[str]]:
        """The names of the instances of each problem. Each problem gets a report of its own.

        A problem that occurs with both senses counts as two, whose names end in "_max" and "_min".
        """
        groups: dict[tuple[str, str], list[str]] = {}
        for name, facts in self.instances.items():
            groups.setdefault((problem_of(facts), Sense.of(facts).value), []).append(name)
        sense_counts = Counter(problem for problem, _ in groups)
        problems = {}
        for (problem, sense), instance_names in groups.items():
            key = f"{problem}_{sense}" if sense_counts[problem] > 1 else problem
            problems[key] = instance_names
        return problems

    @cached_property
    def sense(self) -> Sense:
        """The sense of the first instance. In a study of one problem, all instances have the same."""
        first_facts = next(iter(self.instances.values()), {})
        return Sense.of(first_facts)

    @property
    def assumptions(self) -> list[str]:
        """A sentence for each guess that was made in reading external results."""
        sentences = [sentence for sweep in self.sweeps for sentence in sweep.get("assumptions", ())]
        return list(dict.fromkeys(sentences))

    @property
    def assumed_direction(self) -> str:
        """The sentence which says that higher objectives were only assumed to be better, or else an empty string."""
        return next((sweep["assumed_direction"] for sweep in self.sweeps if "assumed_direction" in sweep), "")

    def table_of_cells(self) -> pd.DataFrame:
        """Return each cell's case, settings and varied reading options, indexed by its id. Do not modify the frame."""
        return self._table_of_cells

    @cached_property
    def _table_of_cells(self) -> pd.DataFrame:
        """A DataFrame indexed by cell ID, with each cell's case, its settings and how its instance was read."""
        rows = []
        for cell in self.cells.values():
            facts = self.instances[cell.instance]
            rows.append(values_of_cell(Role.CASE, cell, facts) | cell.settings | reading_columns(facts))
        return settings_frame(rows).set_axis(list(self.cells)).astype({"tightness": float})

    def table_of_runs(self) -> pd.DataFrame:
        """Return runs.csv without its derived columns. Each format has added its columns at the end, in this order."""
        cells = self.table_of_cells().loc[self.runs["cell"]].reset_index(drop=True)
        references = self._references().loc[self.runs["cell"]].reset_index(drop=True)
        runs = self.runs.assign(
            objective=as_integers_if_possible(self.runs["objective"]),
            upper_bound=as_integers_if_possible(self.runs["upper_bound"]),
        )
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
        references = pd.DataFrame(rows, list(self.cells)).assign(failed_runs=self._failed_runs())
        return references.dropna(axis="columns", how="all")

    def _failed_runs(self) -> pd.Series:
        """Return for each cell's id how many planned runs of its configuration did not finish, or NA if all did."""
        finished = Counter(self.runs["cell"].tolist())
        failed: Counter[str] = Counter()
        for cell_id, cell in self.cells.items():
            failed[cell.configuration] += max(0, cell.runs - finished[cell_id])
        counts = {cell_id: failed[cell.configuration] or None for cell_id, cell in self.cells.items()}
        return pd.Series(counts, dtype="Int64")


def checksums_of(runs: Mapping[str, Any]) -> list[str]:
    """Return a checksum of each run's seed, objective, evaluations and solution. `runs` holds these columns by name.

    A checksum starts with a letter and takes only 12 digits of the objective, so that it survives a spreadsheet.
    """
    rows = zip(runs["seed"], runs["objective"], runs["evaluations"], runs["solution"], strict=True)
    texts = (f"{seed} {objective:z.12g} {evaluations} {solution}" for seed, objective, evaluations, solution in rows)
    return [f"s{zlib.crc32(text.encode(errors='backslashreplace')):08x}" for text in texts]


def has_only_external_instances(study: Study) -> bool:
    """Return whether the study has instances, and knows all of them only from files of external results."""
    return {facts["origin"] for facts in study.instances.values()} == {EXTERNAL}


def known_problem_of(study: Study) -> str:
    """Return the problem of a study of one problem, or `UNKNOWN_PROBLEM` if nothing says which it is.

    External results that name no problem may be filed under the default one, but that is only a guess.
    """
    problem = next(iter(study.problems), DEFAULT_PROBLEM)
    return UNKNOWN_PROBLEM if problem == DEFAULT_PROBLEM and has_only_external_instances(study) else problem


def objective_name_of(study: Study) -> str:
    """Return what tables call the objective of a study of one problem, such as "Rows covered"."""
    if known_problem_of(study) == UNKNOWN_PROBLEM:
        return "Objective"
    all_facts = study.instances.values()
    is_weighted = any(facts["weighted"] for facts in all_facts)
    first_facts = next(iter(all_facts), {})
    return first_facts.get("measure", "Weight covered" if is_weighted else "Rows covered")


def reading_columns(facts: Facts) -> dict[str, Any]:
    """Return an instance's values of the reading options that its sweep varied, by their columns in runs.csv."""
    return {name if "." in name else f"instances.{name}": value for name, value in facts.get("reading", {}).items()}


def runs_frame(values: Mapping[str, Any], cells: Mapping[str, CellRecord]) -> pd.DataFrame:
    """Make the DataFrame for `Study.runs` from the values of each column, and fill in what the runs did not record."""
    runs = pd.DataFrame({name: pd.Series(values[name], dtype=BY_NAME[name].dtype) for name in REQUIRED_COLUMNS})
    for column in RUN_COLUMNS:
        if column.compute:
            runs[column.name] = pd.Series(column.compute(runs, cells), runs.index).astype(column.dtype)
        elif column.fallback:
            recorded = pd.Series(values.get(column.name), dtype=object).reindex(runs.index)
            is_recorded = recorded.notna() & (recorded != "")
            if not is_recorded.all():
                recorded = recorded.where(is_recorded, pd.Series(column.fallback(runs, cells), runs.index, object))
            runs[column.name] = recorded.astype(column.dtype)

    for name in optional_columns(values):
        recorded = pd.Series(values[name], dtype=object)
        if not recorded.notna().any():
            continue
        if name in BY_NAME:
            runs[name] = recorded.astype(BY_NAME[name].dtype)
        else:  # a measure of a user's solver
            runs[name] = as_integers_if_possible(recorded.astype(float))
    return runs


def as_integers_if_possible(column: pd.Series) -> pd.Series:
    """Convert a column of floats to integers if that loses nothing. Missing values stay missing."""
    present = column.dropna()
    is_exact_integer = (present == present.round()) & (present.abs() < _MAX_EXACT_INTEGER)
    if not is_exact_integer.all():
        return column
    has_missing = len(present) < len(column)
    return column.astype("Int64" if has_missing else "int64")
