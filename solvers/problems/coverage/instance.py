"""An instance of the coverage problem: which rows each column covers, and what each row is worth."""

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Self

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
    """An instance of maximum k-coverage: a 0/1 matrix, perhaps with a weight for each row.

    The rows are the elements to cover, and the columns are the sets to choose from. Do not call the constructor. Make
    an instance with `from_sets`, `from_array`, `from_sparse` or `from_pairs`, or read a file with `harness.load`.

    Methods take and return indices, which count from 0. Names are for people, and are the numbers from 1 if none are
    given.

    Attributes
    ----------
    n_rows, n_columns : int
        The number of elements, and the number of sets.
    columns : tuple of (starts, items)
        The rows that each column covers, as two arrays. Column j covers ``items[starts[j]:starts[j + 1]]``.
    rows : tuple of (starts, items)
        The columns that cover each row, in the same form.
    weights : numpy.ndarray or None
        The weight of each row, or None if all are 1.
    total : float
        The total weight of all rows.
    name : str
        The instance's name in tables and messages.
    row_names, column_names : sequence or None
        The names of the elements and of the sets, or None if they have none.
    costs : numpy.ndarray or None
        The cost of each set, if costs were read with the instance.
    budget : float or None
        The budget, if the instance's file states one.
    source : object or None
        How the instance's file was read. Only `harness.solve` uses `costs`, `budget` and `source`; sweeps ignore them.

    Examples
    --------
    >>> from harness import Instance
    >>> sites = Instance.from_sets({"Mill": ["a", "b"], "Dock": ["b", "c"], "Park": ["d"]})
    >>> sites
    Instance('instance': 4 elements, 3 sets)
    >>> sites.coverage([0, 1]), sites.total
    (3, 4)
    >>> sites.names_of_rows(sites.rows_of(1))
    ['b', 'c']
    """

    n_rows: int
    columns: Lists
    weights: np.ndarray | None = None
    name: str = "instance"
    row_names: Sequence[Any] | None = None
    column_names: Sequence[Any] | None = None
    costs: np.ndarray | None = None
    budget: float | None = None
    source: Any = None

    problem = COVERAGE
    sense = "max"
    plain_members = SubsetInstance.plain_members | {
        *("n_rows", "n_entries", "density", "weights", "units", "total", "row_names", "names_of_rows"),
        *("weight_of", "exact_weight_of", "from_units", "bitset_words", "costs", "budget", "source"),
    }
    evaluating_members = frozenset(("covered", "times_covered"))
    objective_aliases = ("coverage",)
    objective_verb = "cover"
    revisions: ClassVar[Mapping[str, int]] = {}

    @classmethod
    def from_sets(cls, sets: Any, weights: Any = None, name: str = "instance") -> Self:
        """Make an instance from the elements of each set.

        Parameters
        ----------
        sets : dict, pandas.Series or list
            The elements of each set. The keys of a dict and the labels of a Series name the sets. A missing value in a
            set is dropped, and a set given as one string is split into its letters, each with a warning.
        weights : dict or pandas.Series, optional
            The weight of every element, by element. An element that is only listed here counts, but no set covers it.
        name : str, default "instance"
            The instance's name in tables and messages.

        Returns
        -------
        Instance
            The columns are in the order of `sets`, and the rows are sorted by the ``repr`` of their elements.

        Examples
        --------
        >>> sites = Instance.from_sets({"Mill": ["a", "b"], "Dock": ["b", "c"]}, weights={"a": 5, "b": 1, "c": 2})
        >>> sites.column_names, sites.row_names, sites.total
        (['Mill', 'Dock'], ['a', 'b', 'c'], 8)
        """
        set_names, members = unpack_sets(sets)
        if weights is not None:
            if not is_labelled(weights):
                raise InputError(
                    "Give the weights as a dict or a Series by element, since sets have no order of elements."
                )
            weights = dict_by_label(weights, "weight")
        matrix, elements = construction.matrix_of_sets(members, extra_elements=weights or ())
        return cls.from_sparse(matrix, weights, name, elements, set_names)

    @classmethod
    def from_array(cls, matrix: Any, weights: Any = None, **names: Any) -> Self:
        """Make an instance from a dense 0/1 matrix.

        Parameters
        ----------
        matrix : array_like or pandas.DataFrame
            A row for each element and a column for each set, with 1 or True where the set covers the element. A
            DataFrame's labels become the names, unless they are just pandas's default numbers.
        weights : sequence, dict or pandas.Series, optional
            The weight of each row, as for `with_weights`.
        **names
            Any of ``name``, ``row_names`` and ``column_names``, as for `from_sparse`. They override a DataFrame's.

        Returns
        -------
        Instance

        Examples
        --------
        >>> Instance.from_array([[1, 0], [1, 1], [0, 1]], name="tiny", column_names=["Mill", "Dock"])
        Instance('tiny': 3 elements, 2 sets)
        """
        sparse_matrix, labels = construction.matrix_of_array(matrix)
        return cls.from_sparse(sparse_matrix, weights, **(labels | names))

    @classmethod
    def from_sparse(
        cls,
        matrix: Any,
        weights: Any = None,
        name: str = "instance",
        row_names: Sequence[Any] | None = None,
        column_names: Sequence[Any] | None = None,
    ) -> Self:
        """Make an instance from a SciPy sparse matrix.

        Parameters
        ----------
        matrix : scipy.sparse array or matrix
            A row for each element and a column for each set. Any positive entry means that the set covers the element.
            Negative and missing entries are refused.
        weights : sequence, dict or pandas.Series, optional
            The weight of each row, as for `with_weights`.
        name : str, default "instance"
            The instance's name in tables and messages.
        row_names, column_names : sequence, optional
            A different name for each element, and for each set. By default they are the numbers from 1. Pass
            ``column_names=range(n)`` to have `harness.solve` answer with indices from 0.

        Returns
        -------
        Instance

        Examples
        --------
        >>> from scipy import sparse
        >>> Instance.from_sparse(sparse.csr_array([[1, 0], [1, 1], [0, 1]]), weights=[5, 1, 2]).coverage([0])
        6
        """
        columns = construction.checked_columns(matrix, row_names, column_names)
        instance = cls(
            n_rows=int(matrix.shape[0]),
            columns=columns,
            name=name,
            row_names=_as_python_values(row_names),
            column_names=_as_python_values(column_names),
        )
        return instance.with_weights(weights)

    @classmethod
    def from_pairs(cls, rows: Any, columns: Any, shape: tuple[int, int], weights: Any = None, **names: Any) -> Self:
        """Make an instance from the row and column indices of the matrix's ones.

        Parameters
        ----------
        rows, columns : sequence of int
            Indices from 0, such that column ``columns[i]`` covers row ``rows[i]``. A pair may occur more than once.
        shape : tuple of (int, int)
            The number of rows and the number of columns.
        weights : sequence, dict or pandas.Series, optional
            The weight of each row, as for `with_weights`.
        **names
            Any of ``name``, ``row_names`` and ``column_names``, as for `from_sparse`.

        Returns
        -------
        Instance

        Examples
        --------
        >>> Instance.from_pairs(rows=[0, 1, 1, 2], columns=[0, 0, 1, 1], shape=(3, 2))
        Instance('instance': 3 elements, 2 sets)
        """
        return cls.from_sparse(construction.matrix_of_pairs(rows, columns, shape), weights, **names)

    def with_weights(self, weights: Any) -> Self:
        """Return a copy of the instance with other weights.

        Parameters
        ----------
        weights : sequence, dict, pandas.Series or None
            A number of 0 or more for each row. A sequence is in the order of the rows, and a dict or a Series is
            matched to the rows' names. None gives every row the weight 1.

        Returns
        -------
        Instance

        Examples
        --------
        >>> Instance.from_sets([["a"], ["a", "b"]]).with_weights({"b": 2.5, "a": 1}).total
        3.5
        """
        if is_labelled(weights):
            names = self.names_of_rows(range(self.n_rows))
            are_numbered = self.row_names is None
            weights = order_by_names(weights, names, are_numbered, "weight", "element")
        return replace(self, weights=None if weights is None else checked_weights(weights, self.n_rows))

    def __repr__(self) -> str:
        """Return a short description with the instance's name and its numbers of elements and sets."""
        return f"Instance({self.name!r}: {self.n_rows:,} elements, {self.n_columns:,} sets)"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the instance without its cached arrays, which are large and would lose their alignment."""
        names = self.name, self.row_names, self.column_names
        return type(self), (self.n_rows, self.columns, self.weights, *names, self.costs, self.budget)

    @property
    def n_columns(self) -> int:
        """The number of columns, which are the sets to choose from."""
        return len(self.columns.starts) - 1

    @property
    def n_entries(self) -> int:
        """The number of ones in the matrix."""
        return len(self.columns.items)

    @property
    def density(self) -> float:
        """The share of the matrix's entries that are 1."""
        return self.n_entries / (self.n_rows * self.n_columns)

    @property
    def total(self) -> float:
        """The total weight of all rows, which is their number if the instance has no weights."""
        return self.weight_of(np.ones(self.n_rows, bool))

    @cached_property
    def rows(self) -> Lists:
        """The columns that cover each row, as ``(starts, items)``. Row i has ``items[starts[i]:starts[i + 1]]``."""
        matrix = self.to_sparse().tocsr()
        return Lists(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False))

    def coverage(self, columns: Iterable[int]) -> float:
        """Return the objective of a solution: the total weight of the rows that its columns cover.

        Parameters
        ----------
        columns : iterable of int
            Any number of column indices from 0, or a 0/1 mask with a value for each column.

        Returns
        -------
        float
            The covered weight, as an int if all weights are integers. Without weights it is the number of rows covered.

        Examples
        --------
        >>> instance = Instance.from_array([[1, 0, 0], [1, 1, 0], [0, 0, 1]])
        >>> instance.coverage([0, 1]), instance.coverage([True, False, True])
        (2, 3)
        """
        unit_weights, _, is_exact = self.units
        if not is_exact:
            return self.weight_of(self.covered(columns))
        starts, rows = self.columns
        chosen = as_indices(columns, len(starts) - 1)
        units = covered_units(starts, rows, unit_weights, chosen, np.zeros(self.n_rows, np.uint8))
        if units < 0:
            raise index_range_error(self.n_columns)
        return self.from_units(units)

    def objective(self, columns: Iterable[int]) -> float:
        """Return `coverage(columns)`. Every problem has its objective under this name."""
        return self.coverage(columns)

    def covered(self, columns: Iterable[int]) -> np.ndarray:
        """Return which rows a solution covers.

        Parameters
        ----------
        columns : iterable of int
            Column indices from 0, or a 0/1 mask with a value for each column.

        Returns
        -------
        numpy.ndarray of bool
            For each row, whether at least one of the columns covers it.

        Examples
        --------
        >>> Instance.from_array([[1, 0, 0], [1, 1, 0], [0, 0, 1]]).covered([0, 1]).tolist()
        [True, True, False]
        """
        return self.times_covered(columns) > 0

    def times_covered(self, columns: Iterable[int]) -> np.ndarray:
        """Return how often a solution covers each row.

        Parameters
        ----------
        columns : iterable of int
            Column indices from 0, or a 0/1 mask with a value for each column.

        Returns
        -------
        numpy.ndarray of int
            For each row, how many of the columns cover it.

        Examples
        --------
        >>> Instance.from_array([[1, 0, 0], [1, 1, 0], [0, 0, 1]]).times_covered([0, 1]).tolist()
        [1, 2, 0]
        """
        counts = np.zeros(self.n_rows, np.int32)
        is_in_range = count_covers(*self.columns, as_indices(columns, self.n_columns), counts)
        if not is_in_range:
            raise index_range_error(self.n_columns)
        return counts

    def rows_of(self, column: int) -> np.ndarray:
        """Return the rows that one column covers.

        Parameters
        ----------
        column : int
            A column index from 0.

        Returns
        -------
        numpy.ndarray of int
            The row indices in ascending order. The array is a view of the instance's data, so do not change it.

        Examples
        --------
        >>> Instance.from_array([[1, 0], [1, 1], [0, 1]]).rows_of(1).tolist()
        [1, 2]
        """
        is_valid_index = isinstance(column, int | np.integer) and 0 <= column < self.n_columns
        if not is_valid_index:
            # This converts a float such as 3.0, and refuses the rest. With 0 columns, no value is taken for a mask.
            [column] = checked_indices(as_indices([column], n_columns=0), self.n_columns)
        return self.columns.items[self.columns.starts[column] : self.columns.starts[column + 1]]

    def to_sparse(self) -> Any:
        """Return the matrix in SciPy's form.

        Returns
        -------
        scipy.sparse.csc_array
            A row for each element and a column for each set, with a 1 of type int8 where the set covers the element.

        Examples
        --------
        >>> Instance.from_sets([["a", "b"], ["b"]]).to_sparse().toarray().tolist()
        [[1, 0], [1, 1]]
        """
        from scipy import sparse

        starts, rows = self.columns
        ones = np.ones(self.n_entries, np.int8)
        return sparse.csc_array((ones, rows, starts.astype(np.int32)), (self.n_rows, self.n_columns))

    def names_of_rows(self, rows: Iterable[int]) -> list[Any]:
        """Return the names of the rows with these indices, or their numbers from 1 if the instance has no names."""
        if self.row_names is None:
            return [int(row) + 1 for row in rows]
        return [self.row_names[row] for row in rows]

    def weight_of(self, rows: np.ndarray) -> float:
        """Return the total weight of the rows in a mask or an index array, as an int if all weights are integers."""
        if self.weights is None or self.units.exact:
            return self.from_units(self.units.weights[rows].sum())
        return math.fsum(self.weights[rows])

    def exact_weight_of(self, rows: np.ndarray) -> Fraction:
        """Return `weight_of(rows)` with no rounding. Each weight stands for the decimal that Python prints for it."""
        if self.units.exact:
            return Fraction(int(self.units.weights[rows].sum()), int(self.units.per_weight))
        return self._exact_weights.sum(rows)

    @cached_property
    def _exact_weights(self) -> Amounts:
        """The weights of the rows as exact fractions. Only a weighted instance has them."""
        assert self.weights is not None
        return Amounts.from_numbers(self.weights)

    @cached_property
    def units(self) -> Units:
        """The weights scaled to the integers, called units, that kernels work with."""
        return as_units(self.weights, self.n_rows)

    def from_units(self, units: Any) -> float:
        """Convert a number of units back to a weight, which is an int if all weights are integers."""
        return int(units) if self.units.per_weight == 1 else int(units) / self.units.per_weight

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
        """A copy with locked arrays, so that user code cannot change the data by which its answer is recounted."""
        weights = None if self.weights is None else _locked_copy(self.weights)
        return replace(self, columns=Lists(*map(_locked_copy, self.columns)), weights=weights)

    def density_for_tightness(self) -> float:
        """Return the share of the matrix's entries that are 1, which is the density by which `tightness` becomes k."""
        return self.density

    def explain_missing_member(self, name: str) -> None:
        """Return None, which leaves it to Python's own error when a user's solver asks for a member that is missing."""
        return None

    def cannot_gain(self, columns: Any) -> bool:
        """Return whether these columns already cover every row of positive weight that any column covers.

        No further column could then improve on them, so an answer with fewer than k is accepted.
        """
        is_worth_covering = (self.units.weights > 0) & ~self.covered(columns)
        return not is_worth_covering[self.columns.items].any()

    def describe(self) -> dict[str, Any]:
        """Return the facts that a study records for its report: "rows", "columns" and "weighted".

        A weighted instance adds its "total" weight, and "whole_weights", which is true if one unit is a weight of 1.
        """
        is_weighted = self.weights is not None
        facts: dict[str, Any] = {"rows": self.n_rows, "columns": self.n_columns, "weighted": is_weighted}
        if is_weighted:
            facts |= {"total": self.total, "whole_weights": self.units.per_weight == 1}
        return facts

    def for_compiled_code(self) -> Arrays:
        """Return the named tuple that a user's compiled operator receives as its argument `instance`.

        It holds the matrix by column and by row, and the rows' weights, which are all 1 for an unweighted instance.
        """
        locked = self.read_only
        weights = np.ones(locked.n_rows) if locked.weights is None else locked.weights
        return Arrays(locked.n_rows, locked.n_columns, locked.columns, locked.rows, weights)

    def for_worker(self) -> "Instance":
        """Return a copy as a worker needs it: without row and column names, and with writable arrays for kernels."""
        return replace(self, columns=Lists(*map(np.array, self.columns)), row_names=None, column_names=None)


def _locked_copy(values: np.ndarray) -> np.ndarray:
    """Return a read-only view of a copy of the array."""
    return np.broadcast_to(values.copy(), len(values))


def _as_python_values(names: Sequence[Any] | None) -> list[Any] | None:
    """Return the names as a list in which NumPy's scalars have become Python's. None stays None."""
    if names is None:
        return None
    return [name.item() if isinstance(name, np.generic) else name for name in names]
