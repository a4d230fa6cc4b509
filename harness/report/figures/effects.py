"""The figures of the analysis of variance: `effects`, `interactions` and `effect_changes`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from harness.report.figures.specs import EffectPanel, EffectsFigure, Figure, Series
from harness.report.figures.styles import style_at
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.changes import EffectChange
from harness.report.statistics.effects import Effect, Effects
from harness.report.statistics.factors import Factor
from harness.report.statistics.gaps import OTHER_INSTANCES, Scope
from harness.report.tables.captions import caption_of, irreproducible_note, join_sentences
from harness.report.tables.effects import interval_note, unequal_effort_note

_MAX_MAIN_EFFECT_PANELS = 10
_MAX_INTERACTION_PANELS = 3  # also for the interactions with the instance set or with k
_MAX_LINES_PER_PANEL = 8
_MAX_NAMES_ON_AXIS = 16


def effects_figures(analysis: Analysis) -> Iterator[Figure]:
    """Yield the figures of the main effects, of the strongest interactions, and of significant changes by set or k.

    A figure that would have no panel is skipped, and without a main effect there is none at all.
    """
    effects = analysis.effects
    if not effects or not effects.main:
        return
    quantity = analysis.ranking.quantity
    scope = analysis.scope_of_effects
    y_label = quantity.axis_title
    notes = _caption_notes(analysis, effects)
    explanation = join_sentences(
        "A title gives the share of the variance, with n.s. if that is not significant",
        f"{analysis.describe_scopes([scope])} at {analysis.level:g}.",
        "Bars are 95% confidence intervals.",
        interval_note(analysis),
    )

    def caption(subject: str, *sentences: str) -> str:
        """Return the caption of a figure about all ranked configurations on their shared cases."""
        ranking = analysis.ranking
        return caption_of(
            analysis.summary, subject, *sentences, notes, cases=ranking.cases, configurations=ranking.configurations
        )

    subject = f"Mean {quantity.description} at each value of a setting"
    panels = [_main_effect_panel(effects, effect, scope) for effect in effects.main[:_MAX_MAIN_EFFECT_PANELS]]
    yield EffectsFigure("effects", caption(subject, "Lower is better.", explanation), panels, y_label)

    significant_first = sorted(effects.interactions, key=lambda effect: not effect.significant[scope])
    if significant_first:
        subject = f"Mean {quantity.description} for the pairs of settings that interact most"
        reading = "Where lines are not parallel, the effect of one setting depends on the other."
        panels = [_interaction_panel(effects, effect, scope) for effect in significant_first[:_MAX_INTERACTION_PANELS]]
        if len(significant_first) == 1:
            subject = f"Mean {quantity.description} for each combination of two settings"
        yield EffectsFigure("interactions", caption(f"{subject},", reading, explanation), panels, y_label)

    significant_changes = [change for change in analysis.changes if change.significant]
    if significant_changes:
        subject = f"Mean {quantity.description} for the settings whose effect changes most with the set or with k,"
        significance = f"Each change is significant {analysis.describe_scopes([OTHER_INSTANCES])}."
        panels = [_change_panel(change) for change in significant_changes[:_MAX_INTERACTION_PANELS]]
        yield EffectsFigure("effect_changes", caption(subject, significance), panels, y_label)


def _caption_notes(analysis: Analysis, effects: Effects) -> str:
    """Return the sentences that end all three captions: on omitted values, and on flaws of the runs."""
    summary = analysis.summary
    notes = []
    if any(len(factor.values) > _MAX_LINES_PER_PANEL for factor in effects.factors):
        notes.append("Where a setting has too many values to draw, an even spread from its best to its worst is shown.")
    notes += unequal_effort_note(analysis)
    notes += irreproducible_note(summary)
    return join_sentences(*notes)


def _main_effect_panel(effects: Effects, effect: Effect, scope: Scope) -> EffectPanel:
    """Return a panel of the mean gap at each value of one setting."""
    [factor] = effect.factors
    codes, x_values = _x_axis_values(effects, factor)
    means_and_margins = np.transpose(effects.marginal_means(factor))
    series = Series("", style_at(0), means_and_margins[codes])
    return EffectPanel(_panel_title(effect, scope), "", x_values, [series])


def _interaction_panel(effects: Effects, effect: Effect, scope: Scope) -> EffectPanel:
    """Return a panel of two settings: the one with more values along the x axis, and a line per value of the other."""
    line_factor, x_factor = sorted(effect.factors, key=lambda factor: (len(factor.values), factor.is_numeric))
    x_codes, x_values = _x_axis_values(effects, x_factor)
    gaps_of_lines, _ = effects.marginal_means(line_factor)
    series = []
    for index, code in enumerate(_codes_with_lines(gaps_of_lines)):
        means_and_margins = np.transpose(effects.marginal_means(x_factor, among=line_factor.codes == code))
        series.append(Series(line_factor.value_label(code), style_at(index), means_and_margins[x_codes]))
    return EffectPanel(_panel_title(effect, scope), x_factor.title, x_values, series)


def _change_panel(change: EffectChange) -> EffectPanel:
    """Return a panel with the set, tightness or k along the x axis, and a line without error bars for each value."""
    conditions = list(change.gaps)
    x_values = [conditions[index] for index in _spread_indices(len(conditions), _MAX_NAMES_ON_AXIS)]
    gaps_of_lines = np.mean(list(change.gaps.values()), axis=0)
    series = []
    for index, code in enumerate(_codes_with_lines(gaps_of_lines)):
        means_and_margins = np.array([(change.gaps[condition][code], np.nan) for condition in x_values])
        series.append(Series(change.factor.value_label(code), style_at(index), means_and_margins))
    return EffectPanel(f"{change.factor.title} by {change.by}", change.by, x_values, series)


def _panel_title(effect: Effect, scope: Scope) -> str:
    """Return the term's name and its share of the variance, with "(n.s.)" if it was tested and is not significant."""
    title = f"{effect.title}, {effect.share:.1%}"
    was_tested = not np.isnan(effect.p_holm[scope])
    if was_tested and not effect.significant[scope]:
        return f"{title} (n.s.)"
    return title


def _x_axis_values(effects: Effects, factor: Factor) -> tuple[list[int], Sequence[Any]]:
    """Return the codes of the setting's values to show along the x axis, and those values as numbers or as labels.

    All numbers are shown. Other values stand in the order of their mean gaps, and many are thinned out evenly.
    """
    if factor.is_numeric:
        return list(range(len(factor.values))), factor.values
    gaps, _ = effects.marginal_means(factor)
    codes = _spread_from_best_to_worst(gaps, _MAX_NAMES_ON_AXIS)
    return codes, [factor.value_label(code) for code in codes]


def _codes_with_lines(gaps: np.ndarray) -> list[int]:
    """Return the ascending codes of the values that get a line in a panel, given the mean gap at each value."""
    return sorted(_spread_from_best_to_worst(gaps, _MAX_LINES_PER_PANEL))


def _spread_from_best_to_worst(gaps: np.ndarray, max_count: int) -> list[int]:
    """Return the indices of up to `max_count` gaps, evenly spread in rank from the smallest gap to the largest."""
    return np.argsort(gaps)[_spread_indices(len(gaps), max_count)].tolist()


def _spread_indices(length: int, max_count: int) -> list[int]:
    """Return up to `max_count` evenly spaced indices into a sequence of this length, from its first to its last."""
    return np.linspace(0, length - 1, min(length, max_count)).round().astype(int).tolist()
