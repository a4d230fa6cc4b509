"""Graphs, in which a vertex covers itself and its neighbours; hitting sets; and Matrix Market."""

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
from harness.readers.text import InputText
from harness.readers.tokens import IntegerTokens
from solvers.problems.coverage.instance import Instance


def parse_graph(text: InputText, layout: Layout) -> ParsedFile:
    names = None
    if layout.variant == "market":
        matrix = _market(text)
        edges, n = np.column_stack([matrix.row, matrix.col]), matrix.shape[0]
    elif layout.format == "metis":
        edges, n = metis_edges(text)
    elif layout.variant == "dimacs":
        edges, n = _dimacs_edges(text)
    else:
        edges, names = _listed_edges(text, layout)
        n = len(names)
    text.notes.append("directed: an edge's first vertex covers its second" if layout.is_directed else "undirected")
    pairs = np.concatenate(
        [edges, np.arange(n).repeat(2).reshape(-1, 2), *([edges[:, ::-1]] if not layout.is_directed else [])]
    )
    instance = Instance.from_pairs(
        pairs[:, 1], pairs[:, 0], (n, n), name=text.stem, row_names=names, column_names=names
    )
    return ParsedFile(instance, may_lack_elements=names is not None)


def _listed_edges(text: InputText, layout: Layout) -> tuple[np.ndarray, list[str]]:
    lines, vocabulary = split_lines(text, layout, keep_blanks=True), new_vocabulary()
    ends: list[int] = []
    first, second, width = layout.role_columns.get("set", 0), layout.role_columns.get("element", 1), 0
    if layout.has_header and (titles := next(lines)[1]) and layout.variant != "ioh":
        text.left_out.append(f"the line {' '.join(titles)[:40]!r}")
    for number, cells in lines:
        width = width or len(cells)
        if len(cells) <= max(first, second) or not cells[first] or not cells[second]:
            raise text.error(number, "an edge needs two vertices. Complete it; the file may be cut off.")
        if len(cells) != width and (len(cells) < 3 or is_number(cells[2])):
            raise text.error(
                number, f"the line has {len(cells)} cells, and the first edge {width}. Give one edge a line."
            )
        ends += vocabulary[cells[first]], vocabulary[cells[second]]
    if not ends:
        raise text.error(1, "there is no edge. The file may be cut off: get it again.")
    text.left_out += ["what follows an edge's two vertices"] if width > 2 else []
    promised = re.search(rb"(?im)^#.*\bnodes:\s*(\d{1,9})", text.content[:4096])
    if promised and int(promised[1]) > len(vocabulary):
        text.left_out.append(f"{int(promised[1]) - len(vocabulary):,} vertices that a comment counts and no edge names")
    return _by_number(np.array(ends, np.int32).reshape(-1, 2), list(vocabulary))


def _by_number(edges: np.ndarray, names: list[str]) -> tuple[np.ndarray, list[str]]:
    """Numbered vertices go in ascending order, which is the one that a list of their weights has."""
    if not all(name.isdecimal() and len(name) < 19 for name in names):
        return edges, names
    order = np.argsort(list(map(int, names)), kind="stable")
    return order.argsort().astype(np.int32)[edges], [names[i] for i in order]


def _under_problem_line(text: InputText) -> tuple[InputText, int, int]:
    """The text with its comments and its `p` line blanked, and the two sizes."""
    problem: Any = re.search(rb"(?m)^\s*p[ \t]+[a-z]+[ \t]+(\d+)[ \t]+(\d+)", text.content)
    sizes = int(problem[1][:18]), int(problem[2][:18])
    check_sizes(text, sizes[0], 1)
    return replace(text, content=re.sub(rb"(?m)^[ \t]*[cp]\b.*", b"", text.content)), *sizes


def _check_count(text: InputText, found: int, promised: int, noun: str) -> None:
    if found != promised:
        fix = "It is cut off: get it again." if found < promised else "Check the header."
        raise text.error(
            text.content.count(b"\n") or 1, f"the file has {found:,} {noun} and promises {promised:,}. {fix}"
        )


def _dimacs_edges(text: InputText) -> tuple[np.ndarray, int]:
    body, n, promised = _under_problem_line(text)
    content, labels = re.subn(rb"(?m)^[ \t]*[nv][ \t].*", b"", body.content)
    content = re.sub(rb"(?m)^[ \t]*[dx][ \t].*", b"", content)  # how the graph was generated
    content, lengths = re.subn(rb"(?m)^([ \t]*[ea]?[ \t]*\d+[ \t]+\d+)[ \t]+\S.*", rb"\1", content)
    text.left_out += (["the vertices' own values"] if labels else []) + (["the edges' lengths"] if lengths else [])
    tokens = IntegerTokens(replace(text, content=re.sub(rb"(?m)^[ \t]*[ea]\b", b"", content) + b"\n"))
    for short in np.flatnonzero(tokens.line_lengths != 2)[:1]:
        raise tokens.error(2 * short, "an edge needs two vertices. Complete it; the file may be cut off.")
    check_range(tokens, np.arange(len(tokens.values)), n, "vertex")
    edges = tokens.values.reshape(-1, 2) - 1
    if len(edges) != 2 * promised and 2 * len(edges) != promised:  # some files count each edge both ways
        _check_count(text, len(edges), promised, "edges")
    return edges, n


