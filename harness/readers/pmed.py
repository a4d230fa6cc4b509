"""OR-Library's p-median graphs: a line `vertices edges p`, and then `a b length` for each edge."""

import re
from typing import Any

import numpy as np

from harness.readers import text as limits
from harness.readers.layout import DistanceTable, ParsedFile
from harness.readers.numbered import check_range, check_sizes
from harness.readers.text import FormatError, InputText
from harness.readers.tokens import IntegerTokens
from solvers.problems.coverage.instance import Instance

_CELLS_A_CHUNK = 4_000_000


def read_pmed_graph(text: InputText) -> tuple[Any, int]:
    """The lengths as a sparse matrix, and p. Where an edge repeats, the last length counts, as the optima assume."""
    from scipy import sparse

    tokens = IntegerTokens(text)
    n, promised, p = [*tokens.values[:3].tolist(), 0, 0, 0][:3]
    check_sizes(text, n, 1)
    if (found := len(tokens.values) - 3) != 3 * promised:
        fix = "It is cut off: get it again." if found < 3 * promised else "Check the header."
        raise tokens.error(found + 3, f"the file has {max(0, found) // 3:,} edges and promises {promised:,}. {fix}")
    check_range(tokens, np.flatnonzero(np.arange(found) % 3 < 2) + 3, n, "vertex")
    edges = tokens.values[3:].reshape(-1, 3)[::-1]
    ends, last = np.unique(np.sort(edges[:, :2] - 1, axis=1), axis=0, return_index=True)
    if len(last) < promised:
        text.notes.append("where an edge repeats, its last length counts")
    return sparse.csr_array((edges[last, 2].astype(float), ends.T.astype(np.int32)), (n, n)), p


def is_pmed(text: InputText) -> bool:
    """Its header counts the lines after it, and these join vertices that it has."""
    if not re.match(rb"\s*(\d+[ \t]+\d+[ \t]+\d+[ \t]*\n){3}", re.sub(rb"\n[ \t]+", b"\n", text.content[:200])):
        return False
    try:
        graph, p = read_pmed_graph(text.fresh_copy(0))
    except FormatError:
        return False
    return bool(0 < p <= graph.shape[0])


def shortest_paths(graph: Any, sources: Any = None, limit: float = np.inf) -> np.ndarray:
    from scipy.sparse.csgraph import dijkstra

    return dijkstra(graph, directed=False, indices=sources, limit=limit)


def parse_pmed(text: InputText, radius: float) -> ParsedFile:
    """A vertex covers those within the radius, along the shortest path."""
    graph, _ = read_pmed_graph(text)
    n, parts, entries = graph.shape[0], [], 0
    for sites in np.array_split(np.arange(n), min(n, 1 + n * n // _CELLS_A_CHUNK)):
        lengths = shortest_paths(graph, sites, radius)
        site, point = np.nonzero(lengths <= radius)
        parts.append((point, sites[site], lengths[site, point]))
        if (entries := entries + len(site)) > limits.MAX_ENTRIES:
            raise text.error(1, f"this radius joins more than {limits.MAX_ENTRIES:,} pairs. Lower it.")
    table = DistanceTable(*map(np.concatenate, zip(*parts, strict=True)))
    text.left_out.append("the header's p")
    return ParsedFile(Instance.from_pairs(table.elements, table.sets, (n, n), name=text.stem), distances=table)
