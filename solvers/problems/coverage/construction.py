"""Turns the arrays, index pairs and sets that a user has in Python into a checked matrix of elements by sets."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from solvers.errors import InputError
from solvers.problems.coverage.labels import axis_labels
from solvers.problems.coverage.memory import Lists

_INVALID_CELL = 2  # replaces a gap in a DataFrame, so that the check for 0 and 1 refuses it


def checked_columns(matrix: Any, row_names: Sequence[Any] | None, column_names: Sequence[Any] | None) -> Lists:
    """Return the rows that each column of a SciPy sparse matrix covers.

    Raise InputError if the matrix has no rows or no columns, has negative or NaN entries, or does not fit the names.
    """
    matrix = matrix.tocsc(copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if 0 in matrix.shape:
        raise InputError("An instance needs at least one element and one set.")
    if not (matrix.data > 0).all():
        raise InputError("The matrix has negative or missing entries. Use 1 for covered and 0 for not.")
    n_rows, n_columns = matrix.shape
    _check_names("row", row_names, n_rows)
    _check_names("column", column_names, n_columns)
    return Lists(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False))


def _check_names(axis: str, names: Sequence[Any] | None, count: int) -> None:
    """Raise InputError unless `names` is None or holds exactly `count` names that all differ."""
    if names is not None and not len(names) == len(set(names)) == count:
        raise InputError(f"{axis}_names must hold {count} different names, one for each {axis}.")


def matrix_of_array(array: Any) -> tuple[Any, dict[str, Any]]:
    """Convert a 0/1 array or DataFrame to a sparse matrix.

    Return the matrix, and a dict with a DataFrame's labels under "row_names" and "column_names" (empty for an array).
    """
    from scipy import sparse

    labels = {}
    is_dataframe = hasattr(array, "columns") and hasattr(array, "index")
    if is_dataframe:
        labels = {"row_names": axis_labels(array.index), "column_names": axis_labels(array.columns)}
        array = array.astype(object).where(array.notna(), _INVALID_CELL)
    array = np.asarray(array)
    if array.ndim != 2 or not np.isin(array, (0, 1)).all():
        raise InputError(
            "The array must have two dimensions, elements by sets, and hold only 0 and 1. Fill in any missing values, "
            "and move a column of names to the index. If the array holds distances, pass `distances <= radius`."
        )
    return sparse.csc_array(array.astype(bool)), labels


def matrix_of_pairs(rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
    """Return the sparse matrix in which column `columns[i]` covers row `rows[i]`. Bad indices raise InputError."""
    from scipy import sparse

    try:
        if _has_non_integers(rows) or _has_non_integers(columns):
            raise ValueError("an index is missing or a fraction")
        return sparse.coo_array((np.ones(len(rows), bool), (rows, columns)), shape)
    except (ValueError, TypeError) as error:
        message = f"Pairs must be indices from 0 within the shape ({error}). For names, use Instance.from_sets."
        raise InputError(message) from None


def _has_non_integers(indices: Any) -> bool:
    """Return whether the indices are floats of which at least one is a fraction or NaN."""
    indices = np.asarray(indices)
    return indices.dtype.kind == "f" and (indices % 1 != 0).any()


def matrix_of_sets(members: Sequence[Collection[Any]], extra_elements: Iterable[Any]) -> tuple[Any, list[Any]]:
    """Return a sparse matrix with a column for each set of elements in `members`, and the element of each row.

    Each of `extra_elements` gets a row too, even if no set holds it.
    """
    # Sorted, because the order of a Python set of strings changes from one process to the next.
    elements = sorted({element for group in members for element in group} | set(extra_elements), key=repr)
    row_of_element = {element: row for row, element in enumerate(elements)}
    rows = np.array([row_of_element[element] for group in members for element in group], np.int32)
    columns = np.repeat(np.arange(len(members)), [len(group) for group in members])
    return matrix_of_pairs(rows, columns, (len(elements), len(members))), elements
