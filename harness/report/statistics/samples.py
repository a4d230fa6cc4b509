"""The runs of one configuration, and their descriptive statistics.

A `CaseRuns` holds its runs on one case. A `Sample` holds its runs on all instances of a set at one k.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harness.instances.sense import Sense


class CaseRuns(NamedTuple):
    """The finished runs of one configuration on one case. Unless noted, an array has an entry for each run."""

    rows: np.ndarray  # row numbers in the study's table of runs
    cell_ids: np.ndarray  # these may differ, since the cells of several seeds are pooled
    run_numbers: np.ndarray  # within the cell
    objectives: np.ndarray
    independent_runs: np.ndarray  # the indices of the runs that tests use, among which copies appear once
    seconds: np.ndarray
    evaluations: np.ndarray
    best_known: float | None
    machines: frozenset[str]
    has_comparable_evaluations: bool  # the harness counted them, and they are of whole solutions
    counts_increments: bool  # the evaluations are incremental, and so were never meant to compare
    overran: int  # the number of runs that went past the time limit
    late: int  # the number of runs that had no answer within the time limit
    is_deterministic: bool = False  # every run of this solver would be the same
    published_run_count: int | None = None  # for a published mean, the runs behind it, or 0 if that is unknown
    published_sd: float | None = None

    @property
    def cell(self) -> str:
        """Return the id of the first run's cell."""
        return str(self.cell_ids[0])

    @property
    def independent_objectives(self) -> np.ndarray:
        """Return the objectives of the runs, with copies of a run counted once."""
        return self.objectives[self.independent_runs]

    @property
    def is_published_mean(self) -> bool:
        """Return whether a published mean stands in place of single runs."""
        return self.published_run_count is not None

    @property
    def copies(self) -> int:
        """Return the number of runs that only repeat another run."""
        return len(self.objectives) - len(self.independent_runs)


def without_copies(objectives: np.ndarray, fingerprints: Sequence[str], sense: Sense) -> np.ndarray:
    """Return the indices of just one run for each fingerprint.

    All runs are kept if some differ and only those with the best objective repeat, since such runs have found that
    solution independently.
    """
    counts = Counter(fingerprints)
    best = sense.best(objectives.tolist())
    repeated_runs = [run for run, fingerprint in enumerate(fingerprints) if counts[fingerprint] > 1]
    if len(counts) > 1 and (objectives[repeated_runs] == best).all():
        return np.arange(len(objectives))
    run_by_fingerprint = {fingerprint: run for run, fingerprint in enumerate(fingerprints)}
    return np.array(list(run_by_fingerprint.values()))


@dataclass
class Sample:
    """The runs of one configuration on the instances of one set, at one k. A statistic of no runs is None."""

    by_instance: dict[str, CaseRuns] = field(default_factory=dict)  # only the instances with a finished run
    planned: int = 0  # the number of runs that were planned
    is_incomplete: bool = False  # it lacks a planned run, or an instance that others in its group have
    time_limit: float | None = None
    evaluation_budget: int | None = None
    has_target: bool = False
    sense: Sense = Sense.MAX

    def concatenated(self, field_name: str) -> np.ndarray:
        """Return one array field of `CaseRuns`, concatenated over the instances."""
        arrays = [getattr(case_runs, field_name) for case_runs in self.by_instance.values()]
        return np.concatenate([[], *arrays])

    @cached_property
    def objectives(self) -> np.ndarray:
        """Return the objectives of all runs, one instance after another."""
        return self.concatenated("objectives")

    @cached_property
    def seconds(self) -> np.ndarray:
        """Return the CPU times of the runs that have one. External results may lack some."""
        seconds = self.concatenated("seconds")
        return seconds[~np.isnan(seconds)]

    @cached_property
    def evaluations(self) -> np.ndarray:
        """Return the evaluations of all runs, one instance after another."""
        return self.concatenated("evaluations")

    @cached_property
    def has_comparable_evaluations(self) -> bool:
        """Return whether there are runs, and the harness counted evaluations of whole solutions in all of them."""
        if not self.by_instance:
            return False
        return all(case_runs.has_comparable_evaluations for case_runs in self.by_instance.values())

    @cached_property
    def has_means(self) -> bool:
        """Return whether any instance has a published mean in place of single runs."""
        return any(case_runs.is_published_mean for case_runs in self.by_instance.values())

    @cached_property
    def late(self) -> int:
        """Return the number of runs that had no answer within the time limit."""
        return sum(case_runs.late for case_runs in self.by_instance.values())

    @property
    def is_over_budget(self) -> bool:
        """Return whether any run reports more evaluations than its budget."""
        if not self.evaluation_budget:
            return False
        return bool(self.evaluations.max(initial=0) > self.evaluation_budget)

    @property
    def failed(self) -> int:
        """Return the number of planned runs that did not finish."""
        return self.planned - self.runs

    @property
    def is_incomparable(self) -> bool:
        """Return whether missing, late or over-budget runs keep the mean from comparing with other samples' means.

        Tables mark such a mean, and never print it in bold.
        """
        return self.is_incomplete or self.late > 0 or self.is_over_budget

    @property
    def runs(self) -> int:
        """Return the number of finished runs. A published mean counts as one."""
        return len(self.objectives)

    @property
    def underlying_runs(self) -> int | None:
        """Return the number of runs including those behind published means, or None if that is unknown."""
        counts = [
            len(case_runs.objectives) if case_runs.published_run_count is None else case_runs.published_run_count
            for case_runs in self.by_instance.values()
        ]
        return sum(counts) if all(counts) else None

    @cached_property
    def mean(self) -> float | None:
        """Return the mean objective of all runs."""
        return mean_of(self.objectives)

    @cached_property
    def sd(self) -> float | None:
        """Return the sample standard deviation of the objective over all runs, or None if it is unknown."""
        if self.has_means:
            return _combined_published_sd(list(self.by_instance.values()))
        return sd_of(self.objectives)

    @cached_property
    def mean_seconds(self) -> float | None:
        """Return the mean CPU time of a run, or None if no run has a time."""
        return mean_of(self.seconds)

    @cached_property
    def mean_evaluations(self) -> float | None:
        """Return the mean evaluations of a run, or None if there are no runs."""
        return mean_of(self.evaluations)

    @cached_property
    def best(self) -> float | None:
        """Return the best objective of any run, or None if published means hide the single runs."""
        if not self.runs or self.has_means:
            return None
        return self.sense.best(self.objectives.tolist())

    @cached_property
    def gap(self) -> float | None:
        """Return the runs' mean gap to the best known value, or None unless every instance has such a value."""
        all_runs = self.by_instance.values()
        if not all_runs or any(case_runs.best_known is None for case_runs in all_runs):
            return None
        gaps = [self.sense.gap(case_runs.objectives, case_runs.best_known) for case_runs in all_runs]
        return mean_of(np.concatenate(gaps))


