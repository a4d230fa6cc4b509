"""GSEMO, the global simple evolutionary multi-objective optimiser, as a compiled solver.

Its two aims are a good objective and few columns. The population holds at most one subset of each size up to k.
"""

from typing import Any

import numba
import numpy as np


@numba.njit
def solve(evaluate: Any, n_columns: int, k: int, rng: Any, sense: str, evaluations: int = 60_400) -> None:
    """Run GSEMO from the empty subset. Nothing is returned, so the harness takes the best subset that was evaluated."""
    sign = 1 if sense == "max" else -1  # makes a higher fitness better for any problem

    # The member with s columns is population[s, :s]. Its fitness is -inf while there is no such member.
    population = np.zeros((k + 1, k), np.int64)
    fitness = np.full(k + 1, -np.inf)
    fitness[0] = sign * evaluate(population[0, :0])

    child = np.zeros(n_columns + k, np.int64)  # the child's columns are child[:size]
    for _ in range(evaluations - 1):
        # Copy a random member of the population.
        size = rng.integers(0, k + 1)
        while fitness[size] == -np.inf:
            size = rng.integers(0, k + 1)
        child[:size] = population[size, :size]

        # Flip each column with probability 1/n. A geometric draw jumps straight to the next column that is flipped.
        column = rng.geometric(1 / n_columns) - 1
        while column < n_columns:
            positions = np.flatnonzero(child[:size] == column)
            if len(positions) > 0:
                child[positions[0]] = child[size - 1]  # remove the column, by moving the last one to its position
                size -= 1
            else:
                child[size] = column
                size += 1
            column += rng.geometric(1 / n_columns)
        child_fitness = sign * evaluate(child[:size])

        # Discard the child if it is too large, worse than the member of its size, or no better than a smaller member.
        if size > k or child_fitness < fitness[size]:
            continue
        if size > 0 and child_fitness <= fitness[:size].max():
            continue

        # Add the child, and remove the larger members that are no better.
        population[size, :size] = child[:size]
        fitness[size] = child_fitness
        for larger_size in range(size + 1, k + 1):
            if fitness[larger_size] <= child_fitness:
                fitness[larger_size] = -np.inf
