"""Parsers for formats whose header gives two sizes: OR-Library's scp and rail, Steiner triples, and budgeted coverage.

These files number their rows and columns from 1. As elsewhere, m is the number of rows and n the number of columns.
"""

import re
from dataclasses import replace

import numpy as np

from harness.readers.layout import ParsedFile
from harness.readers.text import MAX_ROWS_OR_COLUMNS, InputText
from harness.readers.tokens import IntegerTokens
from solvers.problems.coverage.instance import Instance

_HEADER_LENGTH = 2


def parse_scp(tokens: IntegerTokens) -> Instance:
    """Parse the scp format: `m n`, then n costs, and then for each row a count and that many columns."""
    m, n = _read_sizes(tokens)
    rows, columns = _read_counted_lists(
        tokens, start=_HEADER_LENGTH + n, list_count=m, prefix_length=0, max_item=n, list_noun="row", item_noun="column"
    )
    return Instance.from_pairs(rows, columns, (m, n), name=tokens.text.stem)


def parse_rail(tokens: IntegerTokens) -> Instance:
    """Parse the rail format: `m n`, and then for each column a cost, a count and that many rows."""
    m, n = _read_sizes(tokens)
    columns, rows = _read_counted_lists(
        tokens, start=_HEADER_LENGTH, list_count=n, prefix_length=1, max_item=m, list_noun="column", item_noun="row"
    )
    return Instance.from_pairs(rows, columns, (m, n), name=tokens.text.stem)


