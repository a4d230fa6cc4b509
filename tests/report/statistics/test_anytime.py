from dataclasses import replace

import numpy as np
import pytest

from harness.report.statistics.anytime import EVALUATIONS, TARGET_GAPS, attempts_of
from harness.report.statistics.ranking import rank_configurations
from harness.report.statistics.summary import Summary
from tests.studies import made_up


def test_success_expected_effort_and_the_ecdf_match_a_count_by_hand():
    study = made_up({("x", 1, "a"): [100, 95, 50]})
    points = [[[1, 0.1, 50], [40, 0.2, 100]], [[1, 0.1, 60], [10, 0.2, 95]], [[1, 0.1, 50]]]
    kept = {(*study.cells, run): np.array(one) for run, one in enumerate(points)}
    summary = Summary(replace(study, runs=study.runs.assign(evaluations=200), trajectories=kept))
    [attempts] = attempts_of(summary, rank_configurations(summary)).values()
    near, exact = TARGET_GAPS.tolist().index(5), len(TARGET_GAPS) - 1
    assert [attempts.success_rate(near), attempts.success_rate(exact)] == pytest.approx([2 / 3, 1 / 3])
    assert attempts.expected_running_time(near, EVALUATIONS) == pytest.approx((40 + 10 + 200) / 2)
    assert attempts.expected_running_time(exact, EVALUATIONS) == pytest.approx(40 + 200 + 200)
    assert attempts.ecdf(np.array([9, 10, 40]), EVALUATIONS) == pytest.approx([0, 5 / 33, 16 / 33])
