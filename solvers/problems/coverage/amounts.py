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

MAX_UNITS = 2**50  # sums up to this stay exact in both int64 and float64
_MAX_DECIMALS = 15


def to_fraction(number: Any) -> Fraction:
    """Return the exact value of a user's number. A float counts as the decimal that Python prints for it."""
    if isinstance(number, Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if isinstance(number, Decimal):
        return Fraction(number)
    return Fraction(Decimal(repr(float(number))))


def to_int_or_float(number: Fraction) -> float:
    """Return a fraction in the form in which users see it: an int if it is an integer, else the nearest float."""
    return int(number) if number.denominator == 1 else float(number)


def decimal_scale(values: np.ndarray) -> int | None:
    """Return the lowest power of ten that turns all the floats into integers.

    Return None if there is no such power that keeps their sum within MAX_UNITS.
    """
    total = float(values.sum())
    for decimals in range(_MAX_DECIMALS + 1):
        scale = 10**decimals
        if total * scale <= MAX_UNITS and (np.rint(values * scale) / scale == values).all():
            return scale
    return None


@dataclass(frozen=True)
class Amounts:
    """An array of exact numbers, such as costs, stored as fractions with a common denominator."""

    numerators: np.ndarray  # holds Python's integers, which cannot overflow
    denominator: int

    @classmethod
    def from_numbers(cls, numbers: Sequence[Any] | np.ndarray) -> Self:
        """Return the exact values of a user's numbers, each read as `to_fraction` reads it."""
        if isinstance(numbers, np.ndarray) and numbers.dtype == np.float64:
            floats = np.asarray(numbers)
            scale = decimal_scale(floats)
            if scale is not None:  # a short cut for floats with few decimals
                return cls(np.rint(floats * scale).astype(np.int64).astype(object), scale)
        fractions = [to_fraction(number) for number in numbers]
        denominator = math.lcm(*{value.denominator for value in fractions})
        numerators = [value.numerator * (denominator // value.denominator) for value in fractions]
        return cls(np.array(numerators, object), denominator)

    def sum(self, selection: Any) -> Fraction:
        """Return the exact sum of the amounts that a mask or a list of indices selects."""
        return Fraction(self.numerators[selection].sum(), self.denominator)

    def in_units(self, indices: np.ndarray, limit: Fraction) -> tuple[np.ndarray, Fraction]:
        """Convert the amounts at `indices` to 64-bit integers, for a solver that must keep their sum within `limit`.

        Return the integers, and how many of their units make 1. The integers are exact if the amounts have a common
        unit that is not too fine, and are otherwise rounded down. An amount above `limit` becomes just too large.
        """
        numerators = self.numerators[indices]
        max_units = min(MAX_UNITS, 2**62 // max(1, len(indices)))  # so that the sum of all cannot overflow
        limit_numerator = math.floor(limit * self.denominator)
        is_within_limit = numerators <= limit_numerator
        unit = math.gcd(*numerators[is_within_limit])
        if unit == 0:  # every amount is either 0 or above the limit
            unit = limit_numerator + 1
        if limit_numerator // unit >= max_units:
            unit = limit_numerator // max_units + 1
        just_too_large = limit_numerator // unit + 1
        units = np.where(is_within_limit, numerators // unit, just_too_large).astype(np.int64)
        return units, Fraction(self.denominator, unit)
