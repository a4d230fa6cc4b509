"""The matrix as kernels see it, and what they keep of it between two children."""

from typing import Any, NamedTuple

import numpy as np


class Lists(NamedTuple):
    """Lists of integers end to end: list i is `items[starts[i] : starts[i + 1]]`."""

    starts: np.ndarray
    items: np.ndarray


class Memory(NamedTuple):
    n_rows: int
    bitsets: Any
    weights: Any
    column_starts: Any
    column_rows: Any
    covered: Any  # a bit for each row
    # See gains.py
    row_starts: Any
    row_columns: Any
    times_covered: Any
    is_counted: Any
    gains: Any
    marks: Any  # a word for each row, clear between uses


class Arrays(NamedTuple):
    """The instance as a user's compiled code gets it."""

    n_rows: int
    n_columns: int
    columns: Lists
    rows: Lists
    weights: np.ndarray
