"""The greedy search and the (1+1) EA for a problem that has a swap evaluator.

They take the same steps as those in whole_searches.py, which evaluate each subset whole.
"""

import numpy as np

from solvers.compiled.calls import call_on_columns
from solvers.compiled.jit import inlined, kernel
from solvers.compiled.memory import offset, pointer
from solvers.compiled.rng import random_pair_below, shuffle_prefix
from solvers.errors import InvalidAnswer
from solvers.problems.base import SubsetInstance
from solvers.problems.swap_evaluator import (
    Evaluators,
    SwapEvaluator,
    compute_changes,
    has_lost_digits,
    make_swap,
    start_memo,
    swaps_per_memo,
)
from solvers.problems.whole_searches import SECONDS_PER_CALL, ResumeSearch
from solvers.runtime import timing
from solvers.runtime.trajectory import TrajectoryBuffer, record_improvement

_MAX_DRIFT = 1e-3  # of a sum of changes from its recount, as a share of the largest number involved
_ROUNDINGS_IN_SUM = 100  # such a sum may also be off by this many times the rounding error of one change

# The items of `progress`
_EVALUATIONS = 0
_FITNESS = 1  # NaN if user code has failed
_RECORDED_FITNESS = 2  # the highest in the trajectory
_SWAPS_SINCE_RECOUNT = 3
_MAGNITUDE = 4  # the largest absolute fitness or change so far, and at least what the memo's rounding calls for
_WRONG_FITNESS = 5  # a sum of changes that its recount did not confirm, and otherwise NaN


def greedy_by_swaps(swaps: SwapEvaluator, n_columns: int) -> tuple[np.ndarray, int]:
    """Start from the first k columns, and replace each in turn by the best. Return them, and the swaps tried."""
    k = len(swaps.columns)
    swaps.columns[:] = np.arange(k)
    _replace_each_by_best(swaps.frame, swaps.columns, np.arange(k, n_columns), swaps.changes)
    swaps.raise_fault()
    return swaps.columns, 1 + k * (n_columns - k)


@kernel
def _replace_each_by_best(swaps: int, columns: np.ndarray, unused: np.ndarray, changes: np.ndarray) -> None:
    """Run the search of `greedy_by_swaps`. It ends early if user code fails."""
    if not start_memo(swaps, pointer(columns), len(columns)):
        return
    for locus in range(len(columns)):
        best_change = 0.0
        best_position = -1
        for first in range(0, len(unused), len(changes)):
            count = min(len(changes), len(unused) - first)
            if np.isnan(compute_changes(swaps, columns[locus], offset(pointer(unused), first), count)):
                return
            for index in range(count):
                if changes[index] > best_change:
                    best_change = changes[index]
                    best_position = first + index
        if best_position >= 0:
            removed = columns[locus]
            if not make_swap(swaps, pointer(columns), locus, unused[best_position]):
                return
            unused[best_position] = removed


def start_one_plus_one_by_swaps(
    instance: SubsetInstance, swaps: SwapEvaluator, rng: np.ndarray, trajectory_buffer: TrajectoryBuffer, target: float
) -> ResumeSearch:
    """Set up a (1+1) EA that evaluates each swap by its change, and return the function that runs it.

    If that function is called with a budget that is already spent, it checks the latest changes by a recount.
    """
    evaluator = instance.evaluator()
    evaluators = Evaluators(evaluator.address, evaluator.frame, swaps.frame)
    order = np.arange(instance.n_columns)
    progress = np.array([0, 0, -np.inf, 0, 0, np.nan])
    evaluations_per_call = 1
    progress[_MAGNITUDE] = _ROUNDINGS_IN_SUM * swaps.rounding_error() / _MAX_DRIFT

    def resume(budget: int) -> tuple[np.ndarray, int]:
        """Climb on for one call of the kernel, and return the chosen columns and the evaluations so far."""
        nonlocal evaluations_per_call
        max_evaluations = min(int(progress[_EVALUATIONS]) + evaluations_per_call, budget)
        started = timing.thread_time()
        _climb(evaluators, swaps.columns, order, rng, progress, max_evaluations, trajectory_buffer, target)
        if timing.thread_time() - started < SECONDS_PER_CALL:
            evaluations_per_call = min(2 * evaluations_per_call, budget)
        if not np.isnan(progress[_WRONG_FITNESS]):
            raise InvalidAnswer(
                f"the values of swap_change add up to an objective of {instance.scale.sign * progress[_WRONG_FITNESS]} "
                f"for the columns {sorted(swaps.columns.tolist())!s:.200}, but the objective of {instance.name} gives "
                f"{instance.objective(swaps.columns)}. Correct swap_change or apply_swap"
            )
        if np.isnan(progress[_FITNESS]):
            swaps.raise_fault()
            evaluator.raise_fault()
        return swaps.columns, int(progress[_EVALUATIONS])

    return resume


