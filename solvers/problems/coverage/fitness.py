"""The weight of the rows that a child covers."""

import numpy as np
from numba import types

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, Rows, offset, row
from solvers.compiled.vectors import Vector, lane, lane_sum, load, popcounts, to_mask, where
from solvers.problems.base import Workspace
from solvers.problems.coverage.memory import Memory

BY_LISTS, BY_WEIGHTS = -1, -2  # ways to evaluate; any other is the words of a bitset to count, or 0 for many
_calloc = types.ExternalFunction("calloc", types.CPointer(types.int64)(types.intp, types.intp))
_free = types.ExternalFunction("free", types.void(types.CPointer(types.int64)))


@inlined
def bits_of(bitsets: Rows, gene: int, at: int, words: int) -> Vector:
    """A constant number of words of a column's bitset."""
    return load(row(bitsets, gene), at, words)


@inlined
def count_four(state: Workspace, bitsets: Rows, first: int, last: int, at: int, words: int) -> None:
    """Add what four children cover in these words. Side by side, they share one loop and fill the CPU's pipelines."""
    children = state.children
    p, q = row(children, first), row(children, min(first + 1, last))
    r, s = row(children, min(first + 2, last)), row(children, min(first + 3, last))
    a = b = c = d = bits_of(bitsets, 0, at, words) & 0
    for i in range(state.k):
        a, b = a | bits_of(bitsets, p[i], at, words), b | bits_of(bitsets, q[i], at, words)
        c, d = c | bits_of(bitsets, r[i], at, words), d | bits_of(bitsets, s[i], at, words)
    fitness = offset(state.child_fitness, first)
    for child, covered in enumerate((a, b, c, d)):
        fitness[child] = (fitness[child] if at else 0) + lane_sum(popcounts(covered))


@inlined
def evaluate(state: Workspace, memory: Memory, count: int, way: int) -> None:
    if way < 0:
        for child in range(count):
            genes = row(state.children, child)
            state.child_fitness[child] = (
                weigh_by_lists(memory, genes, state.k, memory.covered)
                if way == BY_LISTS
                else weigh_by_bitsets(memory, genes, state.k)
            )
        return
    words = way or memory.bitsets[1]
    bitsets = memory.bitsets[0], words
    for first in range(0, count, 4):
        if way == 4:
            count_four(state, bitsets, first, count - 1, 0, 4)
        for at in range(0, 0 if way == 4 else words, 8):
            count_four(state, bitsets, first, count - 1, at, 8)


@inlined
def fitness_of_columns(memory: Memory, columns: Pointer, size: int, way: int) -> float:
    """It writes to no shared memory."""
    if way == BY_WEIGHTS:
        return np.float64(weigh_by_bitsets(memory, columns, size))
    if way == BY_LISTS:
        covered = _calloc(memory.n_rows // 64 + 1, 8)
        weight = weigh_by_lists(memory, columns, size, covered)
        _free(covered)
        return np.float64(weight)
    bitsets, count = (memory.bitsets[0], way or memory.bitsets[1]), 0
    for at in range(0, bitsets[1], 4):
        count += lane_sum(popcounts(union_of(bitsets, columns, size, at)))
    return np.float64(count)


@inlined
def union_of(bitsets: Rows, genes: Pointer, size: int, at: int) -> Vector:
    """Four words of it."""
    union = bits_of(bitsets, 0, at, 4) & 0
    for i in range(size):
        union = union | bits_of(bitsets, genes[i], at, 4)
    return union


@inlined
def weigh_by_bitsets(memory: Memory, genes: Pointer, size: int) -> int:
    sums = load(memory.weights, 0, 16) & 0
    for first in range(0, memory.n_rows, 256):
        union = union_of(memory.bitsets, genes, size, first >> 6)
        for at in range(first, min(first + 256, memory.n_rows), 16):
            sums = sums + where(to_mask(lane(union, at >> 6 & 3) >> (at & 63), 16), load(memory.weights, at, 16), 0)
    return lane_sum(sums)


@inlined
def weigh_by_lists(memory: Memory, genes: Pointer, size: int, covered: Pointer) -> int:
    """It leaves `covered` clear."""
    starts, rows, weight = memory.column_starts, memory.column_rows, 0
    for i in range(size):
        for entry in range(starts[genes[i]], starts[genes[i] + 1]):
            word, bit = rows[entry] >> 6, rows[entry] & 63
            weight += memory.weights[rows[entry]] * (~covered[word] >> bit & 1)
            covered[word] |= 1 << bit
    for i in range(size):
        for entry in range(starts[genes[i]], starts[genes[i] + 1]):
            covered[rows[entry] >> 6] = 0
    return weight
