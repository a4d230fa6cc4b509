"""Which configurations are compared on which cases, and their order. An instance counts once, whatever its k."""

import json
import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from harness.instances.sense import size_of
from harness.report.statistics.gaps import Gaps
from harness.report.statistics.samples import CaseRuns, mean_and_variance
from harness.report.statistics.summary import Summary
from harness.system.console import counted

Case = tuple[str, int]  # an instance and a k
Cases = dict[Case, dict[str, CaseRuns]]  # with the runs of each configuration


class Ranking:
    def __init__(self, summary: Summary, everything: Cases, ranked: Sequence[str]) -> None:
        self._summary, self.everything = summary, everything
        shared = [case for case, parts in everything.items() if all(name in parts for name in ranked)]
        self.cases = {case: {name: everything[case][name] for name in ranked} for case in self._distinct(shared)}
        self.copies = sorted({name for name, _ in shared} - {name for name, _ in self.cases})  # of other instances
        self.to_best_known = all(parts[ranked[0]].best_known is not None for parts in self.cases.values())
        known = "best known (not recounted)" if summary.has_given_best_known else "best known"
        self.reference_name = known if self.to_best_known else "best run"
        self._references: dict[Case, float] = {}
        self.configurations, self.gaps = self.in_order(ranked, self.cases)  # the smallest mean gap first
        self.places = {name: place for place, name in enumerate(self.configurations)}
        accounted_for = {*ranked, *summary.barred, *stored_otherwise(summary)}
        self.left_out = [name for name in summary.configurations if name not in accounted_for]  # for lack of cases

    def _distinct(self, cases: Collection[Case]) -> list[Case]:
        """One instance under two names has the same runs under both."""
        instances = self._summary.study.instances
        first = {(instances[name]["hash"], k): (name, k) for name, k in sorted(cases, reverse=True)}
        return [case for case in cases if first[instances[case[0]]["hash"], case[1]] == case]

    def by_instance(self, cases: Collection[Case]) -> list[list[Case]]:
        """The readings of one file are not independent, and neither are copies of one instance."""
        found: dict[str, list[Case]] = {}
        first_names: dict[str, str] = {}
        for case in sorted(self._distinct(cases)):
            facts = self._summary.study.instances[case[0]]
            found.setdefault(first_names.setdefault(facts["hash"], facts.get("file", case[0])), []).append(case)
        return list(found.values())

    def in_order(self, names: Collection[str], cases: Collection[Case]) -> tuple[list[str], Gaps]:
        names = sorted(names)
        gaps = self.gaps_of(names, cases)
        order = np.argsort(gaps.mean.round(10), kind="stable")
        return [names[place] for place in order], gaps.only(order)

    def gaps_of(self, names: Sequence[str], cases: Collection[Case]) -> Gaps:
        instances = self.by_instance(cases)
        cases = [case for of_instance in instances for case in of_instance]
        cells = np.array([[_described(self.everything[case][name]) for name in names] for case in cases])
        objectives, variances, runs, made = np.moveaxis(cells, -1, 0)
        shares = np.zeros((len(instances), len(cases)))  # of each case in its instance's gap
        shares[np.repeat(range(len(instances)), list(map(len, instances))), range(len(cases))] = 1
        shares /= shares.sum(axis=1, keepdims=True)
        points = shares.sum(axis=0)[:, None] * [[100 / size_of(self.reference(case))] for case in cases]
        # Runs that are all copies on one instance have just found its optimum, if they vary on another.
        is_known = (runs > 1) | ((made > 1) & (runs > 1).any(axis=0))
        parts = np.where(is_known, (points / len(instances)) ** 2 * variances / runs, np.nan)
        steps = self._summary.objective_step / made
        return Gaps(
            by_instance=(shares @ list(map(self.as_gaps, cases, objectives))).round(10),
            variance=parts.sum(axis=0),
            unsteadiness=(parts**2 / np.maximum(1, runs - 1)).sum(axis=0),
            runs=runs.min(axis=0),
            freedom=(runs - 1).sum(axis=0),
            graininess=((points * steps) ** 2 / 12).sum(axis=0) / len(instances),
        )

    def reference(self, case: Case) -> float:
        """What a gap is measured from: the best known value, or else the best run."""
        if case not in self._references:
            parts = self.cases.get(case, self.everything[case]).values()
            known = next(iter(parts)).best_known if self.to_best_known else None
            runs = (objective for part in parts for objective in part.objectives.tolist())
            self._references[case] = self._summary.study.sense.best(runs) if known is None else known
        return self._references[case]

    def as_gaps(self, case: Case, objectives: np.ndarray) -> np.ndarray:
        return self._summary.study.sense.gap(objectives, self.reference(case))

    def gaps_of_runs(self, configuration: str) -> list[np.ndarray]:
        """For each case."""
        return [self.as_gaps(case, parts[configuration].objectives) for case, parts in self.cases.items()]

    @property
    def instances(self) -> int:
        return self.gaps.instances

    def code(self, configuration: str) -> str:
        """A short name, for where a label would not fit."""
        return f"C{self.places[configuration] + 1}"

    def mean_gap(self, configuration: str) -> float:
        return float(self.gaps.by_instance[:, self.places[configuration]].mean())

    def mean_gap_of(self, objectives: Mapping[Case, Any]) -> float:
        """Of one objective for each case, with instances weighted as in the ranking."""
        instances = self.by_instance(self.cases)
        return float(np.mean([np.mean([self.as_gaps(case, objectives[case]) for case in one]) for one in instances]))

    @cached_property
    def seconds(self) -> np.ndarray:
        """The mean of each configuration. NaN for results from elsewhere that give no times."""
        return np.array([self._mean(name, "seconds") for name in self.configurations])

    @cached_property
    def stated_evaluations(self) -> np.ndarray:
        """The mean of each configuration, by our count or by its own. NaN unless they are of whole solutions."""
        means = [
            not any(part.by_increments for part in self._parts(name)) and self._mean(name, "evaluations")
            for name in self.places
        ]
        return np.array([mean or np.nan for mean in means])

    @cached_property
    def evaluations(self) -> np.ndarray:
        """Just those that we counted."""
        is_counted = [all(part.counted_whole for part in self._parts(name)) for name in self.places]
        return np.where(is_counted, self.stated_evaluations, np.nan)

    def _parts(self, configuration: str) -> list[CaseRuns]:
        return [parts[configuration] for parts in self.cases.values()]

    def _mean(self, configuration: str, measure: str) -> float:
        """Of the values that there are."""
        lists = ([*filter(math.isfinite, getattr(part, measure).tolist())] for part in self._parts(configuration))
        means = [sum(values) / len(values) for values in lists if values]
        return sum(means) / len(means) if means else math.nan

    def mean_seconds(self, configuration: str) -> float | None:
        return None if math.isnan(seconds := self.seconds[self.places[configuration]]) else float(seconds)

    def mean_evaluations(self, configuration: str) -> float | None:
        return None if math.isnan(count := self.evaluations[self.places[configuration]]) else float(count)

    def has_means(self, configuration: str) -> bool:
        return any(part.is_mean for part in self._parts(configuration))

    @cached_property
    def pareto_front(self) -> list[str]:
        """The configurations than which none is both faster and better, the fastest first."""
        front: list[int] = []
        gaps = self.gaps.mean
        for place in np.lexsort((gaps, self.seconds)):
            if not np.isnan(self.seconds[place]) and (not front or gaps[place] < gaps[front[-1]]):
                front.append(place)
        return [self.configurations[place] for place in front]

    def against_best(self, place: int) -> tuple[int, int, int]:
        """The instances on which a configuration wins, ties and loses against the first."""
        lead = self.gaps.by_instance[:, 0] - self.gaps.by_instance[:, place]
        return int((lead > 0).sum()), int((lead == 0).sum()), int((lead < 0).sum())

    def describe_instances(self) -> str:
        facts = self._summary.study.instances
        generated = len({name for name, _ in self.cases if facts[name]["origin"] == "generated"})
        if generated == self.instances:
            return counted(generated, "generated instance")
        return counted(self.instances, "instance") + (f" ({generated} generated)" if generated else "")

    def counting_note(self) -> str:
        if len(self.cases) == self.instances:
            return ""
        instances = counted(self.instances, "instance")
        return f"The {len(self.cases)} pairs of instance and k count as {instances}, each averaged over its cases."


