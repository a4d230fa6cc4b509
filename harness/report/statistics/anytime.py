"""When runs reach targets: the data of the ECDF and of the expected time to a target."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harness.report.statistics.ranking import Case, Ranking
from harness.report.statistics.summary import Summary

GAPS = np.array([20, 15, 10, 7.5, 5, 4, 3, 2, 1, 0.5, 0])  # the targets, as gaps to the reference
EVALUATIONS, SECONDS, BEST = range(3)  # the columns of a trajectory


class TargetAttempts(NamedTuple):
    """The runs of one configuration that keep a trajectory. The last axis is evaluations and seconds."""

    reached: np.ndarray  # by run and target; infinite for never
    spent: np.ndarray  # by run
    shares: np.ndarray  # of each run; each instance and k has the same in all
    counted_whole: bool

    def success(self, target: int) -> float:
        return float(self.shares[np.isfinite(self.reached[:, target, SECONDS])].sum())

    def expected(self, target: int, effort: int) -> float | None:
        """COCO's expected running time: all effort until the target or the end, over the successes."""
        reached = self.reached[:, target, effort]
        used = np.where(np.isfinite(reached), reached, self.spent[:, effort])
        return float(self.shares @ used) / self.success(target) if np.isfinite(reached).any() else None

    def share_reached(self, efforts: np.ndarray, effort: int) -> np.ndarray:
        """Of all pairs of run and target."""
        reached = self.reached[:, :, effort].ravel()
        order = reached.argsort()
        shares = np.append(0, np.repeat(self.shares / len(GAPS), len(GAPS))[order].cumsum())
        return shares[np.searchsorted(reached[order], efforts, "right")]


def trajectories_of(
    summary: Summary, ranking: Ranking, case: Case, configuration: str
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each with its run's evaluations and seconds in all."""
    part, kept = ranking.cases[case][configuration], summary.study.trajectories
    return [
        (kept[run], np.array([part.evaluations[i], part.seconds[i]]))
        for i, run in enumerate(zip(part.cells, part.runs.tolist(), strict=True))
        if run in kept
    ]


def attempts_of(summary: Summary, ranking: Ranking, configurations: Sequence[str] = ()) -> dict[str, TargetAttempts]:
    """For those of the configurations, by default of all, that have a trajectory in every case."""
    found = {}
    for configuration in configurations or ranking.configurations:
        runs = {case: trajectories_of(summary, ranking, case, configuration) for case in ranking.cases}
        if all(runs.values()):
            reached = [
                _reached(points, ranking.as_gaps(case, points[:, BEST]))
                for case, of_case in runs.items()
                for points, _ in of_case
            ]
            spent = [total for of_case in runs.values() for _, total in of_case]
            shares = [1 / len(runs) / len(of_case) for of_case in runs.values() for _ in of_case]
            whole = ranking.mean_evaluations(configuration) is not None
            found[configuration] = TargetAttempts(np.array(reached), np.array(spent), np.array(shares), whole)
    return found


def _reached(points: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    first = np.searchsorted(-gaps, -GAPS - 1e-10)
    return np.concatenate([points[:, :BEST], [[np.inf, np.inf]]])[first]