@kernel
def _climb(
    evaluators: Evaluators,
    columns: np.ndarray,
    order: np.ndarray,
    rng_state: np.ndarray,
    progress: np.ndarray,
    max_evaluations: int,
    trajectory_buffer: TrajectoryBuffer,
    target: float,
) -> None:
    """Run the (1+1) EA until it has made `max_evaluations` evaluations in all, or its fitness reaches `target`.

    The first call draws a random solution into `columns`. From position k on, `order` holds the other columns.
    """
    rng = pointer(rng_state)
    k = len(columns)
    n_columns = len(order)
    evaluations = int(progress[_EVALUATIONS])
    if evaluations >= max_evaluations and progress[_SWAPS_SINCE_RECOUNT]:
        _confirm_fitness(evaluators, columns, progress)
    if evaluations == 0:
        shuffle_prefix(rng, pointer(order), n_columns, k)
        for locus in range(k):
            columns[locus] = order[locus]
        evaluations = 1
        _recount(evaluators, columns, progress)
        _record_if_best(progress, evaluations, trajectory_buffer)

    while evaluations < max_evaluations and progress[_FITNESS] < target and k < n_columns:
        locus, unchosen_index = random_pair_below(rng, k, n_columns - k)
        position = k + unchosen_index
        removed = columns[locus]
        evaluations += 1
        change = compute_changes(evaluators.swaps, removed, offset(pointer(order), position), 1)
        progress[_MAGNITUDE] = max(progress[_MAGNITUDE], abs(change))
        if change < 0:
            continue
        if np.isnan(change) or not make_swap(evaluators.swaps, pointer(columns), locus, order[position]):
            progress[_FITNESS] = np.nan
            break
        order[position] = removed
        _add_change(evaluators, columns, progress, change, target)
        _record_if_best(progress, evaluations, trajectory_buffer)

    if k == n_columns and progress[_FITNESS] < target:
        evaluations = max_evaluations  # there is no swap to try, but the run must still use up its budget
    progress[_EVALUATIONS] = evaluations


@inlined
def _add_change(
    evaluators: Evaluators, columns: np.ndarray, progress: np.ndarray, change: float, target: float
) -> None:
    """Add a swap's change to the fitness. Recount it if it may have drifted, or if it seems to reach the target."""
    fitness = progress[_FITNESS] + change
    progress[_FITNESS] = fitness
    progress[_SWAPS_SINCE_RECOUNT] += 1
    is_memo_old = progress[_SWAPS_SINCE_RECOUNT] >= swaps_per_memo(len(columns))
    if is_memo_old or has_lost_digits(fitness, change) or fitness >= target:
        _confirm_fitness(evaluators, columns, progress)


@inlined
def _confirm_fitness(evaluators: Evaluators, columns: np.ndarray, progress: np.ndarray) -> None:
    """Recount the fitness, and record a fault if the sum of the changes was off by more than rounding explains."""
    fitness = progress[_FITNESS]
    max_drift = _MAX_DRIFT * max(progress[_MAGNITUDE], abs(fitness))
    _recount(evaluators, columns, progress)
    if abs(progress[_FITNESS] - fitness) > max_drift:
        progress[_WRONG_FITNESS] = fitness
        progress[_FITNESS] = np.nan


@inlined
def _recount(evaluators: Evaluators, columns: np.ndarray, progress: np.ndarray) -> None:
    """Evaluate the columns whole and start a new memo, which discards all rounding errors."""
    fitness = call_on_columns(evaluators.whole, pointer(columns), len(columns), evaluators.whole_frame)
    if not np.isnan(fitness) and not start_memo(evaluators.swaps, pointer(columns), len(columns)):
        fitness = np.nan
    progress[_FITNESS] = fitness
    progress[_MAGNITUDE] = max(progress[_MAGNITUDE], abs(fitness))
    progress[_SWAPS_SINCE_RECOUNT] = 0


@inlined
def _record_if_best(progress: np.ndarray, evaluations: int, trajectory_buffer: TrajectoryBuffer) -> None:
    """Add the current fitness to the trajectory if it beats all earlier ones."""
    if progress[_FITNESS] > progress[_RECORDED_FITNESS]:
        progress[_RECORDED_FITNESS] = progress[_FITNESS]
        record_improvement(trajectory_buffer, evaluations, progress[_FITNESS])
