"""The kernels of the depth-first branch and bound. `tree.py` describes the memory that they work on.

A column's gain only falls as others are chosen, so r more columns add at most the r largest gains. A node is pruned if
that cannot beat the target. Otherwise it branches on its candidate with the largest gain: first with that column, and
then without it.
"""

import numpy as np

from solvers.compiled.bits import popcount
from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import Pointer, pointer, row
from solvers.exact.lagrangian import is_worth_pricing, prune_by_pricing
from solvers.exact.tree import (
    BATCH_SIZE,
    BUDGET_LEFT,
    DEPTH,
    END,
    FIRST,
    MULTIPLIER_DEPTH,
    N_BUCKETS,
    NEVER_PRICED,
    NODES,
    PRICED_AT,
    VALUE,
    WORK,
    SearchTree,
    bit_at,
    slots_left,
)

EXHAUSTED, PAUSED, FOUND = range(3)  # the results of `explore`
_WORK_PER_NODE = 30


@kernel
def explore(tree: SearchTree, to_beat: int, work_limit: int) -> int:
    """Search on from the current node for a solution with more than `to_beat` units.

    Return FOUND if the first DEPTH columns of `tree.path` are such a solution, EXHAUSTED if none is left, or PAUSED if
    the WORK counter reached `work_limit` first. Another call goes on from where this one stopped.
    """
    counters = pointer(tree.counters)
    while counters[DEPTH] >= 0:
        depth = counters[DEPTH]
        level = row(tree.levels, depth)
        if counters[WORK] >= work_limit:
            return PAUSED
        if level[VALUE] + _max_added_value(tree, depth) <= to_beat or level[FIRST] == level[END]:
            counters[DEPTH] -= 1
        elif is_worth_pricing(tree, depth):
            prune_by_pricing(tree, depth, to_beat - level[VALUE])
        else:
            child_value = _branch(tree, depth, to_beat)
            if child_value > to_beat:
                return FOUND
    return EXHAUSTED


@inlined
def _max_added_value(tree: SearchTree, depth: int) -> int:
    """Return an upper bound on what the node can still add: the sum of its largest gains, one for each free slot."""
    level = row(tree.levels, depth)
    gains = pointer(tree.gains)
    total = 0
    for position in range(level[FIRST], min(level[END], level[FIRST] + slots_left(tree, depth))):
        total += gains[position]
    return total


@inlined
def _branch(tree: SearchTree, depth: int, to_beat: int) -> int:
    """Make the child that adds the node's first candidate, and return the child's value.

    The node loses that candidate, so its later branches go without it. The child becomes the current node if it has
    candidates of its own, or beats `to_beat`.
    """
    level = row(tree.levels, depth)
    child = row(tree.levels, depth + 1)
    counters = pointer(tree.counters)
    column = pointer(tree.candidates)[level[FIRST]]
    tree.path[depth] = column
    child[VALUE] = level[VALUE] + pointer(tree.gains)[level[FIRST]]
    child[BUDGET_LEFT] = level[BUDGET_LEFT] - pointer(tree.costs)[column]
    child[MULTIPLIER_DEPTH] = level[MULTIPLIER_DEPTH]
    child[FIRST] = child[END] = level[END]
    level[FIRST] += 1
    _cover_rows(tree, column, row(tree.uncovered, depth), row(tree.uncovered, depth + 1))
    slots = slots_left(tree, depth + 1)
    if slots and level[FIRST] < level[END]:
        _list_child_candidates(tree, depth, slots, to_beat - child[VALUE])
    child[PRICED_AT] = NEVER_PRICED
    enters_child = child[END] > child[FIRST] or child[VALUE] > to_beat
    counters[DEPTH] += enters_child  # added as 0 or 1, to spare the CPU a branch that it cannot predict
    counters[NODES] += 1
    counters[WORK] += _WORK_PER_NODE
    return child[VALUE]