def _combined_published_sd(results: Sequence[CaseRuns]) -> float | None:
    """Return the standard deviation of all runs behind published means, or None if an SD or a run count is missing.

    The total sum of squares is the sum of those within and between the instances.
    """
    if len(results) == 1:
        return results[0].published_sd
    if not all(result.published_run_count and result.published_sd is not None for result in results):
        return None
    counts, sds, means = np.array(
        [(result.published_run_count, result.published_sd, result.objectives.mean()) for result in results]
    ).T
    squares_within = (counts - 1) @ sds**2
    squares_between = counts @ (means - np.average(means, weights=counts)) ** 2
    return float(np.sqrt((squares_within + squares_between) / (counts.sum() - 1)))


def best_mean(samples: Iterable[Sample]) -> float | None:
    """Return the best mean objective among the comparable samples, or None if there is no such sample."""
    comparable = [sample for sample in samples if sample.mean is not None and not sample.is_incomparable]
    if not comparable:
        return None
    return comparable[0].sense.best(sample.mean for sample in comparable if sample.mean is not None)


def have_target(samples: Iterable[Sample]) -> bool:
    """Return whether any of the runs have a target. Effort then decides, so no table marks a best mean objective."""
    return any(sample.has_target for sample in samples)


def is_best(sample: Sample, best: float | None) -> bool:
    """Return whether the sample is comparable and has the mean `best`, which comes from `best_mean`."""
    return best is not None and sample.mean == best and not sample.is_incomparable


def mean_of(values: np.ndarray) -> float | None:
    """Return the mean, or None if there are no values. It does not depend on their order, so equal results tie."""
    return _exact_mean(values.tolist()) if len(values) else None


def mean_and_variance(values: np.ndarray) -> tuple[float, float]:
    """Return the mean as `mean_of` computes it, and the unbiased sample variance, which is 0 for a single value."""
    numbers = values.tolist()
    mean = _exact_mean(numbers)
    sum_of_squares = math.fsum([(number - mean) ** 2 for number in numbers])
    return mean, sum_of_squares / max(1, len(numbers) - 1)


def _exact_mean(numbers: list[float]) -> float:
    """Return a mean that is the same in any order of the numbers, and exact if they are all equal."""
    smallest = min(numbers)
    return smallest + math.fsum([number - smallest for number in numbers]) / len(numbers)


def sd_of(values: np.ndarray) -> float | None:
    """Return the sample standard deviation, which is exactly 0 for equal values, or None for fewer than two values."""
    if len(values) < 2:
        return None
    shifted = values - values[0]
    deviations = shifted - shifted.sum() / len(values)  # NumPy's `std` takes three times as long for so few values
    return math.sqrt((deviations * deviations).sum() / (len(values) - 1))
