"""Classifying the columns that have no role, as settings of the solvers, measures of each run, or unused.

A cell here is the rows of one solver on one instance at one k, before any setting has split them further.
"""

import re
from enum import Enum

import numpy as np
import pandas as pd

from harness.external.column_roles import snake_case
from harness.external.vocabulary import is_problem_property
from harness.readers.decimals import is_missing, is_number

_CELL_ID = re.compile("c[0-9a-f]{15}")
_DERIVED_RESULTS = "gap_percent", "seconds_to_best"  # columns of runs.csv that can look like settings, but never are


class ExtraColumnKind(Enum):
    """What a column without a role holds. The value begins the note that lists a file's columns of that kind."""

    SETTING = "Settings in"
    MEASURE = "Measures of each run in"
    UNUSED = "Left out of"


def classify_extra_columns(
    columns: pd.DataFrame, rows: pd.DataFrame, has_run_numbers: bool, declared_settings: list[str]
) -> dict[str, ExtraColumnKind]:
    """Return the kind of each of the `columns`, by header. They hold text, and `rows` holds the columns with a role.

    A setting has few values, each on several runs, or it tells rows apart that would otherwise be the same run.
    A numeric column that changes from run to run is a measure. One that only follows the instance is unused.
    The user has named the `declared_settings`. Without `has_run_numbers`, any rows of a cell may be separate runs.
    """
    cell_ids = rows.groupby(["instance", "k", "solver"], sort=False).ngroup()
    kinds = dict.fromkeys(declared_settings, ExtraColumnKind.SETTING)
    # Rows share a run id as long as nothing that is known so far tells them apart.
    run_ids = _combination_ids(cell_ids, rows["run"], *(columns[header] for header in declared_settings))

    # Columns with few values come first, as they are the likeliest settings.
    for header in sorted(columns.columns.drop(declared_settings), key=lambda header: columns[header].nunique()):
        column = columns[header]
        varies_in_cell = _varies_within(column, cell_ids)
        separates_runs = has_run_numbers and _varies_within(column, run_ids)
        is_seed = snake_case(header) in ("seed", "random_seed")

        if _holds_cell_ids(header, column) or (is_seed and not separates_runs):
            kinds[header] = ExtraColumnKind.UNUSED
        elif header in _DERIVED_RESULTS and _is_numeric(column):
            kinds[header] = ExtraColumnKind.MEASURE if varies_in_cell else ExtraColumnKind.UNUSED
        elif separates_runs or _looks_like_setting(header, column, rows, cell_ids, varies_in_cell, has_run_numbers):
            kinds[header] = ExtraColumnKind.SETTING
            run_ids = _combination_ids(run_ids, column)
        elif varies_in_cell and _is_numeric(column):
            kinds[header] = ExtraColumnKind.MEASURE
        else:
            kinds[header] = ExtraColumnKind.UNUSED
    return kinds


def _is_numeric(column: pd.Series) -> bool:
    """Return whether each text of the column is a number or stands for a missing value."""
    return all(is_number(value) or is_missing(value) for value in set(column))


def _combination_ids(*columns: pd.Series) -> pd.Series:
    """Return an id for each row, which rows share if they agree in all the columns."""
    return columns[0].groupby(list(columns), sort=False).ngroup()


def _varies_within(column: pd.Series, groups: pd.Series | list[pd.Series]) -> bool:
    """Return whether the column has several values within some group of rows."""
    return bool(column.groupby(groups).nunique().max() > 1)


def _holds_cell_ids(header: str, column: pd.Series) -> bool:
    """Return whether this is the `cell` column of a runs.csv of the harness, which was given without its folder."""
    return header == "cell" and all(_CELL_ID.fullmatch(value) for value in set(column))


def _looks_like_setting(
    header: str, column: pd.Series, rows: pd.DataFrame, cell_ids: pd.Series, varies_in_cell: bool, has_run_numbers: bool
) -> bool:
    """Return whether the pattern of a column's values, or its header, suggests that it tells configurations apart."""
    if not has_run_numbers and _has_all_values_in_every_cell(column, cell_ids):
        return True
    # Rows that differ in a property of the problem, such as a radius, must not be pooled or compared as equals.
    if is_problem_property(header) and _varies_within(column, [rows["instance"], rows["k"]]):
        return True
    if varies_in_cell and _comes_in_blocks(column, cell_ids):
        return True
    return _is_fixed_number_for_each_solver(column, rows["solver"])


def _has_all_values_in_every_cell(column: pd.Series, cell_ids: pd.Series) -> bool:
    """Return whether several cells all have the same several values, as for a factor in a designed experiment.

    Integers that count up from 0 or 1 do not qualify, since they probably number the runs.
    """
    values = set(column)
    value_counts = column.groupby(cell_ids).nunique()
    if len(values) <= 1 or len(value_counts) <= 1:
        return False
    counts_up = any(values == set(map(str, range(start, start + len(values)))) for start in (0, 1))
    return not counts_up and bool((value_counts == len(values)).all())


def _comes_in_blocks(column: pd.Series, cell_ids: pd.Series) -> bool:
    """Return whether some cell has several values, and each value stands on a regular block of several runs.

    Blocks are regular if their sizes are equal within each cell, or are all multiples of one number above 2.
    """
    block_sizes = column.groupby([cell_ids, column]).size()
    sizes_by_cell = block_sizes.groupby(level=0)
    is_regular = (sizes_by_cell.nunique() == 1).all() or np.gcd.reduce(block_sizes) > 2
    return bool(sizes_by_cell.size().max() > 1 and block_sizes.min() > 1 and is_regular)


def _is_fixed_number_for_each_solver(column: pd.Series, solvers: pd.Series) -> bool:
    """Return whether each solver has just one number or a blank in the column, and not all are blank.

    Such a column separates nothing in this file, but another file may have the same solver at another value.
    """
    if _varies_within(column, solvers):
        return False
    values = set(column) - {""}
    return bool(values) and all(is_number(value) for value in values)
