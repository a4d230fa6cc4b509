"""Checking the paper's claims about time. docs/background/replication.md has the rules.

The paper's seconds are those of other code on another machine, so only ratios, orders and trends are compared. Its
binary GAs are compared with those that have `storage=bits`.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.report.paper.times import TimeComparison
from harness.report.paper.view import SHOWCASE, TIGHTNESSES

# Two times count as about equal if their ratio lies between these.
_MIN_SIMILAR_RATIO = 0.8
_MAX_SIMILAR_RATIO = 1.25
_MIN_SHARE_OF_CASES = 0.9  # a general claim must hold in this share of the cases
_MIN_RANK_CORRELATION = 0.7


class TimeClaimCheck(NamedTuple):
    """The result of checking one claim about time."""

    measured: str  # what this study found, as the replication table prints it
    interval: str  # the range in which the measured value must lie
    holds: bool


def check_time_claim(times: TimeComparison, claim: dict[str, Any], sets: list[str]) -> TimeClaimCheck | None:
    """Check a claim whose kind starts with "time_" on these instance sets, or return None if runs are missing.

    Every set must have been timed at all three tightnesses. A claim about the order of Table A1 needs only scp4x.
    """
    kind = claim["kind"]
    if kind == "time_order":
        return _check_crossover_order(times, claim["seconds"])

    bits = _mean_seconds(times, times.configurations["bits"], sets)
    integer = _mean_seconds(times, times.configurations["integer"], sets)
    if bits is None or integer is None:
        return None
    if kind == "time_of_repairs":
        conservative = _mean_seconds(times, times.view.as_bits.get(("binary", "uniform", "conservative")), sets)
        return None if conservative is None else _check_slightly_faster(conservative, bits)
    if kind == "time_binary_is_level":
        return _check_independent_of_tightness(bits)
    if kind == "time_binary_grows":
        column_counts = pd.Series({name: times.view.summary.sets[name][0]["columns"] for name in sets})
        return _check_grows_with_size(bits, column_counts)
    if kind == "time_integer_falls":
        return _check_nearly_all((integer[0.4] < integer[0.6]) & (integer[0.6] < integer[0.8]))
    return _check_nearly_all(integer < bits)  # the kind is time_integer_is_faster


def _mean_seconds(times: TimeComparison, configuration: str | None, sets: list[str]) -> pd.DataFrame | None:
    """Return the mean CPU times, with a row for each set and a column for each tightness, or None if any is missing."""
    means = {}
    for group in times.groups:
        seconds = times.seconds(group, configuration)
        if seconds.size:
            means[group.set, group.tightness] = seconds.mean()
    frame = pd.Series(means, dtype=float).unstack() if means else pd.DataFrame()
    frame = frame.reindex(index=sets, columns=TIGHTNESSES)
    return None if frame.isna().any(axis=None) else frame


def _check_slightly_faster(seconds: pd.DataFrame, rival_seconds: pd.DataFrame) -> TimeClaimCheck:
    """Check that the median ratio of a GA's times to its rival's is a little below 1."""
    ratio = float(np.median(seconds / rival_seconds))
    return TimeClaimCheck(f"ratio {ratio:.2f}", f"[{_MIN_SIMILAR_RATIO:.2f}, 1)", _MIN_SIMILAR_RATIO <= ratio < 1)


def _check_independent_of_tightness(seconds: pd.DataFrame) -> TimeClaimCheck:
    """Check that the median ratio of the times at tightness 0.4 and 0.8 is near 1."""
    ratio = float(np.median(seconds[0.4] / seconds[0.8]))
    interval = f"[{_MIN_SIMILAR_RATIO:.2f}, {_MAX_SIMILAR_RATIO:.2f}]"
    return TimeClaimCheck(f"ratio {ratio:.2f}", interval, _MIN_SIMILAR_RATIO <= ratio <= _MAX_SIMILAR_RATIO)


def _check_grows_with_size(seconds: pd.DataFrame, column_counts: pd.Series) -> TimeClaimCheck:
    """Check that at every tightness the times of the sets have a strong rank correlation with their n."""
    lowest = float(seconds.rank().corrwith(column_counts.rank()).min())
    return TimeClaimCheck(f"ρ {lowest:.2f}", f"[{_MIN_RANK_CORRELATION:.2f}, 1]", lowest >= _MIN_RANK_CORRELATION)


def _check_crossover_order(times: TimeComparison, published_seconds: dict[str, float]) -> TimeClaimCheck | None:
    """Check that the crossovers of Table A1 have the published order of times, or return None if one was not timed.

    Only the pairs of crossovers count whose published times clearly differ.
    """
    measured_seconds = {}
    for group in times.groups:
        if (group.set, group.tightness) == SHOWCASE:
            for crossover in published_seconds:
                configuration = times.view.as_bits.get(("binary", crossover, "random"))
                measured_seconds[crossover] = times.seconds(group, configuration)
    if not measured_seconds or any(len(seconds) == 0 for seconds in measured_seconds.values()):
        return None
    outcomes = [
        measured_seconds[slower].mean() > measured_seconds[faster].mean()
        for slower, faster in itertools.permutations(published_seconds, 2)
        if published_seconds[slower] > _MAX_SIMILAR_RATIO * published_seconds[faster]
    ]
    return _check_nearly_all(outcomes)


def _check_nearly_all(outcomes: Any) -> TimeClaimCheck:
    """Check that at least 90% of the truth values in a list, Series or DataFrame are true."""
    true_count = int(np.sum(np.asarray(outcomes)))
    total = np.size(outcomes)
    required = int(np.ceil(_MIN_SHARE_OF_CASES * total))
    return TimeClaimCheck(f"{true_count} of {total}", f"[{required}, {total}]", true_count >= required)
