"""What the test of a tuned configuration shows."""

import json
import math
from typing import NamedTuple

from harness.report.statistics.ranking import rank
from harness.report.statistics.replicates import replicates_of
from harness.report.statistics.significance import margin_of, paired_test
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import barred_note, effort_note, sentences
from harness.study.labels import Settings
from harness.study.record import Study


class Verdict(NamedTuple):
    headline: str
    gain: float | None = None  # in points of gap
    interval: tuple[float, float] | None = None


def verdict_on(study: Study, tuned: Settings, untuned: Settings, is_held_out: bool) -> Verdict:
    summary = Summary(study)
    names = [json.dumps(settings, sort_keys=True) for settings in (tuned, untuned)]
    no_claim = "" if is_held_out else "No instance was held out, so this says nothing about unseen ones."
    ranking = rank(summary)
    if ranking is None or len(ranking.configurations) < len(set(names)):
        which = "tuned" if names[0] in summary.barred else "untuned"
        return Verdict(
            sentences(f"No gain can be stated: the {which} configuration failed its test.", *barred_note(summary))
        )
    where = ranking.describe_instances(summary)
    where += " that it never saw" if is_held_out else " that it was tuned on, with fresh seeds"
    results = [
        f"{ranking.mean_gap(name):.2f}% below the {ranking.reference_name} in {_time(ranking.mean_seconds(name) or 0)}"
        for name in names
    ]
    if names[0] == names[1]:
        result = f"On {where}, it ends {results[0]} of CPU time per run."
        return Verdict(sentences("Tuning gained nothing: the untuned configuration won the race.", result, no_claim), 0)
    gaps = replicates_of(summary, ranking)[:, [ranking.places[name] for name in names]]
    gains = gaps[:, 1] - gaps[:, 0]
    gain, margin = float(gains.mean()), float(margin_of(gains))
    interval = None if math.isnan(margin) else (gain - margin, gain + margin)
    if interval and paired_test(gains) < ranking.level:
        outcome = (
            f"Tuning gained {gain:.2f} points" if gain > 0 else f"Tuning gained nothing: it lost {-gain:.2f} points"
        )
    else:
        outcome = f"Tuning gained nothing that the test can show: the difference is {gain:z.2f} points"
    spread = f" (95% interval of the gain: {interval[0]:z.2f} to {interval[1]:z.2f})" if interval else ""
    headline = sentences(
        f"{outcome} on {where}{spread}.",
        f"The tuned configuration ends {results[0]} of CPU time per run, and the untuned one {results[1]}.",
        no_claim,
        *effort_note(members.values() for members in summary.groups.values()),
    )
    return Verdict(headline, gain, interval)


def _time(seconds: float) -> str:
    return f"{seconds:,.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
