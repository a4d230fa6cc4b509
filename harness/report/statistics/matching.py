"""Comparing a setting's values only among configurations that are otherwise the same.

Such a set of configurations is a stratum. Comparing within strata keeps the effect of one setting from being
confounded with that of another when a sweep is no full grid.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from harness.report.statistics.factors import ABSENT, Factor
from harness.report.statistics.gaps import Gaps, Scope
from harness.report.statistics.significance import GAP_TOLERANCE

Term = tuple[Factor, ...]  # one factor for a main effect, or two for their interaction

_RANK_TOLERANCE = 1e-7  # smaller singular values count as 0
_LEVEL_OF_EXCEPTION = 0.05  # a matched pair that goes against a claim with a smaller p-value stops the claim
_MAX_CONTENDERS = 3  # so many of the values with the smallest mean gaps are tried as the best


class Matching:
    """The strata of a study's factors, and the contrasts and tests within them."""

    def __init__(self, factors: Sequence[Factor]) -> None:
        """Keep the factors. The strata of a term are computed when they are first needed."""
        self.factors = factors
        self._strata: dict[Term, np.ndarray] = {}

    def strata(self, term: Term) -> np.ndarray:
        """Return each configuration's stratum number, or ABSENT where the term does not apply.

        Configurations share a stratum if they differ only in the term's factors, and in the options of those.
        """
        if term not in self._strata:
            applies = np.all([factor.codes != ABSENT for factor in term], axis=0)
            other_codes = [
                other.codes
                for other in self.factors
                if other not in term and not any(_is_option_of(other, factor) for factor in term)
            ]
            _, stratum_numbers = np.unique([applies, *other_codes], axis=1, return_inverse=True)
            self._strata[term] = np.where(applies, stratum_numbers.ravel(), ABSENT)
        return self._strata[term]

    def contrasts(self, term: Term) -> np.ndarray:
        """Return an orthonormal basis of the term's contrasts within strata, with a row for each configuration.

        The basis has no columns if the term cannot be estimated.
        """
        strata = self.strata(term)
        value_counts = [len(factor.values) for factor in term]
        codes = np.column_stack([factor.codes for factor in term])
        by_stratum = np.lexsort([*codes.T, strata])
        by_stratum = by_stratum[strata[by_stratum] != ABSENT]
        stratum_starts = np.flatnonzero(np.diff(strata[by_stratum])) + 1

        design = np.zeros((len(strata), math.prod(value_counts)))
        residuals_by_pattern = {}  # most strata have the same values, so the residuals are computed once
        for members in np.split(by_stratum, stratum_starts):
            pattern = codes[members].tobytes()
            if pattern not in residuals_by_pattern:
                residuals_by_pattern[pattern] = _residual_indicators(codes[members], value_counts)
            design[members] = residuals_by_pattern[pattern]
        basis, singular_values, _ = np.linalg.svd(design, full_matrices=False)
        return basis[:, singular_values > _RANK_TOLERANCE]

    def best_value(self, factor: Factor, gaps: Gaps, scope: Scope, level: float, among: Any = True) -> int | None:
        """Return the code of the value that is significantly better than each other value, or None if there is none.

        The tests are within strata, with Bonferroni's correction for all pairs of values. The value must also lead
        whatever the other settings are, as `leads_throughout` defines it. `among` is a boolean mask of the
        configurations to consider.
        """
        means = factor.marginal_means(gaps.mean, among)
        present_count = np.count_nonzero(~np.isnan(means))
        if present_count < 2:
            return None
        codes = np.argsort(means)[:present_count].tolist()  # NaN sorts last
        corrected_level = level / math.comb(len(codes), 2)
        # In a grid with holes, the value with the smallest marginal mean may not be the best within strata.
        for contender in codes[:_MAX_CONTENDERS]:
            rivals = (code for code in codes if code != contender)
            p_values = (self._p_value_of_lead(factor, contender, rival, gaps, scope, among) for rival in rivals)
            if all(p < corrected_level for p in p_values):
                return contender if self.leads_throughout(factor, contender, gaps, scope, among) else None
        return None

    def leads_throughout(self, factor: Factor, code: int, gaps: Gaps, scope: Scope, among: Any = True) -> bool:
        """Return whether the value with this code may be called the best without naming any other setting.

        No other value may have a smaller mean gap at any value of another setting, nor a significantly smaller one in
        any single pair of matched configurations. Means alone do not judge those, since some of many differ by chance.
        """
        for rival in set(range(len(factor.values))) - {code}:
            own_places, rival_places = self._matched_pairs(factor, code, rival, among)
            differences = gaps.compare(own_places, rival_places, scope)
            if ((differences.lead < 0) & (differences.p < _LEVEL_OF_EXCEPTION)).any():
                return False
            for other, places in itertools.product(self.factors, (own_places, rival_places)):
                codes = other.codes[places]
                total_leads = np.bincount(codes[codes != ABSENT], differences.lead[codes != ABSENT])
                if (total_leads < -GAP_TOLERANCE).any():
                    return False
        return True

    def _matched_pairs(self, factor: Factor, first: int, second: int, among: Any) -> np.ndarray:
        """Return as two rows the places of all pairs that share a stratum and have the values with these codes."""
        strata = self.strata((factor,)).tolist()
        seconds_by_stratum: dict[int, list[int]] = {}
        for place in np.flatnonzero((factor.codes == second) & among).tolist():
            seconds_by_stratum.setdefault(strata[place], []).append(place)
        pairs = [
            (place, other_place)
            for place in np.flatnonzero((factor.codes == first) & among).tolist()
            for other_place in seconds_by_stratum.get(strata[place], ())
        ]
        return np.array(pairs, int).reshape(-1, 2).T

    def _p_value_of_lead(self, factor: Factor, first: int, second: int, gaps: Gaps, scope: Scope, among: Any) -> float:
        """Return the p-value of the t-test of two values, given by their codes, over the strata that have both.

        Those strata have equal weights. The result is 1 if there are none, or if the first value does not lead.
        """
        strata = self.strata((factor,))
        sides = [(factor.codes == code) & among for code in (first, second)]
        counts = np.array([np.bincount(strata[side], minlength=strata.max() + 1) for side in sides])
        has_both = counts.all(axis=0)
        if not has_both.any():
            return 1
        weights_in_stratum = np.where(has_both, 1 / np.maximum(1, counts), 0)
        weights = np.where(sides, weights_in_stratum[:, strata], 0) / has_both.sum()
        difference = gaps.weighted_means(weights.T).compare([0], [1], scope)
        return float(difference.p[0]) if difference.lead[0] > 0 else 1


