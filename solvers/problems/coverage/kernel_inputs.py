"""What a coverage instance offers to compiled solvers: its matrix as bitsets, its routines, and their memory."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from solvers.compiled.memory import aligned_zeros, round_up
from solvers.problems.base import Climber, Routine, Routines, SubsetInstance
from solvers.problems.coverage import fitness, routines
from solvers.problems.coverage.greedy import choose_lazily
from solvers.problems.coverage.memory import Lists, Memory
from solvers.problems.coverage.one_plus_one import climb
from solvers.problems.coverage.weights import Units
from solvers.problems.evaluator import Evaluator, compiled_evaluator
from solvers.runtime.scale import Scale

_MOST_BITSET_BYTES = 2**28
_ENTRIES_A_CLIMB = 200_000  # a fraction of a millisecond, after which the clock is read


class CoverageKernelInputs(SubsetInstance):
    """The part of `Instance` that solvers use. `Instance` itself supplies the members that are declared here."""

    n_rows: int
    columns: Lists
    weights: np.ndarray | None

    if TYPE_CHECKING:

        @property
        def n_entries(self) -> int: ...

        @cached_property
        def rows(self) -> Lists: ...

        @cached_property
        def units(self) -> Units: ...

    @property
    def bitset_words(self) -> int:
        """The 64-bit words of one column: 4, 8 or a multiple of 16, to be read as whole vectors."""
        words = -(-self.n_rows // 64)
        return 4 if words <= 4 else 8 if words <= 8 else round_up(words, 16)

    @cached_property
    def bitsets(self) -> np.ndarray:
        """A row of words for each column, with a bit set for each row that it covers."""
        starts, rows = self.columns
        bitsets = aligned_zeros((self.n_columns, self.bitset_words), np.int64)
        words = np.repeat(np.arange(self.n_columns) * self.bitset_words, np.diff(starts)) + (rows >> 6)
        np.add.at(bitsets.reshape(-1), words, np.int64(1) << (rows & 63))  # the bits differ, so adding is OR
        return bitsets

    @cached_property
    def scale(self) -> Scale:
        return Scale(fitness_per_unit=self.units.per_weight, is_exact=self.units.exact)

    @property
    def size(self) -> int:
        return self.n_entries

    @property
    def fitness_type(self) -> type:
        """A narrow one fills more lanes of a vector."""
        return np.int32 if self.weights is None and self.n_rows < 2**15 else np.int64

    @cached_property
    def prefers_lists(self) -> bool:
        """Whether bitsets would be too large, or slower: a list costs as much as 240 words, and 24 an entry."""
        words = self.bitset_words * self.n_columns
        return words * 8 > _MOST_BITSET_BYTES or words > 240 * self.n_columns + 24 * self.n_entries

    @cached_property
    def _way_to_evaluate(self) -> int:
        if self.prefers_lists or self.weights is not None:
            return fitness.BY_LISTS if self.prefers_lists else fitness.BY_WEIGHTS
        return self.bitset_words if self.bitset_words <= 16 else 0

    def routines(self) -> Routines:
        on_a_child = map(Routine, (routines.fill, routines.drop, routines.improve, routines.compare))
        return Routines(Routine(fitness.evaluate, (self._way_to_evaluate,)), *on_a_child)

    @cached_property
    def _by_column(self) -> tuple[np.ndarray, ...]:
        return (
            np.zeros((0, 0), np.int64) if self.prefers_lists else self.bitsets,
            np.pad(self.units.weights, (0, -self.n_rows % 64)),
            np.ascontiguousarray(self.columns.starts, np.int64),
            np.ascontiguousarray(self.columns.items, np.int32),
        )

    @cached_property
    def _by_row(self) -> tuple[np.ndarray, np.ndarray]:
        return self.rows.starts, self.rows.items.astype(self._column_type)

    @property
    def _column_type(self) -> type:
        return np.uint16 if self.n_columns < 2**16 else np.uint32

    def memory(self, k: int, with_gains: bool) -> Memory:
        rows, columns = (self.n_rows, round_up(self.n_columns, 64)) if with_gains else (0, 0)
        bitsets, weights, column_starts, column_rows = self._by_column
        row_starts, row_columns = (
            self._by_row if with_gains else (np.zeros(0, np.int64), np.zeros(0, self._column_type))
        )
        return Memory(
            *(self.n_rows, bitsets, weights, column_starts, column_rows),
            covered=np.zeros(self.bitset_words, np.int64),
            row_starts=row_starts,
            row_columns=row_columns,
            times_covered=np.zeros(rows, np.int32),
            is_counted=np.zeros(rows, np.uint8),
            gains=aligned_zeros((2, columns), np.int16 if self.fitness_type is np.int32 else np.int64),
            marks=np.zeros(rows, np.int64),
        )

    def evaluator(self) -> Evaluator:
        return compiled_evaluator(fitness.fitness_of_columns, self.memory(0, False), self._way_to_evaluate)

    def evaluation_cost_per_gene(self) -> int:
        return min(self.bitset_words, 240 + 24 * self.n_entries // self.n_columns) // 4

    def greedy(self, k: int) -> tuple[np.ndarray, int]:
        chosen = np.zeros(k, np.int32)
        gains, heap = np.zeros(self.n_columns, np.int64), np.arange(self.n_columns, dtype=np.int32)
        return chosen, choose_lazily(self.columns, self.units.weights.copy(), gains, heap, chosen)

    def climber(self, k: int, rng: np.ndarray, trajectory_buffer: Any, target: float) -> Climber:
        order, times_covered, tally = np.arange(self.n_columns), np.zeros(self.n_rows, np.int32), np.zeros(2, np.int64)
        stride = max(1, _ENTRIES_A_CLIMB * self.n_columns // (4 * self.n_entries + 20 * self.n_columns))

        def go_on(budget: int) -> tuple[np.ndarray, int]:
            stop = min(int(tally[0]) + stride, budget)
            climb(
                self.columns, self.units.weights, k, order, times_covered, rng, tally, stop, trajectory_buffer, target
            )
            return order[:k], int(tally[0])

        return go_on
