"""Checks the row weights that a user gave, and turns them into integers for the kernels."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from solvers.errors import InputError
from solvers.problems.coverage.amounts import MAX_UNITS, decimal_scale, to_fraction

_MIN_POSITIVE_WEIGHT = 1e-100
_MAX_WEIGHT = 1e100


class Units(NamedTuple):
    """The row weights as integers, so that kernels add and compare them without rounding."""

    weights: np.ndarray  # each row's weight, in units
    per_weight: float  # the number of units in a weight of 1
    exact: bool  # if False, each weight has been rounded up, which keeps upper bounds valid


def checked_weights(weights: Any, n_rows: int) -> np.ndarray | None:
    """Return the weights as an array of floats, or None if all are 1.

    Raise InputError unless there is exactly one valid number for each row.
    """
    try:
        weights = np.array(weights, np.float64) + 0.0  # adding 0.0 turns -0.0 into 0.0
    except (TypeError, ValueError):
        raise InputError("Weights must be numbers.") from None
    if weights.ndim > 1:
        raise InputError("The weights are a table. Give one column of it.")
    if weights.shape != (n_rows,):
        raise InputError(f"There are {weights.size} weights for {n_rows} elements. Give one weight for each element.")
    is_in_range = (weights >= _MIN_POSITIVE_WEIGHT) & (weights <= _MAX_WEIGHT)
    if not (is_in_range | (weights == 0)).all():
        raise InputError("Each weight must be 0, or between 1e-100 and 1e100, and none may be missing.")
    return None if (weights == 1).all() else weights


def as_units(weights: np.ndarray | None, n_rows: int) -> Units:
    """Scale weights to integers: exactly if they have few enough decimals, and otherwise rounded up. None is all 1."""
    if weights is None:
        return Units(np.ones(n_rows, np.int64), 1, exact=True)
    exact_scale = decimal_scale(weights)
    if exact_scale:
        return Units(np.rint(weights * exact_scale).astype(np.int64), exact_scale, exact=True)

    binary_scale = 2.0 ** math.floor(math.log2(MAX_UNITS / float(weights.sum())))
    scaled_weights = weights * binary_scale
    units = np.ceil(scaled_weights).astype(np.int64)
    # A float stands for its shortest decimal, which may lie just above it. That matters where nothing was rounded up.
    for row in np.flatnonzero(units == scaled_weights):
        units[row] = math.ceil(to_fraction(weights[row]) * Fraction(binary_scale))
    return Units(units, binary_scale, exact=False)
