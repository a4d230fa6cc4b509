"""Solves a coverage case as an integer program, through SciPy's HiGHS.

This suits sparse cases whose linear relaxation is nearly tight. The program has a 0/1 variable for each of the n
columns, followed by a variable for each of the m rows: the share of that row that is covered.
"""

from typing import Any

import numpy as np

from solvers.exact.highs_process import milp
from solvers.problems.coverage.incumbent import CoverageCase, Incumbent
from solvers.runtime.timing import uncounted_time

_SETUP_SECONDS_PER_ENTRY = 4.5e-6  # during its set-up HiGHS neither finds anything nor looks at the clock
_MAX_COEFFICIENT = 2**20  # larger weights and costs are scaled down to this
_STATUS_OPTIMAL = 0
# HiGHS works to about 1e-6 on the numbers that it is given, so its bound counts only with these margins added.
_ABSOLUTE_MARGIN = 1e-3
_RELATIVE_MARGIN = 1e-9
_MARGIN_PER_VARIABLE = 1e-7  # only if scaling has made fractions of the weights


def run_highs(case: CoverageCase, incumbent: Incumbent, seconds: float, use_bound: bool = True) -> bool:
    """Run HiGHS for up to `seconds`, and pass its solution and bound to the incumbent. Return whether it finished.

    Pass `use_bound=False` if the case lacks columns that could matter, so that its bound does not hold for the
    incumbent's case. HiGHS is not started if its set-up alone would take longer than `seconds`.
    """
    instance = case.instance
    if seconds < _SETUP_SECONDS_PER_ENTRY * instance.n_entries:
        return False
    weights = instance.units.weights
    weight_gcd = max(1, int(np.gcd.reduce(weights)))  # the value of every solution is a multiple of this
    weight_scale = max(weight_gcd, weights.max() / _MAX_COEFFICIENT)
    result, cpu_seconds = milp(_integer_program(case, weight_scale, seconds), incumbent.should_continue)
    uncounted_time.charge(cpu_seconds)
    if result is None or result["x"] is None:
        return False
    if result["mip_node_count"] is not None:
        incumbent.steps += int(result["mip_node_count"])
    is_chosen = result["x"][: instance.n_columns] > 0.5
    incumbent.offer(np.flatnonzero(is_chosen), case)
    if use_bound and np.isfinite(result["mip_dual_bound"]):
        margin = _ABSOLUTE_MARGIN
        if weight_scale > weight_gcd:
            margin += _MARGIN_PER_VARIABLE * (instance.n_rows + instance.n_columns)
        bound = (-result["mip_dual_bound"] * (1 + _RELATIVE_MARGIN) + margin) * weight_scale
        incumbent.tighten_bound(bound // weight_gcd * weight_gcd)
    return bool(result["status"] == _STATUS_OPTIMAL)


def _integer_program(case: CoverageCase, weight_scale: float, seconds: float) -> dict[str, Any]:
    """Return the arguments of `scipy.optimize.milp`, which minimises minus the covered units over `weight_scale`."""
    with uncounted_time.exclude_block():
        from scipy import sparse
    instance = case.instance
    m, n = instance.n_rows, instance.n_columns
    is_column = np.arange(n + m) < n
    covered_only_by_chosen = (sparse.hstack([instance.to_sparse(), -sparse.eye_array(m)]), 0, np.inf)
    at_most_k_columns = (is_column.astype(float), -np.inf, case.k)
    constraints = [covered_only_by_chosen, at_most_k_columns]
    if case.budget:
        costs, limit = case.budget
        cost_scale = max(1.0, costs.max() / _MAX_COEFFICIENT)
        scaled_costs = costs // cost_scale  # rounded down, so that no solution is lost to a tolerance
        constraints.append((np.append(scaled_costs, np.zeros(m)), -np.inf, limit // cost_scale))
    return {
        "c": np.concatenate([np.zeros(n), -instance.units.weights / weight_scale]),
        "constraints": constraints,
        "integrality": is_column,
        "bounds": (0, 1),
        # The default gap of 1e-4 would call a near miss optimal. HiGHS's presolve does not heed the time limit.
        "options": {"time_limit": seconds, "mip_rel_gap": 0, "presolve": False},
    }
