"""This module describes files in which each line lists the members of one set, perhaps after the set's name."""

import itertools
import re
from collections import Counter

from harness.readers.decimals import counts_up
from harness.readers.detection.evidence import has_suffix, sample_data_lines, sample_lines
from harness.readers.headers import is_known_header, is_usual_header, position_of, role_of
from harness.readers.layout import Layout
from harness.readers.options import DELIMITERS, NONE, SEPARATORS, ReadOptions
from harness.readers.readings import Reading, readings_for
from harness.readers.set_lines import PRINTED_SET, split_lines
from harness.readers.table import delimiter_of, first_rows
from harness.readers.text import InputText

_GMT_LINES_SAMPLED = 30
_SETS_SAMPLED = 5000
_ROWS_SAMPLED_FOR_DELIMITER = 50  # as many as `first_rows` returns
_NAME_AND_COLON = re.compile(r"[^:,;\t|]+:(?!//)")  # the colon of a URL does not count
_NUMBERED_HEADER = re.compile(r"(?i)(item|element|member|product|gene|v|x|col|column)[ _.]?\d+")


def is_gmt(text: InputText) -> bool:
    """Return whether this is a GMT file of gene sets, judging by its suffix or by a link in each line's second cell."""
    if has_suffix(text, ".gmt"):
        return True
    rows = [line.split("\t") for line in text.first_lines(_GMT_LINES_SAMPLED)]
    return bool(rows) and all(len(row) > 2 and row[1].startswith(("http://", "https://")) for row in rows)


def describe_printed_sets(text: InputText, options: ReadOptions) -> Layout | None:
    """Return the layout of a file of lines such as `[1, 2]` or `A = {x, y}`, or None for any other file.

    Either all lines have a name or none has. The result is also None if the user has named a delimiter.
    """
    if options.delimiter:
        return None
    matches = []
    for line in sample_data_lines(text):
        match = PRINTED_SET.fullmatch(line)
        if match is None:
            return None
        matches.append(match)
    if not any("," in match["members"] for match in matches):
        return None
    named_count = sum(bool(match["name"]) for match in matches)
    if 0 < named_count < len(matches):
        return None
    column_by_role = {"set": 0} if named_count else {}
    return Layout("sets", "printed", ",", role_columns=column_by_role, sets_in=options.sets_in or "rows")


def describe_sets(text: InputText, options: ReadOptions) -> Layout:
    """Return the layout of a file with one set on each line: its delimiter, its header, and whether sets have names."""
    lines = sample_data_lines(text)
    has_colons = _names_end_in_colons(text, options, lines)
    if text.origin == "text":
        member_lists = [line.partition(":")[2] for line in lines] if has_colons else lines
        delimiter = _detect_member_delimiter(InputText(text.path, "\n".join(member_lists).encode()), options)
    else:
        delimiter = ","
    variant = "colons" if has_colons else ""
    layout = Layout("sets", variant, delimiter, sets_in=options.sets_in or "rows")

    rows = [row for _, row in itertools.islice(split_lines(text, layout), _SETS_SAMPLED)]
    if not rows:
        raise text.error(1, "the file lists no sets. Save it again.")
    layout.has_header = options.header == "yes" if options.header else _first_row_is_header(rows, options)
    header_row = rows.pop(0) if layout.has_header else []

    if options.set_column not in (None, NONE, "1") and position_of(header_row, str(options.set_column)) != 0:
        cause = "when each line is a set, only the first cell of the line can be the set's name."
        raise text.error(1, cause, *readings_for("set_column", 1, NONE))
    if has_colons or options.set_column not in (None, "", NONE):
        layout.role_columns["set"] = 0
    elif not options.set_column and _rows_start_with_names(rows, delimiter):
        layout.role_columns["set"] = 0
        if not (header_row and is_usual_header(header_row[0], "set")):
            as_member = Reading({"set_column": NONE}, "if it is a member")
            text.guess("the first cell of a line is the set's name", {"set_column": 1}, as_member)

    if options.separator:
        layout.separator = None if options.separator == NONE else SEPARATORS.get(options.separator, options.separator)
    elif "set" in layout.role_columns and all(len(row) <= 2 for row in rows):
        layout.separator = _detect_separator_in_last_cell(rows)
    return layout


