"""The tables that any sweep gets: its results, and the overview across instances."""

import numpy as np

from harness.markup.table import Cell, Column, Table, TimeUnit, decimals_for, number, p_text, plain
from harness.report.statistics.ranking import Ranking, overall_test
from harness.report.statistics.summary import Summary, best_mean, sd_of
from harness.report.tables.captions import notes_on, runs_phrase, sentences
from harness.study.labels import title_of, value_text
from harness.system.console import counted


def results_table(summary: Summary) -> Table:
    samples, settings = summary.samples(), summary.labels.varying
    axes = {name: {getattr(group, name) for group in summary.groups} for name in ("tightness", "k")}
    shown = [name for name, values in axes.items() if len(values) > 1]
    fixed = [f"{name} {value:g}" for name, values in axes.items() if name not in shown for value in values if value]
    unit = TimeUnit.fitting(sample.mean_seconds for sample in samples)
    decimals = decimals_for(sample.mean for sample in samples)
    whole = all(sample.best is None or sample.best.is_integer() for sample in samples)
    with_gap = any(sample.gap is not None for sample in samples)
    blocks = []
    for group, members in summary.groups.items():
        best = best_mean(members.values())
        blocks.append(
            [
                [
                    Cell(group.set),
                    *(plain(getattr(group, name)) for name in shown),
                    *(_setting(summary.configurations[configuration].get(key)) for key in settings),
                    number(sample.runs, 0),
                    number(sample.mean, decimals, len(members) > 1 and sample.mean == best, sample.short),
                    number(sd_of(sample.objectives), decimals),
                    number(sample.best, 0 if whole else decimals),
                    *([number(sample.gap)] if with_gap else []),
                    unit.cell(sample.mean_seconds),
                ]
                for configuration, sample in members.items()
            ]
        )
    columns = [
        Column("Set", numeric=False),
        *(Column({"tightness": "α"}.get(name, name)) for name in shown),
        *(Column(title_of(key).capitalize(), numeric=False) for key in settings),
        *map(Column, ["Runs", "Mean", "SD", "Best", *(["Gap (%)"] if with_gap else []), f"Time ({unit.name})"]),
    ]
    caption = sentences(
        f"{summary.measure} and CPU time a run, over all runs on a set's instances",
        f"({', '.join([runs_phrase(samples), *fixed])}).",
        "α is the tightness." * ("tightness" in shown),
        "The best mean of each set and k is in bold." if settings else "",
        "Gap is the mean shortfall from the best known solution." if with_gap else "",
        summary.labels.constant(),
        summary.origin_note(summary.sets),
    )
    blocks = blocks if settings else [[row for block in blocks for row in block]]
    return Table("results", "Results", caption, columns, blocks, notes_on(samples), 1 + len(shown) + len(settings))


def _setting(value: object) -> Cell:
    return Cell("" if value is None else value_text(value))


def overview_table(summary: Summary, ranking: Ranking) -> Table:
    unit = TimeUnit.fitting(map(ranking.mean_seconds, ranking.configurations))
    ranks, rows = ranking.mean_ranks, []
    short = {name for members in summary.groups.values() for name, sample in members.items() if sample.short}
    for place, configuration in enumerate(ranking.configurations):
        reached = np.mean([np.mean(gaps <= 0) for gaps in ranking.gaps(configuration)])
        rows.append(
            [
                Cell(summary.label(configuration)),
                number(ranks[place], bold=len(ranks) > 1 and ranks[place] == ranks[0], short=configuration in short),
                number(ranking.mean_gap(configuration)),
                number(100 * float(reached), 1),
                unit.cell(ranking.mean_seconds(configuration)),
                *(number(count, 0) if place else Cell("") for count in ranking.against_best(place)),
            ]
        )
    columns = [
        Column("Configuration", numeric=False),
        *map(Column, ["Rank", "Gap (%)", "Hits (%)", f"Time ({unit.name})"]),
        *(Column(title, ("Vs. first",)) for title in ("Wins", "Ties", "Losses")),
    ]
    samples = [
        sample
        for members in summary.groups.values()
        for name, sample in members.items()
        if name in ranking.configurations
    ]
    caption = sentences(
        f"Configurations across {counted(ranking.instances, 'instance')} ({runs_phrase(samples)} and k): mean rank,",
        f"mean gap to the {ranking.reference_name}, share of runs that reach it, and CPU time a run.",
        ranking.counting_note(),
        summary.labels.constant(),
        summary.origin_note(summary.sets),
    )
    test, p = overall_test(ranking.scores)
    notes = [test if p is None else f"{test}: p = {p_text(p)}.", *notes_on(samples)]
    if ranking.left_out:
        notes.append(
            f"Left out, having too few cases in common with these: {'; '.join(map(summary.label, ranking.left_out))}."
        )
    return Table("overview", "Overview", caption, columns, [rows], notes)
