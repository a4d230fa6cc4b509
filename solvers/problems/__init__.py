"""The problems in which k of n columns are chosen. Each has a package, named as `problem=` names it.

Read `base.py` first. Its `SubsetInstance` is all that the GA, the baselines and users' solvers know of a problem.
`coverage/` and `median/` implement it with fast routines of their own, and `custom/` wraps a user's objective.
"""

import pkgutil


def built_in_problems() -> set[str]:
    """Return the names of the built-in problems, which a user's problem must not be mistaken for."""
    return {module.name for module in pkgutil.iter_modules(__path__) if module.ispkg} - {"custom"}