def _names_end_in_colons(text: InputText, options: ReadOptions, lines: list[str]) -> bool:
    """Return whether every line has the form `name: members`, unless the options rule that reading out."""
    if options.set_column == NONE or options.delimiter == ":" or text.origin != "text":
        return False
    return bool(lines) and all(_NAME_AND_COLON.match(line) and line.count(":") == 1 for line in lines)


def _detect_member_delimiter(text: InputText, options: ReadOptions) -> str:
    """Return the character between the members of a set. It is a space only if no other delimiter splits any line.

    The file is refused as ambiguous if a delimiter splits only a few lines and there are spaces too.
    """
    if options.delimiter:
        return delimiter_of(text, options)
    lines = sample_lines(text)
    if re.fullmatch(r"[\d\s]*", "".join(lines)):
        return " "
    split_row_counts = {
        name: sum(len(row) > 1 for _, row in first_rows(text, delimiter)) for name, delimiter in DELIMITERS.items()
    }
    best_name = max(split_row_counts, key=split_row_counts.__getitem__)
    if split_row_counts[best_name] == 0:
        return " "
    splits_few_rows = split_row_counts[best_name] < min(len(lines), _ROWS_SAMPLED_FOR_DELIMITER) / 4
    if splits_few_rows and any(" " in line.strip() for line in lines):
        cause = f"the delimiter is not clear: a few lines have {DELIMITERS[best_name]!r} and others have spaces."
        raise text.ambiguous(1, cause, *readings_for("delimiter", best_name, "space"))
    return DELIMITERS[best_name]


def _detect_separator_in_last_cell(rows: list[list[str]]) -> str | None:
    """Return the character between the members in rows of a name and one more cell, or None if there is none."""
    for separator in ",;|":
        if 2 * sum(separator in row[-1] for row in rows) >= len(rows):
            return separator
    members_are_integers = all(len(row) < 2 or re.fullmatch(r"[\d ]*", row[-1]) for row in rows)
    return " " if members_are_integers else None


def _first_row_is_header(rows: list[list[str]], options: ReadOptions) -> bool:
    """Return whether the first row reads like column headers, and none of its cells occurs in a later row."""
    first_row = rows[0]
    later_cells = {cell for row in rows[1:] for cell in row}
    if not later_cells or not later_cells.isdisjoint(first_row):
        return False
    is_numbered = len(first_row) > 2 and all(map(_NUMBERED_HEADER.fullmatch, first_row[1:]))
    if is_numbered and not any(map(_NUMBERED_HEADER.fullmatch, later_cells)):
        return True
    if options.set_column in first_row and not str(options.set_column).isdecimal():
        return True
    return is_known_header(first_row, options) or (len(first_row) < 3 and role_of(first_row[-1]) is not None)


def _rows_start_with_names(rows: list[list[str]], delimiter: str) -> bool:
    """Return whether the first cell of each row seems to be the set's name, and not one of its members.

    Names occur nowhere else in the file, whereas members usually recur. In a file of integers, names must count up.
    """
    if len(rows) < 2:
        return False
    longest_row_length = max(map(len, rows))
    if longest_row_length < 2:
        return False
    occurrences = Counter(cell for row in rows for cell in row)
    first_cells = [row[0] for row in rows]
    if all(map(str.isdecimal, occurrences)):
        return counts_up(first_cells) and len(rows) > 4 and delimiter != " "
    if any(occurrences[cell] > 1 for cell in first_cells):
        return False

    differ_only_in_digits = len({re.sub(r"\d+", "", cell) for cell in first_cells}) == 1
    are_followed_by_lists = all(len(row) == 2 and re.search("[,;|]", row[1]) for row in rows)
    if differ_only_in_digits or are_followed_by_lists:
        return True
    members_recur = max(occurrences.values()) > 1
    return len(rows) > 2 and (members_recur or longest_row_length == 2)
