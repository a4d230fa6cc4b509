"""The genetic algorithm (GA). Start reading at `loop.py`, which is the algorithm itself.

`settings.py` declares a user's choices, and `configuration.py` looks them up in the table of built-in operators in
`parts.py`. `assembly.py` turns the chosen operators into compiled steps (see `steps.py`), and `engine.py` allocates the
arrays that they work on (see `state.py`). `solver.py` then runs the loop, and `finished_run.py` builds the result.

The operators are in a module or folder for each role: `initialization`, `selection`, `crossover`, `repair`,
`mutation`, `improvement` and `replacement`. `plugins` turns the operators that users write into steps of the same kind.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solvers.ga.solver import GeneticAlgorithm

__all__ = ["GeneticAlgorithm"]


def __getattr__(name: str) -> Any:
    """Import `GeneticAlgorithm` on first use, so that --help can read `parts.py` without loading numba."""
    if name not in __all__:
        raise AttributeError(f"module 'solvers.ga' has no attribute {name!r}")
    from solvers.ga.solver import GeneticAlgorithm

    return GeneticAlgorithm
