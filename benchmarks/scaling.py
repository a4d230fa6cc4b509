"""How the time of a run grows when one size is ten times the paper's."""

from dataclasses import replace

import numpy as np
from tabulate import tabulate

from benchmarks.stages import OPERATORS
from harness.instances.generator import generate
from solvers.ga import GeneticAlgorithm

_BASE = {"m": 1000, "n": 10_000, "k": 40, "population": 400, "generations": 300}


def seconds(sizes: dict[str, int], mutation: float) -> float:
    # The density follows k as the paper's does, so that the problem stays as tight.
    instance = generate("scaling", sizes["m"], sizes["n"], 0.8 / sizes["k"])
    base = GeneticAlgorithm(population=sizes["population"], generations=sizes["generations"], mutation=mutation)
    solvers = [replace(base, encoding=one[0], crossover=one[1], repair=one[2]) for one in OPERATORS]
    for solver in solvers:
        solver.prepare(instance, sizes["k"])
    return float(np.mean([one.solve(instance, sizes["k"], seed).cpu_seconds for one in solvers for seed in range(3)]))


def main() -> None:
    rows = []
    for name, size in _BASE.items():
        # A vanishing chance of mutation turns off the shortcuts for identical parents, and nothing else.
        ratios = [seconds(_BASE | {name: 10 * size}, chance) / seconds(_BASE, chance) for chance in (0, 1e-300)]
        rows.append((f"{name}: {size:,} to {10 * size:,}", *ratios))
    print(tabulate(rows, ["Ten times", "Time ratio", "With every child bred"], "pipe", floatfmt=".1f"))


if __name__ == "__main__":
    main()
