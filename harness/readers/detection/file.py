"""Telling formats apart by content."""

import re
from collections import Counter

from harness.readers.columns import OTHER, mark_of
from harness.readers.detection.lines import (
    describe_graph,
    describe_printed_sets,
    describe_sets,
    is_directed,
    is_gmt,
    says_graph,
    uncommented,
)
from harness.readers.detection.numbers import MEASURED, describe_numbers, is_metis
from harness.readers.detection.table import describe_table
from harness.readers.headers import is_known_header
from harness.readers.layout import Layout
from harness.readers.options import NUMBERED_FORMATS, TABLE_FORMATS, ReadOptions
from harness.readers.pmed import is_pmed
from harness.readers.readings import RADIUS_PLACEHOLDER, Reading, readings_for
from harness.readers.table import delimiter_of, first_rows
from harness.readers.text import FormatError, InputText
from harness.readers.tokens import DIGITS_AND_SPACE

_LINES_SAMPLED = 50
_OF_TABLES = "radius", "distance_column", "element_column", "items", "sites", "x_column", "covered_column", "separator"
_NOT_READ = {
    "a Pajek network": rb"(?im)^\*vertices +\d",
    "ARFF": rb"(?ims)^@relation\s.*^@attribute\s",
    "TSPLIB": rb"(?m)^(NODE_COORD|EDGE_WEIGHT)_SECTION",
    "GML": rb"(?m)^graph\s+\[\s",
    "XML": rb"\A\s*<\?xml\s",
}


_AS_SETS = Reading({"format": "sets"}, "if each line is a set")
_AS_GRAPH = Reading({"format": "graph"}, "for edges")


def describe(text: InputText, options: ReadOptions) -> Layout:
    try:
        layout = _describe(text, options)
    except FormatError as error:
        if _may_count_lines(text, options) and error.is_fault and "(Read as" not in error.cause:
            error.readings = [*error.readings, _without_first_line(text)]
        raise
    declares_a_header = layout.format in (*NUMBERED_FORMATS, "metis", "hypergraph", "pmed") or layout.variant in (
        "market",
        "dimacs",
    )
    has_titles = layout.has_header or (layout.columns and layout.columns.has_header)
    is_read = not layout.columns or layout.columns.full_table.line_of(0) == _first_line(text)
    if is_read and not (declares_a_header or has_titles) and _may_count_lines(text, options):
        text.guess(
            "the first line is data, although it could count the others", {"skip_lines": 0}, _without_first_line(text)
        )
    return layout


def _first_line(text: InputText) -> int:
    return text.line_at(len(text.content) - len(text.content.lstrip()))


def _without_first_line(text: InputText) -> Reading:
    return Reading({"skip_lines": _first_line(text)}, "to skip it")


def _may_count_lines(text: InputText, options: ReadOptions) -> bool:
    """Whether the first line holds whole numbers, one of which is the number of the lines after it."""
    words = re.split(r"[\s,;]+", text.first_lines(1)[0].strip(" \t,;")) if text.first_lines(1) else []
    if options.skip_lines is not None or options.header or not all(map(str.isdecimal, words)):
        return False
    count = sum(1 for _ in re.finditer(rb"(?m)^[ \t]*[^#%\s]", text.content)) - 1
    return count > 1 and str(count) in words[:2]


def _describe(text: InputText, options: ReadOptions) -> Layout:
    if declared := _declared(text, options):
        if options.format not in (None, declared.format):
            cause = f"the file's own header says that it is a {declared.format}."
            raise text.error(1, f"{cause} Leave out {options.as_typed('format', options.format)}.")
        return declared
    if options.format in (*NUMBERED_FORMATS, "metis"):
        return Layout(options.format)
    if options.format == "pmed":
        if options.radius is None:
            raise text.ambiguous(1, "a p-median graph needs a radius.", Reading({"radius": RADIUS_PLACEHOLDER}))
        return Layout("pmed")
    if not (options.format or options.skip_lines is not None or options.header) and is_pmed(text):
        raise text.ambiguous(1, "the first line counts the vertices and edges of a graph.", *_of_roads(text, options))
    if options.format == "hypergraph":
        return Layout("hypergraph", "bare")
    if options.format == "gmx" or (not options.format and text.path.name.lower().removesuffix(".gz").endswith(".gmx")):
        return describe_table(text, delimiter_of(text, options), options, "gmx")
    if not options.format and options.radius is None and is_metis(text):
        return Layout("metis")
    if options.format == "graph" or (not options.format and options.radius is None and says_graph(text)):
        return describe_graph(text, options)
    if options.format == "gmt" or (options.format in (None, "sets") and is_gmt(text)):
        return Layout("gmt", delimiter="," if text.origin != "text" else "\t", role_columns={"set": 0}, sets_in="rows")
    if options.format in (None, "sets") and not options.delimiter and (printed := describe_printed_sets(text, options)):
        return printed
    if options.format == "sets":
        return describe_sets(text, options)
    delimiter = delimiter_of(text, options)
    said = (*_OF_TABLES, "header_rows", "tick", "total_row")
    is_table = options.format in TABLE_FORMATS or any(getattr(options, name) is not None for name in said)
    if not is_table and not options.delimiter and text.origin == "text":
        lines = text.first_lines(_LINES_SAMPLED)
        wordy = sum(bool(line.encode().translate(None, DIGITS_AND_SPACE)) for line in lines)
        if not wordy or (delimiter == " " and not _is_spaced_table(lines, options)):
            return _describe_spaced(text, options, 2 * wordy > len(lines))
    if not is_table and _are_baskets(text, delimiter, options):
        return describe_sets(text, options)
    return describe_table(text, delimiter, options)


