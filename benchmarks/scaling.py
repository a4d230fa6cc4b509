"""Measure how the time of a run grows when one size, such as n or the population, is ten times the paper's."""

from dataclasses import replace

import numpy as np
from tabulate import tabulate

from benchmarks.workload import GENERATIONS, PAPER_GAS, POPULATION
from harness.instances.generator import generate
from solvers.ga import GeneticAlgorithm

_BASE_SIZES = {"m": 1000, "n": 10_000, "k": 40, "population": POPULATION, "generations": GENERATIONS}  # as on scpnrgx
_TIGHTNESS = 0.8
_VANISHING_MUTATION = 1e-300  # this probability turns off the shortcuts for identical parents, and changes nothing else


def mean_run_seconds(sizes: dict[str, int], mutation: float) -> float:
    """Return the mean CPU time of the paper's eight GAs on a generated instance, over three runs of each."""
    k = sizes["k"]
    density = _TIGHTNESS / k  # it follows k as in the paper, so that the problem stays as tight
    instance = generate("scaling", sizes["m"], sizes["n"], density)
    base = GeneticAlgorithm(population=sizes["population"], generations=sizes["generations"], mutation=mutation)
    solvers = [
        replace(base, encoding=encoding, crossover=crossover, repair=repair)
        for encoding, crossover, repair in PAPER_GAS
    ]
    for solver in solvers:
        solver.prepare(instance, k)
    seconds = [solver.solve(instance, k, seed).cpu_seconds for solver in solvers for seed in range(3)]
    return float(np.mean(seconds))


def main() -> None:
    """Print a table of the factor by which a run takes longer when each size in turn is multiplied by ten."""
    rows = []
    for name, size in _BASE_SIZES.items():
        larger_sizes = _BASE_SIZES | {name: 10 * size}
        ratios = [
            mean_run_seconds(larger_sizes, mutation) / mean_run_seconds(_BASE_SIZES, mutation)
            for mutation in (0, _VANISHING_MUTATION)
        ]
        rows.append((f"{name}: {size:,} to {10 * size:,}", *ratios))
    print(tabulate(rows, ["Ten times", "Time ratio", "With every child bred"], "pipe", floatfmt=".1f"))


if __name__ == "__main__":
    main()
