"""Each part against its definition, written the slow and obvious way."""

import itertools
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from solvers.ga import GeneticAlgorithm, steps
from solvers.ga.baselines import OnePlusOne, RandomSearch
from solvers.ga.parts import ENCODINGS, PARTS
from solvers.ga.state import REPLACEMENT
from solvers.problems.coverage.instance import Instance
from tests.helpers import plain_coverage, random_matrix
from tests.solvers.ga.stages import apply, children_of, one_generation, started

PAPERS_CROSSOVERS = [name for name, part in PARTS["crossover"].items() if part.by_loci]
REPAIRS = "random", "conservative"
MATRIX, WEIGHTS = random_matrix(3, 14, 10, 0.25), np.arange(14) % 3 + 1
INSTANCE = Instance.from_array(MATRIX, WEIGHTS)


def coverage(columns):
    return WEIGHTS[MATRIX[:, list(columns)].any(axis=1)].sum()


def best_of(options, score, dice):
    scores = {option: score(option) for option in options}
    return dice.choice([option for option in scores if scores[option] == max(scores.values())])


def filled_greedily(columns, k, dice):
    while len(columns) < k:
        columns = [*columns, best_of(set(range(10)) - set(columns), lambda j, have=columns: coverage([*have, j]), dice)]
    return columns


def obvious_crossing(first, second, n, solver, dice):
    """The child's genes, perhaps too many, too few or with repeats."""
    kind, binary = dice.choice(solver.crossover.split("_")), solver.encoding == "binary"
    shared = [gene for gene in first if gene in second]
    ours, theirs = ([gene for gene in genes if gene not in shared] for genes in (first, second))
    if kind == "none":
        return list(first)
    if kind in ("union", "respectful"):
        return shared + (ours + theirs if kind == "union" else dice.sample(ours + theirs, len(ours)))
    if kind in ("aligned", "matched"):
        if kind == "matched":
            distance = WEIGHTS @ (MATRIX[:, :, None] != MATRIX[:, None, :]).reshape(len(MATRIX), -1)
            theirs = best_of(
                itertools.permutations(theirs), lambda one: -distance[10 * np.array(ours) + one].sum(), dice
            )
        return shared + [dice.choice(pair) for pair in zip(ours, theirs, strict=True)]
    one, other = ([int(j in genes) for j in range(n)] for genes in (first, second)) if binary else (first, second)
    if kind == "uniform":
        child = [dice.choice(pair) for pair in zip(one, other, strict=True)]
    else:
        count = {"onepoint": 1, "twopoint": 2}.get(kind) or solver.options.get("crossover.points", 3)
        cuts = dice.sample(range(1, len(one)), min(count, len(one) - 1))
        child = [(one, other)[sum(cut <= locus for cut in cuts) % 2][locus] for locus in range(len(one))]
    return [j for j in range(n) if child[j]] if binary else child


def obvious_child(first, second, n, solver, dice):
    k, child = len(first), obvious_crossing(first, second, n, solver, dice)
    if solver.repair == "greedy":
        child = list(set(child))
        while len(child) > k:
            child.remove(best_of(child, lambda gene: coverage(set(child) - {gene}), dice))
        child = filled_greedily(child, k, dice)
    child = dice.sample(child, k) if len(child) > k else child + [None] * (k - len(child))
    child = [None if gene in child[:i] else gene for i, gene in enumerate(child)]
    while None in child:
        gene = dice.choice(first + second) if solver.repair == "conservative" else dice.randrange(n)
        if gene not in child:
            child[child.index(None)] = gene
    if dice.random() < solver.mutation:
        child[dice.randrange(k)] = dice.choice([j for j in range(n) if j not in child])
    return tuple(sorted(child) if solver.sort_genes else child)


