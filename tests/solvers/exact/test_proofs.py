"""Every `optimal` and every bound against brute force in exact arithmetic, for each way of proving."""

import itertools
import math

import numpy as np
import pytest

from harness import load, solve
from solvers.auto import Auto
from solvers.base import Clock
from solvers.exact import Exact
from solvers.exact.descent import BoundDescent
from solvers.exact.highs import run_highs
from solvers.local_search import LocalSearch
from solvers.problems.coverage.bounds import floor_bound, lagrangian_relaxation, simple_bound
from solvers.problems.coverage.incumbent import Budget, CoverageCase, Incumbent
from solvers.problems.coverage.instance import Instance
from solvers.problems.coverage.reduction import drop_dominated_columns
from tests.helpers import random_matrix


def cases(count, with_budgets=True):
    """Each with its optimum."""
    for seed in range(count):
        dice = np.random.default_rng(seed)
        m, n, k = int(dice.choice([12, 60, 300, 500])), 13, int(dice.integers(2, 7))
        small, matrix = dice.integers(1, 4, m), random_matrix(seed, m, n, dice.choice([0.1, 0.25]))
        weights = [
            np.ones(m),
            dice.integers(0, 5000, m),
            np.append(small[1:], 1e13),
            np.append(small[1:], 1e16),
            1e11 + small,
            10 ** dice.uniform(-30, 30, m),
            dice.random(m),
        ][seed % 7]
        budget = Budget(dice.integers(0, 9, n), 12) if with_budgets and seed % 3 == 0 else None
        problem = CoverageCase(Instance.from_array(matrix, weights), k, budget)
        choices = (
            np.array(one) for size in range(1 if budget else k, k + 1) for one in itertools.combinations(range(n), size)
        )
        allowed = [one for one in choices if problem.allows(one)]
        near = weights @ np.array([matrix[:, one].any(axis=1) for one in allowed]).T
        finalists = (allowed[i] for i in np.flatnonzero(near >= near.max() * (1 - 1e-9)))
        yield problem, max(math.fsum(weights[matrix[:, one].any(axis=1)]) for one in finalists)


@pytest.fixture(scope="module")
def solved():
    return list(cases(84))


def holds(incumbent, optimum):
    is_proven = incumbent.bound <= incumbent.value
    return (
        incumbent.objective == optimum if is_proven else incumbent.case.instance.from_units(incumbent.bound) >= optimum
    )


@pytest.mark.parametrize("priced", [False, True])
def test_the_tree_finds_and_proves_the_optimum_from_nothing(solved, priced):
    for problem, optimum in solved:
        incumbent = Incumbent(problem, Clock())
        descent = BoundDescent(problem, incumbent, problem.instance.units.weights / 2 if priced else None)
        while incumbent.should_continue():
            descent.take_turn()
            assert holds(incumbent, optimum)
        assert incumbent.objective == optimum


def test_highs_is_believed_only_as_far_as_its_tolerances_go(solved):
    proven = set()
    for kind, (problem, optimum) in enumerate(solved[:42]):
        run_highs(problem, incumbent := Incumbent(problem, Clock()), 10)
        assert holds(incumbent, optimum)
        proven |= {kind % 7} if incumbent.is_solved else set()
    assert {0, 1} <= proven


def test_prices_bound_the_optimum_and_rule_out_none_of_its_columns(solved):
    for problem, optimum in solved:
        Exact().optimise(best := Incumbent(problem, Clock()), 0)
        relaxation = lagrangian_relaxation(problem, best.value - 1, 100, Clock())
        assert best.objective == optimum and floor_bound(relaxation.bound) >= best.value
        assert relaxation.could_beat(best.value - 1)[best.columns].all()


def best_of_three(problem):
    choices = (one for k in (1, 2, 3) for one in itertools.combinations(range(problem.instance.n_columns), k))
    return max(problem.instance.coverage(one) for one in choices if problem.allows(np.array(one)))


def test_reducing_keeps_the_optimum():
    for seed in range(40):
        dice = np.random.default_rng(seed)
        places, weights = dice.random(150), dice.integers(0, 5, 150)
        instance = Instance.from_array(abs(places[:, None] - dice.random(16)) < dice.random(16) / 4, weights)
        problem = CoverageCase(instance, 3, Budget(dice.integers(1, 4, 16), 5) if seed % 2 else None)
        reduced = drop_dominated_columns(problem, 1e9, np.zeros(0, int))
        whole, part = map(best_of_three, (problem, reduced))
        assert whole == part and reduced.instance.n_entries < instance.n_entries / 3


@pytest.mark.slow
@pytest.mark.parametrize("solver", [Auto(), Exact(), LocalSearch(steps=500), "greedy"], ids=str)
def test_no_solver_makes_a_false_claim_over_wild_weights(solved, solver):
    for problem, optimum in (case for case in solved if case[0].budget is None):
        found = solve(problem.instance, problem.k, solver)
        assert found.upper_bound >= optimum and (found.objective == optimum or not found.optimal)
        assert found.optimal or not isinstance(solver, Auto | Exact)


def test_no_bound_passes_the_k_largest_sets_or_what_all_sets_cover():
    dice = np.random.default_rng(0)
    instance = Instance.from_pairs(dice.integers(0, 5000, 300_000), np.arange(300_000) // 15, (6000, 20_000))
    assert simple_bound(instance, 30, [0]) == 450 and simple_bound(instance, 900, [0]) == 5000
    assert solve(instance, 250, "local_search", 1e-3).upper_bound <= 3750


@pytest.mark.parametrize(
    ("name", "k", "optimum"), [("scpnrf1", 3, 310), ("scpd1", 8, 230), ("scp61", 12, 160), ("scp41", 20, 144)]
)
def test_exact_proves_known_optima(orlib_folder, name, k, optimum):
    result = Exact().solve(load(orlib_folder / f"{name}.txt"), k)
    assert (result.objective, result.optimal) == (optimum, True)
