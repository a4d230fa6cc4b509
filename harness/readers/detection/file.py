"""The entry point of detection, which tells the formats apart and hands the file to the module for its format."""

import re
from collections import Counter

from harness.readers.columns import OTHER, mark_of
from harness.readers.detection.common_readings import AS_DISTANCES_OR_PLACES, AS_GRAPH, AS_PAIRS, AS_SETS
from harness.readers.detection.declared_formats import describe_declared_format
from harness.readers.detection.edge_lists import comments_declare_a_graph, describe_edge_list
from harness.readers.detection.evidence import count_data_lines, has_suffix, sample_data_lines
from harness.readers.detection.lines import describe_printed_sets, describe_sets, is_gmt
from harness.readers.detection.numbers import READ_AS_PREFIX, describe_integer_file, is_metis
from harness.readers.detection.table import describe_table
from harness.readers.headers import is_known_header
from harness.readers.layout import Layout
from harness.readers.options import NUMBERED_FORMATS, TABLE_FORMATS, ReadOptions
from harness.readers.pmed import is_pmed
from harness.readers.readings import RADIUS_PLACEHOLDER, Reading
from harness.readers.table import delimiter_of, first_rows
from harness.readers.text import FormatError, InputText
from harness.readers.tokens import DIGITS_AND_SPACE

_LINES_SAMPLED = 50
_ROWS_SEARCHED_FOR_A_HEADER = 5
_OPTIONS_THAT_IMPLY_A_TABLE = (
    "radius",
    "distance_column",
    "element_column",
    "items",
    "sites",
    "x_column",
    "covered_column",
    "separator",
    "header_rows",
    "tick",
    "total_row",
)
_FORMATS_WITH_A_SIZE_LINE = (*NUMBERED_FORMATS, "metis", "hypergraph", "pmed")
_VARIANTS_WITH_A_SIZE_LINE = ("market", "dimacs")


def describe_file(text: InputText, options: ReadOptions) -> Layout:
    """Work out the file's layout from its content and the user's options.

    Guesses are recorded in `text`. A `FormatError` is raised if the file is faulty or no reading is the likeliest.
    If the first line could be a count of the other lines, skipping it is proposed as another reading.
    """
    try:
        layout = _detect_layout(text, options)
    except FormatError as error:
        first_line_was_read_as_sizes = READ_AS_PREFIX in error.cause
        if error.is_fault and not first_line_was_read_as_sizes and _first_line_may_count_the_rest(text, options):
            error.readings = [*error.readings, _reading_without_first_line(text)]
        raise
    if _first_line_is_data(text, layout) and _first_line_may_count_the_rest(text, options):
        assumed = "the first line is data, although it could count the others"
        text.guess(assumed, {"skip_lines": 0}, _reading_without_first_line(text))
    return layout


def _reading_without_first_line(text: InputText) -> Reading:
    """Return the reading that skips the file up to and including its first line that is not blank."""
    return Reading({"skip_lines": text.first_line_number()}, "to skip it")


def _first_line_is_data(text: InputText, layout: Layout) -> bool:
    """Return whether the layout reads the first line as data, and not as sizes, headers or a note above a table."""
    if layout.format in _FORMATS_WITH_A_SIZE_LINE or layout.variant in _VARIANTS_WITH_A_SIZE_LINE:
        return False
    if layout.has_header:
        return False
    if layout.columns is None:
        return True
    return not layout.columns.has_header and layout.columns.full_table.line_of(0) == text.first_line_number()


def _first_line_may_count_the_rest(text: InputText, options: ReadOptions) -> bool:
    """Return whether the first line holds only integers, the first or second of which counts the lines after it.

    The result is False if the user's options already say what the first line is.
    """
    if options.skip_lines is not None or options.header:
        return False
    lines = text.first_lines(1)
    if not lines:
        return False
    words = re.split(r"[\s,;]+", lines[0].strip(" \t,;"))
    if not all(map(str.isdecimal, words)):
        return False
    later_line_count = count_data_lines(text) - 1
    return later_line_count > 1 and str(later_line_count) in words[:2]


