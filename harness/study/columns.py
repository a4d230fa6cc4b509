"""The columns of runs.csv, each declared once. Writing, reading, merging, the store and `analyse` all read this table.

A row has three kinds of column: those that say which run it is, those that describe the configuration, and the results.
The configuration's columns are the solvers' settings, which `settings.py` knows. The others are declared here.
Workers import this module, so it must not import pandas.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from harness.instances.facts import HASH_LENGTH, Facts, problem_of
from solvers.base import INCREMENTS, REPORTED, WHOLE
from solvers.runtime.timing import overrun_threshold

MEASURE = "measure."  # starts the column of each further number that a user's solver returned
READING_PREFIXES = "instances.", "problem."  # start the columns of the reading options that a sweep varied
EXTERNAL = "elsewhere"  # the machine, version and origin of external results
# runs.csv has a column for these settings even if no run has them. Any other setting gets one when a run has it.
LEADING_SETTINGS = ("solver", "encoding", "crossover", "repair", "population", "generations")
PERMANENT_SETTINGS = ("mutation", "sort_genes", "time_limit", "steps", "base_seed")
_MIN_SHARE_OF_TIME_LIMIT = 0.95  # a solver that plans by its time limit may stop this early

Cells = Mapping[str, Any]  # each `CellRecord` of a study, by its id


class Role(Enum):
    """What a column of runs.csv is for."""

    CASE = auto()  # says on which instance and k the run was made
    RUN = auto()  # says which run of its cell this is
    RESULT = auto()
    REFERENCE = auto()  # describes the case, so that `analyse` can measure gaps without sweep.json
    DERIVED = auto()  # follows from the whole study, so `report.runs_table` computes it anew and nothing reads it back


@dataclass(frozen=True)
class RunsColumn:
    """The declaration of one column.

    A column that is not DERIVED gets its values in one of three ways: `of_cell` for the roles CASE and REFERENCE,
    `compute` for a result that follows from other columns, or else from the store. `in_store_since` makes the store
    keep a further attribute of the solver's `Result`.
    """

    name: str
    dtype: Any
    role: Role
    is_required: bool = False  # every release has written it, so a file without it is damaged
    of_cell: Callable[[Any, Facts], Any] | None = None  # from a `CellRecord` and the facts of its instance
    compute: Callable[[Any, Cells], Any] | None = None  # from the DataFrame of the columns above it, and the cells
    fallback: Callable[[Any, Cells], Any] | None = None  # the same, but only for the runs that recorded no value
    in_store_since: int | None = None  # the store's format that first kept this attribute of `Result`
    attribute: str = ""  # the name of that attribute, if it is not the name of the column

    @property
    def is_optional(self) -> bool:
        """Whether this is a result that gets a column only if some run has a value for it."""
        return self.role is Role.RESULT and not (self.is_required or self.compute or self.fallback)


def _overran(runs: Any, cells: Cells) -> Any:
    """Return for each run whether its CPU time passed its time limit by more than is tolerated."""
    limits = {name: overrun_threshold(cell.settings.get("time_limit") or np.inf) for name, cell in cells.items()}
    return runs["cpu_seconds"] > runs["cell"].map(limits).astype(float)


def _counting_by_solver(runs: Any, cells: Cells) -> Any:
    """Tell from the solver's name what `evaluations` counts. Format 1 did not record it, and had only these solvers."""
    by_name = {"ga": WHOLE} | dict.fromkeys(("greedy", "local_search", "exact", "auto"), INCREMENTS)
    return runs["cell"].map({name: by_name.get(cell.settings["solver"], REPORTED) for name, cell in cells.items()})


def _limit_that_was_met(runs: Any, cells: Cells) -> Any:
    """Work out why each run ended, for solvers that do not say and for runs from before format 4."""

    def limit(key: str) -> Any:
        """Return each run's value of this setting, or NaN if it has none or is external."""
        limits = {name: None if cell.version == EXTERNAL else cell.settings.get(key) for name, cell in cells.items()}
        return runs["cell"].map(limits).astype(float)

    is_met = {
        "finished": runs["optimal"],
        "evaluations": runs["evaluations"] >= limit("evaluation_budget"),
        "time_limit": runs["cpu_seconds"] >= _MIN_SHARE_OF_TIME_LIMIT * limit("time_limit"),
        "generations": limit("generations").notna(),
    }
    reasons = np.select(list(is_met.values()), list(is_met), "finished").astype(object)
    return np.where(runs["machine"] == EXTERNAL, None, reasons)  # type: ignore[call-overload]


def _short_hash(cell: Any, facts: Facts) -> str:
    """Shorten an instance's hash. An external instance has its name in place of a hash, and keeps all of it."""
    return facts["hash"] if facts["origin"] == EXTERNAL else facts["hash"][:HASH_LENGTH]


