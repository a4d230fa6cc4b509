"""Whether a setting's effect changes with the instance set, or with k."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from harness.report.statistics.anova import p_of_means
from harness.report.statistics.effects import effects_of
from harness.report.statistics.factors import Factor
from harness.report.statistics.ranking import Case, Ranking, once_per_ranking
from harness.report.statistics.replicates import replicates_of
from harness.report.statistics.significance import PValue, holm, is_significant
from harness.report.statistics.summary import Summary

BY_SET = "instance set"


class Change(NamedTuple):
    factor: Factor
    by: str  # BY_SET, "tightness" or "k"
    gaps: dict[Any, np.ndarray]  # for each set, tightness or k, the mean gap at each of the setting's values
    p: PValue  # with Holm's correction
    significant: bool

    @property
    def sizes(self) -> dict[Any, float]:
        """The gap between the best value and the worst."""
        return {where: float(np.ptp(gaps)) for where, gaps in self.gaps.items()}


@once_per_ranking
def changes_of(summary: Summary, ranking: Ranking) -> list[Change]:
    """The widest first."""
    found = []
    for by, cases in _splits(summary, ranking) if (effects := effects_of(summary, ranking)) else ():
        gaps = {where: replicates_of(summary, ranking, some) for where, some in cases.items()}
        for effect in effects.main if effects else ():
            sizes = [replicates @ effect.basis for replicates in gaps.values()]
            # Sets have different instances; each k has the same ones.
            groups = [one for one in sizes if len(one) > 1] if by == BY_SET else [np.hstack(sizes - np.mean(sizes, 0))]
            p = p_of_means(groups) if len(groups) > 1 or by != BY_SET else None
            means = {where: effect.factors[0].level_means(one).mean(axis=0) for where, one in gaps.items()}
            found.append(Change(effect.factors[0], by, means, "too few" if p is None else p, False))
    adjusted = holm([change.p for change in found])
    found = [
        change._replace(p=p, significant=is_significant(p, ranking.level))
        for change, p in zip(found, adjusted, strict=True)
    ]
    return sorted(found, key=lambda change: -np.ptp(list(change.sizes.values())))


def _splits(summary: Summary, ranking: Ranking) -> Iterator[tuple[str, dict[Any, set[Case]]]]:
    sets: dict[str, set[Case]] = {}
    for case in ranking.cases:
        sets.setdefault(summary.study.instances[case[0]]["set"], set()).add(case)
    if len(sets) > 1 and ranking.instances > 1:
        yield BY_SET, {name: sets[name] for name in summary.sets if name in sets}
    of_group = {(group.set, group.k): group.tightness for group in summary.groups}
    tightnesses = {case: of_group[name, case[1]] for name, cases in sets.items() for case in cases}
    by, sizes = ("tightness", tightnesses) if all(tightnesses.values()) else ("k", {one: one[1] for one in tightnesses})
    of_files = [{sizes[case] or 0 for case in cases} for cases in ranking.files.values()]
    if len(widest := max(of_files, key=len)) > 1:
        complete = [
            case for cases, has in zip(ranking.files.values(), of_files, strict=True) if has == widest for case in cases
        ]
        yield by, {size: {case for case in complete if sizes[case] == size} for size in sorted(widest)}
