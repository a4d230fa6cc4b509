"""The weight of the rows that a child covers."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Rows, offset, row
from solvers.compiled.vectors import Vector, lane_sum, load, popcounts, store, to_mask, where
from solvers.ga.state import State, prefers_lists
from solvers.ga.steps import Step
from solvers.instance import Instance


def evaluation_step(instance: Instance) -> Step:
    if prefers_lists(instance):
        return Step(weigh_by_lists)
    if instance.weights is not None:
        return Step(weigh_by_bitsets)
    return Step(count_covered, (instance.bitset_words if instance.bitset_words <= 16 else 0,))


@inlined
def bits_of(bitsets: Rows, gene: int, at: int, words: int) -> Vector:
    """A constant number of words of a column's bitset."""
    return load(row(bitsets, gene), at, words)


@inlined
def count_four(state: State, bitsets: Rows, first: int, last: int, at: int, words: int) -> None:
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
def count_covered(state: State, count: int, known_words: int) -> None:
    words = known_words or state.bitsets[1]
    bitsets = state.bitsets[0], words
    for first in range(0, count, 4):
        if known_words == 4:
            count_four(state, bitsets, first, count - 1, 0, 4)
        for at in range(0, 0 if known_words == 4 else words, 8):
            count_four(state, bitsets, first, count - 1, at, 8)


@inlined
def weigh_by_bitsets(state: State, count: int) -> None:
    covered, weights = state.covered, state.weights
    for child in range(count):
        genes = row(state.children, child)
        for at in range(0, state.bitsets[1], 4):
            union = bits_of(state.bitsets, genes[0], at, 4)
            for i in range(1, state.k):
                union = union | bits_of(state.bitsets, genes[i], at, 4)
            store(covered, at, union)
        sums = load(weights, 0, 16) & 0
        for at in range(0, state.n_rows, 16):
            sums = sums + where(to_mask(covered[at >> 6] >> (at & 63), 16), load(weights, at, 16), 0)
        state.child_fitness[child] = lane_sum(sums)


@inlined
def weigh_by_lists(state: State, count: int) -> None:
    covered, starts, rows = state.covered, state.column_starts, state.column_rows
    for child in range(count):
        genes, weight = row(state.children, child), 0
        for i in range(state.k):
            for entry in range(starts[genes[i]], starts[genes[i] + 1]):
                word, bit = rows[entry] >> 6, rows[entry] & 63
                weight += state.weights[rows[entry]] * (~covered[word] >> bit & 1)
                covered[word] |= 1 << bit
        for i in range(state.k):
            for entry in range(starts[genes[i]], starts[genes[i] + 1]):
                covered[rows[entry] >> 6] = 0
        state.child_fitness[child] = weight
