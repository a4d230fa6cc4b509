"""Prints a hash of fixed runs for each solver's version: `python -m tests.solvers.pinned`."""

import gc
import hashlib
import itertools
import json
import sys

import numpy as np

from harness.instances.generator import generate
from solvers.auto import Auto
from solvers.exact import Exact
from solvers.ga import GeneticAlgorithm
from solvers.greedy import Greedy
from solvers.local_search import LocalSearch

REPAIRS = "random", "conservative"
CROSSOVERS = (
    "uniform",
    "onepoint",
    "twopoint",
    "aligned",
    "onepoint_twopoint",
    "onepoint_uniform",
    "twopoint_uniform",
    "onepoint_twopoint_uniform",
)


def fingerprints(names):
    plain = generate("pinned", 300, 400, 0.02)
    instances = [plain, plain.with_weights(np.arange(300) % 7 / 4), generate("pinned", 700, 300, 0.01)]
    gas = [
        GeneticAlgorithm(encoding, crossover, repair, 31, 25, mutation, sort_genes)
        for (encoding, sort_genes), crossover, repair, mutation in itertools.product(
            [("binary", True), ("integer", True), ("integer", False)], CROSSOVERS, REPAIRS, (0, 0.2)
        )
        if (encoding, crossover) != ("binary", "aligned")
    ]
    found = {}
    for name in names:
        solvers = {
            "ga": gas,
            "greedy": [Greedy()],
            "local_search": [LocalSearch(steps=9000)],
            "exact": [Exact()],
            "auto": [Auto()],
        }[name]
        runs = itertools.product(solvers, instances, (3,) if name in ("exact", "auto") else (3, 24, 70))
        results = [solver.solve(instance, k, 7) for solver, instance, k in runs]
        # Which of several optima HiGHS finds depends on its own version.
        pinned = [(one.objective, None if name in ("exact", "auto") else one.columns) for one in results]
        found[f"{name} {solvers[0].version()}"] = hashlib.sha256(repr(pinned).encode()).hexdigest()[:16]
    return found


if __name__ == "__main__":
    gc.set_threshold(100_000)  # compiling makes many objects that last
    print(json.dumps(fingerprints(sys.argv[1:] or ["ga", "greedy", "local_search", "exact", "auto"]), indent=2))
