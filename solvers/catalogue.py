"""The built-in solvers by name, and all the settings that they declare."""

from collections.abc import Callable
from functools import partial
from typing import Any

from solvers.auto import Auto
from solvers.base import Solver
from solvers.exact import Exact
from solvers.ga import GeneticAlgorithm
from solvers.ga.baselines import OnePlusOne, RandomSearch
from solvers.greedy import Greedy
from solvers.local_search import LocalSearch
from solvers.runtime.settings import Setting, declared_settings

SOLVER_CLASSES: dict[str, type[Solver]] = {
    "ga": GeneticAlgorithm,
    "greedy": Greedy,
    "local_search": LocalSearch,
    "exact": Exact,
    "auto": Auto,
    "random_search": RandomSearch,
    "one_plus_one": OnePlusOne,
    "memetic": GeneticAlgorithm,  # with the settings of conf/solver/memetic.yaml
}
GENETIC_SOLVERS = tuple(name for name, solver_class in SOLVER_CLASSES.items() if solver_class is GeneticAlgorithm)
BASELINES = {name: SOLVER_CLASSES[name] for name in ("random_search", "one_plus_one")}
# Every built-in solver's settings, by their keys in the recorded settings
SETTINGS: dict[str, Setting] = {
    declaration.key: declaration
    for solver_class in SOLVER_CLASSES.values()
    for declaration in declared_settings(solver_class)
}


def make_solver(name: str, values: dict[str, Any]) -> Solver:
    """Make the built-in solver of this name from values for the fields of its class."""
    if name in GENETIC_SOLVERS:  # these share a class, so they must be told their name
        return GeneticAlgorithm(**values, name=name)
    return SOLVER_CLASSES[name](**values)


def _make_with_time_limit(name: str, time_limit: float | None, **values: Any) -> Solver:
    """Make a built-in solver as `make_solver` does, and give it the time limit if it has that setting."""
    if any(declaration.name == "time_limit" for declaration in declared_settings(SOLVER_CLASSES[name])):
        values["time_limit"] = time_limit
    return make_solver(name, values)


# The solvers that the command `solve` offers. Each entry takes a time limit, and other settings as keywords.
SOLVERS: dict[str, Callable[..., Solver]] = {
    name: partial(_make_with_time_limit, name) for name in ("ga", "greedy", "local_search", "exact", "auto")
}
