"""The lazy greedy algorithm for coverage, which adds the column that covers the most uncovered weight, k times."""

from typing import Any

import numpy as np

from solvers.compiled.heap import heapify, remove_top, sift_down
from solvers.compiled.jit import inlined, kernel
from solvers.problems.coverage.memory import Lists


@inlined
def weight_of_column(columns: Lists, column: int, weights: np.ndarray) -> Any:
    """Return the sum of `weights`, which may be integers or floats, over the rows that a column covers."""
    total = 0
    for entry in range(columns.starts[column], columns.starts[column + 1]):
        total += weights[np.uint32(columns.items[entry])]  # unsigned, to skip numba's test for a negative index
    return total


@kernel
def choose_lazily(
    columns: Lists, uncovered_weights: np.ndarray, gains: np.ndarray, heap: np.ndarray, chosen: np.ndarray
) -> int:
    """Fill `chosen` with the greedy choice of columns, and return the number of gains that this had to evaluate.

    Gains can only fall as rows get covered. So if the gain at the top of the heap is still up to date, its column is
    the best, and no other gain needs to be computed again. Ties go to the lowest index.

    `uncovered_weights` must start as each row's weight, and `heap` as the indices of all columns. Both are changed.
    `gains` is scratch space with an item for each column.
    """
    heap_size = len(heap)
    evaluations = heap_size
    for column in range(heap_size):
        gains[column] = weight_of_column(columns, column, uncovered_weights)
    heapify(heap, heap_size, gains, None)

    for position in range(len(chosen)):
        while True:
            gain = weight_of_column(columns, heap[0], uncovered_weights)
            if gain == gains[heap[0]]:
                break
            gains[heap[0]] = gain
            sift_down(heap, heap_size, gains, None, 0)
            evaluations += 1
        best_column = heap[0]
        chosen[position] = best_column
        for entry in range(columns.starts[best_column], columns.starts[best_column + 1]):
            uncovered_weights[columns.items[entry]] = 0
        heap_size = remove_top(heap, heap_size, gains, None)
    return evaluations
