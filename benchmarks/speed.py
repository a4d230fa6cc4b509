"""Compare CPU times on the paper's mix of cases: the built-in GA, the yardstick, fitness alone, DEAP and pymoo.

The codes take turns cell by cell, so that a drift in the machine's speed affects them alike.
"""

# The project's modules are imported inside functions, because --avx2 must take effect before numba is first imported.

import argparse
import importlib.util
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from tabulate import tabulate

_LIBRARY_OPERATORS = "integer, uniform, conservative"  # the one GA that is written in DEAP and pymoo
_BUILT_IN_RUNS_FACTOR = 5  # the built-in GA makes this many times as many runs as the yardstick


def measure(yardstick: Path, runs: int, with_libraries: bool) -> pd.DataFrame:
    """Time every code on the paper's mix, and return a row for each code, case and GA.

    The columns are `code`, the GA's `operators`, the case's `weight`, and the means `objective` and `seconds`.
    """
    from benchmarks.reference import ORLIB, run_yardstick
    from benchmarks.stages import fitness_only_seconds
    from benchmarks.workload import PAPER_GAS, paper_mix
    from solvers.ga import GeneticAlgorithm

    rows = []
    for instance, k, weight in paper_mix():
        for operators in PAPER_GAS:
            solver = GeneticAlgorithm(*operators)
            solver.prepare(instance, k)
            yardstick_runs = run_yardstick(yardstick, ORLIB / f"{instance.name}.txt", k, *operators, runs)
            results = [solver.solve(instance, k, seed) for seed in range(_BUILT_IN_RUNS_FACTOR * runs)]
            built_in_runs = np.array([(result.objective, result.cpu_seconds) for result in results])
            label = ", ".join(operators)
            rows.append(("yardstick", label, weight, *yardstick_runs.mean(axis=0)))
            rows.append(("ours", label, weight, *built_in_runs.mean(axis=0)))
            rows.append(("fitness only", label, weight, np.nan, fitness_only_seconds(instance, k)))
        if with_libraries:
            from benchmarks.library_gas import run_deap, run_pymoo

            for library, run_library in (("DEAP", run_deap), ("pymoo", run_pymoo)):
                start = time.thread_time()
                objective = run_library(instance, k, 0)
                rows.append((library, _LIBRARY_OPERATORS, weight, objective, time.thread_time() - start))
    return pd.DataFrame(rows, columns=["code", "operators", "weight", "objective", "seconds"])


def _weighted_mean(cells: pd.DataFrame, code: str, column: str) -> float:
    """Return the mean of a column over the rows of one code, weighted by the sizes of the instance sets."""
    rows = cells[cells["code"] == code]
    return np.average(rows[column], weights=rows["weight"])


def _speedup(cells: pd.DataFrame, code: str) -> float:
    """Return how many times as fast as the yardstick a code is."""
    return _weighted_mean(cells, "yardstick", "seconds") / _weighted_mean(cells, code, "seconds")


def _print_codes(cells: pd.DataFrame, title: str) -> None:
    """Print a table with the mean time, the speedup and the mean objective of each code."""
    rows = []
    for code in cells["code"].unique():
        milliseconds = 1000 * _weighted_mean(cells, code, "seconds")
        rows.append((code, milliseconds, _speedup(cells, code), _weighted_mean(cells, code, "objective")))
    headers = [title, "ms a run", "Times faster", "Mean objective"]
    table = tabulate(rows, headers, "pipe", floatfmt=("", ".2f", ".3g", ".1f"))
    print(table.replace("nan", "  –"), end="\n\n")


def main() -> None:
    """Build the yardstick, time each implementation on the paper's mix of cases, and print the comparisons."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--runs",
        type=int,
        default=3,
        help=f"runs of the yardstick in each cell; the built-in GA makes {_BUILT_IN_RUNS_FACTOR} times as many",
    )
    parser.add_argument("--avx2", action="store_true", help="compile both sides for a CPU without AVX-512")
    parser.add_argument("--no-libraries", action="store_true", help="leave out DEAP and pymoo, which take minutes")
    options = parser.parse_args()
    if options.avx2:
        os.environ.update(NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")
    with_libraries = not options.no_libraries
    if with_libraries and not all(importlib.util.find_spec(name) for name in ("deap", "pymoo")):
        parser.error('DEAP and pymoo are missing: pip install ".[benchmarks]", or pass --no-libraries')

    from benchmarks.reference import build_yardstick

    with tempfile.TemporaryDirectory() as folder:
        yardstick = build_yardstick(Path(folder), "haswell" if options.avx2 else "native")
        cells = measure(yardstick, options.runs, with_libraries)

    _print_codes(cells[~cells["code"].isin(["DEAP", "pymoo"])], "All eight configurations")
    if with_libraries:
        _print_codes(cells[cells["operators"] == _LIBRARY_OPERATORS], _LIBRARY_OPERATORS)
    speedups = [(operators, _speedup(group, "ours")) for operators, group in cells.groupby("operators", sort=False)]
    print(tabulate(speedups, ["Configuration", "Times faster"], "pipe", floatfmt=".1f"))


if __name__ == "__main__":
    main()
