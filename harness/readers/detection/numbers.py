"""This module describes files that hold only unsigned integers separated by white space.

Any such file could be read with one set on each line, even a damaged benchmark file. So a file that seems to start
with a header of sizes is never read in that way unasked, and the lengths of its lines decide which format it must have.
"""

import re

import numpy as np

from harness.readers.detection.common_readings import AS_DISTANCES_OR_PLACES, AS_GRAPH, AS_PAIRS, AS_SETS
from harness.readers.detection.evidence import is_directed
from harness.readers.graphs import is_weighted_hmetis, metis_edges, weighted_hmetis_error
from harness.readers.layout import Layout
from harness.readers.numbered import NUMBERED_PARSERS
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading, readings_for
from harness.readers.text import FormatError, InputText
from harness.readers.tokens import IntegerTokens

READ_AS_PREFIX = "(Read as"  # in an error, this introduces the benchmark format that the file failed to parse as
_LINES_SAMPLED = 30
_MAX_HEADER_WORDS_SAMPLED = 1000
_MAX_SHARE_OF_SETS_WITH_REPEATS = 0.1
_METIS_HEADER = re.compile(rb"\s*(%[^\n]*\n\s*)*\d+([ \t]+\d+){1,3}[ \t]*\n")  # comments, then two to four integers
_AS_GRAPH_WITH_LENGTHS = Reading({"format": "graph"}, "for edges with lengths")


def is_metis(text: InputText) -> bool:
    """Return whether the file parses as a METIS graph with at least one edge.

    Hardly any other file does, since the header must count what follows, and each edge must be listed at both ends.
    METIS allows neither loops nor repeated edges, and a cut-off rail file that passed the other checks would have them.
    """
    if not _METIS_HEADER.match(text.content):
        return False
    try:
        edges, _ = metis_edges(text.fresh_copy(0))
    except FormatError:
        return False
    has_loop = (edges[:, 0] == edges[:, 1]).any()
    return len(edges) > 0 and not has_loop and len(np.unique(edges, axis=0)) == len(edges)


def describe_integer_file(text: InputText, options: ReadOptions) -> Layout | None:
    """Return the layout of a file of integers, or None if it is a 0/1 matrix, which is then described as a table."""
    tokens = IntegerTokens(text)
    line_lengths = tokens.line_lengths
    likely_formats = _formats_fitting_line_lengths(tokens)
    if _is_ioh_graph(tokens):
        directed = is_directed(options, by_default=bool(tokens.values[0]))
        return Layout("graph", "ioh", has_header=True, is_directed=directed)

    digests, errors = _try_benchmark_formats(tokens, likely_formats or list(NUMBERED_PARSERS))
    if digests:
        if _is_binary_matrix(tokens):
            digests["matrix"] = ""  # differs from every real digest
        if len(set(digests.values())) > 1:
            raise text.ambiguous(1, "the numbers fit more than one format.", *readings_for("format", *digests))
        return Layout(next(iter(digests)))
    if _is_binary_matrix(tokens):
        return None
    if is_weighted_hmetis(tokens):
        raise weighted_hmetis_error(text, AS_SETS)

    table_readings = _readings_of_table_like_lines(tokens)
    all_lines_are_pairs = len(line_lengths) > 2 and (line_lengths == 2).all()
    if _seems_to_have_size_header(tokens) and not all_lines_are_pairs:
        raise _error_for_unparsed_file(tokens, likely_formats, errors, table_readings)
    if table_readings:
        last_line = max(1, len(tokens.line_ends) - 1)
        raise text.ambiguous(last_line, "these numbers can be read in more than one way.", *table_readings)
    if len(line_lengths) > 1 and (line_lengths == 3).all():
        text.guess("each line of three numbers is a set", AS_SETS.flags, _AS_GRAPH_WITH_LENGTHS)
    return Layout("sets", sets_in=options.sets_in or "rows")


def _is_ioh_graph(tokens: IntegerTokens) -> bool:
    """Return whether the file is in IOHprofiler's format: a line with 0 or 1 (directed), and then an edge per line."""
    line_lengths = tokens.line_lengths
    return bool(
        len(line_lengths) > 2 and line_lengths[0] == 1 and tokens.values[0] < 2 and (line_lengths[1:] == 2).all()
    )


def _try_benchmark_formats(tokens: IntegerTokens, formats: list[str]) -> tuple[dict[str, str], dict[str, FormatError]]:
    """Parse the file in each format. Return the digests of the parsed instances and the errors, both by format."""
    digests = {}
    errors = {}
    for format_name in formats:
        try:
            digests[format_name] = NUMBERED_PARSERS[format_name](tokens).digest
        except FormatError as error:
            errors[format_name] = error
    return digests, errors


def _error_for_unparsed_file(
    tokens: IntegerTokens, likely_formats: list[str], errors: dict[str, FormatError], table_readings: list[Reading]
) -> FormatError:
    """Return the error for a file that seems to have a header of sizes but parses in no benchmark format.

    Unless the header may simply count the lines, the error is that of the format whose parser got furthest.
    `likely_formats` are those that the lengths of the lines suggest, and `errors` holds each tried format's error.
    """
    line_lengths = tokens.line_lengths
    header_counts_lines = line_lengths[0] == 2 and tokens.values[0] == len(line_lengths) - 1
    if header_counts_lines and "rail" not in likely_formats and "steiner" not in likely_formats:
        readings = [reading for reading in table_readings if reading != AS_SETS]
        readings.append(Reading({"format": "hypergraph"}, "if each line lists the sets that cover an element"))
        readings.append(Reading({"skip_lines": 1, "format": "sets"}, "if each line is a set"))
        return tokens.text.ambiguous(1, "the first line may count the lines after it.", *readings)

    if likely_formats:
        readings = []
    elif table_readings:
        readings = table_readings
    else:
        readings = [AS_SETS] if _share_of_lines_with_repeats(tokens) == 0 else []
    format_name = max(errors, key=lambda name: errors[name].line)
    error = errors[format_name]
    return tokens.text.error(error.line, f"{error.cause} {READ_AS_PREFIX} {format_name}.)", *readings)


