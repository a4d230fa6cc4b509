"""Reading results as papers print them, such as "510.1*", "510.1 ± 2.3", "510.1 (2.3)" or a dash."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harness.readers.decimals import is_missing, is_number

_DASHES = re.compile(r"[-‐‑‒–—―\u2212/]+|n\.a\.?", re.IGNORECASE)
_MARKUP = re.compile(r"\\(textbf|mathbf|bf|underline|emph|textit)\b|[{}$]")
_FOOTNOTE_MARK = re.compile(r"\^?[*∗†‡§]")
_SIGNIFICANCE_MARK = re.compile(r"\s*([-+=≈~\u2212↑↓]|\([-+=≈~\u2212]\))$")
_PLUS_MINUS = re.compile(r"±|\+/?-|\\pm")
_HITS = re.compile(r"\s*[(\[]\d+\s*/\s*\d+[)\]]$")  # as in "510 (7/10)"
_BRACKETS = re.compile(r"(?P<value>[^()\[\]]+)[(\[](?P<second>[^()\[\]]+)[)\]]")

# A number in brackets is near the result before it if they differ by at most this share of the result.
_MAX_NEAR_DIFFERENCE = 0.25
_MIN_SHARE_NEAR = 0.75


class PrintedResult(NamedTuple):
    """The parts of one cell. The numbers are still text, since their decimal mark depends on the whole table."""

    value: str = ""  # empty if the result is missing
    sd: str = ""  # the number after a ±
    in_brackets: str = ""
    is_percent: bool = False
    has_percent_in_brackets: bool = False
    has_mark: bool = False  # whether it was in bold, or had a star or the like


def parse_result(cell: str) -> PrintedResult | None:
    """Return the parts of a cell, or None if it holds neither a result nor a sign for a missing one."""
    if is_number(cell):
        return PrintedResult(cell)
    if is_missing(cell) or _DASHES.fullmatch(cell):
        return PrintedResult()
    unmarked = _FOOTNOTE_MARK.sub("", _MARKUP.sub("", cell)).strip()
    unmarked = _HITS.sub("", _SIGNIFICANCE_MARK.sub("", unmarked))
    numbers = re.sub(r"\\?%", "", unmarked).strip()

    bracketed = _BRACKETS.fullmatch(numbers)
    has_plus_minus = bool(_PLUS_MINUS.search(numbers))
    if bracketed:
        parts = [bracketed["value"], _PLUS_MINUS.sub("", bracketed["second"], count=1)]
    else:
        parts = _PLUS_MINUS.split(numbers, maxsplit=1)
    parts = [part.strip() for part in parts]
    if not all(map(is_number, parts)):
        return None
    second = parts[1] if len(parts) > 1 else ""
    is_percent = bool(re.match(rf"{re.escape(parts[0])}\s*\\?%", unmarked))
    if has_plus_minus:
        return PrintedResult(parts[0], sd=second, is_percent=is_percent, has_mark=unmarked != cell)
    return PrintedResult(
        parts[0],
        in_brackets=second,
        is_percent=is_percent,
        has_percent_in_brackets=unmarked.endswith(("%)", "%]")),
        has_mark=unmarked != cell,
    )


def holds_results(cells: list[str]) -> bool:
    """Return whether some cell holds a number, and no more cells hold text than hold numbers."""
    results = [parse_result(cell) for cell in cells]
    number_count = sum(bool(result and result.value) for result in results)
    return number_count > 0 and number_count >= results.count(None)


def brackets_hold_results(cells: Sequence[PrintedResult]) -> bool:
    """Return whether the numbers in brackets look like second results, as in "best (average)", rather than SDs.

    Such numbers are mostly near the ones before them, and all lie on one side of those.
    """
    pairs = [(rough_value(cell.value), rough_value(cell.in_brackets)) for cell in cells if cell.in_brackets]
    nonzero_pairs = [pair for pair in pairs if any(pair)]
    if not nonzero_pairs:
        return False
    results, seconds = np.array(nonzero_pairs).T
    is_near = abs(seconds - results) <= _MAX_NEAR_DIFFERENCE * abs(results)
    lie_on_one_side = (seconds <= results).all() or (seconds >= results).all()
    return bool(lie_on_one_side and is_near.mean() >= _MIN_SHARE_NEAR)


def rough_value(cell: str) -> float:
    """Return a cell's result or NaN, for judging what a column holds. The decimal mark is guessed from this cell."""
    result = parse_result(cell)
    if not result or not result.value:
        return float("nan")
    digits = re.sub(r"[\s']", "", result.value).replace("\u2212", "-")
    *thousands, last_part = re.split("[.,]", digits)
    if not thousands or digits.count(".") > 1 or digits.count(",") > 1:
        return float("".join([*thousands, last_part]))
    return float(f"{''.join(thousands)}.{last_part}")
