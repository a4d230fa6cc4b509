"""Tables of tests that respect the instances: a rank test, Holm's correction, an effect size and an interval."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from harness.markup.table import (
    MISSING,
    Column,
    Table,
    TableCell,
    decimals_for,
    number_cell,
    p_value_cell,
    setting_cell,
)
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.classical_tests import MEANS_ONLY, compare_samples, holm_adjust_tested
from harness.report.statistics.summary import Group
from harness.report.tables.captions import (
    barred_note,
    effort_note,
    irreproducible_note,
    notes_on,
    runs_phrase,
    sentences,
    tabled,
    winners_note,
)


class PairComparison(NamedTuple):
    group: Group
    name: str
    first: str
    second: str


def comparisons_table(analysis: Analysis) -> Table | None:
    """The best configuration overall against each other one."""
    summary, ranking = analysis.summary, analysis.ranking
    best, (shown, cut_notes) = ranking.configurations[0], tabled(ranking.configurations)
    groups = {group: members for group, members in summary.groups.items() if best in members}
    pairs = [
        PairComparison(group, summary.label(configuration), best, configuration)
        for group, members in groups.items()
        for configuration in members
        if configuration != best and configuration not in summary.barred and (not cut_notes or configuration in shown)
    ]
    if not pairs:
        return None
    # The data chose the reference, so the family is every pair that might have been shown.
    untested = sum(math.comb(len(members), 2) for members in groups.values()) - len(pairs)
    subject = f"The configuration with the smallest mean gap, “{summary.label(best)}”, against the others"
    table = tests_table(analysis, "comparisons", "Comparisons", subject, "Against", pairs, untested)
    return replace(table, notes=[*table.notes, *winners_note(analysis, 1), *cut_notes])


def tests_table(
    analysis: Analysis,
    name: str,
    title: str,
    subject: str,
    heading: str,
    pairs: Sequence[PairComparison],
    untested: int = 0,
) -> Table:
    summary = analysis.summary
    sides = [(summary.groups[pair.group][pair.first], summary.groups[pair.group][pair.second]) for pair in pairs]
    comparisons = [compare_samples(*both) for both in sides]
    adjusted = holm_adjust_tested([comparison.rank_p for comparison in comparisons], untested)
    decimals = decimals_for(first.mean for first, _ in sides)
    tightnesses = {pair.group.tightness for pair in pairs}
    with_tightness = len(tightnesses) > 1 and None not in tightnesses  # it then names the row in place of k
    several_a_group = len({pair.name for pair in pairs}) > 2
    rows = []
    for pair, both, comparison, p in zip(pairs, sides, comparisons, adjusted, strict=True):
        marked = any(sample.is_incomparable for sample in both)
        lead, p_of_gaps = analysis.lead_in_group(pair.group, pair.first, pair.second)
        significant = p_of_gaps < summary.level and lead * summary.study.sense.merit(comparison.difference or 0) > 0
        interval = ", ".join(number_cell(end, decimals).text for end in comparison.interval or ())
        row = [
            setting_cell(pair.group.tightness if with_tightness else pair.group.k or None),
            TableCell(pair.group.set),
            TableCell(pair.name),
            number_cell(comparison.difference, decimals, significant, marked),
            TableCell(f"[{interval}]", comparison.interval[0]) if comparison.interval else TableCell(MISSING),
            number_cell(comparison.a12),
            *map(p_value_cell, (comparison.welch_p, comparison.rank_p, p)),
            TableCell(MISSING) if marked else p_value_cell(MEANS_ONLY if p == MEANS_ONLY else p_of_gaps),
        ]
        rows.append((pair.group if several_a_group else pair.group.tightness, row))
    columns = [
        Column("α" if with_tightness else "k"),
        Column("Set", numeric=False),
        Column(heading, numeric=False),
        *map(Column, ["Diff.", "95% CI", "A₁₂"]),
        *(Column(test, ("p-value",)) for test in ("Welch", "Rank", "Holm", "Gap")),
    ]
    samples = [sample for both in sides for sample in both]
    family = sum(not isinstance(p, str) for p in adjusted) + untested
    caption = sentences(
        f"{subject} ({runs_phrase(samples)}).",
        summary.study.sense.caption_note,
        summary.origin_note(pair.group.set for pair in pairs),
    )
    legend = sentences(
        "α is the tightness." if with_tightness else "",
        "Diff. is the difference in mean objective, in bold where the mean gaps differ significantly",
        f"on these instances (Gap: Holm's p for all pairs, below {summary.level:g}).",
        "A₁₂ is the chance that a run of the first beats one of the second.",
        "Welch's test pools a set's instances; the rank test",
        f"(van Elteren) is blocked by instance, and Holm corrects it for a family of {family:,}.",
    )
    blocks = [[row for _, row in block] for _, block in itertools.groupby(rows, key=lambda item: item[0])]
    words = [p for comparison in comparisons for p in (comparison.welch_p, comparison.rank_p)]
    notes = [legend, *notes_on(samples, words, timed=False), *effort_note(sides), *irreproducible_note(summary)]
    return Table(name, title, caption, columns, blocks, notes + barred_note(summary), 3)
