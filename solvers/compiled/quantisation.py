"""Turns the curves of a run's history into small integers, which compress well."""

import math

import numpy as np

from solvers.compiled.jit import kernel

_N_CURVES = 3  # the best, mean and worst objective


@kernel
def quantise(history: np.ndarray, changes: np.ndarray, max_steps: int) -> tuple[float, float]:
    """Round the curves of a history to a grid, and write the differences between successive points to `changes`.

    `history` has rows of generation, best, mean and worst. `changes` gets a row for each of the three curves, counted
    in steps of the grid. The step is the smallest power of two that covers all values in `max_steps` steps.

    Return the lowest value and the step. A curve is then `lowest + step * cumsum(changes[curve])`.
    """
    lowest = highest = history[0, 1]
    for point in range(len(history)):
        for column in range(1, 1 + _N_CURVES):
            lowest = min(lowest, history[point, column])
            highest = max(highest, history[point, column])
    span = highest - lowest if highest > lowest else 1
    step = 2.0 ** math.ceil(np.log2(span / max_steps))
    for curve in range(_N_CURVES):
        previous_steps = 0
        for point in range(len(history)):
            steps = int(np.rint((history[point, curve + 1] - lowest) / step))
            changes[curve, point] = steps - previous_steps
            previous_steps = steps
    return lowest, step
