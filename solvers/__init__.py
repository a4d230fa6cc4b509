"""Solvers for maximum k-coverage: an instance goes in, a solution comes out."""
