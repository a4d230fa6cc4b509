"""A controller for the GA, which adapts the probability of mutation by the one-fifth success rule."""

from typing import Any

import numpy as np


def controller(
    child_fitness: np.ndarray, parent_fitness: np.ndarray, settings: Any, record: Any, factor: float
) -> None:
    """Mutate more if over a fifth of this generation's children beat both their parents, and otherwise mutate less."""
    better_parent_fitness = parent_fitness.max(axis=1)
    success_rate = np.mean(child_fitness > better_parent_fitness)

    mutation_rate = settings["mutation"]
    if success_rate > 1 / 5:
        mutation_rate *= factor
    else:
        mutation_rate *= factor**-0.25  # four steps down undo one step up
    mutation_rate = min(1.0, max(0.01, mutation_rate))

    settings["mutation"] = mutation_rate
    record(success=success_rate, mutation_rate=mutation_rate)  # these go to series.csv
