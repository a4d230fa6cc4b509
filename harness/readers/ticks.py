"""The user's own rule for which cells of a matrix count."""

import operator
import re
from collections.abc import Callable

from harness.readers.decimals import is_error, is_missing, is_number
from solvers.errors import InputError

_COMPARISONS = {">=": operator.ge, "<=": operator.le, "!=": operator.ne, "==": operator.eq}
_COMPARISONS |= {">": operator.gt, "<": operator.lt, "=": operator.eq}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)


def _number(word: str) -> float | None:
    return float(word.replace(",", ".")) if _PLAIN_NUMBER.fullmatch(word) else None


def tick_rule(rule: str) -> Callable[[str], bool | None]:
    """Whether a cell counts, or None if the rule cannot judge it."""
    sign = next((sign for sign in _COMPARISONS if rule.startswith(sign)), "")
    wanted = rule.removeprefix(sign).strip()
    limit = _number(wanted)
    if not wanted or (sign and limit is None):
        raise InputError(f"The tick must be any, a value such as 1, or a comparison such as >=4, not {rule!r}.")

    def counts(word: str) -> bool | None:
        if is_error(word):
            return None
        if rule.casefold() == "any":
            return bool(word)
        if limit is not None and (number := _number(word)) is not None:
            return bool(_COMPARISONS[sign or "="](number, limit))
        if sign or (limit is not None and is_number(word)):
            return False if is_missing(word) else None
        return word.casefold() == wanted.casefold()

    return counts
