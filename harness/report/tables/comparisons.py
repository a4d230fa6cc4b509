"""Tables that test pairs of configurations on each set and k: `comparisons`, and those beside the paper's tables.

Each row has the difference with its interval, an effect size, and the one p-value by which the analysis decides.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from harness.markup.digits import NumberFormat, formats_for
from harness.markup.table import (
    MISSING,
    Column,
    Table,
    TableCell,
    number_cell,
    p_value_cell,
    setting_cell,
)
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.classical_tests import MEANS_ONLY, mean_difference, van_elteren_test
from harness.report.statistics.grouping import Group
from harness.report.statistics.samples import Sample
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import (
    barred_note,
    caption_of,
    effort_note,
    irreproducible_note,
    join_sentences,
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
    leader = f"The configuration with the smallest mean {analysis.ranking.quantity.name}"
    table = pairwise_tests_table(
        analysis,
        name="comparisons",
        title="Comparisons",
        subject=f"{leader}, “{summary.label(best)}”, against each of the others",
        label_header="Against",
        pairs=pairs,
    )
    return replace(table, notes=[*table.notes, *winner_warning_notes(analysis, leader_count=1), *truncation_notes])


def pairwise_tests_table(
    analysis: Analysis,
    name: str,
    title: str,
    subject: str,
    label_header: str,
    pairs: Sequence[PairComparison],
) -> Table:
    """Return a table with a row for each pair: the difference in their means, its effect size, and its p-value.

    `subject` opens the caption, and `label_header` heads the column of the pairs' labels.
    """
    summary = analysis.summary
    sample_pairs = [pair.samples(summary) for pair in pairs]
    samples = [sample for sample_pair in sample_pairs for sample in sample_pair]
    formats = _difference_formats(analysis, pairs)
    tightnesses = {pair.group.tightness for pair in pairs}
    shows_tightness = len(tightnesses) > 1 and None not in tightnesses  # the tightness then names a row in place of k

    columns = [
        Column("α" if shows_tightness else "k"),
        Column("Set", numeric=False),
        Column(label_header, numeric=False),
        Column("Difference"),
        Column("95% CI"),
        Column("A₁₂"),
        Column("p (Welch)"),
    ]
    rows = []
    for pair in pairs:
        size = pair.group.tightness if shows_tightness else (pair.group.k or None)
        key_cells = [setting_cell(size), TableCell(pair.group.set), TableCell(pair.label)]
        rows.append(key_cells + _test_cells(analysis, pair, formats[pair]))

    caption = caption_of(
        summary,
        subject,
        analysis.ranking.quantity.sense.caption_note,
        groups=[pair.group for pair in pairs],
        configurations=[name for pair in pairs for name in (pair.first, pair.second)],
    )
    has_means = any(sample.has_means for sample in samples)
    notes = [
        _legend(analysis, shows_tightness),
        *sample_notes(samples, [MEANS_ONLY] if has_means else [], shows_times=False),
        *effort_note(sample_pairs),
        *irreproducible_note(summary),
        *barred_note(summary),
    ]
    return Table(name, title, caption, columns, _split_into_blocks(pairs, rows), notes, keys=3)


def _difference_formats(analysis: Analysis, pairs: Sequence[PairComparison]) -> dict[PairComparison, NumberFormat]:
    """Return for each pair the format of its difference, which has the digits that tell its two means apart."""
    if analysis.ranking.effort:
        return dict.fromkeys(pairs, NumberFormat(analysis.ranking.decimals))
    return formats_for({pair: [[sample.mean for sample in pair.samples(analysis.summary)]] for pair in pairs})


def _test_cells(analysis: Analysis, pair: PairComparison, number_format: NumberFormat) -> list[TableCell]:
    """Return a pair's cells from the difference to the p-value.

    The difference is in bold if the mean scores differ significantly, and in the same direction.
    """
    first, second = pair.samples(analysis.summary)
    is_incomparable = first.is_incomparable or second.is_incomparable
    cases = [(instance, pair.group.k) for instance in first.by_instance]
    blocks = analysis.ranking.paired_observations(pair.first, pair.second, cases)
    if not blocks:
        return [number_cell(None, dagger=is_incomparable), *[TableCell(MISSING)] * 3]
    difference, interval = mean_difference(blocks)
    if first.has_means or second.has_means:
        difference_cell = number_format.deviation_cell(difference, first.mean, dagger=is_incomparable)
        return [difference_cell, TableCell(MISSING), TableCell(MISSING), p_value_cell(MEANS_ONLY)]

    merit = analysis.ranking.quantity.sense.merit
    _, a12 = van_elteren_test([(merit(own), merit(other)) for own, other in blocks])
    lead, p = analysis.lead_in_group(pair.group, pair.first, pair.second)
    is_significant = p < analysis.level and lead * merit(difference) > 0
    return [
        number_format.deviation_cell(difference, first.mean, bold=is_significant, dagger=is_incomparable),
        _interval_cell(interval, number_format),
        number_cell(a12),
        TableCell(MISSING) if is_incomparable else p_value_cell(p),
    ]


def _interval_cell(interval: tuple[float, float] | None, number_format: NumberFormat) -> TableCell:
    """Return a cell such as "[1.20, 3.40]", which sorts by its lower end, or a missing cell for None."""
    if interval is None:
        return TableCell(MISSING)
    low, high = interval
    return TableCell(f"[{number_format.text(low)}, {number_format.text(high)}]", low)


def _split_into_blocks(pairs: Sequence[PairComparison], rows: list[list[TableCell]]) -> list[list[list[TableCell]]]:
    """Split the pairs' rows into a block for each set and k, or for each tightness if there are at most two labels."""
    has_many_labels = len({pair.label for pair in pairs}) > 2
    block_keys = [pair.group if has_many_labels else pair.group.tightness for pair in pairs]
    blocks = itertools.groupby(zip(block_keys, rows, strict=True), key=lambda key_and_row: key_and_row[0])
    return [[row for _, row in block] for _, block in blocks]


def _legend(analysis: Analysis, shows_tightness: bool) -> str:
    """Return the note that explains the columns, and names the test."""
    quantity = analysis.ranking.quantity
    return join_sentences(
        "α is the tightness." if shows_tightness else "",
        f"The difference is that in mean {quantity.observed}, and is in bold where p is below {analysis.level:g}.",
        "A₁₂ is the chance that a run of the first beats one of the second.",
        f"p is from Welch's test of the mean {quantity.name} over runs, or from the sign test where no run varies.",
        "It holds on these instances, with Holm's correction for all pairs on all sets and k.",
        "The interval has no correction.",
        quantity.definition,
    )
