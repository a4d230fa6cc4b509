"""The test of every pair of configurations, and the best group that follows from those."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harness.report.statistics.gaps import Differences, Gaps, Scope
from harness.report.statistics.significance import holm

_MOST_CHALLENGERS = 100  # two configurations that are both behind so many others are not compared


@dataclass(frozen=True)
class Pairs:
    """Of configurations in the order of their gaps, by their places. Those of the first come first."""

    count: int
    first: np.ndarray
    second: np.ndarray
    differences: Differences
    p_holm: np.ndarray
    significant: np.ndarray

    @cached_property
    def in_best_group(self) -> np.ndarray:
        """For each configuration, whether no other is significantly better."""
        return ~np.isin(np.arange(self.count), self.second[self.significant])

    def place_of(self, one: int, other: int) -> int | None:
        first, second = sorted((one, other))
        place = first * self.count - math.comb(first + 1, 2) + second - first - 1
        return place if first != second and place < len(self.first) else None

    def differ(self, one: int, other: int) -> bool:
        return (place := self.place_of(one, other)) is not None and bool(self.significant[place])


def compare_all(contests: Sequence[Gaps], question: Scope, level: float) -> list[Pairs]:
    """Holm's correction covers all pairs of all the contests, so the level holds whichever configuration leads."""
    counts = [len(gaps.variance) for gaps in contests]
    places = [np.triu_indices(min(count, _MOST_CHALLENGERS), 1, count) for count in counts]
    tests = [gaps.compare(*pair, question) for gaps, pair in zip(contests, places, strict=True)]
    p_values = np.concatenate([[], *(test.p for test in tests)])
    adjusted = holm(p_values, sum(math.comb(count, 2) for count in counts) - len(p_values))
    by_contest = np.split(adjusted, np.cumsum([len(test.p) for test in tests]))
    return [
        Pairs(count, first, second, test, p, p < level)
        for count, (first, second), test, p in zip(counts, places, tests, by_contest, strict=False)
    ]
