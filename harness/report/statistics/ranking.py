"""Comparing configurations across instances. An instance counts once, however many k it was run at."""

import itertools
import json
import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
from scipy import special  # scipy.stats takes longer to import than a small sweep to run

from harness.report.statistics.summary import LEVEL, Part, Summary, mean_of
from harness.system.console import counted

Case = tuple[str, int]  # an instance and a k
T = TypeVar("T")


@dataclass(frozen=True)
class Ranking:
    configurations: list[str]  # best first
    left_out: list[str]  # for lack of cases in common with the rest
    cases: dict[Case, dict[str, Part]]
    case_scores: dict[Case, np.ndarray]  # for each configuration, its mean objective over the reference
    files: dict[str, list[Case]]  # the cases of each row of `scores`
    scores: np.ndarray  # instances by configurations: mean objective over the reference, averaged over k
    to_best_known: bool  # else the reference of a case is its best run
    reference_name: str
    level: float = LEVEL
    derived: dict[Any, Any] = field(default_factory=dict)  # see `once_per_ranking`

    @property
    def instances(self) -> int:
        return len(self.scores)

    @cached_property
    def mean_ranks(self) -> np.ndarray:
        return _ranks(self.scores).mean(axis=0)

    @cached_property
    def places(self) -> dict[str, int]:
        return {configuration: place for place, configuration in enumerate(self.configurations)}

    def code(self, configuration: str) -> str:
        """A short name, for where a label would not fit."""
        return f"C{self.places[configuration] + 1}"

    def reference(self, case: Case) -> float:
        return self._references[case]

    @cached_property
    def _references(self) -> dict[Case, float]:
        return {case: _reference(parts, self.to_best_known) for case, parts in self.cases.items()}

    def gaps(self, configuration: str) -> list[np.ndarray]:
        """For each case, each run's percentage below the reference."""
        return [self.as_gaps(case, parts[configuration].objectives) for case, parts in self.cases.items()]

    def as_gaps(self, case: Case, objectives: np.ndarray) -> np.ndarray:
        return 100 * (1 - _over(objectives, self.reference(case)))

    @cached_property
    def mean_gaps(self) -> np.ndarray:
        return 100 * (1 - self.scores.mean(axis=0))

    def mean_gap(self, configuration: str) -> float:
        return float(self.mean_gaps[self.places[configuration]])

    @cached_property
    def seconds(self) -> np.ndarray:
        """The mean of each configuration. NaN for results from elsewhere that give no times."""
        return np.array([self._mean(name, "seconds") for name in self.configurations])

    @cached_property
    def evaluations(self) -> np.ndarray:
        """The mean of each configuration. NaN unless they are of whole solutions, and we counted them."""
        is_whole = {name: all(parts[name].counted_whole for parts in self.cases.values()) for name in self.places}
        return np.array([self._mean(name, "evaluations") if is_whole[name] else np.nan for name in self.places])

    def _mean(self, configuration: str, measure: str) -> float:
        values = [getattr(parts[configuration], measure).tolist() for parts in self.cases.values()]
        return sum(sum(one) / len(one) for one in values) / len(values)

    def mean_seconds(self, configuration: str) -> float | None:
        return None if math.isnan(seconds := self.seconds[self.places[configuration]]) else float(seconds)

    def mean_evaluations(self, configuration: str) -> float | None:
        return None if math.isnan(count := self.evaluations[self.places[configuration]]) else float(count)

    def has_means(self, configuration: str) -> bool:
        return any(parts[configuration].is_mean for parts in self.cases.values())

    @cached_property
    def pareto_front(self) -> list[str]:
        """The configurations than which none is both faster and better, the fastest first."""
        front: list[int] = []
        for place in np.lexsort((self.mean_gaps, self.seconds)):
            if not np.isnan(self.seconds[place]) and (not front or self.mean_gaps[place] < self.mean_gaps[front[-1]]):
                front.append(place)
        return [self.configurations[place] for place in front]

    def against_best(self, place: int) -> tuple[int, int, int]:
        """The instances on which a configuration wins, ties and loses against the first."""
        lead = self.scores[:, place] - self.scores[:, 0]
        return int((lead > 0).sum()), int((lead == 0).sum()), int((lead < 0).sum())

    def describe_instances(self, summary: Summary) -> str:
        generated = len({name for name, _ in self.cases if summary.study.instances[name]["origin"] == "generated"})
        if generated == self.instances:
            return counted(generated, "generated instance")
        return counted(self.instances, "instance") + (f" ({generated} generated)" if generated else "")

    def counting_note(self) -> str:
        if len(self.cases) == self.instances:
            return ""
        instances = counted(self.instances, "instance")
        return f"The {len(self.cases)} pairs of instance and k count as {instances}, each averaged over its cases."


def once_per_ranking(analyse: Callable[[Summary, Ranking], T]) -> Callable[[Summary, Ranking], T]:
    """For an analysis that tables, figures and the headline share."""

    @wraps(analyse)
    def remembered(summary: Summary, ranking: Ranking) -> T:
        if analyse not in ranking.derived:
            ranking.derived[analyse] = analyse(summary, ranking)
        return ranking.derived[analyse]

    return remembered


