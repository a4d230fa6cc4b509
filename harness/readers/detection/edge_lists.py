"""This module describes graphs that are written with one edge on each line."""

import re

from harness.readers.decimals import is_number
from harness.readers.detection.evidence import count_data_lines, is_directed, sample_comments, sample_data_lines
from harness.readers.headers import hints_at, is_known_header, position_of
from harness.readers.layout import Layout
from harness.readers.options import ReadOptions
from harness.readers.readings import readings_for
from harness.readers.table import delimiter_of
from harness.readers.text import InputText
from solvers.errors import suggest

_EDGE_LINE = re.compile(r"[^\s,;]+([\s,;]+[^\s,;]+){1,3}")  # two to four cells
_MAX_QUOTED_LENGTH = 60


def comments_declare_a_graph(text: InputText) -> bool:
    """Return whether the lines look like edges and the comments speak of a graph, as in SNAP's and KONECT's files.

    A bipartite graph does not count, because its edges are pairs of a set and an element.
    """
    if not all(_EDGE_LINE.fullmatch(line) for line in sample_data_lines(text)):
        return False
    comments = sample_comments(text)
    return "bip" not in comments and bool(re.search(r"\bgraph\b|\bedges\b|nodeid|% a?sym", comments))


def describe_edge_list(text: InputText, options: ReadOptions) -> Layout:
    """Return the layout of an edge list: its delimiter, its header, the columns of the ends, and its direction."""
    lines = sample_data_lines(text)
    comments = sample_comments(text)
    delimiter = delimiter_of(InputText(text.path, "\n".join(lines).encode(), origin=text.origin), options)
    if not lines:
        raise text.error(1, "there is no edge. The file may be cut off: get it again.")
    delimiter_pattern = r"\s+" if delimiter.isspace() else re.escape(delimiter)
    first_row, *later_rows = (re.split(delimiter_pattern, line) for line in lines)
    first_row = [_unquote(cell) for cell in first_row]

    if first_row in (["0"], ["1"]):  # IOHprofiler's format, whose first line says whether the graph is directed
        variant = "ioh"
        has_header = True
        seems_directed = first_row == ["1"]
    else:
        variant = ""
        has_header = _has_header_line(text, options, first_row, later_rows)
        seems_directed = bool(re.search(r"(?<!un)directed|% asym", comments)) and "unordered" not in comments
    end_columns = _find_end_columns(text, options, first_row, later_rows)
    directed = is_directed(options, by_default=seems_directed)
    return Layout("graph", variant, delimiter, has_header, role_columns=end_columns, is_directed=directed)


def _unquote(cell: str) -> str:
    """Strip double quotes and spaces from both ends of the cell."""
    return cell.strip('" ')


def _has_header_line(text: InputText, options: ReadOptions, first_row: list[str], later_rows: list[list[str]]) -> bool:
    """Return whether the first row holds column headers or sizes, and not an edge. Refuse if it could be either."""
    if options.header:
        return options.header == "yes"
    if len(first_row) > 1 and hints_at(first_row[0], "start") and hints_at(first_row[1], "end"):
        return True
    if not later_rows:
        return False

    first_line = sample_data_lines(text)[0]
    has_comments = bool(sample_comments(text))
    if all(map(str.isdecimal, first_row)):
        if not has_comments and _may_count_vertices_and_edges(text, first_row, later_rows):
            cause = f"the line {first_line!r} may count the vertices and edges, or it may be an edge."
            raise text.ambiguous(1, cause, *readings_for("header", "yes", "no"))
        return len(first_row) != len(later_rows[0])

    has_words_above_numbers = not any(map(is_number, first_row[:2])) and all(is_number(row[0]) for row in later_rows)
    option_names_a_header = any(name and not name.isdecimal() for name in (options.set_column, options.element_column))
    if has_words_above_numbers or option_names_a_header or is_known_header(first_row, options):
        return True
    first_names_recur = any(_unquote(cell) in first_row[:2] for row in later_rows for cell in row[:2])
    if first_names_recur or has_comments or is_number(first_row[0]):
        return False
    cause = f"the line {first_line[:_MAX_QUOTED_LENGTH]!r} may hold column headers, or it may be an edge."
    raise text.ambiguous(1, cause, *readings_for("header", "yes", "no"))


def _may_count_vertices_and_edges(text: InputText, first_row: list[str], later_rows: list[list[str]]) -> bool:
    """Return whether a first row of integers fits as the number of vertices followed by the number of edges."""
    if len(first_row) != 2:
        return False
    vertex_count, edge_count = map(int, first_row)
    if edge_count != count_data_lines(text) - 1:
        return False
    return all(vertex.isdecimal() and int(vertex) <= vertex_count for row in later_rows for vertex in row[:2])


def _find_end_columns(
    text: InputText, options: ReadOptions, first_row: list[str], later_rows: list[list[str]]
) -> dict[str, int]:
    """Return the columns of an edge's start and end, under the roles `set` and `element`: by default the first two."""
    column_by_role = {"set": 0, "element": 1}
    for role, name in (("set", options.set_column), ("element", options.element_column)):
        if not name:
            continue
        column = position_of(first_row, name)
        if column is None:
            raise text.error(1, f"there is no column {name!r}. {suggest(name, first_row)}")
        column_by_role[role] = column
    if not options.element_column and _middle_cell_may_be_a_label(later_rows):
        cause = "an edge may end at the vertex in the second cell or at the one in the third."
        raise text.ambiguous(1, cause, *readings_for("element_column", 3, 2))
    if column_by_role["set"] == column_by_role["element"]:
        fix = f"Name two different columns with {options.as_typed('set_column', 'NAME')}"
        fix += f" and {options.as_typed('element_column', 'NAME')}."
        raise text.error(1, f"both ends of an edge would come from the same column. {fix}")
    return column_by_role


def _middle_cell_may_be_a_label(rows: list[list[str]]) -> bool:
    """Return whether the rows of three cells look like `vertex label vertex`: only the outer cells share names."""
    firsts, middles, lasts = ({row[position] for row in rows if len(row) == 3} for position in range(3))
    outer_cells_share_names = not firsts.isdisjoint(lasts)
    return outer_cells_share_names and middles.isdisjoint(firsts | lasts) and not all(map(is_number, lasts))
