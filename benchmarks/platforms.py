"""Measure how many evaluations a timed run of a user's code gets on macOS and Windows, as a share of those on Linux.

The clock's branches for those systems are simulated, and each scan of the process table is made as slow as it is there
at worst. The systems take turns, so that a drift in the machine's speed affects them alike.
"""

import time
from typing import Any
from unittest import mock

import numba
import numpy as np
import psutil
from tabulate import tabulate

from harness import Instance, SubsetProblem
from solvers.base import Solver
from solvers.ga import GeneticAlgorithm
from solvers.ga.baselines import OnePlusOne
from solvers.problems.base import SubsetInstance
from solvers.runtime import process_clock
from solvers.usercode import CustomSolver
from solvers.usercode.plugin import PickledPlugin

_PLATFORMS = "linux", "darwin", "win32"
_SCAN_SECONDS = 0.015
_TIME_LIMIT = 0.1
_RUNS = 25
_K = 10
_real_scan = psutil.Process.children


def _slow_scan(process: psutil.Process, recursive: bool = False) -> list[psutil.Process]:
    """Return a process's children, and take as much CPU time for that as a slow system does."""
    end = time.thread_time() + _SCAN_SECONDS
    children = _real_scan(process, recursive)
    while time.thread_time() < end:
        pass
    return children


def _random_search(evaluate: Any, n_columns: int, k: int, rng: np.random.Generator) -> None:
    """Evaluate random solutions until the harness stops the run."""
    columns = np.arange(k)
    while True:
        columns[0] = rng.integers(k, n_columns)
        evaluate(columns)


def _first_parent(first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the first parent, as a crossover that costs next to nothing."""
    return first


def _median_evaluations(solver: Solver, instance: SubsetInstance) -> np.ndarray:
    """Return the median number of evaluations of a timed run on each of the `_PLATFORMS`."""
    solver.prepare(instance, _K)
    evaluations = np.zeros((_RUNS, len(_PLATFORMS)))
    for seed in range(_RUNS):
        for position, platform in enumerate(_PLATFORMS):
            with mock.patch.object(process_clock, "simulated_platform", platform):
                evaluations[seed, position] = solver.solve(instance, _K, seed, trajectory=True).evaluations
    return np.median(evaluations, axis=0)


def main() -> None:
    """Print how the evaluations of timed runs compare between the clocks of the three systems."""
    rng = np.random.default_rng(0)
    coverage = Instance.from_array(rng.random((200, 1000)) < 0.02)
    own_problem = SubsetProblem("sum", 1000, lambda columns, data: data[columns].sum(), rng.random(1000))

    def plugin(function: Any) -> PickledPlugin:
        """Return the function as a plug-in without options."""
        return PickledPlugin.from_function("mine", function, {})

    timed: dict[str, Any] = {"generations": None, "time_limit": _TIME_LIMIT}
    runs: dict[str, tuple[Solver, SubsetInstance]] = {
        "solver in Python": (CustomSolver(plugin(_random_search), _TIME_LIMIT), coverage),
        "solver in numba": (CustomSolver(plugin(numba.njit(_random_search)), _TIME_LIMIT), coverage),
        "crossover in Python": (GeneticAlgorithm("integer", crossover=plugin(_first_parent), **timed), coverage),
        "GA on an objective in Python": (GeneticAlgorithm("integer", **timed), own_problem),
        "(1+1) EA on the same": (OnePlusOne(_TIME_LIMIT), own_problem),
    }
    rows = []
    with mock.patch.object(psutil.Process, "children", _slow_scan):
        for name, (solver, instance) in runs.items():
            on_linux, *elsewhere = _median_evaluations(solver, instance)
            rows.append((name, f"{on_linux:,.0f}", *(f"{count / on_linux:.0%}" for count in elsewhere)))
    print(tabulate(rows, ["User's code", "Evaluations on Linux", "As macOS", "As Windows"], "pipe"))


if __name__ == "__main__":
    main()
