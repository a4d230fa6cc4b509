"""The tables of the analysis of variance: `effects`, `levels` and `effect_changes`.

They show which settings matter, the mean gap at each value of a setting, and how effects change with the set or with k.
"""

import math

from harness.markup.table import MISSING, Column, Table, TableCell, number_cell, p_value_cell
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.changes import EffectChange
from harness.report.statistics.effects import Effect, Effects, title_of_term
from harness.report.statistics.effort import unequal_effort_of_factor
from harness.report.statistics.factors import Factor
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES, Scope
from harness.report.tables.captions import SCOPE_HEADERS, irreproducible_note, join_sentences, ranking_caption
from harness.system.console import join_names

ANOVA_TESTS = {
    THESE_INSTANCES: "the ANOVA-type test of Brunner, Dette and Munk over runs",
    OTHER_INSTANCES: "the repeated-measures F-test over instances with the Greenhouse–Geisser correction",
}


def effects_tables(analysis: Analysis) -> list[Table]:
    """Return the tables `effects`, `levels` and `effect_changes`, or none unless two or more settings vary."""
    effects = analysis.effects
    if not effects:
        return []
    return [_variance_table(analysis, effects), _levels_table(analysis, effects), _changes_table(analysis)]


def interval_note(analysis: Analysis) -> str:
    """Return the sentence that says what the confidence intervals take as the sample."""
    if analysis.ranking.instance_count > 1:
        return "Intervals take the instances as the sample."
    return "Intervals take the runs as the sample, and hold for this one instance."


def unestimated_notes(effects: Effects, with_interactions: bool = True) -> list[str]:
    """Return a note for each reason why effects cannot be estimated, which names those effects."""
    terms_by_reason = {
        "as they change only together with other settings": effects.unmatched,
        "having too many values": effects.too_large,
    }
    notes = []
    for reason, terms in terms_by_reason.items():
        titles = [title_of_term(term) for term in terms if with_interactions or len(term) == 1]
        if titles:
            names = join_names(titles, max_shown=6, with_and=True)
            notes.append(f"These effects cannot be estimated, {reason}: {names}.")
    return notes


def unequal_effort_note(analysis: Analysis) -> list[str]:
    """Return a list with the note that names the settings whose values had unequal effort, if there are any."""
    if not analysis.effects:
        return []
    phrases = []
    for factor in analysis.matching.factors:
        unequal_effort = unequal_effort_of_factor(analysis.ranking, factor)
        if unequal_effort is None:
            continue
        unit, lowest, highest = unequal_effort
        if unit == "seconds":
            phrases.append(f"{factor.title} ({1000 * lowest:,.1f} to {1000 * highest:,.1f} ms)")
        else:
            phrases.append(f"{factor.title} ({lowest:,.0f} to {highest:,.0f} {unit})")
    if not phrases:
        return []
    return [f"Effort differs between the values of {join_names(phrases, max_shown=4, with_and=True)}."]


def _design_notes(analysis: Analysis) -> list[str]:
    """Return the notes on flaws in the experiment, such as unranked configurations or unequal effort."""
    notes = []
    unranked_count = len(analysis.summary.configurations) - len(analysis.ranking.configurations)
    if unranked_count:
        notes.append(f"Left out, as they are not ranked: {unranked_count:,} of the configurations.")
    if analysis.missing:
        notes.append(f"Some instances or runs are missing for {len(analysis.missing):,} of the configurations.")
    return notes + unequal_effort_note(analysis) + irreproducible_note(analysis.summary)


def _interval_cell(low: float, high: float, decimals: int) -> TableCell:
    """Return a cell such as "[1.20, 3.40]", which sorts by its lower end, or a missing cell if `high` is NaN."""
    if math.isnan(high):
        return TableCell(MISSING)
    return TableCell(f"[{low:z.{decimals}f}, {high:z.{decimals}f}]", low)


def _variance_table(analysis: Analysis, effects: Effects) -> Table:
    """Return the table `effects`: each term's share of the variance, and its p-value and best value in each scope."""
    ranking = analysis.ranking
    columns = [Column("Term", numeric=False), Column("Share (%)"), Column("95% CI")]
    for scope in analysis.scopes:
        spanners = (SCOPE_HEADERS[scope],) if len(analysis.scopes) > 1 else ()
        columns += [Column("p", spanners), Column("Best value", spanners, numeric=False)]
    rows = [_variance_row(effects, effect, analysis.scopes) for effect in effects.terms]
    caption = ranking_caption(
        analysis,
        f"Share of each setting, and of each pair of settings, in the variance of the mean {ranking.quantity.name} "
        f"among {len(ranking.configurations):,} configurations",
    )
    legend = join_sentences(
        interval_note(analysis),
        *(_describe_test(analysis, scope) for scope in analysis.scopes),
        f"p has Holm's correction for {len(rows)} terms; one below {analysis.level:g} is in bold.",
        "A best value is significantly better than every other, and leads at every value of the other settings.",
    )
    notes = [legend]
    if not effects.is_full_grid:
        notes.append("This is no full grid, so a term counts only configurations that are otherwise the same.")
    if any(math.isnan(effect.p_holm[scope]) for effect in effects.terms for scope in analysis.scopes):
        notes.append("Too few: there are too few independent runs for that test.")
    notes += unestimated_notes(effects)
    notes += _design_notes(analysis)
    return Table("effects", "Effects", caption, columns, [rows], notes)