def parse_steiner(tokens: IntegerTokens) -> Instance:
    """Parse Steiner triples: `n m`, and then three columns for each row."""
    n, m = _read_sizes(tokens)
    end = _HEADER_LENGTH + 3 * m
    check_range(tokens, np.arange(_HEADER_LENGTH, min(end, len(tokens.values))), n, "column")
    columns = tokens.values[_HEADER_LENGTH:] - 1
    _check_end(tokens, end, len(columns) // 3, m, "row")
    return Instance.from_pairs(np.repeat(np.arange(m), 3), columns, (m, n), name=tokens.text.stem)


NUMBERED_PARSERS = {"scp": parse_scp, "rail": parse_rail, "steiner": parse_steiner}


def read_orlib_costs(tokens: IntegerTokens, file_format: str, column_count: int) -> np.ndarray:
    """Return the costs of the columns in an "scp" or "rail" file, which must already have parsed without an error."""
    if file_format == "scp":
        return tokens.values[_HEADER_LENGTH : _HEADER_LENGTH + column_count].astype(float)
    values = tokens.values.data  # a memoryview is faster to index than an array
    position = _HEADER_LENGTH
    costs = []
    for _ in range(column_count):
        costs.append(values[position])
        position += 2 + values[position + 1]  # past the cost, the count and the rows
    return np.array(costs, float)


def parse_budgeted(text: InputText) -> ParsedFile:
    """Parse the format of budgeted coverage, whose first line is `m=SETS n=ELEMENTS knapsack size=BUDGET`.

    Three sections follow, each under a line of text: the costs, the weights, and a 0/1 row for each set.
    """
    header = re.match(rb"\s*m\s*=\s*(\d{1,18})\s+n\s*=\s*(\d{1,18})\s+knapsack size\s*=\s*(\d{1,18})\s", text.content)
    if not header:
        raise text.error(1, "the first line must be like 'm=585 n=600 knapsack size=1500'. Correct it.")
    set_count, element_count, budget = map(int, header.groups())
    check_sizes(text, set_count, element_count)
    numbers_only = re.sub(rb"(?m)^[ \t]*[A-Za-z]{1,20}[ =].*", b"", text.content)
    tokens = IntegerTokens(replace(text, content=numbers_only))
    matrix_start = set_count + element_count
    complete_rows = max(0, len(tokens.values) - matrix_start) // element_count
    _check_end(tokens, matrix_start + set_count * element_count, complete_rows, set_count, "set")
    costs, weights, marks = np.split(tokens.values, [set_count, matrix_start])
    if marks.max() > 1:
        raise tokens.error(matrix_start + int(marks.argmax()), f"{marks.max()} is not 0 or 1. Correct it.")
    instance = Instance.from_array(marks.reshape(set_count, -1).T, weights, name=text.stem)
    return ParsedFile(instance, costs.astype(float), budget)


def _read_sizes(tokens: IntegerTokens) -> tuple[int, int]:
    """Return the file's first two numbers, after checking that they are valid sizes."""
    first, second = [*tokens.values[:2].tolist(), 0, 0][:2]
    check_sizes(tokens.text, first, second)
    return first, second


def check_sizes(text: InputText, m: int, n: int) -> None:
    """Refuse a header unless both of its sizes are from 1 to `MAX_ROWS_OR_COLUMNS`."""
    if min(m, n) < 1:
        raise text.error(1, "the header must give two sizes of 1 or more. Correct it.")
    if max(m, n) > MAX_ROWS_OR_COLUMNS:
        raise text.error(1, f"the header promises {m:,} by {n:,}, past the limit of {MAX_ROWS_OR_COLUMNS:,}. Check it.")


def _read_counted_lists(
    tokens: IntegerTokens,
    *,
    start: int,
    list_count: int,
    prefix_length: int,
    max_item: int,
    list_noun: str,
    item_noun: str,
) -> tuple[np.ndarray, np.ndarray]:
    """Read `list_count` lists from the token `start` to the end of the file.

    Each list has `prefix_length` numbers to skip, a count, and that many items from 1 to `max_item`. Return two
    parallel arrays: the list that each item is in, and the item, both counted from 0. The nouns are for errors.
    """
    values = tokens.values.data  # a memoryview is faster to index than an array
    position = start
    counts: list[int] = []
    count = 0
    while len(counts) < list_count and position + prefix_length < len(values):
        count = values[position + prefix_length]
        if count > max_item or position + prefix_length + count >= len(values):
            break
        counts.append(count)
        position += prefix_length + 1 + count

    # The complete lists are checked first, so that the earliest fault in the file is the one reported.
    list_of_item = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    skipped_before_list = start + np.arange(1, len(counts) + 1) * (prefix_length + 1)
    item_positions = np.repeat(skipped_before_list, counts)
    item_positions += np.arange(len(item_positions))
    items = check_range(tokens, item_positions, max_item, item_noun)
    if count > max_item:
        cause = f"{list_noun} {len(counts) + 1} claims {count} {item_noun}s, but there are only {max_item}. Correct it."
        raise tokens.error(position + prefix_length, cause)
    _check_end(tokens, position, len(counts), list_count, list_noun)
    return list_of_item, items.astype(np.int32) - 1


def check_range(tokens: IntegerTokens, positions: np.ndarray, maximum: int, noun: str) -> np.ndarray:
    """Return the numbers at these positions. Refuse the file unless they are all from 1 to `maximum`."""
    numbers = tokens.values[positions]
    is_outside = (numbers < 1) | (numbers > maximum)
    if is_outside.any():
        first = is_outside.argmax()
        raise tokens.error(positions[first], f"{noun} {numbers[first]} is out of the range 1 to {maximum}. Correct it.")
    return numbers


def _check_end(tokens: IntegerTokens, end: int, complete: int, promised: int, noun: str) -> None:
    """Refuse a file that has fewer complete rows or columns than promised, or has numbers from the token `end` on."""
    if complete < promised:
        cause = f"the file ends after {complete:,} of its {promised:,} {noun}s. It is cut off: get it again."
        raise tokens.error(len(tokens.values), cause)
    if end < len(tokens.values):
        raise tokens.error(end, f"numbers go on after the last of the {promised:,} {noun}s. Check the header.")
