"""Where the gain came from: a path from the untuned configuration to the winner, one setting at a time."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.report.statistics.ranking import Ranking, rank
from harness.report.statistics.summary import Summary
from harness.study.record import Study
from harness.tuning.candidates import Candidate, Candidates
from solvers.ga.solver import IncompatibleOperators

_LEAST_RUNS = 16  # of each change that could be the next
StudyOf = Callable[[Candidate, float], Study]  # on the test's cases, with at most so many runs of each


class AblationStep(NamedTuple):
    changes: dict[str, Any]  # several only where none can be made alone
    candidate: Candidate


def ablation(
    winner: Candidate, untuned: Candidate, candidates: Candidates, study_of: StudyOf, test: Study
) -> pd.DataFrame:
    """The rows of ablation.csv. Gaps are to the references of the test, so its ends are the headline's."""
    rows = []
    if (ranking := rank(Summary(test))) and not test.failures:
        few = math.ceil(_LEAST_RUNS / len(ranking.cases))
        path = _path_to(winner, untuned, candidates, lambda one: _mean_gap(study_of(one, few), ranking))
        for number, (changes, candidate) in enumerate([AblationStep({}, untuned), *path]):
            gap = _mean_gap(study_of(candidate, math.inf), ranking)
            rows += [(number, key, value, gap) for key, value in changes.items() or [(None, None)]]
    return pd.DataFrame(rows, columns=["step", "setting", "value", "gap"], dtype=object).astype(
        {"step": int, "gap": float}
    )


def _path_to(
    winner: Candidate, untuned: Candidate, candidates: Candidates, gap_of: Callable[[Candidate], float]
) -> list[AblationStep]:
    """Each step makes the change that does best."""
    path, current = [], untuned
    while current.identity != winner.identity:
        held = candidates.values_of(current)
        left = {key: value for key, value in winner.values.items() if held.get(key, ...) != value}
        steps = []
        for key, value in left.items():
            with contextlib.suppress(IncompatibleOperators):
                if key in (changed := candidates.with_values(current.values | {key: value})).values:
                    steps.append(AblationStep({key: value}, changed))
        if steps[1:]:
            steps = [min(steps, key=lambda step: np.nan_to_num(gap_of(step.candidate), nan=np.inf))]
        path += steps or [AblationStep(left, winner)]
        current = path[-1].candidate
    return path


def _mean_gap(study: Study, test: Ranking) -> float:
    """Of the one configuration of `study`, on the cases of the test. NaN if a run failed or was late."""
    if study.failures or study.runs["late"].any():
        return math.nan
    runs = study.table_of_runs().drop_duplicates(["instance", "k", "seed"])
    return test.mean_gap_of(runs.groupby(["instance", "k"])["objective"].mean().to_dict())
