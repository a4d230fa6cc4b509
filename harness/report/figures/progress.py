"""The figures of how runs progress by generation: `convergence`, `diversity` and `series`."""

import math
from collections.abc import Mapping

import numpy as np

from harness.report.figures.plotted_cases import CurveFigureSource, describe_bands
from harness.report.figures.specs import ConvergenceFigure, Figure, Series
from harness.report.statistics.quantities import Case

# A recording is a quantity, such as the diversity, that a run noted as rows of (generation, value).
RecordingsByRun = Mapping[tuple[str, int], Mapping[str, np.ndarray]]  # by cell id and run, and then by quantity
RecordingsByQuantity = dict[str, list[np.ndarray]]  # those of one cell, with an array for each run

_MAX_CONVERGENCE_PANELS = 2
_MAX_RECORDED_PANELS = 3
_MAX_POINTS_PER_RECORDING = 480


class ProgressFigures(CurveFigureSource):
    """The descriptions of the figures that show how the ranked configurations' runs progress."""

    def figures(self) -> list[Figure]:
        """Return those of the figures for which the study has data."""
        figures = [self._convergence_figure(), self._diversity_figure(), self._controller_figure()]
        return [figure for figure in figures if figure]

    def _convergence_figure(self) -> Figure | None:
        """Return the best individual by generation on the plotted cases, or None without histories."""
        series_by_case = {}
        for case in self._plotted_cases(_MAX_CONVERGENCE_PANELS):
            histories = self._history_series(case, self._shown)
            if histories:
                series_by_case[case] = histories
        if not series_by_case:
            return None
        all_series = [series for histories in series_by_case.values() for series in histories]
        drawn = self._configurations_of(all_series)
        caption = self._caption(
            f"{self._objective_name} for the best individual, by generation,",
            describe_bands([len(series.values) for series in all_series]),
            self._choice_note(series_by_case),
            "" if drawn == self._shown else "Solvers without generations are left out.",
            self._key_note,
            configurations=drawn,
            cases=series_by_case,
            with_runs=False,
        )
        panels = {self._case_title(*case): histories for case, histories in series_by_case.items()}
        return ConvergenceFigure("convergence", caption, panels, self._objective_name, shows_population=False)

    def _configurations_of(self, all_series: list[Series]) -> list[str]:
        """Return the shown configurations that any of these series is of."""
        styles = {series.style for series in all_series}
        return [name for name in self._shown if self._styles[name] in styles]

    def _history_series(self, case: Case, configurations: list[str]) -> list[Series]:
        """Return a series of the runs' histories on this case for each of these configurations that has any."""
        runs = self._ranking.cases[case]
        all_series = [self._series(name, self._histories(runs[name].cell)) for name in configurations]
        return [series for series in all_series if len(series.values)]

    def _diversity_figure(self) -> Figure | None:
        """Return the population's diversity by generation, or None if no run recorded it."""
        recordings = {run: {"Diversity": points} for run, points in self._study.diversities.items()}
        definition = "Diversity is the mean share of an individual's columns that another lacks."
        return self._recordings_figure("diversity", "Diversity of the population", recordings, definition)

    def _controller_figure(self) -> Figure | None:
        """Return the quantities that a controller recorded, by generation, or None if none recorded any."""
        return self._recordings_figure("series", "Quantities that the controller recorded", self._study.series)

    def _recordings_figure(
        self, figure_name: str, subject: str, recordings: RecordingsByRun, definition: str = ""
    ) -> Figure | None:
        """Return a panel for each recorded quantity, under the convergence curves, on one case with recordings.

        `subject` and `definition` are for the caption. Return None if no shown configuration recorded anything.
        """
        first_recorded = self._first_recorded_case(recordings)
        if first_recorded is None:
            return None
        case, quantities, recordings_by_name = first_recorded

        y_labels = []
        panel_series = []
        histories = self._history_series(case, list(recordings_by_name))
        if histories:
            y_labels.append(self._objective_name)
            panel_series.append(histories)
        for quantity in quantities[:_MAX_RECORDED_PANELS]:
            y_labels.append(self._summary.names.titles.get(quantity, quantity))
            panel_series.append(self._recording_series(quantity, recordings_by_name))

        # Only the top panel has a title. Titles are keys, so the others are blanks of different lengths.
        titles = [self._case_title(*case)] + [" " * index for index in range(1, len(panel_series))]
        panels = dict(zip(titles, panel_series, strict=True))
        caption = self._caption(
            f"{subject}, by generation,",
            definition,
            "The top panel shows the best individual." if histories else "",
            _describe_panels(panel_series),
            f"{_MAX_RECORDED_PANELS} of {len(quantities)} quantities are shown."
            if len(quantities) > _MAX_RECORDED_PANELS
            else "",
            self._choice_note([case]),
            self._key_note,
            configurations=recordings_by_name,
            cases=[case],
            with_runs=False,
        )
        return ConvergenceFigure(figure_name, caption, panels, y_labels[-1], shows_population=False, y_labels=y_labels)

    def _first_recorded_case(
        self, recordings: RecordingsByRun
    ) -> tuple[Case, list[str], dict[str, RecordingsByQuantity]] | None:
        """Find the first case to plot on which a shown configuration recorded a value, or return None without any.

        Return the case, the quantities that have values, and the recordings of each configuration that made any.
        """
        recordings_by_cell = _group_by_cell(recordings)
        for case in self._candidate_cases:
            runs = self._ranking.cases[case]
            cell_ids = {name: runs[name].cell for name in self._shown}
            recordings_by_name = {
                name: recordings_by_cell[cell_id] for name, cell_id in cell_ids.items() if cell_id in recordings_by_cell
            }
            quantities = [
                quantity
                for by_quantity in recordings_by_name.values()
                for quantity, recorded_runs in by_quantity.items()
                if recorded_runs
            ]
            if quantities:
                return case, list(dict.fromkeys(quantities)), recordings_by_name
        return None

    def _recording_series(self, quantity: str, recordings_by_name: dict[str, RecordingsByQuantity]) -> list[Series]:
        """Return a series of the quantity by generation for each configuration that recorded it."""
        return [
            self._series(name, _interpolate_on_common_generations(by_quantity[quantity]))
            for name, by_quantity in recordings_by_name.items()
            if by_quantity.get(quantity)
        ]