def are_alike(expected, found):
    kinds = expected.keys() | found.keys()
    return stats.chi2_contingency([[one[kind] for kind in kinds] for one in (expected, found)]).pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    "solver",
    [
        *(GeneticAlgorithm(*operators) for operators in itertools.product(ENCODINGS, PAPERS_CROSSOVERS, REPAIRS)),
        *(GeneticAlgorithm("integer", "uniform", repair, sort_genes=False) for repair in REPAIRS),
        *(GeneticAlgorithm("integer", crossover) for crossover in ("aligned", "matched")),
        *(
            GeneticAlgorithm(*operators)
            for operators in itertools.product(ENCODINGS, ("npoint", "respectful", "union", "none"), REPAIRS)
        ),
        *(GeneticAlgorithm(one, "npoint", options={"crossover.points": 6}) for one in ENCODINGS),
        *(GeneticAlgorithm(*pair, "greedy") for pair in itertools.product(ENCODINGS, ("uniform", "union"))),
        GeneticAlgorithm("binary", mutation=0.3),
        GeneticAlgorithm("binary", mutation=0.3, storage="bits"),
        *(
            GeneticAlgorithm("binary", *operators, storage="bits")
            for operators in itertools.product(("onepoint", "twopoint", "uniform"), REPAIRS)
        ),
    ],
    ids=lambda solver: "-".join(map(str, solver.settings().values())),
)
def test_children_are_distributed_as_the_definition_says(solver, monkeypatch):
    from solvers.ga import engine

    first, second = ([0, 2, 3, 5, 8], [2, 3, 4, 7, 8]) if solver.sort_genes else ([5, 2, 8, 3, 0], [2, 3, 8, 4, 5])
    second = second if solver.crossover in PAPERS_CROSSOVERS and solver.repair != "greedy" else [1, 3, 4, 7, 8]
    dice, count = random.Random(0), 3000 if solver.reads_matrix else 8000
    expected = Counter(obvious_child(first, second, 10, solver, dice) for _ in range(count))
    monkeypatch.setattr(engine, "_plan_for", engine._plan_for.__wrapped__)
    for few_genes in (steps.FEW_GENES, 0):  # a large k is repaired by other steps
        monkeypatch.setattr(steps, "FEW_GENES", few_genes)
        assert are_alike(expected, Counter(children_of(replace(solver, population=16000), INSTANCE, first, second)))


@pytest.mark.parametrize(("share", "at_random"), [(0, 0), (0.25, 1), (0.5, 2), (1, 4)])
def test_the_greedy_initializer_draws_its_share_and_adds_the_rest_greedily(share, at_random):
    solver = GeneticAlgorithm(initializer="greedy", population=3000, options={"initializer.random_share": share})
    dice = random.Random(0)
    expected = Counter(tuple(sorted(filled_greedily(dice.sample(range(10), at_random), 4, dice))) for _ in range(3000))
    assert are_alike(expected, Counter(map(tuple, started(solver, INSTANCE, 4).state.genes[:, :4].tolist())))


@pytest.mark.slow
@pytest.mark.parametrize("weights", [None, np.arange(60) % 5 / 4])
def test_the_swap_improver_ends_where_no_swap_gains_and_leaves_such_a_child_alone(weights):
    matrix, solver = random_matrix(1, 60, 30, 0.1), GeneticAlgorithm(crossover="none", improver="swap", population=30)
    instance, start = Instance.from_array(matrix, weights), [0, 1, 2, 3, 4, 5]
    for child in set(children_of(solver, instance, start, start)):
        swapped = ({*child, new} - {old} for old in child for new in set(range(30)) - {*child})
        value = plain_coverage(matrix, child, weights)
        assert max(plain_coverage(matrix, one, weights) for one in swapped) <= value
        assert value > plain_coverage(matrix, start, weights)
        assert set(children_of(solver, instance, child, child)) == {child}


