"""Whether a setting's effect changes with the instance set, or with k."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from harness.report.statistics.effects import Effects
from harness.report.statistics.factors import Factor
from harness.report.statistics.gaps import BEYOND, Gaps, side_by_side
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.significance import ROUNDING, holm
from harness.report.statistics.summary import Summary

BY_SET = "instance set"


class Change(NamedTuple):
    factor: Factor
    by: str  # BY_SET, "tightness" or "k"
    gaps: dict[Any, np.ndarray]  # for each set, tightness or k, the mean gap at each of the setting's values
    p: float  # of the second question, with Holm's correction
    significant: bool

    @property
    def sizes(self) -> dict[Any, float]:
        """The gap between the best value and the worst."""
        return {where: float(np.ptp(gaps)) for where, gaps in self.gaps.items()}


def changes_of(summary: Summary, ranking: Ranking, effects: Effects, by_set: Mapping[str, Gaps]) -> list[Change]:
    """The widest first."""
    found = []
    for by, gaps in [*([(BY_SET, by_set)] if len(by_set) > 1 else []), *_by_size(summary, ranking)]:
        for effect in effects.main:
            p = (_p_between_sets if by == BY_SET else _p_across_sizes)(list(gaps.values()), effect.basis)
            means = {where: effect.factors[0].level_means(one.mean) for where, one in gaps.items()}
            found.append(Change(effect.factors[0], by, means, p, False))
    adjusted = holm([change.p for change in found]).tolist()
    found = [change._replace(p=p, significant=p < summary.level) for change, p in zip(found, adjusted, strict=True)]
    return sorted(found, key=lambda change: -np.ptp(list(change.sizes.values())))


def _by_size(summary: Summary, ranking: Ranking) -> Iterator[tuple[str, dict[Any, Gaps]]]:
    """On the instances that were run at every tightness, or k."""
    of_group = {(group.set, group.k): group.tightness for group in summary.groups}
    tightnesses = {case: of_group[summary.study.instances[case[0]]["set"], case[1]] for case in ranking.cases}
    by, sizes = ("tightness", tightnesses) if all(tightnesses.values()) else ("k", {one: one[1] for one in tightnesses})
    instances = [(cases, {sizes[case] or 0 for case in cases}) for cases in ranking.by_instance(ranking.cases)]
    if len(widest := max((has for _, has in instances), key=len)) > 1:
        complete = [case for cases, has in instances if has == widest for case in cases]
        cases = {size: [case for case in complete if sizes[case] == size] for size in sorted(widest)}
        yield by, {size: ranking.gaps_of(ranking.configurations, some) for size, some in cases.items()}


def _p_across_sizes(gaps: Sequence[Gaps], basis: np.ndarray) -> float:
    """Each k has the same instances."""
    contrasts = np.linalg.svd(np.ones((len(gaps), 1)))[0][:, 1:]
    return side_by_side(list(gaps)).p_of_space(np.kron(contrasts, basis), BEYOND)


def _p_between_sets(gaps: Sequence[Gaps], basis: np.ndarray) -> float:
    """Brunner's ANOVA-type test, which lets the sets' variances differ. A set of one instance has none."""
    sets = [one.by_instance @ basis for one in gaps if one.instances > 1]
    if len(sets) < 2:
        return math.nan
    counts, centring = np.array(list(map(len, sets))), np.eye(len(sets)) - 1 / len(sets)
    covariances = np.array([np.atleast_2d(np.cov(one.T)).ravel() / len(one) for one in sets])
    traces = np.array([one.var(axis=0, ddof=1).sum() / len(one) for one in sets])
    signal, noise = ((centring @ [one.mean(axis=0) for one in sets]) ** 2).sum(), centring.diagonal() @ traces
    if noise < ROUNDING**2:  # no variance to go by, which leaves the sign test
        return 1.0 if signal < ROUNDING**2 else 2.0 ** (1 - int(counts.min()))
    products = covariances @ covariances.T
    freedoms = noise**2 / (centring**2 * products).sum(), traces.sum() ** 2 / (products.diagonal() / (counts - 1)).sum()
    return float(special.fdtrc(*freedoms, signal / noise))
