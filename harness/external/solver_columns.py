"""Finding each solver's columns in a table with a column for each solver, and judging whether they are evident."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from harness.external.column_roles import snake_case
from harness.external.printed_cells import rough_value
from harness.external.vocabulary import (
    OTHER_STATISTIC,
    describes_instance,
    hints_at_no_solver,
    is_known_algorithm,
    statistic_called,
)
from harness.readers.headers import HEADER_JOINER
from harness.readers.records import Records

COMPANION_ROLES = "sd", "cpu_seconds", "evaluations"  # of the columns that may stand beside a solver's result
_SEPARATOR = re.compile(r"[\s_.:/-]+|(?=[(\[])|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_AMBIGUOUS_LABEL = re.compile("(?i:f|y|fit|s|ms)|T")  # these are more often part of the name of an algorithm
# Two columns are alike if on this share of the rows neither value is more than so many times the other.
_MIN_SHARE_ALIKE = 0.75
_MAX_RATIO = 1.5


class SolverColumn(NamedTuple):
    """A column of one solver's numbers. The header "Tabu time" gives the solver "Tabu" and the label "time"."""

    header: str  # normalised, as in `Records.headers`
    title: str  # the header as the file spells it
    solver: str
    label: str = ""

    @property
    def role(self) -> str:
        """What the label stands for, as `statistic_called` says, or an empty string if there is no label."""
        return (statistic_called(self.label) or OTHER_STATISTIC) if self.label else ""


def split_headers(records: Records, headers: Sequence[str]) -> list[SolverColumn]:
    """Split each header into a solver and a label, if another column has that solver or label too.

    So "Mean shift" stays the name of a solver, unless "SD shift" or "Mean tabu" stands beside it.
    """
    columns = [_split_header(header, records.original_header(header)) for header in headers]
    solver_counts = Counter(column.solver.casefold() for column in columns)
    label_counts = Counter(column.label.casefold() for column in columns)
    spellings: dict[str, str] = {}
    result = []
    for column in columns:
        is_shared = solver_counts[column.solver.casefold()] > 1 or label_counts[column.label.casefold()] > 1
        if is_shared or column.role in COMPANION_ROLES or HEADER_JOINER in column.title:
            result.append(column._replace(solver=spellings.setdefault(column.solver.casefold(), column.solver)))
        else:
            result.append(SolverColumn(column.header, column.title, column.title))
    return result


def _split_header(header: str, title: str) -> SolverColumn:
    """Split off the longest end of the title that names a statistic, or else the longest such start."""
    if HEADER_JOINER in title:
        solver, _, label = title.rpartition(HEADER_JOINER)
        if statistic_called(solver) and not statistic_called(label):  # as in "Time / Tabu"
            solver, label = label, solver
        return SolverColumn(header, title, solver, label)
    splits = [(title[: match.start()], title[match.end() :]) for match in _SEPARATOR.finditer(title)]
    for solver, label in [*splits, *((end, start) for start, end in reversed(splits))]:
        is_ambiguous = _AMBIGUOUS_LABEL.fullmatch(label)
        if snake_case(solver) and statistic_called(label) and not is_ambiguous:
            return SolverColumn(header, title, _without_brackets(solver), _without_brackets(label))
    return SolverColumn(header, title, title)


def _without_brackets(text: str) -> str:
    """Return the text without a pair of brackets that encloses all of it."""
    return re.sub(r"^[(\[]([^()\[\]]*)[)\]]$", r"\1", text)


def result_choices(columns: Sequence[SolverColumn]) -> list[list[SolverColumn]]:
    """Return each way to pick a column of one measure for every solver. Means are preferred to all other results."""
    by_solver: dict[str, list[SolverColumn]] = {}
    for column in columns:
        is_property = len(column.solver) > 1 and describes_instance(column.solver)
        if not (column.label and is_property):  # as in "Max degree"
            by_solver.setdefault(column.solver, []).append(column)

    for role in ("mean", "objective", "", OTHER_STATISTIC, "cpu_seconds"):
        labels = dict.fromkeys(snake_case(column.label) for column in columns if column.role == role)
        choices = []
        for label in labels:
            picks = [_pick_result(own_columns, label, role) for own_columns in by_solver.values()]
            choice = [column for column in picks if column]
            if len(choice) >= min(2, len(by_solver)) and choice and choice not in choices:
                choices.append(choice)
        if choices:
            return choices
    return []


