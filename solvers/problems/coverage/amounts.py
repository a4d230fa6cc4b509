"""The one rule by which users' weights, costs, budgets and targets become exact numbers.

A float stands for the shortest decimal that gives it, which is what Python prints: 0.1 is one tenth, and 3 / 1.07 is
2.803738317757009. An integer, a Fraction or a Decimal stands for itself.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any, Self

import numpy as np

MOST_UNITS = 2**50  # sums stay exact in both int64 and float64


def exactly(number: Any) -> Fraction:
    if isinstance(number, Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    return Fraction(number if isinstance(number, Decimal) else Decimal(repr(float(number))))


def plain(number: Fraction) -> float:
    """For showing: an int if it is whole, else the nearest float."""
    return int(number) if number.denominator == 1 else float(number)


def decimal_scale(values: np.ndarray) -> int | None:
    """The least power of ten that makes all the floats whole, if their sum then stays within MOST_UNITS."""
    total = float(values.sum())
    scales = (10**decimals for decimals in range(16) if total * 10**decimals <= MOST_UNITS)
    return next((scale for scale in scales if (np.rint(values * scale) / scale == values).all()), None)


@dataclass(frozen=True)
class Amounts:
    """Exact numbers over one denominator. The numerators are Python's integers, which cannot overflow."""

    numerators: np.ndarray
    denominator: int

    @classmethod
    def of(cls, numbers: Sequence[Any] | np.ndarray) -> Self:
        is_float = isinstance(numbers, np.ndarray) and numbers.dtype == np.float64
        if is_float and (scale := decimal_scale(np.asarray(numbers))):
            return cls(np.rint(np.asarray(numbers) * scale).astype(np.int64).astype(object), scale)
        fractions = list(map(exactly, numbers))
        common = math.lcm(*{one.denominator for one in fractions})
        return cls(np.array([one.numerator * (common // one.denominator) for one in fractions], object), common)

    def sum(self, which: Any) -> Fraction:
        """Of those that a mask or a list of indices picks."""
        return Fraction(self.numerators[which].sum(), self.denominator)

    def in_units(self, which: np.ndarray, most: Fraction) -> tuple[np.ndarray, Fraction]:
        """Whole numbers for a solver, and how many of them make 1. An amount above `most` becomes just too large.

        They are exact where the amounts have a common unit that is not too fine, and are else rounded down.
        """
        numerators, room = self.numerators[which], min(MOST_UNITS, 2**62 // max(1, len(which)))
        limit = math.floor(most * self.denominator)
        fitting = numerators <= limit
        unit = math.gcd(*numerators[fitting]) or limit + 1
        unit = unit if limit // unit < room else limit // room + 1
        return np.where(fitting, numerators // unit, limit // unit + 1).astype(np.int64), Fraction(
            self.denominator, unit
        )
