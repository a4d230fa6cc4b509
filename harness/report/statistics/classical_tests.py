"""The tests that journals ask for by name: Welch's, van Elteren's and Friedman's.

They serve for the paper's tables, for effect sizes and for cautions, and decide no conclusion. Where no test is
possible, the p-value is replaced by a few plain words, never by NaN.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from harness.report.statistics.samples import mean_of, sd_of
from harness.report.statistics.significance import t_margin, t_test_p_value

PValue = float | str  # a p-value, or the reason why there is none
Blocks = Sequence[tuple[np.ndarray, np.ndarray]]  # for each instance, the values of the first and the second sample

MEANS_ONLY = "means only"
NO_RUNS = "no runs"
ONE_RUN = "one run"
IDENTICAL = "identical"
CONSTANT = "constant"
EXPLANATIONS = {
    MEANS_ONLY: "a side has published means and no runs, so no test is made",
    ONE_RUN: "a side has a single run, or only copies of one, so no test is made",
    IDENTICAL: "all runs gave the same value",
    CONSTANT: "the sides differ but neither varies, so no test is made",
}

_MAX_PERMUTATIONS = 20_000  # the most that an exact test enumerates
_MAX_EXACT_RUNS = 200  # with more runs in all, van Elteren's test is never exact
_MAX_FACTORIAL_ARGUMENT = 8  # 8! already exceeds _MAX_PERMUTATIONS
_TIE_TOLERANCE = 1e-9  # a permutation whose statistic is so close to the observed one counts as equally extreme


def _reason_for_no_test(blocks: Blocks) -> str | None:
    """Return the words that say why these samples cannot be tested, or None if they can."""
    first_size = sum(len(first) for first, _ in blocks)
    second_size = sum(len(second) for _, second in blocks)
    smaller_size = min(first_size, second_size)
    if smaller_size == 0:
        return NO_RUNS
    if smaller_size == 1:
        return ONE_RUN
    samples = [sample for block in blocks for sample in block]
    if all(np.ptp(sample) == 0 for sample in samples):
        if all(first[0] == second[0] for first, second in blocks):
            return IDENTICAL
        if any(len(sample) > 1 for sample in samples):
            return CONSTANT
    return None


def _welch_satterthwaite(samples: Sequence[np.ndarray]) -> tuple[float, float]:
    """Return the standard error of a sum or difference of the samples' means, and its degrees of freedom."""
    variances = np.array([(sd_of(sample) or 0) ** 2 / len(sample) for sample in samples])
    total_variance = variances.sum()
    if total_variance == 0:
        return 0.0, 1.0
    shares = variances / total_variance
    satterthwaite_sum = sum(share**2 / (len(sample) - 1) for share, sample in zip(shares, samples, strict=True))
    return math.sqrt(total_variance), 1 / satterthwaite_sum


def welch_test(first: np.ndarray, second: np.ndarray) -> PValue:
    """Return the two-sided p-value of Welch's t-test for equal means, or the reason why no test is possible."""
    reason = _reason_for_no_test([(first, second)])
    if reason:
        return reason
    standard_error, degrees_of_freedom = _welch_satterthwaite([first, second])
    return float(t_test_p_value(first.mean() - second.mean(), standard_error, degrees_of_freedom))


def mean_difference(blocks: Blocks) -> tuple[float, tuple[float, float] | None]:
    """Return the first sample's mean minus the second's, averaged over the instances, and its 95% Welch interval.

    The interval is None if any sample has a single run, or if no sample varies.
    """
    difference = float(np.mean([(mean_of(first) or 0) - (mean_of(second) or 0) for first, second in blocks]))
    samples = [sample for block in blocks for sample in block]
    if any(len(sample) < 2 for sample in samples) or _reason_for_no_test(blocks):
        return difference, None
    standard_error, degrees_of_freedom = _welch_satterthwaite(samples)
    margin = float(t_margin(standard_error, degrees_of_freedom)) / len(blocks)
    return difference, (difference - margin, difference + margin)


def blocked_rank_test(blocks: Blocks) -> tuple[PValue, float]:
    """Return the p-value and A12 of `van_elteren_test`, with words in place of the p-value if there is no test."""
    p, a12 = van_elteren_test(blocks)
    reason = _reason_for_no_test(blocks)
    if reason:
        return reason, a12
    return p, a12


