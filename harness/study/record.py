"""The finished runs of one or more sweeps: the one source of every table and figure."""

import json
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from harness.instances.best_known import HASH_LENGTH
from harness.instances.sense import Sense
from harness.study.inputs import Contents
from solvers.base import INCREMENTS, REPORTED, WHOLE
from solvers.ga.parts import DEFAULTS, OPTIONS, ROLES
from solvers.problems.base import COVERAGE
from solvers.runtime.timing import with_allowance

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
# No answer came within the time limit; what `evaluations` counts; the limit that ended the run
JUDGEMENTS = {"late": bool, "counting": object, "stopped_by": object}
# These columns are there only if some run has a value for them, as are those that start with MEASURE.
REMARKS = {
    "fingerprint": object,  # equal for runs of a user's solver that are copies of each other
    "reproducible": "boolean",
    "warning": object,
    "mean_of": "Int64",  # a row from elsewhere is the mean of so many runs; 0 if that is unknown
    "sd": np.float64,  # of those runs
    "checksum": object,  # of the run as it was made, by which a rerun sees an edit
}
_NEARLY = 0.95  # of its time limit, by which a solver may plan
MEASURE = "measure."
ELSEWHERE = "elsewhere"  # the machine, version and origin of results that we did not make
MAIN_SETTINGS = ("solver", "encoding", "crossover", "repair", "population", "generations")
OTHER_SETTINGS = ("mutation", "sort_genes", "time_limit", "steps", "base_seed")
GA_SETTINGS = (
    *ROLES,
    "stagnation",
    "storage",
    "offspring",
    "crossover_rate",
)  # absent from a GA's settings at their defaults
WHERE_ABSENT: dict[str, Any] = {role: DEFAULTS[role] for role in ROLES if role not in ("crossover", "repair")}
WHERE_ABSENT |= {"storage": "positions", "crossover_rate": 1.0}
FIRST_COLUMNS = ["instance_set", "instance", "tightness", "k", *MAIN_SETTINGS]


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
    runs: pd.DataFrame  # RUN_COLUMNS, JUDGEMENTS, `overran`, and perhaps REMARKS and measures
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
            "problem": [problem_of(one) for one, _ in facts],
            "instance_hash": [one["hash"][: None if one["origin"] == ELSEWHERE else HASH_LENGTH] for one, _ in facts],
            "given_best_known": [one.get("best_known", {}).get(k) for one, k in facts],
            "sense": [one.get("sense") for one, _ in facts],
        }
        return pd.DataFrame(columns, list(self.cells)).dropna(axis="columns", how="all")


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


def problem_of(instance: Mapping[str, Any]) -> str:
    return instance.get("problem", COVERAGE)


def default_of(settings: Mapping[str, Any], key: str) -> Any:
    """What a GA's settings leave unsaid. None where the key does not apply."""
    if (
        "encoding" not in settings
        or settings["encoding"] is None
        or (key == "storage" and settings["encoding"] != "binary")
    ):
        return None
    return settings.get("population", 0) // 2 if key == "offspring" else WHERE_ABSENT.get(key)


def optional_columns(names: Iterable[str]) -> list[str]:
    return [name for name in names if name in REMARKS or name.startswith(MEASURE)]


def reading_columns(instance: dict[str, Any]) -> dict[str, Any]:
    """The reading options that a sweep varied."""
    return {name if "." in name else f"instances.{name}": value for name, value in instance.get("reading", {}).items()}


def settings_frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Has a column for each built-in setting, in which whole numbers stay whole beside blanks."""
    unsaid = [key for key in (*WHERE_ABSENT, "offspring") if any(key in row for row in rows)]
    rows = [row | {key: default_of(row, key) for key in unsaid if key not in row} for row in rows] if unsaid else rows
    frame = pd.DataFrame(rows)
    settings = [*MAIN_SETTINGS, *OTHER_SETTINGS]
    frame = frame.reindex(columns=[*frame.columns, *(name for name in settings if name not in frame)])
    whole = {key for key, option in OPTIONS.items() if isinstance(option.default, int)}
    for name in {
        "k",
        "population",
        "generations",
        "steps",
        "base_seed",
        "evaluation_budget",
        "stagnation",
        "offspring",
        *whole,
    } & {*frame}:
        if any(type(row.get(name, 0)) not in (int, type(None)) for row in rows):  # a user's option of that name
            continue
        values = [row.get(name) for row in rows]
        frame[name] = pd.array(values, "Int64") if None in values else values
    return frame


def runs_frame(columns: Mapping[str, Any], cells: Mapping[str, CellRecord]) -> pd.DataFrame:
    """Where format 1 recorded no judgement, a run that overran is late, and the solver's name says what it counts."""
    runs = pd.DataFrame({name: pd.Series(columns[name], dtype=dtype) for name, dtype in RUN_COLUMNS.items()})
    limits = {name: with_allowance(cell.settings.get("time_limit") or np.inf) for name, cell in cells.items()}
    runs["overran"] = runs["cpu_seconds"] > runs["cell"].map(limits).astype(float)
    by_name = {"ga": WHOLE} | dict.fromkeys(("greedy", "local_search", "exact", "auto"), INCREMENTS)
    countings = {name: by_name.get(cell.settings["solver"], REPORTED) for name, cell in cells.items()}
    fallbacks = {
        "late": runs["overran"],
        "counting": runs["cell"].map(countings),
        "stopped_by": _limits_met(runs, cells),
    }
    for name, fallback in fallbacks.items():
        given = pd.Series(columns[name], dtype=object) if name in columns else fallback
        runs[name] = given.where(given.notna() & (given != ""), fallback).astype(JUDGEMENTS[name])
    for name in optional_columns(columns):
        if (given := pd.Series(columns[name], dtype=object)).notna().any():
            runs[name] = given.astype(REMARKS[name]) if name in REMARKS else _whole_if_possible(given.astype(float))
    return runs


def _limits_met(runs: pd.DataFrame, cells: Mapping[str, CellRecord]) -> pd.Series:
    """For runs whose solver did not say why it stopped, or that are from before format 4."""

    def limit(key: str) -> pd.Series:
        limits = {name: None if cell.version == ELSEWHERE else cell.settings.get(key) for name, cell in cells.items()}
        return runs["cell"].map(limits).astype(float)

    are_met = {
        "finished": runs["optimal"],
        "evaluations": runs["evaluations"] >= limit("evaluation_budget"),
        "time_limit": runs["cpu_seconds"] >= _NEARLY * limit("time_limit"),
        "generations": limit("generations").notna(),
    }
    found = pd.Series(np.select(list(are_met.values()), list(are_met), "finished"), runs.index, object)
    return found.where(runs["machine"] != ELSEWHERE, None)


def _whole_if_possible(column: pd.Series) -> pd.Series:
    known = column.dropna()
    if not ((known == known.round()) & (known.abs() < 2**53)).all():
        return column
    return column.astype("int64" if len(known) == len(column) else "Int64")
