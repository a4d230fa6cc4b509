"""Compare the default solver with apricot, spopt with CBC, and OR-Tools' CP-SAT. Needs Linux and the extra benchmarks.

Each solver runs in a process of its own on one core. Time is the wall time from the matrix to the answer, without
imports and without what is compiled just once. Memory is the peak of the largest process. Every value is recounted.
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

_TIMEOUT_FACTOR = 3  # a solver's process is killed after this many times its time limit

Answer = tuple[list[int], bool]  # the indices of the chosen columns, and whether the solver calls them optimal

# Each case has a function that loads its instance, and a k.
CASES: dict[str, tuple[Callable[[], Instance], int]] = {
    "scp41": (lambda: load(orlib_file("scp41")), 20),
    "NewYork": (lambda: load(SAMPLES / "places" / "NewYork.csv", radius=0.399555278, weights="people"), 50),
    "rail507": (lambda: load(orlib_file("rail507")), 60),
}


def solve_with_auto(instance: Instance, k: int, seconds: float) -> Answer:
    """Solve with the harness's default solver."""
    solution = solve(instance, k, time_limit=seconds)
    return solution.indices, solution.optimal


def solve_with_apricot(instance: Instance, k: int, seconds: float) -> Answer:
    """Solve with apricot's lazy greedy algorithm, which knows neither weights nor a time limit."""
    from apricot import MaxCoverageSelection
    from scipy import sparse

    matrix = sparse.csr_matrix(instance.to_sparse().T, dtype=float)
    selection = MaxCoverageSelection(k, optimizer="lazy").fit(matrix)
    return selection.ranking.tolist(), False


def solve_with_spopt(instance: Instance, k: int, seconds: float) -> Answer:
    """Solve spopt's model of the maximal covering location problem with CBC."""
    import pulp
    from spopt.locate import MCLP

    # spopt takes distances and a radius. A column is at distance 0 from the rows that it covers, and 1 from the rest.
    distances = 1 - instance.to_sparse().toarray()
    radius = 0.5
    model = MCLP.from_cost_matrix(distances, instance.units.weights, radius, k)
    model.problem.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=seconds, threads=1))
    columns = [column for column, variable in enumerate(model.fac_vars) if (variable.value() or 0) > 0.5]
    return columns, model.problem.sol_status == pulp.LpSolutionOptimal


def solve_with_cp_sat(instance: Instance, k: int, seconds: float) -> Answer:
    """Solve with CP-SAT. The list of columns is empty if it finds no solution in time."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    is_chosen = [model.new_bool_var("") for _ in range(instance.n_columns)]
    is_covered = [model.new_bool_var("") for _ in range(instance.n_rows)]
    starts, columns = instance.rows
    for row in range(instance.n_rows):
        covering_columns = columns[starts[row] : starts[row + 1]]
        model.add_bool_or([~is_covered[row], *(is_chosen[column] for column in covering_columns)])
    model.add(cp_model.LinearExpr.sum(is_chosen) <= k)
    model.maximize(cp_model.LinearExpr.weighted_sum(is_covered, instance.units.weights.tolist()))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 8  # this enables its portfolio of strategies, which share the one core
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return [], False
    chosen_columns = [column for column, variable in enumerate(is_chosen) if solver.value(variable)]
    return chosen_columns, status == cp_model.OPTIMAL


SOLVERS: dict[str, Callable[[Instance, int, float], Answer]] = {
    "ours_in_2_s": lambda instance, k, seconds: solve_with_auto(instance, k, 2),
    "ours": solve_with_auto,
    "apricot": solve_with_apricot,
    "spopt_cbc": solve_with_spopt,
    "cp_sat": solve_with_cp_sat,
}


def _measure_here(case: str, solver_name: str, seconds: float) -> list[Any]:
    """Pin this process to one core, run one solver on one case, and return the cells Value, Seconds, Proof and MB."""
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    load_instance, k = CASES[case]
    instance = load_instance()
    solver = SOLVERS[solver_name]
    solver(Instance.from_array(np.eye(4)), 2, 1)  # a tiny case first, so that importing and compiling are not timed

    start = time.perf_counter()
    columns, is_proven = solver(instance, k, seconds)
    wall_seconds = time.perf_counter() - start

    peak_kb = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    value = f"{instance.coverage(columns):,}" if 0 < len(columns) <= k else "none"
    return [value, f"{wall_seconds:.1f}", "yes" if is_proven else "no", round(peak_kb / 1024)]


def _child_command(case: str, solver_name: str, seconds: float) -> list[str]:
    """Return the command that runs `_measure_here` in a new process, and prints its result as JSON."""
    return [sys.executable, "-m", __spec__.name, f"--seconds={seconds}", "--one", case, solver_name]


def _measure_in_child(case: str, solver_name: str, seconds: float) -> list[Any]:
    """Return the cells of `_measure_here` from a new process, which is killed if it far overruns its time limit."""
    timeout = _TIMEOUT_FACTOR * seconds
    command = _child_command(case, solver_name, seconds)
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as process:
        try:
            output, _ = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            return ["none", f"stopped at {timeout:g}", "no", "–"]
    return json.loads(output.splitlines()[-1])


def main() -> None:
    """Measure each solver on each case in a process of its own, and print a table. `--one` measures just one pair."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="the time limit of each solver on each case")
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        case, solver_name = options.one
        print(json.dumps(_measure_here(case, solver_name, options.seconds)))
        return

    rows = []
    for case, (_, k) in CASES.items():
        # A first run, whose result is dropped, fills the kernel cache.
        subprocess.run(_child_command(case, "ours_in_2_s", options.seconds), stdout=subprocess.DEVNULL, check=True)
        for solver_name in SOLVERS:
            rows.append([f"{case}, k = {k}", solver_name, *_measure_in_child(case, solver_name, options.seconds)])
    print(tabulate(rows, ["Instance", "Solver", "Value", "Seconds", "Proof", "MB"], "pipe", disable_numparse=True))


if __name__ == "__main__":
    main()
