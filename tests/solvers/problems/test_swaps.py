"""A user's swap functions, and the cache of a user's objective."""

import ctypes
import itertools
import pickle
import re
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest

import harness
from benchmarks.swaps import make_problem, random_matrix
from harness import SubsetProblem
from solvers.compiled.calls import COLUMNS_CALLBACK
from solvers.errors import InputError, InvalidAnswer
from solvers.ga import GeneticAlgorithm
from solvers.ga.baselines import OnePlusOne
from solvers.greedy import Greedy
from solvers.problems.custom.swap_callbacks import make_swap_evaluator
from solvers.problems.custom.swap_functions import SwapFunctions
from solvers.problems.objective_cache import with_cache
from solvers.problems.swap_searches import greedy_by_swaps
from solvers.usercode.plugin import PickledPlugin
from tests.helpers import EXAMPLES, cli

N, K = 30, 6
UPPER = np.triu(np.random.default_rng(0).integers(-500, 500, (N, N)), 1).astype(float)
WEIGHTS = UPPER + UPPER.T
CALLS = []


def objective(columns, weights):
    return weights[columns][:, columns].sum() / 2


def counting(columns, weights):
    CALLS.append(frozenset(columns.tolist()))
    return objective(columns, weights)


def start_swaps(columns, weights):
    return weights[columns].sum(axis=0)


def swap_change(memo, removed, added, weights):
    return memo[added] - memo[removed] - weights[removed, added]


def apply_swap(memo, removed, added, weights):
    memo += weights[added] - weights[removed]


SWAPS = {"start_swaps": start_swaps, "swap_change": swap_change, "apply_swap": apply_swap}


def problem_with(sense="max", weights=WEIGHTS, **changes):
    return SubsetProblem("toy", len(weights), objective, weights, sense, **SWAPS | changes)


def memetic(**settings):
    parts = {"initializer": "greedy", "repair": "greedy", "improver": "swap", "replacement": "distinct"}
    return GeneticAlgorithm(**{"population": 4, "generations": 2, "mutation": 1, **parts, **settings})


def is_local_optimum(problem, columns):
    unused = set(range(problem.n_columns)) - set(columns)
    neighbours = ([*set(columns) - {removed}, added] for removed, added in itertools.product(columns, unused))
    sign = problem.scale.sign
    return max(sign * problem.objective(one) for one in neighbours) <= sign * problem.objective(columns) + 1e-9


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"swap_change": lambda memo, removed, added, data: memo[added] - memo[removed]}, "swap_change gives"),
        ({"swap_change": lambda *arguments: -swap_change(*arguments)}, "swap_change gives"),
        ({"swap_change": lambda *arguments: float("nan")}, "swap_change gave nan"),
        ({"swap_change": lambda *arguments: 1 / 0}, "swap_change failed .*ZeroDivisionError"),
        ({"apply_swap": lambda memo, removed, added, data: memo + data[added] - data[removed]}, "apply_swap leaves"),
        ({"apply_swap": lambda memo, removed, added, data: np.add(memo, data[added], out=memo)}, "apply_swap leaves"),
    ],
)
def test_wrong_functions_are_refused_with_the_subset_and_the_swap(changes, said):
    with pytest.raises(InputError, match=said) as refusal:
        harness.run_sweep(f"k={K}", instances=[problem_with(**changes)])
    removed, subset, added = re.search(r"removing (\d+) .*?\[(.*?)\] and adding (\d+)", str(refusal.value)).groups()
    columns = subset.split(", ")
    assert len(columns) == K and removed in columns and added not in columns


def test_some_of_the_three_functions_are_refused():
    with pytest.raises(InputError, match="has start_swaps and swap_change, but not apply_swap"):
        problem_with(apply_swap=None)


def test_rounding_errors_of_single_precision_pass_the_check():
    problem = problem_with(weights=(WEIGHTS / 7 + 100 * (1 - np.eye(N))).astype(np.float32))
    problem.check_k(20)
    assert 20 in problem._checked_sizes


def with_penalties(penalty):
    is_forbidden = np.triu(np.random.default_rng(1).random((N, N)) < 0.03, 1)
    return np.where(is_forbidden | is_forbidden.T, -penalty, WEIGHTS / 7)


@pytest.mark.parametrize(
    ("weights", "k"),
    [(WEIGHTS / 7, 1), (WEIGHTS * 1e-200, 1), (with_penalties(1e15), 2), (with_penalties(1e9).astype(np.float32), K)],
)
def test_rounding_errors_of_a_memo_that_is_far_larger_than_the_objective_pass_the_check(weights, k):
    problem = problem_with(weights=weights)
    problem.check_k(k)
    assert k in problem._checked_sizes