def van_elteren_test(blocks: Blocks) -> tuple[float, float]:
    """Return the two-sided p-value of van Elteren's stratified rank-sum test, and the Vargha-Delaney A12.

    A12 is the probability that a value of the first sample exceeds one of the second, averaged over the instances.
    The p-value is exact for samples that are small enough to enumerate. Otherwise it comes from the normal
    approximation, with a correction for ties.
    """
    statistic = 0.0
    variance = 0.0
    a12_by_block = []
    scored_blocks = []
    for first, second in blocks:
        first_size = len(first)
        size = first_size + len(second)
        pair_count = first_size * len(second)
        centred_ranks = _midranks_of_row(np.concatenate([first, second])) - (size + 1) / 2
        rank_sum = centred_ranks[:first_size].sum()
        a12_by_block.append(0.5 + rank_sum / pair_count)
        scored_blocks.append((centred_ranks / (size + 1), first_size))
        statistic += rank_sum / (size + 1)
        variance += pair_count / (size * (size - 1)) * (centred_ranks**2).sum() / (size + 1) ** 2
    a12 = float(np.mean(a12_by_block))
    if variance == 0:
        return 1.0, a12
    if _is_enumerable(scored_blocks):
        return _exact_van_elteren_p(scored_blocks, statistic), a12
    return float(2 * special.ndtr(-abs(statistic) / math.sqrt(variance))), a12


def _is_enumerable(scored_blocks: Sequence[tuple[np.ndarray, int]]) -> bool:
    """Return whether there are few enough ways to split each block into its two samples for an exact test."""
    if sum(len(scores) for scores, _ in scored_blocks) > _MAX_EXACT_RUNS:
        return False
    return math.prod(math.comb(len(scores), first_size) for scores, first_size in scored_blocks) <= _MAX_PERMUTATIONS


def _exact_van_elteren_p(scored_blocks: Sequence[tuple[np.ndarray, int]], statistic: float) -> float:
    """Return the share of the permutations within blocks whose statistic is at least as extreme as the observed one.

    Each block is given as the rank scores of all its runs, and the size of its first sample.
    """
    null_distribution = np.zeros(1)
    for scores, first_size in scored_blocks:
        block_sums = [sum(subset) for subset in itertools.combinations(scores.tolist(), first_size)]
        null_distribution = np.add.outer(null_distribution, block_sums).ravel()
    return float(np.mean(np.abs(null_distribution) >= abs(statistic) - _TIE_TOLERANCE))


def midranks(gaps: np.ndarray) -> np.ndarray:
    """Return the ranks within each row, from 1 for the smallest value. Ties share their mean rank."""
    return np.array([_midranks_of_row(row) for row in gaps])


def _midranks_of_row(values: np.ndarray) -> np.ndarray:
    """Rank the values from 1 for the smallest. Equal values share their mean rank."""
    ascending = np.sort(values)
    lowest_ranks = ascending.searchsorted(values, "left") + 1
    highest_ranks = ascending.searchsorted(values, "right")
    return (lowest_ranks + highest_ranks) / 2


def friedman_test(gaps: np.ndarray) -> tuple[str, float | None]:
    """Test whether all configurations (columns) rank alike over the instances (rows), by Friedman's test.

    Return the test's name for a report, and its p-value, which is exact for small tables. If all configurations tie
    everywhere, return a sentence that says so, and None.
    """
    instance_count, configuration_count = gaps.shape
    if not np.ptp(gaps, axis=1).any():
        return "All configurations tie on every instance.", None

    ranks = midranks(gaps)
    centred_ranks = ranks - (configuration_count + 1) / 2
    degrees_of_freedom = configuration_count - 1
    statistic = degrees_of_freedom * (centred_ranks.sum(axis=0) ** 2).sum() / (centred_ranks**2).sum()
    orders_per_instance = math.factorial(min(configuration_count, _MAX_FACTORIAL_ARGUMENT))
    if orders_per_instance ** (instance_count - 1) <= _MAX_PERMUTATIONS:
        p = _exact_friedman_p(ranks)
    else:
        p = float(special.chdtrc(degrees_of_freedom, statistic))
    return f"Friedman's test (χ² = {statistic:.1f}, {degrees_of_freedom} degrees of freedom)", p


def _exact_friedman_p(ranks: np.ndarray) -> float:
    """Return the share of the permutations within rows whose Friedman statistic is at least the observed one.

    The first row stays fixed, since the statistic does not depend on the order of the columns.
    """
    rank_sums = ranks[:1]
    for row in ranks[1:]:
        permutations = np.array(list(itertools.permutations(row)))
        rank_sums = (rank_sums[:, None] + permutations).reshape(-1, len(row))
    observed = (ranks.sum(axis=0) ** 2).sum()
    return float(np.mean((rank_sums**2).sum(axis=1) >= observed - _TIE_TOLERANCE))
