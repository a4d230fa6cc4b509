"""Runs users' code, which is a Python function or a program in any language, and checks what that code does.

A `Plugin` (plugin.py) names a user's function. It holds the function's files in a `Bundle`, so that they can be hashed
and sent to workers. A function from a script or a notebook travels as a package, which `packaging/` makes.

`CustomSolver` (solver.py) turns a plug-in into a solver: it calls the function with `evaluate` and a `CountedInstance`,
and both pass each evaluation to a `RunLog`. The log counts the evaluations, keeps the best solution, and stops the run
at its limits. `Program` (program.py) is the solver for an external command, whose printed solutions are read by
program_output.py. Either way, the answer is recounted before it becomes a `Result`.

Read plugin.py and solver.py first. docs/background/fair-comparison.md states the rules enforced here.
"""

from solvers.usercode.plugin import Plugin, seeded_generator
from solvers.usercode.solver import CustomSolver, as_indices

__all__ = ["CustomSolver", "Plugin", "as_indices", "seeded_generator"]
