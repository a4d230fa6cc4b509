"""A coverage problem: which rows each column covers, and what each row is worth."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np

from solvers.errors import InputError
from solvers.problems.base import COVERAGE, SubsetInstance
from solvers.problems.coverage import construction
from solvers.problems.coverage.amounts import Amounts
from solvers.problems.coverage.counting import count_covers, covered_units
from solvers.problems.coverage.kernel_inputs import CoverageKernelInputs
from solvers.problems.coverage.labels import dict_by_label, is_labelled, order_by_names, unpack_sets
from solvers.problems.coverage.memory import Arrays, Lists
from solvers.problems.coverage.weights import Units, as_units, checked_weights
from solvers.problems.indices import as_indices, checked_indices, index_range_error


@dataclass(frozen=True, eq=False, repr=False)
class Instance(CoverageKernelInputs):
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
    objective_aliases = ("coverage",)
    objective_verb = "cover"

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
        columns = construction.checked_columns(matrix, row_names, column_names)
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
        names, members = unpack_sets(sets)
        if weights is not None and not is_labelled(weights):
            raise InputError("Give the weights as a dict or a Series by element, since sets have no order of elements.")
        weights = None if weights is None else dict_by_label(weights, "weight")
        matrix, elements = construction.matrix_of_sets(members, weights or ())
        return cls.from_sparse(matrix, weights, name, elements, names)

    def with_weights(self, weights: Any) -> Self:
        """A copy with a weight for each row: a sequence in row order, a dict or Series by name, or None for all 1."""
        if is_labelled(weights):
            names = self.names_of_rows(range(self.n_rows))
            weights = order_by_names(weights, names, self.row_names is None, "weight", "element")
        return replace(self, weights=None if weights is None else checked_weights(weights, self.n_rows))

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
            [column] = checked_indices(as_indices([column], 0), self.n_columns)
        return self.columns.items[self.columns.starts[column] : self.columns.starts[column + 1]]

    def times_covered(self, columns: Iterable[int]) -> np.ndarray:
        """For each row, how many of the columns cover it."""
        times = np.zeros(self.n_rows, np.int32)
        if not count_covers(*self.columns, as_indices(columns, self.n_columns), times):
            raise index_range_error(self.n_columns)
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
        return Amounts.from_numbers(self.weights)

    def coverage(self, columns: Iterable[int]) -> float:
        """The objective: the weight of the rows that the columns cover."""
        (starts, rows), (weights, _, is_exact) = self.columns, self.units
        if not is_exact:
            return self.weight_of(self.covered(columns))
        chosen, is_covered = as_indices(columns, len(starts) - 1), np.zeros(self.n_rows, np.uint8)
        if (units := covered_units(starts, rows, weights, chosen, is_covered)) < 0:
            raise index_range_error(self.n_columns)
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
        return as_units(self.weights, self.n_rows)

    def density_for_tightness(self) -> float:
        return self.density

    def explain_missing_member(self, name: str) -> None:
        return None

    def cannot_gain(self, columns: Any) -> bool:
        left = (self.units.weights > 0) & ~self.covered(columns)
        return not left[self.columns.items].any()

    def describe(self) -> dict[str, Any]:
        facts = {"rows": self.n_rows, "columns": self.n_columns, "weighted": self.weights is not None}
        return facts | ({"total": self.total, "whole_weights": self.units.per_weight == 1} if facts["weighted"] else {})

    def for_compiled_code(self) -> Arrays:
        shown = self.read_only
        weights = np.ones(shown.n_rows) if shown.weights is None else shown.weights
        return Arrays(shown.n_rows, shown.n_columns, shown.columns, shown.rows, weights)

    def for_worker(self) -> "Instance":
        return replace(self, columns=Lists(*map(np.array, self.columns)), row_names=None, column_names=None)


def _locked_copy(values: np.ndarray) -> np.ndarray:
    return np.broadcast_to(values.copy(), len(values))


def _plain(names: Sequence[Any] | None) -> list[Any] | None:
    return None if names is None else [name.item() if isinstance(name, np.generic) else name for name in names]


def _names(names: Sequence[Any] | None, indices: Iterable[int]) -> list[Any]:
    return [int(i) + 1 for i in indices] if names is None else [names[i] for i in indices]