def rank(summary: Summary) -> Ranking | None:
    """Over the widely run configurations and the cases that all of them have. None if none may be ranked."""
    cases: dict[Case, dict[str, Part]] = {}
    unranked = {*summary.barred, *stored_otherwise(summary)}
    for group, samples in summary.groups.items():
        for configuration, sample in samples.items():
            for instance, part in sample.parts.items() if configuration not in unranked else ():
                cases.setdefault((instance, group.k), {})[configuration] = part
    counts = Counter(configuration for parts in cases.values() for configuration in parts)
    kept: list[str] = []
    for configuration, _ in counts.most_common():
        shared = {case: parts for case, parts in cases.items() if configuration in parts}
        if shared and (len(kept) < 2 or 2 * len(shared) >= len(cases)):
            kept.append(configuration)
            cases = shared
    if not kept:
        return None
    cases = {case: {configuration: parts[configuration] for configuration in kept} for case, parts in cases.items()}
    to_best_known = all(parts[kept[0]].best_known for parts in cases.values())
    files: dict[str, list[Case]] = {}
    for case in cases:  # the readings of one file are not independent
        files.setdefault(summary.study.instances[case[0]].get("file", case[0]), []).append(case)
    by_case = {
        case: _over(np.array([mean_of(part.objectives) for part in parts.values()]), _reference(parts, to_best_known))
        for case, parts in cases.items()
    }
    scores = np.array([np.mean([by_case[case] for case in of_file], axis=0) for of_file in files.values()]).round(12)
    order = np.lexsort((-scores.mean(axis=0), _ranks(scores).mean(axis=0)))
    accounted_for = {*kept, *unranked}
    known = "best known (not recounted)" if summary.has_given_best_known else "best known"
    return Ranking(
        configurations=[kept[i] for i in order],
        left_out=[configuration for configuration in summary.configurations if configuration not in accounted_for],
        cases=cases,
        case_scores={case: values[order] for case, values in by_case.items()},
        files=files,
        scores=scores[:, order],
        to_best_known=to_best_known,
        reference_name=known if to_best_known else "best run",
        level=summary.level,
    )


def stored_otherwise(summary: Summary) -> list[str]:
    """GAs on bit strings that are there for their times: the same algorithm on positions has more runs."""
    most = {name: max(one.runs for one in summary.samples_of(name)) for name in summary.configurations}
    twins = {
        name: json.dumps({key: value for key, value in settings.items() if key != "storage"}, sort_keys=True)
        for name, settings in summary.configurations.items()
        if "storage" in settings
    }
    return [name for name, twin in twins.items() if most.get(twin, 0) > most[name]]


def _reference(parts: dict[str, Part], to_best_known: bool) -> float:
    return max((part.best_known or 0) if to_best_known else part.objectives.max() for part in parts.values())


def _over(objectives: np.ndarray, reference: float) -> np.ndarray:
    return objectives / reference if reference else objectives + 1


def _ranks(scores: Iterable[np.ndarray]) -> np.ndarray:
    """In each row, from 1 for the highest. Ties share their mean rank."""
    found = (np.unique(-row, return_inverse=True, return_counts=True) for row in scores)
    return np.array([(counts.cumsum() - (counts - 1) / 2)[inverse] for _, inverse, counts in found])


def overall_test(scores: np.ndarray) -> tuple[str, float | None]:
    """The name of the test that all configurations are alike and its p-value, or else why there is none."""
    instances, configurations = scores.shape
    if configurations < 2:
        return "One configuration: there is nothing to compare.", None
    if instances < 2:
        return "One instance: no test across instances is possible.", None
    if not np.ptp(scores, axis=1).any():
        return "All configurations tie on every instance.", None
    if configurations == 2:  # Friedman's test is then the sign test, which is exact
        lead = scores[:, 0] - scores[:, 1]
        return "Sign test", min(
            1.0, 2 * float(special.bdtr(min((lead > 0).sum(), (lead < 0).sum()), (lead != 0).sum(), 0.5))
        )
    centred = _ranks(scores) - (configurations + 1) / 2
    statistic = (configurations - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum()
    p = special.chdtrc(configurations - 1, statistic)
    if math.factorial(min(configurations, 8)) ** (instances - 1) <= 20_000:  # too few for the chi-squared law
        p = _exact_friedman(_ranks(scores))
    return f"Friedman's test (χ² = {statistic:.1f}, {configurations - 1} degrees of freedom)", float(p)


def _exact_friedman(ranks: np.ndarray) -> float:
    sums = ranks[:1]
    for row in ranks[1:]:
        orders = np.array(list(itertools.permutations(row)))
        sums = (sums[:, None] + orders).reshape(-1, len(row))
    return float(np.mean((sums**2).sum(axis=1) >= (ranks.sum(axis=0) ** 2).sum() - 1e-9))


def differences_shown(ranking: Ranking) -> bool:
    """Whether the overall test rejects, without which no claim about a pair stands."""
    p = overall_test(ranking.scores)[1]
    return p is not None and p < ranking.level


def critical_difference(instances: int, configurations: int, level: float = LEVEL) -> float:
    """Nemenyi's: mean ranks further apart than this differ at that level."""
    return _range_quantile(configurations, level) * math.sqrt(configurations * (configurations + 1) / (12 * instances))


def _range_quantile(count: int, level: float) -> float:
    """What the range of so many standard normal values passes with that chance."""
    least, low, high = np.linspace(-10, 10, 1001), 0.0, 20.0
    density = count * np.exp(-(least**2) / 2) / math.sqrt(2 * math.pi)
    for _ in range(45):
        middle = (low + high) / 2
        within = np.trapezoid(density * (special.ndtr(least + middle) - special.ndtr(least)) ** (count - 1), least)
        low, high = (middle, high) if within < 1 - level else (low, middle)
    return high
