"""The Python API from end to end. Run it with `python examples/use_the_api.py`."""

from pathlib import Path

import numpy as np
from scipy import sparse

from harness import Instance, load, run_sweep, solve

sites = load(Path(__file__).parent / "formats" / "distances.csv", radius=5, weights="people")
solution = solve(sites, k=1)
print(solution.columns, solution.objective, "of", solution.total, "optimal:", solution.optimal)

tests = Instance.from_sets({"login": {"auth"}, "search": {"index", "ranking"}, "checkout": {"auth", "cart"}})
print(solve(tests, k=2, solver="exact").columns)

matrix = np.random.default_rng(0).random((100, 300)) < 0.05  # elements by sets
from_numpy = Instance.from_array(matrix, name="random")
from_scipy = Instance.from_sparse(sparse.csr_array(matrix), weights=np.linspace(1, 2, 100))
print(f"{solve(from_scipy, k=5, time_limit=0.1).share:.0%} of the weight")

runs = run_sweep("solver=ga,greedy", "k=5", "runs=5", instances=[from_numpy])
print(runs.groupby("solver")["objective"].mean())
