"""The memory of a branch and bound: for each level, the columns that may still be added, by falling gain."""

from typing import NamedTuple

import numpy as np

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer
from solvers.problems.coverage.bounds import column_weights
from solvers.problems.coverage.incumbent import Problem
from solvers.problems.coverage.instance import Lists

DEPTH, WORK, NODES = range(3)  # the tallies; WORK is about a nanosecond
# A level's candidates lie from FIRST to END.
# PRICED is the WORK at its last Lagrangian bound, and PRICES_AT the level that holds its multipliers.
FIRST, END, VALUE, MONEY, PRICED, PRICES_AT = range(6)
BUCKETS = 64
BATCH = 48  # gains computed between two looks at whether the rest can matter
_MOST_BITS = 2**31
_MOST_CELLS = 10_000_000


class Tree(NamedTuple):
    k: int
    columns: Lists
    weights: np.ndarray
    bitsets: np.ndarray  # empty unless all weights are 1 and counting bits is quicker than reading lists
    costs: np.ndarray
    has_costs: bool
    cheapest: int
    levels: np.ndarray
    uncovered: np.ndarray  # a bitset for each level
    path: np.ndarray  # the column taken at each level
    candidates: np.ndarray
    gains: np.ndarray
    new_gains: np.ndarray  # of a batch
    unsorted: np.ndarray  # of all batches
    buckets: np.ndarray  # how many of them have each gain, or each value of its leading bits
    most_profitable: np.ndarray
    multipliers: np.ndarray  # for each level
    direction: np.ndarray
    profits: np.ndarray
    open_rows: np.ndarray
    open_entries: np.ndarray
    spans: np.ndarray  # of each column in `open_entries`
    is_priced: bool
    tally: np.ndarray


def fits(problem: Problem) -> bool:
    return problem.k * max(problem.instance.n_columns, problem.instance.n_rows) <= _MOST_CELLS


def new_tree(problem: Problem, multipliers: np.ndarray | None) -> Tree:
    instance, k = problem.instance, problem.k
    m, n, weights = instance.n_rows, instance.n_columns, instance.units.weights
    costs, money = problem.budget or (np.zeros(n, np.int64), 0)
    by_bits = (weights == 1).all() and n * m < min(128 * instance.n_entries, _MOST_BITS)
    tree = Tree(
        k=k,
        columns=instance.columns,
        weights=weights,
        bitsets=instance.bitsets if by_bits else np.zeros((0, 0), np.int64),
        costs=costs,
        has_costs=problem.budget is not None,
        cheapest=int(costs.min()),
        levels=np.zeros((k + 1, 6), np.int64),
        uncovered=np.full((k + 1, -(-m // 64)), -1),
        path=np.zeros(k, np.int64),
        candidates=np.zeros((k + 1) * n, np.int32),
        gains=np.zeros((k + 1) * n, np.int64),
        new_gains=np.zeros(BATCH, np.int64),
        unsorted=np.zeros(n, np.int64),
        most_profitable=np.zeros(k + 1, np.int64),
        buckets=np.zeros(BUCKETS, np.int64),
        multipliers=np.zeros((k + 1, m)),
        direction=np.zeros(m),
        profits=np.zeros(n),
        open_rows=np.zeros(m + 1, np.uint32),
        open_entries=np.zeros(instance.n_entries + 1, np.uint32),
        spans=np.zeros((n, 2), np.int64),
        is_priced=multipliers is not None,
        tally=np.zeros(3, np.int64),
    )
    gains = column_weights(instance, weights) * (costs <= money)
    order = np.argsort(-gains, kind="stable")
    tree.candidates[:n], tree.gains[:n], tree.multipliers[0] = (
        order,
        gains[order],
        0 if multipliers is None else multipliers,
    )
    tree.levels[0, [END, MONEY]] = np.count_nonzero(gains), money
    return tree


@inlined
def is_set(words: Pointer, bit: int) -> int:
    return words[bit >> 6] >> (bit & 63) & 1


@inlined
def room_at(tree: Tree, depth: int) -> int:
    """How many more columns can be added."""
    return min(tree.k - depth, tree.levels[depth, MONEY] // tree.cheapest) if tree.cheapest else tree.k - depth
