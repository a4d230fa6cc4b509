"""Which configurations can be told apart, over all their cases together."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from harness.report.statistics.ranking import Ranking, differences_shown, once_per_ranking
from harness.report.statistics.replicates import replicates_of
from harness.report.statistics.significance import (
    MEANS_ONLY,
    PValue,
    blocked_rank_test,
    holm,
    is_significant,
    margin_of,
    paired_test,
)
from harness.report.statistics.summary import Summary

MOST_PAIRED, _POOLED_ABOVE = 50, 8  # configurations


class PairTest(NamedTuple):
    first: str
    second: str
    advantage: float  # the second's mean gap less the first's, in points
    margin: float  # of that, at 95%
    p: PValue
    adjusted: PValue


def pair_test_name(ranking: Ranking) -> str:
    return "paired t-test over instances" if ranking.instances > 1 else "rank test over runs"


@once_per_ranking
def pair_tests(summary: Summary, ranking: Ranking) -> list[PairTest]:
    """Of every pair, those of the first configuration first. Empty if there are too many."""
    names, gaps = ranking.configurations, replicates_of(summary, ranking)
    pairs = list(itertools.combinations(range(len(names)), 2)) if len(names) <= MOST_PAIRED else []
    differences = [gaps[:, second] - gaps[:, first] for first, second in pairs]
    p_values = [
        paired_test(difference) if ranking.instances > 1 else over_runs(ranking, names[first], names[second])
        for (first, second), difference in zip(pairs, differences, strict=True)
    ]
    return [
        PairTest(names[first], names[second], float(difference.mean()), float(margin_of(difference)), p, adjusted)
        for (first, second), difference, p, adjusted in zip(pairs, differences, p_values, holm(p_values), strict=True)
    ]


def over_runs(ranking: Ranking, first: str, second: str) -> PValue:
    if ranking.has_means(first) or ranking.has_means(second):
        return MEANS_ONLY
    return blocked_rank_test([(one[first].independent, one[second].independent) for one in ranking.cases.values()])[0]


@once_per_ranking
def best_group(summary: Summary, ranking: Ranking) -> list[str]:
    """The first configuration, and those that are not shown to be worse."""
    names = ranking.configurations
    if len(names) < 2 or (ranking.instances > 1 and not differences_shown(ranking)):
        return names
    gaps, level = replicates_of(summary, ranking), ranking.level
    if tests := pair_tests(summary, ranking)[: len(names) - 1]:
        worse = np.array([one.advantage > 0 and is_significant(one.adjusted, level) for one in tests])
    else:
        worse = _is_behind(gaps, level / (len(names) * (len(names) - 1)))
    if len(names) > _POOLED_ABOVE:
        # A noisy configuration could pass the pooled test by chance, so its own differences must agree.
        worse |= _is_behind_by_pooled_variance(gaps, level) & _is_behind(gaps, level)
    return [names[0], *(name for name, is_worse in zip(names[1:], worse, strict=True) if not is_worse)]


def _is_behind(gaps: np.ndarray, level: float) -> np.ndarray:
    """For each column but the first, by a one-sided paired t-test against that."""
    count, behind = len(gaps), gaps[:, 1:] - gaps[:, :1]
    if count < 2:
        return np.zeros(behind.shape[1], bool)
    margin = special.stdtrit(count - 1, 1 - level) * behind.std(axis=0, ddof=1) / math.sqrt(count)
    return behind.mean(axis=0) > margin + 1e-9


def _is_behind_by_pooled_variance(gaps: np.ndarray, level: float) -> np.ndarray:
    """With Bonferroni's correction for all pairs. With few instances, a pair's own variance can show next to
    nothing."""
    count, configurations = gaps.shape
    residuals = gaps - gaps.mean(axis=0) - gaps.mean(axis=1, keepdims=True) + gaps.mean()
    freedom = max(1, (count - 1) * (configurations - 1))
    quantile = special.stdtrit(freedom, 1 - level / (configurations * (configurations - 1)))
    return (gaps[:, 1:] - gaps[:, :1]).mean(axis=0) > quantile * math.sqrt(2 * (residuals**2).sum() / freedom / count)
