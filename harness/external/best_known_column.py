"""Reading the column of best known values in a table of external results."""

import numpy as np
import pandas as pd

from harness.external.column_roles import ColumnRoles
from harness.external.options import ExternalOptions
from harness.external.reading_notes import ReadingNotes
from harness.instances.sense import Sense
from harness.readers.records import Records

_MIN_VALUE = -1e18
_MAX_RATIO = 3  # results that are mostly further from the best known values are of something else, such as gaps


def read_best_known(
    records: Records,
    roles: ColumnRoles,
    rows: pd.DataFrame,
    sense: Sense,
    options: ExternalOptions,
    notes: ReadingNotes,
) -> dict[tuple[str, int], float]:
    """Return the best known value of each instance and k that has one. `rows` are those of a `ResultTable`.

    A column that the user did not name is left out if its values do not fit the results.
    """
    header = roles.header("best_known")
    title = records.original_header(header)
    values = pd.Series(records.numbers(header, may_be_blank=True, minimum=_MIN_VALUE))
    if values.isna().all():
        return {}
    by_case = values.groupby([rows["instance"], rows["k"]])
    case_values = by_case.transform("first")
    differs = values.notna() & (values != case_values)
    if differs.any():
        flag = options.format_flag("--column", "best_known=none")
        cause = f"{title!r} differs from an earlier row of this instance. Give one best known value, or say {flag}."
        raise records.error(int(differs.argmax()), cause)

    leads = sense.merit(rows["objective"] - case_values)
    are_mostly_beaten = (leads > 0).sum() > (leads < 0).sum()
    # Zeros say nothing of the results' size. They may be the optimum of an error, or flags that no run was optimal.
    may_be_zero = bool(notes.assumed_direction) or not are_mostly_beaten
    if "best_known" in roles.guessed and not _fit_results(case_values, rows, may_be_zero):
        roles.guessed.remove("best_known")
        flag = options.format_flag("--column", f"best_known={title}")
        notes.remarks.append(f"{title!r} is left out, as its values are far from the results; {flag} uses it.")
        return {}
    if are_mostly_beaten and notes.assumed_direction:
        commands = options.suggest_command("--minimise") + options.suggest_command("--maximise")
        raise records.header_error(
            f"the results tend to lie above the best known values in {title!r}, so lower seems to be better. "
            f"Say which is:{commands}"
        )
    if are_mostly_beaten:
        notes.remarks.append(f"Most results beat the best known values in {title!r}. Check the direction.")
    first_values = by_case.first().dropna()
    return {(name, int(k)): float(value) for (name, k), value in zip(first_values.index, first_values, strict=True)}


def _fit_results(best_known: pd.Series, rows: pd.DataFrame, may_be_zero: bool) -> bool:
    """Return whether at least half of the instances have a result of about the size of their best known value."""
    sizes = abs(np.array([best_known, rows["objective"]]))
    is_near = (sizes.max(axis=0) <= _MAX_RATIO * sizes.min(axis=0)) | ((best_known == 0) & may_be_zero)
    return bool(is_near[best_known.notna()].groupby(rows["instance"]).any().mean() >= 0.5)
