"""Depth-first branch and bound. Gains only fall, so r more columns add at most the r largest gains."""

import numpy as np

from solvers.compiled.bits import popcount
from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import Pointer, pointer, row
from solvers.exact.lagrangian import is_worth_pricing, price
from solvers.exact.tree import (
    BATCH,
    BUCKETS,
    DEPTH,
    END,
    FIRST,
    MONEY,
    NODES,
    PRICED,
    PRICES_AT,
    VALUE,
    WORK,
    Tree,
    is_set,
    room_at,
)

EXHAUSTED, PAUSED, FOUND = range(3)


@kernel
def explore(tree: Tree, to_beat: int, work: int) -> int:
    """Go on until no choice is left that could beat `to_beat`, or the path does, or WORK reaches `work`."""
    tally = pointer(tree.tally)
    while tally[DEPTH] >= 0:
        depth = tally[DEPTH]
        level = row(tree.levels, depth)
        if tally[WORK] >= work:
            return PAUSED
        if level[VALUE] + _most_added(tree, depth) <= to_beat or level[FIRST] == level[END]:
            tally[DEPTH] -= 1
        elif is_worth_pricing(tree, depth):
            price(tree, depth, to_beat - level[VALUE])
        elif _descend(tree, depth, to_beat) > to_beat:
            return FOUND
    return EXHAUSTED


@inlined
def _most_added(tree: Tree, depth: int) -> int:
    level, gains, total = row(tree.levels, depth), pointer(tree.gains), 0
    for at in range(level[FIRST], min(level[END], level[FIRST] + room_at(tree, depth))):
        total += gains[at]
    return total


@inlined
def _descend(tree: Tree, depth: int, to_beat: int) -> int:
    """Take the level's first candidate, which its later branches then go without. Returns the new value."""
    level, child, tally = row(tree.levels, depth), row(tree.levels, depth + 1), pointer(tree.tally)
    column = tree.path[depth] = pointer(tree.candidates)[level[FIRST]]
    child[VALUE] = level[VALUE] + pointer(tree.gains)[level[FIRST]]
    child[MONEY], child[PRICES_AT] = level[MONEY] - pointer(tree.costs)[column], level[PRICES_AT]
    child[FIRST] = child[END] = level[END]
    level[FIRST] += 1
    _cover(tree, column, row(tree.uncovered, depth), row(tree.uncovered, depth + 1))
    room = room_at(tree, depth + 1)
    if room and level[FIRST] < level[END]:
        _list_candidates(tree, depth, room, to_beat - child[VALUE])
    child[PRICED] = -1
    tally[DEPTH] += child[END] > child[FIRST] or child[VALUE] > to_beat
    tally[NODES], tally[WORK] = tally[NODES] + 1, tally[WORK] + 30
    return child[VALUE]


@inlined
def _cover(tree: Tree, column: int, before: Pointer, after: Pointer) -> None:
    for word in range(tree.uncovered.shape[1]):
        after[word] = before[word] & ~row(tree.bitsets, column)[word] if len(tree.bitsets) else before[word]
    for entry in range(tree.columns.starts[column], 0 if len(tree.bitsets) else tree.columns.starts[column + 1]):
        element = pointer(tree.columns.items)[entry]
        after[element >> 6] &= ~(1 << (element & 63))


@inlined
def _count_bits(tree: Tree, start: int, stop: int, uncovered: Pointer, words: int) -> None:
    for at in range(start, stop):
        ours, count = row(tree.bitsets, pointer(tree.candidates)[at]), 0
        for word in range(words):
            count += popcount(ours[word] & uncovered[word])
        pointer(tree.new_gains)[at - start] = count


@inlined
def _weigh(tree: Tree, start: int, stop: int, uncovered: Pointer) -> None:
    """The gains of some candidates, into `new_gains`. Where the number of words is a constant, the loop unrolls."""
    words = tree.uncovered.shape[1]
    if len(tree.bitsets) == 0:
        starts, rows = pointer(tree.columns.starts), pointer(tree.columns.items)
        for at in range(start, stop):
            column, gain = pointer(tree.candidates)[at], 0
            for entry in range(starts[column], starts[column + 1]):
                gain += pointer(tree.weights)[rows[entry]] * is_set(uncovered, rows[entry])
            pointer(tree.new_gains)[at - start] = gain
    elif words == 4:
        _count_bits(tree, start, stop, uncovered, 4)
    elif words == 5:
        _count_bits(tree, start, stop, uncovered, 5)
    elif words == 8:
        _count_bits(tree, start, stop, uncovered, 8)
    else:
        _count_bits(tree, start, stop, uncovered, words)


