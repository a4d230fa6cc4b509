"""Parsers for graphs, hypergraphs and Matrix Market files.

In a graph, each vertex is both a set and an element, and covers itself and its neighbours. A hypergraph is a hitting
set problem: its vertices are the sets, and its hyperedges are the elements. Edges are returned as an array with two
columns, and with the vertices numbered from 0.
"""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np

from harness.readers import text as limits
from harness.readers.decimals import is_number
from harness.readers.layout import Layout, ParsedFile
from harness.readers.numbered import check_range, check_sizes
from harness.readers.readings import Reading
from harness.readers.set_lines import split_lines
from harness.readers.table import new_vocabulary
from harness.readers.text import FormatError, InputText
from harness.readers.tokens import MAX_DIGITS, IntegerTokens
from solvers.problems.coverage.instance import Instance

_INCOMPLETE_EDGE = "an edge needs two vertices. Complete it; the file may be cut off."


def parse_graph(text: InputText, layout: Layout) -> ParsedFile:
    """Parse a graph in any format into an instance in which each vertex covers itself and its neighbours."""
    names = None
    if layout.variant == "market":
        matrix = _read_matrix_market(text)
        edges = np.column_stack([matrix.row, matrix.col])
        vertex_count = matrix.shape[0]
    elif layout.format == "metis":
        edges, vertex_count = metis_edges(text)
    elif layout.variant == "dimacs":
        edges, vertex_count = _dimacs_edges(text)
    else:
        edges, names = _listed_edges(text, layout)
        vertex_count = len(names)
    text.notes.append("directed: an edge's first vertex covers its second" if layout.is_directed else "undirected")

    loops = np.arange(vertex_count).repeat(2).reshape(-1, 2)
    pairs = np.concatenate([edges, loops] if layout.is_directed else [edges, loops, edges[:, ::-1]])
    shape = (vertex_count, vertex_count)
    instance = Instance.from_pairs(pairs[:, 1], pairs[:, 0], shape, name=text.stem, row_names=names, column_names=names)
    return ParsedFile(instance, may_lack_elements=names is not None)


def _listed_edges(text: InputText, layout: Layout) -> tuple[np.ndarray, list[str]]:
    """Read a file with one edge on each line, and return the edges and the names of the vertices."""
    lines = split_lines(text, layout, keep_blanks=True)
    if layout.has_header:
        _, header = next(lines)
        if layout.variant != "ioh":  # there the first line only says whether the graph is directed
            text.left_out.append(f"the line {' '.join(header)[:40]!r}")

    source = layout.role_columns.get("set", 0)
    target = layout.role_columns.get("element", 1)
    vertex_of_name = new_vocabulary()
    endpoints: list[int] = []
    width = 0  # the number of cells of the first edge
    for line_number, cells in lines:
        if not width:
            width = len(cells)
        if len(cells) <= max(source, target) or not cells[source] or not cells[target]:
            raise text.error(line_number, _INCOMPLETE_EDGE)
        # Words after an edge may be a label of any length, but further numbers suggest another format.
        if len(cells) != width and (len(cells) < 3 or is_number(cells[2])):
            cause = f"the line has {len(cells)} cells, and the first edge has {width}. Give each edge its own line."
            raise text.error(line_number, cause)
        endpoints += vertex_of_name[cells[source]], vertex_of_name[cells[target]]
    if not endpoints:
        raise text.error(1, "there is no edge. The file may be cut off: get it again.")

    if width > 2:
        text.left_out.append("what follows an edge's two vertices")
    size_comment = re.search(rb"(?im)^#.*\bnodes:\s*(\d{1,9})", text.content[:4096])
    isolated_count = int(size_comment[1]) - len(vertex_of_name) if size_comment else 0
    if isolated_count > 0:
        text.left_out.append(f"{isolated_count:,} vertices that a comment counts and no edge names")
    return _sort_numbered_vertices(np.array(endpoints, np.int32).reshape(-1, 2), list(vertex_of_name))


def _sort_numbered_vertices(edges: np.ndarray, names: list[str]) -> tuple[np.ndarray, list[str]]:
    """Return the edges and the names with the vertices in ascending order, if all names are integers.

    That is the order that a list of their weights has.
    """
    if not all(name.isdecimal() and len(name) <= MAX_DIGITS for name in names):
        return edges, names
    order = np.argsort(list(map(int, names)), kind="stable")
    new_index = order.argsort().astype(np.int32)
    return new_index[edges], [names[i] for i in order]


def _without_lines(text: InputText, start_pattern: bytes) -> InputText:
    """Return a copy in which the lines that start with this regular expression are blank. Line numbers are kept."""
    return replace(text, content=re.sub(rb"(?m)^[ \t]*" + start_pattern + rb".*", b"", text.content))


