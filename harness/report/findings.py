"""What a study found: the finding in at most three sentences, the cautions that go with it, and further details."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from harness.report.cautions import cautions
from harness.report.methods import methods_paragraph, source_note, with_plain_names
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.effects import Effect, Effects
from harness.report.statistics.factors import Factor
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES, Scope
from harness.report.statistics.reversals import FixedValue
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import MAX_NAMED_CONFIGURATIONS, join_sentences
from harness.report.tables.effects import unestimated_notes
from harness.report.tables.success import success_sentences
from harness.report.winner import format_lone_mean, winner_sentences
from harness.system.console import join_names, printable

_MAX_SENTENCES = 3  # in the finding
_MAX_NAMED_SETS = 3
_MAX_NAMED_EFFECTS = 6
_MAX_INTERACTIONS = 3
_MAX_CONFIGURATIONS_WITHOUT_DETAILS = 4  # of so few, the details tell only of interactions, which qualify the finding
_INTERACTION_OPENING = "The effect of"
_VALUE_FIRST_KEYS = ("encoding", "crossover", "repair", "selection", "replacement")  # as in "uniform crossover"


class Findings(NamedTuple):
    """The text that opens a report."""

    finding: str
    cautions: Sequence[str] = ()  # with the gravest first
    details: Sequence[str] = ()  # paragraphs
    methods: str = ""  # the paragraph that names the quantity and the tests

    @property
    def headline(self) -> str:
        """Return the finding, followed by a list with a line for each caution."""
        if not self.cautions:
            return self.finding
        return "\n".join([self.finding, "", "Cautions:", *(f"- {caution}" for caution in self.cautions)])

    @property
    def as_paragraph(self) -> str:
        """Return the finding and its cautions as running text, for where no list can stand."""
        return join_sentences(self.finding, *self.cautions)


def findings(summary: Summary, analysis: Analysis | None) -> Findings:
    """Return the finding and its cautions. The details are any best known values beaten, and then more on settings."""
    notes = cautions(summary, analysis)
    if analysis is None:
        return Findings("Nothing can be ranked." if len(summary.study.runs) else "No run finished.", notes)

    configuration_count = len(analysis.ranking.configurations)
    if configuration_count > 1:
        sentences = winner_sentences(analysis) + success_sentences(analysis)
        # To name the best value of a setting would be to name a winner after all.
        about_settings = _settings_sentences(analysis) if analysis.may_name_winner else []
    else:
        sentences = [_lone_result_sentence(analysis), *success_sentences(analysis)]
        about_settings = []
    if about_settings and len(sentences) < _MAX_SENTENCES:
        sentences.append(about_settings.pop(0))
    if configuration_count <= _MAX_CONFIGURATIONS_WITHOUT_DETAILS:
        about_settings = [sentence for sentence in about_settings if sentence.startswith(_INTERACTION_OPENING)]

    finding = join_sentences(*sentences[:_MAX_SENTENCES])
    details = [*summary.beaten_record_sentences(), join_sentences(*sentences[_MAX_SENTENCES:], *about_settings)]
    return Findings(
        finding=with_plain_names(summary, printable(finding)),
        cautions=[with_plain_names(summary, note) for note in [*notes, source_note(summary)] if note],
        details=[with_plain_names(summary, printable(paragraph)) for paragraph in details if paragraph],
        methods=methods_paragraph(analysis),
    )


def _lone_result_sentence(analysis: Analysis) -> str:
    """Return the finding of a study that ranks a single configuration.

    Objectives on different instances or at different k have no meaningful mean. Gaps have one, unless they are to the
    configuration's own best runs.
    """
    ranking = analysis.ranking
    [configuration] = ranking.configurations
    if len(ranking.cases) == 1:
        result = f"reaches a mean objective of {format_lone_mean(analysis)}"
    elif ranking.gap.cases_without_best_known:
        result = "is the only ranked configuration"
    else:
        result = f"has a mean {ranking.gap.description} of {ranking.mean_gap(configuration):z.2f}%"
    label = analysis.summary.label(configuration)
    return f"There is nothing to compare: {label} {result} on {ranking.describe_instances()}."


def _settings_sentences(analysis: Analysis) -> list[str]:
    """Return the sentences on the effects of settings, with the most telling first.

    Among a few configurations that is a reversal, since it changes the choice. Among many it is the main effects.
    """
    set_reversal = list(_set_reversal_sentences(analysis))
    effects = analysis.effects
    if not effects:
        return set_reversal
    reversals, other_interactions = _interaction_sentences(analysis, effects)
    main_effects = list(_main_effect_sentences(analysis, effects))
    if len(analysis.ranking.configurations) <= MAX_NAMED_CONFIGURATIONS:
        leading = [*set_reversal, *reversals, *main_effects]
    else:
        leading = [*main_effects, *reversals, *set_reversal]
    return [
        *leading,
        *other_interactions,
        *_change_sentences(analysis),
        *unestimated_notes(effects, with_interactions=False),
    ]


def _significant_scopes(analysis: Analysis, effect: Effect) -> list[Scope]:
    """Return those of the report's scopes in which the effect is significant."""
    return [scope for scope in analysis.scopes if effect.significant[scope]]