def _of_roads(text: InputText, options: ReadOptions) -> list[Reading]:
    radius, skip = {"radius": RADIUS_PLACEHOLDER} if options.radius is None else {}, _without_first_line(text).flags
    return [
        Reading({"format": "pmed"} | radius, "to measure along shortest paths"),
        Reading(skip | {"format": "distances"} | radius, "to take just the listed distances"),
        Reading(skip | {"format": "graph"}, "for edges without their lengths"),
        _AS_SETS,
    ]


def _declared(text: InputText, options: ReadOptions) -> Layout | None:
    """The formats that name themselves."""
    first = text.first_lines(1)[0].strip().lower() if text.first_lines(1) else ""
    for name, sign in _NOT_READ.items():
        if re.search(sign, text.content[:4096]):
            raise text.error(1, f"this is {name}, which is not read. Export its table or its edges as CSV.")
    if first.startswith("%%matrixmarket"):
        sizes = [*uncommented(text), "0 0"][0].split()
        if sizes[:1] != sizes[1:2] or options.format == "matrix" or options.sets_in:
            return Layout("matrix", "market", sets_in=options.sets_in or "columns")
        if "general" in first and not options.format:
            cause = "a square matrix may be a graph, whose vertices cover themselves too."
            raise text.ambiguous(1, cause, *readings_for("format", "graph", "matrix"))
        return Layout("graph", "market", is_directed=is_directed(options, "general" in first))
    if re.match(r"m\s*=\s*\d+\s+n\s*=\s*\d+\s+knapsack", first):
        return Layout("bmcp")
    problem = re.match(rb"(?:\s*c(?:[ \t][^\n]*)?\n)*+\s*p[ \t]+([a-z]+)[ \t]+\d+[ \t]+\d+[ \t]*(\n|$)", text.content)
    if problem and problem[1] == b"hs":
        return Layout("hypergraph", "pace")
    if problem and problem[1] in (b"edge", b"edges", b"col", b"sp", b"ds", b"td", b"tw", b"cep", b"vc"):
        return Layout("graph", "dimacs", is_directed=is_directed(options, problem[1] == b"sp"))
    if problem:
        raise text.error(1, f"a DIMACS problem of the kind {problem[1].decode()!r} is no graph and no hitting set.")
    return None


def _is_spaced_table(lines: list[str], options: ReadOptions) -> bool:
    rows = [line.split() for line in lines]
    marks = [mark_of(word) != OTHER for row in rows[1:] for word in row[1:]]
    is_even = len({len(row) for row in rows[1:]}) == 1
    return is_even and (is_known_header(rows[0], options) or (len(rows[-1]) > 2 and all(marks)))


def _describe_spaced(text: InputText, options: ReadOptions, has_words: bool) -> Layout:
    lines = uncommented(text)
    if lines and all(re.match(r"[^:]+:(\s|$)", line) for line in lines):
        return describe_sets(text, options)
    if len(lines) > 1 and all(len(line.split()) == 2 for line in lines) and (has_words or text.content[:1] in b"#%"):
        pairs = Reading({"format": "pairs"}, "for a set and an element")
        raise text.ambiguous(1, "each line has two names.", _AS_GRAPH, pairs)
    if has_words and not all(re.fullmatch(r"[-+\d.eE\s]+", line) for line in lines):
        is_even = len({len(line.split()) for line in lines}) == 1
        others = [_AS_GRAPH, Reading({"delimiter": "space"}, "for a table")] if is_even else []
        raise text.ambiguous(1, "these are words parted by spaces.", _AS_SETS, *others)
    if has_words:
        raise text.ambiguous(1, "numbers with fractions are no names.", *MEASURED, _AS_GRAPH)
    return describe_numbers(text, options) or describe_table(text, " ", options, "matrix")


def _are_baskets(text: InputText, delimiter: str, options: ReadOptions) -> bool:
    """Rows of many lengths, whose names turn up at different places."""
    rows = [row for _, row in first_rows(text, delimiter)]
    if len(rows) < 3 or any(is_known_header(row, options) for row in rows[:5]) or any("" in row for row in rows):
        return False
    lengths, cells = Counter(map(len, rows[1:])), [(cell, place) for row in rows for place, cell in enumerate(row)]
    places = Counter(cell for cell, _ in set(cells))
    is_ragged = max(lengths) > 2 and len(rows) - 1 - max(lengths.values()) >= max(1, len(rows) // 5)
    have_repeats = sum(len(set(row)) < len(row) for row in rows) > len(rows) // 10
    if not is_ragged or have_repeats or any(re.fullmatch(r"-?\d+\.\d+", cell) for cell in places):
        return False
    if max(places.values()) < 2 or sum(mark_of(cell) != OTHER for cell, _ in cells) > len(cells) / 3:
        return False
    if sorted(map(len, rows), reverse=True) == list(map(len, rows)) and all(places[cell] == 1 for cell in rows[0]):
        readings = Reading({"format": "sets"}, "for rows"), Reading({"format": "lists"}, "for columns")
        raise text.ambiguous(1, "each row may be a set, or each column under its name.", *readings)
    return True