def _described(part: CaseRuns) -> tuple[float, float, float, float]:
    """The mean objective, the variance of a run, the number of independent runs, and of all."""
    mean, variance = mean_and_variance(part.objectives)
    if part.is_mean:
        return mean, np.nan, 1, 1
    if part.copies:
        variance = mean_and_variance(part.independent)[1]
    return mean, variance, np.inf if part.is_exact else len(part.independent), len(part.objectives)


def rank(summary: Summary) -> Ranking | None:
    """Over the widely run configurations and the cases that all of them have. None if none may be ranked."""
    everything: Cases = {}
    for group, samples in summary.groups.items():
        for configuration, sample in samples.items():
            for instance, part in sample.parts.items():
                everything.setdefault((instance, group.k), {})[configuration] = part
    unranked = {*summary.barred, *stored_otherwise(summary)}
    counts = Counter(name for parts in everything.values() for name in parts if name not in unranked)
    kept, cases = list[str](), list(everything)
    for configuration in sorted(counts, key=lambda name: (-counts[name], name)):
        shared = [case for case in cases if configuration in everything[case]]
        if shared and (len(kept) < 2 or 2 * len(shared) >= len(cases)):
            kept.append(configuration)
            cases = shared
    return Ranking(summary, everything, kept) if kept else None


def stored_otherwise(summary: Summary) -> list[str]:
    """GAs on bit strings that are there for their times: the same algorithm on positions has more runs."""
    twins = {
        name: json.dumps({key: value for key, value in settings.items() if key != "storage"}, sort_keys=True)
        for name, settings in summary.configurations.items()
        if "storage" in settings
    }

    def most_runs(name: str) -> int:
        return max((one.runs for one in summary.samples_of(name)), default=0)

    return [name for name, twin in twins.items() if most_runs(twin) > most_runs(name)]
