"""The public path of a coverage problem's instance."""

from solvers.problems.coverage.instance import Instance, Units
from solvers.problems.coverage.memory import Lists

__all__ = ["Instance", "Lists", "Units"]