@pytest.mark.parametrize(
    ("settings", "chances"),
    [
        ({"selection": "tournament", "tournament_size": 3}, np.diff((np.arange(7) / 6) ** 3)),
        ({"selection": "roulette"}, np.array([2, 3, 5, 8, 13, 21]) / 52),
    ],
    ids=["tournament", "roulette"],
)
def test_parents_are_chosen_with_the_chances_of_the_definition(settings, chances):
    solver, instance, wins = GeneticAlgorithm(population=6, **settings), Instance.from_array(np.eye(8)), Counter()
    for seed in range(1500):
        engine = started(solver, instance, 1, seed)
        engine.state.genes[:, 0], engine.state.fitness[:] = np.arange(6), [2, 3, 5, 8, 13, 21]
        one_generation(engine)
        wins.update(engine.state.parents.tolist())
    assert stats.chisquare([wins[i] for i in range(6)], 9000 * chances).pvalue > 1e-3


def test_the_worst_half_makes_way_and_ties_fall_evenly():
    instance, survivals = Instance.from_array(np.eye(8)), Counter()
    for seed in range(3000):
        engine = started(GeneticAlgorithm(population=7), instance, 1, seed)
        engine.state.genes[:, 0], engine.state.fitness[:] = np.arange(7), [10, 20, 20, 20, 20, 30, 30]
        one_generation(engine)
        survivals.update(np.flatnonzero(engine.state.fitness >= 10).tolist())  # a child scores 1
    assert (survivals[0], survivals[5], survivals[6]) == (0, 3000, 3000)
    assert stats.chisquare([survivals[i] for i in range(1, 5)]).pvalue > 1e-3


def test_elitist_replacement_keeps_the_fittest_of_parents_and_children():
    instance = Instance.from_array(random_matrix(2, 60, 40, 0.1))
    state = (engine := started(GeneticAlgorithm(replacement="elitist", population=31), instance, 5)).state
    for _ in range(14):
        before = state.fitness.tolist()
        one_generation(engine)
        assert sorted(state.fitness) == sorted(before + state.child_fitness.tolist())[-31:]
        assert [instance.coverage(genes) for genes in state.genes[:, :5]] == state.fitness.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("sort_genes", [True, False])
def test_distinct_replacement_first_discards_a_child_that_is_there_already(sort_genes):
    solver = GeneticAlgorithm("integer", replacement="distinct", population=20, sort_genes=sort_genes, mutation=0.1)
    for seed in range(100):
        state, dice = started(solver, INSTANCE, 2, seed).state, random.Random(seed)
        children = [dice.sample(range(10), 2) for _ in range(10)]
        state.children[:10, :2] = np.sort(children) if sort_genes else children
        state.child_fitness[:], state.counters.bred_count = list(map(coverage, children)), 10
        before = list(map(frozenset, state.genes[:, :2].tolist()))
        new = set(map(frozenset, children)) - set(before)
        apply(state, 10, REPLACEMENT)
        after = list(map(frozenset, state.genes[:, :2].tolist()))
        assert sorted(state.fitness) == sorted(map(coverage, after)) == sorted(map(coverage, [*before, *new]))[-20:]
        assert Counter(after) <= Counter([*before, *new])


def obvious_random_search(dice):
    return max(coverage(dice.sample(range(10), 3)) for _ in range(12))


def obvious_one_plus_one(dice):
    columns = dice.sample(range(10), 3)
    for _ in range(11):
        changed = [*dice.sample(columns, 2), dice.choice([j for j in range(10) if j not in columns])]
        columns = changed if coverage(changed) >= coverage(columns) else columns
    return coverage(columns)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "obvious"), [(RandomSearch, obvious_random_search), (OnePlusOne, obvious_one_plus_one)]
)
def test_a_baseline_ends_as_its_definition_does(kind, obvious):
    dice, results = random.Random(0), [kind(evaluations=12).solve(INSTANCE, 3, seed) for seed in range(3000)]
    assert are_alike(Counter(obvious(dice) for _ in range(3000)), Counter(result.objective for result in results))
    assert {(result.evaluations, result.counting) for result in results} == {(12, "whole")}
