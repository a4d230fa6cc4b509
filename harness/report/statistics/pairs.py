"""The tests of all pairs of configurations, and the best group that follows from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harness.report.statistics.gaps import Differences, Gaps, Scope
from harness.report.statistics.significance import holm_adjust

_MAX_CHALLENGERS = 100  # two configurations that are both behind so many others are not compared


@dataclass(frozen=True)
class Pairs:
    """The pairwise tests among configurations that are sorted by mean gap.

    Each array has an entry for each pair of places, in the order (0, 1), (0, 2), ..., (1, 2), (1, 3), ...
    """

    count: int  # the number of configurations
    first: np.ndarray  # the place of the configuration with the smaller mean gap
    second: np.ndarray  # the place of the other configuration
    differences: Differences
    p_holm: np.ndarray
    significant: np.ndarray

    @cached_property
    def in_best_group(self) -> np.ndarray:
        """Return for each configuration whether no other is significantly better."""
        beaten = self.second[self.significant]
        return ~np.isin(np.arange(self.count), beaten)

    def index_of(self, place: int, other_place: int) -> int | None:
        """Return the index in the arrays of this pair, given in either order, or None if it was not tested."""
        first, second = sorted((place, other_place))
        earlier_pairs = first * self.count - math.comb(first + 1, 2)
        index = earlier_pairs + second - first - 1
        if first == second or index >= len(self.first):
            return None
        return index

    def differ(self, place: int, other_place: int) -> bool:
        """Return whether the configurations at these two places were tested and differ significantly."""
        index = self.index_of(place, other_place)
        return index is not None and bool(self.significant[index])


def compare_all_pairs(contests: Sequence[Gaps], scope: Scope, level: float) -> list[Pairs]:
    """Test the pairs within each contest, which holds the gaps of configurations in ascending order of their mean.

    Holm's correction covers all pairs of all contests, so the significance level holds whichever configuration leads.
    """
    counts = [len(gaps.variance) for gaps in contests]
    places = [np.triu_indices(min(count, _MAX_CHALLENGERS), 1, count) for count in counts]
    tests = [gaps.compare(first, second, scope) for gaps, (first, second) in zip(contests, places, strict=True)]

    p_values = np.concatenate([[], *(test.p for test in tests)])
    family_size = sum(math.comb(count, 2) for count in counts)
    adjusted = holm_adjust(p_values, untested=family_size - len(p_values))
    contest_ends = np.cumsum([len(test.p) for test in tests])
    adjusted_by_contest = np.split(adjusted, contest_ends)[:-1]
    return [
        Pairs(count, first, second, test, p_holm, p_holm < level)
        for count, (first, second), test, p_holm in zip(counts, places, tests, adjusted_by_contest, strict=True)
    ]