def _is_option_of(option: Factor, factor: Factor) -> bool:
    """Return whether the factor's value decides if the option applies, as `selection` does for `selection.size`."""
    option_applies = option.codes != ABSENT
    codes_with_option = set(factor.codes[option_applies].tolist()) - {ABSENT}
    codes_without_option = set(factor.codes[~option_applies].tolist()) - {ABSENT}
    if not codes_with_option or not codes_without_option:
        return False
    return codes_with_option.isdisjoint(codes_without_option)


def _residual_indicators(codes: np.ndarray, value_counts: list[int]) -> np.ndarray:
    """Return the indicator variables of a term's values in one stratum, less their regression on lower-order terms.

    Those terms are the mean and, for an interaction, the two main effects. `codes` has a row for each configuration
    of the stratum, and a column for each factor of the term.
    """
    combinations = np.ravel_multi_index(tuple(codes.T), value_counts)
    indicators = np.eye(math.prod(value_counts))[combinations]
    lower_order = [np.ones((len(codes), 1))]
    if len(value_counts) > 1:
        lower_order += [np.eye(count)[column] for count, column in zip(value_counts, codes.T, strict=True)]
    regressors = np.hstack(lower_order)
    coefficients = np.linalg.lstsq(regressors, indicators, rcond=_RANK_TOLERANCE)[0]
    return indicators - regressors @ coefficients
