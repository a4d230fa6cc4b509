"""Converts between a problem's objective and the numbers that kernels maximise.

A solution's quality takes four forms:

- The *objective* is the true value, which is reported. It may be minimised or maximised.
- The *fitness* is the float that kernels maximise: `origin + sign * objective * fitness_per_unit`.
- The *encoded fitness* is the integer that the GA stores. It is never negative, and is in the order of the fitness.
- The *merit* is what plug-in operators see: the objective, or its negative if a lower objective is better.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.bits import bits_of_float, float_of_bits
from solvers.compiled.jit import inlined, kernel

_ENCODED_ZERO = 2**61  # the encoding of a fitness of 0, on a scale without integer fitness
_DROPPED_BITS = 2  # of a float's encoding, so that a sum of two encoded values does not overflow

# The relative amounts by which a fitness may miss a target, for an exact integer fitness and for any other
_EXACT_TOLERANCE = 1e-14
_INEXACT_TOLERANCE = 1e-10


class Scale(NamedTuple):
    """The relation between the objective and the fitness of one instance."""

    sign: int = 1  # -1 if a lower objective is better
    origin: int = 0  # the fitness of an objective of 0
    fitness_per_unit: float = 1.0  # how much the fitness changes for one unit of the objective
    has_integer_fitness: bool = True  # every fitness is an integer of 0 or more, and so is its own encoding
    is_exact: bool = True  # False if the fitness is rounded, so that it gives the objective only approximately

    def merits(self, fitness: Any) -> Any:
        """Convert a fitness, or an array of them, to merits."""
        return (fitness - self.origin) / self.fitness_per_unit

    def objectives(self, fitness: Any) -> Any:
        """Convert a fitness, or an array of them, to objectives as floats."""
        return self.sign * self.merits(fitness) + 0.0  # adding 0.0 turns -0.0 into 0.0

    def objective(self, fitness: float) -> float:
        """Convert one fitness to its objective, which is an int if all objectives on this scale are integers."""
        if self.has_integer_fitness and self.fitness_per_unit == 1:
            return self.sign * (int(fitness) - self.origin)
        return self.objectives(fitness)

    def fitness(self, objective: float) -> float:
        """Convert one objective to its fitness."""
        return self.origin + self.sign * objective * self.fitness_per_unit

    def decode(self, encoded: Any) -> Any:
        """Convert an array of encoded fitness to fitness. With integer fitness, the result is the same array."""
        if self.has_integer_fitness:
            return encoded
        fitness = np.empty(encoded.size)
        _decode_floats(encoded.ravel(), fitness)
        return fitness.reshape(encoded.shape)

    def decode_one(self, encoded: int) -> float:
        """Convert one encoded fitness to its fitness."""
        return float(encoded if self.has_integer_fitness else self.decode(np.array([encoded]))[0])

    def target_fitness(self, objective: float | None) -> float:
        """Return the lowest fitness that reaches a target objective, to within rounding, or infinity for no target."""
        if objective is None:
            return math.inf
        above_origin = self.sign * objective * self.fitness_per_unit
        tolerance = _EXACT_TOLERANCE if self.is_exact and self.has_integer_fitness else _INEXACT_TOLERANCE
        return above_origin - abs(above_origin) * tolerance + self.origin


@inlined
def encode_fitness(fitness: float, has_integer_fitness: int) -> int:
    """Return the integer of 0 or more that the GA stores for a fitness. A higher fitness never gets a lower integer.

    A fitness that need not be an integer is encoded by its bits, since positive floats are in the order of their bits.
    The last two bits are lost.
    """
    if has_integer_fitness:
        return int(fitness)
    magnitude = bits_of_float(abs(fitness)) >> _DROPPED_BITS
    return _ENCODED_ZERO + (magnitude if fitness > 0 else -magnitude)


@inlined
def decode_fitness(encoded: int, has_integer_fitness: int) -> float:
    """Return the fitness that `encode_fitness` turned into this integer."""
    if has_integer_fitness:
        return float(encoded)
    magnitude = float_of_bits(abs(encoded - _ENCODED_ZERO) << _DROPPED_BITS)
    return magnitude if encoded >= _ENCODED_ZERO else -magnitude


@kernel
def _decode_floats(encoded: np.ndarray, fitness: np.ndarray) -> None:
    """Decode each item of `encoded` into `fitness`, for a scale without integer fitness."""
    for index in range(len(encoded)):
        fitness[index] = decode_fitness(encoded[index], 0)