def _detect_layout(text: InputText, options: ReadOptions) -> Layout:
    """Return the file's layout, trying the formats with the clearest signs first."""
    declared = describe_declared_format(text, options)
    if declared is not None:
        if options.format not in (None, declared.format):
            cause = f"the file's own header says that it is a {declared.format}."
            raise text.error(1, f"{cause} Leave out {options.as_typed('format', options.format)}.")
        return declared
    if options.format is None:
        return _describe_without_format_option(text, options)
    return _describe_as_format(text, options, options.format)


def _describe_as_format(text: InputText, options: ReadOptions, format_name: str) -> Layout:
    """Return the layout of a file whose format is already known."""
    if format_name in (*NUMBERED_FORMATS, "metis"):
        return Layout(format_name)
    if format_name == "pmed":
        if options.radius is None:
            raise text.ambiguous(1, "a p-median graph needs a radius.", Reading({"radius": RADIUS_PLACEHOLDER}))
        return Layout("pmed")
    if format_name == "hypergraph":
        return Layout("hypergraph", "bare")
    if format_name == "graph":
        return describe_edge_list(text, options)
    if format_name == "gmt" or (format_name == "sets" and is_gmt(text)):
        delimiter = "\t" if text.origin == "text" else ","
        return Layout("gmt", delimiter=delimiter, role_columns={"set": 0}, sets_in="rows")
    if format_name == "sets":
        return describe_printed_sets(text, options) or describe_sets(text, options)
    assert format_name in (*TABLE_FORMATS, "gmx")
    return describe_table(text, delimiter_of(text, options), options, format_name)


def _describe_without_format_option(text: InputText, options: ReadOptions) -> Layout:
    """Return the layout of a file whose format neither the file itself nor the user has named."""
    if options.skip_lines is None and not options.header and is_pmed(text):
        cause = "the first line counts the vertices and edges of a graph, which can be read in several ways."
        raise text.ambiguous(1, cause, *_readings_of_pmed_graph(text, options))
    if has_suffix(text, ".gmx"):
        return _describe_as_format(text, options, "gmx")
    if options.radius is None and is_metis(text):
        return _describe_as_format(text, options, "metis")
    if options.radius is None and comments_declare_a_graph(text):
        return _describe_as_format(text, options, "graph")
    if is_gmt(text):
        return _describe_as_format(text, options, "gmt")
    return describe_printed_sets(text, options) or _describe_by_delimiter(text, options)


def _readings_of_pmed_graph(text: InputText, options: ReadOptions) -> list[Reading]:
    """Return the ways to read a file that looks like one of OR-Library's p-median graphs."""
    radius = {"radius": RADIUS_PLACEHOLDER} if options.radius is None else {}
    skip_first_line = _reading_without_first_line(text).flags
    return [
        Reading({"format": "pmed"} | radius, "to measure along shortest paths"),
        Reading(skip_first_line | {"format": "distances"} | radius, "to take just the listed distances"),
        Reading(skip_first_line | {"format": "graph"}, "for edges without their lengths"),
        AS_SETS,
    ]


def _describe_by_delimiter(text: InputText, options: ReadOptions) -> Layout:
    """Return the layout of a file with no sign of a special format: a table, baskets, or space-separated values."""
    delimiter = delimiter_of(text, options)
    if any(getattr(options, name) is not None for name in _OPTIONS_THAT_IMPLY_A_TABLE):
        return describe_table(text, delimiter, options)
    if not options.delimiter and text.origin == "text":
        lines = text.first_lines(_LINES_SAMPLED)
        non_integer_line_count = sum(bool(line.encode().translate(None, DIGITS_AND_SPACE)) for line in lines)
        if non_integer_line_count == 0 or (delimiter == " " and not _is_space_separated_table(lines, options)):
            return _describe_space_separated(text, options, has_words=2 * non_integer_line_count > len(lines))
    if _rows_are_baskets(text, delimiter, options):
        return describe_sets(text, options)
    return describe_table(text, delimiter, options)


