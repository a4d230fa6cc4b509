"""Users' solvers whose runs are copies of each other, or do not repeat."""

import pytest

from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.ranking import rank_configurations
from harness.report.statistics.summary import Summary
from harness.report.tables.comparisons import comparisons_table
from tests.helpers import own, study_of
from tests.studies import headline

ONE_SET = "instances.sets=[demo_cx]", "runs=12"
PICK = "choice(instance.n_columns, k, replace=False)"


def solver(name, body, top=""):
    return own("solver", name, f"import numpy as np\n{top}\ndef solve(instance, k, rng, time_limit):\n    {body}")


def test_copies_count_once_and_nobody_is_barred():
    solver("seeded", f"np.random.seed(3); return np.random.{PICK}")
    solver("honest", f"return np.random.{PICK}")
    study = study_of("solver=seeded,honest", *ONE_SET, config_dir="mine")
    summary = Summary(study)
    assert len(rank_configurations(summary).configurations) == 2 and summary.frame()["copied_runs"].tolist() == [22, 0]
    assert comparisons_table(analysis_of(summary)).rows[0][-3].text == "–"  # one run on each instance gives no interval
    assert "as deterministic, which is wrong if a seed was fixed" in headline(study)
    assert "22 of the 24 runs of “seeded” are copies" in headline(study) and "not reproducible" not in headline(study)


def test_a_solver_that_mostly_finds_one_best_answer_keeps_all_its_runs():
    body = f"return np.argsort(np.diff(instance.columns.starts))[-k:] if rng.random() < 0.6 else rng.{PICK}"
    assert Summary(study_of(solver("good", body), *ONE_SET, config_dir="mine")).frame()["copied_runs"].sum() == 0


@pytest.mark.parametrize(
    ("body", "top", "cause"),
    [
        (f"return np.random.default_rng().{PICK}", "", "without a seed (mine.py, line 4)"),
        (f"return DICE.{PICK}", "DICE = np.random.default_rng(1)", "made at import"),
    ],
)
def test_a_run_that_does_not_repeat_is_marked_with_its_cause(body, top, cause):
    study = study_of(solver("mine", body, top), *ONE_SET, config_dir="mine")
    assert "“mine” is not reproducible" in headline(study) and cause in headline(study).replace("solver/", "")
    assert Summary(study).frame()["reproducible"].tolist() == [False]


def test_a_run_that_its_time_limit_ends_need_not_repeat():
    body = (
        f"end = time.process_time() + time_limit\n    while time.process_time() < end: one = rng.{PICK}\n    return one"
    )
    study = study_of(solver("timed", body, "import time"), ONE_SET[0], "runs=2", "time_limit=0.05", config_dir="mine")
    assert len(study.runs) == 4 and "reproducible" not in headline(study)


def test_a_solver_learns_its_budget_and_its_further_numbers_are_kept():
    source = "def solve(_, k, rng, time_limit, evaluations): return dict(columns=range(k), restarts=evaluations + 1)"
    study = study_of(own("solver", "told", source) + ",greedy", *ONE_SET, "evaluations=70", config_dir="mine")
    assert set(study.table_of_runs().query("solver == 'told'")["measure.restarts"]) == {71}
    assert Summary(study).frame()["measure.restarts"].fillna(0).tolist() == [71, 0]
