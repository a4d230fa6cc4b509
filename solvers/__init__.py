"""Solvers for maximum k-coverage: an instance goes in, a solution comes out."""

from solvers import old_paths  # noqa: F401
