"""Row weighting that aims to cover every row, after Gao, Yao, Weise and Li (2015).

Each step makes all uncovered rows more urgent, and nothing is forgotten. No gains are kept: the few uncovered
rows give those of the columns on one row, through a table of which of them each other row has too.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import offset, pointer, round_up, row
from solvers.compiled.rng import random_below
from solvers.compiled.vectors import load, store, to_mask, where
from solvers.local_search.cover import BEST, STEPS, UNCOVERED, VALUE, WORK, Cover, keep_if_best, may_go_on
from solvers.problems.coverage.instance import Instance

_LANES = 16
_MOST_TABLE_BYTES = 2**27
_MOST_URGENCY = 2**20  # then all are halved, so that sums fit their lanes
MOST_UNCOVERED = 250
_TENURE = 2  # a column that has moved stays for a random number of steps below this, and one more


class Covering(NamedTuple):
    cover: Cover  # its `loss` is in urgency
    urgency: np.ndarray
    moved_at: np.ndarray
    uncovered: np.ndarray
    shared: np.ndarray  # for each pair of rows, a bit for each column of the first; empty if too large
    is_listed: np.ndarray  # whether a row's part of `shared` is filled in
    gains: np.ndarray  # of the columns on one row


def start_covering(instance: Instance, cover: Cover) -> Covering:
    m, width = instance.n_rows, round_up(int(np.diff(instance.rows.starts).max()), _LANES)
    by_table = m * m * width // 8 <= _MOST_TABLE_BYTES and instance.n_entries > 15 * m
    uncovered = np.flatnonzero(cover.times_covered == 0)
    cover.tally[UNCOVERED] = len(uncovered)
    return Covering(
        cover=cover,
        urgency=np.ones(m, np.int32),
        moved_at=np.full(instance.n_columns, -99),
        uncovered=np.append(uncovered, 0),
        shared=np.zeros((m * m if by_table else 0, width // _LANES), np.uint16),
        is_listed=np.zeros(m, bool),
        gains=np.zeros(width, np.int32),
    )


@kernel
def search_covering(search: Covering, steps: int, work: int, target: int) -> None:
    cover = search.cover
    if cover.tally[BEST] == 0:
        for slot in range(len(cover.chosen)):
            _add(search, slot, int(cover.chosen[slot]))
        keep_if_best(cover)
    while may_go_on(cover, steps, work, target) and cover.tally[UNCOVERED]:
        cover.tally[STEPS] += 1
        slot = _cheapest_slot(search)
        _remove(search, slot)
        element = search.uncovered[random_below(pointer(cover.rng), cover.tally[UNCOVERED])]
        _weigh_columns_on(search, element)
        _add(search, slot, _best_column(search, element, cover.chosen[slot]))
        keep_if_best(cover)
        _raise_urgency(search)


@inlined
def _cheapest_slot(search: Covering) -> int:
    """Not one just filled; of equals, the one filled longest ago."""
    cover, best, least, oldest = search.cover, 0, 2**62, 0
    latest = cover.tally[STEPS] - 2 - random_below(pointer(cover.rng), _TENURE)
    for slot in range(len(cover.chosen)):
        loss = pointer(cover.loss)[slot]
        if loss <= least:
            moved = pointer(search.moved_at)[pointer(cover.chosen)[slot]]
            if moved <= latest and (loss < least or moved < oldest):
                best, least, oldest = slot, loss, moved
    cover.tally[WORK] += len(cover.chosen) + 100
    return best


@inlined
def _weigh_columns_on(search: Covering, element: int) -> None:
    cover, gains, urgency = search.cover, pointer(search.gains), pointer(search.urgency)
    start, stop = cover.rows.starts[element], cover.rows.starts[element + 1]
    if len(search.shared) == 0:
        for place in range(stop - start):
            column, gain = pointer(cover.rows.items)[start + place], 0
            for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
                other = pointer(cover.columns.items)[entry]
                gain += urgency[other] * (pointer(cover.times_covered)[other] == 0)
            gains[place] = gain
            cover.tally[WORK] += 5 + cover.columns.starts[column + 1] - cover.columns.starts[column]
        return
    if not search.is_listed[element]:
        _list_shared(search, element)
    table, width = row(search.shared, element * len(search.urgency)), search.shared.shape[1]
    for block in range((stop - start + _LANES - 1) // _LANES):
        sums = load(gains, 0, _LANES) & 0
        for place in range(cover.tally[UNCOVERED]):
            other = pointer(search.uncovered)[place]
            sums = where(to_mask(offset(table, other * width)[block], _LANES), sums + urgency[other], sums)
        store(gains, block * _LANES, sums)
    cover.tally[WORK] += (stop - start) * (8 + cover.tally[UNCOVERED]) // 8


@subroutine
def _list_shared(search: Covering, element: int) -> None:
    cover, first = search.cover, element * len(search.urgency)
    for place in range(cover.rows.starts[element + 1] - cover.rows.starts[element]):
        column = cover.rows.items[cover.rows.starts[element] + place]
        for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
            search.shared[first + cover.columns.items[entry], place // _LANES] |= 1 << place % _LANES
        cover.tally[WORK] += 2 * (cover.columns.starts[column + 1] - cover.columns.starts[column])
    search.is_listed[element] = True


@inlined
def _best_column(search: Covering, element: int, fallback: int) -> int:
    """Not one just removed; of equals, the one unused for longest."""
    cover, best, most, oldest = search.cover, int(fallback), 0, 0
    start, latest = cover.rows.starts[element], cover.tally[STEPS] - 1 - random_below(pointer(cover.rng), _TENURE)
    for place in range(cover.rows.starts[element + 1] - start):
        gain = pointer(search.gains)[place]
        if gain >= most:
            column = pointer(cover.rows.items)[start + place]
            moved = pointer(search.moved_at)[column]
            if moved <= latest and (gain > most or moved < oldest):
                best, most, oldest = column, gain, moved
    return best


@inlined
def _remove(search: Covering, slot: int) -> None:
    cover, times, owner, loss = search.cover, pointer(search.cover.times_covered), search.cover.owner, search.cover.loss
    column, before = cover.chosen[slot], cover.tally[UNCOVERED]
    size = before
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = pointer(cover.columns.items)[entry]
        count, alone = times[element] - 1, pointer(owner)[element] ^ slot
        times[element], pointer(owner)[element], pointer(search.uncovered)[size] = count, alone, element
        size += count == 0
        pointer(loss)[alone if count == 1 else slot] += pointer(search.urgency)[element]
    for place in range(before, size):
        cover.tally[VALUE] -= pointer(cover.weights)[pointer(search.uncovered)[place]]
    search.moved_at[column], loss[slot], cover.tally[UNCOVERED] = cover.tally[STEPS], 0, size


@inlined
def _add(search: Covering, slot: int, column: int) -> None:
    cover, times, owner, loss = search.cover, pointer(search.cover.times_covered), search.cover.owner, search.cover.loss
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = pointer(cover.columns.items)[entry]
        count, alone = times[element], pointer(owner)[element]
        pointer(loss)[alone if count == 1 else slot] -= pointer(search.urgency)[element]
        times[element], pointer(owner)[element] = count + 1, alone ^ slot
    uncovered, size, gained, urgent = pointer(search.uncovered), 0, 0, 0
    for place in range(cover.tally[UNCOVERED]):
        element = uncovered[size] = uncovered[place]
        size += times[element] == 0
        gained += pointer(cover.weights)[element] * times[element]
        urgent += pointer(search.urgency)[element] * times[element]
    cover.chosen[slot], loss[slot], search.moved_at[column] = column, urgent, cover.tally[STEPS]
    cover.tally[VALUE], cover.tally[UNCOVERED] = cover.tally[VALUE] + gained, size
    cover.tally[WORK] += 5 * (cover.columns.starts[column + 1] - cover.columns.starts[column]) + 3 * size


@inlined
def _raise_urgency(search: Covering) -> None:
    cover, urgency, highest = search.cover, pointer(search.urgency), 0
    for place in range(cover.tally[UNCOVERED]):
        urgency[pointer(search.uncovered)[place]] += 1
        highest = max(highest, urgency[pointer(search.uncovered)[place]])
    for element in range(len(search.urgency) if highest > _MOST_URGENCY else 0):
        if cover.times_covered[element] == 1:
            cover.loss[cover.owner[element]] -= urgency[element] // 2
        urgency[element] -= urgency[element] // 2
