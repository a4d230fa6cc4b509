"""The results on each instance, with a block of columns for each configuration."""

import math
from collections import Counter
from collections.abc import Sequence

from harness.markup.table import MISSING, Column, Table, TableCell, TimeUnit, decimals_for, number_cell, setting_cell
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.effort import settings_sentence
from harness.report.statistics.ranking import Case, Ranking
from harness.report.statistics.summary import Sample
from harness.report.tables.captions import (
    FEW,
    barred_note,
    effort_note,
    irreproducible_note,
    notes_on,
    runs_phrase,
    sentences,
    storage_note,
    tabled,
)
from harness.report.tables.results import LONGEST_LABEL, uses_codes
from harness.system.console import counted, join_names

Row = dict[str, Sample]  # of one case, by configuration
_COMPARED = "best", "mean"


def instances_table(analysis: Analysis) -> Table:
    summary, ranking = analysis.summary, analysis.ranking
    shown, cut_notes = _shown(analysis)
    rows = _rows(analysis, shown)
    samples = [sample for row in rows.values() for sample in row.values()]
    unit, decimals = TimeUnit.fitting(one.mean_seconds for one in samples), decimals_for(one.mean for one in samples)
    references = _references(ranking, list(rows))
    ends = [*(one.best for one in samples), *(one for values in references.values() for one in values.values())]
    best_decimals = 0 if all(one is None or float(one).is_integer() for one in ends) else decimals
    leaders = {case: _leaders(row) for case, row in rows.items()}
    by_set: dict[str, list[list[TableCell]]] = {}
    for case, row in rows.items():
        cells = [
            TableCell(case[0]),
            setting_cell(case[1] or None),
            *(number_cell(one[case], best_decimals) for one in references.values()),
        ]
        for name in shown:
            one = row.get(name, Sample())
            cells.append(number_cell(one.best, best_decimals, (name, "best") in leaders[case]))
            cells.append(number_cell(one.mean, decimals, (name, "mean") in leaders[case], one.is_incomparable))
            cells += [number_cell(one.sd, decimals), unit.cell(one.mean_seconds)]
        by_set.setdefault(summary.study.instances[case[0]]["set"], []).append(cells)
    blocks = list(by_set.values()) if len(by_set) < len(rows) else [[row for one in by_set.values() for row in one]]
    wins = Counter(leader for case in ranking.cases for leader in leaders[case])
    totals = _totals(ranking, rows, shown, wins if shown[1:] else None, len(references))

    has_codes = any(len(summary.label(one)) > LONGEST_LABEL for one in shown) and uses_codes(summary, ranking)
    headings = {one: ranking.code(one) if has_codes and one in ranking.places else summary.label(one) for one in shown}
    columns = [Column("Instance", numeric=False), Column("k"), *map(Column, references)]
    columns += [
        Column(title, (headings[one],)) for one in shown for title in ("Best", "Mean", "SD", f"Time ({unit.name})")
    ]
    caption = sentences(
        f"{summary.measure} and mean CPU time on each instance ({runs_phrase(samples)} and k).",
        summary.study.sense.caption_note,
        "The best of a row is in bold." if shown[1:] else "",
        summary.origin_note(summary.sets),
    )
    key = [f"{headings[one]} is {summary.label(one)}" for one in shown if headings[one] != summary.label(one)]
    legend = sentences(
        f"Gaps are to the {ranking.reference_name}.",
        "Best results counts the rows in bold, ties included, and is no test." if shown[1:] else "",
        f"The closing rows are of the {counted(len(ranking.cases), 'row')} that the ranking rests on."
        if len(ranking.cases) < len(rows)
        else "",
        ranking.counting_note(),
        f"Key: {'; '.join(key)}." if key else "",
        settings_sentence(summary),
        storage_note(summary.configurations[one] for one in shown),
    )
    is_gappy = any(cell.text == MISSING for block in blocks for row in block for cell in row[2:])
    notes = [legend, *([f"{MISSING} Not known, or not run; a single run has no SD."] if is_gappy else [])]
    groups = ([members[one] for one in shown if one in members] for members in summary.groups.values())
    notes += notes_on(samples) + effort_note(groups)
    notes += irreproducible_note(summary) + barred_note(summary) + cut_notes
    keys = 2 + len(references)
    return Table("instances", "Results by instance", caption, columns, [*blocks, totals], notes, keys, has_totals=True)


def _shown(analysis: Analysis) -> tuple[list[str], list[str]]:
    """The best first. Those that are not ranked follow where there are few, and are named where there are many."""
    summary, ranking = analysis.summary, analysis.ranking
    ranked, notes = tabled(ranking.configurations)
    others = [*ranking.left_out, *summary.barred]
    if len(ranked) + len(others) <= FEW:
        return [*ranked, *others], notes
    names = join_names([f"“{summary.label(one)}”" for one in others], 4, with_and=True)
    return list(ranked), notes + ([f"Left out, as they are not ranked: {names}."] if others else [])


def _rows(analysis: Analysis, shown: Sequence[str]) -> dict[Case, Row]:
    summary, found = analysis.summary, analysis.ranking.all_cases
    places = {one["name"]: place for place, one in enumerate(one for some in summary.sets.values() for one in some)}
    rows = {
        case: {
            name: Sample(
                {case[0]: part}, len(part.objectives), is_incomplete=name in summary.barred, sense=summary.study.sense
            )
            for name in shown
            if (part := found[case].get(name))
        }
        for case in sorted(found, key=lambda case: (places[case[0]], case[1]))
    }
    return {case: row for case, row in rows.items() if row}


def _references(ranking: Ranking, cases: Sequence[Case]) -> dict[str, dict[Case, float | None]]:
    """By their column's title. Where some best known value is lacking, all gaps are to the best run."""
    known = {case: next(iter(ranking.all_cases[case].values())).best_known for case in cases}
    references = {"Best known": known} if any(one is not None for one in known.values()) else {}
    if not ranking.uses_best_known:
        references["Best run"] = {case: ranking.reference(case) for case in cases}
    return references


def _leaders(row: Row) -> set[tuple[str, str]]:
    """The configurations with the best of each statistic, if there are several to choose from."""
    leaders = set()
    for statistic in _COMPARED if len(row) > 1 else ():
        values = {name: getattr(one, statistic) for name, one in row.items() if not one.is_incomparable}
        if values := {name: value for name, value in values.items() if value is not None}:
            best = next(iter(row.values())).sense.best(values.values())
            leaders |= {(name, statistic) for name, value in values.items() if math.isclose(value, best, rel_tol=1e-12)}
    return leaders


def _totals(
    ranking: Ranking,
    rows: dict[Case, Row],
    shown: Sequence[str],
    wins: Counter[tuple[str, str]] | None,
    references: int,
) -> list[list[TableCell]]:
    blanks = [TableCell("")] * (1 + references)
    gaps, counts = [TableCell("Mean gap (%)"), *blanks], [TableCell("Best results"), *blanks]
    for name in shown:
        is_ranked = name in ranking.places
        has_bests = is_ranked and not ranking.has_means(name)
        bests = {case: rows[case][name].best for case in ranking.cases} if has_bests else None
        gaps.append(number_cell(ranking.mean_gap_of(bests) if bests else None))
        gaps += [number_cell(ranking.mean_gap(name) if is_ranked else None), TableCell(""), TableCell("")]
        for statistic, is_known in zip(_COMPARED, (has_bests, is_ranked), strict=True):
            counts.append(number_cell(wins[name, statistic] if wins is not None and is_known else None, 0))
        counts += [TableCell(""), TableCell("")]
    return [gaps] if wins is None else [gaps, counts]
