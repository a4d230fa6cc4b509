"""The memory of a depth-first branch and bound, allocated here because kernels cannot allocate.

The tree keeps only the current path. The node at depth d has chosen d columns, and is described by row d of `levels`.
Its *candidates* are the columns that may still be added, sorted by falling *gain*: the uncovered weight that each would
cover. The candidate lists of all levels lie end to end in one array.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer
from solvers.problems.coverage.bounds import column_weights
from solvers.problems.coverage.incumbent import CoverageCase
from solvers.problems.coverage.instance import Lists

# Indices into `SearchTree.counters`
DEPTH = 0  # the depth of the current node, or -1 once the tree is exhausted
WORK = 1  # the effort so far, in units of about a nanosecond
NODES = 2  # the nodes visited so far
_N_COUNTERS = 3

# Indices into a row of `SearchTree.levels`
FIRST = 0  # where the level's remaining candidates start in `candidates` and `gains`
END = 1  # and where they end
VALUE = 2  # the units that the chosen columns cover
BUDGET_LEFT = 3
PRICED_AT = 4  # WORK at the level's last Lagrangian bound, or NEVER_PRICED
MULTIPLIER_DEPTH = 5  # the row of `multipliers` that holds the level's latest multipliers
_N_LEVEL_FIELDS = 6
NEVER_PRICED = -1

N_BUCKETS = 64  # of the counting sort of the gains
BATCH_SIZE = 48  # the gains that are computed between two checks of whether the other candidates can matter
_MAX_BITS_PER_ENTRY = 128  # in a sparser matrix, reading lists is quicker than counting bits
_MAX_BITSET_BITS = 2**31
_MAX_ARRAY_SIZE = 10_000_000


class SearchTree(NamedTuple):
    """The case, the current path and the scratch space of a branch and bound, in the form that kernels take."""

    # The case
    k: int
    columns: Lists
    weights: np.ndarray
    bitsets: np.ndarray  # each column's rows; empty unless all weights are 1 and bits are quicker than lists
    costs: np.ndarray
    has_costs: bool
    min_cost: int
    # The current path
    counters: np.ndarray  # indexed by DEPTH, WORK and NODES
    levels: np.ndarray  # a row for each depth, indexed by FIRST, END and so on
    uncovered: np.ndarray  # for each depth, a bitset of the rows that are not covered yet
    path: np.ndarray  # the column taken at each depth
    candidates: np.ndarray
    gains: np.ndarray  # the gain of each entry of `candidates`
    # Scratch space for listing a child's candidates
    batch_gains: np.ndarray  # the new gains of one batch of candidates
    unsorted_gains: np.ndarray  # the new gains of all batches so far
    buckets: np.ndarray  # how many of those have each value, or each value of their leading bits
    # The Lagrangian bound; see lagrangian.py
    uses_pricing: bool
    multipliers: np.ndarray  # for each depth, a multiplier for each row
    direction: np.ndarray  # of the subgradient step, for each row
    profits: np.ndarray  # for each column, the sum of the multipliers of its uncovered rows
    most_profitable: np.ndarray  # the candidates with the largest profits, in falling order
    uncovered_rows: np.ndarray  # the current node's uncovered rows, as a list
    uncovered_entries: np.ndarray  # each candidate's uncovered rows, end to end
    spans: np.ndarray  # for each column, where its rows start and end in `uncovered_entries`


def tree_fits_in_memory(case: CoverageCase) -> bool:
    """Return whether the case is small enough for `new_tree`, whose largest arrays hold k times n or m numbers."""
    return case.k * max(case.instance.n_columns, case.instance.n_rows) <= _MAX_ARRAY_SIZE


def new_tree(case: CoverageCase, multipliers: np.ndarray | None) -> SearchTree:
    """Allocate a tree that stands at its root, with every affordable column that gains anything as a candidate.

    `multipliers` are the root's Lagrange multipliers. With None, the tree computes no Lagrangian bounds.
    """
    instance = case.instance
    m, n, k = instance.n_rows, instance.n_columns, case.k
    weights = instance.units.weights
    costs, limit = case.budget_or_free()
    uses_bitsets = (weights == 1).all() and n * m < min(_MAX_BITS_PER_ENTRY * instance.n_entries, _MAX_BITSET_BITS)
    n_words = (m + 63) // 64
    tree = SearchTree(
        k=k,
        columns=instance.columns,
        weights=weights,
        bitsets=instance.bitsets if uses_bitsets else np.zeros((0, 0), np.int64),
        costs=costs,
        has_costs=case.budget is not None,
        min_cost=int(costs.min()),
        counters=np.zeros(_N_COUNTERS, np.int64),
        levels=np.zeros((k + 1, _N_LEVEL_FIELDS), np.int64),
        uncovered=np.full((k + 1, n_words), -1),  # all bits set
        path=np.zeros(k, np.int64),
        candidates=np.zeros((k + 1) * n, np.int32),
        gains=np.zeros((k + 1) * n, np.int64),
        batch_gains=np.zeros(BATCH_SIZE, np.int64),
        unsorted_gains=np.zeros(n, np.int64),
        buckets=np.zeros(N_BUCKETS, np.int64),
        uses_pricing=multipliers is not None,
        multipliers=np.zeros((k + 1, m)),
        direction=np.zeros(m),
        profits=np.zeros(n),
        most_profitable=np.zeros(k + 1, np.int64),
        uncovered_rows=np.zeros(m + 1, np.uint32),
        uncovered_entries=np.zeros(instance.n_entries + 1, np.uint32),
        spans=np.zeros((n, 2), np.int64),
    )
    gains = np.where(costs <= limit, column_weights(instance, weights), 0)
    order = np.argsort(-gains, kind="stable")
    tree.candidates[:n] = order
    tree.gains[:n] = gains[order]
    tree.levels[0, END] = np.count_nonzero(gains)
    tree.levels[0, BUDGET_LEFT] = limit
    if multipliers is not None:
        tree.multipliers[0] = multipliers
    return tree


@inlined
def bit_at(words: Pointer, index: int) -> int:
    """Return bit number `index` of a bitset, as 0 or 1."""
    return (words[index >> 6] >> (index & 63)) & 1


@inlined
def slots_left(tree: SearchTree, depth: int) -> int:
    """Return how many more columns the node at this depth can add at most, within k and the budget."""
    if tree.min_cost:
        return min(tree.k - depth, tree.levels[depth, BUDGET_LEFT] // tree.min_cost)
    return tree.k - depth
