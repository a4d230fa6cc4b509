"""What a study found, in a few sentences: what won, which settings matter, and what to be careful about."""

from collections.abc import Iterator

import numpy as np

from harness.markup.table import p_text
from harness.report.cautions import cautions
from harness.report.statistics.changes import changes_of
from harness.report.statistics.effects import Effect, Effects, effects_of
from harness.report.statistics.pairs import best_group, pair_tests
from harness.report.statistics.ranking import Ranking, differences_shown, overall_test
from harness.report.statistics.replicates import sample_name
from harness.report.statistics.significance import is_significant
from harness.report.statistics.summary import Summary, mean_of
from harness.report.tables.captions import FEW, listed, sentences
from harness.report.tables.effects import unestimated_notes
from harness.system.console import counted, printable

_MOST_NAMED = 3


def findings(summary: Summary, ranking: Ranking | None) -> list[str]:
    """Paragraphs, the headline first."""
    if ranking is None:
        first = "Nothing can be ranked." if len(summary.study.runs) else "No run finished."
        return [printable(sentences(first, *cautions(summary, None)))]
    effects = effects_of(summary, ranking)
    headline = sentences(
        _winner(summary, ranking),
        _group(summary, ranking),
        _what_matters(effects, ranking) if effects else "",
        *cautions(summary, ranking),
    )
    dependence = sentences(*_interactions(effects), *_changes(summary, ranking)) if effects else ""
    return [printable(line) for line in (headline, *summary.records_beaten(), dependence) if line]


def _winner(summary: Summary, ranking: Ranking) -> str:
    best, *others = ranking.configurations
    where = ranking.describe_instances(summary)
    if not others:
        mean = np.mean([mean_of(parts[best].objectives) or 0 for parts in ranking.cases.values()])
        return f"There is nothing to compare: {summary.label(best)} reaches a mean objective of {mean:,.2f} on {where}."
    losses, ties, wins = ranking.against_best(1)
    first, second = (f"“{summary.label(configuration)}”" for configuration in (best, others[0]))
    if ties == ranking.instances:
        further = int((ranking.scores == ranking.scores[:, :1]).all(axis=0).sum()) - 2
        more = "" if further < 1 else ", as does one more" if further == 1 else f", as do {further} more"
        return f"{first} and {second} tie for first place on {where}{more}."
    if len(ranking.configurations) > FEW:
        gap = f"{ranking.mean_gap(best):.2f}% below the {ranking.reference_name}"
        return f"Of {len(ranking.configurations):,} configurations, {first} has the best mean rank on {where}: {gap}."
    lead = 100 * (ranking.scores[:, 0].mean() / ranking.scores[:, 1].mean() - 1) if ranking.scores[:, 1].any() else 100
    if ranking.instances == 1:
        p = pair_tests(summary, ranking)[0].adjusted
        test = f"no test is possible: {p}" if isinstance(p, str) else f"rank test over runs, Holm's p = {p_text(p)}"
        if not is_significant(p, ranking.level):
            return f"No winner is shown on {where}. {first} has the highest mean, and {second} the next ({test})."
        return f"{first} ranks first on {where}: it covers {lead:.2f}% more than the runner-up, {second} ({test})."
    counts = f"ahead on {wins}, level on {ties} and behind on {losses}"
    if lead < 0:
        return f"No winner is shown on {where}: against {second}, {first} is {counts}, but has the lower mean."
    return sentences(
        f"{first} ranks first on {where}: it covers {lead:.2f}% more on average than the runner-up, {second},",
        f"and is {counts}.",
        _doubt(ranking),
    )


def _doubt(ranking: Ranking) -> str:
    if not differences_shown(ranking):
        return f"Across instances that is not significant (p = {overall_test(ranking.scores)[1]:.3f})."
    p = overall_test(ranking.scores[:, :2])[1] or 0
    return f"A sign test cannot tell these two apart (p = {p:.3f})." if p >= ranking.level else ""