def _given_best_known(cell: Any, facts: Facts) -> float | None:
    """Return the best known value that a table of cases gave for the cell's instance and k, if any."""
    return facts.get("best_known", {}).get(str(cell.k))


COLUMNS = (
    RunsColumn("instance_set", object, Role.CASE, of_cell=lambda cell, facts: facts["set"]),
    RunsColumn("instance", object, Role.CASE, of_cell=lambda cell, facts: cell.instance),
    RunsColumn("tightness", np.float64, Role.CASE, of_cell=lambda cell, facts: cell.tightness),
    RunsColumn("k", np.int64, Role.CASE, of_cell=lambda cell, facts: cell.k or None),
    RunsColumn("cell", object, Role.RUN, is_required=True),
    RunsColumn("run", np.int64, Role.RUN, is_required=True),
    RunsColumn("seed", np.int64, Role.RUN, is_required=True),
    RunsColumn("objective", np.float64, Role.RESULT, is_required=True),
    RunsColumn("cpu_seconds", np.float64, Role.RESULT, is_required=True),
    RunsColumn("evaluations", np.int64, Role.RESULT, is_required=True, in_store_since=1),
    RunsColumn("solution", object, Role.RESULT, is_required=True),
    RunsColumn("upper_bound", np.float64, Role.RESULT, is_required=True, in_store_since=1),
    RunsColumn("optimal", bool, Role.RESULT, is_required=True, in_store_since=1),
    RunsColumn("machine", object, Role.RESULT, is_required=True),
    RunsColumn("overran", bool, Role.RESULT, compute=_overran),
    # No answer came within the time limit. Format 1 did not record this, so there a run that overran counts as late.
    RunsColumn("late", bool, Role.RESULT, fallback=lambda runs, cells: runs["overran"]),
    RunsColumn("counting", object, Role.RESULT, fallback=_counting_by_solver, in_store_since=2),
    RunsColumn("stopped_by", object, Role.RESULT, fallback=_limit_that_was_met),
    RunsColumn("fingerprint", object, Role.RESULT, in_store_since=3),  # equal for runs that are copies of each other
    RunsColumn("reproducible", "boolean", Role.RESULT),
    RunsColumn("warning", object, Role.RESULT),
    RunsColumn("mean_of", "Int64", Role.RESULT),  # an external row is the mean of this many runs; 0 if that is unknown
    RunsColumn("sd", np.float64, Role.RESULT),  # the standard deviation of those runs
    RunsColumn("checksum", object, Role.RESULT),  # lets a rerun notice that the run's row was edited
    RunsColumn("problem", object, Role.REFERENCE, of_cell=lambda cell, facts: problem_of(facts)),
    RunsColumn("instance_hash", object, Role.REFERENCE, of_cell=_short_hash),
    RunsColumn("given_best_known", np.float64, Role.REFERENCE, of_cell=_given_best_known),
    RunsColumn("sense", object, Role.REFERENCE, of_cell=lambda cell, facts: facts.get("sense")),
    # How many runs of the row's configuration failed in the whole study, if any did. Those have no rows of their own.
    RunsColumn("failed_runs", "Int64", Role.REFERENCE),
    RunsColumn("label", object, Role.DERIVED),  # the configuration's name in the report's other CSV files
    RunsColumn("best_known", np.float64, Role.DERIVED),
    RunsColumn("gap_percent", np.float64, Role.DERIVED),  # the gap of which the overview shows the mean
    RunsColumn("seconds_to_best", np.float64, Role.DERIVED),  # empty if the run kept no trajectory
)

BY_NAME = {column.name: column for column in COLUMNS}
CASE_COLUMNS = [column.name for column in COLUMNS if column.role is Role.CASE]
FIRST_COLUMNS = [*CASE_COLUMNS, *LEADING_SETTINGS]
REQUIRED_COLUMNS = [column.name for column in COLUMNS if column.is_required]
# The columns that differ from run to run, and that `Study.runs` holds
RUN_COLUMNS = [column for column in COLUMNS if column.role in (Role.RUN, Role.RESULT)]
DERIVED_COLUMNS = [column for column in COLUMNS if column.role is Role.DERIVED]
COPIED_FROM_RESULT = [column for column in COLUMNS if column.in_store_since]


def values_of_cell(role: Role, cell: Any, facts: Facts) -> dict[str, Any]:
    """Return what a cell has in each column of the role CASE or REFERENCE."""
    return {column.name: column.of_cell(cell, facts) for column in COLUMNS if column.role is role and column.of_cell}


def optional_columns(names: Iterable[str]) -> list[str]:
    """Return those of the names that are optional results, which includes the measures of users' solvers."""
    return [name for name in names if name.startswith(MEASURE) or (name in BY_NAME and BY_NAME[name].is_optional)]
