"""What won and by how much, in a sentence."""

import numpy as np

from harness.report.statistics.ranking import Ranking, differences_shown, overall_test
from harness.report.statistics.significance import LEVEL
from harness.report.statistics.summary import Summary, mean_of
from harness.report.tables.captions import barred_note, effort_note, sentences
from harness.system.console import printable

_MUCH_LONGER = 3


def findings(summary: Summary, ranking: Ranking | None) -> list[str]:
    headline = sentences(_headline(summary, ranking), *_caveats(summary, ranking), *barred_note(summary))
    return [printable(line) for line in (headline, *summary.records_beaten())]


def _caveats(summary: Summary, ranking: Ranking | None) -> list[str]:
    """A lead that more effort may explain is said with that effort."""
    if ranking is None or len(ranking.configurations) < 2:
        return []
    ranked = (
        [members[name] for name in ranking.configurations if name in members] for members in summary.groups.values()
    )
    if notes := effort_note(ranked):
        return notes
    pair = ranking.configurations[:2]
    first, second = map(ranking.mean_seconds, pair)
    if first and second and first > _MUCH_LONGER * second and not all(map(ranking.mean_evaluations, pair)):
        ratio = f"{first / second:,.0f}"
        fix = "For equal time, set time_limit and generations=null."
        return [f"The first took {ratio} times the CPU time of the second. {fix}"]
    return []


def _headline(summary: Summary, ranking: Ranking | None) -> str:
    if ranking is None:
        return "Nothing can be ranked." if len(summary.study.runs) else "No run finished."
    best, *others = ranking.configurations
    where = ranking.describe_instances(summary)
    if not others:
        mean = np.mean([mean_of(parts[best].objectives) or 0 for parts in ranking.cases.values()])
        return f"There is nothing to compare: {summary.label(best)} reaches a mean objective of {mean:,.2f} on {where}."
    losses, ties, wins = ranking.against_best(1)
    first, second = (f"“{summary.label(configuration)}”" for configuration in (best, others[0]))
    if ties == ranking.instances:
        level = [name for i, name in enumerate(ranking.configurations) if ranking.against_best(i)[1] == ties]
        more = f", as do {len(level) - 2} more" if len(level) > 3 else ", as does one more" * (len(level) == 3)
        return f"{first} and {second} tie for first place on {where}{more}."
    lead = 100 * (ranking.scores[:, 0].mean() / ranking.scores[:, 1].mean() - 1) if ranking.scores[:, 1].any() else 100
    p = overall_test(ranking.scores)[1]
    doubt = (
        "" if p is None or differences_shown(ranking) else f" Across instances that is not significant (p = {p:.3f})."
    )
    if not doubt and p is not None and (p := overall_test(ranking.scores[:, :2])[1]) is not None and p >= LEVEL:
        doubt = f" A sign test cannot tell these two apart (p = {p:.3f})."
    return (
        f"{first} ranks first on {where}: it covers {abs(lead):.2f}% {'more' if lead >= 0 else 'less'} on average "
        f"than the runner-up, {second}, and is ahead on {wins}, level on {ties} and behind on {losses}.{doubt}"
    )
