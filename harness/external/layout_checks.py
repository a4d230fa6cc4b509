"""Refusing tables whose rows are not independent runs: a row for each measure, or a log of one run's progress."""

import re
from collections.abc import Iterable

import pandas as pd

from harness.external.column_roles import ColumnRoles, is_usual_header, snake_case
from harness.external.options import MAX_SUGGESTED_COMMANDS, ROLES, SETTING, SOLVERS, ExternalOptions
from harness.external.vocabulary import is_measure_name, is_progress, is_usually_minimised, statistic_called
from harness.instances.sense import Sense
from harness.readers.decimals import is_number
from harness.readers.records import Records

_MEASURE_NAME_HEADER = re.compile(
    "((performance|quality|evaluation|eval)_)?(measure|measurement|indicator|metric|kpi|statistic|stat)s?"
    "(_?(name|type|id))?"
)
_VAGUE_HEADER = re.compile("(variable|quantity|criterion)(_?name)?")  # of measures, but also of solvers or settings
# The values of such a setting may sound like measures, as in a selection by "rank" or by "fitness".
_SETTING_WORD = re.compile(
    "selection|replacement|acceptance|order|ordering|sort|sorting|priority|rule|strategy|policy|scaling|weighting"
    "|branching|repair|init|greedy|loss"
)
_DISTANCE = re.compile("euclid(ean)?|manhattan|cityblock|cosine|hamming|jaccard|chebyshev|minkowski|l[12]")
_MAX_MEASURE_NAMES = 49  # a column with more distinct values does not name measures

_MIN_PROGRESS_STEPS = 4  # over fewer steps, a steady improvement could well be luck


def check_single_measure(records: Records, options: ExternalOptions, is_sense_known: bool) -> None:
    """Raise an error if the rows hold different measures, since an accuracy would then compete with a loss.

    This comes before any question about the columns, so that no advice can give the measures' column a role.
    """
    for header in records.headers:
        values = [value for value in dict.fromkeys(records.texts(header, may_be_blank=True)) if value]
        if not 2 <= len(values) <= _MAX_MEASURE_NAMES:
            continue
        words = snake_case(header)
        measure_count = sum(map(is_measure_name, values))
        has_measure_header = bool(
            _MEASURE_NAME_HEADER.fullmatch(words) or (measure_count and _VAGUE_HEADER.fullmatch(words))
        )
        is_certain = has_measure_header and measure_count > 1
        if is_certain:
            is_settled = header in options.headers_named_for("instance")
        else:
            is_settled = header in options.headers_named_for(*ROLES, SETTING, SOLVERS)
        if is_settled or not _names_measures(header, has_measure_header, values):
            continue

        title = records.original_header(header)
        choices = [value for value in values if statistic_called(value) != "sd"][:MAX_SUGGESTED_COMMANDS]
        commands = "".join(
            options.suggest_command("--where", f"{title}={value}", not is_sense_known and is_usually_minimised(value))
            for value in choices
        )
        cause = f"the rows hold several measures, which the column {title!r} names. "
        if not is_certain:
            cause += "If it really names solvers or a setting, give it that role with --column. "
        raise records.header_error(
            f"{cause}Say which measure is the objective, with {options.format_flag('--minimise')} if lower is "
            f"better:{commands}"
        )


def _names_measures(header: str, has_measure_header: bool, distinct_values: list[str]) -> bool:
    """Return whether a column says which measure each row holds, such as the objective or the time."""
    if has_measure_header:  # a metric may also be the distance that a solver uses
        return not all(is_number(value) or _DISTANCE.fullmatch(snake_case(value)) for value in distinct_values)
    if any(is_usual_header(role, header) for role in ROLES):
        return False
    statistics = [statistic_called(value) for value in distinct_values if len(value) > 1]
    has_time_or_sd = bool({"cpu_seconds", "sd"} & set(statistics)) and sum(map(bool, statistics)) > 1
    has_best_and_mean = "mean" in statistics and "objective" in statistics and all(statistics)
    sounds_like_setting = any(_SETTING_WORD.fullmatch(word) for word in snake_case(header).split("_"))
    have_measure_names = all(map(is_measure_name, distinct_values))
    return has_time_or_sd or (not sounds_like_setting and (has_best_and_mean or have_measure_names))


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
    if not is_progress(header) or not all(value.isdecimal() for value in set(column)):
        return False
    steps = column.astype(float).groupby(run_ids).diff().dropna()
    gains = merits.groupby(run_ids).diff().dropna()
    counts_up = len(steps) >= _MIN_PROGRESS_STEPS and (steps > 0).all()
    only_improves = (gains >= 0).all() and (gains > 0).any()
    return bool(counts_up and only_improves)
