"""The table `wilcoxon`: the signed-rank test of the first configuration against each other one."""

import numpy as np

from harness.markup.table import Column, Table, TableCell, number_cell, p_value_cell
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.gaps import OTHER_INSTANCES
from harness.report.statistics.pairs import PairTest, wins_ties_losses
from harness.report.statistics.signed_ranks import signed_rank_test
from harness.report.tables.captions import (
    barred_note,
    join_sentences,
    ranking_caption,
    sample_notes,
    truncate_for_table,
    winner_warning_notes,
)


def wilcoxon_table(analysis: Analysis) -> Table | None:
    """Return the table with a row for each rival of the first configuration, or None unless Wilcoxon's test decides."""
    pairs = analysis.pairs[OTHER_INSTANCES]
    if pairs.test is not PairTest.WILCOXON or OTHER_INSTANCES not in analysis.scopes or pairs.count < 2:
        return None
    summary = analysis.summary
    ranking = analysis.ranking
    shown, truncation_notes = truncate_for_table(ranking.configurations)
    leader, *rivals = shown

    # The pairs of the first configuration come first, in the order of the ranking.
    leads = ranking.scores.leads(pairs.first[: len(rivals)], pairs.second[: len(rivals)])
    counts = wins_ties_losses(leads)
    ranks = signed_rank_test(leads)
    rank_sums = np.array([ranks.positive_sum, ranks.negative_sum])
    decimals = 1 if (rank_sums % 1).any() else 0
    rows = [
        [
            TableCell(summary.label(rival)),
            *(number_cell(int(count[index]), 0) for count in counts),
            *(number_cell(float(rank_sum), decimals) for rank_sum in rank_sums[:, index]),
            p_value_cell(float(pairs.p_holm[index]), bold=bool(pairs.significant[index])),
        ]
        for index, rival in enumerate(rivals)
    ]

    columns = [Column("Against", numeric=False), *map(Column, ("Wins", "Ties", "Losses", "R⁺", "R⁻", "p"))]
    subject = f"Wilcoxon's signed-rank test of “{summary.label(leader)}” against each other configuration"
    samples = [sample for name in shown for sample in summary.samples_of(name)]
    notes = [
        _legend(analysis),
        *sample_notes(samples, shows_times=False),
        *winner_warning_notes(analysis, leader_count=1),
        *barred_note(summary),
        *truncation_notes,
    ]
    return Table("wilcoxon", "Wilcoxon's test", ranking_caption(analysis, subject), columns, [rows], notes)


def _legend(analysis: Analysis) -> str:
    """Return the note that explains the columns, and says for how many pairs the p-values are corrected."""
    ranking = analysis.ranking
    count = len(ranking.configurations)
    correction = f", has Holm's correction for all {count * (count - 1) // 2:,} pairs," if count > 2 else ","
    return join_sentences(
        f"A win is an instance on which “{analysis.summary.label(ranking.configurations[0])}” has the smaller mean",
        f"{ranking.quantity.description}.",
        "R⁺ and R⁻ are the sums of the ranks of the wins and of the losses; ties are left out.",
        f"The p-value is two-sided{correction} and is in bold if below {analysis.level:g}.",
        ranking.quantity.definition,
        ranking.counting_note(),
    )
