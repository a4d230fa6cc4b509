"""Comparing a setting's values only among configurations that are otherwise the same."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from harness.report.statistics.factors import ABSENT, Factor
from harness.report.statistics.gaps import Gaps, Scope

Term = tuple[Factor, ...]  # a setting, or a pair
_NOTHING = 1e-7
_MOST_CONTENDERS = 3


class Matching:
    def __init__(self, factors: Sequence[Factor]) -> None:
        self.factors = factors
        self._strata: dict[Term, np.ndarray] = {}

    def strata(self, term: Term) -> np.ndarray:
        """A number for each configuration, equal for those that differ only in the term; ABSENT where it is."""
        if term not in self._strata:
            applies = np.all([factor.codes != ABSENT for factor in term], axis=0)
            rest = [
                other.codes
                for other in self.factors
                if other not in term and not any(_is_option_of(other, factor) for factor in term)
            ]
            numbers = np.unique([applies, *rest], axis=1, return_inverse=True)[1].ravel()
            self._strata[term] = np.where(applies, numbers, ABSENT)
        return self._strata[term]

    def space_of(self, term: Term) -> np.ndarray:
        """An orthonormal basis of the term's differences within strata. It has no columns if there are none."""
        strata, sizes = self.strata(term), [len(factor.values) for factor in term]
        codes = np.column_stack([factor.codes for factor in term])
        order = np.lexsort([*codes.T, strata])
        order = order[strata[order] != ABSENT]
        columns, by_pattern = np.zeros((len(strata), math.prod(sizes))), {}
        for members in np.split(order, np.flatnonzero(np.diff(strata[order])) + 1):
            if (pattern := codes[members].tobytes()) not in by_pattern:
                by_pattern[pattern] = _own_part(codes[members], sizes)
            columns[members] = by_pattern[pattern]
        basis, lengths, _ = np.linalg.svd(columns, full_matrices=False)
        return basis[:, lengths > _NOTHING]

    def best_value(self, factor: Factor, gaps: Gaps, question: Scope, level: float, among: Any = True) -> int | None:
        """The code of the value that is significantly better than each other, with a correction for all pairs."""
        means = factor.level_means(gaps.mean, among)
        codes = np.argsort(means)[: np.count_nonzero(~np.isnan(means))].tolist()
        for best in codes[:_MOST_CONTENDERS] if codes[1:] else ():  # with holes, the least mean may not be the best
            p_values = (self._p_of_lead(factor, best, other, gaps, question, among) for other in codes if other != best)
            if all(p < level / math.comb(len(codes), 2) for p in p_values):
                return best
        return None

    def _p_of_lead(self, factor: Factor, first: int, second: int, gaps: Gaps, question: Scope, among: Any) -> float:
        """1 unless the first value leads."""
        strata = self.strata((factor,))
        sides = [(factor.codes == code) & among for code in (first, second)]
        counts = np.array([np.bincount(strata[side], minlength=strata.max() + 1) for side in sides])
        if not (is_matched := counts.all(axis=0)).any():
            return 1
        weights = sides * (is_matched / np.maximum(1, counts))[:, strata] / is_matched.sum()
        lead = gaps.pooled(weights.T).compare([0], [1], question)
        return float(lead.p[0]) if lead.size[0] > 0 else 1


def _is_option_of(option: Factor, factor: Factor) -> bool:
    """Whether the factor's value decides if the option applies, as `selection` does for `selection.size`."""
    has, lacks = (
        {*factor.codes[rows].tolist()} - {ABSENT} for rows in (option.codes != ABSENT, option.codes == ABSENT)
    )
    return bool(has and lacks) and not has & lacks


def _own_part(codes: np.ndarray, sizes: list[int]) -> np.ndarray:
    """Indicators of a term's values in one stratum, less their mean, and less what each of a pair does alone."""
    indicators = np.eye(math.prod(sizes))[np.ravel_multi_index(tuple(codes.T), sizes)]
    alone = [np.eye(size)[column] for size, column in zip(sizes, codes.T, strict=True)] if sizes[1:] else []
    simpler = np.hstack([np.ones((len(codes), 1)), *alone])
    return indicators - simpler @ np.linalg.lstsq(simpler, indicators, rcond=_NOTHING)[0]
