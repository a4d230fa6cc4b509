"""What the test of a tuned configuration shows."""

import json
import math
from typing import NamedTuple

from harness.report.cautions import cautions
from harness.report.statistics.analysis import Analysis, analysis_of
from harness.report.statistics.gaps import BEYOND, HERE
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import barred_note, sentences
from harness.report.winner import FEW_INSTANCES, FEW_RUNS, reason_for, these_instances
from harness.study.labels import Settings


class Verdict(NamedTuple):
    headline: str
    gain: float | None = None  # in points of gap
    interval: tuple[float, float] | None = None


def verdict_on(summary: Summary, tuned: Settings, untuned: Settings, is_held_out: bool) -> Verdict:
    names = [json.dumps(settings, sort_keys=True) for settings in (tuned, untuned)]
    no_claim = "" if is_held_out else "No instance was held out, so this says nothing about unseen ones."
    analysis = analysis_of(summary)
    if analysis is None or len(analysis.ranking.configurations) < len(set(names)):
        which = "tuned" if names[0] in summary.barred else "untuned"
        return Verdict(
            sentences(f"No gain can be stated: the {which} configuration failed its test.", *barred_note(summary))
        )
    ranking = analysis.ranking
    where = these_instances(analysis)
    where += " that it never saw" if is_held_out else " that it was tuned on, with fresh seeds"
    results = [
        f"a mean gap of {ranking.mean_gap(name):.2f}% in {_time(ranking.mean_seconds(name) or 0)}" for name in names
    ]
    if names[0] == names[1]:
        result = f"On {where}, it has {results[0]} of CPU time per run."
        return Verdict(sentences("Tuning gained nothing: the untuned configuration won the race.", result, no_claim), 0)
    gain = ranking.mean_gap(names[1]) - ranking.mean_gap(names[0])
    margin = float(analysis.pairs[BEYOND].differences.margin[0])
    interval = None if math.isnan(margin) else (gain - margin, gain + margin)
    spread = f" (95% interval of the gain: {interval[0]:z.2f} to {interval[1]:z.2f})" if interval else ""
    asks_beyond = is_held_out and BEYOND in analysis.questions
    headline = sentences(
        f"{_on_these(analysis, gain)} on {where}{'' if BEYOND in analysis.questions else spread}.",
        f"{_on_others(analysis, gain)}{spread}." if asks_beyond else no_claim,
        f"The tuned configuration has {results[0]} of CPU time per run, and the untuned one {results[1]};",
        f"gaps are to the {ranking.reference_name}.",
        *cautions(summary, analysis),
    )
    return Verdict(headline, gain, interval)


def _on_these(analysis: Analysis, gain: float) -> str:
    has_few_runs = reason_for(analysis, HERE, 1) == FEW_RUNS
    if analysis.pairs[HERE].significant[0] or (has_few_runs and analysis.pairs[BEYOND].significant[0]):
        return f"Tuning gained {gain:.2f} points" if gain > 0 else f"Tuning gained nothing: it lost {-gain:.2f} points"
    if has_few_runs:
        return f"There are too few runs to test the difference of {gain:z.2f} points that tuning made"
    return f"Tuning gained nothing that the test can show: the difference is {gain:z.2f} points"


def _on_others(analysis: Analysis, gain: float) -> str:
    if analysis.pairs[BEYOND].significant[0]:
        return f"The {'gain' if gain > 0 else 'loss'} is significant {BEYOND.value}"
    if reason_for(analysis, BEYOND, 1) == FEW_INSTANCES:
        return f"There are too few instances to tell what it gains {BEYOND.value}"
    return f"No gain is shown {BEYOND.value}"


def _time(seconds: float) -> str:
    return f"{seconds:,.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
