"""Tables of tests that respect the instances: a rank test, Holm's correction, an effect size and an interval."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from harness.markup.table import MISSING, Cell, Column, Table, decimals_for, number, p_value, plain
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.significance import compare, holm, is_significant
from harness.report.statistics.summary import Group, Sample, Summary
from harness.report.tables.captions import barred_note, effort_note, notes_on, runs_phrase, sentences, tabled


class Pair(NamedTuple):
    group: Group
    name: str
    first: Sample
    second: Sample


def comparisons_table(summary: Summary, ranking: Ranking) -> Table | None:
    """The best configuration overall against each other one."""
    best, (shown, cut_notes) = ranking.configurations[0], tabled(ranking.configurations)
    groups = {group: members for group, members in summary.groups.items() if best in members}
    pairs = [
        Pair(group, summary.label(configuration), members[best], sample)
        for group, members in groups.items()
        for configuration, sample in members.items()
        if configuration != best and configuration not in summary.barred and (not cut_notes or configuration in shown)
    ]
    if not pairs:
        return None
    # The data chose the reference, so the family is every pair that might have been shown.
    untested = sum(math.comb(len(members), 2) for members in groups.values()) - len(pairs)
    subject = f"The best configuration overall, “{summary.label(best)}”, against the others"
    table = tests_table(summary, "comparisons", "Comparisons", subject, "Against", pairs, untested)
    return replace(table, notes=[*table.notes, *cut_notes])


def tests_table(
    summary: Summary, name: str, title: str, subject: str, heading: str, pairs: Sequence[Pair], untested: int = 0
) -> Table:
    comparisons = [compare(pair.first, pair.second) for pair in pairs]
    adjusted = holm([comparison.rank for comparison in comparisons], untested)
    decimals = decimals_for(pair.first.mean for pair in pairs)
    tightnesses = {pair.group.tightness for pair in pairs}
    with_tightness = len(tightnesses) > 1 and None not in tightnesses  # it then names the row in place of k
    several_a_group = len({pair.name for pair in pairs}) > 2
    rows = []
    for pair, comparison, p in zip(pairs, comparisons, adjusted, strict=True):
        marked = pair.first.marked or pair.second.marked
        significant = is_significant(p, summary.level) and not marked
        interval = ", ".join(number(end, decimals).text for end in comparison.interval or ())
        row = [
            plain(pair.group.tightness if with_tightness else pair.group.k),
            Cell(pair.group.set),
            Cell(pair.name),
            number(comparison.difference, decimals, significant, marked),
            Cell(f"[{interval}]", comparison.interval[0]) if comparison.interval else Cell(MISSING),
            number(comparison.a12),
            *map(p_value, (comparison.welch, comparison.rank, p)),
        ]
        rows.append((pair.group if several_a_group else pair.group.tightness, row))
    columns = [
        Column("α" if with_tightness else "k"),
        Column("Set", numeric=False),
        Column(heading, numeric=False),
        *map(Column, ["Diff.", "95% CI", "A₁₂"]),
        *(Column(test, ("p-value",)) for test in ("Welch", "Rank", "Holm")),
    ]
    samples = [sample for pair in pairs for sample in (pair.first, pair.second)]
    family = sum(not isinstance(p, str) for p in adjusted) + untested
    caption = sentences(
        f"{subject} ({runs_phrase(samples)}{'; α is the tightness' if with_tightness else ''}).",
        f"Diff. is the difference in mean objective, in bold where Holm's p is below {summary.level:g},",
        "and A₁₂ the chance that a run of the first beats one of the second on the same instance.",
        "Welch's test pools a set's instances; the rank test",
        f"(van Elteren) is blocked by instance, and Holm corrects it for a family of {family:,}.",
        summary.origin_note(pair.group.set for pair in pairs),
    )
    blocks = [[row for _, row in block] for _, block in itertools.groupby(rows, key=lambda item: item[0])]
    words = [p for comparison in comparisons for p in (comparison.welch, comparison.rank)]
    notes = notes_on(samples, words, timed=False) + effort_note((pair.first, pair.second) for pair in pairs)
    return Table(name, title, caption, columns, blocks, notes + barred_note(summary), 3)