def _group(summary: Summary, ranking: Ranking) -> str:
    group, count = best_group(summary, ranking), len(ranking.configurations)
    if count < 3 or (ranking.scores == ranking.scores[:, :1]).all():
        return ""
    flattered = f"The best of {count:,} is flattered by being selected: confirm it on other instances."
    if len(group) == count:
        said = "None of the others can be told from the best."
    elif len(group) == 1:
        return flattered if count > FEW else ""
    elif count <= FEW:
        said = f"These cannot be told from the best: {listed([f'“{summary.label(one)}”' for one in group[1:]], 4)}."
    else:
        codes = listed([ranking.code(one) for one in group[1:]], 6)
        said = f"{counted(len(group) - 1, 'other')} cannot be told from it ({codes}){_shared(summary, ranking)}."
    return sentences(said, flattered)


def _shared(summary: Summary, ranking: Ranking) -> str:
    effects, places = effects_of(summary, ranking), [ranking.places[one] for one in best_group(summary, ranking)]
    factors = [one for one in (effects.factors if effects else ()) if one.codes[0] >= 0]
    shared = [f"{one.title} {one.text(one.codes[0])}" for one in factors if len(set(one.codes[places])) == 1]
    return f"; all have {listed(shared)}" if shared else ""


def _what_matters(effects: Effects, ranking: Ranking) -> str:
    def described(effect: Effect) -> str:
        best = effects.best_value(factor := effect.factors[0])
        value = "" if best is None else f", best at {factor.text(best)}"
        return f"{factor.title} ({_percent(effect.share)}{value})"

    unestimated = sentences(*unestimated_notes(effects, pairs=False))
    if not effects.main:
        return unestimated
    if len(effects.gaps) < 2:
        largest = listed(list(map(described, effects.main[:_MOST_NAMED])))
        return sentences(f"The largest shares of the variance, with too few runs for a test: {largest}.", unestimated)
    sample = "" if ranking.instances > 1 else f", judged by the {sample_name(ranking)} on this one instance"
    if not (significant := [effect for effect in effects.main if effect.significant]):
        return sentences(f"No single setting is shown to matter{sample}.", unestimated)
    others = [effect.title for effect in effects.main if not effect.significant]
    return sentences(
        f"The settings that matter{sample}, with their shares of the variance and their best values on average:",
        f"{listed(list(map(described, significant)), 6)}.",
        f"No effect is shown for {listed(others, 6)} alone." if others else "",
        unestimated,
    )


def _interactions(effects: Effects) -> Iterator[str]:
    """Those in which the best value changes come first, however small: they change what to choose."""
    found = [(effect, effects.reversal(effect)) for effect in effects.pairs if effect.significant]
    for effect, reversal in sorted(found, key=lambda item: item[1] is None)[:_MOST_NAMED]:
        if reversal:
            subject, condition, bests = reversal
            choices = ", ".join(f"{subject.text(best)} with {condition.text(code)}" for code, best in bests.items())
            yield f"The best {subject.title} depends on the {condition.title}: {choices}."
        else:
            condition, subject = effect.factors
            share = _percent(effect.share)
            yield f"The effect of {subject.title} depends on the {condition.title} ({share} of the variance)."
    if len(effects.factors) > 2 and any(reversal for _, reversal in found):
        yield "Those are means over the other settings."


def _changes(summary: Summary, ranking: Ranking) -> Iterator[str]:
    widest = {change.by: change for change in reversed(changes_of(summary, ranking)) if change.significant}
    for by, change in widest.items():
        least, most = (choose(change.sizes, key=change.sizes.__getitem__) for choose in (min, max))
        yield (
            f"The effect of {change.factor.title} changes with {by if by == 'k' else 'the ' + by}: from "
            f"{change.sizes[least]:.2f} points at {least} to {change.sizes[most]:.2f} at {most}."
        )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}" if share >= 0.001 else "under 0.1%"
