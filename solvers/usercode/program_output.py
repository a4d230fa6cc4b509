"""Finds the solutions among the lines that a program prints or writes. Any other line is skipped as a log."""

import contextlib
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from solvers.base import as_sorted_columns, fill_up_to_k
from solvers.problems.base import SubsetInstance

# The other numbering is clearly better if it gains this share of the objective, or this many standard deviations of
# random solutions. The second test finds the mistake on problems in which all solutions lie within a few percent.
_CLEAR_GAIN_SHARE = 0.1
_CLEAR_GAIN_DEVIATIONS = 5
_RANDOM_SOLUTIONS = 20
_MAX_RENUMBERED_LINES = 200  # how many of the last lines are tried in the other numbering
_MAX_QUOTED_LINES = 3
_MAX_QUOTED_CHARACTERS = 60
_MAX_DIGITS = 11  # of a column number


class PrintedSolution(NamedTuple):
    """A solution that a program gave."""

    columns: tuple[int, ...]  # k different indices from 0
    seconds: float  # the program's CPU time when the line was read


class ProgramOutput:
    """Collects the solutions of one run of a program, and enough of its other lines to explain what went wrong.

    `first_column` is the number, 0 or 1, that the program is configured to give to the first column. A common mistake
    is that it uses the *other numbering*.
    """

    def __init__(self, instance: SubsetInstance, k: int, first_column: int) -> None:
        """Start with no solutions. `first_column` is the number, 0 or 1, that the program gives to the first column."""
        self._instance = instance
        self._k = k
        self._first_column = first_column
        self._other_first_column = 1 - first_column
        self.solutions: list[PrintedSolution] = []
        # The last lines of up to k numbers, which could be solutions in either numbering
        self._recent_number_lines: deque[list[int]] = deque(maxlen=_MAX_RENUMBERED_LINES)
        self._recent_skipped_lines: deque[bytes] = deque(maxlen=_MAX_QUOTED_LINES)
        self._checked_count = 0  # how many solutions have been compared with the target
        self._objectives: dict[tuple[int, ...], float] = {}  # by solution, since a user's objective may be slow

    def add_line(self, line: bytes, seconds: float) -> None:
        """Record the line as a solution that arrived after so many CPU seconds, or skip it if it is not a solution."""
        numbers = _parse_numbers(line)
        if numbers and len(numbers) <= self._k:
            self._recent_number_lines.append(numbers)
        columns = self._as_solution(numbers, self._first_column)
        if columns:
            self.solutions.append(PrintedSolution(columns, seconds))
        elif line.strip():
            self._recent_skipped_lines.append(line)

    def objective_of(self, columns: tuple[int, ...]) -> float:
        """Return the recounted objective of a solution."""
        if columns not in self._objectives:
            self._objectives[columns] = self._instance.objective(columns)
        return self._objectives[columns]

    def has_new_solution_reaching(self, target: float) -> bool:
        """Return whether any solution that was added since the previous call is at least as good as `target`."""
        new_solutions = self.solutions[self._checked_count :]
        self._checked_count = len(self.solutions)
        scale = self._instance.scale
        target_merit = scale.merits(scale.target_fitness(target))
        return any(scale.sign * self.objective_of(solution.columns) >= target_merit for solution in new_solutions)

    def _as_solution(self, numbers: list[int], first_column: int) -> tuple[int, ...] | None:
        """Return the k indices that these column numbers stand for, or None if the numbers are not a solution.

        Fewer than k columns are accepted, and filled up, only if no further column could improve them. Otherwise any
        number in a log would pass for a solution.
        """
        columns = [number - first_column for number in numbers]
        if not columns or len(columns) > self._k or len(set(columns)) < len(columns):
            return None
        if min(columns) < 0 or max(columns) >= self._instance.n_columns:
            return None
        if len(columns) < self._k and not self._instance.cannot_gain(np.array(columns)):
            return None
        return as_sorted_columns(fill_up_to_k(np.array(columns), self._k))

    def _solutions_in_other_numbering(self) -> list[tuple[int, ...]]:
        """Return the solutions that the recent lines stand for when they are read in the other numbering."""
        solutions = (self._as_solution(numbers, self._other_first_column) for numbers in self._recent_number_lines)
        return [columns for columns in solutions if columns]

    @property
    def _numbering_advice(self) -> str:
        """A sentence for messages that suggests setting `first_column` to the other one of 0 and 1."""
        other = self._other_first_column
        return f"If it numbers columns from {other}, put first_column: {other} in its YAML file"

    def numbering_warning(self, objective: float) -> str:
        """Return a warning if the other numbering would clearly beat the run's objective, and otherwise ""."""
        sign = self._instance.scale.sign
        other_objectives = self._objectives_where_defined(self._solutions_in_other_numbering())
        gain = max((sign * (other - objective) for other in other_objectives), default=0)
        if gain <= 0:
            return ""
        if gain > _CLEAR_GAIN_SHARE * abs(objective) or gain > _CLEAR_GAIN_DEVIATIONS * self._random_deviation():
            return f"its solutions are clearly better in the other numbering. {self._numbering_advice}"
        return ""

    def _random_deviation(self) -> float:
        """Estimate the standard deviation of the objective of a random solution, always from the same sample."""
        rng = np.random.default_rng(0)
        solutions = (rng.choice(self._instance.n_columns, self._k, replace=False) for _ in range(_RANDOM_SOLUTIONS))
        objectives = self._objectives_where_defined(map(as_sorted_columns, solutions))
        return float(np.std(objectives, ddof=1)) if len(objectives) > 1 else np.inf

    def _objectives_where_defined(self, solutions: Iterable[tuple[int, ...]]) -> list[float]:
        """Return the objectives of solutions that the program did not give, and skip any on which the objective fails.

        A user's objective may be undefined for them, which is no fault of the run.
        """
        objectives = []
        for columns in solutions:
            with contextlib.suppress(Exception):
                objectives.append(self.objective_of(columns))
        return objectives

    def explain_no_solution(self, verb: str) -> str:
        """Return the message for a run without a solution. `verb` says how it should have come, such as "printed"."""
        if not self._recent_skipped_lines:
            return f"it {verb} no solution"
        quoted_lines = ", ".join(
            repr(line.decode(errors="replace").strip()[:_MAX_QUOTED_CHARACTERS]) for line in self._recent_skipped_lines
        )
        return f"it {verb} no solution, and ended with {quoted_lines}. {self._explain_skipped_lines()}"

    def _explain_skipped_lines(self) -> str:
        """Say why the last skipped line of numbers is no solution, or what a solution is if there was no such line."""
        number_lines = [numbers for numbers in map(_parse_numbers, self._recent_skipped_lines) if numbers]
        numbers = number_lines[-1] if number_lines else []
        looks_like_objective = len(numbers) == 1 and self._k > 1
        if not numbers or looks_like_objective:
            return (
                f"A solution is a line of {self._k} column numbers. Values without their columns can be reported as "
                "results from elsewhere (docs/reference/results-from-elsewhere.md)"
            )
        last_column = self._first_column + self._instance.n_columns - 1
        if min(numbers) < self._first_column or max(numbers) > last_column:
            explanation = f"These are not column numbers from {self._first_column} to {last_column}"
            if self._solutions_in_other_numbering():
                explanation += f". {self._numbering_advice}"
            return explanation
        return f"That is {len(numbers)} columns, {len(set(numbers))} different, where k is {self._k}"


