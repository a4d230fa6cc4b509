"""Which settings matter, which values are best, and which depend on each other."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.report.statistics.anova import own_spaces, p_of_means, share_of
from harness.report.statistics.effort import UNEQUAL
from harness.report.statistics.factors import ABSENT, Factor, factors_of, vary_together
from harness.report.statistics.ranking import Ranking, once_per_ranking
from harness.report.statistics.replicates import replicates_of
from harness.report.statistics.significance import CONFIDENCE, holm, is_significant, margin_of, paired_test
from harness.report.statistics.summary import Summary

_MOST_COLUMNS = 1000  # of one term
Term = tuple[Factor, ...]


class Effect(NamedTuple):
    factors: Term  # one, or a pair
    basis: np.ndarray
    share: float
    low: float
    high: float
    p: float | None  # with Holm's correction
    significant: bool

    @property
    def title(self) -> str:
        return title_of_term(self.factors)


def title_of_term(term: Term) -> str:
    return " × ".join(factor.title for factor in term)


@once_per_ranking
def effects_of(summary: Summary, ranking: Ranking) -> "Effects | None":
    """None unless two or more settings vary."""
    factors = factors_of([summary.configurations[name] for name in ranking.configurations])
    return Effects(factors, replicates_of(summary, ranking), ranking.level) if len(factors) > 1 else None


class Effects:
    def __init__(self, factors: list[Factor], gaps: np.ndarray, level: float) -> None:
        """`gaps` has a row for each replicate, and a column for each configuration."""
        self.factors, self.gaps, self.level = factors, gaps, level
        terms: list[Term] = [(factor,) for factor in factors]
        terms += [pair for pair in itertools.combinations(factors, 2) if vary_together(*pair)]
        self.too_large = [term for term in terms if math.prod(len(one.values) - 1 for one in term) > _MOST_COLUMNS]
        columns = {term: _columns_of(term) for term in terms if term not in self.too_large}
        spaces = own_spaces(columns) if columns else {}
        self.confounded = [term for term, basis in spaces.items() if not basis.shape[1]]
        bases = {term: basis for term, basis in spaces.items() if basis.shape[1]}
        p_values = [p_of_means([gaps @ basis]) for basis in bases.values()]
        adjusted: Any = holm(p_values) if len(gaps) > 1 else p_values  # type: ignore[arg-type]
        found = []
        for (term, basis), p, corrected in zip(bases.items(), p_values, adjusted, strict=True):
            share, low, high = share_of(basis, gaps)
            low = 0.0 if p is not None and p >= 1 - CONFIDENCE else low  # noise alone gives a share above 0
            found.append(Effect(term, basis, share, low, high, corrected, is_significant(corrected, level)))
        self.terms = sorted(found, key=lambda effect: -effect.share)
        self.main = [effect for effect in self.terms if len(effect.factors) == 1]
        self.pairs = [effect for effect in self.terms if len(effect.factors) == 2]

    @cached_property
    def is_full_grid(self) -> bool:
        codes = np.array([factor.codes for factor in self.factors])
        size = math.prod(len(factor.values) for factor in self.factors)
        return ABSENT not in codes and size == codes.shape[1]

    def levels(self, factor: Factor, among: Any = True) -> tuple[np.ndarray, np.ndarray]:
        """The mean gap at each value, and its margin at 95%."""
        means = factor.level_means(self.gaps, among)
        return means.mean(axis=0), margin_of(means)

    def best_value(self, factor: Factor, among: Any = True) -> int | None:
        """The one with the least mean gap, unless it may owe that to the other settings that it was run with."""
        means = self.levels(factor, among)[0]
        if np.isnan(means).sum() > len(means) - 2:
            return None
        best, runner_up = np.argsort(means)[:2].tolist()
        if means[runner_up] - means[best] < 1e-9:
            return None
        if self.is_full_grid:
            return best
        leads = [
            self._lead(factor, best, other, among)
            for other in np.flatnonzero(~np.isnan(means)).tolist()
            if other != best
        ]
        return best if all(lead is not None and lead.mean() > 0 for lead in leads) else None

    def reversal(self, effect: Effect) -> tuple[Factor, Factor, dict[int, int]] | None:
        """A setting whose best value depends on the other of a pair, with that best for each value of the other."""
        for subject, condition in (effect.factors[::-1], effect.factors):
            masks = {code: condition.codes == code for code in range(len(condition.values))}
            bests = {code: best for code in masks if (best := self.best_value(subject, masks[code])) is not None}
            pairs = [(one, other) for one, other in itertools.combinations(bests, 2) if bests[one] != bests[other]]
            for one, other in pairs:
                leads = [self._lead(subject, bests[a], bests[b], masks[a]) for a, b in ((one, other), (other, one))]
                if all(lead is not None and paired_test(lead) < self.level / len(pairs) for lead in leads):
                    return subject, condition, {code: bests[code] for code in (one, other)}
        return None

    def _lead(self, factor: Factor, first: int, second: int, among: Any) -> np.ndarray | None:
        """In each replicate, of one value over another, in configurations that are otherwise the same."""
        rest = np.array([other.codes for other in self.factors if other is not factor]).T
        ones, others = (
            {rest[place].tobytes(): place for place in np.flatnonzero((factor.codes == code) & among)}
            for code in (first, second)
        )
        if not (matched := [(place, others[key]) for key, place in ones.items() if key in others]):
            return None
        ahead, behind = np.transpose(matched)
        return (self.gaps[:, behind] - self.gaps[:, ahead]).mean(axis=1)

    def unequal_effort(self, ranking: Ranking) -> Iterator[tuple[Factor, str, float, float]]:
        """The settings whose values differ in evaluations, or if those do not compare, in seconds."""
        for factor in self.factors:
            applies = factor.codes != ABSENT
            unit = "seconds" if np.isnan(ranking.evaluations[applies]).any() else "evaluations"
            efforts = getattr(ranking, unit)
            means = factor.level_means(np.nan_to_num(efforts)[None], ~np.isnan(efforts))[0]
            if len(means := means[~np.isnan(means)]) and means.max() > UNEQUAL * means.min():
                yield factor, unit, means.min(), means.max()

    def frame(self) -> pd.DataFrame:
        """The rows of effects.csv."""
        rows = [
            (
                ":".join(sorted(factor.key for factor in one.factors)),
                one.share,
                one.low,
                one.high,
                one.significant,
                one.p,
            )
            for one in self.terms
        ]
        return pd.DataFrame(rows, columns=["term", "share", "low", "high", "significant", "p_holm"])

    def levels_frame(self) -> pd.DataFrame:
        """The rows of levels.csv."""
        rows = [
            (factor.key, factor.text(code), gap, gap - margin, gap + margin, int((factor.codes == code).sum()))
            for factor in self.factors
            for code, (gap, margin) in enumerate(zip(*self.levels(factor), strict=True))
        ]
        return pd.DataFrame(rows, columns=["setting", "value", "gap", "low", "high", "configurations"])


def _columns_of(term: Term) -> np.ndarray:
    if len(term) == 1:
        return term[0].contrasts()
    first, second = (factor.contrasts() for factor in term)
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)