@pytest.mark.parametrize("infinity", [np.inf, 1e18, 1e300])
def test_a_number_that_stands_for_infinity_in_the_memo_excuses_no_mistake(infinity):
    problem = problem_with(
        start_swaps=lambda columns, data: np.append(start_swaps(columns, data), infinity),
        swap_change=lambda *arguments: swap_change(*arguments) + 1,
    )
    with pytest.raises(InputError, match="swap_change gives"):
        problem.check_k(K)


@pytest.mark.slow
def test_the_one_plus_one_ea_tells_rounding_errors_from_mistakes_in_its_last_swaps():
    assert OnePlusOne(evaluations=500).solve(problem_with(weights=WEIGHTS / 7), 1).objective == 0
    problem = problem_with(swap_change=lambda *arguments: swap_change(*arguments) + 20)
    problem._checked_sizes = frozenset([K])
    with pytest.raises(InvalidAnswer, match="add up to"):
        OnePlusOne(evaluations=50).solve(problem, K)


def test_the_functions_and_the_cache_are_in_the_stores_key_but_not_in_the_seeds():
    problems = [
        SubsetProblem("toy", N, objective, WEIGHTS),
        SubsetProblem("toy", N, objective, WEIGHTS, cache=True),
        problem_with(),
        problem_with(start_swaps=lambda columns, data: data[:, columns].sum(axis=1)),
    ]
    assert len({problem.store_digest for problem in problems}) == 4
    assert len({problem.seed_digest for problem in problems}) == 1
    assert pickle.loads(pickle.dumps(problems[3])).store_digest == problems[3].store_digest


@pytest.mark.slow
@pytest.mark.parametrize("sense", ["max", "min"])
def test_swaps_take_the_same_steps_as_whole_evaluations(sense):
    plain = SubsetProblem("toy", N, objective, WEIGHTS, sense)
    for solver in (OnePlusOne(evaluations=500), Greedy()):
        whole, by_swaps = (solver.solve(problem, K, 3, trajectory=True) for problem in (plain, problem_with(sense)))
        assert (whole.columns, whole.evaluations) == (by_swaps.columns, by_swaps.evaluations)
        assert whole.trajectory[:, ::2].tolist() == by_swaps.trajectory[:, ::2].tolist()
        assert (whole.counting, by_swaps.counting) == ("whole", "increments")


@pytest.mark.slow
@pytest.mark.parametrize("sense", ["max", "min"])
@pytest.mark.parametrize("weights", [WEIGHTS, (WEIGHTS > 300) / 10], ids=["rugged", "plateaus"])
def test_the_improver_ends_at_a_local_optimum(sense, weights):
    plain = SubsetProblem("toy", N, objective, weights, sense)
    for problem, seed in itertools.product((plain, problem_with(sense, weights)), range(3)):
        result = memetic(population=2, generations=1).solve(problem, K, seed)
        assert is_local_optimum(problem, result.columns)
        assert result.counting == ("whole" if problem is plain else "increments")


@pytest.mark.slow
def test_the_improver_crosses_wide_plateaus_as_well_as_the_one_plus_one_ea():
    problem = make_problem("dispersion", random_matrix("dispersion", 200, 100), has_swaps=False)
    rivals = memetic(population=15, generations=None, evaluations=200_000), OnePlusOne(evaluations=200_000)
    ours, theirs = ([solver.solve(problem, 20, seed).objective for seed in range(100, 116)] for solver in rivals)
    assert np.mean(ours) >= np.mean(theirs)


@pytest.mark.slow
@pytest.mark.parametrize("k", [1, N - 1, N])
def test_extreme_sizes(k):
    best = max(objective(list(columns), WEIGHTS) for columns in itertools.combinations(range(N), k))
    for solver in (memetic(), Greedy(), OnePlusOne(evaluations=500)):
        result = solver.solve(problem_with(), k)
        assert len(set(result.columns)) == k and (result.objective == best or isinstance(solver, Greedy))


