"""From what a user has in Python to a checked matrix of elements by sets."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from solvers.errors import InputError
from solvers.problems.coverage.labels import labels_of
from solvers.problems.coverage.memory import Lists


def columns_of(matrix: Any, row_names: Sequence[Any] | None, column_names: Sequence[Any] | None) -> Lists:
    """The rows that each column of a sparse matrix covers."""
    matrix = matrix.tocsc(copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if 0 in matrix.shape:
        raise InputError("An instance needs at least one element and one set.")
    if not (matrix.data > 0).all():
        raise InputError("The matrix has negative or missing entries. Use 1 for covered and 0 for not.")
    for kind, names, count in zip(("row", "column"), (row_names, column_names), matrix.shape, strict=True):
        if names is not None and not len(names) == len(set(names)) == count:
            raise InputError(f"{kind}_names must hold {count} different names, one for each {kind}.")
    return Lists(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False))


def matrix_of_array(array: Any) -> tuple[Any, dict[str, Any]]:
    """With a DataFrame's labels."""
    from scipy import sparse

    labels = {}
    if hasattr(array, "columns") and hasattr(array, "index"):
        labels = {"row_names": labels_of(array.index), "column_names": labels_of(array.columns)}
        array = array.astype(object).where(array.notna(), 2)
    array = np.asarray(array)
    if array.ndim != 2 or not np.isin(array, (0, 1)).all():
        fix = "Fill its gaps, move names to the index, and compare distances with the radius."
        raise InputError(f"The array must have two dimensions, elements by sets, and hold only 0 and 1. {fix}")
    return sparse.csc_array(array.astype(bool)), labels


def matrix_of_pairs(rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
    from scipy import sparse

    try:
        if any(one.dtype.kind == "f" and (one % 1 != 0).any() for one in map(np.asarray, (rows, columns))):
            raise ValueError("one is missing or a fraction")
        return sparse.coo_array((np.ones(len(rows), bool), (rows, columns)), shape)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"Pairs must be indices from 0 within the shape ({error}). For names, use from_sets."
        ) from None


def matrix_of_sets(members: Sequence[Collection[Any]], further_elements: Iterable[Any]) -> tuple[Any, list[Any]]:
    """With the element of each row."""
    # Sorted, because the order of a Python set of strings changes from one process to the next.
    elements = sorted({element for group in members for element in group} | set(further_elements), key=repr)
    index = {element: i for i, element in enumerate(elements)}
    rows = np.array([index[element] for group in members for element in group], np.int32)
    columns = np.repeat(np.arange(len(members)), [len(group) for group in members])
    return matrix_of_pairs(rows, columns, (len(elements), len(members))), elements
