"""Choosing how many digits a table prints, so that values which differ also look different."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from harness.markup.table import TableCell, decimals_for, number_cell

Key = TypeVar("Key", bound=Hashable)
Values = Sequence[float | None]  # None stands for a missing value

_TIE_TOLERANCE = 1e-12  # values that are relatively so close differ only by floating-point error
_MIN_FIXED = 1e-3  # values that are all smaller are written with an exponent
_MAX_FIXED = 1e16  # and so is any value from here on
_MANTISSA_DECIMALS = 2
_MAX_EXTRA_DIGITS = 16


@dataclass(frozen=True)
class NumberFormat:
    """How to print some numbers of about one size. A number that is not zero never looks like zero."""

    decimals: int = 2
    mantissa_decimals: int = _MANTISSA_DECIMALS  # for the numbers that are written with an exponent
    is_tiny: bool = False  # whether all numbers are written with an exponent

    def text(self, value: float) -> str:
        """Return the value with fixed decimals, or else with an exponent, as in 1.82e-11."""
        if value == 0 and self.is_tiny:
            return "0"
        fixed = f"{value:z.{self.decimals}f}"
        looks_like_zero = value != 0 and float(fixed) == 0
        if not (self.is_tiny or looks_like_zero or _MAX_FIXED <= abs(value) < math.inf):
            return fixed
        mantissa, _, exponent = f"{value:.{self.mantissa_decimals}e}".partition("e")
        return f"{mantissa}e{int(exponent)}"

    def cell(self, value: float | None, bold: bool = False, dagger: bool = False) -> TableCell:
        """Return a cell that shows the value, and None as missing."""
        if value is None:
            return number_cell(None, dagger=dagger)
        return TableCell(self.text(value), value, bold, dagger)

    def deviation_cell(
        self, deviation: float | None, mean: float | None, bold: bool = False, dagger: bool = False
    ) -> TableCell:
        """Return a cell for an SD or a difference of values near `mean`. Mere floating-point error is shown as 0."""
        if deviation and abs(deviation) <= _TIE_TOLERANCE * abs(mean or 0):
            deviation = 0.0
        return NumberFormat(self.decimals, is_tiny=self.is_tiny).cell(deviation, bold, dagger)

    def tells_apart(self, values: Values) -> bool:
        """Return whether all of the values that differ are printed differently."""
        neighbours = pairwise(sorted(_known(values)))
        return all(self.text(a) != self.text(b) or math.isclose(a, b, rel_tol=_TIE_TOLERANCE) for a, b in neighbours)


def formats_for(rivals_by_row: Mapping[Key, Sequence[Values]]) -> dict[Key, NumberFormat]:
    """Return a format for each row, or block of rows, given its lists of values that a reader compares with each other.

    A format has at least two decimals, shows three significant digits of the row's largest value, and tells the values
    of each list apart. Rows of a similar size share one format, so that their digits line up.
    """
    rows_by_size: dict[int | None, list[Key]] = {}  # by the decimals that their size needs; None for tiny values
    for row, rivals in rivals_by_row.items():
        sizes = [abs(value) for values in rivals for value in _known(values)]
        is_tiny = 0 < max(sizes, default=0) < _MIN_FIXED
        rows_by_size.setdefault(None if is_tiny else decimals_for(sizes), []).append(row)

    formats: dict[Key, NumberFormat] = {}
    for decimals, rows in rows_by_size.items():
        all_rivals = [values for row in rows for values in rivals_by_row[row]]
        formats |= dict.fromkeys(rows, _shortest_format(all_rivals, decimals))
    return formats


def _shortest_format(rivals: Sequence[Values], min_decimals: int | None) -> NumberFormat:
    """Return the format with the fewest further digits that tells each list's values apart. None asks for exponents."""
    for extra_digits in range(_MAX_EXTRA_DIGITS):
        decimals = (min_decimals or 0) + extra_digits
        for mantissa_decimals in (_MANTISSA_DECIMALS, _MANTISSA_DECIMALS + extra_digits):
            number_format = NumberFormat(decimals, mantissa_decimals, is_tiny=min_decimals is None)
            if all(map(number_format.tells_apart, rivals)):
                return number_format
    return number_format


def are_whole(values: Values) -> bool:
    """Return whether no value has a fraction, or is so large that it needs an exponent."""
    return all(float(value).is_integer() and abs(value) < _MAX_FIXED for value in _known(values))


def decimals_for_gaps(gaps: Iterable[float | None]) -> int:
    """Return the decimals for a column of gaps: two, or more if the largest gap would not show two digits."""
    return decimals_for((round(gap, 9) for gap in _known(gaps)), significant_digits=2)


def _known(values: Iterable[float | None]) -> list[float]:
    """Return the values that are present and finite."""
    return [value for value in values if value is not None and math.isfinite(value)]
