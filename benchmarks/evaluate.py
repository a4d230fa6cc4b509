"""Measure the nanoseconds per evaluation of users' solvers, a GA with a controller, and steady-state GAs."""

import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from tabulate import tabulate

from benchmarks.reference import orlib_file
from benchmarks.stages import fitness_only_seconds
from benchmarks.workload import EVALUATIONS_PER_RUN
from harness import Instance, load
from solvers.base import Solver
from solvers.ga import GeneticAlgorithm
from solvers.ga.baselines import OnePlusOne
from solvers.usercode import CustomSolver
from solvers.usercode.plugin import PickledPlugin

_CASES = [("scp41", 40), ("scpnrg1", 40), ("scpnrf1", 4)]  # an instance and k


@numba.njit
def one_plus_one(evaluate: Any, n_columns: int, k: int, rng: Any) -> None:
    """Run a (1+1) EA as a user would write it in numba. It ends when `evaluate` finds the budget spent."""
    order = rng.permutation(n_columns)  # the first k are the solution
    best = evaluate(order[:k])
    while True:
        leaving = int(rng.random() * k)
        entering = k + int(rng.random() * (n_columns - k))
        order[leaving], order[entering] = order[entering], order[leaving]
        value = evaluate(order[:k])
        if value >= best:
            best = value
        else:
            order[leaving], order[entering] = order[entering], order[leaving]


def _evaluation_loop(solutions_per_call: int, uses_coverage: bool = False) -> Callable[..., None]:
    """Return a user's solver in plain Python that evaluates the same random solutions until its budget is spent.

    The solver calls `evaluate`, or `instance.coverage` if `uses_coverage` is true.
    """

    def solve(evaluate: Any, instance: Any, n_columns: int, k: int, rng: Any) -> None:
        """Evaluate the same random solutions again and again, until the harness stops the run."""
        solutions = np.array([rng.choice(n_columns, k, replace=False) for _ in range(solutions_per_call)])
        function = instance.coverage if uses_coverage else evaluate
        argument = solutions if solutions_per_call > 1 else solutions[0]
        while True:
            function(argument)

    return solve


def _user_solver(function: Any, evaluations: int = EVALUATIONS_PER_RUN) -> Solver:
    """Wrap a function as a plug-in solver with a budget of evaluations."""
    return CustomSolver(PickledPlugin.from_function("mine", function, {}), evaluations=evaluations)


def _mutating_ga(**settings: Any) -> Solver:
    """Return a GA that mutates every child, so that no shortcut for identical parents saves an evaluation."""
    return GeneticAlgorithm(mutation=1, generations=None, evaluations=10 * EVALUATIONS_PER_RUN, **settings)


def _uncounted_coverage_nanoseconds(instance: Instance, k: int) -> float:
    """Return the time of one call of `instance.coverage` outside a solver, where no budget counts it."""
    call_count = 10_000
    columns = np.arange(k)
    start = time.process_time()
    for _ in range(call_count):
        instance.coverage(columns)
    return 1e9 * (time.process_time() - start) / call_count


def _nanoseconds_per_evaluation(solvers: dict[str, Solver], instance: Instance, k: int) -> dict[str, float]:
    """Return the time per evaluation of each solver by name, followed by two baselines that have no solver.

    The solvers take turns, and the fastest of five runs counts.
    """
    for solver in solvers.values():
        solver.prepare(instance, k)
    nanoseconds = dict.fromkeys(solvers, np.inf)
    for seed in range(5):
        for name, solver in solvers.items():
            result = solver.solve(instance, k, seed)
            nanoseconds[name] = min(nanoseconds[name], 1e9 * result.cpu_seconds / result.evaluations)
    nanoseconds["coverage, not counted"] = _uncounted_coverage_nanoseconds(instance, k)
    nanoseconds["the GA's evaluation alone"] = 1e9 * fitness_only_seconds(instance, k) / EVALUATIONS_PER_RUN
    return nanoseconds


def main() -> None:
    """Print a table of the nanoseconds per evaluation of each kind of solver on each case."""
    idle_controller = PickledPlugin.from_function("idle", lambda fitness: None, {})
    solvers = {
        "built-in (1+1) EA": OnePlusOne(),
        "(1+1) EA with evaluate, in numba": _user_solver(one_plus_one),
        "evaluate from Python": _user_solver(_evaluation_loop(1)),
        "counted coverage from Python": _user_solver(_evaluation_loop(1, uses_coverage=True)),
        "evaluate on 200 at once": _user_solver(_evaluation_loop(200), 20 * EVALUATIONS_PER_RUN),
        "GA with mutation": _mutating_ga(),
        "the same with a controller": _mutating_ga(controller=idle_controller),
        "steady state of 100": _mutating_ga(offspring=1, population=100),
        "steady state of 10,000": _mutating_ga(offspring=1, population=10_000),
    }
    columns = [_nanoseconds_per_evaluation(solvers, load(orlib_file(name)), k) for name, k in _CASES]
    rows = [(name, *(column[name] for column in columns)) for name in columns[0]]
    headers = ["ns per evaluation", *(f"{name}, k = {k}" for name, k in _CASES)]
    print(tabulate(rows, headers, "pipe", floatfmt=",.0f"))


if __name__ == "__main__":
    main()
