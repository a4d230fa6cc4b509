"""What a study found, in a few sentences with one finding each. Each sentence says in which scope it holds."""

import math
from collections.abc import Iterator

from harness.report.cautions import cautions
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.effects import Effect, Effects
from harness.report.statistics.factors import Factor
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES, Scope
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import MAX_NAMED_CONFIGURATIONS, join_sentences
from harness.report.tables.effects import unestimated_notes
from harness.report.tables.success import success_sentences
from harness.report.winner import format_lone_mean, winner_sentences
from harness.system.console import join_names, printable

_MAX_NAMED_SETS = 3
_MAX_NAMED_EFFECTS = 6
_MAX_INTERACTIONS = 3
_MAX_CONFIGURATIONS_WITHOUT_DETAILS = 4  # the headline says enough about so few
_VALUE_FIRST_KEYS = ("encoding", "crossover", "repair", "selection", "replacement")  # as in "uniform crossover"


def findings(summary: Summary, analysis: Analysis | None) -> list[str]:
    """Return the paragraphs that open a report: the headline, then any best known values beaten, then any details."""
    if analysis is None:
        verdict = "Nothing can be ranked." if len(summary.study.runs) else "No run finished."
        return [printable(join_sentences(verdict, *cautions(summary, None)))]

    configuration_count = len(analysis.ranking.configurations)
    if configuration_count > 1:
        about_winner = winner_sentences(analysis)
        about_settings = _settings_sentences(analysis)
    else:
        about_winner = [_lone_result_sentence(analysis)]
        about_settings = []
    headline = join_sentences(
        *success_sentences(analysis), *about_winner, *about_settings[:1], *cautions(summary, analysis)
    )
    paragraphs = [headline, *summary.beaten_record_sentences()]
    if configuration_count > _MAX_CONFIGURATIONS_WITHOUT_DETAILS:
        paragraphs.append(join_sentences(*about_settings[1:]))
    return [printable(paragraph) for paragraph in paragraphs if paragraph]


def _lone_result_sentence(analysis: Analysis) -> str:
    """Return the sentence with the mean objective of a study that ranks a single configuration."""
    [configuration] = analysis.ranking.configurations
    result = f"reaches a mean objective of {format_lone_mean(analysis)} on {analysis.ranking.describe_instances()}"
    return f"There is nothing to compare: {analysis.summary.label(configuration)} {result}."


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


def _significant_scopes(effect: Effect) -> list[Scope]:
    return [scope for scope in Scope if effect.significant[scope]]


def _main_effect_sentences(analysis: Analysis, effects: Effects) -> Iterator[str]:
    """Yield at most one sentence: which main effects are significant, that none is, or that the runs are too few."""
    clauses: list[str] = []
    for scopes in ([THESE_INSTANCES, OTHER_INSTANCES], [THESE_INSTANCES], [OTHER_INSTANCES]):
        descriptions: list[str] = []
        for effect in effects.main:
            if _significant_scopes(effect) == scopes:
                is_first = not clauses and not descriptions
                descriptions.append(_describe_main_effect(effects, effect, scopes, with_unit=is_first))
        if descriptions:
            subjects = join_names(descriptions, _MAX_NAMED_EFFECTS, with_and=True)
            predicate = "have significant effects" if len(descriptions) > 1 else "has a significant effect"
            clauses.append(f"{subjects} {predicate} {analysis.describe_scopes(scopes)}")
    if clauses:
        yield f"Of the settings, {'; '.join(clauses)}."
        return

    if not effects.terms or any(_significant_scopes(effect) for effect in effects.terms):
        return
    if all(math.isnan(effect.p_holm[effects.main_scope]) for effect in effects.terms):
        yield "There are too few runs to tell which settings matter."
    elif not any(pairs.significant.any() for pairs in analysis.pairs.values()):
        yield f"No setting has a significant effect {analysis.describe_scopes([effects.main_scope])}."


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
        scopes = _significant_scopes(interaction)
        if not scopes:
            continue
        reversal = _reversal_sentence(analysis, effects, interaction)
        if reversal:
            reversals.append(reversal)
        else:
            condition, subject = interaction.factors
            others.append(
                f"The effect of {subject.title} depends on {_with_article(condition)} "
                f"{analysis.describe_scopes(scopes)} ({_format_share(interaction.share)} of the variance)."
            )
    reversals = reversals[:_MAX_INTERACTIONS]
    return reversals, others[: _MAX_INTERACTIONS - len(reversals)]


def _reversal_sentence(analysis: Analysis, effects: Effects, interaction: Effect) -> str | None:
    """Return the sentence on how one setting's best value depends on the other setting, or None if it does not."""
    reversal_by_scope = {scope: analysis.reversal(interaction, scope) for scope in Scope}
    reversal = reversal_by_scope[THESE_INSTANCES] or reversal_by_scope[OTHER_INSTANCES]
    if not reversal:
        return None
    subject, condition, best_codes = reversal
    choices = ", ".join(
        f"{subject.value_label(best_code)} with {condition.value_label(code)}" for code, best_code in best_codes.items()
    )
    where = analysis.describe_scopes(scope for scope in Scope if reversal_by_scope[scope] == reversal)
    if len(effects.factors) > 2:
        where += ", averaged over the other settings"
    return f"The best {subject.title} depends on {_with_article(condition)}: {choices} ({where})."


def _set_reversal_sentences(analysis: Analysis) -> Iterator[str]:
    """Yield a sentence if some setting's best value depends on the instance set."""
    if not analysis.set_reversal:
        return
    subject, within, sets_by_best_code = analysis.set_reversal
    opening = f"With {_describe_value(*within)}, the" if within else "The"
    adjective = "best" if len(subject.values) > 2 else "better"
    sets_are_single_instances = all(len(instances) == 1 for instances in analysis.summary.sets.values())
    noun = "instance" if sets_are_single_instances else "set"
    choices = "; ".join(
        f"{subject.value_label(code)} on {join_names(sorted(set_names), _MAX_NAMED_SETS, with_and=True)}"
        for code, set_names in sets_by_best_code.items()
    )
    yield f"{opening} {adjective} {subject.title} on these instances depends on the {noun}: {choices}."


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
        yield (
            f"The effect of {change.factor.title} changes with {condition} "
            f"{analysis.describe_scopes([OTHER_INSTANCES])}: from {sizes[weakest_at]:.2f} points at {weakest_at} to "
            f"{sizes[strongest_at]:.2f} at {strongest_at} here."
        )


def _format_share(share: float) -> str:
    """Format a share from 0 to 1 as a percentage, with one decimal if it would round to a single digit."""
    if share >= 0.095:
        return f"{share:.0%}"
    if share >= 0.001:
        return f"{share:.1%}"
    return "under 0.1%"
