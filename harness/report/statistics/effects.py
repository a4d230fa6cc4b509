"""Which settings matter, and which values are best."""

import itertools
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from harness.report.statistics.factors import ABSENT, Factor, vary_together
from harness.report.statistics.gaps import BEYOND, HERE, Gaps, Scope
from harness.report.statistics.matching import Matching, Term
from harness.report.statistics.significance import CONFIDENCE, ROUNDING, holm, margin_of

_MOST_FREEDOM = 1000  # of one term


class Effect(NamedTuple):
    factors: Term
    basis: np.ndarray
    share: float
    low: float
    high: float
    p_holm: dict[Scope, float]
    significant: dict[Scope, bool]

    @property
    def title(self) -> str:
        return title_of_term(self.factors)


def title_of_term(term: Term) -> str:
    return " × ".join(factor.title for factor in term)


class Effects:
    def __init__(self, matching: Matching, gaps: Gaps, level: float) -> None:
        self.factors, self._matching, self._gaps, self._level = matching.factors, matching, gaps, level
        terms: list[Term] = [(factor,) for factor in self.factors]
        terms += [pair for pair in itertools.combinations(self.factors, 2) if vary_together(*pair)]
        self.too_large = [term for term in terms if math.prod(len(one.values) - 1 for one in term) > _MOST_FREEDOM]
        spaces = {term: matching.space_of(term) for term in terms if term not in self.too_large}
        self.unmatched = [term for term, basis in spaces.items() if not basis.shape[1]]
        bases = {term: basis for term, basis in spaces.items() if basis.shape[1]}
        p_values = {question: [gaps.p_of_space(basis, question) for basis in bases.values()] for question in Scope}
        adjusted = {question: holm(of_terms).tolist() for question, of_terms in p_values.items()}
        found = []
        for place, (term, basis) in enumerate(bases.items()):
            share, low, high = _share_of(basis, gaps)
            low = 0.0 if p_values[BEYOND][place] >= 1 - CONFIDENCE else low  # noise alone gives a share above 0
            p_holm = {question: adjusted[question][place] for question in Scope}
            found.append(Effect(term, basis, share, low, high, p_holm, {one: p < level for one, p in p_holm.items()}))
        self.terms = sorted(found, key=lambda effect: -effect.share)
        self.main = [effect for effect in self.terms if len(effect.factors) == 1]
        self.pairs = [effect for effect in self.terms if len(effect.factors) == 2]

    @cached_property
    def is_full_grid(self) -> bool:
        codes = np.array([factor.codes for factor in self.factors])
        size = math.prod(len(factor.values) for factor in self.factors)
        return ABSENT not in codes and size == codes.shape[1]

    @cached_property
    def question(self) -> Scope:
        """The one that sentences lead with: the first, unless the runs are too few to answer it."""
        return BEYOND if any(math.isnan(effect.p_holm[HERE]) for effect in self.terms) else HERE

    def levels(self, factor: Factor, among: Any = True) -> tuple[np.ndarray, np.ndarray]:
        """The mean gap at each value, and its margin at 95%."""
        return factor.level_means(self._gaps.mean, among), self._gaps.pooled(factor.members(among)).margins(BEYOND)

    def best_value(self, effect: Effect, question: Scope) -> int | None:
        if effect.factors[1:] or not effect.significant[question]:
            return None
        return self._matching.best_value(effect.factors[0], self._gaps, question, self._level / len(self.main))


def _share_of(basis: np.ndarray, gaps: Gaps) -> tuple[float, float, float]:
    """The part of the variance among the mean gaps that lies in a space, and its 95% interval.

    That is on the arcsine scale: the jackknife's over instances, and with one instance the delta method's.
    """
    count, centred = gaps.instances, gaps.by_instance - gaps.by_instance.mean(axis=1, keepdims=True)
    means = np.vstack([centred.mean(axis=0), (centred.sum(axis=0) - centred) / max(1, count - 1)])
    totals = np.maximum((means**2).sum(axis=1), ROUNDING**2)
    shares = (((means @ basis) ** 2).sum(axis=1) / totals).clip(0, 1).round(12)
    share, angles = float(shares[0]), np.arcsin(np.sqrt(shares))
    if count > 1:
        margin = margin_of(math.sqrt(count - 1) * angles[1:].std(), count - 1)
    else:
        slopes = (basis @ (means[0] @ basis) - share * means[0]) / totals[0]
        error = math.sqrt(slopes**2 @ gaps.variance / max(share * (1 - share), ROUNDING))
        margin = margin_of(error, max(1, gaps.freedom.min()))
    low, high = np.sin(np.clip([angles[0] - margin, angles[0] + margin], 0, np.pi / 2)) ** 2
    return share, float(np.minimum(low, share)), float(np.maximum(high, share))
