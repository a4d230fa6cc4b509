"""The figures of how runs progress by evaluations and CPU time: `best_so_far`, `ecdf` and `time_to_target`."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from harness.instances.sense import Sense
from harness.report.figures.plotted_cases import CurveFigureSource, describe_bands
from harness.report.figures.specs import AnytimeFigure, AnytimePanel, Figure, Series
from harness.report.statistics.anytime import (
    BEST,
    EVALUATIONS,
    SECONDS,
    TARGET_GAPS,
    TargetAttempts,
    attempts_of,
    trajectories_of,
)
from harness.report.statistics.quantities import Case, each_case_runs, targets_of
from harness.report.tables.captions import machines_note, storage_note

_POINTS_PER_ANYTIME_CURVE = 120
_EFFORT_TOLERANCE = 1e-9  # relative; keeps rounding in a grid of efforts from missing an improvement that lies on it
_PERCENT_LIMITS = (-3, 103)  # with a margin, so that curves at 0% and 100% stay clear of the edges


class _EffortAxis(NamedTuple):
    """The logarithmic x axis of an anytime figure, for one measure of effort."""

    measure: int  # `EVALUATIONS` or `SECONDS`
    name: str  # in a caption
    label: str
    scale: int  # converts an effort to the unit that the label names
    min_effort: float  # no curve starts before this effort, which is not scaled

    def grid(self, first_success: float, longest_run: float) -> np.ndarray:
        """Return the efforts at which to evaluate a share of successes: from before the first to the longest run."""
        start = max(self.min_effort, min(first_success, longest_run) / 2)
        return np.geomspace(start, max(longest_run, 2 * self.min_effort), _POINTS_PER_ANYTIME_CURVE)


_EVALUATIONS_AXIS = _EffortAxis(EVALUATIONS, "evaluations", "Evaluations", scale=1, min_effort=1)
_TIME_AXIS = _EffortAxis(SECONDS, "CPU time", "CPU time (ms)", scale=1000, min_effort=1e-6)

_NamesByAxis = dict[_EffortAxis, list[str]]  # the configurations that can be drawn against each measure of effort


class AnytimeFigures(CurveFigureSource):
    """The descriptions of the figures that show what the ranked configurations achieve with which effort."""

    def figures(self) -> list[Figure]:
        """Return those of the figures for which the study has data."""
        figures = []
        attempts_by_name = attempts_of(self._summary, self._ranking, self._shown)
        if attempts_by_name:
            comparable = [name for name, attempts in attempts_by_name.items() if attempts.has_comparable_evaluations]
            names_by_axis = {_EVALUATIONS_AXIS: comparable} if comparable else {}
            names_by_axis[_TIME_AXIS] = list(attempts_by_name)
            figures += [self._best_so_far_figure(names_by_axis), self._ecdf_figure(names_by_axis, attempts_by_name)]
        return figures + self._time_to_target_figures()

    def _best_so_far_figure(self, names_by_axis: _NamesByAxis) -> Figure:
        """Return the best objective so far: on one case by both measures of effort, or on each of several by time."""
        cases = self._plotted_cases(1)
        if len(cases) > 1:
            names_by_axis = {_TIME_AXIS: names_by_axis[_TIME_AXIS]}
        sense = self._summary.study.sense
        panels = []
        run_counts: list[int] = []
        for case in cases:
            title = self._case_title(*case)
            for axis, names in names_by_axis.items():
                runs_by_name = {name: trajectories_of(self._summary, self._ranking, case, name) for name in names}
                series = [
                    self._series(name, _best_so_far_quartiles(runs, axis, sense)) for name, runs in runs_by_name.items()
                ]
                panels.append(AnytimePanel(title, axis.label, series))
                run_counts += map(len, runs_by_name.values())
                title = ""  # only a case's upper panel has one
        caption = self._caption(
            f"{self._objective_name} for the best solution so far, against {_describe_axes(names_by_axis)},",
            describe_bands(run_counts),
            self._choice_note(cases),
            *self._effort_notes(names_by_axis),
            configurations=names_by_axis[_TIME_AXIS],
            cases=cases,
            with_runs=False,
        )
        return AnytimeFigure("best_so_far", caption, panels, self._objective_name)

    def _ecdf_figure(self, names_by_axis: _NamesByAxis, attempts_by_name: dict[str, TargetAttempts]) -> Figure:
        """Return the percentage of pairs of a run and a target gap that are reached with each effort, on all cases."""
        ranking = self._ranking
        panels: list[AnytimePanel] = []
        for axis, names in names_by_axis.items():
            series = self._ecdf_series({name: attempts_by_name[name] for name in names}, axis)
            panels.append(AnytimePanel("" if panels else ranking.describe_instances(), axis.label, series))
        drawn_runs = sum(len(attempts.total_effort) for attempts in attempts_by_name.values())
        all_runs = sum(len(runs[name].rows) for runs in ranking.cases.values() for name in attempts_by_name)
        caption = self._caption(
            f"Share of the pairs of a run and a target that are reached, against {_describe_axes(names_by_axis)},",
            f"The {len(TARGET_GAPS)} targets are {ranking.gap.name}s from {TARGET_GAPS[0]:g}% to 0%",
            f"to the {ranking.reference_name}.",
            f"The curves are of the {drawn_runs:,} runs that recorded their progress." if drawn_runs < all_runs else "",
            *self._effort_notes(names_by_axis),
            configurations=attempts_by_name,
            with_runs=drawn_runs == all_runs,
        )
        return AnytimeFigure("ecdf", caption, panels, "Targets reached (%)")

    def _ecdf_series(self, attempts_by_name: dict[str, TargetAttempts], axis: _EffortAxis) -> list[Series]:
        """Return for each configuration the percentage of targets reached, on one grid of efforts for all of them."""
        all_attempts = attempts_by_name.values()
        first_success = min(attempts.effort_to_target[:, :, axis.measure].min() for attempts in all_attempts)
        longest_run = max(attempts.total_effort[:, axis.measure].max() for attempts in all_attempts)
        efforts = axis.grid(first_success, longest_run)
        return [
            self._series(name, np.column_stack([axis.scale * efforts, 100 * attempts.ecdf(efforts, axis.measure)]))
            for name, attempts in attempts_by_name.items()
        ]

    def _time_to_target_figures(self) -> list[Figure]:
        """Return a list with the share of runs that have reached the target by each time, if the target decides.

        The runs on all cases are pooled, unless the user chose instances. Results without times go by evaluations.
        """
        ranking = self._ranking
        if not ranking.effort:
            return []
        has_times = not any(np.isnan(case_runs.seconds).any() for case_runs in each_case_runs(ranking.cases))
        axis = _TIME_AXIS if has_times else _EVALUATIONS_AXIS
        cases_by_title = {self._case_title(*case): [case] for case in self._requested_cases}
        cases_by_title = cases_by_title or {ranking.describe_instances(): list(ranking.cases)}
        panels = [
            AnytimePanel(title, axis.label, self._success_series(cases, axis))
            for title, cases in cases_by_title.items()
        ]
        has_one_target = len(targets_of(self._summary, ranking.configurations)) == 1
        caption = self._caption(
            f"Share of the runs that have reached {'the' if has_one_target else 'their'} target, against {axis.name},",
            "" if has_one_target else "The targets differ, so the curves do not compare.",
            *self._effort_notes({axis: self._shown}),
            configurations=self._shown,
            cases=self._requested_cases or None,
        )
        return [AnytimeFigure("time_to_target", caption, panels, "Runs at the target (%)", _PERCENT_LIMITS)]

    def _success_series(self, cases: list[Case], axis: _EffortAxis) -> list[Series]:
        """Return for each configuration the percentage of its runs that reached the target with each effort.

        Every case has the same weight, as in the overview.
        """
        assert self._ranking.effort
        successes_by_name: dict[str, list[np.ndarray]] = {name: [] for name in self._shown}
        longest_run = 0.0
        for case in cases:
            for name in self._shown:
                case_runs = self._ranking.cases[case][name]
                run_efforts = case_runs.seconds if axis is _TIME_AXIS else case_runs.evaluations
                longest_run = max(longest_run, run_efforts.max())
                successes_by_name[name].append(
                    np.where(self._ranking.effort.has_reached(case_runs), run_efforts, np.inf)
                )
        first_success = min(np.concatenate(successes).min() for successes in successes_by_name.values())
        efforts = axis.grid(first_success, longest_run)
        all_series = []
        for name, successes in successes_by_name.items():
            shares = np.mean([(on_case[:, None] <= efforts).mean(axis=0) for on_case in successes], axis=0)
            all_series.append(self._series(name, np.column_stack([axis.scale * efforts, 100 * shares])))
        return all_series

    def _effort_notes(self, names_by_axis: _NamesByAxis) -> list[str]:
        """Return the sentences on the configurations that a panel lacks, on what affects the times, and on codes."""
        *_, drawn = names_by_axis.values()
        notes = []
        if len(drawn) < len(self._shown):
            notes.append("Solvers that did not record their progress are left out.")
        if any(len(names) < len(drawn) for names in names_by_axis.values()):
            notes.append("Solvers whose evaluations are not comparable are shown by time alone.")
        if _TIME_AXIS in names_by_axis:
            notes.append(storage_note(self._summary.configurations[name] for name in drawn))
            notes += machines_note(sample for name in drawn for sample in self._summary.samples_of(name))
        return [*notes, self._key_note]


def _describe_axes(axes: Collection[_EffortAxis]) -> str:
    """Return the measures of effort in words, as in "evaluations and CPU time"."""
    return " and ".join(axis.name for axis in axes)


def _best_so_far_quartiles(runs: list[tuple[np.ndarray, np.ndarray]], axis: _EffortAxis, sense: Sense) -> np.ndarray:
    """Return rows of an effort in the axis' unit, and the three quartiles over the runs of the best objective by then.

    `runs` comes from `trajectories_of`. The rows go from where enough runs have an answer to fix the quartiles, so that
    one slow start does not hide the curve, to the end of the longest run.
    """
    first_points = np.array([trajectory[0] for trajectory, _ in runs])
    start = max(axis.min_effort, np.percentile(first_points[:, axis.measure], 75, method="higher"))
    # A run without an answer counts as the worst. It lies beyond the quartiles, so its value plays no part.
    worst = first_points[sense.merit(first_points[:, BEST]).argmin(), BEST]
    end = max(start, *(total_effort[axis.measure] for _, total_effort in runs))
    efforts = np.geomspace(start, end, _POINTS_PER_ANYTIME_CURVE)
    best_by_run = []
    for trajectory, _ in runs:
        improvement_counts = np.searchsorted(trajectory[:, axis.measure], efforts * (1 + _EFFORT_TOLERANCE), "right")
        best_by_run.append(np.where(improvement_counts > 0, trajectory[improvement_counts - 1, BEST], worst))
    quartiles = np.percentile(best_by_run, [25, 50, 75], axis=0)
    return np.column_stack([axis.scale * efforts, *quartiles])
