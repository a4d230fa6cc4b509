"""From the numbers that kernels maximise to the true objective.

A problem's own code gives a subset a *level*, which is higher for a better one. The GA holds that as a *fitness*,
a whole number of 0 or more in the same order. Users' operators see the *merit*: the objective, or its negative if
lower is better.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.bits import bits_of_float, float_of_bits
from solvers.compiled.jit import inlined, kernel

_ZERO = 2**61  # the fitness of a fractional level of 0


class Scale(NamedTuple):
    sign: int = 1  # -1 if lower is better
    origin: int = 0  # the level of an objective of 0
    per_unit: float = 1.0
    is_whole: bool = True  # levels are whole and not negative, and so are their own fitness
    is_exact: bool = True  # else a level is rounded

    def merits(self, levels: Any) -> Any:
        return (levels - self.origin) / self.per_unit

    def objectives(self, levels: Any) -> Any:
        return self.sign * self.merits(levels) + 0.0

    def objective(self, level: float) -> float:
        """An int where all are whole."""
        is_int = self.is_whole and self.per_unit == 1
        return self.sign * (int(level) - self.origin) if is_int else self.objectives(level)

    def decode(self, fitness: Any) -> Any:
        """Of an array."""
        if self.is_whole:
            return fitness
        _write_levels(fitness.ravel(), levels := np.empty(fitness.size))
        return levels.reshape(fitness.shape)

    def target_fitness(self, objective: float | None) -> float:
        """That is as good as this objective, to within rounding. Infinite for none."""
        if objective is None:
            return math.inf
        level = self.sign * objective * self.per_unit
        return level - abs(level) * (1e-14 if self.is_exact and self.is_whole else 1e-10) + self.origin


@inlined
def encode_fitness(level: float, is_whole: int) -> int:
    """Floats are in the order of their bits. The last two of those are dropped, so that sums of two do not overflow."""
    if is_whole:
        return int(level)
    size = bits_of_float(abs(level)) >> 2
    return _ZERO + (size if level > 0 else -size)


@inlined
def decode_fitness(fitness: int, is_whole: int) -> float:
    if is_whole:
        return float(fitness)
    size = float_of_bits(abs(fitness - _ZERO) << 2)
    return size if fitness >= _ZERO else -size


@kernel
def _write_levels(fitness: np.ndarray, levels: np.ndarray) -> None:
    for place in range(len(fitness)):
        levels[place] = decode_fitness(fitness[place], 0)
