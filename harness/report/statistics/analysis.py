"""The one analysis of a study. Every sentence, group, mark of significance and verdict is written from it."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from harness.report.statistics.changes import Change, changes_of
from harness.report.statistics.classical_tests import ranks_of
from harness.report.statistics.effects import Effect, Effects
from harness.report.statistics.effort import advantage_in_effort
from harness.report.statistics.factors import factors_of
from harness.report.statistics.gaps import BEYOND, HERE, Gaps, Scope
from harness.report.statistics.matching import Matching
from harness.report.statistics.pairs import Pairs, compare_all
from harness.report.statistics.ranking import Case, Ranking, rank
from harness.report.statistics.reversals import Reversal, SetReversal, reversal_of, set_reversal
from harness.report.statistics.summary import Group, Summary


def analysis_of(summary: Summary) -> "Analysis | None":
    """None if no configuration may be ranked."""
    return Analysis(summary, ranking) if (ranking := rank(summary)) else None


class Analysis:
    def __init__(self, summary: Summary, ranking: Ranking) -> None:
        self.summary, self.ranking, self.level = summary, ranking, summary.level
        self.pairs = {question: compare_all([ranking.gaps], question, self.level)[0] for question in Scope}
        ranked = [summary.configurations[name] for name in ranking.configurations]
        self.matching = Matching(factors_of(ranked, summary.names))

    @property
    def questions(self) -> list[Scope]:
        """Those that have answers of their own."""
        return [HERE, BEYOND] if self.ranking.instances > 1 else [HERE]

    def scope(self, questions: Iterable[Scope]) -> str:
        """What a claim must say of the questions under which it holds."""
        if self.ranking.instances == 1:
            return "on this instance"
        return "on these instances and on others like them" if len(asked := {*questions}) > 1 else asked.pop().value

    def best_group(self, question: Scope) -> list[str]:
        """The configurations than which no other is significantly better."""
        return [self.ranking.configurations[place] for place in np.flatnonzero(self.pairs[question].in_best_group)]

    @cached_property
    def mean_ranks(self) -> np.ndarray:
        return ranks_of(self.ranking.gaps.by_instance).mean(axis=0)

    @cached_property
    def effects(self) -> Effects | None:
        """None unless two or more settings vary."""
        return Effects(self.matching, self.ranking.gaps, self.level) if self.matching.factors[1:] else None

    def reversal(self, effect: Effect, question: Scope) -> Reversal | None:
        assert self.effects
        return reversal_of(effect, self.effects, self.matching, self.ranking.gaps, question, self.level)

    @cached_property
    def set_reversal(self) -> SetReversal | None:
        return set_reversal(self.matching, self._by_set, self.level)

    @cached_property
    def changes(self) -> list[Change]:
        return changes_of(self.summary, self.ranking, self.effects, self._by_set) if self.effects else []

    @cached_property
    def _by_set(self) -> dict[str, Gaps]:
        sets: dict[str, list[Case]] = {name: [] for name in self.summary.sets}
        for case in self.ranking.cases if self.ranking.instances > 1 else ():
            sets[self.summary.study.instances[case[0]]["set"]].append(case)
        return {name: self.ranking.gaps_of(self.ranking.configurations, cases) for name, cases in sets.items() if cases}

    @cached_property
    def _by_group(self) -> dict[Group, tuple[dict[str, int], Pairs]]:
        orders = {}
        for group, samples in self.summary.groups.items():
            if names := [name for name, one in samples.items() if not one.marked and name not in self.summary.barred]:
                orders[group] = self.ranking.in_order(names, [(one, group.k) for one in samples[names[0]].parts])
        tests = compare_all([gaps for _, gaps in orders.values()], HERE, self.level)
        return {
            group: ({name: place for place, name in enumerate(names)}, pairs)
            for (group, (names, _)), pairs in zip(orders.items(), tests, strict=True)
        }

    def lead_in(self, group: Group, first: str, second: str) -> tuple[float, float]:
        """On one set and k: in points, and its p-value with Holm's correction for all pairs on every set and k."""
        places, pairs = self._by_group.get(group, ({}, self.pairs[HERE]))
        if not {first, second} <= places.keys() or (place := pairs.place_of(places[first], places[second])) is None:
            return np.nan, np.nan
        sign = 1 if places[first] < places[second] else -1
        return sign * float(pairs.differences.size[place]), float(pairs.p_holm[place])

    def warning(self, place: int, rivals: slice | list[int]) -> str:
        """What a configuration carries wherever it wins over these, as the end of a sentence about it."""
        repeats = self.summary.is_reproducible.get(self.ranking.configurations[place], True)
        faults = (
            "" if repeats else "is not reproducible",
            advantage_in_effort(self.summary, self.ranking, place, rivals),
        )
        return " and ".join(filter(None, faults))
