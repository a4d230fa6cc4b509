"""Ours beside apricot, spopt with CBC and OR-Tools' CP-SAT. Needs Linux and the extra `benchmarks`.

Each runs in a process of its own on one core. Time is the wall time from the matrix to the answer, without imports
and what is compiled just once; memory is the peak of the largest process. Every value is recounted.
"""

import argparse
import json
import os
import resource
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from tabulate import tabulate

from benchmarks.reference import SAMPLES, orlib_file
from harness import Instance, load, solve

Answer = tuple[list[int], bool]  # the columns, and whether they are called optimal
CASES: dict[str, tuple[Callable[[], Instance], int]] = {
    "scp41": (lambda: load(orlib_file("scp41")), 20),
    "NewYork": (lambda: load(SAMPLES / "places" / "NewYork.csv", radius=0.399555278, weights="people"), 50),
    "rail507": (lambda: load(orlib_file("rail507")), 60),
}


def ours(instance: Instance, k: int, seconds: float) -> Answer:
    found = solve(instance, k, time_limit=seconds)
    return found.indices, found.optimal


def ours_in_2_s(instance: Instance, k: int, seconds: float) -> Answer:
    return ours(instance, k, 2)


def apricot(instance: Instance, k: int, seconds: float) -> Answer:
    """Lazy greedy. Its coverage has no weights, so it chooses without them."""
    from apricot import MaxCoverageSelection
    from scipy import sparse

    matrix = sparse.csr_matrix(instance.to_sparse().T, dtype=float)
    return MaxCoverageSelection(k, optimizer="lazy").fit(matrix).ranking.tolist(), False


def spopt_cbc(instance: Instance, k: int, seconds: float) -> Answer:
    import pulp
    from spopt.locate import MCLP

    model = MCLP.from_cost_matrix(1 - instance.to_sparse().toarray(), instance.units.weights, 0.5, k)
    model.problem.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=seconds, threads=1))
    return [j for j, site in enumerate(model.fac_vars) if (site.value() or 0) > 0.5], model.problem.sol_status == 1


def cp_sat(instance: Instance, k: int, seconds: float) -> Answer:
    from ortools.sat.python import cp_model

    model, solver, (starts, columns) = cp_model.CpModel(), cp_model.CpSolver(), instance.rows
    chosen, covered = (
        [model.new_bool_var("") for _ in range(count)] for count in (instance.n_columns, instance.n_rows)
    )
    for row, is_covered in enumerate(covered):
        model.add_bool_or([~is_covered, *(chosen[j] for j in columns[starts[row] : starts[row + 1]])])
    model.add(cp_model.LinearExpr.sum(chosen) <= k)
    model.maximize(cp_model.LinearExpr.weighted_sum(covered, instance.units.weights.tolist()))
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8  # its portfolio, on our one core
    status = solver.solve(model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return [j for j, one in enumerate(chosen) if found and solver.value(one)], status == cp_model.OPTIMAL


SOLVERS = {one.__name__: one for one in (ours_in_2_s, ours, apricot, spopt_cbc, cp_sat)}


def _measure(case: str, name: str, seconds: float) -> list[Any]:
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    instance, k = CASES[case][0](), CASES[case][1]
    SOLVERS[name](Instance.from_array(np.eye(4)), 2, 1)
    start = time.perf_counter()
    columns, is_proven = SOLVERS[name](instance, k, seconds)
    took = time.perf_counter() - start
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    value = f"{instance.coverage(columns):,}" if 0 < len(columns) <= k else "none"
    return [value, f"{took:.1f}", "yes" if is_proven else "no", round(peak / 1024)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        return print(json.dumps(_measure(options.one[0], options.one[1], options.seconds)))
    rows = []
    for case, (_, k) in CASES.items():
        command = [sys.executable, "-m", __spec__.name, f"--seconds={options.seconds}", "--one", case]
        subprocess.run([*command, "ours_in_2_s"], stdout=subprocess.DEVNULL, check=True)  # fills the kernel cache
        for name in SOLVERS:
            with subprocess.Popen([*command, name], stdout=subprocess.PIPE, start_new_session=True) as process:
                try:
                    cells = json.loads(process.communicate(timeout=3 * options.seconds)[0].splitlines()[-1])
                except subprocess.TimeoutExpired:
                    os.killpg(process.pid, signal.SIGKILL)
                    cells = ["none", f"stopped at {3 * options.seconds:g}", "no", "–"]
            rows.append([f"{case}, k = {k}", name, *cells])
    print(tabulate(rows, ["Instance", "Solver", "Value", "Seconds", "Proof", "MB"], "pipe", disable_numparse=True))


if __name__ == "__main__":
    main()
