"""The searches that `auto` adds, each against a recount and against brute force."""

from functools import partial

import numpy as np
import pytest

from solvers.local_search.annealing import anneal, start_annealing
from solvers.local_search.budgeted_tabu import search_budgeted_tabu, start_budgeted_tabu
from solvers.local_search.cover import BEST, SPENT, VALUE, WORK, new_cover_state
from solvers.local_search.full_cover import search_full_cover, start_full_cover
from solvers.problems.coverage.incumbent import Budget
from solvers.problems.coverage.instance import Instance
from solvers.runtime.trajectory import TrajectoryRecorder
from tests.helpers import brute_force, plain_coverage, random_matrix

STEADY = {"covering": (start_full_cover, search_full_cover), "spending": (start_budgeted_tabu, search_budgeted_tabu)}


def searching(name, instance, start, budget=None):
    cover = new_cover_state(instance, np.array(start), 0, TrajectoryRecorder(False).trajectory_buffer, budget)
    if name == "annealing":
        return cover, partial(anneal, start_annealing(instance, cover), 2.0, 1.0)
    state = STEADY[name][0](instance, cover)
    return cover, lambda work: STEADY[name][1](state, 2**62, work, 2**62)


@pytest.mark.parametrize("shape", [(70, 40, 0.08), (50, 300, 0.1)], ids=["by lists", "by table"])
@pytest.mark.parametrize(
    ("name", "has_budget"), [("annealing", False), ("annealing", True), ("covering", False), ("spending", True)]
)
def test_tallies_equal_a_recount(name, has_budget, shape):
    matrix, weights, n = random_matrix(1, *shape), np.arange(shape[0]) % 4, shape[1]
    costs = np.append(np.arange(n) % 7, 0)
    budget, start = (Budget(costs[:n], 11), [0, 1, n, n, n]) if has_budget else (None, range(5))
    cover, search = searching(name, Instance.from_array(matrix, weights), start, budget)
    for _ in range(40):
        search(cover.counters[WORK] + 5000)
        for columns, tally in ((cover.chosen, VALUE), (cover.best, BEST)):
            assert cover.counters[tally] == plain_coverage(matrix, columns[columns < n], weights)
        assert not has_budget or (cover.counters[SPENT] == costs[cover.chosen].sum() and costs[cover.best].sum() <= 11)
    assert cover.counters[BEST] > plain_coverage(matrix, [0, 1], weights)


@pytest.mark.parametrize("name", ["annealing", "spending"])
def test_a_search_reaches_the_optimum_of_a_small_problem(name):
    for seed in range(10):
        matrix, weights = random_matrix(seed, 60, 14, 0.15), np.arange(60) % 5
        budget = Budget(np.full(14, 2), 9) if name == "spending" else None
        cover, search = searching(
            name, Instance.from_array(matrix, weights), [0, 1, 2, 3, *[14] * 2 * bool(budget)], budget
        )
        search(10**6)
        assert cover.counters[BEST] == brute_force(matrix, 4, weights)


def test_covering_finds_a_planted_cover():
    matrix = random_matrix(0, 120, 600, 0.04)
    matrix[:, -20:] = np.arange(120)[:, None] % 20 == np.arange(20)
    cover, search = searching("covering", Instance.from_array(matrix), range(20))
    search(10**9)
    assert matrix[:, cover.best].any(axis=1).all()
