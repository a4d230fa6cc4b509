"""The forms in which compiled code sees a coverage instance."""

from typing import Any, NamedTuple

import numpy as np


class Lists(NamedTuple):
    """Lists of integers stored end to end, as in a sparse matrix: list i is `items[starts[i] : starts[i + 1]]`."""

    starts: np.ndarray
    items: np.ndarray


class Memory(NamedTuple):
    """The matrix of an instance, and the arrays in which the coverage routines work during one run.

    The routines receive it through a frame, so they see its arrays as pointers.
    """

    n_rows: int
    bitsets: Any  # for each column, a bit for each row that it covers; empty if the instance is evaluated by lists
    weights: Any  # each row's weight as an integer, padded with zeros to a multiple of 64 rows
    column_starts: Any  # with `column_rows`, the `Lists` of the rows that each column covers
    column_rows: Any
    covered: Any  # a bit for each row, for evaluation by lists; all zero between uses
    # The remaining arrays are empty in a run that only evaluates. See `gains.py` for how they are kept up to date.
    row_starts: Any  # with `row_columns`, the `Lists` of the columns that cover each row
    row_columns: Any
    times_covered: Any  # for each row, how many of the current child's columns cover it
    is_counted: Any  # for each row, 1 if its weight is included in the gains
    gains: Any  # two arrays with an item for each column: its gain, and its gain during a trial swap
    marks: Any  # a word for each row, for `routines.compare`; all zero between uses


class Arrays(NamedTuple):
    """The instance as a user's compiled operator receives it."""

    n_rows: int
    n_columns: int
    columns: Lists  # the rows that each column covers
    rows: Lists  # the columns that cover each row
    weights: np.ndarray  # each row's weight; all 1 in an unweighted instance
