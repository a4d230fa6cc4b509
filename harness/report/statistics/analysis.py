"""The single analysis of a study. Every sentence, best group, mark of significance and verdict is written from it."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from harness.report.statistics.changes import EffectChange, effect_changes
from harness.report.statistics.classical_tests import midranks
from harness.report.statistics.effects import Effect, Effects
from harness.report.statistics.effort import advantage_in_effort
from harness.report.statistics.factors import factors_of
from harness.report.statistics.gaps import OTHER_INSTANCES, THESE_INSTANCES, Gaps, Scope
from harness.report.statistics.grouping import Group
from harness.report.statistics.matching import Matching
from harness.report.statistics.pairs import Pairs, compare_all_pairs
from harness.report.statistics.ranking import Case, Ranking, rank_configurations
from harness.report.statistics.reversals import Reversal, SetReversal, find_reversal, find_set_reversal
from harness.report.statistics.summary import Summary


def analysis_of(summary: Summary) -> "Analysis | None":
    """Analyse a study's summary. Return None if no configuration may be ranked."""
    ranking = rank_configurations(summary)
    return Analysis(summary, ranking) if ranking else None


class Analysis:
    """The tests and estimates of a study's ranked configurations.

    `pairs` holds the pairwise tests for each scope, and `level` is the significance level. All else is computed when
    it is first needed.
    """

    def __init__(self, summary: Summary, ranking: Ranking) -> None:
        self.summary = summary
        self.ranking = ranking
        self.level = summary.level
        self.pairs = {scope: compare_all_pairs([ranking.gaps], scope, self.level)[0] for scope in Scope}
        ranked_settings = [summary.configurations[name] for name in ranking.configurations]
        self.matching = Matching(factors_of(ranked_settings, summary.names))

    @property
    def scopes(self) -> list[Scope]:
        """Return the scopes that have tests of their own. A single instance allows no test over instances."""
        if self.ranking.instance_count > 1:
            return [THESE_INSTANCES, OTHER_INSTANCES]
        return [THESE_INSTANCES]

    def describe_scopes(self, scopes: Iterable[Scope]) -> str:
        """Return the phrase, such as "on these instances", for a claim that holds in one or both scopes."""
        if self.ranking.instance_count == 1:
            return "on this instance"
        distinct_scopes = set(scopes)
        if len(distinct_scopes) > 1:
            return "on these instances and on others like them"
        return distinct_scopes.pop().value

    @cached_property
    def mean_ranks(self) -> np.ndarray:
        """Return each configuration's rank by gap, from 1 for the best, averaged over the instances."""
        return midranks(self.ranking.gaps.by_instance).mean(axis=0)

    @cached_property
    def effects(self) -> Effects | None:
        """Return the analysis of variance of the settings, or None unless two or more settings vary."""
        if len(self.matching.factors) < 2:
            return None
        return Effects(self.matching, self.ranking.gaps, self.level)

    def reversal(self, interaction: Effect, scope: Scope) -> Reversal | None:
        """Return how the best value of one setting of this pair depends on the other, or None if that is not shown."""
        assert self.effects
        return find_reversal(interaction, self.effects, self.matching, self.ranking.gaps, scope, self.level)

    @cached_property
    def set_reversal(self) -> SetReversal | None:
        """Return the clearest case of a setting whose best value depends on the instance set, if there is one."""
        return find_set_reversal(self.matching, self._gaps_by_set, self.level)

    @cached_property
    def changes(self) -> list[EffectChange]:
        """Return the tests of whether each main effect changes with the instance set, and with k."""
        if not self.effects:
            return []
        return effect_changes(self.summary, self.ranking, self.effects, self._gaps_by_set)

    @cached_property
    def _gaps_by_set(self) -> dict[str, Gaps]:
        """Return the ranked configurations' gaps on each instance set. A single instance gives an empty dict."""
        ranking = self.ranking
        if ranking.instance_count == 1:
            return {}
        cases_by_set: dict[str, list[Case]] = {name: [] for name in self.summary.sets}
        for instance, k in ranking.cases:
            cases_by_set[self.summary.study.instances[instance]["set"]].append((instance, k))
        return {name: ranking.gaps_of(ranking.configurations, cases) for name, cases in cases_by_set.items() if cases}

    @cached_property
    def _tests_by_group(self) -> dict[Group, tuple[dict[str, int], Pairs]]:
        """Return for each set and k the places of its comparable configurations, and their pairwise tests over runs."""
        places_by_group = {}
        contests = []
        for group, samples in self.summary.groups.items():
            comparable = [
                name
                for name, sample in samples.items()
                if not sample.is_incomparable and name not in self.summary.barred
            ]
            if not comparable:
                continue
            cases = [(instance, group.k) for instance in samples[comparable[0]].by_instance]
            best_first, gaps = self.ranking.sort_by_mean_gap(comparable, cases)
            places_by_group[group] = {name: place for place, name in enumerate(best_first)}
            contests.append(gaps)
        tests = compare_all_pairs(contests, THESE_INSTANCES, self.level)
        return {group: (places, pairs) for (group, places), pairs in zip(places_by_group.items(), tests, strict=True)}

    def lead_in_group(self, group: Group, first: str, second: str) -> tuple[float, float]:
        """Return by how many points `first` has a smaller mean gap than `second` on one set and k, and the p-value.

        The test is Welch's, with Holm's correction for all pairs on every set and k. Both numbers are NaN if the pair
        was not tested.
        """
        if group not in self._tests_by_group:
            return np.nan, np.nan
        places, pairs = self._tests_by_group[group]
        if first not in places or second not in places:
            return np.nan, np.nan
        index = pairs.index_of(places[first], places[second])
        if index is None:
            return np.nan, np.nan
        sign = 1 if places[first] < places[second] else -1
        return sign * float(pairs.differences.lead[index]), float(pairs.p_holm[index])

    def winner_warning(self, place: int, rivals: slice | list[int]) -> str:
        """Return why a win of the configuration at `place` over those at the places `rivals` may mislead, or "".

        The text completes a sentence whose subject is that configuration, as in "is not reproducible".
        """
        warnings = []
        if not self.summary.is_reproducible.get(self.ranking.configurations[place], True):
            warnings.append("is not reproducible")
        advantage = advantage_in_effort(self.summary, self.ranking, place, rivals)
        if advantage:
            warnings.append(advantage)
        return " and ".join(warnings)
