"""The weights of the rows: checking what a user gave, and turning it into integers for the kernels."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from solvers.errors import InputError
from solvers.problems.coverage.amounts import MAX_UNITS, decimal_scale, to_fraction


class Units(NamedTuple):
    """Weights as integers, so that kernels add and compare them without rounding."""

    weights: np.ndarray
    per_weight: float
    exact: bool  # else each is rounded up, which keeps upper bounds valid


def checked_weights(weights: Any, n_rows: int) -> np.ndarray | None:
    """Return a weight for each row as floats, or None if all are 1. Raises InputError for anything else."""
    try:
        weights = np.array(weights, np.float64) + 0.0  # -0.0 becomes 0.0
    except (TypeError, ValueError):
        raise InputError("Weights must be numbers.") from None
    if weights.ndim > 1:
        raise InputError("The weights are a table. Give one column of it.")
    if weights.shape != (n_rows,):
        raise InputError(f"There are {weights.size} weights for {n_rows} elements. Give one each.")
    if not ((weights == 0) | ((weights >= 1e-100) & (weights <= 1e100))).all():
        raise InputError("Each weight must be 0, or between 1e-100 and 1e100, and none may be missing.")
    return None if (weights == 1).all() else weights


def as_units(weights: np.ndarray | None, n_rows: int) -> Units:
    """Scale weights to integers: exactly if they have few enough decimals, and otherwise rounded up."""
    if weights is None:
        return Units(np.ones(n_rows, np.int64), 1, True)
    if scale := decimal_scale(weights):
        return Units(np.rint(weights * scale).astype(np.int64), scale, True)
    binary_scale = 2.0 ** math.floor(math.log2(MAX_UNITS / float(weights.sum())))
    units = np.ceil(weights * binary_scale).astype(np.int64)
    for row in np.flatnonzero(units == weights * binary_scale):  # its decimal may lie just above the float
        units[row] = math.ceil(to_fraction(weights[row]) * Fraction(binary_scale))
    return Units(units, binary_scale, False)
