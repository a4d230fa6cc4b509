"""Which figures a study gets, and the data of each."""

import math
from collections.abc import Iterator

import numpy as np

from harness.console import counted
from harness.histories import RUNS_WITH_HISTORY, unpack
from harness.report.figures.specs import Bars, Convergence, CriticalDifference, Distribution, Figure, Series, TradeOff
from harness.report.figures.styles import styles
from harness.report.paper_view import TIGHTNESSES, Operators, PaperView
from harness.report.ranking import Ranking, critical_difference
from harness.report.summary import mean_of, sd_of
from harness.report.tables.captions import sentences

_MOST_SERIES = 12
_MOST_PANELS = 2
_CONVERGENCE_FIGURES = {
    "figure6": [("binary", "onepoint", "random"), ("binary", "uniform", "random")],
    "figure7": [("integer", "onepoint", "random"), ("integer", "uniform", "random")],
    "figure8": [("integer", "uniform", "conservative"), ("integer", "uniform", "random")],
}
_BEST_OF_EACH_ENCODING = [("binary", "uniform", "random"), ("integer", "uniform", "conservative")]


class FigureChooser:
    def __init__(self, view: PaperView) -> None:
        self._view, self._summary, self._study = view, view.summary, view.summary.study
        self._styles = styles(view)
        self._objective = self._summary.measure
        self._origin = self._summary.origin_note(self._summary.sets)

    def figures(self, ranking: Ranking) -> list[Figure]:
        return [
            *self._convergence(ranking),
            *self._across_instances(ranking),
            *self._figures_6_to_8(),
            *self._figures_9_to_14(),
        ]

    def _series(self, configuration: str, values: object) -> Series:
        return Series(self._summary.label(configuration), self._styles[configuration], np.asarray(values))

    def _paper_series(self, operators: Operators, values: object) -> Series:
        return self._series(self._view.configurations[operators], values)._replace(label=", ".join(operators))

    def _histories(self, cell: str) -> np.ndarray:
        """Cut to the shortest, as a time limit ends runs at different generations."""
        packed = [self._study.histories.get((cell, run)) for run in range(RUNS_WITH_HISTORY)]
        histories = [unpack(one) for one in packed if one]
        return np.array([history[: min(map(len, histories))] for history in histories])

    def _title(self, instance: str, k: int) -> str:
        return f"{instance}{' (generated)' * (self._study.instances[instance]['origin'] == 'generated')}, k = {k}"

    def _shown(self, ranking: Ranking) -> tuple[list[str], str]:
        cut = len(ranking.configurations) > _MOST_SERIES
        return ranking.configurations[:_MOST_SERIES], f"Only the {_MOST_SERIES} best configurations are shown." * cut

    def _convergence(self, ranking: Ranking) -> Iterator[Figure]:
        first_of_each_set = {self._study.instances[case[0]]["set"]: case for case in reversed(ranking.cases)}
        cases = [first_of_each_set[name] for name in self._summary.sets if name in first_of_each_set]
        shown, cut_note = self._shown(ranking)
        panels = {}
        for case in cases[:: math.ceil(len(cases) / _MOST_PANELS)]:
            series = [self._series(name, self._histories(ranking.cases[case][name].cell)) for name in shown]
            if recorded := [one for one in series if len(one.values)]:
                panels[self._title(*case)] = recorded
        if panels:
            runs = counted(max(len(one.values) for series in panels.values() for one in series), "run")
            caption = f"The best individual by generation: median and quartiles of the first {runs}."
            yield Convergence("convergence", sentences(caption, cut_note, self._origin), panels, self._objective, False)

    def _across_instances(self, ranking: Ranking) -> Iterator[Figure]:
        shown, cut_note = self._shown(ranking)
        notes, measure = sentences(cut_note, self._origin), f"Gap to the {ranking.reference_name} (%)"
        title = ranking.describe_instances(self._summary)
        gaps = [self._series(name, np.concatenate(ranking.gaps(name))) for name in shown]
        caption = "All runs. A box spans the quartiles, its whiskers the whole range; the marker is the mean."
        yield Distribution("distribution", sentences(caption, notes), title, gaps, measure)
        points = [self._series(name, [ranking.mean_seconds(name), ranking.mean_gap(name)]) for name in shown]
        machines = "Times come from different machines." * (self._study.runs["machine"].nunique() > 1)
        caption = sentences("Mean quality against mean CPU time. Lower and further left is better.", machines, notes)
        yield TradeOff("quality_time", caption, title, points, measure)
        count = len(ranking.configurations)
        if count > 1 and ranking.instances > 1:
            difference = critical_difference(ranking.instances, count)
            ranks = [self._series(name, [rank]) for name, rank in zip(shown, ranking.mean_ranks, strict=False)]
            caption = sentences(
                f"Mean ranks. A thick bar joins those closer than the critical difference, CD = {difference:.2f},",
                "which Nemenyi's test cannot tell apart at the 5% level.",
                ranking.counting_note(),
                notes,
            )
            yield CriticalDifference("critical_difference", caption, title, ranks, difference)

    def _figures_6_to_8(self) -> Iterator[Figure]:
        groups = [
            group for group in self._summary.groups if (self._view.paper_set(group), group.tightness) == ("scp4x", 0.8)
        ]
        for group in groups[:1]:
            instance = self._summary.sets[group.set][0]["name"]
            for name, pair in _CONVERGENCE_FIGURES.items():
                parts = [self._view.sample(group, operators).parts.get(instance) for operators in pair]
                series = [
                    self._paper_series(one, self._histories(part.cell))
                    for one, part in zip(pair, parts, strict=True)
                    if part
                ]
                if len(series) == 2 and all(len(one.values) for one in series):
                    runs = counted(len(series[0].values), "run")
                    caption = f"The paper's Figure {name[6:]}: best, mean and worst individual, over {runs}."
                    panels = {self._title(instance, group.k): series}
                    yield Convergence(name, sentences(caption, self._origin), panels, self._objective, True)

    def _figures_9_to_14(self) -> Iterator[Figure]:
        for first, field, measure, scale in (
            (9, "objectives", self._objective, 1),
            (12, "seconds", "CPU time a run (ms)", 1000),
        ):
            for position, tightness in enumerate(TIGHTNESSES, first):
                groups = [
                    group
                    for group in self._summary.groups
                    if group.tightness == tightness
                    and self._view.paper_set(group)
                    and all(self._view.sample(group, operators).runs for operators in _BEST_OF_EACH_ENCODING)
                ]
                if not groups:
                    continue
                series = []
                for operators in _BEST_OF_EACH_ENCODING:
                    samples = [scale * getattr(self._view.sample(group, operators), field) for group in groups]
                    series.append(self._paper_series(operators, [(mean_of(one), sd_of(one) or 0) for one in samples]))
                caption = f"The paper's Figure {position}: the best GA of each encoding, mean ± standard deviation."
                title = f"Tightness {tightness}{', generated instances' * bool(self._origin)}"
                yield Bars(
                    f"figure{position}",
                    sentences(caption, self._origin),
                    title,
                    [one.set for one in groups],
                    series,
                    measure,
                )
