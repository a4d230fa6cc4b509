"""Comparing configurations across instances. An instance counts once, however many k it was run at."""

import itertools
import json
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import special  # scipy.stats takes longer to import than a small sweep to run

from harness.report.statistics.significance import LEVEL
from harness.report.statistics.summary import Part, Summary, mean_of
from harness.system.console import counted

Case = tuple[str, int]  # an instance and a k


@dataclass(frozen=True)
class Ranking:
    configurations: list[str]  # best first
    left_out: list[str]  # for lack of cases in common with the rest
    cases: dict[Case, dict[str, Part]]
    shares: dict[Case, dict[str, np.ndarray]]  # each run's objective over the reference
    scores: np.ndarray  # instances by configurations: mean objective over the reference, averaged over k
    to_best_known: bool  # else the reference of a case is its best run

    @property
    def instances(self) -> int:
        return len(self.scores)

    @property
    def mean_ranks(self) -> np.ndarray:
        return _ranks(self.scores).mean(axis=0)

    @property
    def reference_name(self) -> str:
        return "best known" if self.to_best_known else "best run"

    def reference(self, case: Case) -> float:
        return _reference(self.cases[case], self.to_best_known)

    def gaps(self, configuration: str) -> list[np.ndarray]:
        """For each case, each run's percentage below the reference."""
        return [100 * (1 - shares[configuration]) for shares in self.shares.values()]

    def mean_gap(self, configuration: str) -> float:
        return float(100 * (1 - self.scores[:, self.configurations.index(configuration)].mean()))

    def mean_seconds(self, configuration: str) -> float | None:
        """None for results from elsewhere that give no times."""
        seconds = float(np.mean([parts[configuration].seconds.mean() for parts in self.cases.values()]))
        return None if math.isnan(seconds) else seconds

    def mean_evaluations(self, configuration: str) -> float | None:
        """None unless they are of whole solutions, and we counted them."""
        parts = [parts[configuration] for parts in self.cases.values()]
        return (
            float(np.mean([part.evaluations.mean() for part in parts]))
            if all(one.counted_whole for one in parts)
            else None
        )

    def against_best(self, place: int) -> tuple[int, int, int]:
        """The instances on which a configuration wins, ties and loses against the first."""
        lead = self.scores[:, place] - self.scores[:, 0]
        return int((lead > 0).sum()), int((lead == 0).sum()), int((lead < 0).sum())

    def describe_instances(self, summary: Summary) -> str:
        generated = len({name for name, _ in self.cases if summary.study.instances[name]["origin"] == "generated"})
        if generated == self.instances:
            return counted(generated, "generated instance")
        return counted(self.instances, "instance") + f" ({generated} generated)" * bool(generated)

    def counting_note(self) -> str:
        if len(self.cases) == self.instances:
            return ""
        instances = counted(self.instances, "instance")
        return f"The {len(self.cases)} pairs of instance and k count as {instances}, each averaged over its cases."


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
            kept, cases = [*kept, configuration], shared
    if not kept:
        return None
    cases = {case: {configuration: parts[configuration] for configuration in kept} for case, parts in cases.items()}
    to_best_known = all(parts[kept[0]].best_known for parts in cases.values())
    by_instance: dict[str, list[list[float]]] = {}
    shares = {case: _shares(parts, to_best_known) for case, parts in cases.items()}
    for (instance, _), of_case in shares.items():
        file = summary.study.instances[instance].get("file", instance)  # its readings are not independent
        by_instance.setdefault(file, []).append([mean_of(of_case[configuration]) or 0 for configuration in kept])
    scores = np.array([np.mean(rows, axis=0) for rows in by_instance.values()]).round(12)
    order = np.lexsort((-scores.mean(axis=0), _ranks(scores).mean(axis=0)))
    left_out = [configuration for configuration in summary.configurations if configuration not in {*kept, *unranked}]
    return Ranking([kept[i] for i in order], left_out, cases, shares, scores[:, order], to_best_known)


def stored_otherwise(summary: Summary) -> list[str]:
    """GAs on bit strings that are there for their times: the same algorithm on positions has more runs."""
    most = {name: max(one.runs for one in summary.samples_of(name)) for name in summary.configurations}
    twins = {
        name: json.dumps({key: value for key, value in settings.items() if key != "storage"}, sort_keys=True)
        for name, settings in summary.configurations.items()
    }
    return [name for name, twin in twins.items() if most.get(twin, 0) > most[name]]


def _reference(parts: dict[str, Part], to_best_known: bool) -> float:
    return max((part.best_known or 0) if to_best_known else part.objectives.max() for part in parts.values())


def _shares(parts: dict[str, Part], to_best_known: bool) -> dict[str, np.ndarray]:
    reference = _reference(parts, to_best_known)
    return {name: part.objectives / reference if reference else part.objectives + 1 for name, part in parts.items()}


def _ranks(scores: np.ndarray) -> np.ndarray:
    """In each row, from 1 for the highest. Ties share their mean rank."""
    return np.array([(row > row[:, None]).sum(axis=1) + ((row == row[:, None]).sum(axis=1) + 1) / 2 for row in scores])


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
    return p is not None and p < LEVEL


def critical_difference(instances: int, configurations: int) -> float:
    """Nemenyi's: mean ranks further apart than this differ at the 5% level."""
    return _range_quantile(configurations) * math.sqrt(configurations * (configurations + 1) / (12 * instances))


def _range_quantile(count: int) -> float:
    """What the range of so many standard normal values passes with the chance LEVEL."""
    least, low, high = np.linspace(-10, 10, 1001), 0.0, 20.0
    density = count * np.exp(-(least**2) / 2) / math.sqrt(2 * math.pi)
    for _ in range(45):
        middle = (low + high) / 2
        within = np.trapezoid(density * (special.ndtr(least + middle) - special.ndtr(least)) ** (count - 1), least)
        low, high = (middle, high) if within < 1 - LEVEL else (low, middle)
    return high
