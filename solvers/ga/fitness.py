"""The weight of the rows that a child covers."""

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, offset, pointer, row
from solvers.compiled.vectors import Vector, lane_sum, load, popcounts, store, to_mask, where
from solvers.ga.state import Problem, State, optional


@inlined
def bits_of(problem: Problem, gene: int, at: int, words: int) -> Vector:
    """A constant number of words of a column's bitset."""
    return load(row(problem.bitsets, gene), at, words)


@inlined
def count_four(state: State, first: int, at: int, words: int) -> None:
    """Add what four children cover in these words. Side by side, they share one loop and fill the CPU's pipelines."""
    problem, genes, stride = state.problem, row(state.children, first), state.children.shape[1]
    a = b = c = d = bits_of(problem, 0, at, words) & 0
    for i in range(state.k):
        a, b = a | bits_of(problem, genes[i], at, words), b | bits_of(problem, genes[i + stride], at, words)
        c = c | bits_of(problem, genes[i + 2 * stride], at, words)
        d = d | bits_of(problem, genes[i + 3 * stride], at, words)
    fitness = offset(pointer(state.child_fitness), first)
    for child, covered in enumerate((a, b, c, d)):
        fitness[child] = (fitness[child] if at else 0) + lane_sum(popcounts(covered))


@inlined
def weigh_by_bitsets(problem: Problem, genes: Pointer, k: int) -> int:
    covered, weights = pointer(problem.scratch), pointer(problem.weights)
    for at in range(0, problem.bitsets.shape[1], 4):
        union = bits_of(problem, genes[0], at, 4)
        for i in range(1, k):
            union = union | bits_of(problem, genes[i], at, 4)
        store(covered, at, union)
    sums = load(weights, 0, 16) & 0
    for at in range(0, len(problem.weights), 16):
        sums = sums + where(to_mask(covered[at >> 6] >> (at & 63), 16), load(weights, at, 16), 0)
    return lane_sum(sums)


@inlined
def weigh_by_lists(problem: Problem, genes: Pointer, k: int) -> int:
    covered, rows = pointer(problem.scratch), pointer(problem.rows)
    weight = 0
    for i in range(k):
        for entry in range(problem.starts[genes[i]], problem.starts[genes[i] + 1]):
            word, bit = rows[entry] >> 6, rows[entry] & 63
            weight += pointer(problem.weights)[rows[entry]] * (~covered[word] >> bit & 1)
            covered[word] |= 1 << bit
    for i in range(k):
        for entry in range(problem.starts[genes[i]], problem.starts[genes[i] + 1]):
            covered[rows[entry] >> 6] = 0
    return weight


@inlined
def evaluate(state: State, count: int) -> None:
    if len(state.problem.weights):
        weigh(state, count)
        return
    words = state.problem.bitsets.shape[1]
    for first in range(0, count, 4):  # a row past the last holds an earlier child, or zeros
        if words == 4:
            count_four(state, first, 0, 4)
        elif words == 8:
            count_four(state, first, 0, 8)
        for at in range(0, words if words > 8 else 0, 8):
            count_four(state, first, at, 8)


@optional
def weigh(state: State, count: int) -> None:
    problem, fitness = state.problem, pointer(state.child_fitness)
    for child in range(count):
        genes = row(state.children, child)
        if len(problem.bitsets):
            fitness[child] = weigh_by_bitsets(problem, genes, state.k)
        else:
            fitness[child] = weigh_by_lists(problem, genes, state.k)
