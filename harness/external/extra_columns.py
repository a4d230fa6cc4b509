"""What the columns without a role are: settings, measures of each run, or nothing."""

import re

import numpy as np
import pandas as pd

from harness.external.column_roles import is_usual, words_of
from harness.readers.decimals import is_missing, is_number

SETTING, MEASURED, UNUSED = "Settings in", "Measures of each run in", "Left out of"
_OF_THE_PROBLEM = re.compile(
    "n|m|radius|density|budget|capacity|dim|dimensions?|size|best_known|bks|optimum|opt"
    "|(n_?|num_)?(rows|columns|nodes|vertices|edges|elements|sets|variables|items|sites|customers)"
)
_NAMES_A_MEASURE = re.compile("(measure|indicator|metric|statistic|variable|quantity|criterion)(_?name)?")
_INDICATORS = {"hv", "hypervolume", "igd", "gd", "ep", "epsilon", "spread", "gap", "memory", "iterations"}
_OUR_CELL = re.compile("c[0-9a-f]{15}")
_PROGRESS = re.compile("(generation|gen|iteration|iter|step|epoch|evaluation|eval|nfe|fe)s?")


def names_measures(title: str, values: set[str]) -> bool:
    """Whether a column says which measure its row holds, such as the objective or the time."""
    kinds = [
        {role for role in ("objective", "cpu_seconds", "evaluations") if is_usual(role, value)}
        or {*_INDICATORS} & {words_of(value)}
        for value in values
    ]
    is_titled = _NAMES_A_MEASURE.fullmatch(words_of(title))
    is_sure = is_titled and words_of(title).startswith(("measure", "indicator"))
    return len(values) > 1 and bool(
        is_sure or (is_titled and any(kinds)) or ({"cpu_seconds"} in kinds and sum(map(bool, kinds)) > 1)
    )


def kinds_of(texts: pd.DataFrame, rows: pd.DataFrame, has_runs: bool, said: list[str]) -> dict[str, str]:
    """A setting has few values, each on several runs, or it tells rows apart that would else be the same run.

    A column that changes from run to run is a measure, and one that follows the instance describes that. `said` are
    known to be settings. Without `has_runs`, rows have no numbers yet, and any of them may be runs of one cell.
    """
    cell = rows.groupby(["instance", "k", "solver"], sort=False).ngroup()
    kinds = dict.fromkeys(said, SETTING)
    run = _numbered(cell, rows["run"], *(texts[title] for title in said))
    for title in sorted(texts.columns.drop(said), key=lambda title: texts[title].nunique()):
        column = texts[title]
        varies, parts_runs = (column.groupby(groups).nunique().max() > 1 for groups in (cell, run))
        is_our_id = title == "cell" and all(map(_OUR_CELL.fullmatch, set(column)))  # a runs.csv without its folder
        if is_our_id or (words_of(title) in ("seed", "random_seed") and not (parts_runs and has_runs)):
            kinds[title] = UNUSED
        elif (
            (parts_runs if has_runs else _is_in_every_cell(column, cell))
            or (varies and _OF_THE_PROBLEM.fullmatch(words_of(title)))
            or (varies and _comes_in_blocks(column, cell))
            or _is_fixed_for_each_solver(column, rows["solver"])
            or (not varies and _is_fixed_for_each_cell(title, column, rows))
        ):
            kinds[title], run = SETTING, _numbered(run, column)
        else:
            kinds[title] = (
                MEASURED if varies and all(is_number(one) or is_missing(one) for one in set(column)) else UNUSED
            )
    return kinds


def _numbered(*columns: pd.Series) -> pd.Series:
    """A number for each combination of values."""
    return columns[0].groupby(list(columns), sort=False).ngroup()


def _is_in_every_cell(texts: pd.Series, cell: pd.Series) -> bool:
    """Whether each cell has the same few values, as a factor of a design has. Numbers that count up are the runs'."""
    values, sizes = set(texts), texts.groupby(cell).nunique()
    counts_up = any(values == set(map(str, range(start, start + len(values)))) for start in (0, 1))
    return len(values) > 1 and len(sizes) > 1 and bool((sizes == len(values)).all()) and not counts_up


def _is_fixed_for_each_cell(title: str, texts: pd.Series, rows: pd.DataFrame) -> bool:
    """Whether it describes the problem, and yet solvers have other values of it on one instance."""
    return (
        bool(_OF_THE_PROBLEM.fullmatch(words_of(title)))
        and texts.groupby([rows["instance"], rows["k"]]).nunique().max() > 1
    )


def _comes_in_blocks(texts: pd.Series, cell: pd.Series) -> bool:
    """Whether some cell has several values, and their counts of runs are equal, or multiples of one count."""
    counts = texts.groupby([cell, texts]).size()
    by_cell = counts.groupby(level=0)
    is_regular = (by_cell.nunique() == 1).all() or np.gcd.reduce(counts) > 2
    return bool(by_cell.size().max() > 1 and counts.min() > 1 and is_regular)


def _is_fixed_for_each_solver(texts: pd.Series, solvers: pd.Series) -> bool:
    """Another file may have the same solver at another value."""
    return bool(
        texts.groupby(solvers).nunique().max() == 1
        and all(is_number(text) or not text for text in set(texts))
        and any(texts)
    )


def is_progress(title: str, texts: pd.Series, merits: pd.Series, cell: pd.Series) -> bool:
    """Whether it counts up within each cell while the objective only improves, as in the log of a single run."""
    if not _PROGRESS.fullmatch(words_of(title)) or not all(map(str.isdecimal, set(texts))):
        return False
    steps, gains = (values.groupby(cell).diff().dropna() for values in (texts.astype(float), merits))
    return len(steps) > 3 and bool((steps > 0).all() and (gains >= 0).all() and (gains > 0).any())
