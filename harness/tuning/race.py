"""Iterated racing: candidates run on the same cases, and those that are clearly worse are dropped early."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from harness.tuning.candidates import Candidate
from harness.tuning.training import Training
from solvers.errors import InputError

if TYPE_CHECKING:  # it loads Optuna, which a dry run does without
    from harness.tuning.proposals import Proposals

_FIRST_RACE, _USUAL_RACE, _GROWTH = 32, 120, 1 / 6  # in runs; a later race gets that share of those spent before it
_RUNS_A_CANDIDATE = 16  # on average
_MOST_NEWCOMERS = 200  # of a race
_FINAL_SHARE = 0.15  # of the budget, for a last race among the best
_FIRST_CASES = 4  # before anyone is dropped
_ELITES, _FINALISTS = 3, 8
_LEVEL = 0.05


class Progress(NamedTuple):
    spent: int
    leader: Candidate
    newcomers: Sequence[Candidate]


def search(proposals: "Proposals", training: Training, budget: int) -> list[Progress]:
    """What stood after each race. The last leader is the winner."""
    exploring = round((1 - _FINAL_SHARE) * budget)
    history: list[Progress] = []
    best: list[Candidate] = []
    while (left := exploring - training.spent) >= 2 * _FIRST_CASES:
        share = min(left, _size_of_race(training.spent, len(proposals.first)))
        newcomers = proposals.ask(min(_MOST_NEWCOMERS, max(2, share // _RUNS_A_CANDIDATE)))
        if not newcomers or (best and share < _FIRST_CASES * (len(newcomers) + _ELITES)):
            break
        survivors = race([*best[:_ELITES], *newcomers], training, share, _ELITES)
        training.calibrate(survivors)
        proposals.tell(training.estimate)
        best = sorted((one for one in dict.fromkeys([*best, *survivors]) if not one.fault), key=training.estimate)
        if best:
            history.append(Progress(training.spent, best[0], newcomers))
    survivors = race(best[:_FINALISTS], training, budget - training.spent, 1)
    survivors = survivors or [one for one in proposals.everyone if one.runs and not one.fault]
    if not survivors:
        cause = next((one.fault for one in proposals.everyone if one.fault), "none could be made")
        raise InputError(f"Every candidate failed or ran late ({cause}). Try one of them in a sweep first.")
    return [*history, Progress(training.spent, min(survivors, key=training.estimate), ())]


def _size_of_race(spent: int, starters: int) -> int:
    """The budget plays no part, so a larger one repeats the races of a smaller one, and finds their runs stored."""
    if not spent:
        return max(_FIRST_RACE, _RUNS_A_CANDIDATE * starters)
    return max(_FIRST_RACE, min(spent, _USUAL_RACE), round(_GROWTH * spent))


def least_budget(starters: int) -> int:
    return math.ceil(_FIRST_CASES * starters / (1 - _FINAL_SHARE))


def race(candidates: list[Candidate], training: Training, budget: int, enough: int) -> list[Candidate]:
    """The survivors, when the budget is spent or no more than `enough` are left."""
    end, cases = training.spent + budget, list[int]()
    objectives = np.zeros((len(candidates), 0))
    while len(candidates) > (enough if cases else 1):
        count = min(max(_FIRST_CASES, len(cases) // 2), (end - training.spent) // len(candidates))
        if count < 1:
            break
        cases += (more := training.next_cases(count))
        objectives = np.hstack([objectives, training.run(candidates, more)])
        stays = np.array([not one.fault for one in candidates])
        if stays.sum() > 1 and len(cases) >= _FIRST_CASES:
            stays[stays] = ~clearly_worse(training.gaps(objectives[stays], cases))
        candidates, objectives = [one for one, kept in zip(candidates, stays, strict=True) if kept], objectives[stays]
    return candidates


def clearly_worse(gaps: np.ndarray) -> np.ndarray:
    """For each row, whether a one-sided paired t-test puts it behind the leader. As in irace, it is not corrected."""
    behind, count = gaps - gaps[gaps.mean(axis=1).argmin()], gaps.shape[1]
    margin = special.stdtrit(count - 1, 1 - _LEVEL) * behind.std(axis=1, ddof=1) / math.sqrt(count)
    return behind.mean(axis=1) > margin + 1e-12
