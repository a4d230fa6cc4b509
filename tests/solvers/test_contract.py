"""What every solver promises."""

import itertools

import numpy as np
import pytest

from harness import solve
from solvers.auto import Auto
from solvers.catalogue import BASELINES, SOLVERS
from solvers.exact import Exact
from solvers.ga import GeneticAlgorithm
from solvers.greedy import Greedy
from solvers.local_search import LocalSearch
from solvers.problems.coverage.bounds import upper_bound
from solvers.problems.coverage.instance import Instance
from solvers.runtime import clock
from solvers.usercode import CustomSolver, Plugin
from tests.helpers import EXAMPLES, brute_force, plain_coverage, random_matrix, study_of


def example(function, **options):
    return Plugin(function, "operators.py", (EXAMPLES / "own" / "operators.py").read_bytes(), function, options)


EVERY_SOLVER = {
    "ga": GeneticAlgorithm(population=12, generations=8),
    "ga_mutation": GeneticAlgorithm(population=12, generations=8, mutation=0.5),
    "ga_aligned": GeneticAlgorithm("integer", "aligned", population=12, generations=8),
    "ga_unsorted": GeneticAlgorithm("integer", population=12, generations=8, sort_genes=False),
    "ga_own_crossover": GeneticAlgorithm("binary", example("biased", bias=0.7), population=12, generations=8),
    "ga_own_repair": GeneticAlgorithm("integer", "uniform", example("neighbour"), population=12, generations=8),
    "ga_bits": GeneticAlgorithm(population=12, generations=8, storage="bits"),
    "ga_others": GeneticAlgorithm(population=12, generations=8, selection="tournament", replacement="elitist"),
    "greedy": Greedy(),
    "local_search": LocalSearch(steps=3000),
    "exact": Exact(),
    "auto": Auto(),
    "own": CustomSolver(example("sampling", tries=5)),
}


def small_cases():
    for seed in range(40):
        dice = np.random.default_rng(seed)
        m, n = dice.integers(1, 70), int(dice.integers(1, 12))
        kinds = [
            None,
            dice.integers(0, 9, m),
            dice.integers(0, 900, m) / 100,
            dice.random(m),
            dice.integers(0, 10**7, m),
        ]
        yield random_matrix(seed, m, n, dice.choice([0, 0.1, 0.2, 0.4])), kinds[seed % 5], int(dice.integers(1, n + 1))
    yield np.eye(3, dtype=bool), np.zeros(3), 2


def test_no_built_in_solver_escapes_the_contract():
    assert SOLVERS.keys() <= EVERY_SOLVER.keys()


@pytest.mark.parametrize("name", EVERY_SOLVER)
def test_answers_are_feasible_recounted_repeatable_and_bounded(name):
    solver = EVERY_SOLVER[name]
    for seed, (matrix, weights, k) in enumerate(small_cases()):
        instance, optimum = Instance.from_array(matrix, weights), brute_force(matrix, k, weights)
        result, answer = solver.solve(instance, k, seed, trajectory=True), solve(instance, k, solver, seed=seed)
        assert len(set(result.columns)) == k and set(result.columns) <= set(range(matrix.shape[1]))
        assert result.objective == pytest.approx(plain_coverage(matrix, result.columns, weights), rel=1e-12)
        assert (np.diff(result.trajectory, axis=0) >= 0).all()
        assert result.trajectory[-1, 2] == pytest.approx(result.objective, rel=1e-9)
        assert result.trajectory[-1, 0] <= result.evaluations and result.trajectory[-1, 1] <= result.cpu_seconds
        assert sorted(answer.columns) == [column + 1 for column in result.columns]
        assert sum(answer.gains) == pytest.approx(answer.objective, rel=1e-12)
        assert answer.upper_bound >= optimum * (1 - 1e-12)
        if answer.optimal or name in ("auto", "exact", "local_search"):
            assert answer.objective == pytest.approx(optimum, rel=1e-12)
        assert answer.optimal or name != "exact"


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_stops_when_its_clock_says_so(name, monkeypatch):
    """On a clock that gains 10 ms a reading, so that the machine's speed plays no part."""
    instance = Instance.from_array(random_matrix(0, 300, 1000, 0.03))
    solver = SOLVERS[name](0.5, **({"generations": 10**9, "mutation": 0.5} if name == "ga" else {}))
    solver.prepare(instance, 20)
    readings = itertools.count()
    monkeypatch.setattr(clock, "thread_time", lambda: next(readings) / 100)
    result = solver.solve(instance, 20)
    assert result.cpu_seconds <= 0.6 and not result.optimal
    assert result.objective == instance.coverage(result.columns)
    assert name == "ga" or result.objective >= Greedy().solve(instance, 20).objective


def test_lazy_greedy_chooses_what_plain_greedy_does():
    for seed in range(20):
        matrix, weights, chosen = random_matrix(seed, 60, 40, 0.1), np.arange(60) % 3, []
        for _ in range(15):
            free = [j for j in range(40) if j not in chosen]
            chosen.append(max(free, key=lambda j: weights[matrix[:, [*chosen, j]].any(axis=1)].sum()))
        assert Greedy().solve(Instance.from_array(matrix, weights), 15).columns == tuple(sorted(chosen))


def test_the_bound_comes_down_to_the_linear_relaxation():
    from scipy.optimize import linprog

    matrix = random_matrix(0, 100, 300, 0.04)
    sides = {"A_ub": np.hstack([-1.0 * matrix, np.eye(100)]), "b_ub": np.zeros(100)}
    relaxed = -linprog([0] * 300 + [-1] * 100, **sides, A_eq=[[1] * 300 + [0] * 100], b_eq=[8], bounds=(0, 1)).fun
    instance = Instance.from_array(matrix)
    assert (
        upper_bound(instance, 8, Greedy().solve(instance, 8).columns, 1e9, clock.Clock()) == int(relaxed + 1e-9) < 100
    )


def test_exact_does_not_take_a_near_miss_for_the_optimum():
    """The heavy row puts every solution within HiGHS's default relative gap."""
    for seed in range(5):
        matrix = np.vstack([np.ones(16, bool), random_matrix(seed, 90, 16, 0.2)])
        weights = [10**6] + [1] * 90
        result = Exact().solve(Instance.from_array(matrix, weights), 5)
        assert (result.objective, result.optimal) == (brute_force(matrix, 5, weights), True)


def test_every_built_in_solver_runs_in_a_sweep():
    runs = study_of("solver=glob(*)", "instances.sets=[demo_cx]", "k=2", "time_limit=0.05", "runs=1").table_of_runs()
    assert set(runs["solver"]) == {*SOLVERS, *BASELINES, "memetic"} and len(runs) == 2 * runs["solver"].nunique()
