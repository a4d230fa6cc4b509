"""The quantities by which configurations are ranked: the gap, the scaled gap, and the effort to reach a target.

Each makes one observation of every run, and maps the observations on a case linearly to scores, of which the smaller
is the better. That is why the same tests serve for all of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from harness.instances.sense import Sense, gap_denominator
from harness.report.statistics.samples import CaseRuns
from harness.report.statistics.significance import GAP_TOLERANCE
from harness.report.statistics.summary import Summary

Case = tuple[str, int]  # an instance's name and a k
RunsByCase = dict[Case, dict[str, CaseRuns]]  # the runs by case, and then by configuration

_MIN_REFERENCE_TO_RANGE = 0.1  # a percent gap means nothing if the reference is a smaller share of the values' range
_PENALTY_FACTOR = 2  # a run that misses the target counts as so many times the longest run, which is known as PAR2


class Quantity(ABC):
    """What is compared. The attributes are the words with which a report speaks of it."""

    name: str  # as in "the smallest mean gap"
    description: str  # as in "its mean gap to the best known"
    observed: str  # as in "the difference in mean objective"
    sense: Sense  # whether a higher or a lower observation is better
    heading: str  # of a table's column
    unit: str  # follows a score in a sentence
    difference_unit: str  # follows the difference of two scores
    definition: str = ""  # a sentence for readers who may not know the quantity
    step: float = 0  # the least by which two observations can differ, or 0 if they need not be whole numbers

    @property
    def axis_title(self) -> str:
        """Return the title of a figure's axis that shows this quantity."""
        return self.heading

    @abstractmethod
    def observations(self, case: Case, case_runs: CaseRuns) -> np.ndarray:
        """Return what is observed of each of these runs."""

    @abstractmethod
    def scores(self, case: Case, observations: Any) -> Any:
        """Convert observations on this case, or their means, to scores."""

    @abstractmethod
    def score_per_unit(self, case: Case) -> float:
        """Return by how much a score on this case moves if the observation moves by 1."""

    def is_exact(self, case: Case, case_runs: CaseRuns) -> bool:
        """Return whether any further run would be observed to be just the same as these."""
        return case_runs.is_deterministic


class Gap(Quantity):
    """How much worse an objective is than its case's reference, in percent of that reference.

    The reference is the case's best known value if it has one, and otherwise its best run in `runs_by_case`. The
    words are chosen for the `ranked_cases`.
    """

    name = "gap"
    observed = "objective"
    heading = "Gap (%)"
    unit = "%"
    difference_unit = "points"

    def __init__(self, summary: Summary, runs_by_case: RunsByCase, ranked_cases: Collection[Case]) -> None:
        """Name the reference by whether all, some or none of the ranked cases have a best known value."""
        self.step = summary.objective_step
        self.sense = summary.study.sense
        self._runs_by_case = runs_by_case
        self._extremes: dict[Case, tuple[float, float]] = {}
        self.cases_without_best_known = [case for case in ranked_cases if self._best_known(case) is None]

        given_count = len(summary.cases_with_given_best_known.intersection(ranked_cases))
        best_known = "best known"
        if given_count:
            are_all_given = given_count + len(self.cases_without_best_known) == len(ranked_cases)
            best_known += " (not recounted)" if are_all_given else " (some not recounted)"
        has_means = any(
            case_runs.is_published_mean
            for case in self.cases_without_best_known
            for case_runs in runs_by_case[case].values()
        )
        self.fallback_name = "best result" if has_means else "best run"  # a published mean may be the reference
        if not self.cases_without_best_known:
            self.reference_name = best_known
        elif len(self.cases_without_best_known) == len(ranked_cases):
            self.reference_name = self.fallback_name
        else:
            self.reference_name = f"{best_known} or else the {self.fallback_name}"
        self.description = f"{self.name} to the {self.reference_name}"

    @property
    def axis_title(self) -> str:
        """Return the title of an axis of gaps, which names their reference."""
        return f"{self.name.capitalize()} to the {self.reference_name} (%)"

    def _best_known(self, case: Case) -> float | None:
        """Return the case's best known value, or None if it has none."""
        return next(iter(self._runs_by_case[case].values())).best_known

    def extremes(self, case: Case) -> tuple[float, float]:
        """Return the lowest and the highest value on this case, among its runs and its best known value."""
        if case not in self._extremes:
            values = np.concatenate([case_runs.objectives for case_runs in self._runs_by_case[case].values()])
            best_known = self._best_known(case)
            if best_known is not None:
                values = np.append(values, best_known)
            self._extremes[case] = float(values.min()), float(values.max())
        return self._extremes[case]

    def reference(self, case: Case) -> float:
        """Return the objective from which gaps on this case are measured."""
        best_known = self._best_known(case)
        return self.sense.best(self.extremes(case)) if best_known is None else best_known

    def is_meaningful(self, case: Case) -> bool:
        """Return whether a percentage of the reference says anything, which it does not for values around 0."""
        lowest, highest = self.extremes(case)
        changes_sign = lowest < 0 < highest
        return not changes_sign and abs(self.reference(case)) >= _MIN_REFERENCE_TO_RANGE * (highest - lowest)

    def observations(self, case: Case, case_runs: CaseRuns) -> np.ndarray:
        """Return the objectives of these runs."""
        return case_runs.objectives

    def scores(self, case: Case, observations: Any) -> Any:
        """Convert objectives on this case to gaps in percent."""
        return self.sense.gap(observations, self.reference(case))

    def score_per_unit(self, case: Case) -> float:
        """Return the points of gap that one unit of the objective is worth on this case."""
        return 100 / gap_denominator(self.reference(case))


