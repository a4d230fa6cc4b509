"""Rounding errors in a user's objective are no reason to reject a run, but an objective that does not repeat is."""

import itertools

import numpy as np
import pytest

from harness import SubsetProblem
from solvers.base import recount
from solvers.errors import InvalidAnswer

BEST = 1, 5, 7, 9


def distance_from_goal(columns, data):
    amounts, goal = data
    return float(abs(sum(amounts[column] for column in columns) - goal))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("scale", [1e-20, 1, 1e5, 1e15])
def test_the_order_of_a_sum_is_forgiven_at_any_scale_and_a_false_claim_is_not(scale, dtype):
    rounding_errors = 0
    for seed in range(10):
        amounts = (np.random.default_rng(seed).random(12) * scale).astype(dtype)
        problem = SubsetProblem("sum", 12, distance_from_goal, (amounts, sum(amounts[list(BEST)])), "min")
        for claimed in {problem.objective(order) for order in itertools.permutations(BEST)}:
            rounding_errors += claimed > 0
            assert recount(problem, 4, BEST, claimed) == 0
        with pytest.raises(InvalidAnswer, match="claimed"):
            recount(problem, 4, BEST, 1e-3 * scale)
    assert rounding_errors > 0


@pytest.mark.parametrize(("value", "noise", "others"), [(0, 1e-15, 1e-14), (0, 1e-4, 1e5), (5, 0.01, 1e18)])
def test_a_noisy_objective_is_rejected_however_small_its_values_or_large_its_penalty(value, noise, others):
    def noisy(columns, rng):
        return (value if tuple(columns) == BEST else others) + noise * rng.random()

    with pytest.raises(InvalidAnswer, match="must repeat"):
        recount(SubsetProblem("noisy", 12, noisy, np.random.default_rng(0)), 4, BEST, None)