@pytest.mark.slow
def test_compiled_functions_take_a_tuple_as_memo_and_a_typed_dict_as_data():
    def start(columns, data):
        return data["weights"][columns].sum(axis=0), np.zeros(1, np.int64)

    @numba.njit
    def change(memo, removed, added, data):
        return memo[0][added] - memo[0][removed] - data["weights"][removed, added]

    @numba.njit
    def apply(memo, removed, added, data):
        for column in range(N):
            memo[0][column] += data["weights"][added, column] - data["weights"][removed, column]
        memo[1][0] += 1

    data = numba.typed.Dict()
    data["weights"] = WEIGHTS
    problem = problem_with()
    swaps = make_swap_evaluator(SwapFunctions(start, change, apply), data, N, K, 1)
    assert not swaps.is_slow
    assert greedy_by_swaps(swaps, N)[0].tolist() == problem.greedy(K)[0].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("solver", [memetic(), OnePlusOne(evaluations=500), Greedy()])
@pytest.mark.parametrize("wrap", [lambda function: function, numba.njit], ids=["plain", "compiled"])
def test_a_failure_during_a_run_names_the_swap(solver, wrap):
    problem = problem_with(swap_change=wrap(lambda memo, removed, added, data: 1 / (added - 17)))
    problem._checked_sizes = frozenset([K])
    with pytest.raises(InvalidAnswer, match=r"adding 17 \(ZeroDivisionError"):
        solver.solve(problem, K)


@pytest.mark.slow
def test_errors_that_the_check_missed_neither_loop_for_ever_nor_reach_the_answer():
    problem = problem_with(swap_change=lambda *arguments: 1.0)
    problem._checked_sizes = frozenset([K])
    result = memetic().solve(problem, K)
    assert result.objective == problem.objective(result.columns)
    with pytest.raises(InvalidAnswer, match="add up to"):
        OnePlusOne(evaluations=500).solve(problem, K)


@pytest.mark.slow
def test_the_cache_computes_each_subset_once_in_each_run_and_changes_no_result():
    solver = memetic(evaluations=3000, generations=None)
    expected = solver.solve(SubsetProblem("toy", 10, objective, WEIGHTS), 3)
    problem = SubsetProblem("toy", 10, counting, WEIGHTS, cache=True)
    solver.solve(problem, 3)
    CALLS.clear()
    result = solver.solve(problem, 3)
    assert (result.columns, result.evaluations) == (expected.columns, 3000)
    assert 0 < len(CALLS) == len(set(CALLS))


def evaluating_improver(child, rng, instance):
    assert instance.objective(child) == instance.objective(child[::-1]) == objective(child, WEIGHTS)
    return child


@pytest.mark.slow
def test_an_operator_shares_the_cache_of_its_run_and_its_repeats_are_counted():
    improver = PickledPlugin.from_function("mine", evaluating_improver, {})
    solver = GeneticAlgorithm("integer", population=4, generations=5, mutation=1, improver=improver)
    results, calls = [], []
    for cache in (False, True):
        problem = SubsetProblem("toy", N, counting, WEIGHTS, cache=cache)
        solver.solve(problem, K)
        CALLS.clear()
        result = solver.solve(problem, K)
        results.append((result.columns, result.evaluations))
        calls.append(list(CALLS))
    assert results[0] == results[1]
    assert len(calls[1]) == len(set(calls[0])) < len(calls[0]) / 2


def test_a_full_cache_starts_again():
    evaluator = with_cache(SubsetProblem("toy", N, counting, WEIGHTS).evaluator(), capacity=4)
    evaluate = COLUMNS_CALLBACK(evaluator.address)
    CALLS.clear()
    for pair in [(0, 1), (1, 0), (0, 2), (0, 3), (0, 4), (2, 0), (0, 5), (0, 1), (5, 0)]:
        assert evaluate((ctypes.c_int64 * 2)(*pair), 2, evaluator.frame) == WEIGHTS[pair]
    assert [max(columns) for columns in CALLS] == [1, 2, 3, 4, 5, 1]


@pytest.mark.slow
def test_the_example_runs_by_increments_and_reruns_with_its_cache():
    shutil.copytree(EXAMPLES / "own" / "problem", "mine/problem")
    lines = [f"{i} {j} {WEIGHTS[i, j]}" for i, j in itertools.combinations(range(N), 2)]
    Path("toy.txt").write_text("\n".join([f"{N} {K}", *lines]))
    words = "problem=diversity", "problem.cache=true", "instances=files", "instances.path=toy.txt", "runs=2", "jobs=1"
    cli(*words, "solver=one_plus_one", "evaluations=500", "--config-dir", "mine", "output_dir=out")
    assert "increments" in Path("out/runs.csv").read_text() and '"cache": true' in Path("out/sweep.json").read_text()
    assert "2 of 2 runs identical" in cli("rerun", "out", "--trust", "--instances", "toy.txt").stdout
