"""The public path of the classes in `solvers.own`."""

from solvers.own.plugin import CustomSolver, Plugin

__all__ = ["CustomSolver", "Plugin"]
