"""A crossover, a repair and a solver as plug-ins.

A YAML file in the folder of its group names each function: crossover/biased.yaml, repair/neighbour.yaml and
solver/sampling.yaml.
"""

from typing import Any

import numba
import numpy as np


@numba.njit  # optional: without it, the same code runs as plain Python
def biased(first: np.ndarray, second: np.ndarray, rng: np.random.Generator, bias: float) -> np.ndarray:
    """Return a child that has each gene from the first parent with probability `bias`. It suits either encoding."""
    takes_first = rng.random(len(first)) < bias
    return np.where(takes_first, first, second)


def neighbour(
    child: np.ndarray, first: np.ndarray, second: np.ndarray, n_columns: int, k: int, rng: np.random.Generator
) -> list[int]:
    """Repair a child in the integer encoding, by replacing each repeated column with the next one that is free."""
    columns: list[int] = []
    for column in child.tolist():
        while column in columns:
            column = (column + 1) % n_columns
        columns.append(column)
    return columns


def sampling(evaluate: Any, n_columns: int, k: int, rng: np.random.Generator, tries: int) -> None:
    """Evaluate random solutions, for any problem. Nothing is returned, so the harness takes the best of them."""
    for _ in range(tries):
        columns = rng.choice(n_columns, k, replace=False)
        evaluate(columns)
