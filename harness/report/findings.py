"""What a study found, in a few sentences with one finding each. Each says which question it answers."""

import math
from collections.abc import Iterator

from harness.report.cautions import cautions
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.effects import Effect, Effects
from harness.report.statistics.factors import Factor
from harness.report.statistics.gaps import BEYOND, HERE, Scope
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import FEW, sentences
from harness.report.tables.effects import unestimated_notes
from harness.report.tables.success import success_sentence
from harness.report.winner import lone_mean, winner_sentences
from harness.system.console import join_names, printable

_MOST_NAMED = 3
_TOLD_BY_HEADLINE = 4  # configurations


def findings(summary: Summary, analysis: Analysis | None) -> list[str]:
    """Paragraphs, the headline first."""
    if analysis is None:
        first = "Nothing can be ranked." if len(summary.study.runs) else "No run finished."
        return [printable(sentences(first, *cautions(summary, None)))]
    count = len(analysis.ranking.configurations)
    further = _further_findings(analysis) if count > 1 else []
    winner = winner_sentences(analysis) if count > 1 else [_lone_result(analysis)]
    headline = sentences(*success_sentence(analysis), *winner, *further[:1], *cautions(summary, analysis))
    details = sentences(*further[1:]) if count > _TOLD_BY_HEADLINE else ""
    return [printable(line) for line in (headline, *summary.records_beaten(), details) if line]


def _lone_result(analysis: Analysis) -> str:
    ranking, [only] = analysis.ranking, analysis.ranking.configurations
    result = f"reaches a mean objective of {lone_mean(analysis)} on {ranking.describe_instances()}"
    return f"There is nothing to compare: {analysis.summary.label(only)} {result}."


def _further_findings(analysis: Analysis) -> list[str]:
    """The most telling first: among a few configurations that is what changes the choice."""
    by_set = list(_set_reversal(analysis))
    if not (effects := analysis.effects):
        return by_set
    reversals, interactions = _interactions(analysis, effects)
    matters = list(_what_matters(analysis, effects))
    is_few = len(analysis.ranking.configurations) <= FEW
    leading = [*by_set, *reversals, *matters] if is_few else [*matters, *reversals, *by_set]
    return [*leading, *interactions, *_changes(analysis), *unestimated_notes(effects, pairs=False)]


def _scope(analysis: Analysis, effect: Effect) -> str:
    return analysis.scope(question for question in Scope if effect.significant[question])


def _what_matters(analysis: Analysis, effects: Effects) -> Iterator[str]:
    def described(effect: Effect, questions: list[Scope], unit: str) -> str:
        bests = {effects.best_value(effect, question) for question in questions}
        best = bests.pop() if len(bests) == 1 else None
        value = "" if best is None else f", best at {effect.factors[0].text(best)}"
        return f"{effect.title} ({_percent(effect.share)}{unit}{value})"

    clauses: list[str] = []
    for questions in ([HERE, BEYOND], [HERE], [BEYOND]):
        if some := [one for one in effects.main if [asked for asked in Scope if one.significant[asked]] == questions]:
            units = ["" if clauses else " of the variance", *[""] * len(some)]
            names = join_names(
                [described(one, questions, unit) for one, unit in zip(some, units, strict=False)], 6, with_and=True
            )
            clauses.append(
                f"{names} {'have significant effects' if some[1:] else 'has a significant effect'} "
                f"{analysis.scope(questions)}"
            )
    if clauses:
        yield f"Of the settings, {'; '.join(clauses)}."
    elif effects.terms and not any(any(effect.significant.values()) for effect in effects.terms):
        if all(math.isnan(effect.p_holm[effects.question]) for effect in effects.terms):
            yield "There are too few runs to tell which settings matter."
        elif not any(pairs.significant.any() for pairs in analysis.pairs.values()):
            yield f"No setting has a significant effect {analysis.scope([effects.question])}."


def _interactions(analysis: Analysis, effects: Effects) -> tuple[list[str], list[str]]:
    """Those in which the best value changes, however small they are, and the strongest of the rest."""
    reversals, others = [], []
    for effect in (effect for effect in effects.pairs if any(effect.significant.values())):
        found = {question: one for question in Scope if (one := analysis.reversal(effect, question))}
        if found:
            subject, condition, bests = first = next(iter(found.values()))
            scope = analysis.scope(question for question, one in found.items() if one == first)
            choices = ", ".join(f"{subject.text(best)} with {condition.text(code)}" for code, best in bests.items())
            averaged = ", averaged over the other settings" if effects.factors[2:] else ""
            reversals.append(f"The best {subject.title} depends on {_the(condition)}: {choices} ({scope}{averaged}).")
        else:
            condition, subject = effect.factors
            others.append(
                f"The effect of {subject.title} depends on {_the(condition)} {_scope(analysis, effect)} "
                f"({_percent(effect.share)} of the variance)."
            )
    return reversals[:_MOST_NAMED], others[: max(0, _MOST_NAMED - len(reversals))]


def _set_reversal(analysis: Analysis) -> Iterator[str]:
    if reversal := analysis.set_reversal:
        subject, within, sets = reversal
        start = f"With {_named(*within)}, the" if within else "The"
        are_alone = all(len(members) == 1 for members in analysis.summary.sets.values())
        choices = "; ".join(
            f"{subject.text(best)} on {join_names(sorted(names), _MOST_NAMED, with_and=True)}"
            for best, names in sets.items()
        )
        yield (
            f"{start} {'best' if subject.values[2:] else 'better'} {subject.title} on these instances depends on the "
            f"{'instance' if are_alone else 'set'}: {choices}."
        )


def _the(factor: Factor) -> str:
    return factor.title if "." in factor.title else f"the {factor.title}"


def _named(factor: Factor, code: int) -> str:
    is_part = factor.key in ("encoding", "crossover", "repair", "selection", "replacement")
    return f"{factor.text(code)} {factor.title}" if is_part else f"{factor.title} {factor.text(code)}"


def _changes(analysis: Analysis) -> Iterator[str]:
    widest = {change.by: change for change in reversed(analysis.changes) if change.significant}
    for by, change in widest.items():
        least, most = (choose(change.sizes, key=change.sizes.__getitem__) for choose in (min, max))
        yield (
            f"The effect of {change.factor.title} changes with {by if by == 'k' else 'the ' + by} "
            f"{analysis.scope([BEYOND])}: from {change.sizes[least]:.2f} points at {least} to "
            f"{change.sizes[most]:.2f} at {most} here."
        )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}" if share >= 0.001 else "under 0.1%"
