"""The tests that journals ask for by name. They stand in their tables, and decide nothing else.

Where no test is possible the result is a few plain words, never NaN.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from harness.report.statistics.significance import holm, margin_of, two_sided_p
from harness.report.statistics.summary import Sample, mean_of, sd_of

PValue = float | str
Blocks = Sequence[tuple[np.ndarray, np.ndarray]]  # the two samples on each instance
MEANS_ONLY = "means only"
NO_RUNS, ONE_RUN, IDENTICAL, CONSTANT = "no runs", "one run", "identical", "constant"
EXPLANATIONS = {
    MEANS_ONLY: "a side has published means and no runs, so no test is made",
    ONE_RUN: "a side has a single run, or only copies of one, so no test is made",
    IDENTICAL: "all runs gave the same value",
    CONSTANT: "the sides differ but neither varies, so no test is made",
}
_MOST_ARRANGEMENTS = 20_000


@dataclass(frozen=True)
class Comparison:
    """Of a first sample with a second. All but `welch` compare runs only within an instance."""

    welch: PValue
    rank: PValue
    a12: float | None  # the chance that a run of the first beats one of the second, ties counting half
    difference: float | None
    interval: tuple[float, float] | None  # 95%, of the difference


def compare(first: Sample, second: Sample) -> Comparison:
    shared = [(part, second.parts[name]) for name, part in first.parts.items() if name in second.parts]
    blocks = [(one.independent, other.independent) for one, other in shared]
    if not blocks:
        return Comparison(NO_RUNS, NO_RUNS, None, None, None)
    if first.has_means or second.has_means:
        return Comparison(MEANS_ONLY, MEANS_ONLY, None, mean_difference(blocks)[0], None)
    pooled = welch(first.joined("independent"), second.joined("independent"))
    merits = [(first.sense.merit(one), first.sense.merit(other)) for one, other in blocks]
    return Comparison(pooled, *blocked_rank_test(merits), *mean_difference(blocks))


def _obstacle(blocks: Blocks) -> str | None:
    fewest = min(sum(len(block[side]) for block in blocks) for side in (0, 1))
    if fewest < 2:
        return ONE_RUN if fewest else NO_RUNS
    if all(np.ptp(sample) == 0 for block in blocks for sample in block):
        if all(first[0] == second[0] for first, second in blocks):
            return IDENTICAL
        if any(len(sample) > 1 for block in blocks for sample in block):
            return CONSTANT
    return None


def _standard_error(samples: Sequence[np.ndarray]) -> tuple[float, float]:
    """Of a sum of the samples' means, with Satterthwaite's degrees of freedom."""
    variances = np.array([(sd_of(sample) or 0) ** 2 / len(sample) for sample in samples])
    if variances.sum() == 0:
        return 0.0, 1.0
    shares = variances / variances.sum()
    return math.sqrt(variances.sum()), 1 / sum(
        share**2 / (len(one) - 1) for share, one in zip(shares, samples, strict=True)
    )


def welch(first: np.ndarray, second: np.ndarray) -> PValue:
    if obstacle := _obstacle([(first, second)]):
        return obstacle
    error, freedom = _standard_error([first, second])
    return float(two_sided_p(first.mean() - second.mean(), error, freedom))


def mean_difference(blocks: Blocks) -> tuple[float, tuple[float, float] | None]:
    """The mean over instances of the difference of means, and its 95% interval if each sample has a variance."""
    difference = float(np.mean([(mean_of(first) or 0) - (mean_of(second) or 0) for first, second in blocks]))
    samples = [sample for block in blocks for sample in block]
    if min(map(len, samples)) < 2 or _obstacle(blocks):
        return difference, None
    error, freedom = _standard_error(samples)
    margin = float(margin_of(error, freedom)) / len(blocks)
    return difference, (difference - margin, difference + margin)


def blocked_rank_test(blocks: Blocks) -> tuple[PValue, float]:
    p, effect = van_elteren(blocks)
    return _obstacle(blocks) or p, effect


def van_elteren(blocks: Blocks) -> tuple[float, float]:
    """Its p-value, and the Vargha-Delaney A12 averaged over the instances.

    The p-value is exact for samples small enough to enumerate, else normal with a correction for ties.
    """
    scores, statistic, variance, a12 = [], 0.0, 0.0, []
    for first, second in blocks:
        n, total = len(first), len(first) + len(second)
        _, inverse, counts = np.unique(np.concatenate([first, second]), return_inverse=True, return_counts=True)
        centred = (counts.cumsum() - counts / 2 - total / 2)[inverse]  # midranks less their mean
        a12.append(0.5 + centred[:n].sum() / (n * (total - n)))
        scores.append((centred / (total + 1), n))
        statistic += centred[:n].sum() / (total + 1)
        variance += n * (total - n) / (total * (total - 1)) * (centred**2).sum() / (total + 1) ** 2
    effect = float(np.mean(a12))
    if not variance:
        return 1.0, effect
    if sum(len(score) for score, _ in scores) <= 200 and (
        math.prod(math.comb(len(score), n) for score, n in scores) <= _MOST_ARRANGEMENTS
    ):
        possible = np.zeros(1)
        for score, n in scores:
            possible = np.add.outer(possible, [sum(some) for some in itertools.combinations(score.tolist(), n)]).ravel()
        return float(np.mean(np.abs(possible) >= abs(statistic) - 1e-9)), effect
    return float(2 * special.ndtr(-abs(statistic) / math.sqrt(variance))), effect


def with_holm(p_values: Sequence[PValue], untested: int) -> list[PValue]:
    adjusted = holm([np.nan if isinstance(p, str) else p for p in p_values], untested).tolist()
    return [p if isinstance(p, str) else new for p, new in zip(p_values, adjusted, strict=True)]


def ranks_of(gaps: np.ndarray) -> np.ndarray:
    """In each row, from 1 for the smallest. Ties share their mean rank."""
    found = (np.unique(row, return_inverse=True, return_counts=True) for row in gaps)
    return np.array([(counts.cumsum() - (counts - 1) / 2)[inverse] for _, inverse, counts in found])


def friedman(gaps: np.ndarray) -> tuple[str, float | None]:
    """The name of the test that all configurations rank alike and its p-value, or else why there is none."""
    instances, configurations = gaps.shape
    if configurations < 2:
        return "One configuration: there is nothing to compare.", None
    if instances < 2:
        return "One instance: no test across instances is possible.", None
    if not np.ptp(gaps, axis=1).any():
        return "All configurations have the same gap on every instance.", None
    if configurations == 2:  # Friedman's test is then the sign test, which is exact
        lead = gaps[:, 0] - gaps[:, 1]
        fewer = min((lead > 0).sum(), (lead < 0).sum())
        return "Sign test", min(1.0, 2 * float(special.bdtr(fewer, (lead != 0).sum(), 0.5)))
    ranks = ranks_of(gaps)
    centred = ranks - (configurations + 1) / 2
    statistic = (configurations - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    is_few = math.factorial(min(configurations, 8)) ** (instances - 1) <= _MOST_ARRANGEMENTS
    p = _exact_friedman(ranks) if is_few else special.chdtrc(configurations - 1, statistic)
    return f"Friedman's test (χ² = {statistic:.1f}, {configurations - 1} degrees of freedom)", float(p)


def _exact_friedman(ranks: np.ndarray) -> float:
    sums = ranks[:1]
    for row in ranks[1:]:
        orders = np.array(list(itertools.permutations(row)))
        sums = (sums[:, None] + orders).reshape(-1, len(row))
    return float(np.mean((sums**2).sum(axis=1) >= (ranks.sum(axis=0) ** 2).sum() - 1e-9))
