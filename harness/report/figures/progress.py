"""The figures of how runs progress: `convergence`, `diversity` and `series`, and `best_so_far` and `ecdf`.

The first three are by generation, and the last two by evaluations and CPU time.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from harness.report.figures.source import RankedFigureSource
from harness.report.figures.specs import AnytimeFigure, ConvergenceFigure, Figure, Series
from harness.report.statistics.anytime import (
    BEST,
    EVALUATIONS,
    SECONDS,
    TARGET_GAPS,
    TargetAttempts,
    attempts_of,
    trajectories_of,
)
from harness.report.statistics.quantities import Case
from harness.report.tables.captions import join_sentences
from harness.system.console import counted

# A recording is a quantity, such as the diversity, that a run noted as rows of (generation, value).
RecordingsByRun = Mapping[tuple[str, int], Mapping[str, np.ndarray]]  # by cell id and run, and then by quantity
RecordingsByQuantity = dict[str, list[np.ndarray]]  # those of one cell, with an array for each run

_MAX_CONVERGENCE_PANELS = 2
_MAX_RECORDED_PANELS = 3
_POINTS_PER_ANYTIME_CURVE = 120
_MAX_POINTS_PER_RECORDING = 480
_EFFORT_TOLERANCE = 1e-9  # relative; keeps rounding in a grid of efforts from missing an improvement that lies on it


class _EffortAxis(NamedTuple):
    """The logarithmic x axis of an anytime figure, for one measure of effort."""

    measure: int  # `EVALUATIONS` or `SECONDS`
    label: str
    scale: int  # converts an effort to the unit that the label names
    min_effort: float  # no curve starts before this effort, which is not scaled


_EFFORT_AXES = (
    _EffortAxis(EVALUATIONS, "Evaluations", scale=1, min_effort=1),
    _EffortAxis(SECONDS, "CPU time (ms)", scale=1000, min_effort=1e-6),
)


class ProgressFigures(RankedFigureSource):
    """The descriptions of the figures that show how the ranked configurations' runs progress."""

    def figures(self) -> list[Figure]:
        """Return those of the figures for which the study has data."""
        figures = [self._convergence_figure(), self._diversity_figure(), self._controller_figure()]
        return [figure for figure in figures if figure] + self._anytime_figures()

    def _convergence_figure(self) -> Figure | None:
        """Return the best individual by generation, on the first case of up to two sets, or None without histories."""
        instances = self._study.instances
        first_case_by_set = {instances[instance]["set"]: (instance, k) for instance, k in reversed(self._ranking.cases)}
        cases = [first_case_by_set[name] for name in self._summary.sets if name in first_case_by_set]
        step = math.ceil(len(cases) / _MAX_CONVERGENCE_PANELS)
        panels = {}
        for case in cases[::step]:
            histories = self._history_series(case, self._shown)
            if histories:
                panels[self._case_title(*case)] = histories
        if not panels:
            return None
        run_count = max(len(series.values) for histories in panels.values() for series in histories)
        caption = join_sentences(
            f"The best individual by generation: median and quartiles of the first {counted(run_count, 'run')}.",
            self._key_note,
            self._origin_note,
        )
        return ConvergenceFigure("convergence", caption, panels, self._objective_name, shows_population=False)

    def _history_series(self, case: Case, configurations: list[str]) -> list[Series]:
        """Return a series of the runs' histories on this case for each of these configurations that has any."""
        runs = self._ranking.cases[case]
        all_series = [self._series(name, self._histories(runs[name].cell)) for name in configurations]
        return [series for series in all_series if len(series.values)]

    def _diversity_figure(self) -> Figure | None:
        """Return the population's diversity by generation, or None if no run recorded it."""
        recordings = {run: {"Diversity": points} for run, points in self._study.diversities.items()}
        opening = "Diversity by generation: the mean share of an individual's columns that another lacks."
        return self._recordings_figure("diversity", opening, recordings)

    def _controller_figure(self) -> Figure | None:
        """Return the quantities that a controller recorded, by generation, or None if none recorded any."""
        return self._recordings_figure("series", "What the controller recorded, by generation.", self._study.series)

    def _recordings_figure(self, figure_name: str, opening: str, recordings: RecordingsByRun) -> Figure | None:
        """Return a panel for each recorded quantity, under the convergence curves, on the first case with recordings.

        `opening` is the first sentence of the caption. Return None if no shown configuration recorded anything.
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
        run_count = max(len(series.values) for series in panel_series[-1])
        caption = join_sentences(
            opening,
            f"The median and quartiles of {counted(run_count, 'run')}.",
            "Above it is the best individual." if histories else "",
            f"series.csv has all {len(quantities)} names." if len(quantities) > _MAX_RECORDED_PANELS else "",
            self._key_note,
            self._origin_note,
        )
        return ConvergenceFigure(figure_name, caption, panels, y_labels[-1], shows_population=False, y_labels=y_labels)

    def _first_recorded_case(
        self, recordings: RecordingsByRun
    ) -> tuple[Case, list[str], dict[str, RecordingsByQuantity]] | None:
        """Find the first case on which a shown configuration recorded a value, or return None if there is none.

        Return the case, the quantities that have values, and the recordings of each configuration that made any.
        """
        recordings_by_cell = _group_by_cell(recordings)
        for case, runs in self._ranking.cases.items():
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

    def _anytime_figures(self) -> list[Figure]:
        """Return `best_so_far` on the first case and `ecdf` over all cases, or neither if trajectories are lacking."""
        ranking = self._ranking
        attempts_by_name = attempts_of(self._summary, ranking, self._shown)
        if not attempts_by_name:
            return []
        case = next(iter(ranking.cases))
        runs_by_name = {name: trajectories_of(self._summary, ranking, case, name) for name in attempts_by_name}

        best_so_far_panels = {}
        ecdf_panels = {}
        for axis in _EFFORT_AXES:
            comparable = {
                name: attempts
                for name, attempts in attempts_by_name.items()
                if attempts.has_comparable_evaluations or axis.measure == SECONDS
            }
            if comparable:
                best_so_far_panels[axis.label] = [
                    self._series(name, _best_so_far_quartiles(runs_by_name[name], axis)) for name in comparable
                ]
                ecdf_panels[axis.label] = self._ecdf_series(comparable, axis)

        all_are_comparable = all(attempts.has_comparable_evaluations for attempts in attempts_by_name.values())
        notes = join_sentences(
            "" if all_are_comparable else "Solvers not comparable in evaluations are shown by time alone.",
            self._key_note,
            self._origin_note,
        )
        run_count = max(len(runs) for runs in runs_by_name.values())
        best_so_far_caption = join_sentences(
            f"The best so far against effort: median and quartiles of the first {counted(run_count, 'run')}.", notes
        )
        ecdf_caption = join_sentences(
            f"The share of pairs of run and target that are reached by each effort. The {len(TARGET_GAPS)} targets are",
            f"{ranking.gap.name}s from {TARGET_GAPS[0]:g}% to 0% to the {ranking.reference_name}.",
            notes,
        )
        case_title = self._case_title(*case)
        return [
            AnytimeFigure("best_so_far", best_so_far_caption, case_title, best_so_far_panels, self._objective_name),
            AnytimeFigure("ecdf", ecdf_caption, ranking.describe_instances(), ecdf_panels, "Targets reached (%)"),
        ]

    def _ecdf_series(self, attempts_by_name: dict[str, TargetAttempts], axis: _EffortAxis) -> list[Series]:
        """Return for each configuration the percentage of targets reached, on one grid of efforts for all of them."""
        all_attempts = attempts_by_name.values()
        first_success = min(attempts.effort_to_target[:, :, axis.measure].min() for attempts in all_attempts)
        longest_run = max(attempts.total_effort[:, axis.measure].max() for attempts in all_attempts)
        start = max(axis.min_effort, min(first_success, longest_run) / 2)
        end = max(longest_run, 2 * axis.min_effort)
        efforts = np.geomspace(start, end, _POINTS_PER_ANYTIME_CURVE)
        return [
            self._series(name, np.column_stack([axis.scale * efforts, 100 * attempts.ecdf(efforts, axis.measure)]))
            for name, attempts in attempts_by_name.items()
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


def _best_so_far_quartiles(runs: list[tuple[np.ndarray, np.ndarray]], axis: _EffortAxis) -> np.ndarray:
    """Return rows of an effort in the axis' unit, and the three quartiles over the runs of the best objective by then.

    `runs` comes from `trajectories_of`. The rows go from where every run has an answer to the end of the longest run.
    """
    start = max(axis.min_effort, *(trajectory[0, axis.measure] for trajectory, _ in runs))
    end = max(start, *(total_effort[axis.measure] for _, total_effort in runs))
    efforts = np.geomspace(start, end, _POINTS_PER_ANYTIME_CURVE)
    best_by_run = []
    for trajectory, _ in runs:
        improvement_counts = np.searchsorted(trajectory[:, axis.measure], efforts * (1 + _EFFORT_TOLERANCE), "right")
        best_by_run.append(trajectory[improvement_counts - 1, BEST])
    quartiles = np.percentile(best_by_run, [25, 50, 75], axis=0)
    return np.column_stack([axis.scale * efforts, *quartiles])
