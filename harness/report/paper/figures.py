"""The data and captions of the paper's Figures 6 to 14."""

from collections.abc import Iterable, Iterator

import numpy as np

from harness.report.figures.source import FigureSource
from harness.report.figures.specs import BarFigure, ConvergenceFigure, Figure, Series
from harness.report.paper.times import TimeComparison
from harness.report.paper.view import BEST_BINARY_GA, BEST_INTEGER_GA, TIGHTNESSES, Operators, PaperView
from harness.report.statistics.grouping import Group
from harness.report.statistics.samples import mean_of, sd_of
from harness.report.tables.captions import caption_of, storage_note
from harness.system.console import counted

# The two GAs that each convergence figure compares, by the figure's number.
_CONVERGENCE_FIGURES = {
    6: [("binary", "onepoint", "random"), ("binary", "uniform", "random")],
    7: [("integer", "onepoint", "random"), ("integer", "uniform", "random")],
    8: [("integer", "uniform", "conservative"), ("integer", "uniform", "random")],
}
# The tightness of each bar chart, by the figure's number.
_OBJECTIVE_FIGURES = dict(enumerate(TIGHTNESSES, start=9))
_TIME_FIGURES = dict(enumerate(TIGHTNESSES, start=12))

_BEST_GAS = (BEST_BINARY_GA, BEST_INTEGER_GA)
_OPERATOR_ROLES = ("encoding", "crossover", "repair")
_LEGEND_NOTE = "The legend gives each GA's encoding, crossover and repair."
_TIME_AXIS = "CPU time per run (ms)"
_STORAGE_LABELS = {"bits": "binary, as n bits", "positions": "binary, as positions", "integer": "integer"}
_GAS_IN_STYLE_ORDER = (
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
    """Return a fixed style index for each configuration that is one of the paper's eight GAs.

    Those GAs then have the same colour and marker in every report.
    """
    return {
        view.configurations[operators]: index
        for index, operators in enumerate(_GAS_IN_STYLE_ORDER)
        if operators in view.configurations
    }


class PaperFigures(FigureSource):
    """Makes those of the paper's figures for which a study has the runs."""

    def __init__(self, view: PaperView) -> None:
        super().__init__(view.summary, reserved_styles(view))
        self._view = view

    def figures(self) -> list[Figure]:
        """Return the figures, not yet drawn. A time figure shows both storages of the binary GA if both were run."""
        figures = [*self._convergence_figures(), *self._objective_figures(), *self._time_figures()]
        by_name = {figure.name: figure for figure in figures}
        by_name |= {figure.name: figure for figure in self._time_figures_by_storage()}
        return list(by_name.values())

    def _convergence_figures(self) -> Iterator[Figure]:
        """Yield Figures 6 to 8: the population's fitness by generation for two GAs, on the first instance of scp4x."""
        group = next((group for group in self._summary.groups if self._view.is_showcase(group)), None)
        if group is None:
            return
        instance = self._summary.sets[group.set][0]["name"]
        for number, gas in _CONVERGENCE_FIGURES.items():
            series = []
            for operators in gas:
                case_runs = self._view.sample(group, operators).by_instance.get(instance)
                if case_runs is not None:
                    series.append(self._ga_series(operators, self._histories(case_runs.cell)))
            if len(series) < len(gas) or any(len(curves.values) == 0 for curves in series):
                continue
            caption = caption_of(
                self._summary,
                f"{self._objective_name} for the best, mean and worst individual, by generation,",
                f"Each curve is the mean of {counted(min(len(curves.values) for curves in series), 'run')}.",
                _LEGEND_NOTE,
                cases=[(instance, group.k)],
                configurations=[self._view.configurations[operators] for operators in gas],
                stated=_OPERATOR_ROLES,
                with_runs=False,
            )
            panels = {self._case_title(instance, group.k): series}
            yield ConvergenceFigure(f"figure{number}", caption, panels, self._objective_name, shows_population=True)

    def _objective_figures(self) -> Iterator[Figure]:
        """Yield Figures 9 to 11: the objective of each encoding's best GA on each set, for one tightness each."""
        for number, tightness in _OBJECTIVE_FIGURES.items():
            groups = self._groups_with_best_gas(tightness)
            if not groups:
                continue
            series = []
            for operators in _BEST_GAS:
                objectives = [self._view.sample(group, operators).objectives for group in groups]
                series.append(self._ga_series(operators, _means_and_sds(objectives)))
            yield self._bar_chart(number, groups, series, self._best_gas(), [_LEGEND_NOTE])

    def _time_figures(self) -> Iterator[Figure]:
        """Yield Figures 12 to 14: the CPU time of each encoding's best GA on each set, for one tightness each."""
        for number, tightness in _TIME_FIGURES.items():
            groups = self._groups_with_best_gas(tightness)
            if not groups:
                continue
            series = []
            for operators in _BEST_GAS:
                milliseconds = [1000 * self._view.sample(group, operators).seconds for group in groups]
                series.append(self._ga_series(operators, _means_and_sds(milliseconds)))
            storage = storage_note(self._summary.configurations[name] for name in self._best_gas())
            yield self._bar_chart(number, groups, series, self._best_gas(), [_LEGEND_NOTE, storage])

    def _time_figures_by_storage(self) -> Iterator[Figure]:
        """Yield the versions of Figures 12 to 14 that have a bar for each of the binary GA's two storages."""
        times = TimeComparison(self._view)
        for number, tightness in _TIME_FIGURES.items():
            groups = [group for group in times.groups if group.tightness == tightness and self._view.paper_set(group)]
            if not groups:
                continue
            series = []
            for storage, configuration in times.configurations.items():
                milliseconds = [1000 * times.seconds(group, configuration) for group in groups]
                bars = self._series(str(configuration), _means_and_sds(milliseconds))
                series.append(bars._replace(label=_STORAGE_LABELS[storage]))
            binary, integer = (self._describe_operators(operators) for operators in _BEST_GAS)
            notes = [
                f"The binary GA has {binary}, and stores a solution as n bits or as the positions of its ones.",
                f"The integer GA has {integer}.",
                f"Each is timed over {times.describe_runs(groups)}.",
            ]
            configurations = list(map(str, times.configurations.values()))
            yield self._bar_chart(number, groups, series, configurations, notes, with_runs=False)

    def _groups_with_best_gas(self, tightness: float) -> list[Group]:
        """Return the groups of the paper's sets at this tightness in which the best GAs of both encodings have runs."""
        return [
            group
            for group in self._summary.groups
            if group.tightness == tightness
            and self._view.paper_set(group)
            and all(self._view.sample(group, operators).runs for operators in _BEST_GAS)
        ]

    def _ga_series(self, operators: Operators, values: object) -> Series:
        """Return a series in the style of this GA, labelled with all three of its operators."""
        names = [self._summary.names.value(role, value) for role, value in zip(_OPERATOR_ROLES, operators, strict=True)]
        series = self._series(self._view.configurations[operators], values)
        return series._replace(label=", ".join(names))

    def _describe_operators(self, operators: Operators) -> str:
        """Return a GA's crossover and repair in words, as in "uniform crossover and random repair"."""
        _, crossover, repair = operators
        return (
            f"{self._view.operator_phrase('crossover', crossover)} and {self._view.operator_phrase('repair', repair)}"
        )

    def _best_gas(self) -> list[str]:
        """Return the configurations of the two GAs that the paper found best, one of each encoding."""
        return [self._view.configurations[operators] for operators in _BEST_GAS]

    def _bar_chart(
        self,
        number: int,
        groups: list[Group],
        series: list[Series],
        configurations: list[str],
        notes: list[str],
        with_runs: bool = True,
    ) -> BarFigure:
        """Return the figure with this number, which has a cluster of bars for each group.

        `notes` join its caption. Pass `with_runs=False` if the bars are of only some of the runs.
        """
        shows_times = number in _TIME_FIGURES
        caption = caption_of(
            self._summary,
            f"{'CPU time per run' if shows_times else self._objective_name} for a binary and an integer GA",
            "Bars are means, and error bars span one standard deviation to either side.",
            *notes,
            groups=groups,
            configurations=configurations,
            stated=_OPERATOR_ROLES,
            with_runs=with_runs,
        )
        title = f"Tightness {groups[0].tightness}"
        if all(self._summary.sets[group.set][0]["origin"] == "generated" for group in groups):
            title += ", generated instances"
        axis_label = _TIME_AXIS if shows_times else self._objective_name
        return BarFigure(f"figure{number}", caption, title, [group.set for group in groups], series, axis_label)


def _means_and_sds(samples: Iterable[np.ndarray]) -> list[tuple[float | None, float]]:
    """Return the mean and the standard deviation of each array. A single value has the standard deviation 0."""
    return [(mean_of(values), sd_of(values) or 0) for values in samples]
