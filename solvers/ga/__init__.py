"""The genetic algorithm. Start reading at `loop.py`, and at `parts.py` for the operators."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solvers.ga.solver import GeneticAlgorithm

__all__ = ["GeneticAlgorithm"]


def __getattr__(name: str) -> Any:
    """On first use, so that --help can read `parts.py` without loading numba."""
    if name not in __all__:
        raise AttributeError(f"module 'solvers.ga' has no attribute {name!r}")
    from solvers.ga.solver import GeneticAlgorithm

    return GeneticAlgorithm
