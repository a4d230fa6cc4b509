"""The solutions among what a program prints. Any other line is a log, and is skipped."""

import numpy as np

from solvers.base import as_columns, filled_up
from solvers.problems.coverage.instance import Instance

_CLEARLY_BETTER = 1.1
_LINES_SHOWN = 3


class Printed:
    def __init__(self, instance: Instance, k: int, first_column: int) -> None:
        self._instance, self._k, self._first = instance, k, first_column
        self.solutions: list[tuple[tuple[int, ...], float]] = []  # with the CPU time at which we saw each
        self._numbers: list[list[int]] = []  # each line of numbers that could be columns in some numbering
        self._skipped: list[bytes] = []  # the last few
        self._judged = 0  # solutions, against a target

    def add(self, line: bytes, seconds: float) -> None:
        numbers = _numbers_in(line)
        if numbers and len(numbers) <= self._k:
            self._numbers.append(numbers)
        if columns := self._solution(numbers, self._first):
            self.solutions.append((columns, seconds))
        elif line.strip():
            self._skipped = [*self._skipped[1 - _LINES_SHOWN :], line]

    def has_reached(self, target: float) -> bool:
        fresh, self._judged = self.solutions[self._judged :], len(self.solutions)
        return any(self._instance.coverage(columns) >= target for columns, _ in fresh)

    def _solution(self, numbers: list[int], first: int) -> tuple[int, ...] | None:
        """Fewer than k columns count only if they cover all that can be covered. Else a log's numbers would."""
        columns = [number - first for number in numbers]
        if not (
            0 < len(set(columns)) == len(columns) <= self._k
            and 0 <= min(columns) <= max(columns) < self._instance.n_columns
        ):
            return None
        if len(columns) < self._k and not self._instance.cannot_gain(columns):
            return None
        return as_columns(filled_up(np.array(columns), self._k))

    def _in_other_numbering(self) -> float:
        found = (self._solution(numbers, 1 - self._first) for numbers in self._numbers[-200:])
        return max((self._instance.coverage(columns) for columns in found if columns), default=0)

    @property
    def _other_numbering(self) -> str:
        return f"If it numbers columns from {1 - self._first}, put first_column: {1 - self._first} in its YAML file"

    def warning(self, objective: float) -> str:
        if self._in_other_numbering() > _CLEARLY_BETTER * objective:
            return f"its solutions cover clearly more in the other numbering. {self._other_numbering}"
        return ""

    def why_none(self, verb: str) -> str:
        """`verb` is "printed" or "wrote"."""
        if not self._skipped:
            return f"it {verb} no solution"
        shown = ", ".join(repr(line.decode(errors="replace").strip()[:60]) for line in self._skipped)
        last, first = self._instance.n_columns - 1 + self._first, self._first
        numbers = next(filter(None, map(_numbers_in, reversed(self._skipped))), [])
        if len(numbers) < 2 <= self._k or not numbers:
            cause = (
                f"A solution is a line of {self._k} column numbers. Values without their columns can be reported as "
                "results from elsewhere (docs/elsewhere.md)"
            )
        elif not first <= min(numbers) <= max(numbers) <= last:
            cause = f"These are not column numbers from {first} to {last}"
            cause += f". {self._other_numbering}" if self._in_other_numbering() else ""
        else:
            cause = f"That is {len(numbers)} columns, {len(set(numbers))} different, where k is {self._k}"
        return f"it {verb} no solution, and ended with {shown}. {cause}"


def _numbers_in(line: bytes) -> list[int]:
    words = line.strip().strip(b"[]").replace(b",", b" ").split()
    return list(map(int, words)) if all(word.isdigit() and len(word) < 12 for word in words) else []
