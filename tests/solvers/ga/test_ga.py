import itertools
import math
import random
from collections import Counter

import numba
import numpy as np
import pytest
from scipy import stats
from solvers.ga.repairs import drop_surplus, fill_by_flags, mutate, queue_short_children, repair

from benchmarks.check_runs import LIMIT, miscounted, z_scores
from benchmarks.reference import run_yardstick
from solvers.ga import GeneticAlgorithm
from solvers.ga.encodings import cross, drop_duplicates, normalise
from solvers.ga.loop import evolve
from solvers.ga.solver import CROSSOVERS, ENCODINGS, REPAIRS
from solvers.ga.state import allocate, prefers_lists
from solvers.instance import Instance
from tests.helpers import brute_force, plain_coverage, random_matrix, study_of

PAPERS_CROSSOVERS = [name for name in CROSSOVERS if name != "aligned"]


def obvious_child(first, second, n, solver, dice):
    """The algorithm's definition, on real chromosomes."""
    k, binary, kind = len(first), solver.encoding == "binary", dice.choice(solver.crossover.split("_"))
    one, other = ([int(j in genes) for j in range(n)] for genes in (first, second)) if binary else (first, second)
    if kind == "aligned":
        shared = [gene for gene in first if gene in second]
        one, other = (shared + [gene for gene in genes if gene not in shared] for genes in (first, second))
    if kind in ("uniform", "aligned"):
        child = [dice.choice(pair) for pair in zip(one, other, strict=True)]
    else:
        start, stop = sorted([*dice.sample(range(1, len(one)), 2 if kind == "twopoint" else 1), len(one)])[:2]
        child = one[:start] + other[start:stop] + one[stop:]
    if binary:
        child = [j for j in range(n) if child[j]]
        child = dice.sample(child, k) if len(child) > k else child + [None] * (k - len(child))
    child = [None if gene in child[:i] else gene for i, gene in enumerate(child)]
    while None in child:
        gene = dice.choice(first + second) if solver.repair == "conservative" else dice.randrange(n)
        if gene not in child:
            child[child.index(None)] = gene
    if dice.random() < solver.mutation:
        child[dice.randrange(k)] = dice.choice([j for j in range(n) if j not in child])
    return tuple(sorted(child) if solver.sort_genes else child)


@numba.njit(_nrt=False)
def breed(state, count, by_flags):
    cross(state, count)
    drop_duplicates(state, count)
    if by_flags:  # as for a large k
        drop_surplus(state, count)
        fill_by_flags(state, queue_short_children(state, count))
    else:
        repair(state, count)
    mutate(state, count)
    normalise(state, count)


def our_children(first, second, n, solver, count, by_flags):
    state = allocate(Instance.from_array(np.eye(n), [2] * n), len(first), 2 * count, solver.recipe(), 1)
    state.parents[:] = [0, 1]
    if solver.storage == "bits":
        state.genes[:2, 0] = [sum(1 << gene for gene in genes) for genes in (first, second)]
    else:
        state.genes[:] = np.iinfo(state.genes.dtype).max
        state.genes[:2, : len(first)] = [first, second]
    breed(state, count, by_flags)
    if solver.storage == "bits":
        return [tuple(j for j in range(n) if string >> j & 1) for string in state.offspring[:count, 0].tolist()]
    return [
        tuple(sorted(one) if by_flags and solver.sort_genes else one) for one in state.children[:count, :5].tolist()
    ]


@pytest.mark.parametrize(
    "solver",
    [
        *(GeneticAlgorithm(*operators) for operators in itertools.product(ENCODINGS, PAPERS_CROSSOVERS, REPAIRS)),
        *(GeneticAlgorithm("integer", "uniform", repair, sort_genes=False) for repair in REPAIRS),
        GeneticAlgorithm("integer", "aligned"),
        GeneticAlgorithm("binary", mutation=0.3),
        GeneticAlgorithm("binary", mutation=0.3, storage="bits"),
        *(
            GeneticAlgorithm("binary", *operators, storage="bits")
            for operators in itertools.product(("onepoint", "twopoint", "uniform"), REPAIRS)
        ),
    ],
    ids=lambda solver: "-".join(map(str, solver.settings().values())),
)
def test_children_are_distributed_as_the_definition_says(solver):
    first, second = ([0, 2, 3, 5, 8], [2, 3, 4, 7, 8]) if solver.sort_genes else ([5, 2, 8, 3, 0], [2, 3, 8, 4, 5])
    dice = random.Random(0)
    expected = Counter(obvious_child(first, second, 10, solver, dice) for _ in range(8000))
    for by_flags in {False, solver.storage == "positions" and solver.crossover != "aligned"}:
        found = Counter(our_children(first, second, 10, solver, 8000, by_flags))
        children = expected.keys() | found.keys()
        assert stats.chi2_contingency([[one[child] for child in children] for one in (expected, found)]).pvalue > 1e-4


