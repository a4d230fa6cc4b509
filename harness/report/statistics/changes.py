"""Tests of whether a setting's main effect changes with the instance set, or with k."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from harness.report.statistics.effects import Effects
from harness.report.statistics.factors import Factor
from harness.report.statistics.gaps import OTHER_INSTANCES, Gaps, side_by_side, unanimous_sign_test
from harness.report.statistics.quantities import Case
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.significance import GAP_TOLERANCE, holm_adjust
from harness.report.statistics.summary import Summary

BY_SET = "instance set"


class EffectChange(NamedTuple):
    """The test of the interaction between a setting and the instance set, the tightness or k."""

    factor: Factor
    by: str  # BY_SET, "tightness" or "k"
    gaps: dict[Any, np.ndarray]  # for each set, tightness or k, the mean gap at each of the setting's values
    p: float  # from a test over instances, with Holm's correction
    significant: bool

    @property
    def effect_sizes(self) -> dict[Any, float]:
        """Return for each set, tightness or k the difference in mean gap between the best value and the worst."""
        return {condition: float(np.ptp(gaps)) for condition, gaps in self.gaps.items()}


def effect_changes(
    summary: Summary, ranking: Ranking, effects: Effects, gaps_by_set: Mapping[str, Gaps]
) -> list[EffectChange]:
    """Test each main effect for a change with the instance set and with k, wherever the study has several of those.

    Holm's correction covers all these tests. The change with the widest range of effect sizes comes first.
    """
    size_name, gaps_by_size = _gaps_by_size(summary, ranking)
    comparisons = [(BY_SET, gaps_by_set, _p_value_between_sets), (size_name, gaps_by_size, _p_value_across_sizes)]
    uncorrected = []
    for by, gaps_by_condition, test in comparisons:
        if len(gaps_by_condition) < 2:
            continue
        for effect in effects.main:
            [factor] = effect.factors
            p = test(list(gaps_by_condition.values()), effect.contrasts)
            means = {condition: factor.marginal_means(gaps.mean) for condition, gaps in gaps_by_condition.items()}
            uncorrected.append(EffectChange(factor, by, means, p, significant=False))
    adjusted = holm_adjust([change.p for change in uncorrected]).tolist()
    changes = [
        change._replace(p=p, significant=p < summary.level) for change, p in zip(uncorrected, adjusted, strict=True)
    ]
    return sorted(changes, key=lambda change: -np.ptp(list(change.effect_sizes.values())))


def _gaps_by_size(summary: Summary, ranking: Ranking) -> tuple[str, dict[Any, Gaps]]:
    """Return the name of the measure of size, "tightness" or "k", and the gaps at each size in ascending order.

    Only the instances that were run at all sizes count. The dict is empty if no instance was run at several.
    """
    size_name, size_of_case = _sizes_of_cases(summary, ranking)
    instances = ranking.group_by_instance(ranking.cases)
    sizes_by_instance = [{size_of_case[case] or 0 for case in cases} for cases in instances]
    all_sizes = max(sizes_by_instance, key=len)
    if len(all_sizes) < 2:
        return size_name, {}
    complete_cases = []
    for cases, sizes in zip(instances, sizes_by_instance, strict=True):
        if sizes == all_sizes:
            complete_cases += cases
    gaps_by_size = {}
    for size in sorted(all_sizes):
        cases = [case for case in complete_cases if size_of_case[case] == size]
        gaps_by_size[size] = ranking.scores_on(cases)
    return size_name, gaps_by_size


def _sizes_of_cases(summary: Summary, ranking: Ranking) -> tuple[str, dict[Case, Any]]:
    """Return "tightness" and each case's tightness if every case has one, and otherwise "k" and each case's k."""
    tightness_of_group = {(group.set, group.k): group.tightness for group in summary.groups}
    instances = summary.study.instances
    tightnesses = {(name, k): tightness_of_group[instances[name]["set"], k] for name, k in ranking.cases}
    if all(tightnesses.values()):
        return "tightness", tightnesses
    return "k", {(name, k): k for name, k in ranking.cases}


def _p_value_across_sizes(gaps_by_size: Sequence[Gaps], contrasts: np.ndarray) -> float:
    """Return the p-value of the repeated-measures F-test that the contrasts are the same at every tightness or k.

    Every size must have the same instances.
    """
    # The left singular vectors after the first are orthonormal, and orthogonal to the constant vector.
    singular_vectors, _, _ = np.linalg.svd(np.ones((len(gaps_by_size), 1)))
    interaction_contrasts = np.kron(singular_vectors[:, 1:], contrasts)
    return side_by_side(list(gaps_by_size)).anova_p_value(interaction_contrasts, OTHER_INSTANCES)


def _p_value_between_sets(gaps_by_set: Sequence[Gaps], contrasts: np.ndarray) -> float:
    """Return the p-value of Brunner's ANOVA-type test that the contrasts are the same on every instance set.

    The sets' variances may differ. A set of one instance has no variance and is left out, and the result is NaN if
    fewer than two sets remain.
    """
    samples = [gaps.by_instance @ contrasts for gaps in gaps_by_set if gaps.instance_count > 1]
    if len(samples) < 2:
        return math.nan
    instance_counts = np.array([len(sample) for sample in samples])
    centring = np.eye(len(samples)) - 1 / len(samples)
    # For each set, the flattened covariance matrix of its mean contrasts, and the trace of that matrix.
    covariances = np.array([np.atleast_2d(np.cov(sample.T)).ravel() / len(sample) for sample in samples])
    traces = np.array([sample.var(axis=0, ddof=1).sum() / len(sample) for sample in samples])

    sum_of_squares = ((centring @ [sample.mean(axis=0) for sample in samples]) ** 2).sum()
    error_variance = centring.diagonal() @ traces
    if error_variance < GAP_TOLERANCE**2:
        return 1.0 if sum_of_squares < GAP_TOLERANCE**2 else float(unanimous_sign_test(instance_counts.min()))
    traces_of_products = covariances @ covariances.T
    numerator_degrees = error_variance**2 / (centring**2 * traces_of_products).sum()
    denominator_degrees = traces.sum() ** 2 / (traces_of_products.diagonal() / (instance_counts - 1)).sum()
    return float(special.fdtrc(numerator_degrees, denominator_degrees, sum_of_squares / error_variance))