def _split_problem_line(text: InputText) -> tuple[InputText, int, int]:
    """Return a DIMACS or PACE file without its comments and `p` line, and that line's numbers of vertices and edges."""
    problem_line: Any = re.search(rb"(?m)^\s*p[ \t]+[a-z]+[ \t]+(\d+)[ \t]+(\d+)", text.content)
    vertex_count = int(problem_line[1][:MAX_DIGITS])
    edge_count = int(problem_line[2][:MAX_DIGITS])
    check_sizes(text, vertex_count, 1)
    return _without_lines(text, rb"[cp]\b"), vertex_count, edge_count


def _check_count(text: InputText, actual: int, promised: int, noun: str) -> None:
    """Refuse a file that does not have as many edges or vertices as its header promises."""
    if actual != promised:
        fix = "It is cut off: get it again." if actual < promised else "Check the header."
        last_line = max(1, text.content.count(b"\n"))
        raise text.error(last_line, f"the file has {actual:,} {noun} and promises {promised:,}. {fix}")


def _dimacs_edges(text: InputText) -> tuple[np.ndarray, int]:
    """Read a DIMACS graph, and return its edges and its number of vertices."""
    body, vertex_count, edge_count = _split_problem_line(text)
    content, vertex_value_count = re.subn(rb"(?m)^[ \t]*[nv][ \t].*", b"", body.content)
    content = re.sub(rb"(?m)^[ \t]*[dx][ \t].*", b"", content)  # these lines say how the graph was generated
    content, length_count = re.subn(rb"(?m)^([ \t]*[ea]?[ \t]*\d+[ \t]+\d+)[ \t]+\S.*", rb"\1", content)
    content = re.sub(rb"(?m)^[ \t]*[ea]\b", b"", content)  # the letter in front of an edge or an arc
    if vertex_value_count:
        text.left_out.append("the vertices' own values")
    if length_count:
        text.left_out.append("the edges' lengths")

    tokens = IntegerTokens(replace(text, content=content + b"\n"))
    is_malformed = tokens.line_lengths != 2
    if is_malformed.any():
        raise tokens.error(2 * int(is_malformed.argmax()), _INCOMPLETE_EDGE)
    check_range(tokens, np.arange(len(tokens.values)), vertex_count, "vertex")
    edges = tokens.values.reshape(-1, 2) - 1
    if len(edges) != 2 * edge_count and 2 * len(edges) != edge_count:  # some files list or count each edge both ways
        _check_count(text, len(edges), edge_count, "edges")
    return edges, vertex_count


def metis_edges(text: InputText) -> tuple[np.ndarray, int]:
    """Read a METIS graph, and return its edges, each in both directions, and its number of vertices.

    The header is `n m [fmt [ncon]]`. Then each vertex has a line with its neighbours, which is blank if it has none.
    The three digits of `fmt` say whether a line starts with the vertex's size, whether `ncon` weights of the vertex
    come next, and whether each neighbour is followed by the edge's weight.
    """
    tokens = IntegerTokens(_without_lines(text, b"%"))
    is_comment = np.array([line.lstrip().startswith(b"%") for line in text.content.split(b"\n")])
    line_lengths = np.diff(tokens.line_ends, prepend=0)[~is_comment]
    if not line_lengths.any():
        raise text.error(1, "the file holds only comments. A METIS file starts with the numbers of vertices and edges.")
    header_line = (line_lengths > 0).argmax()
    header_length = line_lengths[header_line]
    vertex_count, edge_count, kind, weight_count = [*tokens.values[:header_length].tolist(), 0, 0, 0, 0][:4]
    if not 2 <= header_length <= 4 or not re.fullmatch("[01]{1,3}", str(kind)):
        cause = "a METIS file starts with the numbers of vertices and edges, and perhaps its kind. Correct it."
        raise text.error(1, cause)
    check_sizes(text, vertex_count, 1)

    line_lengths = np.trim_zeros(line_lengths[header_line + 1 :], "b")
    if len(line_lengths) > vertex_count:
        _check_count(text, len(line_lengths), vertex_count, "vertices")
    has_sizes, has_vertex_weights, has_edge_weights = (digit == "1" for digit in f"{kind:03}")
    prefix_length = 1 if has_sizes else 0  # how many numbers precede a line's neighbours
    if has_vertex_weights:
        prefix_length += max(1, weight_count)
    stride = 2 if has_edge_weights else 1
    if (line_lengths < prefix_length).any() or ((line_lengths - prefix_length) % stride).any():
        raise text.error(1, f"the lines lack the weights that the kind {kind:03} promises. Check the header.")

    vertex_of_token = np.repeat(np.arange(len(line_lengths)), line_lengths)
    line_starts = line_lengths.cumsum() - line_lengths
    offsets = np.arange(len(vertex_of_token)) - line_starts[vertex_of_token] - prefix_length
    neighbour_tokens = np.flatnonzero((offsets >= 0) & (offsets % stride == 0))
    check_range(tokens, neighbour_tokens + header_length, vertex_count, "vertex")
    edges = np.column_stack([vertex_of_token[neighbour_tokens], tokens.values[neighbour_tokens + header_length] - 1])
    _check_count(text, len(edges), 2 * edge_count, "ends of edges")
    if not _is_symmetric(edges, vertex_count):
        raise text.error(1, "a METIS file lists each edge at both its ends, and this one does not. Check it.")
    if prefix_length:
        text.left_out.append("the vertices' own values")
    if has_edge_weights:
        text.left_out.append("the edges' lengths")
    return edges, vertex_count


