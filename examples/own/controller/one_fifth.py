"""The one-fifth success rule: mutate more while over a fifth of the children beat both parents, and else less."""

from typing import Any

import numpy as np


def controller(
    child_fitness: np.ndarray, parent_fitness: np.ndarray, settings: Any, record: Any, factor: float
) -> None:
    success = np.mean(child_fitness > parent_fitness.max(axis=1))
    rate = settings["mutation"] * (factor if success > 1 / 5 else factor**-0.25)
    settings["mutation"] = min(1.0, max(0.01, rate))
    record(success=success, mutation_rate=settings["mutation"])
