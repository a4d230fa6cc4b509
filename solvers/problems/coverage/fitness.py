"""Computes the fitness of a coverage solution, which is the total integer weight of the rows that it covers.

The instance chooses the fastest `method`. That is a constant of the compiled code, so testing it costs nothing:

- `BY_LISTS` walks through each column's list of rows. It suits a matrix that is very large or very sparse.
- `BY_WEIGHTS` takes the union of the columns' bitsets, and adds up the weights of the rows in it.
- Any other value counts the bits of that union, for an unweighted instance. The value is the number of words in a
  bitset (4, 8 or 16), so that the loop over the words unrolls, or it is 0 for longer bitsets.
"""

import numpy as np
from numba import types

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, Rows, offset, row
from solvers.compiled.vectors import Vector, lane, lane_sum, load, popcounts, to_mask, where
from solvers.problems.base import Workspace
from solvers.problems.coverage.memory import Memory

BY_LISTS = -1
BY_WEIGHTS = -2

# The words of a bitset that are loaded as one vector. A bitset is one short block, or any number of long blocks.
_SHORT_BLOCK = 4
_LONG_BLOCK = 8
_ROWS_PER_SHORT_BLOCK = 64 * _SHORT_BLOCK
_WEIGHT_LANES = 16
_BYTES_PER_WORD = 8

_calloc = types.ExternalFunction("calloc", types.CPointer(types.int64)(types.intp, types.intp))
_free = types.ExternalFunction("free", types.void(types.CPointer(types.int64)))


@inlined
def evaluate(state: Workspace, memory: Memory, count: int, method: int) -> None:
    """Write the fitness of the first `count` children to `state.child_fitness`."""
    if method == BY_LISTS:
        for child in range(count):
            state.child_fitness[child] = _weigh_by_lists(memory, row(state.children, child), state.k, memory.covered)
    elif method == BY_WEIGHTS:
        for child in range(count):
            state.child_fitness[child] = _weigh_by_bitsets(memory, row(state.children, child), state.k)
    else:
        bitsets = _bitsets_for_counting(memory, method)
        n_words = bitsets[1]
        for first_child in range(0, count, 4):
            if method == _SHORT_BLOCK:
                _count_for_four_children(state, bitsets, first_child, count - 1, 0, _SHORT_BLOCK)
            else:
                for first_word in range(0, n_words, _LONG_BLOCK):
                    _count_for_four_children(state, bitsets, first_child, count - 1, first_word, _LONG_BLOCK)


@inlined
def fitness_of_columns(memory: Memory, columns: Pointer, size: int, method: int) -> float:
    """Return the fitness of the first `size` columns. This writes no shared memory, so threads may call it at once."""
    if method == BY_WEIGHTS:
        return np.float64(_weigh_by_bitsets(memory, columns, size))
    if method == BY_LISTS:
        covered = _calloc(memory.n_rows // 64 + 1, _BYTES_PER_WORD)
        weight = _weigh_by_lists(memory, columns, size, covered)
        _free(covered)
        return np.float64(weight)
    bitsets = _bitsets_for_counting(memory, method)
    n_words = bitsets[1]
    n_covered = 0
    for first_word in range(0, n_words, _SHORT_BLOCK):
        n_covered += lane_sum(popcounts(_union_block(bitsets, columns, size, first_word)))
    return np.float64(n_covered)


@inlined
def _bitsets_for_counting(memory: Memory, method: int) -> Rows:
    """Return `memory.bitsets`, with the length of a bitset as a constant if the counting `method` gives that length."""
    start, n_words = memory.bitsets
    return start, (n_words if method == 0 else method)


@inlined
def _load_block(bitsets: Rows, column: int, first_word: int, n_words: int) -> Vector:
    """Return `n_words` words of a column's bitset as a vector. `n_words` must be a constant."""
    return load(row(bitsets, column), first_word, n_words)


@inlined
def _count_for_four_children(
    state: Workspace, bitsets: Rows, first_child: int, last_child: int, first_word: int, n_words: int
) -> None:
    """Count the rows that each of four successive children covers in one block of words, and add that to its fitness.

    The first block overwrites the fitness. The four children share one loop, which keeps the CPU's pipelines full.
    `last_child` stands in for any child beyond it, so `state.child_fitness` needs three spare items at its end.
    """
    genes_a = row(state.children, first_child)
    genes_b = row(state.children, min(first_child + 1, last_child))
    genes_c = row(state.children, min(first_child + 2, last_child))
    genes_d = row(state.children, min(first_child + 3, last_child))
    zeros = _load_block(bitsets, 0, first_word, n_words) & 0
    union_a = union_b = union_c = union_d = zeros
    for i in range(state.k):
        union_a = union_a | _load_block(bitsets, genes_a[i], first_word, n_words)
        union_b = union_b | _load_block(bitsets, genes_b[i], first_word, n_words)
        union_c = union_c | _load_block(bitsets, genes_c[i], first_word, n_words)
        union_d = union_d | _load_block(bitsets, genes_d[i], first_word, n_words)
    fitness = offset(state.child_fitness, first_child)
    for child, union in enumerate((union_a, union_b, union_c, union_d)):
        in_earlier_blocks = fitness[child] if first_word else 0
        fitness[child] = in_earlier_blocks + lane_sum(popcounts(union))


@inlined
def _union_block(bitsets: Rows, columns: Pointer, size: int, first_word: int) -> Vector:
    """Return one short block, from `first_word` on, of the union of the bitsets of the first `size` columns."""
    union = _load_block(bitsets, 0, first_word, _SHORT_BLOCK) & 0  # zeros of the right type
    for i in range(size):
        union = union | _load_block(bitsets, columns[i], first_word, _SHORT_BLOCK)
    return union


@inlined
def _weigh_by_bitsets(memory: Memory, columns: Pointer, size: int) -> int:
    """Return the weight of the rows that the first `size` columns cover, from the union of their bitsets."""
    sums = load(memory.weights, 0, _WEIGHT_LANES) & 0  # zeros of the right type
    for block_start in range(0, memory.n_rows, _ROWS_PER_SHORT_BLOCK):
        union = _union_block(memory.bitsets, columns, size, block_start >> 6)  # row r is bit r & 63 of word r >> 6
        block_end = min(block_start + _ROWS_PER_SHORT_BLOCK, memory.n_rows)
        for first_row in range(block_start, block_end, _WEIGHT_LANES):
            word = lane(union, (first_row >> 6) & (_SHORT_BLOCK - 1))
            is_covered = to_mask(word >> (first_row & 63), _WEIGHT_LANES)
            sums = sums + where(is_covered, load(memory.weights, first_row, _WEIGHT_LANES), 0)
    return lane_sum(sums)


@inlined
def _weigh_by_lists(memory: Memory, columns: Pointer, size: int, covered: Pointer) -> int:
    """Return the weight of the rows that the first `size` columns cover, from the columns' lists of rows.

    `covered` is scratch space with a bit for each row. It must be all zero, and is left so.
    """
    starts = memory.column_starts
    rows = memory.column_rows
    weight = 0
    for i in range(size):
        for entry in range(starts[columns[i]], starts[columns[i] + 1]):
            word = rows[entry] >> 6
            bit = rows[entry] & 63
            is_new = (~covered[word] >> bit) & 1
            weight += memory.weights[rows[entry]] * is_new  # a product, since a branch here would be unpredictable
            covered[word] |= 1 << bit
    for i in range(size):
        for entry in range(starts[columns[i]], starts[columns[i] + 1]):
            covered[rows[entry] >> 6] = 0
    return weight
