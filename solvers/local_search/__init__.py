"""Local searches for coverage, which improve a solution by swapping one column for another.

Each search has a `start_` function, which allocates its state in Python, and a kernel, which goes on from that state
until a limit is reached and can then be called again. The part of the state that all searches have is in `cover.py`, so
start reading there, and go on to `tabu.py`. The solver `local_search`, in `solver.py`, lets the tabu search and the
row-weighting search take turns from the greedy solution. The solvers `auto` and `exact` use all five searches, through
`portfolio.py`.

In the kernels a row of the matrix is called an `element`, since `row` is the function that points into a 2-D array.
"""

from solvers.local_search.solver import LocalSearch

__all__ = ["LocalSearch"]
