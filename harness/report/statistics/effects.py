"""The analysis of variance of the mean gaps: which settings matter, and which of their values are best."""

import itertools
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from harness.report.statistics.factors import ABSENT, Factor, both_vary
from harness.report.statistics.gaps import OTHER_INSTANCES, Gaps, Scope
from harness.report.statistics.matching import Matching, Term
from harness.report.statistics.significance import CONFIDENCE, GAP_TOLERANCE, holm_adjust, t_margin

_MAX_DEGREES_OF_FREEDOM = 1000  # a larger term is not estimated
_SHARE_DECIMALS = 12  # shares are rounded to so many decimals, so that floating-point error breaks no tie


class Effect(NamedTuple):
    """The estimate and the tests of one term: the main effect of a setting, or the interaction of two."""

    factors: Term
    contrasts: np.ndarray  # an orthonormal basis of the term's contrasts, with a row for each configuration
    share: float  # eta squared: the term's sum of squares over the total, from 0 to 1
    low: float  # the lower end of the share's 95% confidence interval
    high: float  # the upper end of that interval
    p_holm: dict[Scope, float]  # with Holm's correction for the number of terms
    significant: dict[Scope, bool]

    @property
    def title(self) -> str:
        """Return the printed name of the setting, or of the pair of settings."""
        return title_of_term(self.factors)


def title_of_term(term: Term) -> str:
    """Return the term's name as a report prints it, with a multiplication sign between two settings."""
    return " × ".join(factor.title for factor in term)


class Effects:
    """The main effects and two-way interactions of the settings that vary.

    Attributes
    ----------
    terms
        The effects of all terms that can be estimated, with the largest share first.
    main, interactions
        The entries of `terms` that have one factor, and those that have two.
    too_large
        The terms that are not estimated because they have too many degrees of freedom.
    unmatched
        The terms that are not estimated because they change only together with other settings.
    """

    def __init__(self, matching: Matching, gaps: Gaps, level: float) -> None:
        """Estimate and test the effect of each setting, and of each pair of settings that vary together."""
        self.factors = matching.factors
        self._matching = matching
        self._gaps = gaps
        self._level = level

        terms: list[Term] = [(factor,) for factor in self.factors]
        terms += [pair for pair in itertools.combinations(self.factors, 2) if both_vary(*pair)]
        self.too_large: list[Term] = []
        self.unmatched: list[Term] = []
        contrasts_by_term = {}
        for term in terms:
            if math.prod(len(factor.values) - 1 for factor in term) > _MAX_DEGREES_OF_FREEDOM:
                self.too_large.append(term)
                continue
            contrasts = matching.contrasts(term)
            if contrasts.shape[1] == 0:
                self.unmatched.append(term)
            else:
                contrasts_by_term[term] = contrasts

        effects = _estimate_effects(contrasts_by_term, gaps, level)
        self.terms = sorted(effects, key=lambda effect: -effect.share)
        self.main = [effect for effect in self.terms if len(effect.factors) == 1]
        self.interactions = [effect for effect in self.terms if len(effect.factors) == 2]

    @cached_property
    def is_full_grid(self) -> bool:
        """Return whether the design is a full factorial: a configuration for every combination of values."""
        codes = np.array([factor.codes for factor in self.factors])
        combination_count = math.prod(len(factor.values) for factor in self.factors)
        return ABSENT not in codes and combination_count == codes.shape[1]

    def marginal_means(self, factor: Factor, among: Any = True) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean gap at each of the factor's values, and half the width of each mean's 95% interval.

        The intervals are over instances if there are several. `among` is a boolean mask of the configurations to use.
        """
        means = factor.marginal_means(self._gaps.mean, among)
        gaps_by_value = self._gaps.weighted_means(factor.averaging_weights(among))
        return means, gaps_by_value.margins(OTHER_INSTANCES)

    def best_value(self, effect: Effect, scope: Scope) -> int | None:
        """Return the code of the value that is significantly better than all others, for a significant main effect.

        Return None for any other effect, or if no value is. The level has Bonferroni's correction for the number of
        main effects.
        """
        if len(effect.factors) > 1 or not effect.significant[scope]:
            return None
        return self._matching.best_value(effect.factors[0], self._gaps, scope, self._level / len(self.main))


def _estimate_effects(contrasts_by_term: dict[Term, np.ndarray], gaps: Gaps, level: float) -> list[Effect]:
    """Estimate each term's share of the variance, and test the term in both scopes with Holm's correction."""
    p_values = {
        scope: [gaps.anova_p_value(contrasts, scope) for contrasts in contrasts_by_term.values()] for scope in Scope
    }
    adjusted = {scope: holm_adjust(p_values[scope]).tolist() for scope in Scope}
    effects = []
    for index, (term, contrasts) in enumerate(contrasts_by_term.items()):
        share, low, high = _share_of_variance(contrasts, gaps)
        if p_values[OTHER_INSTANCES][index] >= 1 - CONFIDENCE:
            low = 0.0  # noise alone gives a share above 0
        p_holm = {scope: adjusted[scope][index] for scope in Scope}
        significant = {scope: p < level for scope, p in p_holm.items()}
        effects.append(Effect(term, contrasts, share, low, high, p_holm, significant))
    return effects


def _share_of_variance(contrasts: np.ndarray, gaps: Gaps) -> tuple[float, float, float]:
    """Return the share of the variance among the mean gaps that the contrasts explain, and the ends of its interval.

    The 95% interval is computed on the arcsine scale: by the jackknife over instances, or with a single instance by
    the delta method.
    """
    instance_count = gaps.instance_count
    centred = gaps.by_instance - gaps.by_instance.mean(axis=1, keepdims=True)
    leave_one_out_means = (centred.sum(axis=0) - centred) / max(1, instance_count - 1)
    # Row 0 is the estimate from all instances, and the other rows are the jackknife's replicates.
    means = np.vstack([centred.mean(axis=0), leave_one_out_means])
    total_squares = np.maximum((means**2).sum(axis=1), GAP_TOLERANCE**2)
    explained_squares = ((means @ contrasts) ** 2).sum(axis=1)
    shares = (explained_squares / total_squares).clip(0, 1).round(_SHARE_DECIMALS)
    angles = np.arcsin(np.sqrt(shares))
    share = float(shares[0])

    if instance_count > 1:
        standard_error = math.sqrt(instance_count - 1) * angles[1:].std()
        margin = t_margin(standard_error, instance_count - 1)
    else:
        # The gradient of the share is twice this, and the arcsine transformation divides by 2 again.
        half_gradient = (contrasts @ (means[0] @ contrasts) - share * means[0]) / total_squares[0]
        standard_error = math.sqrt(half_gradient**2 @ gaps.variance / max(share * (1 - share), GAP_TOLERANCE))
        margin = t_margin(standard_error, max(1, gaps.degrees_of_freedom.min()))
    low, high = np.sin(np.clip([angles[0] - margin, angles[0] + margin], 0, np.pi / 2)) ** 2
    return share, float(np.minimum(low, share)), float(np.maximum(high, share))
