"""CPU time on the paper's mix: ours, the yardstick, the fitness-only floor, DEAP and pymoo, in one run.

They take turns cell by cell, so that a machine whose speed drifts slows all alike.
"""

import argparse
import importlib.util
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from tabulate import tabulate

_LIBRARY_OPERATORS = "integer, uniform, conservative"


def measure(yardstick: Path, runs: int, libraries: bool) -> pd.DataFrame:
    from benchmarks.reference import ORLIB, run_yardstick
    from benchmarks.stages import OPERATORS, floor_seconds, paper_mix
    from solvers.ga import GeneticAlgorithm

    rows = []
    for instance, k, weight in paper_mix():
        for operators in OPERATORS:
            solver, cell = GeneticAlgorithm(*operators), (", ".join(operators), weight)
            solver.prepare(instance, k)
            theirs = run_yardstick(yardstick, ORLIB / f"{instance.name}.txt", k, *operators, runs)
            ours = [solver.solve(instance, k, seed) for seed in range(5 * runs)]
            rows.append(("yardstick", *cell, *theirs.mean(axis=0)))
            rows.append(("ours", *cell, *np.mean([(run.objective, run.cpu_seconds) for run in ours], axis=0)))
            rows.append(("fitness only", *cell, np.nan, floor_seconds(instance, k)))
        if libraries:
            from benchmarks.library_gas import with_deap, with_pymoo

            for name, run in (("DEAP", with_deap), ("pymoo", with_pymoo)):
                start = time.thread_time()
                rows.append((name, _LIBRARY_OPERATORS, weight, run(instance, k, 0), time.thread_time() - start))
    return pd.DataFrame(rows, columns=["code", "operators", "weight", "objective", "seconds"])


def _means(cells: pd.DataFrame) -> tuple[float, float]:
    objective, seconds = (np.average(cells[name], weights=cells["weight"]) for name in ("objective", "seconds"))
    return objective, seconds


def _print(cells: pd.DataFrame, title: str) -> None:
    unit = _means(cells[cells["code"] == "yardstick"])[1]
    means = {code: _means(group) for code, group in cells.groupby("code", sort=False)}
    rows = [(code, 1000 * seconds, unit / seconds, objective) for code, (objective, seconds) in means.items()]
    headers = [title, "ms a run", "Times faster", "Mean objective"]
    print(tabulate(rows, headers, "pipe", floatfmt=("", ".2f", ".3g", ".1f")).replace("nan", "  –"), end="\n\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="of the yardstick in each cell; ours makes 5 times as many")
    parser.add_argument("--avx2", action="store_true", help="compile both sides for a CPU without AVX-512")
    parser.add_argument("--no-libraries", action="store_true", help="leave out DEAP and pymoo, which take minutes")
    options = parser.parse_args()
    if options.avx2:  # read when numba is first imported
        os.environ.update(NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")
    libraries = not options.no_libraries
    if libraries and not all(map(importlib.util.find_spec, ("deap", "pymoo"))):
        parser.error('DEAP and pymoo are missing: pip install ".[benchmarks]", or pass --no-libraries')
    from benchmarks.reference import build_yardstick

    with tempfile.TemporaryDirectory() as folder:
        cells = measure(build_yardstick(Path(folder), "haswell" if options.avx2 else "native"), options.runs, libraries)
    _print(cells[~cells["code"].isin(["DEAP", "pymoo"])], "All eight configurations")
    if libraries:
        _print(cells[cells["operators"] == _LIBRARY_OPERATORS], _LIBRARY_OPERATORS)
    ratios = [
        (operators, _means(group[group["code"] == "yardstick"])[1] / _means(group[group["code"] == "ours"])[1])
        for operators, group in cells.groupby("operators", sort=False)
    ]
    print(tabulate(ratios, ["Configuration", "Times faster"], "pipe", floatfmt=".1f"))


if __name__ == "__main__":
    main()
