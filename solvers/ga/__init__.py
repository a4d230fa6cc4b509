"""The genetic algorithm of Choi, Kim and Yoon (2025). `loop.py` is the place to start reading."""

from solvers.ga.solver import GeneticAlgorithm

__all__ = ["GeneticAlgorithm"]
