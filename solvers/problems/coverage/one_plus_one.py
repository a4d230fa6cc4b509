"""The (1+1) EA by increments: a swap costs just the rows of its two columns."""

import numpy as np

from solvers.compiled.jit import inlined, kernel
from solvers.compiled.memory import Pointer, pointer
from solvers.compiled.rng import random_below, random_pair_below
from solvers.problems.coverage.memory import Lists
from solvers.runtime.trajectory import TrajectoryBuffer, mark

_EVALUATIONS, _LEVEL = range(2)


@inlined
def _change(columns: Lists, weights: Pointer, times_covered: Pointer, column: int, change: int) -> int:
    """Add a column (change 1) or remove it (change -1), and return the weight that this gains."""
    rows, turned = pointer(columns.items), 0
    for entry in range(columns.starts[column], columns.starts[column + 1]):
        turned += weights[rows[entry]] * (times_covered[rows[entry]] == (change < 0))
        times_covered[rows[entry]] += change
    return change * turned


@kernel
def climb(
    columns: Lists,
    row_weights: np.ndarray,
    k: int,
    order: np.ndarray,
    counts: np.ndarray,
    rng_state: np.ndarray,
    tally: np.ndarray,
    stop: int,
    trajectory_buffer: TrajectoryBuffer,
    target: float,
) -> None:
    """The first k of `order` are chosen. `tally` holds the evaluations so far and the objective."""
    weights, times_covered, rng, n = pointer(row_weights), pointer(counts), pointer(rng_state), len(order)
    if tally[_EVALUATIONS] == 0:
        for place in range(k):
            other = place + random_below(rng, n - place)
            order[place], order[other] = order[other], order[place]
            tally[_LEVEL] += _change(columns, weights, times_covered, order[place], 1)
        tally[_EVALUATIONS] = 1
        mark(trajectory_buffer, 1, tally[_LEVEL])
    for evaluation in range(tally[_EVALUATIONS] + 1, stop + 1 if k < n else 0):
        if tally[_LEVEL] >= target:
            stop = evaluation - 1
            break
        old, new = random_pair_below(rng, k, n - k)
        gain = _change(columns, weights, times_covered, order[old], -1)
        gain += _change(columns, weights, times_covered, order[k + new], 1)
        if gain < 0:
            _change(columns, weights, times_covered, order[k + new], -1)
            _change(columns, weights, times_covered, order[old], 1)
        else:
            order[old], order[k + new], tally[_LEVEL] = order[k + new], order[old], tally[_LEVEL] + gain
        if gain > 0:
            mark(trajectory_buffer, evaluation, tally[_LEVEL])
    tally[_EVALUATIONS] = stop
