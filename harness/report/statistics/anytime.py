"""Anytime performance: when runs reach fixed targets, which gives the ECDF and the expected running time."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from harness.report.statistics.quantities import Case
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.summary import Summary
from harness.study.record import Study

TARGET_GAPS = np.array([20, 15, 10, 7.5, 5, 4, 3, 2, 1, 0.5, 0])  # in percent of the reference
EVALUATIONS, SECONDS, BEST = range(3)  # the columns of a trajectory

_DECIMALS_OF_SECONDS = 7  # as in trajectories.csv, so that a report from a folder equals that from the sweep
_TARGET_TOLERANCE = 1e-10  # a gap that misses a target by so little has reached it


class TargetAttempts(NamedTuple):
    """The effort with which each run of one configuration reached each target. Only runs with a trajectory count.

    An argument `target` is an index into `TARGET_GAPS`. An argument `measure` is `EVALUATIONS` or `SECONDS`.
    """

    effort_to_target: np.ndarray  # by run, target and measure; infinite if the run never reached the target
    total_effort: np.ndarray  # by run and measure
    weights: np.ndarray  # by run; they sum to 1, and every case has the same total
    has_comparable_evaluations: bool

    def success_rate(self, target: int) -> float:
        """Return the weighted share of the runs that reached the target, from 0 to 1."""
        has_reached = np.isfinite(self.effort_to_target[:, target, SECONDS])
        return float(self.weights[has_reached].sum())

    def expected_running_time(self, target: int, measure: int) -> float | None:
        """Return COCO's expected running time (ERT), or None if no run reached the target.

        It is the effort of all runs until the target or their end, divided by the number of successes.
        """
        effort_to_target = self.effort_to_target[:, target, measure]
        has_reached = np.isfinite(effort_to_target)
        if not has_reached.any():
            return None
        efforts = np.where(has_reached, effort_to_target, self.total_effort[:, measure])
        return float(self.weights @ efforts) / self.success_rate(target)

    def ecdf(self, efforts: np.ndarray, measure: int) -> np.ndarray:
        """Return for each of the efforts the weighted share of all pairs of run and target that are reached by then."""
        effort_to_target = self.effort_to_target[:, :, measure].ravel()
        pair_weights = np.repeat(self.weights / len(TARGET_GAPS), len(TARGET_GAPS))
        order = effort_to_target.argsort()
        cumulative_weights = np.append(0, pair_weights[order].cumsum())
        return cumulative_weights[np.searchsorted(effort_to_target[order], efforts, "right")]


def trajectories_of(
    summary: Summary, ranking: Ranking, case: Case, configuration: str
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the configuration's trajectories on this case, each with its run's total evaluations and seconds."""
    case_runs = ranking.cases[case][configuration]
    trajectories = summary.study.trajectories
    run_keys = zip(case_runs.cell_ids, case_runs.run_numbers.tolist(), strict=True)
    return [
        (trajectories[key], np.array([case_runs.evaluations[index], case_runs.seconds[index]]))
        for index, key in enumerate(run_keys)
        if key in trajectories
    ]


def seconds_to_best(study: Study, cell_ids: Iterable[str], run_numbers: Iterable[int]) -> np.ndarray:
    """Return the CPU time at which each of these runs found its own best, or NaN if it kept no trajectory."""
    trajectories = map(study.trajectories.get, zip(cell_ids, run_numbers, strict=True))
    seconds = [np.nan if points is None else points.item(-1, SECONDS) for points in trajectories]
    return np.array([round(value, _DECIMALS_OF_SECONDS) for value in seconds], float)


def attempts_of(summary: Summary, ranking: Ranking, configurations: Sequence[str] = ()) -> dict[str, TargetAttempts]:
    """Return the target attempts of these configurations, by default of all ranked ones.

    A configuration is left out unless it has a trajectory on every case.
    """
    attempts = {}
    for configuration in configurations or ranking.configurations:
        runs_by_case = {case: trajectories_of(summary, ranking, case, configuration) for case in ranking.cases}
        if not all(runs_by_case.values()):
            continue
        effort_to_target = []
        total_efforts = []
        weights = []
        for case, runs in runs_by_case.items():
            for trajectory, total_effort in runs:
                effort_to_target.append(_effort_to_targets(trajectory, ranking.as_gaps(case, trajectory[:, BEST])))
                total_efforts.append(total_effort)
                weights.append(1 / len(runs_by_case) / len(runs))
        attempts[configuration] = TargetAttempts(
            effort_to_target=np.array(effort_to_target),
            total_effort=np.array(total_efforts),
            weights=np.array(weights),
            has_comparable_evaluations=ranking.mean_evaluations(configuration) is not None,
        )
    return attempts


def _effort_to_targets(trajectory: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Return for each target the evaluations and seconds at which a run first reached it, or infinities if never.

    `gaps` holds the gap at each point of the trajectory, and so never rises.
    """
    first_points = np.searchsorted(-gaps, -TARGET_GAPS - _TARGET_TOLERANCE)
    never = [[np.inf, np.inf]]
    return np.concatenate([trajectory[:, :BEST], never])[first_points]
