"""A crossover that works in place on column indices. It joins the GA's compiled loop, so no Python runs around it."""

from typing import Any

import numba
import numpy as np

from harness import in_place

# Hash with unsigned numbers, because numba may assume that signed ones never overflow.
FIRST_MULTIPLIER = np.uint64(0x2545F4914F6CDD1D)
SECOND_MULTIPLIER = np.uint64(0x5851F42D4C957F2D)


@numba.njit
def coin_flip(key: int, locus: int) -> int:
    """Return a 0 or 1 that looks random, but is always the same for the same key and locus."""
    mixed = (np.uint64(key) + np.uint64(locus)) * FIRST_MULTIPLIER
    mixed ^= mixed >> np.uint64(32)
    mixed *= SECOND_MULTIPLIER
    top_bit = mixed >> np.uint64(63)
    return int(np.int64(top_bit))


@in_place(copies_twins=True)  # promises that two equal parents give a copy of themselves
def own_uniform(first: np.ndarray, second: np.ndarray, child: np.ndarray, rng: Any, binary: bool) -> int:
    """Write a uniform crossover of the parents into `child`, and return the child's number of columns.

    A coin decides for each locus: 0 takes it from the first parent, and 1 from the second.
    """
    key = rng.bits()
    k = len(first)

    if not binary:
        # In the integer encoding, a locus is a position in the chromosome.
        for i in range(k):
            child[i] = second[i] if coin_flip(key, i) else first[i]
        return k

    # In the binary encoding, a locus is a column. A column that both parents have gets the same coin in both, so it is
    # inherited exactly once. Every column is written, and the next one overwrites it unless `size` grows. That is
    # faster than an `if`, whose outcome the processor could not predict.
    size = 0
    for i in range(k):
        child[size] = first[i]
        size += 1 - coin_flip(key, first[i])
        child[size] = second[i]
        size += coin_flip(key, second[i])
    return size
