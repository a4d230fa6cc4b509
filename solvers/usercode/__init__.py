"""Plug-ins: users' functions from their own files, and users' programs."""

from solvers.usercode.plugin import Plugin, seeded_generator
from solvers.usercode.solver import CustomSolver, as_indices

__all__ = ["CustomSolver", "Plugin", "as_indices", "seeded_generator"]