def without_rival_bounds(choice: list[SolverColumn]) -> list[list[SolverColumn]]:
    """Return the choice, split in two if it has both an upper and a lower bound, such as "CPLEX LB"."""
    parts = [[column for column in choice if side not in snake_case(column.title).split("_")] for side in ("lb", "ub")]
    return [choice] if choice in parts else parts


def _pick_result(columns: list[SolverColumn], label: str, role: str) -> SolverColumn | None:
    """Return the one of a solver's columns with this label. For a mean or an objective, any such result will do."""
    matches = [column for column in columns if snake_case(column.label) == label]
    if role in ("mean", "objective"):
        matches += [column for other in (role, "", "objective") for column in columns if column.role == other]
    return matches[0] if matches else None


class Doubts:
    """The reasons for which some of the chosen columns might not hold the same measure for different solvers.

    `instances` has the name of each row's instance. `reasons` has a clause for each doubtful column, and `groups` has
    the sets of two or more other columns whose values are alike.
    """

    def __init__(self, records: Records, choice: Sequence[SolverColumn], instances: list[str]) -> None:
        self._choice = choice
        self._instances = pd.Series(instances)
        self._values = {
            column: np.array([rough_value(cell) for cell in records.texts(column.header, may_be_blank=True)])
            for column in choice
        }
        reasons = {column: self._reason_against(column) for column in choice}
        self.reasons = {column: reason for column, reason in reasons.items() if reason}
        groups = self._group_alike([column for column in choice if column not in self.reasons])
        for group in groups[1:]:
            for column in group:
                self.reasons[column] = f"the values of {column.title!r} are unlike those of {groups[0][0].title!r}"
        self.has_unlike_values = len(groups) > 1
        self.groups = [group for group in groups if len(group) > 1]

    def _reason_against(self, column: SolverColumn) -> str:
        """Return why a column may be no solver's, or not comparable with the others, or else an empty string."""
        others = [other for other in self._choice if other != column]
        if "best" in column.label.casefold() and any(other.role == "mean" for other in others):
            return f"{column.title!r} holds best runs, while other columns hold means"
        if is_known_algorithm(column.solver):
            return ""
        if hints_at_no_solver(column.solver):
            return f"{column.title!r} does not sound like a solver"
        if not self._varies_between_runs(column) and any(map(self._varies_between_runs, others)):
            return f"{column.title!r} is the same in all runs on an instance"
        if self._looks_like_bound(column, others):
            return f"{column.title!r} looks like a bound or a best known value"
        return ""

    def _varies_between_runs(self, column: SolverColumn) -> bool:
        """Return whether the column has several values on some instance."""
        return bool(pd.Series(self._values[column]).groupby(self._instances).nunique().max() > 1)

    def _looks_like_bound(self, column: SolverColumn, others: list[SolverColumn]) -> bool:
        """Return whether the column alone has only whole numbers, and all other values lie on one side of them."""
        values = self._values[column]
        if (values % 1 > 0).any() or not all((self._values[other] % 1 > 0).any() for other in others):
            return False
        differences = np.array([self._values[other] - values for other in others])
        return not ((differences > 0).any() and (differences < 0).any())

    def _group_alike(self, columns: list[SolverColumn]) -> list[list[SolverColumn]]:
        """Group the columns so that each is alike to some other of its group. The largest group comes first."""
        groups: list[list[SolverColumn]] = []
        for column in columns:
            joined = [group for group in groups if any(self._are_alike(column, other) for other in group)]
            members = {column}.union(*joined)
            groups = [group for group in groups if group not in joined]
            groups.append([other for other in columns if other in members])
        return sorted(groups, key=len, reverse=True)

    def _are_alike(self, first: SolverColumn, second: SolverColumn) -> bool:
        """Return whether both columns are of well-known algorithms, or mostly have values of the same size."""
        if is_known_algorithm(first.solver) and is_known_algorithm(second.solver):
            return True
        sizes = abs(np.array([self._values[first], self._values[second]]))
        sizes = sizes[:, ~np.isnan(sizes).any(axis=0)]
        is_close = sizes.max(axis=0) <= _MAX_RATIO * sizes.min(axis=0)
        return bool(len(is_close) and is_close.mean() >= _MIN_SHARE_ALIKE)
