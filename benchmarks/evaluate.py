"""What a counted evaluation costs a user's solver, and what a steady-state GA and a controller cost."""

import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from tabulate import tabulate

from benchmarks.reference import orlib_file
from benchmarks.stages import floor_seconds
from harness import Instance, load
from solvers.base import Solver
from solvers.ga import GeneticAlgorithm
from solvers.ga.baselines import OnePlusOne
from solvers.usercode import CustomSolver
from solvers.usercode.plugin import PickledPlugin

_BUDGET = 60_400


@numba.njit
def one_plus_one(evaluate: Any, n_columns: int, k: int, rng: Any) -> None:
    order = rng.permutation(n_columns)
    best = evaluate(order[:k])
    while True:
        old, new = int(rng.random() * k), k + int(rng.random() * (n_columns - k))
        order[old], order[new] = order[new], order[old]
        value = evaluate(order[:k])
        if value >= best:
            best = value
        else:
            order[old], order[new] = order[new], order[old]


def _from_python(rows: int, member: str) -> Callable[..., None]:
    def solve(evaluate: Any, instance: Any, n_columns: int, k: int, rng: Any) -> None:
        solutions = np.array([rng.choice(n_columns, k, replace=False) for _ in range(rows)])
        call, given = instance.coverage if member == "coverage" else evaluate, solutions if rows > 1 else solutions[0]
        while True:
            call(given)

    return solve


def _own(function: Any, budget: int = _BUDGET) -> Solver:
    return CustomSolver(PickledPlugin.from_function("mine", function, {}), evaluations=budget)


def _nanoseconds(solvers: dict[str, Solver], instance: Instance, k: int) -> dict[str, float]:
    """For each evaluation. They take turns, and the fastest of five runs counts."""
    for solver in solvers.values():
        solver.prepare(instance, k)
    runs = [[solver.solve(instance, k, seed) for solver in solvers.values()] for seed in range(5)]
    times = np.min([[1e9 * one.cpu_seconds / one.evaluations for one in of_seed] for of_seed in runs], axis=0)
    start, columns = time.process_time(), np.arange(k)
    for _ in range(10_000):
        instance.coverage(columns)
    plain = {"coverage, not counted": 1e5 * (time.process_time() - start)}
    return (
        dict(zip(solvers, times, strict=True))
        | plain
        | {"the GA's evaluation alone": 1e9 * floor_seconds(instance, k) / _BUDGET}
    )


def main() -> None:
    always: Any = {"mutation": 1, "generations": None, "evaluations": 10 * _BUDGET}
    solvers = {
        "built-in (1+1) EA": OnePlusOne(),
        "(1+1) EA with evaluate, in numba": _own(one_plus_one),
        "evaluate from Python": _own(_from_python(1, "evaluate")),
        "counted coverage from Python": _own(_from_python(1, "coverage")),
        "evaluate on 200 at once": _own(_from_python(200, "evaluate"), 20 * _BUDGET),
        "GA with mutation": GeneticAlgorithm(**always),
        "the same with a controller": GeneticAlgorithm(
            **always, controller=PickledPlugin.from_function("idle", lambda fitness: None, {})
        ),
        **{
            f"steady state of {size:,}": GeneticAlgorithm(**always, offspring=1, population=size)
            for size in (100, 10_000)
        },
    }
    cases = {
        f"{name}, k = {k}": (load(orlib_file(name)), k) for name, k in (("scp41", 40), ("scpnrg1", 40), ("scpnrf1", 4))
    }
    found = {case: _nanoseconds(solvers, *one) for case, one in cases.items()}
    rows = [(name, *(times[name] for times in found.values())) for name in next(iter(found.values()))]
    print(tabulate(rows, ["ns per evaluation", *found], "pipe", floatfmt=",.0f"))


if __name__ == "__main__":
    main()
