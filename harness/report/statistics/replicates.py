"""The sample behind intervals and tests of gaps: the instances, or where there is only one, its runs."""

from collections.abc import Collection

import numpy as np

from harness.report.statistics.ranking import Case, Ranking
from harness.report.statistics.summary import Summary
from harness.study.record import ELSEWHERE


def replicates_of(summary: Summary, ranking: Ranking, cases: Collection[Case] | None = None) -> np.ndarray:
    """Gaps in percent, with a row for each replicate and a column for each configuration."""
    chosen = [[case for case in of_file if cases is None or case in cases] for of_file in ranking.files.values()]
    means = np.array([np.mean([ranking.case_scores[case] for case in some], axis=0) for some in chosen if some])
    gaps = 100 * (1 - means)
    if ranking.instances > 1 or (count := _usable_runs(summary, ranking)) < 2:
        return gaps
    by_run = [
        np.mean(
            [_in_groups(ranking.as_gaps(case, ranking.cases[case][name].independent), count) for case in chosen[0]], 0
        )
        for name in ranking.configurations
    ]
    deviations = np.transpose(by_run) - np.mean(by_run, axis=1)
    return gaps + deviations


def sample_name(ranking: Ranking) -> str:
    return "instances" if ranking.instances > 1 else "runs"


def _usable_runs(summary: Summary, ranking: Ranking) -> int:
    """The fewest that any stochastic configuration has. A deterministic one is the same in every replicate."""
    counts = [
        1 if part.is_mean else len(part.independent)
        for parts in ranking.cases.values()
        for name, part in parts.items()
        if "base_seed" in summary.configurations[name] or ELSEWHERE in part.machines or len(part.objectives) > 1
    ]
    return min(counts, default=1)


def _in_groups(values: np.ndarray, count: int) -> np.ndarray:
    """The means of so many groups of them."""
    if len(values) in (1, count):
        return np.broadcast_to(values, count)
    return np.array([group.mean() for group in np.array_split(values, count)])
