"""The conclusion from a tuning's test: the gain over the untuned configuration, and the headline that states it."""

import json
import math
from typing import NamedTuple

from harness.report.cautions import cautions
from harness.report.statistics.analysis import Analysis, analysis_of
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import barred_note, join_sentences
from harness.report.winner import TOO_FEW_INSTANCES, TOO_FEW_RUNS, describe_these_instances, reason_not_beaten
from harness.study.labels import Settings

_RUNNER_UP = 1  # the place, counted from 0, of the worse of the two configurations in the test


class TuningVerdict(NamedTuple):
    """What the test of a tuning shows."""

    headline: str
    gain: float | None = None  # the untuned mean gap minus the tuned one; None if either configuration failed
    interval: tuple[float, float] | None = None  # the confidence interval of the gain, if there is one


def judge_tuning(summary: Summary, tuned: Settings, untuned: Settings, is_held_out: bool) -> TuningVerdict:
    """Compare the tuned and the untuned configuration in the summary of a tuning's test.

    `is_held_out` says whether the test used held-out instances. If not, the headline claims nothing about unseen ones.
    """
    tuned_id = json.dumps(tuned, sort_keys=True)
    untuned_id = json.dumps(untuned, sort_keys=True)
    analysis = analysis_of(summary)
    if analysis is None or len(analysis.ranking.configurations) < len({tuned_id, untuned_id}):
        failed = "tuned" if tuned_id in summary.barred else "untuned"
        failure = f"No gain can be stated: the {failed} configuration failed its test."
        return TuningVerdict(join_sentences(failure, *barred_note(summary)))

    ranking = analysis.ranking
    if is_held_out:
        instances = f"{describe_these_instances(analysis)} that it never saw"
        disclaimer = ""
    else:
        instances = f"{describe_these_instances(analysis)} that it was tuned on, with fresh seeds"
        disclaimer = "No instance was held out, so this says nothing about unseen ones."
    tuned_result = _describe_result(ranking, tuned_id)
    if tuned_id == untuned_id:
        headline = join_sentences(
            "Tuning gained nothing: the untuned configuration won the race.",
            f"On {instances}, it has {tuned_result} of CPU time per run.",
            disclaimer,
        )
        return TuningVerdict(headline, gain=0)

    gain = ranking.mean_gap(untuned_id) - ranking.mean_gap(tuned_id)
    margin = float(analysis.pairs[OTHER_INSTANCES].differences.margin[0])
    interval = None if math.isnan(margin) else (gain - margin, gain + margin)
    interval_text = f" (95% interval of the gain: {interval[0]:z.2f} to {interval[1]:z.2f})" if interval else ""

    finding = f"{_describe_gain_on_test_instances(analysis, gain)} on {instances}"
    if OTHER_INSTANCES not in analysis.scopes:
        findings = [f"{finding}{interval_text}.", disclaimer]
    elif is_held_out:
        findings = [f"{finding}.", f"{_describe_gain_on_other_instances(analysis, gain)}{interval_text}."]
    else:
        findings = [f"{finding}.", disclaimer]
    untuned_result = _describe_result(ranking, untuned_id)
    headline = join_sentences(
        *findings,
        f"The tuned configuration has {tuned_result} of CPU time per run, and the untuned one {untuned_result};",
        f"gaps are to the {ranking.reference_name}.",
        *cautions(summary, analysis),
    )
    return TuningVerdict(headline, gain, interval)


def _describe_gain_on_test_instances(analysis: Analysis, gain: float) -> str:
    """Return the start of a sentence that says whether the gain is significant on the instances of the test."""
    has_few_runs = reason_not_beaten(analysis, THESE_INSTANCES, _RUNNER_UP) == TOO_FEW_RUNS
    is_significant = analysis.pairs[THESE_INSTANCES].significant[0] or (
        has_few_runs and analysis.pairs[OTHER_INSTANCES].significant[0]
    )
    if is_significant and gain > 0:
        return f"Tuning gained {gain:.2f} points"
    if is_significant:
        return f"Tuning gained nothing: it lost {-gain:.2f} points"
    if has_few_runs:
        return f"There are too few runs to test the difference of {gain:z.2f} points that tuning made"
    return f"Tuning gained nothing that the test can show: the difference is {gain:z.2f} points"


def _describe_gain_on_other_instances(analysis: Analysis, gain: float) -> str:
    """Return a sentence, without its full stop, that says whether the gain carries over to similar instances."""
    if analysis.pairs[OTHER_INSTANCES].significant[0]:
        return f"The {'gain' if gain > 0 else 'loss'} is significant {OTHER_INSTANCES.value}"
    if reason_not_beaten(analysis, OTHER_INSTANCES, _RUNNER_UP) == TOO_FEW_INSTANCES:
        return f"There are too few instances to tell what it gains {OTHER_INSTANCES.value}"
    return f"No gain is shown {OTHER_INSTANCES.value}"


def _describe_result(ranking: Ranking, configuration: str) -> str:
    """Return a configuration's mean gap and time per run, such as "a mean gap of 2.53% in 4.1 ms"."""
    seconds = ranking.mean_seconds(configuration) or 0
    duration = f"{seconds:,.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
    return f"a mean gap of {ranking.mean_gap(configuration):.2f}% in {duration}"
