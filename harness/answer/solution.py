"""Solving one instance, with the answer in the user's own names."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.system.console import Notify, announcing_compilation
from solvers.base import Clock, Solver, check_time_limit, recount
from solvers.bounds import as_objective, upper_bound
from solvers.catalogue import SOLVERS
from solvers.errors import check_choice, check_whole
from solvers.greedy import greedy_columns
from solvers.instance import Instance

_BOUND_WORK = 2e8


@dataclass(frozen=True)
class Solution:
    objective: float  # the weight covered
    total: float  # the weight of all elements
    upper_bound: float  # no k sets cover more
    optimal: bool  # true only where that is proven
    columns: list[Any]  # the names of the chosen sets, each adding as much as any after it
    gains: list[float]  # what each adds to those before it
    uncovered: list[Any]  # the names of the elements left
    k: int
    solver: str
    cpu_seconds: float

    @property
    def share(self) -> float:
        return self.objective / self.total if self.total else 1.0

    @property
    def gap(self) -> float:
        """The most by which the objective can fall short of the optimum, as a share of the bound."""
        return 1 - self.objective / self.upper_bound if self.upper_bound else 0.0


def solve_instance(
    instance: Instance, k: int, solver: str | Solver, time_limit: float | None, seed: int, notify: Notify
) -> Solution:
    check_whole("k", k, 1)
    check_whole("seed", seed, 0, 2**63 - 1)
    check_time_limit(time_limit)
    if not isinstance(solver, Solver):
        check_choice("solver", solver, SOLVERS)
        solver = SOLVERS[solver](time_limit)
    if k > instance.n_columns:
        notify(f"There are only {instance.n_columns} sets, so all are chosen.")
    k = min(int(k), instance.n_columns)
    solver.check(instance, k)
    with announcing_compilation(notify):
        solver.prepare(instance, k)
        result = solver.solve(instance, k, int(seed))
        objective = recount(instance, k, result.columns, result.objective)
        bound, optimal = result.upper_bound, result.optimal
        if bound is None:
            in_units = upper_bound(instance, k, result.columns, _BOUND_WORK, Clock())
            bound, optimal = as_objective(instance, in_units, result.columns)
        ordered = _by_contribution(instance, result.columns)
    covered, gains = np.zeros(instance.n_rows, bool), []
    for column in ordered:
        rows = instance.rows_of(column)
        new = rows[~covered[rows]]
        gains.append(instance.weight_of(new))
        covered[new] = True
    return Solution(
        objective=objective,
        total=instance.total,
        upper_bound=bound,
        optimal=optimal,
        columns=instance.names_of_columns(ordered),
        gains=gains,
        uncovered=instance.names_of_rows(np.flatnonzero(~covered).tolist()),
        k=k,
        solver=solver.settings()["solver"],
        cpu_seconds=result.cpu_seconds,
    )


def _by_contribution(instance: Instance, columns: tuple[int, ...]) -> list[int]:
    chosen = Instance.from_sparse(instance.to_sparse()[:, list(columns)], instance.weights)
    return [columns[i] for i in greedy_columns(chosen, len(columns))[0]]
