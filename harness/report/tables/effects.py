"""Which settings matter, their values' mean gaps, and where their effects change."""

import math

from harness.markup.table import MISSING, Column, Table, TableCell, number_cell, p_value_cell
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.effects import Effects, title_of_term
from harness.report.statistics.effort import unequal_effort_of_factor
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES
from harness.report.tables.captions import SCOPE_TITLES, irreproducible_note, scopes_note, sentences
from harness.system.console import join_names


def effects_tables(analysis: Analysis) -> list[Table]:
    if not (effects := analysis.effects):
        return []
    return [_effects(analysis, effects), _levels(analysis, effects), _changes(analysis)]


def interval_note(analysis: Analysis) -> str:
    if analysis.ranking.instance_count > 1:
        return f"Intervals hold {OTHER_INSTANCES.value}."
    return "Intervals take the runs as the sample, and hold for this one instance."


def unestimated_notes(effects: Effects, pairs: bool = True) -> list[str]:
    reasons = {
        "as they change only together with other settings": effects.unmatched,
        "having too many values": effects.too_large,
    }
    titles = {why: [title_of_term(one) for one in terms if pairs or len(one) == 1] for why, terms in reasons.items()}
    return [
        f"These effects cannot be estimated, {why}: {join_names(some, 6, with_and=True)}."
        for why, some in titles.items()
        if some
    ]


def unequal_effort_note(analysis: Analysis) -> list[str]:
    found = []
    for factor in analysis.matching.factors if analysis.effects else ():
        if unequal := unequal_effort_of_factor(analysis.ranking, factor):
            unit, least, most = unequal
            in_time = f"{1000 * least:,.1f} to {1000 * most:,.1f} ms"
            found.append(f"{factor.title} ({in_time if unit == 'seconds' else f'{least:,.0f} to {most:,.0f} {unit}'})")
    return [f"Effort differs between the values of {join_names(found, 4, with_and=True)}."] if found else []


def _design_notes(analysis: Analysis) -> list[str]:
    left_out = len(analysis.summary.configurations) - len(analysis.ranking.configurations)
    notes = [f"Left out, as they are not ranked: {left_out:,} of the configurations."] if left_out else []
    return notes + unequal_effort_note(analysis) + irreproducible_note(analysis.summary)


def _interval(low: float, high: float, decimals: int) -> TableCell:
    return TableCell(MISSING) if math.isnan(high) else TableCell(f"[{low:z.{decimals}f}, {high:z.{decimals}f}]", low)


def _effects(analysis: Analysis, effects: Effects) -> Table:
    summary, ranking, rows = analysis.summary, analysis.ranking, []
    for effect in effects.terms:
        row = [
            TableCell(effect.title),
            number_cell(100 * effect.share, 1),
            _interval(100 * effect.low, 100 * effect.high, 1),
        ]
        for scope in analysis.scopes:
            best = effects.best_value(effect, scope)
            row.append(p_value_cell(effect.p_holm[scope], effect.significant[scope]))
            row.append(TableCell("" if best is None else effect.factors[0].value_label(best)))
        rows.append(row)
    columns = [Column("Term", numeric=False), *map(Column, ["Share (%)", "95% CI"])]
    for scope in analysis.scopes:
        columns += [Column("p", (SCOPE_TITLES[scope],)), Column("Best", (SCOPE_TITLES[scope],), False)]
    caption = sentences(
        f"The share of each setting and pair in the variance among the mean gaps of {len(ranking.configurations):,}",
        f"configurations on {ranking.describe_instances()}.",
        summary.origin_note(summary.sets),
    )
    legend = sentences(
        interval_note(analysis),
        scopes_note(analysis),
        f"p has Holm's correction for {len(rows)} terms; one below {analysis.level:g} is in bold.",
        "Best is a value that is significantly better than each other.",
    )
    notes = [*unestimated_notes(effects), *_design_notes(analysis)]
    if any(math.isnan(effect.p_holm[THESE_INSTANCES]) for effect in effects.terms):
        notes.insert(0, "Too few: there are too few independent runs for that test.")
    if not effects.is_full_grid:
        notes.insert(0, "This is no full grid, so a term counts only configurations that are otherwise the same.")
    return Table("effects", "Effects", caption, columns, [rows], [legend, *notes])


def _levels(analysis: Analysis, effects: Effects) -> Table:
    summary, ranking = analysis.summary, analysis.ranking
    blocks = [
        [
            [
                TableCell(factor.title),
                TableCell(factor.value_label(code)),
                number_cell(gap),
                _interval(gap - margin, gap + margin, 2),
            ]
            for code, (gap, margin) in enumerate(zip(*effects.marginal_means(factor), strict=True))
        ]
        for factor in effects.factors
    ]
    columns = [Column("Setting", numeric=False), Column("Value", numeric=False), Column("Gap (%)"), Column("95% CI")]
    caption = sentences(
        f"The mean gap to the {ranking.reference_name} of the configurations with each value, on",
        f"{ranking.describe_instances()}.",
        interval_note(analysis),
        summary.origin_note(summary.sets),
    )
    notes = _design_notes(analysis)
    if not effects.is_full_grid:
        notes.insert(0, "This is no full grid, so two values may have been run with different other settings.")
    return Table("levels", "Values", caption, columns, blocks, notes, 2)


def _changes(analysis: Analysis) -> Table:
    rows = []
    for change in analysis.changes:
        ends = [choose(change.effect_sizes, key=change.effect_sizes.__getitem__) for choose in (min, max)]
        cells = [cell for where in ends for cell in (number_cell(change.effect_sizes[where]), TableCell(str(where)))]
        rows.append(
            [TableCell(change.factor.title), TableCell(change.by), *cells, p_value_cell(change.p, change.significant)]
        )
    columns = [Column("Setting", numeric=False), Column("By", numeric=False)]
    for end in ("Smallest", "Largest"):
        columns += [Column("Effect", (end,)), Column("At", (end,), numeric=False)]
    caption = sentences(
        "How effects change with the instance set, and with k.", analysis.summary.origin_note(analysis.summary.sets)
    )
    legend = sentences(
        "An effect is the difference in mean gap, in points, between a setting's best and worst value.",
        "p tests that the effect is the same everywhere",
        f"{analysis.describe_scopes([OTHER_INSTANCES])}, with Holm's correction;",
        f"one below {analysis.level:g} is in bold.",
    )
    return Table("effect_changes", "Effects by set and k", caption, [*columns, Column("p")], [rows], [legend], keys=2)
