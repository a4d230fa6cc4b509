"""Formats with a header of two numbers: OR-Library's scp and rail, Steiner triples, and budgeted coverage."""

import re
from dataclasses import replace

import numpy as np

from harness.readers.layout import ParsedFile
from harness.readers.text import MAX_ROWS_OR_COLUMNS, InputText
from harness.readers.tokens import IntegerTokens
from solvers.problems.coverage.instance import Instance


def parse_scp(tokens: IntegerTokens) -> Instance:
    """`m n`, n costs, then for each row a count and that many columns."""
    m, n = _header(tokens)
    rows, columns = _counted_lists(tokens, 2 + n, m, 0, n, ("row", "column"))
    return Instance.from_pairs(rows, columns, (m, n), name=tokens.text.stem)


def parse_rail(tokens: IntegerTokens) -> Instance:
    """`m n`, then for each column a cost, a count and that many rows."""
    m, n = _header(tokens)
    columns, rows = _counted_lists(tokens, 2, n, 1, m, ("column", "row"))
    return Instance.from_pairs(rows, columns, (m, n), name=tokens.text.stem)


def parse_steiner(tokens: IntegerTokens) -> Instance:
    """`n m`, then three columns for each row."""
    n, m = _header(tokens)
    end = 2 + 3 * m
    check_range(tokens, np.arange(2, min(end, len(tokens.values))), n, "column")
    _check_end(tokens, end, (len(tokens.values) - 2) // 3, m, "row")
    return Instance.from_pairs(np.repeat(np.arange(m), 3), tokens.values[2:] - 1, (m, n), name=tokens.text.stem)


NUMBERED_PARSERS = {"scp": parse_scp, "rail": parse_rail, "steiner": parse_steiner}


def own_costs(tokens: IntegerTokens, kind: str, instance: Instance) -> np.ndarray:
    """Of an scp or a rail file that has been parsed."""
    if kind == "scp":
        return tokens.values[2 : 2 + instance.n_columns].astype(float)
    values, position, costs = tokens.values.data, 2, []
    for _ in range(instance.n_columns):
        costs.append(values[position])
        position += 2 + values[position + 1]
    return np.array(costs, float)


def parse_budgeted(text: InputText) -> ParsedFile:
    """`m=SETS n=ELEMENTS knapsack size=BUDGET`, then under a title each: costs, weights, and a 0/1 row for each set."""
    header = re.match(rb"\s*m\s*=\s*(\d{1,18})\s+n\s*=\s*(\d{1,18})\s+knapsack size\s*=\s*(\d{1,18})\s", text.content)
    if not header:
        raise text.error(1, "the first line must be like 'm=585 n=600 knapsack size=1500'. Correct it.")
    sets, elements, budget = map(int, header.groups())
    check_sizes(text, sets, elements)
    tokens = IntegerTokens(replace(text, content=re.sub(rb"(?m)^[ \t]*[A-Za-z]{1,20}[ =].*", b"", text.content)))
    start = sets + elements
    _check_end(tokens, start + sets * elements, max(0, len(tokens.values) - start) // elements, sets, "set")
    costs, weights, marks = np.split(tokens.values, [sets, start])
    if marks.max() > 1:
        raise tokens.error(start + int(marks.argmax()), f"{marks.max()} is not 0 or 1. Correct it.")
    return ParsedFile(
        Instance.from_array(marks.reshape(sets, -1).T, weights, name=text.stem), costs.astype(float), budget
    )


def _header(tokens: IntegerTokens) -> tuple[int, int]:
    m, n = [*tokens.values[:2].tolist(), 0, 0][:2]
    check_sizes(tokens.text, m, n)
    return m, n


def check_sizes(text: InputText, m: int, n: int) -> None:
    if min(m, n) < 1:
        raise text.error(1, "the header must give two sizes of 1 or more. Correct it.")
    if max(m, n) > MAX_ROWS_OR_COLUMNS:
        raise text.error(1, f"the header promises {m:,} by {n:,}, past the limit of {MAX_ROWS_OR_COLUMNS:,}. Check it.")


def _counted_lists(
    tokens: IntegerTokens, start: int, lists: int, skipped: int, largest: int, nouns: tuple[str, str]
) -> tuple[np.ndarray, np.ndarray]:
    """Read lists that each have `skipped` numbers, a count, and the items. Returns each item's list, and the items."""
    values, position = tokens.values.data, start
    counts: list[int] = []
    count = 0
    while len(counts) < lists and position + skipped < len(values):
        count = values[position + skipped]
        if count > largest or position + skipped + count >= len(values):
            break
        counts.append(count)
        position += skipped + 1 + count
    owners = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    places = np.arange(len(owners)) + start + (owners + 1) * (skipped + 1)
    check_range(tokens, places, largest, nouns[1])
    if count > largest:
        cause = f"{nouns[0]} {len(counts) + 1} claims {count} {nouns[1]}s, but there are only {largest}. Correct it."
        raise tokens.error(position + skipped, cause)
    _check_end(tokens, position, len(counts), lists, nouns[0])
    return owners, tokens.values[places] - 1


def check_range(tokens: IntegerTokens, places: np.ndarray, largest: int, noun: str) -> None:
    items = tokens.values[places]
    outside = (items < 1) | (items > largest)
    if outside.any():
        first = outside.argmax()
        raise tokens.error(places[first], f"{noun} {items[first]} is out of the range 1 to {largest}. Correct it.")


def _check_end(tokens: IntegerTokens, end: int, complete: int, promised: int, noun: str) -> None:
    if complete < promised:
        cause = f"the file ends after {complete:,} of its {promised:,} {noun}s. It is cut off: get it again."
        raise tokens.error(len(tokens.values), cause)
    if end < len(tokens.values):
        raise tokens.error(end, f"numbers go on after the last of the {promised:,} {noun}s. Check the header.")
