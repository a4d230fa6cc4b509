"""The greedy search and the (1+1) EA for any problem, which evaluate each subset whole.

Each keeps a permutation `order` of all columns, of which the first k are chosen.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.compiled.calls import call_on_columns
from solvers.compiled.jit import kernel
from solvers.compiled.memory import pointer
from solvers.compiled.rng import random_pair_below, shuffle_prefix
from solvers.problems.evaluator import Evaluator
from solvers.runtime import timing
from solvers.runtime.trajectory import TrajectoryBuffer, cpu_seconds, record_improvement

# A function that continues a search for a short while, so that its caller can check the clock. It takes the run's limit
# on evaluations, and returns the best columns and the number of evaluations so far.
ResumeSearch = Callable[[int], tuple[np.ndarray, int]]

SECONDS_PER_CALL = 1e-3  # the calls of a search's kernel grow until they take this long, and then the clock is read
_MAX_EVALUATIONS_PER_CALL = 256
_EVALUATIONS, _FITNESS = range(2)  # the items of `progress`


class _Limits(NamedTuple):
    """What ends one call of the kernel of the (1+1) EA."""

    max_evaluations: int  # of the whole run so far
    target: float  # a fitness
    deadline: float  # a reading of `timing.thread_time`, or 0 for none


def generic_greedy(evaluator: Evaluator, n_columns: int, k: int) -> tuple[np.ndarray, int]:
    """Start from the first k columns, and replace each in turn by the best. Return them, and the evaluations made.

    Only subsets of exactly k columns are evaluated, since a user's objective need not accept fewer.
    """
    order = np.arange(n_columns)
    evaluations = _replace_each_by_best(evaluator.address, evaluator.frame, order, k)
    if evaluations == 0:
        evaluator.raise_fault()
    return order[:k], evaluations


@kernel
def _replace_each_by_best(evaluator: int, frame: int, order: np.ndarray, k: int) -> int:
    """Run the search of `generic_greedy` on `order`. Return the number of evaluations, or 0 if the objective fails."""
    best_fitness = call_on_columns(evaluator, pointer(order), k, frame)
    for position in range(k):
        for other in range(k, len(order)):
            order[position], order[other] = order[other], order[position]
            fitness = call_on_columns(evaluator, pointer(order), k, frame)
            if np.isnan(fitness + best_fitness):  # the sum is NaN if either is
                return 0
            if fitness <= best_fitness:
                order[position], order[other] = order[other], order[position]
            best_fitness = max(best_fitness, fitness)
    return 0 if np.isnan(best_fitness) else 1 + k * (len(order) - k)


def start_generic_one_plus_one(
    evaluator: Evaluator, n_columns: int, k: int, rng: np.ndarray, trajectory_buffer: TrajectoryBuffer, target: float
) -> ResumeSearch:
    """Set up a (1+1) EA that evaluates each solution whole, and return the function that runs it."""
    order = np.arange(n_columns)
    progress = np.zeros(2)
    evaluations_per_call = 1

    def resume(budget: int) -> tuple[np.ndarray, int]:
        """Climb on for one call of the kernel, and return the chosen columns and the evaluations so far."""
        nonlocal evaluations_per_call
        max_evaluations = min(int(progress[_EVALUATIONS]) + evaluations_per_call, budget)
        # Python code may be quick at first and slow later, as behind a cache, so then the kernel watches the clock.
        deadline = timing.thread_time() + SECONDS_PER_CALL if evaluator.is_slow else 0.0
        limits = _Limits(max_evaluations, float(target), deadline)
        started = time.perf_counter()  # wall time, since the objective may work in other threads or processes
        _climb(evaluator.address, evaluator.frame, k, order, rng, progress, limits, trajectory_buffer)
        if time.perf_counter() - started < SECONDS_PER_CALL:
            evaluations_per_call = min(2 * evaluations_per_call, _MAX_EVALUATIONS_PER_CALL)
        else:
            evaluations_per_call = max(evaluations_per_call // 2, 1)
        if np.isnan(progress[_FITNESS]):
            evaluator.raise_fault()
        return order[:k], int(progress[_EVALUATIONS])

    return resume


@kernel
def _climb(
    evaluator: int,
    frame: int,
    k: int,
    order: np.ndarray,
    rng_state: np.ndarray,
    progress: np.ndarray,
    limits: _Limits,
    trajectory_buffer: TrajectoryBuffer,
) -> None:
    """Run the (1+1) EA until it reaches one of the limits.

    `progress` holds the number of evaluations so far and the current fitness, which is NaN if the objective has failed.
    It must start as zeros. The first call then draws a random solution, and later calls continue the search.
    """
    rng = pointer(rng_state)
    max_evaluations, target, deadline = limits
    n_columns = len(order)
    evaluations = int(progress[_EVALUATIONS])
    best_fitness = progress[_FITNESS]
    if evaluations == 0:
        shuffle_prefix(rng, pointer(order), n_columns, k)
        evaluations = 1
        best_fitness = call_on_columns(evaluator, pointer(order), k, frame)
        record_improvement(trajectory_buffer, 1, best_fitness)

    while evaluations < max_evaluations and best_fitness < target and k < n_columns:
        leaving, unchosen_index = random_pair_below(rng, k, n_columns - k)
        entering = k + unchosen_index
        order[leaving], order[entering] = order[entering], order[leaving]
        evaluations += 1
        fitness = call_on_columns(evaluator, pointer(order), k, frame)
        if fitness < best_fitness:
            order[leaving], order[entering] = order[entering], order[leaving]
        elif fitness != best_fitness:  # it is higher, or it is NaN, which ends the loop
            best_fitness = fitness
            record_improvement(trajectory_buffer, evaluations, best_fitness)
        if deadline and cpu_seconds(pointer(trajectory_buffer.notes)) > deadline:
            break

    if k == n_columns and best_fitness < target:
        evaluations = max_evaluations  # there is no swap to try, but the run must still use up its budget
    progress[_EVALUATIONS] = evaluations
    progress[_FITNESS] = best_fitness
