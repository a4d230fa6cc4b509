"""Decides whether two values of one solution's objective differ by no more than a rounding error."""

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
