"""Binary particle swarm optimisation (PSO), as a solver in plain NumPy.

A particle's position has a 0 or 1 for each column. The higher its velocity for a column, the likelier that column is 1.
"""

import math
from typing import Any

import numpy as np

ACCELERATION = 2  # how strongly a particle is pulled towards the best positions


def solve(
    evaluate: Any, n_columns: int, k: int, rng: Any, sense: str, particles: int, evaluations: int = 60_400
) -> None:
    """Run the swarm. Nothing is returned, so the harness takes the best solution that was evaluated."""
    sign = 1 if sense == "max" else -1  # makes a higher fitness better for any problem
    max_velocity = np.log(n_columns)

    shape = (particles, n_columns)  # each array has a row for each particle
    velocity = np.zeros(shape)
    personal_best = np.zeros(shape)
    personal_best_fitness = np.full(particles, -np.inf)

    for _ in range(math.ceil(evaluations / particles)):
        # Ordinary binary PSO sets every bit whose random draw is below its velocity. To get exactly k columns, each
        # particle takes the k whose draws are furthest below.
        margins = rng.logistic(size=shape) - velocity
        columns = np.argpartition(margins, k - 1, axis=1)[:, :k]
        position = np.zeros(shape)
        np.put_along_axis(position, columns, 1, axis=1)

        fitness = sign * evaluate(columns)  # one call evaluates all the rows
        is_new_best = fitness >= personal_best_fitness
        personal_best[is_new_best] = position[is_new_best]
        personal_best_fitness[is_new_best] = fitness[is_new_best]
        swarm_best = personal_best[personal_best_fitness.argmax()]

        personal_pull = ACCELERATION * rng.random(shape) * (personal_best - position)
        swarm_pull = ACCELERATION * rng.random(shape) * (swarm_best - position)
        velocity += personal_pull + swarm_pull
        velocity = np.clip(velocity, -max_velocity, max_velocity)
