"""Wilcoxon's signed-rank test, for many pairs of configurations at once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from harness.report.statistics.significance import GAP_TOLERANCE

_MAX_EXACT_INSTANCES = 50  # with more untied instances, the normal approximation is used


class SignedRanks(NamedTuple):
    """The signed-rank tests of several pairs. Each array has an entry for each pair."""

    positive_sum: np.ndarray  # R+, the sum of the ranks of the instances on which the first of the pair wins
    negative_sum: np.ndarray  # R-, the same for its losses
    p: np.ndarray  # two-sided, and not corrected for multiple tests


def signed_rank_test(leads: np.ndarray) -> SignedRanks:
    """Test whether leads are symmetric about 0. `leads` has a row for each instance, and a column for each pair.

    Instances on which a pair ties are left out, and leads of equal size share their mean rank. The p-value is exact
    for up to 50 remaining instances, even where ranks are shared.
    """
    by_size = np.take_along_axis(leads, np.argsort(abs(leads), axis=0), axis=0).T
    by_size = np.where(abs(by_size) < GAP_TOLERANCE, 0, by_size)
    ranks = _midranks_without_zeros(abs(by_size))
    positive_sum = (ranks * (by_size > 0)).sum(axis=1)
    negative_sum = (ranks * (by_size < 0)).sum(axis=1)

    with np.errstate(invalid="ignore"):
        z = abs(positive_sum - negative_sum) / np.sqrt((ranks**2).sum(axis=1))
    p = 2 * special.ndtr(-z)
    # Doubling makes every mean rank a whole number.
    doubled_ranks = (2 * ranks).astype(int)
    doubled_statistics = (2 * np.minimum(positive_sum, negative_sum)).astype(int)
    for pair in np.flatnonzero(np.count_nonzero(ranks, axis=1) <= _MAX_EXACT_INSTANCES):
        untied_ranks = tuple(filter(None, doubled_ranks[pair].tolist()))
        p[pair] = min(1, 2 * _null_distribution(untied_ranks)[doubled_statistics[pair]])
    return SignedRanks(positive_sum, negative_sum, p)


def _midranks_without_zeros(sizes: np.ndarray) -> np.ndarray:
    """Rank the entries of each row, which must be ascending. Zeros get the rank 0, and the others start from 1."""
    positions = np.arange(sizes.shape[1])
    starts_run = np.diff(sizes, axis=1, prepend=-np.inf) >= GAP_TOLERANCE
    ends_run = np.diff(sizes, axis=1, append=np.inf) >= GAP_TOLERANCE
    run_starts = np.maximum.accumulate(np.where(starts_run, positions, 0), axis=1)
    run_ends = np.minimum.accumulate(np.where(ends_run, positions, len(positions))[:, ::-1], axis=1)[:, ::-1]
    zero_counts = (sizes == 0).sum(axis=1, keepdims=True)
    return np.where(sizes == 0, 0, (run_starts + run_ends) / 2 + 1 - zero_counts)


@lru_cache(maxsize=256)
def _null_distribution(ranks: tuple[int, ...]) -> np.ndarray:
    """Return the cumulative distribution of the sum of a random subset of the ranks, up to half of their total."""
    subset_counts = np.zeros(sum(ranks) // 2 + 1)
    subset_counts[0] = 1
    for rank in ranks:
        subset_counts[rank:] = subset_counts[rank:] + subset_counts[:-rank]
    return subset_counts.cumsum() / 2 ** len(ranks)
