"""Files of whole numbers.

Any of them could be read as one set a line, a damaged one included. So a file that looks as if
it had a header is never taken for that, and the layout of its lines decides which format it must be.
"""

import re

import numpy as np

from harness.readers.detection.lines import is_directed
from harness.readers.graphs import is_weighted_hmetis, metis_edges, weighted_hmetis_error
from harness.readers.layout import Layout
from harness.readers.numbered import NUMBERED_PARSERS
from harness.readers.options import ReadOptions
from harness.readers.readings import RADIUS_PLACEHOLDER, Reading, readings_for
from harness.readers.text import FormatError, InputText
from harness.readers.tokens import IntegerTokens

_LINES_SAMPLED = 30
MEASURED = (
    Reading({"radius": RADIUS_PLACEHOLDER, "format": "distances"}, "for distances"),
    Reading({"radius": RADIUS_PLACEHOLDER, "format": "places"}, "for coordinates"),
)
_AS_SETS = Reading({"format": "sets"}, "if each line is a set")


def is_metis(text: InputText) -> bool:
    """Its header counts what follows, and each edge is listed at both ends. Hardly any other file passes for that."""
    if not re.match(rb"\s*(%[^\n]*\n\s*)*\d+([ \t]+\d+){1,3}[ \t]*\n", text.content):
        return False
    try:
        return len(metis_edges(text.fresh_copy(0))[0]) > 0
    except FormatError:
        return False


def describe_numbers(text: InputText, options: ReadOptions) -> Layout | None:
    """None for a 0/1 matrix."""
    tokens = IntegerTokens(text)
    lengths, by_layout = tokens.line_lengths, _formats_by_layout(tokens)
    if len(lengths) > 2 and lengths[0] == 1 and tokens.values[0] < 2 and (lengths[1:] == 2).all():
        return Layout("graph", "ioh", has_header=True, is_directed=is_directed(options, bool(tokens.values[0])))
    read, errors = {}, {}
    for name in by_layout or NUMBERED_PARSERS:
        try:
            read[name] = NUMBERED_PARSERS[name](tokens).digest
        except FormatError as error:
            errors[name] = error
    if read and _is_matrix(tokens):
        read["matrix"] = ""
    if len(set(read.values())) > 1:
        raise text.ambiguous(1, "the numbers fit more than one format.", *readings_for("format", *read))
    if read:
        return Layout(next(iter(read)))
    if _is_matrix(tokens):
        return None
    if is_weighted_hmetis(tokens):
        raise weighted_hmetis_error(text, _AS_SETS)
    others = _other_readings(tokens)
    if _has_header(tokens) and not (len(lengths) > 2 and (lengths == 2).all()):
        if lengths[0] == 2 and tokens.values[0] == len(lengths) - 1 and not {"rail", "steiner"} & set(by_layout):
            hmetis = Reading({"format": "hypergraph"}, "if each line lists the sets that cover an element")
            counted = Reading({"skip_lines": 1, "format": "sets"}, "if each line is a set")
            raise text.ambiguous(1, "the first line may count the lines after it.", *others[:-1], hmetis, counted)
        name, furthest = max(errors.items(), key=lambda item: item[1].line)
        others = [] if by_layout else others or ([] if _repeating(tokens) else [_AS_SETS])
        raise text.error(furthest.line, f"{furthest.cause} (Read as {name}.)", *others)
    if others:
        raise text.ambiguous(len(tokens.line_ends) - 1 or 1, "these numbers have more than one reading.", *others)
    if len(lengths) > 1 and (lengths == 3).all():
        text.guess(
            "each line of three numbers is a set",
            _AS_SETS.flags,
            Reading({"format": "graph"}, "for edges with lengths"),
        )
    return Layout("sets", sets_in=options.sets_in or "rows")


def _is_matrix(tokens: IntegerTokens) -> bool:
    """Perhaps under a line with its sizes."""
    lengths, values = tokens.line_lengths, tokens.values
    if (
        len(lengths) > 2
        and lengths[0] == 2 < lengths[1]
        and sorted(values[:2]) == sorted([len(lengths) - 1, lengths[1]])
    ):
        lengths, values = lengths[1:], values[2:]
    return bool(len(lengths) > 1 and lengths[0] > 1 and (lengths == lengths[0]).all() and values.max() < 2)


def _repeating(tokens: IntegerTokens) -> float:
    """The share of the first lines that hold a number twice, as no set would."""
    return float(np.mean([len(set(line)) < len(line) for line in tokens.first_lines(_LINES_SAMPLED)]))


def _other_readings(tokens: IntegerTokens) -> list[Reading]:
    """If the lines look more like a table than like sets."""
    lengths, lines = tokens.line_lengths[1:], tokens.first_lines(_LINES_SAMPLED + 1)[1:]
    if len(lengths) < 2 or (lengths != lengths[0]).any():
        return []
    if lengths[0] == 2 and (len(lengths) > 3 or tokens.line_lengths[0] == 2):
        return [
            Reading({"format": "graph"}, "for edges"),
            Reading({"format": "pairs"}, "for a set and an element"),
            _AS_SETS,
        ]
    firsts, lasts = [line[0] for line in lines], {line[-1] for line in lines}
    in_order = all(line == sorted(set(line)) for line in lines)
    are_edges = lengths[0] == 3 and len(lines) > 3 and (firsts == sorted(firsts) or len(lasts) <= len(lines) / 4)
    if (are_edges and not in_order) or (are_edges and len(lasts) == 1) or _repeating(tokens) > 0.1:
        edges = [Reading({"format": "graph"}, "for edges with lengths")] if lengths[0] == 3 else []
        return [*edges, *MEASURED, _AS_SETS]
    return []


def _formats_by_layout(tokens: IntegerTokens) -> list[str]:
    header, *lines = tokens.first_lines(_LINES_SAMPLED)
    lines = lines[:-1] or lines  # the last may be cut off
    if len(header) != 2 or not lines:
        return []
    fits = {
        "rail": all(len(line) >= 2 and len(line) == 2 + line[1] for line in lines),
        "steiner": all(len(line) == len(set(line)) == 3 for line in lines),
    }
    # Costs that end with a line are weak evidence beside several lines of the right length.
    fits["scp"] = 2 + header[1] in tokens.line_ends and (len(lines) < 3 or not any(fits.values()))
    return [name for name, fit in fits.items() if fit]


def _has_header(tokens: IntegerTokens) -> bool:
    """Line breaks mean nothing in OR-Library's formats, so also look for signs of one that was reflowed."""
    lengths, values = tokens.line_lengths, tokens.values
    first = tokens.text.content.lstrip().partition(b"\n")[0].split(maxsplit=1000)
    if len(first) == 2 or len(lengths) == 1 or lengths.max() == 1 or len(set(first)) < len(first):
        return True
    if values[0] == 0 or not 0 < values[1] < len(values) - 3:
        return False
    count_at = 2 + values[1]
    first_row = values[count_at + 1 : count_at + 1 + min(values[count_at], values[1])]
    return bool(3 < values[count_at] <= values[1] and ((first_row >= 1) & (first_row <= values[1])).all())
