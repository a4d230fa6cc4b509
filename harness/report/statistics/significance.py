"""Two-sample tests. Where no test is possible the result is a few plain words, never NaN."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from harness.report.statistics.summary import LEVEL, Sample, mean_of, sd_of

PValue = float | str
Blocks = Sequence[tuple[np.ndarray, np.ndarray]]  # the two samples on each instance
CONFIDENCE = 0.95  # of every interval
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
    return Comparison(pooled, *blocked_rank_test(blocks), *mean_difference(blocks))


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
    return float(2 * special.stdtr(freedom, -abs(first.mean() - second.mean()) / error))


def mean_difference(blocks: Blocks) -> tuple[float, tuple[float, float] | None]:
    """The mean over instances of the difference of means, and its 95% interval if each sample has a variance."""
    difference = float(np.mean([(mean_of(first) or 0) - (mean_of(second) or 0) for first, second in blocks]))
    samples = [sample for block in blocks for sample in block]
    if min(map(len, samples)) < 2 or _obstacle(blocks):
        return difference, None
    error, freedom = _standard_error(samples)
    margin = float(special.stdtrit(freedom, (1 + CONFIDENCE) / 2)) * error / len(blocks)
    return difference, (difference - margin, difference + margin)


def blocked_rank_test(blocks: Blocks) -> tuple[PValue, float]:
    """Van Elteren's test, and the Vargha-Delaney A12 averaged over the instances.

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
    if obstacle := _obstacle(blocks):
        return obstacle, effect
    if sum(len(score) for score, _ in scores) <= 200 and (
        math.prod(math.comb(len(score), n) for score, n in scores) <= _MOST_ARRANGEMENTS
    ):
        possible = np.zeros(1)
        for score, n in scores:
            possible = np.add.outer(possible, [sum(some) for some in itertools.combinations(score.tolist(), n)]).ravel()
        return float(np.mean(np.abs(possible) >= abs(statistic) - 1e-9)), effect
    return float(2 * special.ndtr(-abs(statistic) / math.sqrt(variance))), effect


def margin_of(replicates: np.ndarray) -> np.ndarray:
    """Half the width of Student's interval for the mean of each column. NaN for a single row."""
    if (count := len(replicates)) < 2:
        return np.full(replicates.shape[1:], np.nan)
    return special.stdtrit(count - 1, (1 + CONFIDENCE) / 2) * replicates.std(axis=0, ddof=1) / math.sqrt(count)


def paired_test(differences: np.ndarray) -> float:
    """Student's, two-sided. Differences that are all equal have no variance to go by, and get the sign test."""
    count, spread = len(differences), differences.std(ddof=1) if len(differences) > 1 else 0
    if spread < 1e-9:
        return 1.0 if abs(differences.mean()) < 1e-9 else 2.0 ** (1 - count)
    return float(2 * special.stdtr(count - 1, -abs(differences.mean()) * math.sqrt(count) / spread))


def is_significant(p: PValue | None, level: float = LEVEL) -> bool:
    return isinstance(p, float) and p < level


def holm(p_values: Sequence[PValue], untested: int = 0) -> list[PValue]:
    """Holm's adjustment. `untested` further hypotheses of the family count as having p = 1."""
    tested = sorted((p, i) for i, p in enumerate(p_values) if not isinstance(p, str))
    adjusted, highest = list(p_values), 0.0
    for place, (p, i) in enumerate(tested):
        adjusted[i] = highest = max(highest, min(1.0, p * (len(tested) + untested - place)))
    return adjusted
