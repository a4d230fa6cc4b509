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
from harness.report.statistics.missing import MissingResults, missing_results, rival_ahead_on_more_cases
from harness.report.statistics.pairs import (
    MIN_INSTANCES_TO_GENERALISE,
    Pairs,
    PairTest,
    choose_test_across_instances,
    compare_all_pairs,
)
from harness.report.statistics.quantities import Case, each_case_runs, targets_of
from harness.report.statistics.ranking import Ranking, rank_configurations
from harness.report.statistics.reversals import Reversal, SetReversal, find_reversal, find_set_reversal
from harness.report.statistics.summary import Summary


def analysis_of(summary: Summary, test: str | None = None) -> "Analysis | None":
    """Analyse a study's summary. Return None if no configuration may be ranked.

    `test` is "wilcoxon" or "t" to override the choice of the test across instances.
    """
    ranking = rank_configurations(summary)
    return Analysis(summary, ranking, test) if ranking else None


class Analysis:
    """The tests and estimates of a study's ranked configurations.

    `pairs` holds the pairwise tests for each scope, and `level` is the significance level. `requested_test` is the
    user's choice of the test across instances, if any. All else is computed when it is first needed.
    """

    def __init__(self, summary: Summary, ranking: Ranking, requested_test: str | None = None) -> None:
        """Choose the test for each scope, and test all pairs of ranked configurations."""
        self.summary = summary
        self.ranking = ranking
        self.level = summary.level
        self.requested_test = requested_test
        tests = {
            THESE_INSTANCES: PairTest.WELCH,
            OTHER_INSTANCES: choose_test_across_instances(ranking.scores, self.level, requested_test),
        }
        self.pairs = {scope: compare_all_pairs([ranking.scores], test, self.level)[0] for scope, test in tests.items()}
        ranked_settings = [summary.configurations[name] for name in ranking.configurations]
        self.matching = Matching(factors_of(ranked_settings, summary.names))

    @property
    def tested_scopes(self) -> list[Scope]:
        """Return the scopes that have tests of their own. A single instance allows no test over instances."""
        if self.ranking.instance_count > 1:
            return [THESE_INSTANCES, OTHER_INSTANCES]
        return [THESE_INSTANCES]

    @cached_property
    def scopes(self) -> list[Scope]:
        """Return the scopes of which sentences, tables and figures speak.

        They speak of other instances only if there are at least 10, or if the user chose a test for that. They then
        leave out the tests over runs if no pair has enough runs for one.
        """
        min_instances = 2 if self.requested_test else MIN_INSTANCES_TO_GENERALISE
        if self.ranking.instance_count < min_instances:
            return [THESE_INSTANCES]
        if np.isnan(self.pairs[THESE_INSTANCES].p_holm).all():
            return [OTHER_INSTANCES]
        return [THESE_INSTANCES, OTHER_INSTANCES]

    @cached_property
    def scope_of_effects(self) -> Scope:
        """Return the scope by which figures mark effects: the first of `scopes` that can test every term."""
        terms = self.effects.terms if self.effects else []
        testable = (scope for scope in self.scopes if not any(np.isnan(term.p_holm[scope]) for term in terms))
        return next(testable, self.scopes[0])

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
        """Return each configuration's rank by score, from 1 for the best, averaged over the instances."""
        return midranks(self.ranking.scores.by_instance).mean(axis=0)

    @cached_property
    def effects(self) -> Effects | None:
        """Return the analysis of variance of the settings, or None unless two or more settings vary."""
        if len(self.matching.factors) < 2:
            return None
        return Effects(self.matching, self.ranking.scores, self.level)

    def reversal(self, interaction: Effect, scope: Scope) -> Reversal | None:
        """Return how the best value of one setting of this pair depends on the other, or None if that is not shown."""
        assert self.effects
        return find_reversal(interaction, self.effects, self.matching, self.ranking.scores, scope, self.level)

    @cached_property
    def set_reversal(self) -> SetReversal | None:
        """Return the clearest case of a setting whose best value depends on the instance set, if there is one."""
        if len(self._cases_by_set) < 2 or not self.matching.factors:
            return None
        scores_at_each_k = {
            name: [self.ranking.scores_on([case for case in cases if case[1] == k]) for k in {k for _, k in cases}]
            for name, cases in self._cases_by_set.items()
        }
        return find_set_reversal(self.matching, self._scores_by_set, scores_at_each_k, self.level)

    @cached_property
    def changes(self) -> list[EffectChange]:
        """Return the tests over instances of whether each main effect changes with the instance set, and with k."""
        if not self.effects or OTHER_INSTANCES not in self.scopes:
            return []
        return effect_changes(self.summary, self.ranking, self.effects, self._scores_by_set)

    @cached_property
    def _cases_by_set(self) -> dict[str, list[Case]]:
        """Return the shared cases of each instance set, or nothing if the report does not speak of other instances."""
        if OTHER_INSTANCES not in self.scopes:
            return {}
        cases_by_set: dict[str, list[Case]] = {name: [] for name in self.summary.sets}
        for instance, k in self.ranking.cases:
            cases_by_set[self.summary.study.instances[instance]["set"]].append((instance, k))
        return {name: cases for name, cases in cases_by_set.items() if cases}

    @cached_property
    def _scores_by_set(self) -> dict[str, Gaps]:
        """Return the ranked configurations' scores on the shared cases of each instance set."""
        return {name: self.ranking.scores_on(cases) for name, cases in self._cases_by_set.items()}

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
            best_first, scores = self.ranking.sort_by_mean_score(comparable, cases)
            places_by_group[group] = {name: place for place, name in enumerate(best_first)}
            contests.append(scores)
        tests = compare_all_pairs(contests, PairTest.WELCH, self.level)
        return {group: (places, pairs) for (group, places), pairs in zip(places_by_group.items(), tests, strict=True)}

    def lead_in_group(self, group: Group, first: str, second: str) -> tuple[float, float]:
        """Return by how much `first` has a smaller mean score than `second` on one set and k, and the p-value.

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

    @cached_property
    def missing(self) -> dict[str, MissingResults]:
        """Return what each ranked configuration lacks, for those that lack instances or runs."""
        return missing_results(self.summary, self.ranking)

    @cached_property
    def rival_on_more_cases(self) -> tuple[str, int] | None:
        """Return a configuration that leads the first once dropped cases count, and the instances that both have."""
        return rival_ahead_on_more_cases(self.ranking)

    @cached_property
    def unfair_targets(self) -> str:
        """Return a clause that says why targets keep the configurations from being compared fairly, or ""."""
        ranking = self.ranking
        targets = targets_of(self.summary, ranking.configurations)
        if len(targets) > 1:
            return "the configurations have different targets"
        if ranking.effort:
            return ""
        rows = np.concatenate([case_runs.rows for case_runs in each_case_runs(ranking.cases)])
        if not (self.summary.study.runs["stopped_by"].iloc[rows] == "target").any():
            return ""
        if not targets:
            return "some runs ended at a target, and no column “target” gives its value"
        return "some runs ended at a target, and the effort of others is not known"

    @property
    def may_name_winner(self) -> bool:
        """Return whether the first configuration has all its results, and owes nothing to targets or dropped cases."""
        leader = self.ranking.configurations[0]
        return leader not in self.missing and not self.unfair_targets and not self.rival_on_more_cases

    def winner_warning(self, place: int, rivals: slice | list[int]) -> str:
        """Return why a win of the configuration at `place` over those at the places `rivals` may mislead, or "".

        The text completes a sentence whose subject is that configuration, as in "is not reproducible".
        """
        configuration = self.ranking.configurations[place]
        warnings = []
        if configuration in self.missing:
            warnings.append(self.missing[configuration].description)
        if place == 0 and self.rival_on_more_cases:
            warnings.append("loses its lead if the instances that were left out are counted")
        if self.unfair_targets:
            warnings.append(f"is not compared fairly, as {self.unfair_targets}")
        if not self.summary.is_reproducible.get(configuration, True):
            warnings.append("is not reproducible")
        advantage = advantage_in_effort(self.summary, self.ranking, place, rivals)
        if advantage:
            warnings.append(advantage)
        return " and ".join(warnings)
