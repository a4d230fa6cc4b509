"""OR-Library's p-median graphs, which have a line `vertices edges p` and then `a b length` for each edge."""

import re
from typing import Any

import numpy as np

from harness.readers import text as limits
from harness.readers.layout import DistanceTable, ParsedFile
from harness.readers.numbered import check_range, check_sizes
from harness.readers.text import FormatError, InputText
from harness.readers.tokens import IntegerTokens
from solvers.problems.coverage.instance import Instance

_HEADER_LENGTH = 3
_DISTANCES_PER_CHUNK = 4_000_000


def read_pmed_graph(text: InputText) -> tuple[Any, int]:
    """Return the edges' lengths as a sparse matrix, and the header's p.

    If an edge is repeated, its last length counts, as the published optima assume.
    """
    from scipy import sparse

    tokens = IntegerTokens(text)
    vertex_count, edge_count, p = [*tokens.values[:_HEADER_LENGTH].tolist(), 0, 0, 0][:_HEADER_LENGTH]
    check_sizes(text, vertex_count, 1)
    body_length = len(tokens.values) - _HEADER_LENGTH
    if body_length != 3 * edge_count:
        cause = f"the file has {max(0, body_length) // 3:,} edges and promises {edge_count:,}."
        fix = "It is cut off: get it again." if body_length < 3 * edge_count else "Check the header."
        raise tokens.error(len(tokens.values), f"{cause} {fix}")
    is_vertex = np.arange(body_length) % 3 < 2
    check_range(tokens, np.flatnonzero(is_vertex) + _HEADER_LENGTH, vertex_count, "vertex")

    edges = tokens.values[_HEADER_LENGTH:].reshape(-1, 3)[::-1]  # reversed, as np.unique finds the first occurrence
    endpoints, unique_rows = np.unique(np.sort(edges[:, :2] - 1, axis=1), axis=0, return_index=True)
    if len(unique_rows) < edge_count:
        text.notes.append("where an edge repeats, its last length counts")
    lengths = edges[unique_rows, 2].astype(float)
    return sparse.csr_array((lengths, endpoints.T.astype(np.int32)), (vertex_count, vertex_count)), p


def is_pmed(text: InputText) -> bool:
    """Return whether the file starts with lines of three integers, and is a valid p-median graph with a possible p."""
    if not _starts_with_triples(text):
        return False
    try:
        graph, p = read_pmed_graph(text.fresh_copy(0))
    except FormatError:
        return False
    return bool(0 < p <= graph.shape[0])


def is_miscounted_pmed(text: InputText) -> bool:
    """Return whether the file would be a p-median graph if its first line gave the right number of edges.

    The edges must be fewer than the pairs of vertices, which tells a graph from a list of all distances.
    """
    if not _starts_with_triples(text):
        return False
    try:
        values = IntegerTokens(text.fresh_copy(0)).values
    except FormatError:
        return False
    vertex_count, promised_edge_count, p = values[:_HEADER_LENGTH].tolist()
    edge_count = len(values) // 3 - 1
    edges = values[_HEADER_LENGTH:][: 3 * edge_count].reshape(-1, 3)
    has_valid_ends = edges[:, :2].min() >= 1 and edges[:, :2].max() <= vertex_count
    has_possible_header = 0 < p <= vertex_count <= promised_edge_count + 1
    is_sparse = edge_count + 1 < len(np.unique(edges[:, 0])) * len(np.unique(edges[:, 1]))
    return bool(has_valid_ends and has_possible_header and is_sparse and edge_count != promised_edge_count)


def _starts_with_triples(text: InputText) -> bool:
    """Return whether each of the file's first three lines has three integers."""
    start = re.sub(rb"\n[ \t]+", b"\n", text.content[:200])
    return bool(re.match(rb"\s*(\d+[ \t]+\d+[ \t]+\d+[ \t]*\n){3}", start))


def shortest_paths(graph: Any, sources: Any = None, limit: float = np.inf) -> np.ndarray:
    """Return the distances from each of `sources` (by default all) to every vertex. Past `limit` they are infinite."""
    from scipy.sparse.csgraph import dijkstra

    return dijkstra(graph, directed=False, indices=sources, limit=limit)


def parse_pmed(text: InputText, radius: float) -> ParsedFile:
    """Build a coverage instance in which a vertex covers the vertices whose shortest path is within the radius."""
    graph, _ = read_pmed_graph(text)
    n = graph.shape[0]
    chunk_count = min(n, 1 + n * n // _DISTANCES_PER_CHUNK)
    chunks = []
    pair_count = 0
    for sites in np.array_split(np.arange(n), chunk_count):
        distances = shortest_paths(graph, sites, radius)
        sites_in_chunk, points = np.nonzero(distances <= radius)
        chunks.append((points, sites[sites_in_chunk], distances[sites_in_chunk, points]))
        pair_count += len(points)
        if pair_count > limits.MAX_ENTRIES:
            raise text.error(1, f"this radius joins more than {limits.MAX_ENTRIES:,} pairs. Lower it.")
    table = DistanceTable(*map(np.concatenate, zip(*chunks, strict=True)))
    text.left_out.append("the header's p")
    return ParsedFile(Instance.from_pairs(table.elements, table.sets, (n, n), name=text.stem), distances=table)
