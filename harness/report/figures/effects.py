"""The figures of a matrix: main effects, interactions, and how effects change."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from harness.report.figures.specs import Figure, Panel, Profiles, Series
from harness.report.figures.styles import style_at
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.changes import EffectChange
from harness.report.statistics.effects import Effect, Effects
from harness.report.statistics.factors import Factor
from harness.report.statistics.gaps import OTHER_INSTANCES
from harness.report.tables.captions import irreproducible_note, sentences
from harness.report.tables.effects import interval_note, unequal_effort_note

_MOST_PANELS, _MOST_PAIRS, _MOST_LINES, _MOST_NAMES = 10, 3, 8, 16
_ONLY_SOME = "Where a setting has too many values to draw, an even spread from its best to its worst is shown."


def effects_figures(analysis: Analysis) -> Iterator[Figure]:
    summary, ranking = analysis.summary, analysis.ranking
    if not (effects := analysis.effects) or not effects.main:
        return
    measure = f"Gap to the {ranking.reference_name} (%)"
    where = f"on {ranking.describe_instances()}"
    is_cut = any(len(factor.values) > _MOST_LINES for factor in effects.factors)
    warnings = *unequal_effort_note(analysis), *irreproducible_note(summary)
    notes = sentences(_ONLY_SOME if is_cut else "", *warnings, summary.origin_note(summary.sets))
    titles = sentences(
        "A title gives the share of the variance, with n.s. if that is not significant",
        f"{analysis.describe_scopes([effects.main_scope])} at {analysis.level:g}.",
        interval_note(analysis),
    )
    panels = [_main_panel(effects, effect) for effect in effects.main[:_MOST_PANELS]]
    caption = f"The mean gap at each value of a setting, {where}, with its 95% interval. Lower is better."
    yield Profiles("effects", sentences(caption, titles, notes), panels, measure)
    pairs = sorted(effects.interactions, key=lambda effect: not effect.significant[effects.main_scope])[:_MOST_PAIRS]
    if pairs:
        caption = f"The strongest interactions {where}. Where lines are not parallel, the two settings interact."
        panels = [_pair_panel(effects, effect) for effect in pairs]
        yield Profiles("interactions", sentences(caption, titles, notes), panels, measure)
    if changes := [change for change in analysis.changes if change.significant][:_MOST_PAIRS]:
        caption = f"The effects that change most with the instance set or with k, {where}."
        caption += f" Each change is significant {analysis.describe_scopes([OTHER_INSTANCES])}."
        yield Profiles("effect_changes", sentences(caption, notes), list(map(_change_panel, changes)), measure)


def _title(effects: Effects, effect: Effect) -> str:
    is_unshown = not effect.significant[effects.main_scope] and not np.isnan(effect.p_holm[effects.main_scope])
    return f"{effect.title}, {effect.share:.1%}{' (n.s.)' if is_unshown else ''}"


def _spread(count: int, most: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _lines(gaps: np.ndarray) -> list[int]:
    """The codes of the values that get a line."""
    return sorted(np.argsort(gaps)[_spread(len(gaps), _MOST_LINES)].tolist())


def _along(effects: Effects, factor: Factor) -> tuple[list[int], Sequence[Any]]:
    """The codes to show, and their places. Named values stand in the order of their gaps."""
    if factor.is_numeric:
        return list(range(len(factor.values))), factor.values
    in_order = np.argsort(effects.marginal_means(factor)[0])
    codes = in_order[_spread(len(in_order), _MOST_NAMES)].tolist()
    return codes, [factor.value_label(code) for code in codes]


def _main_panel(effects: Effects, effect: Effect) -> Panel:
    codes, places = _along(effects, factor := effect.factors[0])
    return Panel(
        _title(effects, effect),
        "",
        places,
        [Series("", style_at(0), np.transpose(effects.marginal_means(factor))[codes])],
    )


def _pair_panel(effects: Effects, effect: Effect) -> Panel:
    lines, along = sorted(effect.factors, key=lambda factor: (len(factor.values), factor.is_numeric))
    codes, places = _along(effects, along)
    series = [
        Series(
            lines.value_label(code),
            style_at(place),
            np.transpose(effects.marginal_means(along, lines.codes == code))[codes],
        )
        for place, code in enumerate(_lines(effects.marginal_means(lines)[0]))
    ]
    return Panel(_title(effects, effect), along.title, places, series)


def _change_panel(change: EffectChange) -> Panel:
    places = [list(change.gaps)[place] for place in _spread(len(change.gaps), _MOST_NAMES)]
    series = [
        Series(
            change.factor.value_label(code), style_at(i), np.array([(change.gaps[one][code], np.nan) for one in places])
        )
        for i, code in enumerate(_lines(np.mean(list(change.gaps.values()), axis=0)))
    ]
    return Panel(f"{change.factor.title} by {change.by}", change.by, places, series)
