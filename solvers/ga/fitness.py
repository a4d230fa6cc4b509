"""The weight of the rows that a child covers."""

from solvers.compiled.jit import inlined, step
from solvers.compiled.memory import Pointer, pointer, row
from solvers.compiled.vectors import Vector, lane_sum, load, popcounts, store, to_mask, where
from solvers.ga.state import Problem, State, optional


@inlined
def union(problem: Problem, genes: Pointer, k: int, at: int, words: int) -> Vector:
    """The OR of the genes' bitsets, for a constant number of words from `at`."""
    covered = load(row(problem.bitsets, genes[k - 1]), at, words)
    for i in range(0, k - 1, 2):
        pair = load(row(problem.bitsets, genes[i]), at, words) | load(row(problem.bitsets, genes[i + 1]), at, words)
        covered = covered | pair
    return covered


@inlined
def count_by_bitsets(problem: Problem, genes: Pointer, k: int) -> int:
    words = problem.bitsets.shape[1]
    if words == 4:
        return lane_sum(popcounts(union(problem, genes, k, 0, 4)))
    if words == 8:
        return lane_sum(popcounts(union(problem, genes, k, 0, 8)))
    count = 0
    for at in range(0, words, 16):
        count += lane_sum(popcounts(union(problem, genes, k, at, 16)))
    return count


@inlined
def weigh_by_bitsets(problem: Problem, genes: Pointer, k: int) -> int:
    covered, weights = pointer(problem.scratch), pointer(problem.weights)
    for at in range(0, problem.bitsets.shape[1], 4):
        store(covered, at, union(problem, genes, k, at, 4))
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


@step
def evaluate(state: State, count: int) -> None:
    if len(state.problem.weights):
        weigh(state, count)
        return
    for child in range(count):
        pointer(state.child_fitness)[child] = count_by_bitsets(state.problem, row(state.children, child), state.k)


@optional
def weigh(state: State, count: int) -> None:
    problem, fitness = state.problem, pointer(state.child_fitness)
    for child in range(count):
        genes = row(state.children, child)
        if len(problem.bitsets):
            fitness[child] = weigh_by_bitsets(problem, genes, state.k)
        else:
            fitness[child] = weigh_by_lists(problem, genes, state.k)
