"""A choice of columns as users write it: indices from 0, or a bit for each column."""

from typing import Any

import numpy as np

from solvers.errors import InputError

_INDEX = np.dtype(np.int64)


def as_indices(columns: Any, n_columns: int) -> np.ndarray:
    """Zeros and ones are bits if there is one for each column, and they cannot be different indices."""
    if type(columns) is not np.ndarray:
        columns = np.array(columns if isinstance(columns, list | tuple) else list(columns))
    if columns.dtype is _INDEX and columns.ndim == 1 and len(columns) != n_columns:
        return columns
    if columns.ndim != 1 or columns.dtype.kind not in "biuf":
        raise InputError("Give the columns of one solution, as indices from 0 or as a bit for each column.")
    if columns.dtype.kind == "b" and len(columns) != n_columns:
        raise InputError(f"There are {len(columns)} truth values for {n_columns} columns. Give one each, or indices.")
    if columns.dtype.kind == "f" and not (columns == np.floor(columns)).all():
        raise InputError("A column index is a fraction or is missing. Round it, or compare it with a threshold.")
    if len(columns) == n_columns and _are_bits(columns):
        return np.flatnonzero(columns)
    return columns.clip(-1, 2**62).astype(_INDEX) if columns.dtype.kind == "f" else columns.astype(_INDEX)


def _are_bits(values: np.ndarray) -> bool:
    if values.dtype.kind == "b":
        return True
    return bool(((values == 0) | (values == 1)).all()) and sorted(values[:3].tolist()) not in ([0], [0, 1])


def outside(n_columns: int) -> InputError:
    return InputError(f"A column index is outside 0 to {n_columns - 1}.")


def within(indices: np.ndarray, n_columns: int) -> np.ndarray:
    if len(indices) and not 0 <= indices.min() <= indices.max() < n_columns:
        raise outside(n_columns)
    return indices