def _describe_test(analysis: Analysis, scope: Scope) -> str:
    """Return the sentence that names the test of the terms in this scope."""
    return f"The test {analysis.describe_scopes([scope])} is {ANOVA_TESTS[scope]}."


def _variance_row(effects: Effects, effect: Effect, scopes: list[Scope]) -> list[TableCell]:
    """Return one term's row of the table `effects`."""
    row = [
        TableCell(effect.title),
        number_cell(100 * effect.share, 1),
        _interval_cell(100 * effect.low, 100 * effect.high, 1),
    ]
    for scope in scopes:
        best_code = effects.best_value(effect, scope)
        row.append(p_value_cell(effect.p_holm[scope], bold=effect.significant[scope]))
        row.append(TableCell("" if best_code is None else effect.factors[0].value_label(best_code)))
    return row


def _levels_table(analysis: Analysis, effects: Effects) -> Table:
    """Return the table `levels`: the mean gap at each value of each setting, with its confidence interval."""
    ranking = analysis.ranking
    columns = [
        Column("Setting", numeric=False),
        Column("Value", numeric=False),
        Column(ranking.quantity.heading),
        Column("95% CI"),
    ]
    blocks = [_levels_rows(effects, factor) for factor in effects.factors]
    caption = ranking_caption(
        analysis,
        f"Mean {ranking.quantity.description} of the configurations with each value of a setting,",
        interval_note(analysis),
    )
    notes = []
    if not effects.is_full_grid:
        notes.append("This is no full grid, so two values may have been run with different other settings.")
    notes += _design_notes(analysis)
    return Table("levels", "Values", caption, columns, blocks, notes, keys=2)


def _levels_rows(effects: Effects, factor: Factor) -> list[list[TableCell]]:
    """Return a row of the table `levels` for each value of one setting."""
    gaps, margins = effects.marginal_means(factor)
    return [
        [
            TableCell(factor.title),
            TableCell(factor.value_label(code)),
            number_cell(gap),
            _interval_cell(gap - margin, gap + margin, 2),
        ]
        for code, (gap, margin) in enumerate(zip(gaps, margins, strict=True))
    ]


def _changes_table(analysis: Analysis) -> Table:
    """Return the table `effect_changes`: on which set or k each setting's effect is smallest, and on which largest."""
    columns = [Column("Setting", numeric=False), Column("Changes with", numeric=False)]
    for extreme in ("Smallest effect", "Largest effect"):
        columns += [Column("Size", (extreme,)), Column("Where", (extreme,), numeric=False)]
    columns.append(Column("p"))
    quantity = analysis.ranking.quantity
    rows = [_change_row(change) for change in analysis.changes]
    caption = ranking_caption(analysis, "Change of each setting's effect with the instance set, and with k,")
    legend = join_sentences(
        f"An effect is the difference in mean {quantity.name}, in {quantity.difference_unit}, between a setting's best",
        "and worst value, averaged over the other settings.",
        "p tests that the effect is the same everywhere",
        f"{analysis.describe_scopes([OTHER_INSTANCES])}, with Holm's correction;",
        f"one below {analysis.level:g} is in bold.",
    )
    return Table("effect_changes", "Effects by set and k", caption, columns, [rows], [legend], keys=2)


def _change_row(change: EffectChange) -> list[TableCell]:
    """Return the row of the table `effect_changes` for one setting, by set or by k."""
    effect_sizes = change.effect_sizes
    smallest_at = min(effect_sizes, key=lambda condition: effect_sizes[condition])
    largest_at = max(effect_sizes, key=lambda condition: effect_sizes[condition])
    return [
        TableCell(change.factor.title),
        TableCell(change.by),
        number_cell(effect_sizes[smallest_at]),
        TableCell(str(smallest_at)),
        number_cell(effect_sizes[largest_at]),
        TableCell(str(largest_at)),
        p_value_cell(change.p, bold=change.significant),
    ]
