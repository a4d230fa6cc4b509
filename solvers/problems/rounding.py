"""Decides how far rounding errors may take an objective from another value of the same solution, or from a target."""

import contextlib
import math
import statistics
from collections.abc import Sequence

import numpy as np

from solvers.problems.base import SubsetInstance

# A user's objective may sum in single precision, and its result then depends on the order of the columns.
_RELATIVE_TOLERANCE = 1e-6
# These two are shares of the objective's usual values, which can be well below the terms of its sum.
_REORDERING_TOLERANCE = 1e-5
_REPETITION_TOLERANCE = 1e-12  # for two calls with the columns in the same order, which should hardly differ at all
_SAMPLE_SIZE = 32
_TARGET_SAMPLE_SIZE = 3  # few, since every run pays for them
_MAX_MISS_OF_ZERO = 1e-6  # in case the sample consists of huge penalties


def objectives_agree(
    instance: SubsetInstance, columns: Sequence[int], first: float, second: float, is_same_call: bool = False
) -> bool:
    """Return whether two values can both be the objective of these columns.

    A value near 0 is often the difference of large numbers, and carries their rounding error. So for a user's objective
    the tolerance is also relative to the values of similar solutions. It is much narrower if `is_same_call`, which says
    that the objective was given the columns in the same order both times.
    """
    if not instance.has_user_code:
        return math.isclose(first, second, rel_tol=1e-12 if instance.scale.is_exact else 1e-9)
    if math.isclose(first, second, rel_tol=_RELATIVE_TOLERANCE):
        return True
    tolerance = _REPETITION_TOLERANCE if is_same_call else _REORDERING_TOLERANCE
    return abs(first - second) <= tolerance * _typical_magnitude(instance, columns, second)


def target_near_zero(instance: SubsetInstance, k: int) -> float:
    """Return the worst value of a user's objective that still reaches a target of 0.

    The tolerance for other targets is a share of the target. For 0, it is a share of the values of random solutions.
    """
    rng = np.random.default_rng(0)
    magnitudes = []
    for _ in range(_TARGET_SAMPLE_SIZE):
        columns = np.sort(rng.choice(instance.n_columns, k, replace=False))
        with contextlib.suppress(Exception):  # the run never asked for this solution, so must not fail because of it
            magnitudes.append(abs(instance.objective(columns)))
    typical_magnitude = statistics.median_low(magnitudes or [0.0])
    return -instance.scale.sign * min(_REPETITION_TOLERANCE * typical_magnitude, _MAX_MISS_OF_ZERO)


def _typical_magnitude(instance: SubsetInstance, columns: Sequence[int], objective: float) -> float:
    """Return the usual absolute value of the objective for solutions that differ from these columns by one swap.

    It is the median of the distinct values, so that a huge penalty for forbidden subsets does not decide it.
    """
    rng = np.random.default_rng(0)
    unused_columns = np.setdiff1d(np.arange(instance.n_columns), columns)
    magnitudes = {abs(objective)}
    for _ in range(_SAMPLE_SIZE if len(unused_columns) else 0):
        neighbour = np.array(columns)
        neighbour[rng.integers(len(neighbour))] = rng.choice(unused_columns)
        with contextlib.suppress(Exception):  # the run never asked for this solution, so must not fail because of it
            magnitudes.add(abs(instance.objective(np.sort(neighbour))))
    return statistics.median_low(magnitudes)
