"""Which configurations are compared on which cases, by which quantity, and in what order.

An instance counts once, however many values of k, readings or file names it has.
"""

import json
import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from harness.instances.facts import is_generated
from harness.markup.digits import decimals_for_gaps
from harness.report.statistics.classical_tests import Blocks
from harness.report.statistics.gaps import Gaps
from harness.report.statistics.pairs import wins_ties_losses
from harness.report.statistics.quantities import Case, Gap, Quantity, RunsByCase, ScaledGap, effort_to_target
from harness.report.statistics.samples import CaseRuns, mean_and_variance
from harness.report.statistics.significance import GAP_TOLERANCE
from harness.report.statistics.summary import Summary
from harness.system.console import counted

_GAP_DECIMALS = 10  # gaps are rounded to so many decimals, so that floating-point error breaks no tie
_RELATIVE_ERROR = 1e-12  # two means that differ by a smaller share may do so by floating-point error alone


class Ranking:
    """The ranked configurations in order of their mean score, and the cases that they all share.

    Attributes
    ----------
    configurations
        The ranked configurations, with the smallest mean score first.
    places
        The index of each configuration in `configurations`, and in every array over configurations.
    gap
        The gap that this study uses. It is the scaled gap if a percent gap means nothing on some shared case.
    scaled_gap
        The scaled gap, whether or not the study uses it.
    effort
        The effort to reach the target if that decides the ranking, and otherwise None.
    quantity
        What decides the ranking and all tests: `effort` if there is one, and otherwise `gap`.
    scores
        The configurations' scores in that quantity on the shared cases.
    cases
        Their runs on the shared cases.
    all_cases
        The runs of all configurations on all cases, ranked or not.
    cases_around_zero
        The shared cases on which a percent gap means nothing.
    duplicate_instances
        The instances that were dropped for being a copy of another.
    left_out
        The configurations that are not ranked because they have too few cases in common with the others.
    """

    def __init__(self, summary: Summary, all_cases: RunsByCase, ranked: Sequence[str]) -> None:
        """Find the cases that the `ranked` configurations share, choose the quantity, and sort them by it."""
        self._summary = summary
        self.all_cases = all_cases

        shared_cases = [case for case, runs in all_cases.items() if all(name in runs for name in ranked)]
        self.cases = {
            case: {name: all_cases[case][name] for name in ranked} for case in self._without_duplicates(shared_cases)
        }
        distinct_instances = {instance for instance, _ in self.cases}
        self.duplicate_instances = sorted({instance for instance, _ in shared_cases} - distinct_instances)

        # On a shared case, the configurations that are not ranked have no say in a reference or a range.
        runs_by_case = all_cases | self.cases
        percent_gap = Gap(summary, runs_by_case, self.cases)
        self.scaled_gap = ScaledGap(summary, runs_by_case, self.cases)
        self.cases_around_zero = [case for case in self.cases if not percent_gap.is_meaningful(case)]
        self.gap = self.scaled_gap if self.cases_around_zero else percent_gap
        self.effort = effort_to_target(summary, runs_by_case, self.cases)
        self.quantity: Quantity = self.effort or self.gap

        self.configurations, self.scores = self.sort_by_mean_score(ranked, self.cases)
        self.places = {name: place for place, name in enumerate(self.configurations)}
        accounted_for = {*ranked, *summary.barred, *storage_duplicates(summary)}
        self.left_out = [name for name in summary.configurations if name not in accounted_for]

    def _without_duplicates(self, cases: Collection[Case]) -> list[Case]:
        """Keep only the alphabetically first name of an instance that has several, as all have the same runs."""
        instances = self._summary.study.instances
        first_case = {(instances[name]["hash"], k): (name, k) for name, k in sorted(cases, reverse=True)}
        return [(name, k) for name, k in cases if first_case[instances[name]["hash"], k] == (name, k)]

    def group_by_instance(self, cases: Collection[Case]) -> list[list[Case]]:
        """Return a list of cases for each independent instance.

        The readings of one file are not independent, and neither are copies of one instance.
        """
        cases_by_file: dict[str, list[Case]] = {}
        file_by_hash: dict[str, str] = {}
        for name, k in sorted(self._without_duplicates(cases)):
            instance = self._summary.study.instances[name]
            file = file_by_hash.setdefault(instance["hash"], instance.get("file", name))
            cases_by_file.setdefault(file, []).append((name, k))
        return list(cases_by_file.values())

    def sort_by_mean_score(self, configurations: Collection[str], cases: Collection[Case]) -> tuple[list[str], Gaps]:
        """Return the configurations by ascending mean score on these cases, and their scores. Ties go by name."""
        names = sorted(configurations)
        scores = self.estimate(self.quantity, names, cases)
        order = np.argsort(scores.mean.round(_GAP_DECIMALS), kind="stable")
        return [names[index] for index in order], scores.select(order)

    def scores_on(self, cases: Collection[Case]) -> Gaps:
        """Return the ranked configurations' scores on some of the shared cases."""
        return self.estimate(self.quantity, self.configurations, cases)

    @cached_property
    def gaps(self) -> Gaps:
        """Return the ranked configurations' gaps on the shared cases. Without a target, these are their scores."""
        return self.estimate(self.gap, self.configurations, self.cases) if self.effort else self.scores

    def estimate(self, quantity: Quantity, configurations: Sequence[str], cases: Collection[Case]) -> Gaps:
        """Estimate the configurations' mean scores in a quantity on these cases, and the variances of those means.

        The score on an instance is the mean over its cases, and all instances have the same weight.
        """
        instances = self.group_by_instance(cases)
        cases = [case for instance_cases in instances for case in instance_cases]
        statistics = np.array(
            [
                [_cell_statistics(quantity, case, self.all_cases[case][name]) for name in configurations]
                for case in cases
            ]
        )
        # Each of these has a row for each case, and a column for each configuration.
        cell_means, run_variances, independent_runs, all_runs = np.moveaxis(statistics, -1, 0)

        case_weights = _case_weights(instances)
        case_scores = [quantity.scores(case, means) for case, means in zip(cases, cell_means, strict=True)]
        # By how many points one unit of an observation on a case moves the score on its instance.
        points_per_unit = case_weights.sum(axis=0)[:, None] * [[quantity.score_per_unit(case)] for case in cases]

        # Runs that are all copies on one instance have just found its optimum, if they vary on another.
        varies_somewhere = (independent_runs > 1).any(axis=0)
        has_variance = (independent_runs > 1) | ((all_runs > 1) & varies_somewhere)
        contributions = (points_per_unit / len(instances)) ** 2 * run_variances / independent_runs
        contributions = np.where(has_variance, contributions, np.nan)

        # A cell's mean moves in steps. An error that is uniform over one step has the variance step² / 12.
        steps_of_mean = quantity.step / all_runs
        rounding_variances = (points_per_unit * steps_of_mean) ** 2 / 12
        return Gaps(
            by_instance=(case_weights @ case_scores).round(_GAP_DECIMALS),
            variance=contributions.sum(axis=0),
            satterthwaite_sum=(contributions**2 / np.maximum(1, independent_runs - 1)).sum(axis=0),
            min_runs=independent_runs.min(axis=0),
            degrees_of_freedom=(independent_runs - 1).sum(axis=0),
            rounding_variance=rounding_variances.sum(axis=0) / len(instances),
        )

    def paired_observations(self, first: str, second: str, cases: Iterable[Case]) -> Blocks:
        """Return two configurations' observations of the quantity, for each of these cases on which both have some.

        Runs that are copies count once.
        """
        blocks = []
        for case in cases:
            runs = self.all_cases.get(case, {})
            if first not in runs or second not in runs:
                continue
            own, other = (
                self.quantity.observations(case, runs[name])[runs[name].independent_runs] for name in (first, second)
            )
            if not np.isnan(own.sum() + other.sum()):
                blocks.append((own, other))
        return blocks

    @property
    def reference_name(self) -> str:
        """Return what a report calls the objective from which gaps are measured, such as "best known"."""
        return self.gap.reference_name

    def as_gaps(self, case: Case, objectives: np.ndarray) -> np.ndarray:
        """Convert objectives on this case to the study's gaps."""
        return self.gap.scores(case, objectives)

    def gaps_of_runs(self, configuration: str) -> list[np.ndarray]:
        """Return the gaps of the configuration's single runs, as one array for each case."""
        return [self.as_gaps(case, runs[configuration].objectives) for case, runs in self.cases.items()]

    @property
    def instance_count(self) -> int:
        """Return the number of independent instances, which may be below the number of cases."""
        return self.scores.instance_count

    @cached_property
    def decimals(self) -> int:
        """Return the decimals with which mean scores are printed, which tell the two best apart."""
        means = self.scores.mean
        min_decimals = 0 if self.effort and self.effort.in_evaluations else decimals_for_gaps(means)
        return decimals_to_tell_apart(means[:2], min_decimals)

    def format_score(self, score: float) -> str:
        """Format a score with its unit, as in "2.53%" or "1,560 evaluations"."""
        return f"{score:z,.{self.decimals}f}{self.quantity.unit}"

    def code(self, configuration: str) -> str:
        """Return a short name for where a label would not fit: C1 for the best configuration, C2 for the next."""
        return f"C{self.places[configuration] + 1}"

    def mean_gap(self, configuration: str) -> float:
        """Return the configuration's mean gap over the shared instances."""
        return float(self.gaps.by_instance[:, self.places[configuration]].mean())

    def mean_gap_of(self, objectives: Mapping[Case, Any]) -> float:
        """Return the mean gap of one objective for each of some cases, weighting instances as the ranking does."""
        instance_gaps = [
            np.mean([self.as_gaps(case, objectives[case]) for case in instance_cases])
            for instance_cases in self.group_by_instance([case for case in self.cases if case in objectives])
        ]
        return float(np.mean(instance_gaps))

    @cached_property
    def seconds(self) -> np.ndarray:
        """Return each configuration's mean CPU time per run, which is NaN for external results without times."""
        return np.array([self._mean_over_cases(name, "seconds") for name in self.configurations])

    @cached_property
    def stated_evaluations(self) -> np.ndarray:
        """Return each configuration's mean evaluations per run, as the harness counted or the solver reported them.

        An entry is NaN if the evaluations are incremental, or if there are none.
        """
        means = np.full(len(self.configurations), np.nan)
        for name, place in self.places.items():
            if not any(case_runs.counts_increments for case_runs in self._runs_of(name)):
                means[place] = self._mean_over_cases(name, "evaluations")
        return np.where(means == 0, np.nan, means)

    @cached_property
    def evaluations(self) -> np.ndarray:
        """Return each configuration's mean evaluations per run where the harness counted them, and NaN elsewhere."""
        is_comparable = [
            all(case_runs.has_comparable_evaluations for case_runs in self._runs_of(name))
            for name in self.configurations
        ]
        return np.where(is_comparable, self.stated_evaluations, np.nan)

    def _runs_of(self, configuration: str) -> list[CaseRuns]:
        """Return the configuration's runs on each shared case."""
        return [runs[configuration] for runs in self.cases.values()]

    def _mean_over_cases(self, configuration: str, field_name: str) -> float:
        """Return the mean of the cases' means of a field of `CaseRuns`. Missing values are skipped; none gives NaN."""
        means = []
        for case_runs in self._runs_of(configuration):
            values = list(filter(math.isfinite, getattr(case_runs, field_name).tolist()))
            if values:
                means.append(sum(values) / len(values))
        return sum(means) / len(means) if means else math.nan

    def mean_seconds(self, configuration: str) -> float | None:
        """Return the configuration's mean CPU time per run, or None if its runs have no times."""
        seconds = self.seconds[self.places[configuration]]
        return None if math.isnan(seconds) else float(seconds)

    def mean_evaluations(self, configuration: str) -> float | None:
        """Return the configuration's mean evaluations per run, or None if they do not compare with others'."""
        evaluations = self.evaluations[self.places[configuration]]
        return None if math.isnan(evaluations) else float(evaluations)

    def has_means(self, configuration: str) -> bool:
        """Return whether the configuration has a published mean in place of single runs on any case."""
        return any(case_runs.is_published_mean for case_runs in self._runs_of(configuration))

    @cached_property
    def pareto_front(self) -> list[str]:
        """Return the configurations that no other dominates in CPU time and mean gap, with the fastest first."""
        front: list[int] = []
        gaps = self.gaps.mean
        for place in np.lexsort((gaps, self.seconds)):
            if np.isnan(self.seconds[place]):
                continue
            if not front or gaps[place] < gaps[front[-1]]:
                front.append(place)
        return [self.configurations[place] for place in front]

    def wins_ties_losses(self, place: int) -> tuple[int, int, int]:
        """Count the instances on which the configuration at this place beats, ties with and loses to the first."""
        wins, ties, losses = wins_ties_losses(self.scores.leads(place, 0))
        return int(wins), int(ties), int(losses)

    def unresolved_cases(self, place: int) -> list[Case]:
        """Return the cases on which the configuration at this place differs from the first, yet counts as a tie.

        Errors of 1e-16 and 1e-13 do so if a third configuration stretches the range of the scaled gap to 1.
        """
        names = self.configurations[0], self.configurations[place]
        cases = []
        for case, runs in self.cases.items():
            first, other = (self.quantity.observations(case, runs[name]).mean() for name in names)
            is_tie = abs(first - other) * self.quantity.score_per_unit(case) < GAP_TOLERANCE
            if is_tie and not math.isclose(first, other, rel_tol=_RELATIVE_ERROR):
                cases.append(case)
        return cases

    def describe_instances(self) -> str:
        """Return a phrase such as "6 instances", "6 generated instances" or "6 instances (2 generated)"."""
        instances = self._summary.study.instances
        generated_count = len({name for name, _ in self.cases if is_generated(instances[name])})
        if generated_count == self.instance_count:
            return counted(generated_count, "generated instance")
        phrase = counted(self.instance_count, "instance")
        return f"{phrase} ({generated_count} generated)" if generated_count else phrase

    def counting_note(self) -> str:
        """Return the sentence that says how the cases count as fewer instances, or "" if each has just one case."""
        if len(self.cases) == self.instance_count:
            return ""
        instances = counted(self.instance_count, "instance")
        return f"The {len(self.cases)} pairs of instance and k count as {instances}, each averaged over its cases."


