"""Where the gain came from: a path from the untuned configuration to the winner, one setting at a time."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from harness.report.statistics.ranking import Ranking
from harness.study.record import Study
from harness.tuning.candidates import Candidate, Candidates
from harness.tuning.training import Training
from solvers.ga.solver import IncompatibleOperators

_LEAST_RUNS = 16  # of each change that could be the next


class Step(NamedTuple):
    changes: dict[str, Any]  # several only where none can be made alone
    candidate: Candidate


def path_to(winner: Candidate, untuned: Candidate, candidates: Candidates, probing: Training) -> list[Step]:
    """Each step makes the change that does best in runs of `probing`. Those runs decide just the order."""
    path, current = [], untuned
    cases = probing.next_cases(len(probing.cases) * math.ceil(_LEAST_RUNS / len(probing.cases)))
    while current.identity != winner.identity:
        held = candidates.values_of(current)
        left = {key: value for key, value in winner.values.items() if held.get(key, ...) != value}
        steps = []
        for key, value in left.items():
            with contextlib.suppress(IncompatibleOperators):
                if key in (changed := candidates.with_values(current.values | {key: value})).values:
                    steps.append(Step({key: value}, changed))
        if steps[1:]:
            gaps = probing.gaps(probing.run([step.candidate for step in steps], cases), cases).mean(axis=1)
            steps = [steps[int(np.nan_to_num(gaps, nan=np.inf).argmin())]]
        path += steps or [Step(left, winner)]
        current = path[-1].candidate
    return path


def mean_gap_in(study: Study, test: Ranking) -> float:
    """Of the one configuration of `study`, on the cases of the test. NaN if a run failed or was late."""
    if study.failures or study.runs["late"].any():
        return math.nan
    runs = study.table_of_runs().drop_duplicates(["instance", "k", "seed"])
    means = runs.groupby(["instance", "k"])["objective"].mean()
    gaps: dict[str, list[float]] = {}
    for case in test.cases:
        gaps.setdefault(case[0], []).append(study.sense.gap(means[case], test.reference(case)))
    return float(np.mean([np.mean(of_instance) for of_instance in gaps.values()]))
