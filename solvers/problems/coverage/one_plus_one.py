"""The (1+1) EA for coverage, with incremental evaluation: a swap visits only the rows of its two columns."""

import numpy as np

from solvers.compiled.jit import inlined, kernel
from solvers.compiled.memory import Pointer, pointer
from solvers.compiled.rng import random_pair_below, shuffle_prefix
from solvers.problems.coverage.memory import Lists
from solvers.runtime.trajectory import TrajectoryBuffer, record_improvement

_EVALUATIONS, _FITNESS = range(2)  # the items of `progress`
_ADD = 1
_REMOVE = -1


@inlined
def _change_column(columns: Lists, weights: Pointer, times_covered: Pointer, column: int, change: int) -> int:
    """Add a column to `times_covered` (`change` is 1) or remove it (-1), and return the change in covered weight."""
    rows = pointer(columns.items)
    # A row changes between covered and uncovered if it has this count beforehand.
    critical_count = 1 if change == _REMOVE else 0
    changed_weight = 0
    for entry in range(columns.starts[column], columns.starts[column + 1]):
        row = rows[entry]
        changed_weight += weights[row] * (times_covered[row] == critical_count)  # a product avoids a branch
        times_covered[row] += change
    return change * changed_weight


@kernel
def climb(
    columns: Lists,
    row_weights: np.ndarray,
    k: int,
    order: np.ndarray,
    cover_counts: np.ndarray,
    rng_state: np.ndarray,
    progress: np.ndarray,
    max_evaluations: int,
    trajectory_buffer: TrajectoryBuffer,
    target: float,
) -> None:
    """Run the (1+1) EA until it has made `max_evaluations` evaluations in all, or its fitness reaches `target`.

    Each step swaps a random chosen column for a random other one, and keeps the swap unless the fitness falls.
    The search keeps its state in the arrays, so that a later call continues it:

    - `order` is a permutation of all columns, of which the first k are chosen.
    - `cover_counts` says for each row how many chosen columns cover it.
    - `progress` holds the number of evaluations so far, and the current fitness.

    The last two must start as zeros. The first call then draws a random solution.
    """
    weights = pointer(row_weights)
    times_covered = pointer(cover_counts)
    rng = pointer(rng_state)
    n_columns = len(order)
    if progress[_EVALUATIONS] == 0:
        shuffle_prefix(rng, pointer(order), n_columns, k)
        for position in range(k):
            progress[_FITNESS] += _change_column(columns, weights, times_covered, order[position], _ADD)
        progress[_EVALUATIONS] = 1
        record_improvement(trajectory_buffer, 1, progress[_FITNESS])

    evaluations_at_end = max_evaluations
    loop_end = max_evaluations + 1 if k < n_columns else 0  # with all columns chosen, there is no swap to try
    for evaluation in range(progress[_EVALUATIONS] + 1, loop_end):
        if progress[_FITNESS] >= target:
            evaluations_at_end = evaluation - 1
            break
        leaving, unchosen_index = random_pair_below(rng, k, n_columns - k)
        entering = k + unchosen_index
        gain = _change_column(columns, weights, times_covered, order[leaving], _REMOVE)
        gain += _change_column(columns, weights, times_covered, order[entering], _ADD)
        if gain < 0:
            _change_column(columns, weights, times_covered, order[entering], _REMOVE)
            _change_column(columns, weights, times_covered, order[leaving], _ADD)
        else:
            order[leaving], order[entering] = order[entering], order[leaving]
            progress[_FITNESS] += gain
        if gain > 0:
            record_improvement(trajectory_buffer, evaluation, progress[_FITNESS])
    progress[_EVALUATIONS] = evaluations_at_end
