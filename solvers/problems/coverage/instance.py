"""A coverage problem: which rows each column covers, and what each row is worth."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from solvers.compiled.jit import kernel
from solvers.compiled.memory import aligned_zeros, round_up
from solvers.errors import InputError
from solvers.problems.base import COVERAGE, Climber, Routine, Routines, SubsetInstance
from solvers.problems.coverage import construction, fitness, routines
from solvers.problems.coverage.amounts import MOST_UNITS, Amounts, decimal_scale, exactly
from solvers.problems.coverage.greedy import choose_lazily
from solvers.problems.coverage.labels import as_dict, in_order, is_labelled, members_of
from solvers.problems.coverage.memory import Arrays, Lists, Memory
from solvers.problems.coverage.one_plus_one import climb
from solvers.problems.evaluator import Evaluator, compiled_evaluator
from solvers.problems.indices import as_indices, outside, within
from solvers.runtime.scale import Scale

_MOST_BITSET_BYTES = 2**28
_ENTRIES_A_CLIMB = 200_000  # a fraction of a millisecond, after which the clock is read


class Units(NamedTuple):
    """Weights as integers, so that kernels add and compare them without rounding."""

    weights: np.ndarray
    per_weight: float
    exact: bool  # else each is rounded up, which keeps upper bounds valid


@dataclass(frozen=True, eq=False, repr=False)
class Instance(SubsetInstance):
    """Rows are the elements to cover and columns the sets to choose from. Build one with a `from_` method.

    Indices count from 0. Names are for people, and are the numbers from 1 where none are given.
    """

    n_rows: int
    columns: Lists
    weights: np.ndarray | None = None
    name: str = "instance"
    row_names: Sequence[Any] | None = None
    column_names: Sequence[Any] | None = None
    # Solvers and sweeps look at none of these: they are for the questions of `harness.solve`.
    costs: np.ndarray | None = None
    budget: float | None = None
    source: Any = None

    problem, sense = COVERAGE, "max"
    plain_members = SubsetInstance.plain_members | {
        *("n_rows", "n_entries", "density", "weights", "units", "total", "row_names", "names_of_rows"),
        *("weight_of", "exact_weight_of", "from_units", "bitset_words", "costs", "budget", "source"),
    }
    evaluating_members = frozenset(("covered", "times_covered"))

    @classmethod
    def from_sparse(
        cls,
        matrix: Any,
        weights: Any = None,
        name: str = "instance",
        row_names: Sequence[Any] | None = None,
        column_names: Sequence[Any] | None = None,
    ) -> Self:
        """From a SciPy sparse matrix of elements by sets, in which any entry but 0 means covered."""
        columns = construction.columns_of(matrix, row_names, column_names)
        instance = cls(int(matrix.shape[0]), columns, None, name, _plain(row_names), _plain(column_names))
        return instance.with_weights(weights)

    @classmethod
    def from_array(cls, matrix: Any, weights: Any = None, **names: Any) -> Self:
        """From a 0/1 array of elements by sets. Names are a DataFrame's labels, or are given as to `from_sparse`."""
        matrix, labels = construction.matrix_of_array(matrix)
        return cls.from_sparse(matrix, weights, **labels | names)

    @classmethod
    def from_pairs(cls, rows: Any, columns: Any, shape: tuple[int, int], weights: Any = None, **names: Any) -> Self:
        """From indices: column `columns[i]` covers row `rows[i]`. Pairs may repeat."""
        return cls.from_sparse(construction.matrix_of_pairs(rows, columns, shape), weights, **names)

    @classmethod
    def from_sets(cls, sets: Any, weights: Any = None, name: str = "instance") -> Self:
        """From a dict of each set's name to its elements, or a list of sets; and a dict or Series of weights."""
        names, members = members_of(sets)
        if weights is not None and not is_labelled(weights):
            raise InputError("Give the weights as a dict or a Series by element, since sets have no order of elements.")
        weights = None if weights is None else as_dict(weights, "weight")
        matrix, elements = construction.matrix_of_sets(members, weights or ())
        return cls.from_sparse(matrix, weights, name, elements, names)

    def with_weights(self, weights: Any) -> Self:
        """A copy with a weight for each row: a sequence in row order, a dict or Series by name, or None for all 1."""
        if is_labelled(weights):
            names = self.names_of_rows(range(self.n_rows))
            weights = in_order(weights, names, self.row_names is None, "weight", "element")
        if weights is not None:
            try:
                weights = np.array(weights, np.float64) + 0.0  # -0.0 becomes 0.0
            except (TypeError, ValueError):
                raise InputError("Weights must be numbers.") from None
            if weights.ndim > 1:
                raise InputError("The weights are a table. Give one column of it.")
            if weights.shape != (self.n_rows,):
                raise InputError(f"There are {weights.size} weights for {self.n_rows} elements. Give one each.")
            if not ((weights == 0) | ((weights >= 1e-100) & (weights <= 1e100))).all():
                raise InputError("Each weight must be 0, or between 1e-100 and 1e100, and none may be missing.")
            if (weights == 1).all():
                weights = None
        return replace(self, weights=weights)

    def __repr__(self) -> str:
        return f"Instance({self.name!r}: {self.n_rows:,} elements, {self.n_columns:,} sets)"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle without what is derived: it is large, and a copy would lose its alignment."""
        names = self.name, self.row_names, self.column_names
        return type(self), (self.n_rows, self.columns, self.weights, *names, self.costs, self.budget)

    @property
    def n_columns(self) -> int:
        return len(self.columns.starts) - 1

    @property
    def n_entries(self) -> int:
        return len(self.columns.items)

    @property
    def density(self) -> float:
        return self.n_entries / (self.n_rows * self.n_columns)

    @property
    def total(self) -> float:
        """The weight of all rows."""
        return self.weight_of(np.ones(self.n_rows, bool))

    def rows_of(self, column: int) -> np.ndarray:
        if not (isinstance(column, int | np.integer) and 0 <= column < self.n_columns):
            [column] = within(as_indices([column], 0), self.n_columns)
        return self.columns.items[self.columns.starts[column] : self.columns.starts[column + 1]]

    def times_covered(self, columns: Iterable[int]) -> np.ndarray:
        """For each row, how many of the columns cover it."""
        times = np.zeros(self.n_rows, np.int32)
        if not _count_covers(*self.columns, as_indices(columns, self.n_columns), times):
            raise outside(self.n_columns)
        return times

    def covered(self, columns: Iterable[int]) -> np.ndarray:
        """For each row, whether one of the columns covers it."""
        return self.times_covered(columns) > 0

    def weight_of(self, rows: np.ndarray) -> float:
        """The weight of the rows, given as a mask or as indices. An int where all weights are whole."""
        if self.weights is None or self.units.exact:
            return self.from_units(self.units.weights[rows].sum())
        return math.fsum(self.weights[rows])

    def exact_weight_of(self, rows: np.ndarray) -> Fraction:
        if self.units.exact:
            return Fraction(int(self.units.weights[rows].sum()), int(self.units.per_weight))
        return self._exact_weights.sum(rows)

    @cached_property
    def _exact_weights(self) -> Amounts:
        assert self.weights is not None
        return Amounts.of(self.weights)

    def coverage(self, columns: Iterable[int]) -> float:
        """The objective: the weight of the rows that the columns cover."""
        (starts, rows), (weights, _, is_exact) = self.columns, self.units
        if not is_exact:
            return self.weight_of(self.covered(columns))
        chosen, is_covered = as_indices(columns, len(starts) - 1), np.zeros(self.n_rows, np.uint8)
        if (units := _covered_units(starts, rows, weights, chosen, is_covered)) < 0:
            raise outside(self.n_columns)
        return self.from_units(units)

    def objective(self, columns: Iterable[int]) -> float:
        return self.coverage(columns)

    def from_units(self, units: Any) -> float:
        return int(units) if self.units.per_weight == 1 else int(units) / self.units.per_weight

    def names_of_rows(self, rows: Iterable[int]) -> list[Any]:
        return _names(self.row_names, rows)

    def to_sparse(self) -> Any:
        """A SciPy `csc_array` of elements by sets."""
        from scipy import sparse

        starts, rows = self.columns
        entries = np.ones(self.n_entries, np.int8), rows, starts.astype(np.int32)
        return sparse.csc_array(entries, (self.n_rows, self.n_columns))

    @cached_property
    def digest(self) -> str:
        """A hash of the matrix and the weights. Names and file formats play no part."""
        digest = hashlib.sha256(f"{self.n_rows} {self.n_columns}".encode())
        digest.update(np.ascontiguousarray(self.columns.starts, "<i8").data)
        digest.update(np.ascontiguousarray(self.columns.items, "<i4").data)
        if self.weights is not None:
            digest.update(np.ascontiguousarray(self.weights, "<f8").data)
        return digest.hexdigest()

    @cached_property
    def read_only(self) -> "Instance":
        """A copy for a user's code, which must not change what its answer is recounted against."""
        weights = None if self.weights is None else _locked_copy(self.weights)
        return replace(self, columns=Lists(*map(_locked_copy, self.columns)), weights=weights)

    @cached_property
    def rows(self) -> Lists:
        """The columns that cover each row."""
        matrix = self.to_sparse().tocsr()
        return Lists(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False))

    @cached_property
    def units(self) -> Units:
        if self.weights is None:
            return Units(np.ones(self.n_rows, np.int64), 1, True)
        if scale := decimal_scale(self.weights):
            return Units(np.rint(self.weights * scale).astype(np.int64), scale, True)
        binary_scale = 2.0 ** math.floor(math.log2(MOST_UNITS / float(self.weights.sum())))
        units = np.ceil(self.weights * binary_scale).astype(np.int64)
        for row in np.flatnonzero(units == self.weights * binary_scale):  # its decimal may lie just above the float
            units[row] = math.ceil(exactly(self.weights[row]) * Fraction(binary_scale))
        return Units(units, binary_scale, False)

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

    # What solvers for any problem ask

    @cached_property
    def scale(self) -> Scale:
        return Scale(per_unit=self.units.per_weight, is_exact=self.units.exact)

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

    def cannot_gain(self, columns: Any) -> bool:
        left = (self.units.weights > 0) & ~self.covered(columns)
        return not left[self.columns.items].any()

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

    def describe(self) -> dict[str, Any]:
        facts = {"rows": self.n_rows, "columns": self.n_columns, "weighted": self.weights is not None}
        return facts | ({"total": self.total, "whole_weights": self.units.per_weight == 1} if facts["weighted"] else {})

    def for_compiled_code(self) -> Arrays:
        shown = self.read_only
        weights = np.ones(shown.n_rows) if shown.weights is None else shown.weights
        return Arrays(shown.n_rows, shown.n_columns, shown.columns, shown.rows, weights)

    def for_worker(self) -> "Instance":
        return replace(self, columns=Lists(*map(np.array, self.columns)), row_names=None, column_names=None)


@kernel
def _count_covers(starts: np.ndarray, rows: np.ndarray, chosen: np.ndarray, times: np.ndarray) -> bool:
    for column in chosen:
        if not 0 <= column < len(starts) - 1:
            return False
        for entry in range(starts[column], starts[column + 1]):
            times[rows[entry]] += 1
    return True


@kernel
def _covered_units(
    starts: np.ndarray, rows: np.ndarray, weights: np.ndarray, chosen: np.ndarray, is_covered: np.ndarray
) -> int:
    units = 0
    for column in chosen:
        if not 0 <= column < len(starts) - 1:
            return -1
        for entry in range(starts[column], starts[column + 1]):
            units += weights[rows[entry]] * (1 - is_covered[rows[entry]])
            is_covered[rows[entry]] = 1
    return units


def _locked_copy(values: np.ndarray) -> np.ndarray:
    return np.broadcast_to(values.copy(), len(values))


def _plain(names: Sequence[Any] | None) -> list[Any] | None:
    return None if names is None else [name.item() if isinstance(name, np.generic) else name for name in names]


def _names(names: Sequence[Any] | None, indices: Iterable[int]) -> list[Any]:
    return [int(i) + 1 for i in indices] if names is None else [names[i] for i in indices]
