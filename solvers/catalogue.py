"""The built-in solvers by name. Each entry makes one from a time limit, and settings of its own."""

from collections.abc import Callable

from solvers.auto import Auto
from solvers.base import Solver
from solvers.exact import Exact
from solvers.ga import GeneticAlgorithm
from solvers.ga.baselines import OnePlusOne, RandomSearch
from solvers.greedy import Greedy
from solvers.local_search import LocalSearch

SOLVERS: dict[str, Callable[..., Solver]] = {
    "ga": lambda time_limit, **settings: GeneticAlgorithm(time_limit=time_limit, **settings),
    "greedy": lambda time_limit: Greedy(),
    "local_search": LocalSearch,
    "exact": Exact,
    "auto": Auto,
}
# For sweeps alone. Each is made from a time limit and a budget of evaluations.
BASELINES: dict[str, Callable[..., Solver]] = {baseline.name: baseline for baseline in (RandomSearch, OnePlusOne)}