class SolutionFile:
    """The file behind {output}. A program may append its solutions to it, or write it anew for each solution."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._previous_content = b""

    def new_lines(self, is_final: bool = False) -> list[bytes]:
        """Return the complete lines that were added since the previous call, or all lines if the file was rewritten.

        Set `is_final` once the program has ended. A last line then needs no line break. And if the file has one number
        on each line, those numbers are also returned joined into a single line, since they may be one solution.
        """
        try:
            content = self._path.read_bytes()
        except OSError:
            return []
        if not is_final:
            content = content[: content.rfind(b"\n") + 1]  # the program may be in the middle of the last line
        lines = content.removeprefix(self._previous_content).splitlines()
        self._previous_content = content
        if is_final:
            data_lines = [line for line in content.splitlines() if line.strip() and not line.startswith(b"#")]
            if len(data_lines) > 1 and all(line.strip().isdigit() for line in data_lines):
                lines.append(b" ".join(data_lines))
        return lines


def _parse_numbers(line: bytes) -> list[int]:
    """Return the integers on a line such as "3 14" or "[3, 14]", or an empty list if the line has anything else."""
    words = line.strip().strip(b"[]").replace(b",", b" ").split()
    if all(word.isdigit() and len(word) <= _MAX_DIGITS for word in words):
        return [int(word) for word in words]
    return []