def decimals_to_tell_apart(scores: np.ndarray, min_decimals: int) -> int:
    """Return the fewest decimals with which two scores print differently, or `min_decimals` if they tie."""
    decimals = min_decimals
    if np.ptp(scores) >= GAP_TOLERANCE:
        while decimals < _GAP_DECIMALS and len({f"{score:z.{decimals}f}" for score in scores}) == 1:
            decimals += 1
    return decimals


def _cell_statistics(quantity: Quantity, case: Case, case_runs: CaseRuns) -> tuple[float, float, float, float]:
    """Return the mean observation, the variance between runs, the number of independent runs, and that of all runs.

    A published mean is one run of unknown variance. A deterministic solver has infinitely many independent runs.
    """
    observations = quantity.observations(case, case_runs)
    mean, variance = mean_and_variance(observations)
    if case_runs.is_published_mean:
        return mean, np.nan, 1, 1
    if case_runs.copies:
        _, variance = mean_and_variance(observations[case_runs.independent_runs])
    independent_runs = np.inf if quantity.is_exact(case, case_runs) else len(case_runs.independent_runs)
    return mean, variance, independent_runs, len(observations)


def _case_weights(instances: list[list[Case]]) -> np.ndarray:
    """Return the matrix that averages over each instance's cases, with a row per instance and a column per case."""
    case_counts = [len(cases) for cases in instances]
    instance_of_case = np.repeat(range(len(instances)), case_counts)
    weights = np.zeros((len(instances), sum(case_counts)))
    weights[instance_of_case, range(sum(case_counts))] = 1
    return weights / weights.sum(axis=1, keepdims=True)


