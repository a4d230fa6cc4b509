"""Reversals, or qualitative interactions: the best value of a setting depends on another setting, or on the set."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from harness.report.statistics.effects import Effect, Effects
from harness.report.statistics.factors import Factor
from harness.report.statistics.gaps import OTHER_INSTANCES, Gaps, Scope
from harness.report.statistics.matching import Matching

FixedValue = tuple[Factor, int]  # a setting, and the code of the value at which it is held

# If all settings together have more values, a reversal is not sought at each value of a further setting.
_MAX_FIXED_VALUES = 12


class Reversal(NamedTuple):
    """The finding that the best value of the setting `subject` depends on the setting `condition`."""

    subject: Factor
    condition: Factor
    best_codes: dict[int, int]  # for two codes of the condition, the code of the subject's best value
    within: FixedValue | None  # it holds at this value of a third setting, or if None, whatever the others are


class SetReversal(NamedTuple):
    """The finding that the best value of the setting `subject` depends on the instance set."""

    subject: Factor
    within: FixedValue | None  # it holds at this value of another setting, or if None, whatever the others are
    sets_by_best_code: dict[int, list[str]]  # the sets on which each value is the best


def find_reversal(
    interaction: Effect, effects: Effects, matching: Matching, gaps: Gaps, scope: Scope, level: float
) -> Reversal | None:
    """Find two values of one setting of a significant interaction at which the other has different best values.

    Return None if there are none, or if the interaction is not significant. Each best value must be significantly so,
    with Bonferroni's correction for all values of the settings of all interactions. If no reversal holds whatever the
    other settings are, one is sought at each value of a third setting, with a further correction for those values.
    """
    if not interaction.significant[scope]:
        return None
    test_count = sum(len(factor.values) for effect in effects.interactions for factor in effect.factors)
    first, second = interaction.factors
    fixed_values = _fixed_values(matching, [factor for factor in matching.factors if factor not in (first, second)])
    for within in (None, *fixed_values):
        corrected_level = level / test_count / (len(fixed_values) if within else 1)
        for subject, condition in ((second, first), (first, second)):
            best_codes = {}
            for code in range(len(condition.values)):
                among = (condition.codes == code) & _has_value(within)
                best = matching.best_value(subject, gaps, scope, corrected_level, among)
                if best is not None:
                    best_codes[code] = best
            for code, other_code in itertools.combinations(best_codes, 2):
                if best_codes[code] != best_codes[other_code]:
                    two_best_codes = {code: best_codes[code], other_code: best_codes[other_code]}
                    return Reversal(subject, condition, two_best_codes, within)
    return None


def find_set_reversal(
    matching: Matching, gaps_by_set: Mapping[str, Gaps], gaps_at_each_k: Mapping[str, Sequence[Gaps]], level: float
) -> SetReversal | None:
    """Find the clearest case of a setting with different best values on different sets, or return None.

    The tests are over each set's instances, with Bonferroni's correction for all candidates and sets. Tests over runs
    would find that any two groups of instances differ. A set's best value must also lead at each of its k, whose gaps
    `gaps_at_each_k` lists by set. The clearest reversal is the one in which two values each lead by the most points on
    some set.
    """
    gaps_by_set = {name: gaps for name, gaps in gaps_by_set.items() if gaps.instance_count > 1}
    if len(gaps_by_set) < 2:
        return None
    candidates = list(_candidates(matching))
    mean_gaps = np.array([gaps.mean for gaps in gaps_by_set.values()])
    scored_reversals = []
    for subject, within in candidates:
        among = _has_value(within)
        means_by_set = dict(zip(gaps_by_set, subject.marginal_means(mean_gaps, among), strict=True))
        leading_codes = {np.argsort(means)[0] for means in means_by_set.values()}  # unlike argmin, this skips NaN
        if len(leading_codes) < 2:
            continue

        corrected_level = level / len(candidates) / len(gaps_by_set)
        sets_by_best_code: dict[int, list[str]] = {}
        for set_name, gaps in gaps_by_set.items():
            best = matching.best_value(subject, gaps, OTHER_INSTANCES, corrected_level, among)
            if best is None:
                continue
            at_each_k = gaps_at_each_k[set_name]
            if all(matching.leads_throughout(subject, best, at_k, OTHER_INSTANCES, among) for at_k in at_each_k):
                sets_by_best_code.setdefault(best, []).append(set_name)
        if len(sets_by_best_code) > 1:
            leads = [max(_lead_of_best(means_by_set[name]) for name in sets) for sets in sets_by_best_code.values()]
            second_largest_lead = sorted(leads)[-2]
            reversal = SetReversal(subject, within, dict(sorted(sets_by_best_code.items())))
            scored_reversals.append((second_largest_lead, reversal))
    if not scored_reversals:
        return None
    _, clearest = max(scored_reversals, key=lambda scored: scored[0])
    return clearest


def _lead_of_best(mean_gaps: np.ndarray) -> float:
    """Return by how many points the smallest mean gap is below the second smallest."""
    smallest, second_smallest = np.sort(mean_gaps)[:2]
    return second_smallest - smallest


def _has_value(fixed_value: FixedValue | None) -> Any:
    """Return the boolean mask of the configurations that have this value, or True for None."""
    if fixed_value is None:
        return True
    factor, code = fixed_value
    return factor.codes == code


def _fixed_values(matching: Matching, factors: Sequence[Factor]) -> list[FixedValue]:
    """Return each value of each of these settings, or nothing unless the design is small."""
    if sum(len(factor.values) for factor in matching.factors) > _MAX_FIXED_VALUES:
        return []
    return [(factor, code) for factor in factors for code in range(len(factor.values))]


def _candidates(matching: Matching) -> Iterator[tuple[Factor, FixedValue | None]]:
    """Yield each setting with None, and in a small design also with each value of each earlier setting."""
    for index, subject in enumerate(matching.factors):
        for within in (None, *_fixed_values(matching, matching.factors[:index])):
            yield subject, within
