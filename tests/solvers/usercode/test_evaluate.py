"""`evaluate`, functions from a script or a notebook, and the faults that a user's code can have."""

import os
import sys

import numba
import numpy as np
import pytest

import harness
from harness import InputError, Instance
from solvers.usercode import CustomSolver
from solvers.usercode.plugin import PickledPlugin
from tests.helpers import EXAMPLES, SMALL, own, plain_coverage, random_matrix, study_of
from tests.solvers.problems.test_median import KINDS
from tests.studies import headline

MATRIX = random_matrix(2, 300, 14, 0.2)
INSTANCES = {
    "plain": Instance.from_array(MATRIX),
    "weighted": Instance.from_array(MATRIX, np.arange(300) / 8),
    "sparse": Instance.from_pairs(np.arange(28) * 9000, np.arange(28) % 14, (260_000, 14)),
    "median": KINDS["fractions"],
    "own": harness.SubsetProblem("own", 14, numba.njit(lambda columns, data: -np.sqrt(columns).sum()), sense="min"),
}


def solved(function, instance, **limits):
    return CustomSolver(PickledPlugin.from_function("mine", function, {}), **limits).solve(instance, 3, trajectory=True)


def test_a_bit_for_each_column_is_a_choice_and_a_fraction_is_refused():
    instance, mask = INSTANCES["plain"], np.isin(np.arange(14), [2, 5, 11])
    for bits in (mask, mask.astype(int), mask.astype(float), mask.astype(int).tolist()):
        assert instance.coverage(bits) == instance.covered(bits).sum() == plain_coverage(MATRIX, [2, 5, 11])
        assert instance.names_of_columns(bits) == [3, 6, 12]
    for member in (
        instance.coverage,
        instance.times_covered,
        instance.names_of_columns,
        lambda one: instance.rows_of(one[0]),
    ):
        for wrong in ([1.5], [14], [-1], mask[:5]):
            with pytest.raises(InputError):
                member(wrong)


@numba.njit
def in_numba(evaluate, rows, found):
    for place, columns in enumerate(rows):
        bits = np.zeros(14, np.bool_)
        bits[columns] = True
        found[place] = evaluate(columns), evaluate(bits), evaluate(columns.astype(np.int32))


@pytest.mark.parametrize("kind", ["plain", *(pytest.param(one, marks=pytest.mark.slow) for one in list(INSTANCES)[1:])])
def test_it_gives_the_objective_and_counts_in_python_in_batches_and_in_numba(kind):
    instance, rows = (
        INSTANCES[kind],
        np.random.default_rng(0).permuted(np.tile(np.arange(14), (20, 1)), axis=1)[:, :3].copy(),
    )
    expected = list(map(instance.objective, rows))

    def solve(evaluate):
        in_numba(evaluate, rows, found := np.zeros((20, 3)))
        for values in (*found.T, evaluate(rows), evaluate(rows.tolist()), [evaluate(set(one)) for one in rows]):
            assert values == pytest.approx(expected, rel=1e-12)

    result = solved(solve, instance)
    best = (max if instance.sense == "max" else min)(expected)
    assert (result.evaluations, result.counting, result.objective) == (120, "whole", best)
    assert result.trajectory[-1, 0] == 3 * expected.index(best) + 1


@numba.njit
def for_ever(evaluate, n_columns, k, rng):
    while True:
        evaluate(rng.permutation(n_columns)[:k])


@pytest.mark.slow
def test_it_stops_compiled_code_at_its_budget_or_its_time_and_refuses_a_bad_index():
    result = solved(for_ever, INSTANCES["plain"], evaluations=1234)
    assert (result.evaluations, result.stopped_by) == (1234, "evaluations")
    assert solved(for_ever, INSTANCES["plain"], time_limit=0.05).stopped_by == "time_limit"
    with pytest.raises(InputError, match="outside 0 to"):
        solved(numba.njit(lambda evaluate: evaluate(np.array([1, 14]))), INSTANCES["plain"])