@pytest.mark.parametrize("operators", list(itertools.product(ENCODINGS, PAPERS_CROSSOVERS, REPAIRS)), ids="-".join)
def test_every_combination_keeps_the_population_feasible_at_any_shape(operators):
    shapes = [(1, 1, 1, 2), (65, 2, 1, 3), (65, 9, 9, 5), (300, 80, 79, 7), *((1100, 200, k, 21) for k in range(1, 35))]
    for m, n, k, population in shapes:
        matrix = random_matrix(n, m, n, 0.05)
        state = allocate(Instance.from_array(matrix), k, population, GeneticAlgorithm(*operators).recipe(), 0)
        evolve(state, 0, 6)
        for genes, fitness in zip(state.genes[:, :k].tolist(), state.fitness, strict=True):
            assert genes == sorted(set(genes))
            assert fitness == matrix[:, genes].any(axis=1).sum()


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("m", "density", "by_lists"), [(333, 0.1, False), (90_000, 0.0003, True)])
def test_fitness_is_right_by_bitsets_and_by_lists(m, density, by_lists, weighted):
    matrix, weights = random_matrix(0, m, 50, density), np.arange(m) % 7 / 4 if weighted else None
    instance = Instance.from_array(matrix, weights)
    result = GeneticAlgorithm(population=20, generations=15).solve(instance, 7)
    assert prefers_lists(instance) == by_lists
    assert result.objective == plain_coverage(matrix, result.columns, weights)


def test_the_worst_half_makes_way_and_ties_fall_evenly():
    instance, survivals = Instance.from_array(np.eye(8)), Counter()
    for seed in range(3000):
        state = allocate(instance, 1, 7, GeneticAlgorithm().recipe(), seed)
        evolve(state, 0, 0)
        state.genes[:, 0], state.fitness[:] = np.arange(7), [10, 20, 20, 20, 20, 30, 30]
        evolve(state, 1, 2)
        survivals.update(np.flatnonzero(state.fitness >= 10).tolist())  # a child scores 1
    assert (survivals[0], survivals[5], survivals[6]) == (0, 3000, 3000)
    assert stats.chisquare([survivals[i] for i in range(1, 5)]).pvalue > 1e-3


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
            assert abs(ours.mean() - theirs.mean()) < LIMIT * math.sqrt((ours.var() + theirs.var()) / 200), solver


def test_a_sample_of_the_papers_cells_agrees_with_the_reference(orlib_folder):
    sweep = "experiment=paper", "instances.sets=[scp4x,scpbx,scpnrfx]", "runs=8", f"data_dir={orlib_folder}"
    runs = study_of(*sweep).table_of_runs()
    scores = z_scores(runs)
    assert len(scores) == 3 * 24 + 5
    assert max(map(abs, scores.values())) < LIMIT
    assert miscounted(runs) == 0
    shifted = runs.assign(objective=runs["objective"] + 1)
    assert max(z_scores(shifted).values()) > LIMIT and miscounted(shifted) == len(runs)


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


def test_a_tournament_picks_the_fittest_of_its_size():
    recipe, wins = GeneticAlgorithm(selection="tournament", tournament_size=3).recipe(), Counter()
    for seed in range(1500):
        state = allocate(Instance.from_array(np.eye(8)), 1, 6, recipe, seed)
        evolve(state, 0, 0)
        state.genes[:, 0], state.fitness[:] = np.arange(6), np.arange(6) + 10
        evolve(state, 1, 2)
        wins.update(state.parents.ravel().tolist())
    expected = 9000 * np.diff((np.arange(7) / 6) ** 3)
    assert stats.chisquare([wins[i] for i in range(6)], expected).pvalue > 1e-3


def test_elitist_replacement_keeps_the_fittest_of_parents_and_children():
    instance = Instance.from_array(random_matrix(2, 60, 40, 0.1))
    state = allocate(instance, 5, 31, GeneticAlgorithm(replacement="elitist").recipe(), 0)
    evolve(state, 0, 0)
    for generation in range(1, 15):
        before = state.fitness.tolist()
        evolve(state, generation, generation + 1)
        assert sorted(state.fitness) == sorted(before + state.child_fitness.tolist())[-31:]
        assert [instance.coverage(genes) for genes in state.genes[:, :5]] == state.fitness.tolist()
