"""Solving with a proof."""

from solvers.exact.solver import Exact

__all__ = ["Exact"]
