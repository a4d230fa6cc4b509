"""Reads and checks a choice of columns as users write it: as indices from 0, or as a 0/1 mask of all columns."""

from typing import Any

import numpy as np

from solvers.errors import InputError

_INDEX_TYPE = np.dtype(np.int64)
_MAX_INDEX = 2**62  # a float is clipped to this before it is cast, so that it cannot overflow


def as_indices(columns: Any, n_columns: int) -> np.ndarray:
    """Convert one solution, given as indices or as a mask, to an int64 array of indices.

    `columns` may be any iterable. It counts as a mask if it has a truth value, or a 0 or 1, for each of the `n_columns`
    columns. The range of the indices is not checked; `checked_indices` does that. The result may be `columns` itself.
    """
    if type(columns) is not np.ndarray:
        columns = np.array(columns if isinstance(columns, list | tuple) else list(columns))
    if columns.dtype is _INDEX_TYPE and columns.ndim == 1 and len(columns) != n_columns:
        return columns  # the usual case, which user code may reach once for each evaluation

    kind = columns.dtype.kind  # "b" is boolean, "i" and "u" are integers, and "f" is float
    if columns.ndim != 1 or kind not in "biuf":
        raise InputError("Give the columns of one solution, as indices from 0 or as a bit for each column.")
    if kind == "b" and len(columns) != n_columns:
        raise InputError(
            f"There are {len(columns)} truth values for {n_columns} columns. "
            "Give one truth value for each column, or give the indices of the chosen columns."
        )
    if kind == "f" and not (columns == np.floor(columns)).all():
        raise InputError("A column index is a fraction or is missing. Round it, or compare it with a threshold.")

    if len(columns) == n_columns and _is_mask(columns):
        return np.flatnonzero(columns)
    if kind == "f":
        columns = columns.clip(-1, _MAX_INDEX)
    return columns.astype(_INDEX_TYPE)


def _is_mask(values: np.ndarray) -> bool:
    """Return whether an array with one value for each column is a 0/1 mask, and not a list of indices.

    The arrays [0], [0, 1] and [1, 0] could be either, and count as indices.
    """
    if values.dtype.kind == "b":
        return True
    if not ((values == 0) | (values == 1)).all():
        return False
    could_be_indices = len(values) <= 2 and sorted(values.tolist()) in ([0], [0, 1])
    return not could_be_indices


def index_range_error(n_columns: int) -> InputError:
    """Return the error to raise for a column index that is out of range."""
    return InputError(f"A column index is outside 0 to {n_columns - 1}.")


def checked_indices(indices: np.ndarray, n_columns: int) -> np.ndarray:
    """Return the indices unchanged, or raise InputError if one of them is outside 0 to `n_columns - 1`."""
    if len(indices) and not 0 <= indices.min() <= indices.max() < n_columns:
        raise index_range_error(n_columns)
    return indices