@inlined
def _cover_rows(tree: SearchTree, column: int, uncovered_before: Pointer, uncovered_after: Pointer) -> None:
    """Fill the bitset `uncovered_after` with the rows of `uncovered_before` that the column does not cover."""
    n_words = tree.uncovered.shape[1]
    if len(tree.bitsets):
        for word in range(n_words):
            uncovered_after[word] = uncovered_before[word] & ~row(tree.bitsets, column)[word]
    else:
        for word in range(n_words):
            uncovered_after[word] = uncovered_before[word]
        for entry in range(tree.columns.starts[column], tree.columns.starts[column + 1]):
            element = pointer(tree.columns.items)[entry]
            uncovered_after[element >> 6] &= ~(1 << (element & 63))


@inlined
def _list_child_candidates(tree: SearchTree, depth: int, slots: int, needed: int) -> None:
    """Give the child of the node at `depth` the candidates that could help it to add more than `needed` units.

    The child has `slots` free slots. The node's candidates get their new gains in batches, until their old gains show
    that the rest cannot help. Those that can are stored after the node's own, sorted by falling gain.
    """
    level = row(tree.levels, depth)
    child = row(tree.levels, depth + 1)
    counts = pointer(tree.buckets)
    old_gains = pointer(tree.gains)
    new_gains = pointer(tree.unsorted_gains)
    first = level[FIRST]

    # A gain belongs in bucket `gain >> shift`. With a shift of 0, the buckets sort the gains completely.
    shift = 0
    while old_gains[first] >> shift >= N_BUCKETS:
        shift += 1
    for bucket in range(N_BUCKETS):
        counts[bucket] = 0
    top_bucket = old_gains[first] >> shift

    start = first
    while start < level[END]:
        max_from_others = _bound_largest_gains(counts, top_bucket, shift, slots - 1, old_gains[start])
        if old_gains[start] + max_from_others <= needed:
            break
        stop = min(start + BATCH_SIZE, level[END])
        _compute_batch_gains(tree, start, stop, row(tree.uncovered, depth + 1))
        if tree.has_costs:
            for position in range(start, stop):
                is_affordable = tree.costs[tree.candidates[position]] <= child[BUDGET_LEFT]
                tree.batch_gains[position - start] *= is_affordable  # zeroes the gain without a branch
        for i in range(stop - start):
            gain = pointer(tree.batch_gains)[i]
            new_gains[start - first + i] = gain
            counts[gain >> shift] += 1
        start = stop
    n_computed = start - first
    n_words = tree.uncovered.shape[1]
    work_per_gain = n_words // 3 if len(tree.bitsets) else len(tree.columns.items) // len(tree.costs)
    tree.counters[WORK] += n_computed * (2 + work_per_gain) + n_words

    if _bound_largest_gains(counts, top_bucket, shift, slots, 0) > needed:
        max_useless_gain = max(0, needed - _bound_largest_gains(counts, top_bucket, shift, slots - 1, 0))
        lowest_bucket = (max_useless_gain + 1) >> shift
        child[END] += _sort_by_bucket(tree, first, n_computed, child[FIRST], shift, lowest_bucket)
        if shift:
            child[END] = _sort_and_trim(tree.candidates, tree.gains, child[FIRST], child[END], max_useless_gain)
        tree.counters[WORK] += n_computed * (12 if shift else 2)


@inlined
def _compute_batch_gains(tree: SearchTree, start: int, stop: int, uncovered: Pointer) -> None:
    """Fill `tree.batch_gains` with the weight of the `uncovered` rows in each of `tree.candidates[start:stop]`."""
    n_words = tree.uncovered.shape[1]
    if len(tree.bitsets) == 0:
        starts = pointer(tree.columns.starts)
        rows = pointer(tree.columns.items)
        for position in range(start, stop):
            column = pointer(tree.candidates)[position]
            gain = 0
            for entry in range(starts[column], starts[column + 1]):
                gain += pointer(tree.weights)[rows[entry]] * bit_at(uncovered, rows[entry])
            pointer(tree.batch_gains)[position - start] = gain
    # The common numbers of words are passed as constants, so that the compiler unrolls the loop over them.
    elif n_words == 4:
        _count_batch_bits(tree, start, stop, uncovered, 4)
    elif n_words == 5:
        _count_batch_bits(tree, start, stop, uncovered, 5)
    elif n_words == 8:
        _count_batch_bits(tree, start, stop, uncovered, 8)
    else:
        _count_batch_bits(tree, start, stop, uncovered, n_words)


