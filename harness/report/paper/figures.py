"""The paper's Figures 6 to 14."""

from collections.abc import Iterator

from harness.report.figures.source import FigureSource
from harness.report.figures.specs import BarFigure, ConvergenceFigure, Figure, Series
from harness.report.paper.times import BINARY, INTEGER, Times
from harness.report.paper.view import TIGHTNESSES, Operators, PaperView
from harness.report.statistics.samples import mean_of, sd_of
from harness.report.tables.captions import join_sentences, storage_note
from harness.system.console import counted

_CONVERGENCE_FIGURES = {
    "figure6": [("binary", "onepoint", "random"), ("binary", "uniform", "random")],
    "figure7": [("integer", "onepoint", "random"), ("integer", "uniform", "random")],
    "figure8": [("integer", "uniform", "conservative"), ("integer", "uniform", "random")],
}
_BEST_OF_EACH_ENCODING = BINARY, INTEGER
_BARS = "The paper's Figure {}: the best GA of each encoding, mean ± standard deviation."
_TIME = "CPU time per run (ms)"
_PAPERS_EIGHT = (
    ("binary", "uniform", "random"),
    ("integer", "uniform", "conservative"),
    ("binary", "uniform", "conservative"),
    ("integer", "onepoint", "random"),
    ("integer", "uniform", "random"),
    ("binary", "onepoint", "conservative"),
    ("binary", "onepoint", "random"),
    ("integer", "onepoint", "conservative"),
)


def reserved_styles(view: PaperView) -> dict[str, int]:
    return {view.configurations[one]: i for i, one in enumerate(_PAPERS_EIGHT) if one in view.configurations}


class PaperFigures(FigureSource):
    def __init__(self, view: PaperView) -> None:
        super().__init__(view.summary, reserved_styles(view))
        self._view = view

    def figures(self) -> list[Figure]:
        by_name = (*self._figures_6_to_8(), *self._figures_9_to_14(), *self._figures_12_to_14_with_bits())
        return list({figure.name: figure for figure in by_name}.values())

    def _figures_12_to_14_with_bits(self) -> Iterator[Figure]:
        times, labels = Times(self._view), ("binary, as n bits", "binary, as positions", "integer")
        for position, tightness in enumerate(TIGHTNESSES, 12):
            if groups := [one for one in times.groups if one.tightness == tightness and self._view.paper_set(one)]:
                series = []
                for label, configuration in zip(labels, times.series.values(), strict=True):
                    samples = [1000 * times.seconds(group, configuration) for group in groups]
                    values = [(mean_of(one), sd_of(one) or 0) for one in samples]
                    series.append(self._series(str(configuration), values)._replace(label=label))
                caption = join_sentences(
                    _BARS.format(position), "The binary one is stored in two ways.", self._origin_note
                )
                names = [group.set for group in groups]
                yield BarFigure(f"figure{position}", caption, self._tightness(tightness), names, series, _TIME)

    def _tightness(self, tightness: float) -> str:
        return f"Tightness {tightness}{', generated instances' if 'are generated' in self._origin_note else ''}"

    def _paper_series(self, operators: Operators, values: object) -> Series:
        label = ", ".join(map(self._summary.names.value, ("encoding", "crossover", "repair"), operators))
        return self._series(self._view.configurations[operators], values)._replace(label=label)

    def _figures_6_to_8(self) -> Iterator[Figure]:
        groups = [
            group for group in self._summary.groups if (self._view.paper_set(group), group.tightness) == ("scp4x", 0.8)
        ]
        for group in groups[:1]:
            instance = self._summary.sets[group.set][0]["name"]
            for name, pair in _CONVERGENCE_FIGURES.items():
                parts = [self._view.sample(group, operators).by_instance.get(instance) for operators in pair]
                series = [
                    self._paper_series(one, self._histories(part.cell))
                    for one, part in zip(pair, parts, strict=True)
                    if part
                ]
                if len(series) == 2 and all(len(one.values) for one in series):
                    runs = counted(len(series[0].values), "run")
                    caption = f"The paper's Figure {name[6:]}: best, mean and worst individual, over {runs}."
                    panels = {self._case_title(instance, group.k): series}
                    yield ConvergenceFigure(
                        name, join_sentences(caption, self._origin_note), panels, self._objective_name, True
                    )

    def _figures_9_to_14(self) -> Iterator[Figure]:
        for first, field, measure, scale in (
            (9, "objectives", self._objective_name, 1),
            (12, "seconds", _TIME, 1000),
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
                stored = storage_note([self._summary.configurations[self._view.configurations[BINARY]]])
                caption = join_sentences(
                    _BARS.format(position), stored if field == "seconds" else "", self._origin_note
                )
                names = [group.set for group in groups]
                yield BarFigure(f"figure{position}", caption, self._tightness(tightness), names, series, measure)
