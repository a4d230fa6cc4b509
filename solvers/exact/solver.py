"""The integer program, through SciPy's HiGHS."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from solvers.base import Clock, Result, Solver, as_columns, check_time_limit
from solvers.bounds import as_objective, units_covered, upper_bound
from solvers.errors import InputError
from solvers.greedy import greedy_columns
from solvers.instance import Instance
from solvers.trajectory import Recorder

VERSION = "1"
DEFAULT_SECONDS = 60.0
MOST_ENTRIES = 2_000_000
_BOUND_WORK = 3e7
_SETUP_SECONDS = 4.5e-6  # an entry: for so long HiGHS neither finds anything nor looks at the clock
_LARGEST_COST = 2**20
_TOLERANCE = 1e-6  # HiGHS's own, on the objective as it is given


@dataclass(frozen=True)
class Exact(Solver):
    time_limit: float | None = None  # None is DEFAULT_SECONDS

    deterministic: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_time_limit(self.time_limit)

    @property
    def _seconds(self) -> float:
        return float(self.time_limit or DEFAULT_SECONDS)

    def settings(self) -> dict[str, Any]:
        return {"solver": "exact", "time_limit": self._seconds}

    def version(self) -> str:
        return VERSION

    def expected_seconds(self, instance: Instance, k: int) -> float:
        return self._seconds

    def check(self, instance: Instance, k: int) -> None:
        super().check(instance, k)
        if instance.n_entries > MOST_ENTRIES:
            raise InputError(
                f"{instance.name} has {instance.n_entries:,} entries, and the exact solver takes at most "
                f"{MOST_ENTRIES:,}. Use local_search, which also gives a bound."
            )

    def prepare(self, instance: Instance, k: int) -> None:
        import scipy.optimize  # noqa: F401

        tiny = Instance.from_array([[1, 0], [0, 1], [1, 1]])
        upper_bound(tiny, 1, greedy_columns(tiny, 1)[0], 0, Clock())

    def solve(
        self, instance: Instance, k: int, seed: int = 0, history: bool = False, trajectory: bool = False
    ) -> Result:
        self.check(instance, k)
        clock = Clock(self._seconds)
        columns, _ = greedy_columns(instance, k)
        recorder = Recorder(trajectory)
        recorder.add(0, units_covered(instance, columns))
        bound, nodes = upper_bound(instance, k, columns, _BOUND_WORK, Clock(self._seconds / 10)), 0
        if bound > units_covered(instance, columns) and clock.left > _SETUP_SECONDS * instance.n_entries:
            found, proven, nodes = _branch_and_bound(instance, k, clock.left)
            if found is not None and units_covered(instance, found) > units_covered(instance, columns):
                columns = found
                recorder.add(nodes, units_covered(instance, found))
            bound = int(min(bound, proven))
        limit, optimal = as_objective(instance, bound, columns)
        objective, seconds = instance.coverage(columns), clock.elapsed
        points = recorder.finish(instance, clock, objective)
        return Result(objective, as_columns(columns), seconds, nodes, limit, optimal, trajectory=points)


def _branch_and_bound(instance: Instance, k: int, seconds: float) -> tuple[np.ndarray | None, float, int]:
    """HiGHS's best columns if it has any, its bound in units, and its count of nodes."""
    from scipy import optimize, sparse

    m, n, units = instance.n_rows, instance.n_columns, instance.units.weights
    scale = max(1.0, units.max() / _LARGEST_COST)
    is_column = np.arange(n + m) < n  # the variables: a choice for each column, a share covered of each row
    covers = sparse.hstack([instance.to_sparse(), -sparse.eye_array(m)])
    answer = optimize.milp(
        np.concatenate([np.zeros(n), -units / scale]),
        constraints=[optimize.LinearConstraint(covers, lb=0), optimize.LinearConstraint(is_column * 1.0, k, k)],
        integrality=is_column,
        bounds=optimize.Bounds(0, 1),
        # The default gap of 1e-4 would call a near miss optimal. Presolve does not heed the time limit.
        options={"time_limit": seconds, "mip_rel_gap": 0, "presolve": False},
    )
    if answer.x is None:
        return None, math.inf, 0
    columns = np.argsort(-answer.x[:n], kind="stable")[:k]
    bound: float = units_covered(instance, columns)
    # HiGHS's "optimal" holds for its own objective, which its tolerances can inflate.
    if answer.status != 0 or -answer.mip_dual_bound * scale > bound + max(0.5, 1e-9 * bound):
        bound = np.floor((-answer.mip_dual_bound * (1 + _TOLERANCE) + _TOLERANCE) * scale)
    return columns, bound, int(answer.mip_node_count or 0)
