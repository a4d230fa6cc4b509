"""The integer program, through SciPy's HiGHS. It suits sparse problems whose linear relaxation is nearly tight."""

import numpy as np

from solvers.exact.highs_process import milp
from solvers.problems.coverage.incumbent import Incumbent, Problem
from solvers.runtime.timing import excused

_SETUP_SECONDS = 4.5e-6  # an entry: for so long HiGHS neither finds anything nor looks at the clock
_LARGEST_COST = 2**20
# HiGHS works to about 1e-6 on the numbers that it is given. A bound of its own counts only with this added.
_ABSOLUTE_DOUBT, _RELATIVE_DOUBT = 1e-3, 1e-9


def run_highs(problem: Problem, incumbent: Incumbent, seconds: float, proves: bool = True) -> bool:
    """Returns whether it finished. Unless it `proves`, the problem lacks columns that could matter."""
    instance, n = problem.instance, problem.instance.n_columns
    if seconds < _SETUP_SECONDS * instance.n_entries:
        return False
    with excused.all():
        from scipy import sparse
    m, units = instance.n_rows, instance.units.weights
    unit = max(1, int(np.gcd.reduce(units)))
    scale = max(unit, units.max() / _LARGEST_COST)
    is_column = np.arange(n + m) < n  # the variables: a choice for each column, a share covered of each row
    covering = sparse.hstack([instance.to_sparse(), -sparse.eye_array(m)])
    constraints = [(covering, 0, np.inf), (is_column * 1.0, -np.inf, problem.k)]
    if problem.budget:
        costs, limit = problem.budget
        size = max(1.0, costs.max() / _LARGEST_COST)  # rounded down, so that no solution is lost to a tolerance
        constraints.append((np.append(costs // size, np.zeros(m)), -np.inf, limit // size))
    program = {
        "c": np.concatenate([np.zeros(n), -units / scale]),
        "constraints": constraints,
        "integrality": is_column,
        "bounds": (0, 1),
        # The default gap of 1e-4 would call a near miss optimal. Presolve does not heed the time limit.
        "options": {"time_limit": seconds, "mip_rel_gap": 0, "presolve": False},
    }
    answer, cpu_seconds = milp(program, incumbent.goes_on)
    excused.charge(cpu_seconds)
    if answer is None or answer["x"] is None:
        return False
    incumbent.steps += int(answer["mip_node_count"] or 0)
    incumbent.offer(np.flatnonzero(answer["x"][:n] > 0.5), problem)
    if proves and np.isfinite(answer["mip_dual_bound"]):
        doubt = _ABSOLUTE_DOUBT + 1e-7 * (m + n) * (scale > unit)
        incumbent.tighten((-answer["mip_dual_bound"] * (1 + _RELATIVE_DOUBT) + doubt) * scale // unit * unit)
    return bool(answer["status"] == 0)