class ScaledGap(Gap):
    """The distance of an objective from the best value on its case, in percent of the range of that case's values."""

    name = "scaled gap"
    heading = "Scaled gap (%)"
    definition = "The scaled gap goes from 0% at an instance's best value to 100% at its worst run."

    def reference(self, case: Case) -> float:
        """Return the best known value, unless a run is better or there is none, so that no scaled gap is negative."""
        return self.sense.best(self.extremes(case))

    def scores(self, case: Case, observations: Any) -> Any:
        """Convert objectives on this case to scaled gaps in percent."""
        shortfall = self.sense.merit(self.reference(case) - observations)
        return shortfall * self.score_per_unit(case) + 0.0  # turns -0.0 into 0.0

    def score_per_unit(self, case: Case) -> float:
        """Return the points of scaled gap that one unit of the objective is worth on this case."""
        lowest, highest = self.extremes(case)
        return 100 / gap_denominator(highest - lowest)


class EffortToTarget(Quantity):
    """The evaluations or the CPU time that a run took to reach its target, with a penalty if it did not.

    A run that had no target, such as greedy's, counts in full. It has reached `target` if its answer is that good.
    """

    name = "effort"
    sense = Sense.MIN
    description = "effort to reach the target"
    definition = "A run that misses the target counts as twice the longest run on its instance (PAR2)."

    def __init__(self, summary: Summary, runs_by_case: RunsByCase, target: float | str, in_evaluations: bool) -> None:
        """Measure the effort in evaluations if `in_evaluations`, and otherwise in milliseconds of CPU time."""
        self.in_evaluations = in_evaluations
        self.heading = "Evaluations to target" if in_evaluations else "Time to target (ms)"
        self.difference_unit = "evaluations" if in_evaluations else "ms"
        self.unit = f" {self.difference_unit}"
        self.observed = f"{self.description}, in {self.difference_unit}"
        self._study = summary.study
        self._runs_by_case = runs_by_case
        self._target = target
        self._stopped_at_target = (summary.study.runs["stopped_by"] == "target").to_numpy()
        self._penalties: dict[Case, float] = {}

    def has_reached(self, case_runs: CaseRuns) -> np.ndarray:
        """Return for each of these runs whether it reached the target."""
        if "target" in self._study.cells[case_runs.cell].settings:
            return self._stopped_at_target[case_runs.rows]
        target = case_runs.best_known if isinstance(self._target, str) else self._target
        if target is None:
            return np.zeros(len(case_runs.rows), bool)
        return self._study.sense.gap(case_runs.objectives, target) < GAP_TOLERANCE

    def efforts(self, case_runs: CaseRuns) -> np.ndarray:
        """Return the effort of each whole run, which is NaN where it is not known."""
        if not self.in_evaluations:
            return 1000 * case_runs.seconds
        return np.where(case_runs.has_comparable_evaluations, case_runs.evaluations, np.nan)

    def _penalty(self, case: Case) -> float:
        """Return the effort that a run on this case is charged if it misses the target."""
        if case not in self._penalties:
            efforts = np.concatenate([self.efforts(case_runs) for case_runs in self._runs_by_case[case].values()])
            longest = np.nan_to_num(efforts).max()
            self._penalties[case] = _PENALTY_FACTOR * (longest or 1)
        return self._penalties[case]

    def observations(self, case: Case, case_runs: CaseRuns) -> np.ndarray:
        """Return the effort of each run that reached the target, and the penalty for each other run."""
        return np.where(self.has_reached(case_runs), self.efforts(case_runs), self._penalty(case))

    def scores(self, case: Case, observations: Any) -> Any:
        """Return the efforts as they are, since they need no conversion."""
        return observations

    def score_per_unit(self, case: Case) -> float:
        """Return 1, since an effort is its own score."""
        return 1

    def is_exact(self, case: Case, case_runs: CaseRuns) -> bool:
        """Return whether the solver is deterministic, and its CPU time, which does vary, plays no part."""
        return case_runs.is_deterministic and (self.in_evaluations or not self.has_reached(case_runs).any())


def targets_of(summary: Summary, configurations: Collection[str]) -> list[float | str]:
    """Return the distinct targets of these configurations. A target is a number, or the word for the best known."""
    all_settings = [summary.configurations[name] for name in configurations]
    return list(dict.fromkeys(settings["target"] for settings in all_settings if "target" in settings))


def effort_to_target(summary: Summary, runs_by_case: RunsByCase, ranked_runs: RunsByCase) -> EffortToTarget | None:
    """Return the effort to the target as a quantity: in evaluations if those of all ranked runs compare, else in time.

    Return None if there is no target, if no ranked run reached it, or if the effort of some is not known.
    """
    targets = targets_of(summary, next(iter(ranked_runs.values())))
    if not targets:
        return None
    all_runs = list(each_case_runs(ranked_runs))
    in_evaluations = all(case_runs.has_comparable_evaluations for case_runs in all_runs)
    if not in_evaluations and any(np.isnan(case_runs.seconds).any() for case_runs in all_runs):
        return None
    effort = EffortToTarget(summary, runs_by_case, targets[0], in_evaluations)
    return effort if any(effort.has_reached(case_runs).any() for case_runs in all_runs) else None


def each_case_runs(runs_by_case: RunsByCase) -> Iterator[CaseRuns]:
    """Yield the runs of each configuration on each case."""
    for runs in runs_by_case.values():
        yield from runs.values()
