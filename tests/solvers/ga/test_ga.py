import itertools
import math

import numpy as np
import pytest

from benchmarks.check_runs import MAX_Z_SCORE, count_invalid_runs, z_scores
from benchmarks.reference import run_yardstick
from solvers.errors import InputError
from solvers.ga import GeneticAlgorithm
from solvers.ga.parts import ENCODINGS
from solvers.problems.coverage.instance import Instance
from tests.helpers import brute_force, plain_coverage, random_matrix, study_of
from tests.solvers.ga.stages import started
from tests.solvers.ga.test_distributions import PAPERS_CROSSOVERS, REPAIRS


@pytest.mark.slow
@pytest.mark.parametrize("operators", list(itertools.product(ENCODINGS, PAPERS_CROSSOVERS, REPAIRS)), ids="-".join)
def test_every_combination_keeps_the_population_feasible_at_any_shape(operators):
    shapes = [(1, 1, 1, 2), (65, 2, 1, 3), (65, 9, 9, 5), (300, 80, 79, 7), *((1100, 200, k, 21) for k in range(1, 35))]
    for m, n, k, population in shapes:
        matrix = random_matrix(n, m, n, 0.05)
        engine = started(GeneticAlgorithm(*operators, population), Instance.from_array(matrix), k)
        engine.evolve(6)
        state = engine.state
        for genes, fitness in zip(state.genes[:, :k].tolist(), state.fitness, strict=True):
            assert genes == sorted(set(genes))
            assert fitness == matrix[:, genes].any(axis=1).sum()


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("m", "density", "by_lists"), [(333, 0.1, False), (90_000, 0.0003, True)])
def test_fitness_is_right_by_bitsets_and_by_lists(m, density, by_lists, weighted):
    matrix, weights = random_matrix(0, m, 50, density), np.arange(m) % 7 / 4 if weighted else None
    instance = Instance.from_array(matrix, weights)
    result = GeneticAlgorithm(population=20, generations=15).solve(instance, 7)
    assert instance.prefers_lists == by_lists
    assert result.objective == plain_coverage(matrix, result.columns, weights)


def test_a_history_has_every_generation_and_changes_nothing():
    instance, solver = Instance.from_array(random_matrix(1, 50, 40, 0.1)), GeneticAlgorithm(population=11)
    plain, recorded = solver.solve(instance, 4, 5), solver.solve(instance, 4, 5, history=True)
    generation, best, mean, worst = recorded.history.T
    assert (plain.columns, plain.history, plain.evaluations) == (recorded.columns, None, 11 + 300 * 5)
    assert generation.tolist() == list(range(301))
    assert (np.diff(best) >= 0).all() and (best >= mean).all() and (mean >= worst).all()
    assert best[0] > worst[0] and best[-1] == worst[-1] == plain.objective


def test_a_time_limit_ends_a_run_that_would_not_end():
    instance = Instance.from_array(random_matrix(1, 50, 40, 0.1))
    result = GeneticAlgorithm(generations=10**9, mutation=0.5, time_limit=0.05).solve(instance, 4, history=True)
    assert 400 < result.evaluations < 10**9


@pytest.mark.parametrize(
    ("m", "n", "density", "k", "population"),
    [
        (70, 300, 0.2, 1, 10),
        (130, 200, 0.05, 2, 9),
        (1100, 900, 0.01, 100, 31),
        (700, 90, 0.015, 85, 7),
        (65, 70_000, 0.03, 18, 21),
        (200, 500, 0.02, 40, 2),
    ],
)
@pytest.mark.slow
def test_unusual_shapes_agree_with_the_yardstick(yardstick, tmp_path, m, n, density, k, population):
    matrix = random_matrix(0, m, n, density)
    rows = (" ".join(map(str, [row.sum(), *(np.flatnonzero(row) + 1)])) for row in matrix)
    (tmp_path / "shape.txt").write_text("\n".join([f"{m} {n}", "1 " * n, *rows]))
    instance = Instance.from_array(matrix)
    for operators in itertools.product(("binary", "integer"), ("onepoint", "twopoint", "uniform"), REPAIRS):
        theirs = run_yardstick(yardstick, "shape.txt", k, *operators, 200, population, 20)[:, 0]
        for storage in ("positions", "bits") if "binary" in operators else ("positions",):
            solver = GeneticAlgorithm(*operators, population, 20, storage=storage)
            ours = np.array([solver.solve(instance, k, seed).objective for seed in range(200)])
            assert abs(ours.mean() - theirs.mean()) < MAX_Z_SCORE * math.sqrt((ours.var() + theirs.var()) / 200), solver


@pytest.mark.slow
def test_a_sample_of_the_papers_cells_agrees_with_the_reference(orlib_folder):
    sweep = "experiment=paper", "instances.sets=[scp4x,scpbx,scpnrfx]", "runs=8", f"data_dir={orlib_folder}"
    runs = study_of(*sweep).table_of_runs()
    scores = z_scores(runs)
    assert len(scores) == 3 * 24 + 5
    assert max(map(abs, scores.values())) < MAX_Z_SCORE
    assert count_invalid_runs(runs) == 0
    shifted = runs.assign(objective=runs["objective"] + 1)
    assert max(z_scores(shifted).values()) > MAX_Z_SCORE and count_invalid_runs(shifted) == len(runs)


@pytest.mark.parametrize("budget", [1, 7, 20, 21, 333])
@pytest.mark.parametrize("generations", [None, 10**6])
def test_a_budget_is_spent_to_the_last_evaluation_and_no_further(budget, generations):
    instance = Instance.from_array(random_matrix(1, 50, 40, 0.1))
    result = GeneticAlgorithm(population=20, generations=generations, evaluations=budget).solve(
        instance, 4, 1, True, True
    )
    assert result.evaluations == budget >= result.trajectory[-1, 0]
    assert result.objective == instance.coverage(result.columns) == result.trajectory[-1, 2]


def test_without_a_limit_on_generations_a_converged_population_starts_afresh():
    matrix = random_matrix(1, 50, 14, 0.15)
    settings = {"population": 4, "evaluations": 50_000}
    once, again = (
        [
            GeneticAlgorithm(generations=last, **settings).solve(Instance.from_array(matrix), 4, seed)
            for seed in range(5)
        ]
        for last in (10**6, None)
    )
    assert {one.objective for one in again} == {brute_force(matrix, 4)} != {one.objective for one in once}


@pytest.mark.parametrize("trajectory", [False, True])
def test_a_deferred_result_is_untouched_by_the_runs_that_follow_it(trajectory):
    instance = Instance.from_array(random_matrix(0, 60, 40, 0.1), np.random.default_rng(0).random(60))
    solver = GeneticAlgorithm(population=10, generations=50)

    def facts(result):
        points = result.trajectory[:, ::2].tolist() if trajectory else None
        return result.objective, result.columns, result.evaluations, result.stopped_by, result.history.tolist(), points

    expected = [solver.solve(instance, 5, seed, True, trajectory) for seed in range(4)]
    builders = [solver.solve_deferred(instance, 5, seed, True, trajectory) for seed in range(4)]
    solver.diversity(instance, 5, 0, expected[0])
    assert [facts(build()) for build in builders] == [facts(result) for result in expected]
    with pytest.raises(InputError, match="k must be"):
        solver.solve(instance, 5.0)