@pytest.mark.slow
def test_the_examples_spend_equal_evaluations_and_beat_random_search():
    words = "solver=gsemo,pso,random_search", "evaluations=20000", "k=5", "runs=2", "instances.sets=[demo_ax]"
    runs = harness.run_sweep(*words, config_dir=EXAMPLES / "own")
    means = runs.groupby("solver")["objective"].mean()
    assert set(runs["evaluations"]) == {20_000} and means.idxmin() == "random_search"


@pytest.mark.slow
def test_a_global_that_leaks_is_noticed_under_a_time_limit():
    source = """
        import time
        BEST = []
        def solve(instance, k, rng, time_limit):
            end = time.process_time() + time_limit
            while time.process_time() < end:
                BEST[:] = max(rng.choice(instance.n_columns, k, replace=False).tolist(), BEST, key=instance.coverage)
            return BEST
    """
    words = own("solver", "leaky", source), "instances.sets=[demo_ax]", "runs=1", "time_limit=0.05"
    assert "is not reproducible" in (said := headline(study_of(*words, config_dir="mine"))) and "a global" in said


@pytest.mark.slow
def test_a_solver_that_reports_more_than_its_budget_cannot_win():
    def boastful(instance, k, rng, time_limit):
        return {"columns": np.diff(instance.columns.starts).argsort()[-k:], "evaluations": 4000}

    runs = harness.run_sweep(
        *SMALL, "solver=ga,boastful", "evaluations=200", plugins={"solver": {"boastful": boastful}}
    )
    assert "Not ranked: “boastful”, as 8 of 8 runs report up to 4,000 evaluations" in harness.analyse(runs).headline


@pytest.mark.slow
def test_a_configuration_is_given_up_after_its_first_runs_fail_alike():
    study = study_of(own("solver", "typo", "def solve(evaluate): return np.arange(3)"), config_dir="mine")
    tried = [one for one in study.failures if "NameError" in one["error"]]
    assert len(study.failures) == 180 and 5 <= len(tried) <= 20


@pytest.mark.slow
def test_a_selection_is_told_the_real_number_of_pairs():
    with pytest.raises(harness.RunsFailed, match="must return 10 pairs"):
        harness.run_sweep(*SMALL, "selection=few", plugins={"selection": {"few": lambda fitness, count, rng: [(0, 1)]}})


@pytest.mark.slow
def test_functions_from_a_real_jupyter_kernel_run_on_two_workers(monkeypatch, tmp_path):
    from jupyter_client.manager import start_new_kernel

    cell = """
import harness, numba, numpy as np
TRIES = 50
def draw(rng, n, k): return rng.choice(n, k, replace=False)
def sample(evaluate, n_columns, k, rng, share=0.5):
    for _ in range(int(share * TRIES)): evaluate(draw(rng, n_columns, k))
@numba.njit
def first(a, b, rng): return a
plugins = {"solver": {"sample": sample}, "crossover": {"first": first}}
small = "jobs=2", "runs=2", "generations=2", "population=4"
runs = harness.run_sweep("solver=ga,sample", "crossover=first", *small, plugins=plugins)
assert set(runs["evaluations"]) == {8, 25}
tuning = harness.tune("solver=sample", "solver.share=0.02,1.0", "tune.runs=40", *small, plugins=plugins)
assert tuning.winner == {"solver.share": 1.0}
problem = harness.SubsetProblem("toy", 9, lambda columns, data: columns.sum() * TRIES)
assert harness.run_sweep("k=2", "jobs=2", "runs=2", instances=[problem])["objective"].min() == 750
"""
    monkeypatch.setenv("PATH", f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}")  # noqa: PTH120
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(tmp_path))
    manager, client = start_new_kernel(cwd=str(tmp_path))
    try:
        reply = client.execute_interactive(cell, timeout=200)["content"]
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["status"] == "ok", reply.get("evalue")