def _main_effect_sentences(analysis: Analysis, effects: Effects) -> Iterator[str]:
    """Yield at most one sentence: which main effects are significant, that none is, or that the runs are too few."""
    clauses: list[str] = []
    for scopes in ([THESE_INSTANCES, OTHER_INSTANCES], [THESE_INSTANCES], [OTHER_INSTANCES]):
        descriptions: list[str] = []
        for effect in effects.main:
            if _significant_scopes(analysis, effect) == scopes:
                is_first = not clauses and not descriptions
                descriptions.append(_describe_main_effect(effects, effect, scopes, with_unit=is_first))
        if descriptions:
            subjects = join_names(descriptions, _MAX_NAMED_EFFECTS, with_and=True)
            predicate = "have significant effects" if len(descriptions) > 1 else "has a significant effect"
            clauses.append(f"{subjects} {predicate} {analysis.describe_scopes(scopes)}")
    if clauses:
        yield f"Of the settings, {'; '.join(clauses)}."
        return

    if not effects.terms or any(_significant_scopes(analysis, effect) for effect in effects.terms):
        return
    if all(math.isnan(effect.p_holm[analysis.scope_of_effects]) for effect in effects.terms):
        yield "There are too few runs to tell which settings matter."
    elif not any(analysis.pairs[scope].significant.any() for scope in analysis.scopes):
        yield f"No setting has a significant effect {analysis.describe_scopes([analysis.scope_of_effects])}."


def _describe_main_effect(effects: Effects, effect: Effect, scopes: list[Scope], with_unit: bool) -> str:
    """Return a phrase such as "repair (40% of the variance, best at random)".

    A value is named only if it is the best in all these scopes. Without `with_unit` the share is a bare percentage.
    """
    facts = _format_share(effect.share)
    if with_unit:
        facts += " of the variance"
    best_codes = {effects.best_value(effect, scope) for scope in scopes}
    best_code = best_codes.pop() if len(best_codes) == 1 else None
    if best_code is not None:
        facts += f", best at {effect.factors[0].value_label(best_code)}"
    return f"{effect.title} ({facts})"


def _interaction_sentences(analysis: Analysis, effects: Effects) -> tuple[list[str], list[str]]:
    """Return the sentences on reversals of a best value, and those on the strongest other significant interactions.

    There is room for only a few in all. Reversals take it first, however small their share of the variance.
    """
    reversals = []
    others = []
    for interaction in effects.interactions:
        scopes = _significant_scopes(analysis, interaction)
        if not scopes:
            continue
        reversal = _reversal_sentence(analysis, effects, interaction)
        if reversal:
            reversals.append(reversal)
        else:
            condition, subject = interaction.factors
            others.append(
                f"{_INTERACTION_OPENING} {subject.title} depends on {_with_article(condition)} "
                f"{analysis.describe_scopes(scopes)} ({_format_share(interaction.share)} of the variance)."
            )
    reversals = reversals[:_MAX_INTERACTIONS]
    return reversals, others[: _MAX_INTERACTIONS - len(reversals)]