def _is_space_separated_table(lines: list[str], options: ReadOptions) -> bool:
    """Return whether the lines after the first have equally many words, and lie under known headers or hold marks."""
    rows = [line.split() for line in lines]
    if len({len(row) for row in rows[1:]}) != 1:
        return False
    if is_known_header(rows[0], options):
        return True
    return len(rows[-1]) > 2 and all(mark_of(word) != OTHER for row in rows[1:] for word in row[1:])


def _describe_space_separated(text: InputText, options: ReadOptions, has_words: bool) -> Layout:
    """Return the layout of a file of space-separated values that is not evidently a table.

    `has_words` says that most lines hold something other than unsigned integers. Such a file is refused as ambiguous,
    unless each line starts with a name and a colon.
    """
    lines = sample_data_lines(text)
    if lines and all(re.match(r"[^:]+:(\s|$)", line) for line in lines):
        return describe_sets(text, options)

    line_lengths = {len(line.split()) for line in lines}
    starts_with_comment = text.content[:1] in b"#%"
    if len(lines) > 1 and line_lengths == {2} and (has_words or starts_with_comment):
        cause = "each line has two names, which may be the ends of an edge or a set and an element."
        raise text.ambiguous(1, cause, AS_GRAPH, AS_PAIRS)
    if not has_words:
        return describe_integer_file(text, options) or describe_table(text, " ", options, "matrix")

    if all(re.fullmatch(r"[-+\d.eE\s]+", line) for line in lines):
        cause = "the lines hold decimal or signed numbers, and it is not clear what they measure."
        raise text.ambiguous(1, cause, *AS_DISTANCES_OR_PLACES, AS_GRAPH)
    readings = [AS_SETS]
    if len(line_lengths) == 1:
        readings += [AS_GRAPH, Reading({"delimiter": "space"}, "for a table")]
    raise text.ambiguous(1, "the lines hold words separated by spaces, and their format is not clear.", *readings)


def _rows_are_baskets(text: InputText, delimiter: str, options: ReadOptions) -> bool:
    """Return whether each row lists the members of one set, like a shopping basket, and is not a row of a table.

    Baskets differ in length, and the same name turns up at different positions in them. The file is refused as
    ambiguous if its columns could equally be lists under their names.
    """
    rows = [row for _, row in first_rows(text, delimiter)]
    if len(rows) < 3 or any("" in row for row in rows):
        return False
    if any(is_known_header(row, options) for row in rows[:_ROWS_SEARCHED_FOR_A_HEADER]):
        return False
    if not _are_ragged(rows) or not _hold_members_of_sets(rows):
        return False
    names_with_positions = {(name, position) for row in rows for position, name in enumerate(row)}
    position_counts = Counter(name for name, _ in names_with_positions)
    if max(position_counts.values()) < 2:
        return False

    lengths = [len(row) for row in rows]
    rows_never_get_longer = lengths == sorted(lengths, reverse=True)
    if rows_never_get_longer and all(position_counts[name] == 1 for name in rows[0]):
        raise text.ambiguous(
            1,
            "the sets may be the rows, or the columns with their names in the first row.",
            Reading({"format": "sets"}, "for rows"),
            Reading({"format": "lists"}, "for columns"),
        )
    return True


def _are_ragged(rows: list[list[str]]) -> bool:
    """Return whether, below the first row, some row has over two cells and about a fifth or more differ in length."""
    row_counts_by_length = Counter(len(row) for row in rows[1:])
    unusual_row_count = len(rows) - 1 - max(row_counts_by_length.values())
    return max(row_counts_by_length) > 2 and unusual_row_count >= max(1, len(rows) // 5)


def _hold_members_of_sets(rows: list[list[str]]) -> bool:
    """Return whether the cells look like names: rarely twice in a row, never decimals, and at most a third marks."""
    rows_with_repeats = [row for row in rows if len(set(row)) < len(row)]
    if len(rows_with_repeats) > len(rows) // 10:
        return False
    cells = [cell for row in rows for cell in row]
    if any(re.fullmatch(r"-?\d+\.\d+", cell) for cell in cells):
        return False
    mark_count = sum(mark_of(cell) != OTHER for cell in cells)
    return mark_count <= len(cells) / 3
