"""A user's own objective."""

import itertools
import json
import math
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest

import harness
from harness import SubsetProblem
from solvers.ga import GeneticAlgorithm
from solvers.ga.baselines import OnePlusOne, RandomSearch
from solvers.greedy import Greedy
from solvers.usercode.packaging.package import pack
from tests.helpers import EXAMPLES, study_of
from tests.studies import headline

VALUES = np.random.default_rng(0).normal(size=(12, 12))
CALLS = []
pytestmark = pytest.mark.slow


def pairwise(columns, values):
    return values[columns][:, columns].sum()


def counting(columns, values):
    CALLS.append(columns)
    return pairwise(columns, values)


@pytest.mark.parametrize("sense", ["max", "min"])
@pytest.mark.parametrize("objective", [pairwise, numba.njit(pairwise)], ids=["plain", "compiled"])
def test_solvers_find_the_optimum_of_fractions_of_either_sign(objective, sense):
    problem, best = SubsetProblem("toy", 12, objective, VALUES, sense), {"max": max, "min": min}[sense]
    optimum = best(pairwise(list(one), VALUES) for one in itertools.combinations(range(12), 4))
    small = {"population": 20, "generations": None, "evaluations": 6000, "stagnation": 5}
    for solver in (
        GeneticAlgorithm(selection="roulette", replacement="elitist", mutation=0.5, **small),
        GeneticAlgorithm(crossover="union", repair="greedy", initializer="greedy", improver="swap", **small),
        RandomSearch(evaluations=6000),
    ):
        result = solver.solve(problem, 4, trajectory=True)
        assert result.objective == pytest.approx(optimum) == result.trajectory[-1, 2] and result.evaluations == 6000


@pytest.mark.parametrize(
    "solver",
    [
        GeneticAlgorithm(
            population=10, repair="greedy", initializer="greedy", improver="swap", mutation=1, evaluations=777
        ),
        GeneticAlgorithm("integer", "union", "greedy", population=10, generations=5, mutation=1),
        OnePlusOne(evaluations=300),
        Greedy(),
    ],
)
def test_each_call_is_a_counted_evaluation_of_k_different_columns(solver):
    solver.prepare(problem := SubsetProblem("toy", 12, counting, VALUES), 4)
    solver.solve(problem, 4)
    CALLS.clear()
    result = solver.solve(problem, 4)
    assert 0 <= len(CALLS) - result.evaluations <= 1 and result.counting == "whole"  # the answer is recounted
    assert {len(set(columns)) for columns in CALLS} == {4}


@pytest.mark.parametrize(
    ("objective", "said"),
    [
        (lambda columns, data: math.nan, "gave nan"),
        (numba.njit(lambda columns, data: math.nan if 3 in columns else 1.0), "gave nan for the columns"),
        (lambda columns, data: 1 / 0, "ZeroDivisionError"),
        (numba.njit(lambda columns, data: 1 / int(columns.min() > 0)), "ZeroDivisionError"),
        (lambda columns, data: np.random.default_rng().random(), "must repeat"),
    ],
)
def test_a_faulty_objective_fails_its_runs_with_the_cause(objective, said):
    with pytest.raises(harness.RunsFailed, match=said) as failed:
        harness.run_sweep(
            "k=3",
            "runs=1",
            "generations=2",
            "solver=ga,one_plus_one,greedy",
            instances=[SubsetProblem("toy", 9, objective)],
        )
    assert failed.value.runs.empty


def test_a_best_value_of_zero_is_said_and_tuning_minimises():
    problems = [
        SubsetProblem(f"p{i}", 30, lambda columns, shift: abs(columns.sum() - shift), 20 + i, "min") for i in range(4)
    ]
    runs = harness.run_sweep("k=3", "runs=5", "solver=random_search", "evaluations=2,2000", instances=problems)
    assert "“evaluation budget 2000” is best" in (said := harness.analyse(runs).headline) and "nothing on p0" in said
    words = "k=3", "selection=random,tournament", "mutation=0,1", "population=4", "generations=30", "tune.runs=200"
    assert harness.tune(*words, instances=problems).winner["mutation"] == 1


def test_an_edit_to_the_file_makes_its_runs_again():
    shutil.copytree(EXAMPLES / "own" / "problem", "mine/problem")
    Path("four.txt").write_text("4 2\n0 1 1\n0 2 5\n0 3 2\n1 2 1\n1 3 9.5\n2 3 1\n")

    def sweep():
        words = "problem=diversity", "instances=files", "instances.path=four.txt", "runs=2", "store=runs.sqlite"
        study = study_of(*words, config_dir="mine", notify=(said := []).append)
        return study.runs["objective"].max(), next(one for one in said if "reused" in one).split()[2], headline(study)

    assert [sweep()[:2], sweep()[:2]] == [(9.5, "0"), (9.5, "2")]
    (file := Path("mine/problem/diversity.py")).write_text(file.read_text().replace("return total", "return -total"))
    assert sweep()[:2] == (-1, "0")


def test_memetic_reaches_the_best_known_diversities(samples):
    paths, known = sorted(samples.glob("samples/SOM-b_*")), [333, 1195, 2457, 4142, 1247, 4450, 9437, 16225]
    paths.sort(key=lambda path: int(path.stem.split("_")[1]))
    Path("cases.csv").write_text(
        "instance,k,best_known\n"
        + "".join(
            f"{path.stem},{path.read_text().split()[1]},{best}\n" for path, best in zip(paths, known, strict=True)
        )
    )
    files = "instances=files", f"instances.path={samples}/samples/SOM-b_*", "cases=cases.csv"
    words = "problem=diversity", "solver=memetic", "target=best_known", "time_limit=30", "runs=1"
    runs = harness.run_sweep(*files, *words, config_dir=EXAMPLES / "own")
    assert runs["objective"].tolist() == known and len(json.loads(runs["solution"][0])) == 10


def test_a_functions_hash_follows_what_it_refers_to():
    def made(scale, body="columns.sum() * helper()"):
        names = {"__name__": "__main__", "SCALE": np.array([scale])}
        exec(f"def helper(): return SCALE[0]\ndef objective(columns, data): return {body}", names)
        return pack(names["objective"]).fingerprint

    assert made(1) == made(1) and len({made(1), made(2), made(1, "columns.max() * helper()")}) == 3
