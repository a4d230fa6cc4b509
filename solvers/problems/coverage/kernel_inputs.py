"""What a coverage instance offers to compiled solvers: its matrix as bitsets, its routines, and their memory."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from solvers.compiled.memory import aligned_zeros, round_up
from solvers.problems.base import ResumeSearch, Routine, Routines, SubsetInstance
from solvers.problems.coverage import fitness, routines
from solvers.problems.coverage.bitsets import set_bits
from solvers.problems.coverage.greedy import choose_lazily
from solvers.problems.coverage.memory import Lists, Memory
from solvers.problems.coverage.one_plus_one import climb
from solvers.problems.coverage.weights import Units
from solvers.problems.evaluator import Evaluator, compiled_evaluator
from solvers.runtime.scale import Scale
from solvers.runtime.trajectory import TrajectoryBuffer

_BITS_PER_WORD = 64
_BYTES_PER_WORD = 8
_MAX_BITSET_BYTES = 2**28
_MAX_UNROLLED_WORDS = 16  # evaluation is compiled for each length of a bitset up to this one

# The time to evaluate a column by its list of rows, measured in the time that one word of a bitset takes
_WORDS_PER_LIST = 240
_WORDS_PER_ENTRY = 24
_WORDS_PER_COST_UNIT = 4  # in the unit of `evaluation_cost_per_gene`

# The work of the (1+1) EA, measured in visits to an entry of the matrix
_WORK_PER_CLIMB = 200_000  # a fraction of a millisecond, after which the clock is read
_COLUMN_VISITS_PER_SWAP = 4  # two columns change, and usually change back
_EXTRA_WORK_PER_SWAP = 20


class CoverageKernelInputs(SubsetInstance):
    """The part of `Instance` that compiled solvers use. `Instance` supplies the members that are only declared here."""

    n_rows: int
    columns: Lists
    weights: np.ndarray | None

    if TYPE_CHECKING:

        @property
        def n_entries(self) -> int:
            """The number of ones in the matrix."""
            ...

        @cached_property
        def rows(self) -> Lists:
            """The columns that cover each row."""
            ...

        @cached_property
        def units(self) -> Units:
            """The weights scaled to the integers, called units, that kernels work with."""
            ...

    @property
    def bitset_words(self) -> int:
        """The number of 64-bit words in a column's bitset. It is 4, 8 or a multiple of 16, to fill whole vectors."""
        words = -(-self.n_rows // _BITS_PER_WORD)  # rounded up
        if words <= 4:
            return 4
        if words <= 8:
            return 8
        return round_up(words, 16)

    @cached_property
    def bitsets(self) -> np.ndarray:
        """The matrix as bits, in an int64 array of shape ``(n_columns, bitset_words)``.

        Column c covers row r if bit ``r % 64`` of ``bitsets[c, r // 64]`` is set.
        """
        bitsets = aligned_zeros((self.n_columns, self.bitset_words), np.int64)
        set_bits(*self.columns, bitsets)
        return bitsets

    @cached_property
    def scale(self) -> Scale:
        """The relation between the objective and the fitness that kernels maximise, which is the coverage in units."""
        return Scale(fitness_per_unit=self.units.per_weight, is_exact=self.units.exact)

    @property
    def size(self) -> int:
        """The number of ones in the matrix, which is roughly how many numbers the instance holds."""
        return self.n_entries

    @property
    def fitness_type(self) -> type:
        """The NumPy type in which the GA stores an encoded fitness. With a narrower type, more fit in a vector.

        It is int32 for an unweighted instance of fewer than 2**15 rows, and int64 for any other.
        """
        return np.int32 if self.weights is None and self.n_rows < 2**15 else np.int64

    @cached_property
    def prefers_lists(self) -> bool:
        """Whether solutions are evaluated by the columns' lists of rows, since bitsets would be too large or slower."""
        total_words = self.bitset_words * self.n_columns
        cost_of_lists = _WORDS_PER_LIST * self.n_columns + _WORDS_PER_ENTRY * self.n_entries
        return total_words * _BYTES_PER_WORD > _MAX_BITSET_BYTES or total_words > cost_of_lists

    @cached_property
    def _evaluation_method(self) -> int:
        """The constant `method` that `fitness.py` describes."""
        if self.prefers_lists:
            return fitness.BY_LISTS
        if self.weights is not None:
            return fitness.BY_WEIGHTS
        return self.bitset_words if self.bitset_words <= _MAX_UNROLLED_WORDS else 0

    def routines(self) -> Routines:
        """Return the GA's fast routines for coverage: `evaluate`, `fill`, `drop`, `improve` and `compare`."""
        return Routines(
            evaluate=Routine(fitness.evaluate, (self._evaluation_method,)),
            fill=Routine(routines.fill),
            drop=Routine(routines.drop),
            improve=Routine(routines.improve),
            compare=Routine(routines.compare),
        )

    @cached_property
    def _arrays_by_column(self) -> tuple[np.ndarray, ...]:
        """The fields `bitsets`, `weights`, `column_starts` and `column_rows` of `Memory`, which all runs share."""
        return (
            np.zeros((0, 0), np.int64) if self.prefers_lists else self.bitsets,
            np.pad(self.units.weights, (0, -self.n_rows % _BITS_PER_WORD)),
            np.ascontiguousarray(self.columns.starts, np.int64),
            np.ascontiguousarray(self.columns.items, np.int32),
        )

    @cached_property
    def _arrays_by_row(self) -> tuple[np.ndarray, np.ndarray]:
        """The fields `row_starts` and `row_columns` of `Memory`, which all runs share."""
        return self.rows.starts, self.rows.items.astype(self._column_index_type)

    @property
    def _column_index_type(self) -> type:
        """The NumPy type in which kernels store column indices: uint16 if that is wide enough, or else uint32."""
        return np.uint16 if self.n_columns < 2**16 else np.uint32

    def allocate_memory(self, k: int, with_gains: bool) -> Memory:
        """Allocate the arrays that the coverage routines use during one run, and bundle them with the matrix.

        If `with_gains` is false, the run calls no routine but `evaluate`, so the arrays of the others are empty.
        """
        bitsets, weights, column_starts, column_rows = self._arrays_by_column
        if with_gains:
            row_starts, row_columns = self._arrays_by_row
            tracked_rows = self.n_rows
            tracked_columns = round_up(self.n_columns, 64)
        else:
            row_starts = np.zeros(0, np.int64)
            row_columns = np.zeros(0, self._column_index_type)
            tracked_rows = tracked_columns = 0
        gain_type = np.int16 if self.fitness_type is np.int32 else np.int64
        return Memory(
            n_rows=self.n_rows,
            bitsets=bitsets,
            weights=weights,
            column_starts=column_starts,
            column_rows=column_rows,
            covered=np.zeros(self.bitset_words, np.int64),
            row_starts=row_starts,
            row_columns=row_columns,
            times_covered=np.zeros(tracked_rows, np.int32),
            is_counted=np.zeros(tracked_rows, np.uint8),
            gains=aligned_zeros((2, tracked_columns), gain_type),
            marks=np.zeros(tracked_rows, np.int64),
        )

    def evaluator(self) -> Evaluator:
        """Return the C function through which compiled code computes a subset's fitness, which is its covered units."""
        memory = self.allocate_memory(k=0, with_gains=False)
        return compiled_evaluator(fitness.fitness_of_columns, memory, self._evaluation_method)

    def evaluation_cost_per_gene(self) -> int:
        """Estimate the time that one gene adds to an evaluation, in units of about 0.15 ns.

        The estimate is for the cheaper of reading an average column as a bitset and as a list of rows.
        """
        cost_of_list = _WORDS_PER_LIST + _WORDS_PER_ENTRY * self.n_entries // self.n_columns
        return min(self.bitset_words, cost_of_list) // _WORDS_PER_COST_UNIT

    def greedy(self, k: int) -> tuple[np.ndarray, int]:
        """Add the column with the largest gain, k times. Return the columns, and the number of gains computed."""
        chosen = np.zeros(k, np.int32)
        gains = np.zeros(self.n_columns, np.int64)
        heap = np.arange(self.n_columns, dtype=np.int32)
        gain_count = choose_lazily(self.columns, self.units.weights.copy(), gains, heap, chosen)
        return chosen, gain_count

    def start_one_plus_one(
        self, k: int, rng: np.ndarray, trajectory_buffer: TrajectoryBuffer, target: float
    ) -> ResumeSearch:
        """Set up a run of the (1+1) EA that ends at the fitness `target`, and return the function that runs it.

        The run counts how often each row is covered, so that a swap needs to visit only the rows of two columns.
        """
        weights = self.units.weights
        order = np.arange(self.n_columns)
        cover_counts = np.zeros(self.n_rows, np.int32)
        progress = np.zeros(2, np.int64)  # the number of evaluations so far, and the current fitness
        work_of_n_swaps = _COLUMN_VISITS_PER_SWAP * self.n_entries + _EXTRA_WORK_PER_SWAP * self.n_columns
        swaps_per_call = max(1, _WORK_PER_CLIMB * self.n_columns // work_of_n_swaps)

        def resume(budget: int) -> tuple[np.ndarray, int]:
            """Try more swaps, up to `budget` evaluations in all. Return the columns and the evaluations so far."""
            stop = min(int(progress[0]) + swaps_per_call, budget)
            climb(self.columns, weights, k, order, cover_counts, rng, progress, stop, trajectory_buffer, target)
            return order[:k], int(progress[0])

        return resume