def _group_by_cell(recordings: RecordingsByRun) -> dict[str, RecordingsByQuantity]:
    """Return the runs' recordings by cell id, and then by quantity. A recording without any point is dropped."""
    recordings_by_cell: dict[str, RecordingsByQuantity] = {}
    for (cell_id, _), points_by_quantity in recordings.items():
        for quantity, points in points_by_quantity.items():
            recorded_runs = recordings_by_cell.setdefault(cell_id, {}).setdefault(quantity, [])
            if len(points):
                recorded_runs.append(points)
    return recordings_by_cell


def _interpolate_on_common_generations(runs: list[np.ndarray]) -> np.ndarray:
    """Resample each run's rows of (generation, value) at the same generations, and stack the runs in one array.

    The generations are those of the run that ended first, since a time limit ends runs at different generations.
    """
    shortest_run = min(runs, key=lambda points: points[-1, 0])
    step = math.ceil(len(shortest_run) / _MAX_POINTS_PER_RECORDING)
    generations = shortest_run[::step, 0]
    return np.array([np.column_stack([generations, np.interp(generations, *points.T)]) for points in runs])


def _describe_panels(panel_series: list[list[Series]]) -> str:
    """Return the sentences on lines and bands. The top panel has its own if the panels below show single runs."""
    top_counts, *counts_below = ([len(series.values) for series in all_series] for all_series in panel_series)
    lower_counts = [count for counts in counts_below for count in counts]
    if set(lower_counts) == {1} and max(top_counts) > 1:
        return f"{describe_bands(top_counts).removesuffix('.')} there; below, each line is a single run."
    return describe_bands([*top_counts, *lower_counts])