def metis_edges(text: InputText) -> tuple[np.ndarray, int]:
    """`n m [fmt [ncon]]`, then a line for each vertex with its neighbours. A blank line is a vertex with none."""
    tokens = IntegerTokens(replace(text, content=re.sub(rb"(?m)^[ \t]*%.*", b"", text.content)))
    is_comment = [line.lstrip().startswith(b"%") for line in text.content.split(b"\n")]
    lengths = np.diff(tokens.line_ends, prepend=0)[~np.array(is_comment)]
    header_length, *_ = lengths = lengths[(lengths > 0).argmax() :]
    n, promised, kind, weights = [*tokens.values[:header_length].tolist(), 0, 0, 0, 0][:4]
    if not 2 <= header_length <= 4 or set(f"{kind}") - {"0", "1"} or kind > 111:
        raise text.error(
            1, "a METIS file starts with the numbers of vertices and edges, and perhaps its kind. Correct it."
        )
    check_sizes(text, n, 1)
    lengths = np.trim_zeros(lengths[1:], "b")
    if len(lengths) > n:
        _check_count(text, len(lengths), n, "vertices")
    before, step = kind // 100 + (kind // 10 % 10) * (weights or 1), 1 + kind % 10
    if (lengths < before).any() or ((lengths - before) % step).any():
        raise text.error(1, f"the lines lack the weights that the kind {kind:03} promises. Check the header.")
    owners = np.repeat(np.arange(len(lengths)), lengths)
    on_line = np.arange(len(owners)) - (lengths.cumsum() - lengths)[owners] - before
    places = np.flatnonzero((on_line >= 0) & (on_line % step == 0))
    check_range(tokens, places + header_length, n, "vertex")
    edges = np.column_stack([owners[places], tokens.values[places + header_length] - 1])
    _check_count(text, len(edges), 2 * promised, "ends of edges")
    if not np.array_equal(np.sort(edges @ [n, 1]), np.sort(edges @ [1, n])):
        raise text.error(1, "a METIS file lists each edge at both its ends, and this one does not. Check it.")
    text.left_out += [
        what for what, is_there in (("the vertices' own values", before), ("the edges' lengths", step > 1)) if is_there
    ]
    return edges, n


def is_weighted_hmetis(tokens: IntegerTokens) -> bool:
    """Its header counts the hyperedges and the vertices, and says which of them have weights."""
    if len(tokens.line_lengths) < 2 or tokens.line_lengths[0] != 3:
        return False
    m, n, kind = tokens.values[:3].tolist()
    return kind in (1, 10, 11) and len(tokens.line_lengths) == 1 + m + (n if kind > 1 else 0)


def weighted_hmetis_error(text: InputText, *readings: Reading) -> limits.FormatError:
    fix = "Remove the weights and the header's third number, and give the hyperedges' weights as a file of their own."
    return text.error(1, f"this is an hMETIS file with weights, which are not read. {fix}", *readings)


def parse_hypergraph(text: InputText, layout: Layout) -> ParsedFile:
    """Each line is an element, and lists the vertices that hit it."""
    body, n, m = _under_problem_line(text) if layout.variant == "pace" else (text, 0, 0)
    tokens = IntegerTokens(replace(body, content=re.sub(rb"(?m)^[ \t]*[%#].*", b"", body.content)))
    lengths, start = tokens.line_lengths, 0
    if layout.variant == "pace":
        _check_count(text, len(lengths), m, "hyperedges")
    elif is_weighted_hmetis(tokens):
        raise weighted_hmetis_error(text)
    elif (
        len(lengths) > 1
        and tokens.values[0] == len(lengths) - 1
        and tokens.first_lines(1)[0][2:] in ([], [0])
        and lengths[0] > 1
    ):
        lengths, start, n = lengths[1:], int(lengths[0]), int(tokens.values[1])
        text.notes.append("its first line counts the hyperedges and the vertices")
    else:
        n = int(tokens.values.max(initial=0))
    check_sizes(text, len(lengths), n)
    check_range(tokens, np.arange(start, len(tokens.values)), n, "vertex")
    rows = np.repeat(np.arange(len(lengths)), lengths)
    return ParsedFile(Instance.from_pairs(rows, tokens.values[start:] - 1, (len(lengths), n), name=text.stem))


def _market(text: InputText) -> Any:
    from scipy import io as matrix_io
    from scipy import sparse

    content = text.content.strip() + b"\n"
    try:
        m, n, entries, *_ = matrix_io.mminfo(io.BytesIO(content))
        check_sizes(text, m, n)
        if entries > min(limits.MAX_ENTRIES, len(content)):
            raise ValueError(f"it promises {entries:,} entries")
        matrix = sparse.coo_array(matrix_io.mmread(io.BytesIO(content), spmatrix=False))
    except limits.FormatError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        line = re.search(r"Line (\d+)", str(error))
        cause = f"this Matrix Market file is damaged or cut off ({str(error).rstrip('.')}). Get it again."
        raise text.error(int(line[1]) if line else 1, cause) from error
    matrix.eliminate_zeros()
    text.left_out += ["the entries' values: any but 0 counts"] if (matrix.data != 1).any() else []
    return matrix


def parse_market(text: InputText, layout: Layout) -> ParsedFile:
    matrix = _market(text).astype(bool)
    return ParsedFile(Instance.from_sparse(matrix.T if layout.sets_in == "rows" else matrix, name=text.stem))
