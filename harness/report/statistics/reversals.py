"""Settings whose best value depends on another setting, or on the instance set."""

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from harness.report.statistics.effects import Effect, Effects
from harness.report.statistics.factors import Factor
from harness.report.statistics.gaps import HERE, Gaps, Scope
from harness.report.statistics.matching import Matching

_MOST_CONDITIONS = 12  # values of all settings together; with more, a set's reversal is sought only over all of them


class Reversal(NamedTuple):
    subject: Factor
    condition: Factor
    bests: dict[int, int]  # for two values of the condition, the subject's best


class SetReversal(NamedTuple):
    subject: Factor
    within: tuple[Factor, int] | None  # it holds at this value of another setting
    sets: dict[int, list[str]]  # on which each value is best


def reversal_of(
    effect: Effect, effects: Effects, matching: Matching, gaps: Gaps, question: Scope, level: float
) -> Reversal | None:
    """Of a pair that interacts significantly."""
    tests = sum(len(factor.values) for pair in effects.pairs for factor in pair.factors)
    for subject, condition in (effect.factors[::-1], effect.factors) if effect.significant[question] else ():
        bests = {
            code: best
            for code in range(len(condition.values))
            if (best := matching.best_value(subject, gaps, question, level / tests, condition.codes == code))
            is not None
        }
        for one, other in itertools.combinations(bests, 2):
            if bests[one] != bests[other]:
                return Reversal(subject, condition, {code: bests[code] for code in (one, other)})
    return None


def set_reversal(matching: Matching, by_set: Mapping[str, Gaps], level: float) -> SetReversal | None:
    """The widest on these instances, if there is any."""
    candidates = list(_subjects(matching)) if len(by_set) > 1 else []
    found, mean_gaps = [], np.array([gaps.mean for gaps in by_set.values()])
    for subject, within in candidates:
        among = within[0].codes == within[1] if within else True
        means = dict(zip(by_set, subject.level_means(mean_gaps, among), strict=True))
        if len({np.argsort(one)[0] for one in means.values()}) < 2:
            continue
        sets: dict[int, list[str]] = {}
        for name, gaps in by_set.items():
            best = matching.best_value(subject, gaps, HERE, level / len(candidates) / len(by_set), among)
            if best is not None:
                sets.setdefault(best, []).append(name)
        if len(sets) > 1:
            leads = [max(np.diff(np.sort(means[name]))[0] for name in names) for names in sets.values()]
            found.append((sorted(leads)[-2], SetReversal(subject, within, dict(sorted(sets.items())))))
    return max(found, key=lambda item: item[0])[1] if found else None


def _subjects(matching: Matching) -> Iterator[tuple[Factor, tuple[Factor, int] | None]]:
    yield from ((subject, None) for subject in matching.factors)
    if sum(len(factor.values) for factor in matching.factors) <= _MOST_CONDITIONS:
        for other, subject in itertools.combinations(matching.factors, 2):
            yield from ((subject, (other, code)) for code in range(len(other.values)))
