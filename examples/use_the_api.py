"""A tour of the Python API. Run it with `python examples/use_the_api.py`."""

from pathlib import Path

import numpy as np
from scipy import sparse

from harness import Instance, load, run_sweep, solve

# Read a table of distances, and choose the one site that has the most people within a distance of 5.
sites = load(Path(__file__).parent / "formats" / "distances.csv", radius=5, weights="people")
solution = solve(sites, k=1)
print(solution.columns, solution.objective, "of", solution.total, "optimal:", solution.optimal)

# Build an instance from sets, and find the two tests that together cover the most features.
tests = Instance.from_sets({"login": {"auth"}, "search": {"index", "ranking"}, "checkout": {"auth", "cart"}})
solution = solve(tests, k=2, solver="exact")
print(solution.columns)

# Build instances from a matrix, which has a row for each element and a column for each set.
rng = np.random.default_rng(0)
matrix = rng.random((100, 300)) < 0.05
from_numpy = Instance.from_array(matrix, name="random")
from_scipy = Instance.from_sparse(sparse.csr_array(matrix), weights=np.linspace(1, 2, 100))
solution = solve(from_scipy, k=5, time_limit=0.1)
print(f"{solution.share:.0%} of the weight")

# Compare two solvers. The result is a DataFrame with a row for each run.
runs = run_sweep("solver=ga,greedy", "k=5", "runs=5", instances=[from_numpy])
print(runs.groupby("solver")["objective"].mean())
