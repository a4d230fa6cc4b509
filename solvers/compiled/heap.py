"""A binary heap of columns with the largest gain on top, for lazy greedy algorithms.

`gains` and `tie_ranks` have an item for each column. Of two columns with the same gain, the one with the lower rank
comes first. If `tie_ranks` is None, the one with the lower index does.
"""

from solvers.compiled.jit import inlined, subroutine
from solvers.compiled.memory import Pointer


@inlined
def heapify(heap: Pointer, size: int, gains: Pointer, tie_ranks: Pointer | None) -> None:
    """Reorder the first `size` columns of `heap`, so that they form a heap."""
    for node in range(size // 2, -1, -1):
        sift_down(heap, size, gains, tie_ranks, node)


@inlined
def remove_top(heap: Pointer, size: int, gains: Pointer, tie_ranks: Pointer | None) -> int:
    """Remove the top column from a heap of `size` columns, and return the heap's new size."""
    heap[0] = heap[size - 1]
    sift_down(heap, size - 1, gains, tie_ranks, 0)
    return size - 1


@subroutine
def sift_down(heap: Pointer, size: int, gains: Pointer, tie_ranks: Pointer | None, node: int) -> None:
    """Move the column at `node` down a heap of `size` columns, until it comes before both its children."""
    while 2 * node + 1 < size:
        child = 2 * node + 1
        if child + 1 < size and _comes_before(gains, tie_ranks, heap[child + 1], heap[child]):
            child += 1
        if _comes_before(gains, tie_ranks, heap[node], heap[child]):
            return
        heap[node], heap[child] = heap[child], heap[node]
        node = child


@inlined
def _comes_before(gains: Pointer, tie_ranks: Pointer | None, column: int, other: int) -> bool:
    """Return whether `column` belongs above `other` in the heap."""
    if gains[column] != gains[other]:
        return bool(gains[column] > gains[other])
    if tie_ranks is None:
        return column < other
    return bool(tie_ranks[column] < tie_ranks[other])
