"""The tables that any sweep gets: its results, and the overview across instances."""

import numpy as np

from harness.markup.table import (
    Column,
    Table,
    TableCell,
    TimeUnit,
    decimals_for,
    format_p_value,
    number_cell,
    setting_cell,
)
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.classical_tests import friedman_test
from harness.report.statistics.effort import settings_sentence
from harness.report.statistics.ranking import Ranking, storage_duplicates
from harness.report.statistics.summary import Sample, Summary, best_mean, is_best
from harness.report.tables.captions import (
    FEW,
    SCOPE_TITLES,
    barred_note,
    effort_note,
    irreproducible_note,
    notes_on,
    runs_phrase,
    scopes_note,
    sentences,
    storage_note,
    tabled,
    winners_note,
)
from harness.study.labels import setting_of
from harness.system.console import counted, join_names

LONGEST_LABEL = 50  # what fits one line of a legend
_UNTESTED = "Some configurations have too few runs for a test here, and so stay in that best group."


def results_table(summary: Summary) -> Table:
    samples, settings = summary.samples(), summary.labels.varying
    axes = {name: {getattr(group, name) for group in summary.groups} for name in ("tightness", "k")}
    shown = [name for name, values in axes.items() if len(values) > 1]
    fixed = [f"{name} {value:g}" for name, values in axes.items() if name not in shown for value in values if value]
    unit = TimeUnit.fitting(sample.mean_seconds for sample in samples)
    decimals = decimals_for(sample.mean for sample in samples)
    whole = all(sample.best is None or sample.best.is_integer() for sample in samples)
    with_gap = any(sample.gap is not None for sample in samples)
    with_effort, effort_notes = _effort(summary, [list(members.values()) for members in summary.groups.values()])
    blocks = []
    for group, members in summary.groups.items():
        best = best_mean(members.values())
        blocks.append(
            [
                [
                    TableCell(group.set),
                    *(setting_cell(getattr(group, name) or None) for name in shown),
                    *(_setting(summary, configuration, key) for key in settings),
                    number_cell(sample.underlying_runs, 0),
                    number_cell(
                        sample.mean, decimals, len(members) > 1 and is_best(sample, best), sample.is_incomparable
                    ),
                    number_cell(sample.sd, decimals),
                    number_cell(sample.best, 0 if whole else decimals),
                    *([number_cell(sample.gap)] if with_gap else []),
                    unit.cell(sample.mean_seconds),
                    *([_evaluations_of(sample)] if with_effort else []),
                ]
                for configuration, sample in members.items()
            ]
        )
    columns = [
        Column("Set", numeric=False),
        *(Column({"tightness": "α"}.get(name, name)) for name in shown),
        *(Column(summary.names.heading(key), numeric=False) for key in settings),
        *map(Column, ["Runs", "Mean", "SD", "Best", *(["Gap (%)"] if with_gap else []), f"Time ({unit.name})"]),
        *([Column("Evaluations")] if with_effort else []),
    ]
    known = "value that was given, which is not recounted" if summary.has_given_best_known else "solution"
    caption = sentences(
        f"{summary.measure} and CPU time per run, by set ({', '.join([runs_phrase(samples), *fixed])}).",
        summary.study.sense.caption_note,
        "The best mean of each set and k is in bold." if settings else "",
        summary.origin_note(summary.sets),
    )
    legend = sentences(
        "α is the tightness." if "tightness" in shown else "",
        f"Gap is the mean gap to the best known {known}." if with_gap else "",
        settings_sentence(summary),
        storage_note(summary.configurations.values()),
    )
    blocks = blocks if settings else [[row for block in blocks for row in block]]
    notes = [legend, *notes_on(samples), *effort_notes, *irreproducible_note(summary), *barred_note(summary)]
    return Table("results", "Results", caption, columns, blocks, notes, 1 + len(shown) + len(settings))


def _effort(summary: Summary, groups: list[list[Sample]]) -> tuple[bool, list[str]]:
    """Whether a table needs a column of evaluations, and its notes."""
    notes, samples = effort_note(groups), [sample for group in groups for sample in group if sample.runs]
    kinds = {sample.has_comparable_evaluations for sample in samples}
    shown = bool(notes) or len(kinds) > 1 or any("evaluation_budget" in one for one in summary.configurations.values())
    reason = "n/a: not comparable in evaluations, as it works by increments or we could not count them."
    return shown, [*notes, reason] if shown and False in kinds else notes


def _evaluations_of(sample: Sample) -> TableCell:
    is_reported = not sample.has_comparable_evaluations and not any(
        part.counts_increments for part in sample.by_instance.values()
    )
    if is_reported and sample.mean_evaluations:
        return TableCell(f"n/a (says {sample.mean_evaluations:,.0f})")
    return _evaluations(sample.mean_evaluations if sample.has_comparable_evaluations else None)


