"""The `tick` option, which is the user's rule for which cells of a matrix count as covering."""

import operator
import re
from collections.abc import Callable

from harness.readers.decimals import is_error, is_missing, is_number
from solvers.errors import InputError

_COMPARISONS = {  # the longer signs come first, so that ">=" is not taken for ">"
    ">=": operator.ge,
    "<=": operator.le,
    "!=": operator.ne,
    "==": operator.eq,
    ">": operator.gt,
    "<": operator.lt,
    "=": operator.eq,
}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)


def _parse_plain_number(word: str) -> float | None:
    """Return the value of a number that has either decimal mark and no grouped thousands. Other words give None."""
    return float(word.replace(",", ".")) if _PLAIN_NUMBER.fullmatch(word) else None


def tick_rule(rule: str) -> Callable[[str], bool | None]:
    """Turn a rule such as "any", "yes" or ">=4" into a function that says whether a cell counts.

    The function returns None for a cell that the rule cannot judge, such as a word under a comparison.
    """
    sign = next((sign for sign in _COMPARISONS if rule.startswith(sign)), "")
    operand = rule.removeprefix(sign).strip()
    threshold = _parse_plain_number(operand)
    if not operand or (sign and threshold is None):
        raise InputError(f"The tick must be any, a value such as 1, or a comparison such as >=4, not {rule!r}.")
    compare = _COMPARISONS[sign] if sign else operator.eq

    def counts(word: str) -> bool | None:
        """Return whether a cell with this text counts as covering, or None if the rule cannot judge it."""
        if is_error(word):
            return None
        if rule.casefold() == "any":
            return bool(word)
        if threshold is not None:
            number = _parse_plain_number(word)
            if number is not None:
                return bool(compare(number, threshold))
            if sign or is_number(word):
                return False if is_missing(word) else None
        return word.casefold() == operand.casefold()

    return counts
