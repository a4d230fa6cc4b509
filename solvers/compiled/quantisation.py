"""Curves as small whole numbers, which compress well."""

import math

import numpy as np

from solvers.compiled.jit import kernel


@kernel
def quantise(history: np.ndarray, changes: np.ndarray, levels: int) -> tuple[float, float]:
    """For columns 1 to 3, fills in each value's change in steps. Returns the lowest value and the step."""
    low = high = history[0, 1]
    for point in range(len(history)):
        for curve in range(1, 4):
            low, high = min(low, history[point, curve]), max(high, history[point, curve])
    step = 2.0 ** math.ceil(np.log2((high - low if high > low else 1) / levels))
    for curve in range(3):
        before = 0
        for point in range(len(history)):
            level = int(np.rint((history[point, curve + 1] - low) / step))
            changes[curve, point], before = level - before, level
    return low, step
