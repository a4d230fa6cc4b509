"""Tables that test pairs of configurations on each set and k: `comparisons`, and those beside the paper's tables.

Beside Welch's test, they show statistics that compare runs only within an instance: a rank test with Holm's correction,
an effect size and an interval.
"""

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
from harness.report.statistics.classical_tests import (
    MEANS_ONLY,
    PValue,
    SampleComparison,
    compare_samples,
    holm_adjust_tested,
)
from harness.report.statistics.grouping import Group
from harness.report.statistics.samples import Sample
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import (
    barred_note,
    effort_note,
    irreproducible_note,
    join_sentences,
    runs_phrase,
    sample_notes,
    truncate_for_table,
    winner_warning_notes,
)


class PairComparison(NamedTuple):
    """Two configurations to compare on one set and k, which is one row of a table of tests."""

    group: Group
    label: str  # tells the row from the others of its group
    first: str
    second: str

    def samples(self, summary: Summary) -> tuple[Sample, Sample]:
        """Return the samples of the first and of the second configuration."""
        samples = summary.groups[self.group]
        return samples[self.first], samples[self.second]


def comparisons_table(analysis: Analysis) -> Table | None:
    """Return the table that tests the best configuration overall against each other one, or None if it has no rival."""
    summary = analysis.summary
    best = analysis.ranking.configurations[0]
    shown, truncation_notes = truncate_for_table(analysis.ranking.configurations)
    candidates = shown if truncation_notes else summary.configurations
    rivals = set(candidates) - {best, *summary.barred}
    groups = {group: samples for group, samples in summary.groups.items() if best in samples}
    pairs = [
        PairComparison(group, summary.label(configuration), best, configuration)
        for group, samples in groups.items()
        for configuration in samples
        if configuration in rivals
    ]
    if not pairs:
        return None
    # The data chose the best configuration, so Holm's family is every pair that might have been shown.
    family_size = sum(math.comb(len(samples), 2) for samples in groups.values())
    table = pairwise_tests_table(
        analysis,
        name="comparisons",
        title="Comparisons",
        subject=f"The configuration with the smallest mean gap, “{summary.label(best)}”, against the others",
        label_header="Against",
        pairs=pairs,
        untested=family_size - len(pairs),
    )
    return replace(table, notes=[*table.notes, *winner_warning_notes(analysis, leader_count=1), *truncation_notes])


def pairwise_tests_table(
    analysis: Analysis,
    name: str,
    title: str,
    subject: str,
    label_header: str,
    pairs: Sequence[PairComparison],
    untested: int = 0,
) -> Table:
    """Return a table with a row for each pair: the difference in mean objective, its effect size, and four p-values.

    `subject` opens the caption, and `label_header` heads the column of the pairs' labels. `untested` further pairs
    belong to the family of Holm's correction, though they are not shown.
    """
    summary = analysis.summary
    sample_pairs = [pair.samples(summary) for pair in pairs]
    samples = [sample for sample_pair in sample_pairs for sample in sample_pair]
    comparisons = [compare_samples(first, second) for first, second in sample_pairs]
    holm_p_values = holm_adjust_tested([comparison.rank_p for comparison in comparisons], untested)
    decimals = decimals_for(first.mean for first, _ in sample_pairs)
    tightnesses = {pair.group.tightness for pair in pairs}
    shows_tightness = len(tightnesses) > 1 and None not in tightnesses  # the tightness then names a row in place of k

    columns = [
        Column("α" if shows_tightness else "k"),
        Column("Set", numeric=False),
        Column(label_header, numeric=False),
        Column("Diff."),
        Column("95% CI"),
        Column("A₁₂"),
        *(Column(test, ("p-value",)) for test in ("Welch", "Rank", "Holm", "Gap")),
    ]
    rows = []
    for pair, comparison, holm_p in zip(pairs, comparisons, holm_p_values, strict=True):
        size = pair.group.tightness if shows_tightness else (pair.group.k or None)
        key_cells = [setting_cell(size), TableCell(pair.group.set), TableCell(pair.label)]
        rows.append(key_cells + _test_cells(analysis, pair, comparison, holm_p, decimals))

    caption = join_sentences(
        f"{subject} ({runs_phrase(samples)}).",
        summary.study.sense.caption_note,
        summary.origin_note(pair.group.set for pair in pairs),
    )
    tested_count = sum(not isinstance(p, str) for p in holm_p_values)
    p_values = [p for comparison in comparisons for p in (comparison.welch_p, comparison.rank_p)]
    notes = [
        _legend(shows_tightness, summary.level, family_size=tested_count + untested),
        *sample_notes(samples, p_values, shows_times=False),
        *effort_note(sample_pairs),
        *irreproducible_note(summary),
        *barred_note(summary),
    ]
    return Table(name, title, caption, columns, _split_into_blocks(pairs, rows), notes, keys=3)


