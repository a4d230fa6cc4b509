"""Swap search from the greedy solution: a tabu search and a row-weighting search take turns."""

from solvers.local_search.solver import LocalSearch

__all__ = ["LocalSearch"]
