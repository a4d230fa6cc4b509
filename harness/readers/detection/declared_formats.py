"""This module recognises the formats that name themselves in their first lines, such as Matrix Market and DIMACS."""

import re

from harness.readers.detection.evidence import is_directed, sample_data_lines
from harness.readers.layout import Layout
from harness.readers.options import ReadOptions
from harness.readers.readings import readings_for
from harness.readers.text import InputText
from harness.readers.tsplib import is_tsplib

_BYTES_SEARCHED = 4096
_UNSUPPORTED_FORMAT_PATTERNS = {
    "a Pajek network": rb"(?im)^\*vertices +\d",
    "an ARFF file": rb"(?ims)^@relation\s.*^@attribute\s",
    "a GML file": rb"(?m)^graph\s+\[\s",
    "an XML file": rb"\A\s*<\?xml\s",
}
_BUDGETED_COVERAGE_HEADER = re.compile(r"m\s*=\s*\d+\s+n\s*=\s*\d+\s+knapsack")
# Any number of comment lines `c ...`, and then the problem line `p KIND VERTICES EDGES`.
_DIMACS_HEADER = re.compile(rb"(?:\s*c(?:[ \t][^\n]*)?\n)*+\s*p[ \t]+(?P<kind>[a-z]+)[ \t]+\d+[ \t]+\d+[ \t]*(\n|$)")
_DIMACS_GRAPH_KINDS = ("edge", "edges", "col", "sp", "ds", "td", "tw", "cep", "vc")


def describe_declared_format(text: InputText, options: ReadOptions) -> Layout | None:
    """Return the layout of a file that states its own format, or None if it states none.

    A file in a recognised format that has no parser, such as Pajek, is refused.
    """
    if is_tsplib(text):
        cause = "this is a TSPLIB file, which is read only in a sweep with problem=median."
        raise text.error(1, f"{cause} For coverage, export its points as CSV.")
    for name, pattern in _UNSUPPORTED_FORMAT_PATTERNS.items():
        if re.search(pattern, text.content[:_BYTES_SEARCHED]):
            raise text.error(1, f"this is {name}, which is not a supported format. Export its table or edges as CSV.")

    lines = text.first_lines(1)
    first_line = lines[0].strip().lower() if lines else ""
    if first_line.startswith("%%matrixmarket"):
        return _describe_matrix_market(text, options, is_general="general" in first_line)
    if _BUDGETED_COVERAGE_HEADER.match(first_line):
        return Layout("bmcp")
    dimacs_header = _DIMACS_HEADER.match(text.content)
    if dimacs_header:
        return _describe_dimacs(text, options, dimacs_header["kind"].decode())
    return None


def _describe_matrix_market(text: InputText, options: ReadOptions, is_general: bool) -> Layout:
    """Return the layout of a Matrix Market file, which is a 0/1 matrix or, if it is square, perhaps a graph.

    `is_general` says that the file's header declares no symmetry.
    """
    lines = sample_data_lines(text)
    sizes = lines[0].split() if lines else ["0", "0"]
    is_square = sizes[:1] == sizes[1:2]
    if not is_square or options.format == "matrix" or options.sets_in:
        return Layout("matrix", "market", sets_in=options.sets_in or "columns")
    if is_general and not options.format:
        cause = "a square matrix may be a plain 0/1 matrix, or a graph in which each vertex also covers itself."
        raise text.ambiguous(1, cause, *readings_for("format", "graph", "matrix"))
    return Layout("graph", "market", is_directed=is_directed(options, by_default=is_general))


def _describe_dimacs(text: InputText, options: ReadOptions, problem_kind: str) -> Layout:
    """Return the layout of a DIMACS or PACE file, given the word after the `p` of its problem line."""
    if problem_kind == "hs":  # hitting set
        return Layout("hypergraph", "pace")
    if problem_kind in _DIMACS_GRAPH_KINDS:
        is_shortest_path_problem = problem_kind == "sp"
        return Layout("graph", "dimacs", is_directed=is_directed(options, by_default=is_shortest_path_problem))
    raise text.error(
        1, f"this is a DIMACS problem of the kind {problem_kind!r}. Only graphs and hitting set problems can be read."
    )