def _test_cells(
    analysis: Analysis, pair: PairComparison, comparison: SampleComparison, holm_p: PValue, decimals: int
) -> list[TableCell]:
    """Return a pair's cells from the difference to the last p-value. `holm_p` is the rank test's corrected p-value.

    The difference in mean objective is in bold if the mean gaps differ significantly, and in the same direction.
    """
    summary = analysis.summary
    is_incomparable = any(sample.is_incomparable for sample in pair.samples(summary))
    lead_in_gap, gap_p = analysis.lead_in_group(pair.group, pair.first, pair.second)
    lead_in_objective = summary.study.sense.merit(comparison.difference or 0)
    is_significant = gap_p < summary.level and lead_in_gap * lead_in_objective > 0

    if is_incomparable:
        gap_p_cell = TableCell(MISSING)
    elif holm_p == MEANS_ONLY:
        gap_p_cell = p_value_cell(MEANS_ONLY)
    else:
        gap_p_cell = p_value_cell(gap_p)
    return [
        number_cell(comparison.difference, decimals, bold=is_significant, dagger=is_incomparable),
        _interval_cell(comparison.interval, decimals),
        number_cell(comparison.a12),
        p_value_cell(comparison.welch_p),
        p_value_cell(comparison.rank_p),
        p_value_cell(holm_p),
        gap_p_cell,
    ]


def _interval_cell(interval: tuple[float, float] | None, decimals: int) -> TableCell:
    """Return a cell such as "[1.20, 3.40]", which sorts by its lower end, or a missing cell for None."""
    if interval is None:
        return TableCell(MISSING)
    low, high = interval
    return TableCell(f"[{number_cell(low, decimals).text}, {number_cell(high, decimals).text}]", low)


def _split_into_blocks(pairs: Sequence[PairComparison], rows: list[list[TableCell]]) -> list[list[list[TableCell]]]:
    """Split the pairs' rows into a block for each set and k, or for each tightness if there are at most two labels."""
    has_many_labels = len({pair.label for pair in pairs}) > 2
    block_keys = [pair.group if has_many_labels else pair.group.tightness for pair in pairs]
    blocks = itertools.groupby(zip(block_keys, rows, strict=True), key=lambda key_and_row: key_and_row[0])
    return [[row for _, row in block] for _, block in blocks]


def _legend(shows_tightness: bool, level: float, family_size: int) -> str:
    """Return the note that explains the columns. `family_size` is the number of pairs in Holm's correction."""
    return join_sentences(
        "α is the tightness." if shows_tightness else "",
        "Diff. is the difference in mean objective, in bold where the mean gaps differ significantly",
        f"on these instances (Gap: Holm's p for all pairs, below {level:g}).",
        "A₁₂ is the chance that a run of the first beats one of the second.",
        "Welch's test pools a set's instances; the rank test",
        f"(van Elteren) is blocked by instance, and Holm corrects it for a family of {family_size:,}.",
    )