def _evaluations(mean: float | None) -> TableCell:
    return TableCell("n/a") if mean is None else number_cell(mean, 0)


def _setting(summary: Summary, configuration: str, key: str) -> TableCell:
    value = setting_of(summary.configurations[configuration], key)
    return TableCell("" if value is None else summary.names.value(key, value))


def overview_table(analysis: Analysis) -> Table:
    summary, ranking = analysis.summary, analysis.ranking
    shown, cut_notes = tabled(ranking.configurations)
    unit, has_codes = TimeUnit.fitting(map(ranking.mean_seconds, shown)), uses_codes(summary, ranking)
    gaps, rows = ranking.gaps.mean, []
    settings = [factor.key for factor in analysis.matching.factors] if len(gaps) > FEW else []
    groups_shown = [analysis.pairs[scope] for scope in analysis.scopes] if len(gaps) > 1 else []
    short = {name for members in summary.groups.values() for name, sample in members.items() if sample.is_incomplete}
    groups = [
        [members[name] for name in ranking.configurations if name in members] for members in summary.groups.values()
    ]
    with_effort, effort_notes = _effort(summary, groups)
    for place, configuration in enumerate(shown):
        reached = np.mean([np.mean(of_runs <= 0) for of_runs in ranking.gaps_of_runs(configuration)])
        names = [_setting(summary, configuration, key) for key in settings]
        rows.append(
            [
                *([TableCell(ranking.code(configuration))] if has_codes else []),
                *(names or [TableCell(summary.label(configuration))]),
                number_cell(analysis.mean_ranks[place]),
                number_cell(gaps[place], bold=len(gaps) > 1 and gaps[place] == gaps[0], dagger=configuration in short),
                number_cell(None if ranking.has_means(configuration) else 100 * float(reached), 1),
                unit.cell(ranking.mean_seconds(configuration)),
                *([_evaluations(ranking.mean_evaluations(configuration))] if with_effort else []),
                *(number_cell(count, 0) if place else TableCell("") for count in ranking.wins_ties_losses(place)),
                *(TableCell("yes" if pairs.in_best_group[place] else "no") for pairs in groups_shown),
            ]
        )
    columns = [
        *([Column("Code", numeric=False)] if has_codes else []),
        *(Column(summary.names.heading(key), numeric=False) for key in settings or ["configuration"]),
        *map(Column, ["Rank", "Gap (%)", "Hits (%)", f"Time ({unit.name})"]),
        *([Column("Evaluations")] if with_effort else []),
        *(Column(title, ("Vs. first",)) for title in ("Wins", "Ties", "Losses")),
        *(Column(SCOPE_TITLES[one], ("Best group",), False) for one in analysis.scopes if groups_shown),
    ]
    samples = [sample for group in groups for sample in group]
    caption = sentences(
        f"Configurations across {counted(ranking.instance_count, 'instance')} ({runs_phrase(samples)} and k).",
        summary.origin_note(summary.sets),
    )
    legend = sentences(
        f"Means of the rank, the gap to the {ranking.reference_name} and the CPU time per run;",
        "hits are the runs with no gap.",
        f"A configuration is in the best group unless another is significantly better, at {analysis.level:g}."
        if groups_shown
        else "",
        scopes_note(analysis) if groups_shown else "",
        ranking.counting_note(),
        settings_sentence(summary),
        storage_note(summary.configurations.values()),
    )
    test, p = friedman_test(ranking.gaps.by_instance)
    notes = [
        legend,
        test if p is None else f"{test}: p = {format_p_value(p)}.",
        *(_UNTESTED for pairs in groups_shown[:1] if np.isnan(pairs.p_holm).any()),
        *notes_on(samples),
        *winners_note(analysis),
        *effort_notes,
        *barred_note(summary),
        *irreproducible_note(summary),
        *cut_notes,
    ]
    if storage_duplicates(summary):
        notes.append("A GA that is stored in two ways is ranked once, by its positions.")
    if left_out := [f"“{summary.label(name)}”" for name in ranking.left_out]:
        notes.append(f"Left out, having too few cases in common with these: {join_names(left_out, 10, with_and=True)}.")
    return Table("overview", "Overview", caption, columns, [rows], notes, has_codes + max(1, len(settings)))


def uses_codes(summary: Summary, ranking: Ranking) -> bool:
    """Whether figures name configurations by the overview's codes, as their labels are too many or too long."""
    names = ranking.configurations
    return len(names) > FEW or any(len(summary.label(name)) > LONGEST_LABEL for name in names)
