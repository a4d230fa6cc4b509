"""Refusing tables whose rows are not independent runs: a row for each measure, or a log of one run's progress."""

import re
from collections.abc import Iterable

import pandas as pd

from harness.external.column_roles import ColumnRoles, is_usual_header, snake_case
from harness.external.options import MAX_SUGGESTED_COMMANDS, SETTING, ExternalOptions
from harness.instances.sense import Sense
from harness.readers.records import Records

_MEASURE_NAME_HEADER = re.compile("(measure|indicator|metric|statistic|variable|quantity|criterion)(_?name)?")
_MEASURE_ROLES = "objective", "cpu_seconds", "evaluations"
_INDICATORS = {"hv", "hypervolume", "igd", "gd", "ep", "epsilon", "spread", "gap", "memory", "iterations"}
_MAX_MEASURE_NAMES = 49  # a column with more distinct values does not name measures

_PROGRESS_HEADER = re.compile("(generation|gen|iteration|iter|step|epoch|evaluation|eval|nfe|fe)s?")
_MIN_PROGRESS_STEPS = 4  # over fewer steps, a steady improvement could well be luck


def check_single_measure(records: Records, roles: ColumnRoles, options: ExternalOptions) -> None:
    """Raise an error if the rows hold different measures, since a time would then compete with an objective."""
    for header in records.headers:
        if header in roles.assigned_headers:
            continue
        values = list(dict.fromkeys(records.texts(header, may_be_blank=True)))
        if not _names_measures(header, values):
            continue
        original_header = records.original_header(header)
        commands = "".join(
            options.suggest_command("--where", f"{original_header}={value}")
            for value in values[:MAX_SUGGESTED_COMMANDS]
        )
        raise records.header_error(
            f"the rows hold several measures, which the column {original_header!r} names. Say which measure is the "
            f"objective, and add {options.format_flag('--minimise')} if lower is better:{commands}"
        )


def _names_measures(header: str, distinct_values: list[str]) -> bool:
    """Return whether a column says which measure each row holds, such as the objective or the time."""
    if not 2 <= len(distinct_values) <= _MAX_MEASURE_NAMES:
        return False
    measures = [_measures_called(value) for value in distinct_values]
    recognised = [measure for measure in measures if measure]
    words = snake_case(header)
    if _MEASURE_NAME_HEADER.fullmatch(words):
        # A header such as "metric" or "variable" could be a setting too, so its values must confirm it.
        return words.startswith(("measure", "indicator")) or bool(recognised)
    return {"cpu_seconds"} in recognised and len(recognised) > 1


def _measures_called(name: str) -> set[str]:
    """Return the roles, or else the well-known indicator, that a name could stand for. The set may be empty."""
    roles = {role for role in _MEASURE_ROLES if is_usual_header(role, name)}
    if roles:
        return roles
    return _INDICATORS & {snake_case(name)}


def check_not_progress_log(
    records: Records,
    roles: ColumnRoles,
    options: ExternalOptions,
    rows: pd.DataFrame,
    extra_headers: Iterable[str],
    sense: Sense,
) -> None:
    """Raise an error if the rows log the steps of a run. Steps are no independent runs, and a generation is no setting.

    The counter of the steps may be one of the `extra_headers`, or the column of evaluations.
    """
    run_ids = rows.groupby(["instance", "k", "solver", "run"], sort=False).ngroup()
    merits = sense.merit(rows["objective"])
    for header in (*extra_headers, roles.header("evaluations")):
        if not header or header in roles.headers.get(SETTING, ()):
            continue
        column = pd.Series(records.texts(header, may_be_blank=True))
        if not _counts_progress(header, column, merits, run_ids):
            continue
        original_header = records.original_header(header)
        keep_last_step = options.suggest_command("--where", f"{original_header}={max(column, key=int)}")
        declare_setting = options.suggest_command("--column", f"{SETTING}={original_header}")
        raise records.header_error(
            f"the objective only improves as {original_header!r} rises, so the rows look like steps of a run, and "
            "not like separate runs. Keep only the last step, or declare the column a setting if each of its values "
            f"had runs of its own:{keep_last_step}{declare_setting}"
        )


def _counts_progress(header: str, column: pd.Series, merits: pd.Series, run_ids: pd.Series) -> bool:
    """Return whether a column such as "generation" counts up within each run, while the objective only improves.

    `merits` are the objectives, signed so that higher is better.
    """
    if not _PROGRESS_HEADER.fullmatch(snake_case(header)) or not all(value.isdecimal() for value in set(column)):
        return False
    steps = column.astype(float).groupby(run_ids).diff().dropna()
    gains = merits.groupby(run_ids).diff().dropna()
    counts_up = len(steps) >= _MIN_PROGRESS_STEPS and (steps > 0).all()
    only_improves = (gains >= 0).all() and (gains > 0).any()
    return bool(counts_up and only_improves)