@inlined
def _count_batch_bits(tree: SearchTree, start: int, stop: int, uncovered: Pointer, n_words: int) -> None:
    """Fill `tree.batch_gains` with the number of `uncovered` rows in each of `tree.candidates[start:stop]`."""
    for position in range(start, stop):
        bitset = row(tree.bitsets, pointer(tree.candidates)[position])
        count = 0
        for word in range(n_words):
            count += popcount(bitset[word] & uncovered[word])
        pointer(tree.batch_gains)[position - start] = count


@inlined
def _bound_largest_gains(counts: Pointer, top_bucket: int, shift: int, n_gains: int, max_uncounted: int) -> int:
    """Return an upper bound on the sum of the `n_gains` largest gains, from the number of gains in each bucket.

    Any number of gains that are not counted yet may be as large as `max_uncounted`.
    """
    total = 0
    bucket = top_bucket
    uncounted_bucket = max_uncounted >> shift
    while n_gains and bucket > uncounted_bucket:
        n_taken = min(n_gains, counts[bucket])
        total += n_taken * _largest_in_bucket(bucket, shift)
        n_gains -= n_taken
        bucket -= 1
    return total + n_gains * _largest_in_bucket(uncounted_bucket, shift)


@inlined
def _largest_in_bucket(bucket: int, shift: int) -> int:
    """Return the largest gain for which `gain >> shift` is `bucket`."""
    return ((bucket + 1) << shift) - 1


@inlined
def _sort_by_bucket(tree: SearchTree, source: int, size: int, destination: int, shift: int, lowest_bucket: int) -> int:
    """Copy `size` candidates from position `source` to `destination`, with their new gains, by falling bucket.

    Return how many of them lie in the buckets from `lowest_bucket` up. This counting sort overwrites `tree.buckets`.
    """
    next_positions = pointer(tree.buckets)  # holds each bucket's size at first
    new_gains = pointer(tree.unsorted_gains)
    position = destination
    n_useful = 0
    for bucket in range(pointer(tree.gains)[source] >> shift, -1, -1):
        bucket_size = next_positions[bucket]
        next_positions[bucket] = position
        position += bucket_size
        n_useful = position - destination if bucket >= lowest_bucket else n_useful
    for i in range(size):
        gain = new_gains[i]
        position = next_positions[gain >> shift]
        pointer(tree.candidates)[position] = pointer(tree.candidates)[source + i]
        pointer(tree.gains)[position] = gain
        next_positions[gain >> shift] = position + 1
    return n_useful


@subroutine
def _sort_and_trim(columns: np.ndarray, gains: np.ndarray, start: int, stop: int, max_useless_gain: int) -> int:
    """Sort `columns` and `gains` from `start` to `stop` by falling gain, and return where the useless gains begin.

    The range is already sorted by bucket, so Shell's sort starts with a gap of one bucket's average size.
    """
    gap = (stop - start) // N_BUCKETS + 1
    while gap:
        for position in range(start + gap, stop):
            column, gain = columns[position], gains[position]
            hole = position
            while hole >= start + gap and gains[hole - gap] < gain:
                columns[hole], gains[hole] = columns[hole - gap], gains[hole - gap]
                hole -= gap
            columns[hole], gains[hole] = column, gain
        gap = (gap + 2) // 3 if gap > 1 else 0
    while stop > start and gains[stop - 1] <= max_useless_gain:
        stop -= 1
    return stop
