"""The conclusion from a tuning's test: the gain over the untuned configuration, and the headline that states it."""

import json
import math
from typing import NamedTuple

from harness.report.cautions import cautions
from harness.report.findings import Findings
from harness.report.statistics.analysis import Analysis, analysis_of
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import barred_note, join_sentences
from harness.report.winner import (
    TOO_FEW_INSTANCES,
    TOO_FEW_RUNS,
    describe_test,
    describe_these_instances,
    reason_not_beaten,
)
from harness.study.labels import Settings
from harness.system.console import printable

_RUNNER_UP = 1  # the place, counted from 0, of the worse of the two configurations in the test


class TuningVerdict(NamedTuple):
    """What the test of a tuning shows."""

    findings: Findings
    gain: float | None = None  # the untuned mean gap minus the tuned one; None if either configuration failed
    interval: tuple[float, float] | None = None  # the confidence interval of the gain, if there is one

    @property
    def headline(self) -> str:
        """Return the finding, followed by the list of its cautions."""
        return self.findings.headline


def judge_tuning(
    summary: Summary, tuned: Settings, untuned: Settings, is_held_out: bool, test: str | None = None
) -> TuningVerdict:
    """Compare the tuned and the untuned configuration in the summary of a tuning's test.

    `is_held_out` says whether the test used held-out instances. If not, the headline claims nothing about unseen ones.
    `test` overrides the choice of the test across instances.
    """
    tuned_id = json.dumps(tuned, sort_keys=True)
    untuned_id = json.dumps(untuned, sort_keys=True)
    analysis = analysis_of(summary, test)
    if analysis is None or len(analysis.ranking.configurations) < len({tuned_id, untuned_id}):
        failed = "tuned" if tuned_id in summary.barred else "untuned"
        failure = f"No gain can be stated: the {failed} configuration failed its test."
        return TuningVerdict(Findings(failure, [printable(note) for note in barred_note(summary)]))

    ranking = analysis.ranking
    if is_held_out:
        instances = f"{describe_these_instances(analysis)} that it never saw"
        disclaimer = ""
    else:
        instances = f"{describe_these_instances(analysis)} that it was tuned on, with fresh seeds"
        disclaimer = "No instance was held out, so this says nothing about unseen ones."
    tuned_result = _describe_result(ranking, tuned_id)
    if tuned_id == untuned_id:
        finding = join_sentences(
            "Tuning gained nothing: the untuned configuration won the race.",
            f"On {instances}, it has {tuned_result} of CPU time per run.",
            disclaimer,
        )
        return TuningVerdict(Findings(finding), gain=0)

    gain = ranking.mean_gap(untuned_id) - ranking.mean_gap(tuned_id)
    margin = float(analysis.pairs[OTHER_INSTANCES].differences.margin[0])
    interval = None if math.isnan(margin) else (gain - margin, gain + margin)
    interval_text = f" (95% interval of the gain: {interval[0]:z.2f} to {interval[1]:z.2f})" if interval else ""

    on_test_instances = f"{_describe_gain_on_test_instances(analysis, gain)} on {instances}"
    if OTHER_INSTANCES not in analysis.tested_scopes:
        sentences = [f"{on_test_instances}{interval_text}.", disclaimer]
    elif is_held_out:
        sentences = [f"{on_test_instances}.", f"{_describe_gain_on_other_instances(analysis, gain)}{interval_text}."]
    else:
        sentences = [f"{on_test_instances}.", disclaimer]
    untuned_result = _describe_result(ranking, untuned_id)
    finding = join_sentences(
        *sentences,
        f"The tuned configuration has {tuned_result} of CPU time per run, and the untuned one {untuned_result};",
        f"gaps are to the {ranking.reference_name}.",
    )
    return TuningVerdict(Findings(finding, cautions(summary, analysis)), gain, interval)


def _describe_gain_on_test_instances(analysis: Analysis, gain: float) -> str:
    """Return the start of a sentence that says whether the gain is significant on the instances of the test."""
    has_few_runs = reason_not_beaten(analysis, THESE_INSTANCES, _RUNNER_UP) == TOO_FEW_RUNS
    across_instances = analysis.pairs[OTHER_INSTANCES]
    is_significant = analysis.pairs[THESE_INSTANCES].significant[0] or (
        has_few_runs and across_instances.beats(0, _RUNNER_UP)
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
    pairs = analysis.pairs[OTHER_INSTANCES]
    where = OTHER_INSTANCES.value
    if pairs.significant[0]:
        test = describe_test(pairs, pairs.p_holm[0])
        if pairs.beats(0, _RUNNER_UP):
            return f"The {'gain' if gain > 0 else 'loss'} is significant {where}, by {_with_article(test)}"
        return f"Yet the tuned configuration is significantly {'worse' if gain > 0 else 'better'} {where}, by {test}"
    if reason_not_beaten(analysis, OTHER_INSTANCES, _RUNNER_UP) == TOO_FEW_INSTANCES:
        return f"There are too few instances to tell what it gains {where}"
    return f"No gain is shown {where}, by {_with_article(describe_test(pairs, pairs.p_holm[0]))}"


def _with_article(test: str) -> str:
    """Put "the" before the name of a test, unless it is named after a person."""
    return f"the {test}" if test[0].islower() else test


def _describe_result(ranking: Ranking, configuration: str) -> str:
    """Return a configuration's mean gap and time per run, such as "a mean gap of 2.53% in 4.1 ms"."""
    seconds = ranking.mean_seconds(configuration) or 0
    duration = f"{seconds:,.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
    return f"a mean {ranking.gap.name} of {ranking.mean_gap(configuration):.2f}% in {duration}"