def _is_symmetric(edges: np.ndarray, vertex_count: int) -> bool:
    """Return whether each edge occurs as often as its reverse."""
    forward_keys = edges @ [vertex_count, 1]
    backward_keys = edges @ [1, vertex_count]
    return np.array_equal(np.sort(forward_keys), np.sort(backward_keys))


def is_weighted_hmetis(tokens: IntegerTokens) -> bool:
    """Return whether the file is an hMETIS hypergraph with weights.

    Its header counts the hyperedges and the vertices, and says which have weights: 1 for the hyperedges, 10 for the
    vertices and 11 for both. The vertices' weights take a line each.
    """
    if len(tokens.line_lengths) < 2 or tokens.line_lengths[0] != 3:
        return False
    edge_count, vertex_count, kind = tokens.values[:3].tolist()
    weight_lines = vertex_count if kind > 1 else 0
    return kind in (1, 10, 11) and len(tokens.line_lengths) == 1 + edge_count + weight_lines


def weighted_hmetis_error(text: InputText, *readings: Reading) -> FormatError:
    """Return the error for an hMETIS file with weights, which is not supported. `readings` might avoid it."""
    fix = "Remove the weights and the header's third number, and give the hyperedges' weights as a file of their own."
    return text.error(1, f"this is an hMETIS file with weights, which are not read. {fix}", *readings)


def _has_hmetis_header(tokens: IntegerTokens) -> bool:
    """Return whether the first line is `hyperedges vertices`, perhaps with a 0, and counts the lines after it."""
    line_count = len(tokens.line_lengths)
    if line_count < 2 or tokens.values[0] != line_count - 1:
        return False
    header = tokens.first_lines(1)[0]
    return len(header) == 2 or header[2:] == [0]


def parse_hypergraph(text: InputText, layout: Layout) -> ParsedFile:
    """Parse a hitting set problem, in which each line is an element and lists the vertices that cover it.

    The file has PACE's `p hs` line, or hMETIS's header, or no header.
    """
    header_length = 0
    if layout.variant == "pace":
        body, vertex_count, edge_count = _split_problem_line(text)
        tokens = IntegerTokens(_without_lines(body, b"[%#]"))
        edge_sizes = tokens.line_lengths
        _check_count(text, len(edge_sizes), edge_count, "hyperedges")
    else:
        tokens = IntegerTokens(_without_lines(text, b"[%#]"))
        if is_weighted_hmetis(tokens):
            raise weighted_hmetis_error(text)
        if _has_hmetis_header(tokens):
            header_length = int(tokens.line_lengths[0])
            edge_sizes = tokens.line_lengths[1:]
            vertex_count = int(tokens.values[1])
            text.notes.append("its first line counts the hyperedges and the vertices")
        else:
            edge_sizes = tokens.line_lengths
            vertex_count = int(tokens.values.max(initial=0))
    check_sizes(text, len(edge_sizes), vertex_count)
    check_range(tokens, np.arange(header_length, len(tokens.values)), vertex_count, "vertex")
    rows = np.repeat(np.arange(len(edge_sizes)), edge_sizes)
    columns = tokens.values[header_length:] - 1
    return ParsedFile(Instance.from_pairs(rows, columns, (len(edge_sizes), vertex_count), name=text.stem))


def _read_matrix_market(text: InputText) -> Any:
    """Read a Matrix Market file as a SciPy COO array without explicit zeros. Its sizes are checked first."""
    from scipy import io as matrix_io
    from scipy import sparse

    content = text.content.strip() + b"\n"
    try:
        row_count, column_count, entry_count, *_ = matrix_io.mminfo(io.BytesIO(content))
        check_sizes(text, row_count, column_count)
        if entry_count > min(limits.MAX_ENTRIES, len(content)):
            raise ValueError(f"it promises {entry_count:,} entries")
        matrix = sparse.coo_array(matrix_io.mmread(io.BytesIO(content), spmatrix=False))
    except FormatError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        line = re.search(r"Line (\d+)", str(error))
        cause = f"this Matrix Market file is damaged or cut off ({str(error).rstrip('.')}). Get it again."
        raise text.error(int(line[1]) if line else 1, cause) from error
    matrix.eliminate_zeros()
    if (matrix.data != 1).any():
        text.left_out.append("the entries' values: any but 0 counts")
    return matrix


def parse_matrix_market(text: InputText, layout: Layout) -> ParsedFile:
    """Parse a Matrix Market file as a coverage matrix, in which any entry other than 0 counts."""
    matrix = _read_matrix_market(text).astype(bool)
    return ParsedFile(Instance.from_sparse(matrix.T if layout.sets_in == "rows" else matrix, name=text.stem))
