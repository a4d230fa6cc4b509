"""The tests of all pairs of configurations, the choice of the test, and the best group that follows from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from harness.report.statistics.gaps import (
    OTHER_INSTANCES,
    THESE_INSTANCES,
    Differences,
    Gaps,
    unanimous_sign_test,
)
from harness.report.statistics.signed_ranks import signed_rank_test
from harness.report.statistics.significance import GAP_TOLERANCE, holm_adjust
from solvers.errors import InputError

MIN_INSTANCES_TO_GENERALISE = 10  # with fewer, Wilcoxon's test is not used, and a report speaks only of these instances
_MAX_CHALLENGERS = 100  # two configurations that are both behind so many others are not compared


class PairTest(Enum):
    """A test of two configurations. The value is its name in a report."""

    WELCH = "Welch's test"
    PAIRED_T = "paired t-test"
    WILCOXON = "Wilcoxon's signed-rank test"

    @property
    def with_sample(self) -> str:
        """Return the test's name with what it takes as the sample, as in "paired t-test over instances"."""
        return f"{self.value} over {'runs' if self is PairTest.WELCH else 'instances'}"


_TESTS_BY_OPTION = {"wilcoxon": PairTest.WILCOXON, "t": PairTest.PAIRED_T}


def choose_test_across_instances(gaps: Gaps, level: float, requested: str | None) -> PairTest:
    """Choose the test across instances from the size of the study alone, unless "wilcoxon" or "t" is requested.

    Wilcoxon's test is chosen if there are enough instances, and if winning on all of them would be significant after
    Holm's correction. A single instance allows only Welch's test over runs.
    """
    if requested not in (None, *_TESTS_BY_OPTION):
        raise InputError(f"test must be 'wilcoxon' or 't', not {requested!r}. Leave it out for the usual choice.")
    if gaps.instance_count == 1:
        return PairTest.WELCH
    if requested:
        return _TESTS_BY_OPTION[requested]
    smallest_corrected_p = unanimous_sign_test(gaps.instance_count) * math.comb(len(gaps.variance), 2)
    if gaps.instance_count >= MIN_INSTANCES_TO_GENERALISE and smallest_corrected_p < level:
        return PairTest.WILCOXON
    return PairTest.PAIRED_T


@dataclass(frozen=True)
class Pairs:
    """The pairwise tests among configurations that are sorted by their means, with the best first.

    Each array has an entry for each pair of places, in the order (0, 1), (0, 2), ..., (1, 2), (1, 3), ...
    """

    test: PairTest
    count: int  # the number of configurations
    first: np.ndarray  # the place of the configuration with the better mean
    second: np.ndarray  # the place of the other configuration
    differences: Differences  # the p-values are those of `test`, and the intervals are always Student's
    favours_second: np.ndarray  # only Wilcoxon's test can favour the configuration with the worse mean
    p_holm: np.ndarray
    significant: np.ndarray

    @cached_property
    def in_best_group(self) -> np.ndarray:
        """Return for each configuration whether no other is significantly better."""
        losers = np.where(self.favours_second, self.first, self.second)
        return ~np.isin(np.arange(self.count), losers[self.significant])

    @cached_property
    def is_untested(self) -> np.ndarray:
        """Return for each configuration whether it is in the best group without a test against the first."""
        lacks_test = np.append(False, np.isnan(self.p_holm[: self.count - 1]))
        return self.in_best_group & lacks_test

    @property
    def shown_best_group(self) -> list[int]:
        """Return the places that tables and figures mark as the best group, which leaves out the untested."""
        return np.flatnonzero(self.in_best_group & ~self.is_untested).tolist()

    def index_of(self, place: int, other_place: int) -> int | None:
        """Return the index in the arrays of this pair, given in either order, or None if it was not tested."""
        first, second = sorted((place, other_place))
        earlier_pairs = first * self.count - math.comb(first + 1, 2)
        index = earlier_pairs + second - first - 1
        if first == second or index >= len(self.first):
            return None
        return index

    def beats(self, place: int, other_place: int) -> bool:
        """Return whether the configuration at `place` is significantly better than the one at `other_place`."""
        index = self.index_of(place, other_place)
        if index is None or not self.significant[index]:
            return False
        return bool(self.favours_second[index]) == (place > other_place)

    def are_alike(self, place: int, other_place: int) -> bool:
        """Return whether the configurations at these two places were tested, and do not differ significantly."""
        index = self.index_of(place, other_place)
        return index is not None and not self.significant[index] and not math.isnan(self.p_holm[index])


def compare_all_pairs(contests: Sequence[Gaps], test: PairTest, level: float) -> list[Pairs]:
    """Test the pairs within each contest, which holds the gaps of configurations in ascending order of their mean.

    Holm's correction covers all pairs of all contests, so the significance level holds whichever configuration leads.
    """
    counts = [len(gaps.variance) for gaps in contests]
    places = [np.triu_indices(min(count, _MAX_CHALLENGERS), 1, count) for count in counts]
    results = [_compare(gaps, first, second, test) for gaps, (first, second) in zip(contests, places, strict=True)]

    p_values = [differences.p for differences, _ in results]
    all_p_values = np.concatenate([[], *p_values])
    family_size = sum(math.comb(count, 2) for count in counts)
    adjusted = holm_adjust(all_p_values, untested=family_size - len(all_p_values))
    adjusted_by_contest = np.split(adjusted, np.cumsum([len(p) for p in p_values]))[:-1]
    return [
        Pairs(test, count, first, second, *result, p_holm, p_holm < level)
        for count, (first, second), result, p_holm in zip(counts, places, results, adjusted_by_contest, strict=True)
    ]


def _compare(gaps: Gaps, first: np.ndarray, second: np.ndarray, test: PairTest) -> tuple[Differences, np.ndarray]:
    """Return the differences of these pairs with the test's p-values, and whether the test favours each second."""
    differences = gaps.compare(first, second, THESE_INSTANCES if test is PairTest.WELCH else OTHER_INSTANCES)
    if test is not PairTest.WILCOXON:
        return differences, np.zeros(len(first), bool)
    ranks = signed_rank_test(gaps.leads(first, second))
    return differences._replace(p=ranks.p), ranks.negative_sum > ranks.positive_sum


def wins_ties_losses(leads: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Count the instances (rows) on which a lead is positive, 0 and negative."""
    wins = (leads >= GAP_TOLERANCE).sum(axis=0)
    losses = (leads <= -GAP_TOLERANCE).sum(axis=0)
    return wins, len(leads) - wins - losses, losses
