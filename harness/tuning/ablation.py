"""Ablation analysis, which shows where the gain of a tuning came from.

It follows a path from the untuned configuration to the winner, changing one setting at a time, and measures the gap on
the test cases after each step.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.report.statistics.ranking import Ranking, rank_configurations
from harness.report.statistics.summary import Summary
from harness.study.record import Study
from harness.tuning.candidates import Candidate, CandidateFactory
from harness.tuning.conditions import NO_VALUE
from solvers.ga.solver import IncompatibleOperators

_MIN_SCREENING_RUNS = 16  # over all cases, for each change that could be the next step

# Runs a candidate on the test cases, at most the given number of times on each. None means as often as in the test.
RunOnTestCases = Callable[[Candidate, int | None], Study]


class AblationStep(NamedTuple):
    """One step on the path from the untuned configuration to the winner."""

    changes: dict[str, Any]  # the new values by key; there are several only if none of them can be changed alone
    candidate: Candidate  # the configuration after the step


def run_ablation(
    winner: Candidate, untuned: Candidate, factory: CandidateFactory, run_on_test_cases: RunOnTestCases, test: Study
) -> pd.DataFrame:
    """Run the ablation and return the rows of ablation.csv, with one row for each changed setting.

    Step 0 is the untuned configuration. Gaps are to the references of the `test` study, so the first and last gap are
    those of the headline. There are no rows if a run of the test failed, or if the test could not be ranked.
    """
    rows: list[tuple[int, str | None, Any, float]] = []
    ranking = rank_configurations(Summary(test))
    if ranking and not test.failures:
        screening_runs_per_case = math.ceil(_MIN_SCREENING_RUNS / len(ranking.cases))

        def screening_gap(candidate: Candidate) -> float:
            """Run the candidate on the test cases with the number of runs for screening, and return its mean gap."""
            return _mean_gap(run_on_test_cases(candidate, screening_runs_per_case), ranking)

        path = [AblationStep({}, untuned), *_greedy_path(untuned, winner, factory, screening_gap)]
        for number, step in enumerate(path):
            gap = _mean_gap(run_on_test_cases(step.candidate, None), ranking)
            if step.changes:
                rows += [(number, key, value, gap) for key, value in step.changes.items()]
            else:
                rows.append((number, None, None, gap))
    table = pd.DataFrame(rows, columns=["step", "setting", "value", "gap"], dtype=object)
    return table.astype({"step": int, "gap": float})


def _greedy_path(
    untuned: Candidate, winner: Candidate, factory: CandidateFactory, gap_of: Callable[[Candidate], float]
) -> list[AblationStep]:
    """Return the steps from the untuned configuration to the winner. Each makes the change with the lowest gap."""
    path = []
    current = untuned
    while current.identity != winner.identity:
        current_values = factory.effective_values(current)
        differences = {key: value for key, value in winner.values.items() if current_values.get(key, NO_VALUE) != value}
        possible_steps = _single_changes(current, differences, factory)
        if not possible_steps:
            best_step = AblationStep(differences, winner)
        elif len(possible_steps) == 1:
            best_step = possible_steps[0]
        else:
            best_step = min(possible_steps, key=lambda step: np.nan_to_num(gap_of(step.candidate), nan=np.inf))
        path.append(best_step)
        current = best_step.candidate
    return path


def _single_changes(current: Candidate, differences: dict[str, Any], factory: CandidateFactory) -> list[AblationStep]:
    """Return a step for each of the `differences` that applies to `current` and can be made alone."""
    steps = []
    for key, value in differences.items():
        try:
            changed = factory.from_values(current.values | {key: value})
        except IncompatibleOperators:
            continue
        if key in changed.values:
            steps.append(AblationStep({key: value}, changed))
    return steps


def _mean_gap(study: Study, test_ranking: Ranking) -> float:
    """Return the mean gap of a study's only configuration to the test's references; NaN if a run failed or was late."""
    if study.failures or study.runs["late"].any():
        return math.nan
    runs = study.table_of_runs().drop_duplicates(["instance", "k", "seed"])
    mean_objectives = runs.groupby(["instance", "k"])["objective"].mean()
    return test_ranking.mean_gap_of(mean_objectives.to_dict())
