"""Which settings matter, their values' mean gaps, and where their effects change."""

import math

from harness.markup.table import MISSING, Cell, Column, Table, number, p_value
from harness.report.statistics.changes import Change, changes_of
from harness.report.statistics.effects import Effects, effects_of, title_of_term
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.replicates import sample_name
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import listed, sentences


def effects_tables(summary: Summary, ranking: Ranking) -> list[Table]:
    if not (effects := effects_of(summary, ranking)):
        return []
    changes = changes_of(summary, ranking)
    tables = [_effects(summary, ranking, effects), _levels(summary, ranking, effects)]
    return tables + ([_changes(summary, ranking, changes)] if changes else [])


def sample_note(effects: Effects, ranking: Ranking) -> str:
    if len(effects.gaps) < 2:
        return "With one instance and too few independent runs, there is no interval or test."
    why = "" if ranking.instances > 1 else ", since there is one instance, and hold for it alone"
    return f"Intervals and tests take the {sample_name(ranking)} as the sample{why}."


def unestimated_notes(effects: Effects, pairs: bool = True) -> list[str]:
    reasons = {
        "as they change only together with other settings": effects.confounded,
        "having too many values": effects.too_large,
    }
    titles = {why: [title_of_term(one) for one in terms if pairs or len(one) == 1] for why, terms in reasons.items()}
    return [f"These effects cannot be estimated, {why}: {listed(some, 6)}." for why, some in titles.items() if some]


def unequal_effort_note(effects: Effects, ranking: Ranking) -> list[str]:
    found = [
        f"{factor.title} ({least:,.0f} to {most:,.0f} evaluations)"
        if unit == "evaluations"
        else f"{factor.title} ({1000 * least:,.1f} to {1000 * most:,.1f} ms)"
        for factor, unit, least, most in effects.unequal_effort(ranking)
    ]
    return [f"Effort differs between the values of {listed(found, 4)}."] if found else []


def _design_notes(summary: Summary, ranking: Ranking, effects: Effects) -> list[str]:
    left_out = len(summary.configurations) - len(ranking.configurations)
    notes = [f"Left out, as they are not ranked: {left_out:,} of the configurations."] if left_out else []
    return notes + unequal_effort_note(effects, ranking)


def _interval(low: float, high: float, decimals: int) -> Cell:
    return Cell(MISSING) if math.isnan(high) else Cell(f"[{low:z.{decimals}f}, {high:z.{decimals}f}]", low)


def _effects(summary: Summary, ranking: Ranking, effects: Effects) -> Table:
    rows = []
    for effect in effects.terms:
        factor = effect.factors[0]
        best = effects.best_value(factor) if len(effect.factors) == 1 and effect.significant else None
        rows.append(
            [
                Cell(effect.title),
                number(100 * effect.share, 1, effect.significant),
                _interval(100 * effect.low, 100 * effect.high, 1),
                Cell(MISSING) if effect.p is None else p_value(effect.p),
                Cell("" if best is None else factor.text(best)),
            ]
        )
    columns = [Column("Term", numeric=False), *map(Column, ["Share (%)", "95% CI", "p"]), Column("Best", numeric=False)]
    caption = sentences(
        f"The share of each setting and pair in the variance among the mean gaps of {len(ranking.configurations):,}",
        f"configurations on {ranking.describe_instances(summary)}.",
        sample_note(effects, ranking),
        f"p has Holm's correction for {len(rows)} terms; a share with p below {ranking.level:g} is in bold.",
        summary.origin_note(summary.sets),
    )
    notes = [*unestimated_notes(effects), *_design_notes(summary, ranking, effects)]
    if not effects.is_full_grid:
        notes.insert(0, "This is no full grid, so a share counts only what the other terms do not explain.")
    return Table("effects", "Effects", caption, columns, [rows], notes)


def _levels(summary: Summary, ranking: Ranking, effects: Effects) -> Table:
    blocks = [
        [
            [Cell(factor.title), Cell(factor.text(code)), number(gap), _interval(gap - margin, gap + margin, 2)]
            for code, (gap, margin) in enumerate(zip(*effects.levels(factor), strict=True))
        ]
        for factor in effects.factors
    ]
    columns = [Column("Setting", numeric=False), Column("Value", numeric=False), Column("Gap (%)"), Column("95% CI")]
    caption = sentences(
        f"The mean gap to the {ranking.reference_name} of the configurations with each value, on",
        f"{ranking.describe_instances(summary)}.",
        sample_note(effects, ranking),
        summary.origin_note(summary.sets),
    )
    notes = _design_notes(summary, ranking, effects)
    if not effects.is_full_grid:
        notes.insert(0, "This is no full grid, so two values may have been run with different other settings.")
    return Table("levels", "Values", caption, columns, blocks, notes, 2)


def _changes(summary: Summary, ranking: Ranking, changes: list[Change]) -> Table:
    rows = []
    for change in changes:
        ends = [choose(change.sizes, key=change.sizes.__getitem__) for choose in (min, max)]
        cells = [cell for where in ends for cell in (number(change.sizes[where]), Cell(str(where)))]
        rows.append([Cell(change.factor.title, bold=change.significant), Cell(change.by), *cells, p_value(change.p)])
    columns = [Column("Setting", numeric=False), Column("By", numeric=False)]
    for end in ("Smallest", "Largest"):
        columns += [Column("Effect", (end,)), Column("At", (end,), numeric=False)]
    caption = sentences(
        "How effects change with the instance set, and with k. An effect is the difference in mean gap, in points,",
        "between a setting's best and worst value. p tests that the effect is the same everywhere, with Holm's",
        f"correction; a setting with p below {ranking.level:g} is in bold.",
        summary.origin_note(summary.sets),
    )
    return Table("effect_changes", "Effects by set and k", caption, [*columns, Column("p")], [rows], keys=2)