def rank_configurations(summary: Summary) -> Ranking | None:
    """Rank the widely run configurations on the cases that they all share. Return None if none may be ranked.

    Configurations join in descending order of their number of cases. The second needs one case in common with the
    first, and each later one must have at least half of the cases that are shared so far.
    """
    all_cases: RunsByCase = {}
    for group, samples in summary.groups.items():
        for configuration, sample in samples.items():
            for instance, case_runs in sample.by_instance.items():
                all_cases.setdefault((instance, group.k), {})[configuration] = case_runs
    excluded = {*summary.barred, *storage_duplicates(summary)}
    case_counts = Counter(name for runs in all_cases.values() for name in runs if name not in excluded)

    ranked: list[str] = []
    shared_cases = list(all_cases)
    for configuration in sorted(case_counts, key=lambda name: (-case_counts[name], name)):
        remaining_cases = [case for case in shared_cases if configuration in all_cases[case]]
        keeps_half = 2 * len(remaining_cases) >= len(shared_cases)
        if remaining_cases and (len(ranked) < 2 or keeps_half):
            ranked.append(configuration)
            shared_cases = remaining_cases
    return Ranking(summary, all_cases, ranked) if ranked else None


def storage_duplicates(summary: Summary) -> list[str]:
    """Return the GAs stored as bit strings whose twin, the same algorithm stored as positions, has more runs.

    Such configurations are in a study only for their times, and are not ranked.
    """

    def max_runs(configuration: str) -> int:
        """Return the most runs that the configuration has on any one set and k."""
        return max((sample.runs for sample in summary.samples_of(configuration)), default=0)

    duplicates = []
    for configuration, settings in summary.configurations.items():
        if "storage" in settings:
            twin = json.dumps({key: value for key, value in settings.items() if key != "storage"}, sort_keys=True)
            if max_runs(twin) > max_runs(configuration):
                duplicates.append(configuration)
    return duplicates