@inlined
def _sum_of_largest(counts: Pointer, top: int, shift: int, wanted: int, unseen: int) -> int:
    """At least the sum of the largest gains, where any number more may be as large as `unseen`."""
    total = 0
    while wanted and top > unseen >> shift:
        taken = min(wanted, counts[top])
        total, wanted, top = total + taken * ((top + 1 << shift) - 1), wanted - taken, top - 1
    return total + wanted * (((unseen >> shift) + 1 << shift) - 1)


@inlined
def _list_candidates(tree: Tree, depth: int, room: int, needed: int) -> None:
    """Give the next level those that could help to add more than `needed`. Old gains say when the rest cannot."""
    level, child, counts = row(tree.levels, depth), row(tree.levels, depth + 1), pointer(tree.buckets)
    old_gains, gains, first = pointer(tree.gains), pointer(tree.unsorted), level[FIRST]
    shift = 0
    while old_gains[first] >> shift >= BUCKETS:
        shift += 1
    for bucket in range(BUCKETS):
        counts[bucket] = 0
    at, top = first, old_gains[first] >> shift
    while at < level[END] and old_gains[at] + _sum_of_largest(counts, top, shift, room - 1, old_gains[at]) > needed:
        stop = min(at + BATCH, level[END])
        _weigh(tree, at, stop, row(tree.uncovered, depth + 1))
        for place in range(at, stop if tree.has_costs else at):
            tree.new_gains[place - at] *= tree.costs[tree.candidates[place]] <= child[MONEY]
        for place in range(stop - at):
            gain = gains[at - first + place] = pointer(tree.new_gains)[place]
            counts[gain >> shift] += 1
        at = stop
    a_gain = tree.uncovered.shape[1] // 3 if len(tree.bitsets) else len(tree.columns.items) // len(tree.costs)
    tree.tally[WORK] += (at - first) * (2 + a_gain) + tree.uncovered.shape[1]
    if _sum_of_largest(counts, top, shift, room, 0) > needed:
        useless = max(0, needed - _sum_of_largest(counts, top, shift, room - 1, 0))
        child[END] += _scatter(tree, first, at - first, child[FIRST], shift, useless + 1 >> shift)
        if shift:
            child[END] = _finish_sorting(tree.candidates, tree.gains, child[FIRST], child[END], useless)
        tree.tally[WORK] += (at - first) * (12 if shift else 2)


@inlined
def _scatter(tree: Tree, source: int, size: int, target: int, shift: int, lowest: int) -> int:
    """A counting sort by bucket. Returns how many lie in the buckets from `lowest` up."""
    places, gains, place, kept = pointer(tree.buckets), pointer(tree.unsorted), target, 0
    for bucket in range(pointer(tree.gains)[source] >> shift, -1, -1):
        places[bucket], place = place, place + places[bucket]
        kept = place - target if bucket >= lowest else kept
    for at in range(size):
        place = places[gains[at] >> shift]
        pointer(tree.candidates)[place], pointer(tree.gains)[place] = pointer(tree.candidates)[source + at], gains[at]
        places[gains[at] >> shift] = place + 1
    return kept


@subroutine
def _finish_sorting(columns: np.ndarray, gains: np.ndarray, start: int, stop: int, useless: int) -> int:
    """Shell's sort. Returns where the useless ones begin."""
    gap = (stop - start) // BUCKETS + 1
    while gap:
        for place in range(start + gap, stop):
            column, gain, hole = columns[place], gains[place], place
            while hole >= start + gap and gains[hole - gap] < gain:
                columns[hole], gains[hole] = columns[hole - gap], gains[hole - gap]
                hole -= gap
            columns[hole], gains[hole] = column, gain
        gap = (gap + 2) // 3 if gap > 1 else 0
    while stop > start and gains[stop - 1] <= useless:
        stop -= 1
    return stop