def _is_binary_matrix(tokens: IntegerTokens) -> bool:
    """Return whether the lines are equally long and hold only 0 and 1, perhaps below a line with the two sizes."""
    line_lengths = tokens.line_lengths
    values = tokens.values
    if len(line_lengths) > 2 and line_lengths[0] == 2 and line_lengths[1] > 2:
        shape = [len(line_lengths) - 1, line_lengths[1]]
        if sorted(values[:2]) == sorted(shape):
            line_lengths = line_lengths[1:]
            values = values[2:]
    if len(line_lengths) < 2 or line_lengths[0] < 2:
        return False
    return bool((line_lengths == line_lengths[0]).all() and values.max() < 2)


def _share_of_lines_with_repeats(tokens: IntegerTokens) -> float:
    """Return the share of the first lines that hold some number twice, which a set would not."""
    return float(np.mean([len(set(line)) < len(line) for line in tokens.first_lines(_LINES_SAMPLED)]))


def _readings_of_table_like_lines(tokens: IntegerTokens) -> list[Reading]:
    """Return the possible readings if the lines look more like a table than like sets, and otherwise an empty list.

    The shape of the first line, which may be a header, is not compared with that of the others.
    """
    line_lengths = tokens.line_lengths[1:]
    if len(line_lengths) < 2 or (line_lengths != line_lengths[0]).any():
        return []
    width = line_lengths[0]
    if width == 2 and (len(line_lengths) > 3 or tokens.line_lengths[0] == 2):
        return [AS_GRAPH, AS_PAIRS, AS_SETS]

    have_many_repeats = _share_of_lines_with_repeats(tokens) > _MAX_SHARE_OF_SETS_WITH_REPEATS
    if width != 3:
        return [*AS_DISTANCES_OR_PLACES, AS_SETS] if have_many_repeats else []
    if have_many_repeats or _look_like_edges_with_lengths(tokens.first_lines(_LINES_SAMPLED + 1)[1:]):
        return [_AS_GRAPH_WITH_LENGTHS, *AS_DISTANCES_OR_PLACES, AS_SETS]
    return []


def _look_like_edges_with_lengths(lines: list[list[int]]) -> bool:
    """Return whether lines of three integers look like `start end length`, and not like sets of three.

    Edges tend to be sorted by their start or to have few different lengths, whereas sets list their members in order.
    """
    if len(lines) <= 3:
        return False
    starts = [line[0] for line in lines]
    edge_lengths = {line[-1] for line in lines}
    if starts != sorted(starts) and len(edge_lengths) > len(lines) / 4:
        return False
    every_line_ascends = all(line == sorted(set(line)) for line in lines)
    return not every_line_ascends or len(edge_lengths) == 1


def _formats_fitting_line_lengths(tokens: IntegerTokens) -> list[str]:
    """Return those of the formats rail, steiner and scp whose usual line breaks the first lines follow."""
    header, *lines = tokens.first_lines(_LINES_SAMPLED)
    if len(header) != 2 or not lines:
        return []
    if len(lines) > 1:
        lines.pop()  # the last line may be cut off

    formats = []
    if all(len(line) >= 2 and len(line) == 2 + line[1] for line in lines):  # a cost, a count, and that many rows
        formats.append("rail")
    if all(len(line) == len(set(line)) == 3 for line in lines):
        formats.append("steiner")
    # That the costs end at a line break is weak evidence beside several lines of the right length for another format.
    costs_end_at_line_break = 2 + header[1] in tokens.line_ends
    if costs_end_at_line_break and (len(lines) < 3 or not formats):
        formats.append("scp")
    return formats


def _seems_to_have_size_header(tokens: IntegerTokens) -> bool:
    """Return whether the file seems to start with two sizes, as the benchmark formats do, and not with a set.

    Line breaks mean nothing in OR-Library's formats, so this also looks for signs of a file whose lines were reflowed.
    """
    line_lengths = tokens.line_lengths
    first_line = tokens.text.content.lstrip().partition(b"\n")[0]
    first_words = first_line.split(maxsplit=_MAX_HEADER_WORDS_SAMPLED)
    if len(first_words) == 2:
        return True
    is_one_line_or_column = len(line_lengths) == 1 or line_lengths.max() == 1
    first_line_has_repeats = len(set(first_words)) < len(first_words)
    return bool(is_one_line_or_column or first_line_has_repeats or _starts_like_scp(tokens.values))


def _starts_like_scp(values: np.ndarray) -> bool:
    """Return whether the integers start like an scp file: two sizes, the costs, and a valid row of over 3 columns."""
    row_count = values[0]
    if row_count == 0:
        return False
    column_count = values[1]
    if not 0 < column_count < len(values) - 3:
        return False
    count_position = 2 + column_count
    entry_count = values[count_position]
    if not 3 < entry_count <= column_count:
        return False
    first_row = values[count_position + 1 : count_position + 1 + entry_count]
    return bool(((first_row >= 1) & (first_row <= column_count)).all())
