"""Binary particle swarm optimisation. A particle sets the k bits whose draws fall furthest below their chances."""

from typing import Any

import numpy as np


def solve(
    evaluate: Any, n_columns: int, k: int, rng: Any, sense: str, particles: int, evaluations: int = 60_400
) -> None:
    sign, shape = 1 if sense == "max" else -1, (particles, n_columns)
    velocity, own_best, own_merit = np.zeros(shape), np.zeros(shape), np.full(particles, -np.inf)
    for _ in range(-(-evaluations // particles)):
        columns = np.argpartition(rng.logistic(size=shape) - velocity, k - 1, axis=1)[:, :k]
        merit, position = sign * evaluate(columns), np.zeros(shape)  # a row for each particle, in one call
        np.put_along_axis(position, columns, 1, axis=1)
        is_better = merit >= own_merit
        own_best[is_better], own_merit[is_better] = position[is_better], merit[is_better]
        pulls = (
            2
            * rng.random((2, *shape))
            * (np.stack(np.broadcast_arrays(own_best, own_best[own_merit.argmax()])) - position)
        )
        velocity = np.clip(velocity + pulls.sum(axis=0), -np.log(n_columns), np.log(n_columns))
