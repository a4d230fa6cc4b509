"""A crossover, a repair and a solver of one's own. Each is named by a YAML file in the folder of its group."""

from typing import Any

import numba
import numpy as np


@numba.njit  # optional: without it the same code runs as plain Python
def biased(first: np.ndarray, second: np.ndarray, rng: np.random.Generator, bias: float) -> np.ndarray:
    """Take each locus from the first parent with the chance `bias`. It suits either encoding."""
    return np.where(rng.random(len(first)) < bias, first, second)


def neighbour(
    child: np.ndarray, first: np.ndarray, second: np.ndarray, n_columns: int, k: int, rng: np.random.Generator
) -> list[int]:
    """For the integer encoding: replace a repeated column by the next one that is free."""
    genes: list[int] = []
    for gene in child.tolist():
        while gene in genes:
            gene = (gene + 1) % n_columns
        genes.append(gene)
    return genes


def sampling(evaluate: Any, n_columns: int, k: int, rng: np.random.Generator, tries: int) -> None:
    """The best of some random choices. The harness keeps the best that was evaluated, for any problem."""
    for _ in range(tries):
        evaluate(rng.choice(n_columns, k, replace=False))
