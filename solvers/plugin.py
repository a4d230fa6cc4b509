"""The public path of the classes in `solvers.own`."""

from solvers.own.plugin import Plugin, seeded_generator
from solvers.own.solver import CustomSolver, as_indices

__all__ = ["CustomSolver", "Plugin", "as_indices", "seeded_generator"]
