"""Lazy greedy: add the column that covers the most, k times. Ties go to the lowest index."""

from typing import Any

import numpy as np

from solvers.compiled.jit import inlined, kernel
from solvers.problems.coverage.memory import Lists


@inlined
def weight_of_column(columns: Lists, column: int, weights: np.ndarray) -> Any:
    total = 0
    for entry in range(columns.starts[column], columns.starts[column + 1]):
        total += weights[np.uint32(columns.items[entry])]
    return total


@inlined
def _ahead(gains: np.ndarray, column: int, other: int) -> bool:
    return gains[column] > gains[other] or (gains[column] == gains[other] and column < other)


@inlined
def _sink(heap: np.ndarray, size: int, gains: np.ndarray, place: int) -> None:
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _ahead(gains, heap[child + 1], heap[child]):
            child += 1
        if _ahead(gains, heap[place], heap[child]):
            break
        heap[place], heap[child] = heap[child], heap[place]
        place = child


@kernel
def choose_lazily(
    columns: Lists, uncovered: np.ndarray, gains: np.ndarray, heap: np.ndarray, chosen: np.ndarray
) -> int:
    """Gains only fall, so a column whose gain is still what the heap says is the best."""
    size = evaluations = len(heap)
    for column in range(size):
        gains[column] = weight_of_column(columns, column, uncovered)
    for place in range(size // 2, -1, -1):
        _sink(heap, size, gains, place)
    for slot in range(len(chosen)):
        while True:
            gain = weight_of_column(columns, heap[0], uncovered)
            if gain == gains[heap[0]]:
                break
            gains[heap[0]] = gain
            _sink(heap, size, gains, 0)
            evaluations += 1
        chosen[slot] = best = heap[0]
        for entry in range(columns.starts[best], columns.starts[best + 1]):
            uncovered[columns.items[entry]] = 0
        size -= 1
        heap[0] = heap[size]
        _sink(heap, size, gains, 0)
    return evaluations