def _reversal_sentence(analysis: Analysis, effects: Effects, interaction: Effect) -> str | None:
    """Return the sentence on how one setting's best value depends on the other setting, or None if it does not."""
    reversal_by_scope = {scope: analysis.reversal(interaction, scope) for scope in analysis.scopes}
    reversal = next(filter(None, reversal_by_scope.values()), None)
    if not reversal:
        return None
    subject, condition, best_codes, within = reversal
    choices = ", ".join(
        f"{subject.value_label(best_code)} with {condition.value_label(code)}" for code, best_code in best_codes.items()
    )
    where = analysis.describe_scopes(scope for scope in analysis.scopes if reversal_by_scope[scope] == reversal)
    return f"{_opening(within)} best {subject.title} depends on {_with_article(condition)}: {choices} ({where})."


def _opening(within: FixedValue | None) -> str:
    """Return "The", or for a claim that holds at one value of a setting, a start such as "With population 50, the"."""
    return f"With {_describe_value(*within)}, the" if within else "The"


def _set_reversal_sentences(analysis: Analysis) -> Iterator[str]:
    """Yield a sentence if some setting's best value depends on the instance set."""
    if not analysis.set_reversal:
        return
    subject, within, sets_by_best_code = analysis.set_reversal
    adjective = "best" if len(subject.values) > 2 else "better"
    choices = "; ".join(
        f"{subject.value_label(code)} on {join_names(sorted(set_names), _MAX_NAMED_SETS, with_and=True)}"
        for code, set_names in sets_by_best_code.items()
    )
    yield f"{_opening(within)} {adjective} {subject.title} depends on the set: {choices}."


def _with_article(factor: Factor) -> str:
    """Return the setting's name after "the", unless it is a dotted key such as selection.size."""
    return factor.title if "." in factor.title else f"the {factor.title}"


def _describe_value(factor: Factor, code: int) -> str:
    """Return a setting with one of its values, as in "uniform crossover" or "population 50"."""
    if factor.key in _VALUE_FIRST_KEYS:
        return f"{factor.value_label(code)} {factor.title}"
    return f"{factor.title} {factor.value_label(code)}"


def _change_sentences(analysis: Analysis) -> Iterator[str]:
    """Yield a sentence on the widest significant change of an effect with the instance set, and one for that with k."""
    # The changes are sorted with the widest first, so in reverse order the widest overwrites the others.
    widest_changes = {change.by: change for change in reversed(analysis.changes) if change.significant}
    for by, change in widest_changes.items():
        sizes = change.effect_sizes
        weakest_at = min(sizes, key=sizes.__getitem__)
        strongest_at = max(sizes, key=sizes.__getitem__)
        condition = by if by == "k" else f"the {by}"
        other_settings = [factor.title for factor in analysis.matching.factors if factor is not change.factor]
        unit = analysis.ranking.quantity.difference_unit
        yield (
            f"Averaged over {join_names(other_settings, _MAX_NAMED_EFFECTS, with_and=True)}, the effect of "
            f"{change.factor.title} changes significantly with {condition}: from {sizes[weakest_at]:,.2f} {unit} at "
            f"{weakest_at} to {sizes[strongest_at]:,.2f} at {strongest_at}."
        )


def _format_share(share: float) -> str:
    """Format a share from 0 to 1 as a percentage, with one decimal if it would round to a single digit."""
    if share >= 0.095:
        return f"{share:.0%}"
    if share >= 0.001:
        return f"{share:.1%}"
    return "under 0.1%"
