"""Operators that work in place on column numbers. They join the compiled loop, so no Python runs between them."""

from typing import Any

import numba
import numpy as np

from harness import in_place


@numba.njit
def coin(key: int, column: int) -> int:
    """0 or 1, and the same for both parents, so that a column that they share is inherited once."""
    mixed = (np.uint64(key) + np.uint64(column)) * np.uint64(0x2545F4914F6CDD1D)  # signed numbers may not wrap
    return int(np.int64((mixed ^ mixed >> np.uint64(32)) * np.uint64(0x5851F42D4C957F2D) >> np.uint64(63)))


@in_place(copies_twins=True)
def own_uniform(first: np.ndarray, second: np.ndarray, child: np.ndarray, rng: Any, binary: bool) -> int:
    """Uniform crossover. A locus is a column in the binary encoding, and a position in the integer one."""
    key, size = rng.bits(), 0
    if not binary:
        for i in range(len(first)):
            child[i] = second[i] if coin(key, i) else first[i]
        return len(first)
    for i in range(len(first)):
        child[size] = first[i]
        size += 1 - coin(key, first[i])
        child[size] = second[i]
        size += coin(key, second[i])
    return size
