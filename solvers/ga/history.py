"""The history of a run, which is the population's best, mean and worst objective at evenly spaced generations."""

import math
from functools import lru_cache

import numpy as np

from solvers.ga.state import HISTORY_POINTS, State
from solvers.runtime.scale import Scale

_FITNESS_IS_OBJECTIVE = Scale()


def sampling_interval(generations: int) -> int:
    """Return the generations between two points of a history, so that at most `HISTORY_POINTS` follow the first."""
    return max(1, math.ceil(generations / HISTORY_POINTS))


def history_rows(state: State, interval: int, generations: int, computed_generations: int, scale: Scale) -> np.ndarray:
    """Return `Result.history`. The generations that were skipped after convergence repeat the population's fitness."""
    points = state.history[: generations // interval + 1]
    points[computed_generations // interval + 1 :] = scale.decode(state.fitness[:1])
    objectives = points if scale == _FITNESS_IS_OBJECTIVE else scale.objectives(points)
    return np.concatenate([_generation_column(len(points), interval), objectives], axis=1)


@lru_cache(maxsize=16)
def _generation_column(point_count: int, interval: int) -> np.ndarray:
    """Return the generations of a history's points, as a column of floats that the caller must not change."""
    return np.arange(point_count, dtype=float)[:, None] * interval
