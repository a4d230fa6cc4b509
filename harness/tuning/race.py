"""Iterated racing, as in irace.

In a race, candidates run on the same cases, and those that are significantly worse than the leader are eliminated
early. Each iteration races the elites, which are the best candidates so far, against newly sampled ones. A final race
among the best decides the winner. All budgets are counted in runs.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from harness.tuning.candidates import Candidate
from harness.tuning.training import TrainingEvaluator
from solvers.errors import InputError

if TYPE_CHECKING:  # importing it loads Optuna, which a dry run does not need
    from harness.tuning.proposals import CandidateSampler

_MIN_RACE_BUDGET = 32
_USUAL_RACE_BUDGET = 120
_RACE_GROWTH = 1 / 6  # a race gets at least this share of the runs that were spent before it
_FINAL_RACE_SHARE = 0.15  # of the whole budget
_RUNS_PER_NEW_CANDIDATE = 16  # on average; this sets how many new candidates a race can afford
_MIN_NEW_CANDIDATES = 2
_MAX_NEW_CANDIDATES = 200
_ELITE_COUNT = 3
_FINALIST_COUNT = 8
_CASES_BEFORE_FIRST_TEST = 4  # irace's firstTest
_SIGNIFICANCE_LEVEL = 0.05
_ROUNDING_TOLERANCE = 1e-12


class RaceSummary(NamedTuple):
    """The state of the search at the end of one race."""

    runs_spent: int  # in this race and all before it
    leader: Candidate  # the best candidate so far
    new_candidates: Sequence[Candidate]  # those for which this was the first race


def iterated_race(sampler: "CandidateSampler", evaluator: TrainingEvaluator, budget: int) -> list[RaceSummary]:
    """Search with at most `budget` runs, and return a summary of each race. The leader of the last is the winner."""
    exploration_budget = round((1 - _FINAL_RACE_SHARE) * budget)
    history = []
    ranked: list[Candidate] = []  # every candidate that has survived a race and has no fault, best first
    while exploration_budget - evaluator.runs_spent >= _MIN_NEW_CANDIDATES * _CASES_BEFORE_FIRST_TEST:
        runs_left = exploration_budget - evaluator.runs_spent
        race_budget = min(runs_left, _race_budget(evaluator.runs_spent, len(sampler.initial_candidates)))
        affordable_count = max(_MIN_NEW_CANDIDATES, race_budget // _RUNS_PER_NEW_CANDIDATE)
        new_candidates = sampler.ask(min(_MAX_NEW_CANDIDATES, affordable_count))
        runs_until_first_test = _CASES_BEFORE_FIRST_TEST * (len(new_candidates) + _ELITE_COUNT)
        if not new_candidates or (ranked and race_budget < runs_until_first_test):
            break

        elites = ranked[:_ELITE_COUNT]
        survivors = _race([*elites, *new_candidates], evaluator, race_budget, target_count=_ELITE_COUNT)
        evaluator.update_difficulties(survivors)
        sampler.tell(evaluator.estimated_gap)

        ranked = [candidate for candidate in dict.fromkeys([*ranked, *survivors]) if not candidate.fault]
        ranked.sort(key=evaluator.estimated_gap)
        if ranked:
            history.append(RaceSummary(evaluator.runs_spent, ranked[0], new_candidates))

    winner = _final_race(ranked[:_FINALIST_COUNT], sampler.all_candidates, evaluator, budget - evaluator.runs_spent)
    history.append(RaceSummary(evaluator.runs_spent, winner, ()))
    return history


def min_budget(initial_count: int) -> int:
    """Return the smallest total budget with which this many initial candidates all reach the first test."""
    return math.ceil(_CASES_BEFORE_FIRST_TEST * initial_count / (1 - _FINAL_RACE_SHARE))


def significantly_worse(gaps: np.ndarray) -> np.ndarray:
    """Return, for each candidate, whether a one-sided paired t-test shows it to be worse than the leader.

    `gaps` has a row for each candidate and a column for each case. The leader has the lowest mean gap. As in irace,
    there is no correction for multiple comparisons.
    """
    case_count = gaps.shape[1]
    leader = gaps.mean(axis=1).argmin()
    differences = gaps - gaps[leader]
    critical_t = special.stdtrit(case_count - 1, 1 - _SIGNIFICANCE_LEVEL)
    margin = critical_t * differences.std(axis=1, ddof=1) / math.sqrt(case_count)
    return differences.mean(axis=1) > margin + _ROUNDING_TOLERANCE


def _race_budget(runs_spent: int, initial_count: int) -> int:
    """Return the number of runs for the next race, which grows with the runs spent so far.

    It does not depend on the total budget, so a larger budget repeats the races of a smaller one, and finds their runs
    in the store.
    """
    if runs_spent == 0:
        return max(_MIN_RACE_BUDGET, _RUNS_PER_NEW_CANDIDATE * initial_count)
    return max(_MIN_RACE_BUDGET, min(runs_spent, _USUAL_RACE_BUDGET), round(_RACE_GROWTH * runs_spent))


def _final_race(
    finalists: list[Candidate], all_candidates: list[Candidate], evaluator: TrainingEvaluator, budget: int
) -> Candidate:
    """Race the finalists and return the winner. If all of them fail, the best other candidate that has run wins."""
    survivors = _race(finalists, evaluator, budget, target_count=1)
    if not survivors:
        survivors = [candidate for candidate in all_candidates if candidate.run_count and not candidate.fault]
    if not survivors:
        faults = [candidate.fault for candidate in all_candidates if candidate.fault]
        cause = faults[0] if faults else "none could be made"
        raise InputError(f"Every candidate failed or ran late ({cause}). Try one of them in a sweep first.")
    return min(survivors, key=evaluator.estimated_gap)


def _race(candidates: list[Candidate], evaluator: TrainingEvaluator, budget: int, target_count: int) -> list[Candidate]:
    """Race the candidates until the budget is spent or at most `target_count` are alive, and return the survivors.

    Two or more candidates always run on the first cases, even if there are no more than `target_count` of them.
    """
    if len(candidates) < 2:
        return candidates
    max_runs_spent = evaluator.runs_spent + budget
    alive = candidates
    case_indices: list[int] = []
    objectives = np.zeros((len(alive), 0))  # a row for each candidate that is alive, and a column for each case
    while True:
        # The steps between tests grow with the race, so that a long race waits for its slowest run less often.
        step_size = max(_CASES_BEFORE_FIRST_TEST, len(case_indices) // 2)
        affordable_size = (max_runs_spent - evaluator.runs_spent) // len(alive)
        if affordable_size < 1:
            return alive
        new_cases = evaluator.next_cases(min(step_size, affordable_size))
        case_indices += new_cases
        objectives = np.hstack([objectives, evaluator.run(alive, new_cases)])

        survives = np.array([not candidate.fault for candidate in alive])
        if survives.sum() > 1 and len(case_indices) >= _CASES_BEFORE_FIRST_TEST:
            gaps = evaluator.gaps(objectives[survives], case_indices)
            survives[survives] = ~significantly_worse(gaps)
        alive = [candidate for candidate, is_alive in zip(alive, survives, strict=True) if is_alive]
        objectives = objectives[survives]
        if len(alive) <= target_count:
            return alive
