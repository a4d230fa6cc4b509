"""Swap search with row weighting: rows that stay uncovered grow urgent, which pushes it off plateaus.

A step drops the cheapest column and covers a random uncovered row as well as it can. It reads only
the entries near those columns, so it also serves instances too large for the tabu search.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import pointer
from solvers.compiled.rng import random_below
from solvers.local_search.cover import (
    BEST,
    STEPS,
    UNCOVERED,
    VALUE,
    WORK,
    Cover,
    add_to_columns,
    keep_if_best,
    may_go_on,
)
from solvers.problems.coverage.instance import Instance

_CALM = 10  # a row's urgency starts at this many times its weight
_ROWS_RAISED = 4
_STEPS_TO_FORGET = 500
_SLOTS_COMPARED = 512


class Weighting(NamedTuple):
    cover: Cover  # its `loss` is in urgency, not in weight
    urgency: np.ndarray
    gain: np.ndarray  # the urgency of the uncovered rows in each column
    moved_at: np.ndarray  # the step at which each column last came or went
    uncovered: np.ndarray
    place: np.ndarray  # of each row in `uncovered`


def start_weighting(instance: Instance, cover: Cover) -> Weighting:
    urgency = cover.weights * _CALM
    place = np.cumsum(cover.times_covered == 0) - 1
    uncovered = np.flatnonzero(cover.times_covered == 0)
    cover.tally[UNCOVERED] = len(uncovered)
    return Weighting(cover, urgency, urgency @ instance.to_sparse(), np.full(instance.n_columns, -9), uncovered, place)


@kernel
def search_weighting(search: Weighting, steps: int, work: int, target: int) -> None:
    cover = search.cover
    if cover.tally[BEST] == 0:
        for slot in range(len(cover.chosen)):
            _add(search, slot, int(cover.chosen[slot]))
        keep_if_best(cover)
    while may_go_on(cover, steps, work, target) and cover.tally[UNCOVERED]:
        cover.tally[STEPS] += 1
        slot = _cheapest_slot(search)
        _remove(search, slot)
        _add(search, slot, _best_column(search, _random_uncovered(search), cover.chosen[slot]))
        keep_if_best(cover)
        _raise_urgency(search)
        if cover.tally[STEPS] % _STEPS_TO_FORGET == 0:
            _halve_urgency(search)


@inlined
def _random_uncovered(search: Weighting) -> int:
    return search.uncovered[random_below(pointer(search.cover.rng), search.cover.tally[UNCOVERED])]


@subroutine
def _cheapest_slot(search: Weighting) -> int:
    """Not the one just filled; of equals, the one filled longest ago."""
    cover, k = search.cover, len(search.cover.chosen)
    best, best_rank = 0, (2**63 - 1, 0)
    for i in range(min(k, _SLOTS_COMPARED)):
        slot = i if k <= _SLOTS_COMPARED else random_below(pointer(cover.rng), k)
        if cover.loss[slot] <= best_rank[0]:
            rank = cover.loss[slot], search.moved_at[cover.chosen[slot]]
            if rank < best_rank and rank[1] < cover.tally[STEPS] - 1:
                best, best_rank = slot, rank
    cover.tally[WORK] += 2 * min(k, _SLOTS_COMPARED)
    return best


@subroutine
def _best_column(search: Weighting, element: int, fallback: int) -> int:
    """The column on an uncovered row with most gain, but for those just removed; of equals, the oldest."""
    cover = search.cover
    latest = cover.tally[STEPS] - 1 - random_below(pointer(cover.rng), 3)
    best, best_rank = int(fallback), (-1, 0)
    for entry in range(cover.rows.starts[element], cover.rows.starts[element + 1]):
        column = cover.rows.items[entry]
        rank = search.gain[column], -search.moved_at[column]
        if rank > best_rank and search.moved_at[column] <= latest:
            best, best_rank = column, rank
    return best


@subroutine
def _remove(search: Weighting, slot: int) -> None:
    cover = search.cover
    column, cover.loss[slot] = cover.chosen[slot], 0
    search.moved_at[column] = cover.tally[STEPS]
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = cover.columns.items[entry]
        cover.times_covered[element] -= 1
        cover.owner[element] ^= slot
        if cover.times_covered[element] == 0:
            add_to_columns(cover, element, pointer(search.gain), search.urgency[element])
            search.uncovered[cover.tally[UNCOVERED]], search.place[element] = element, cover.tally[UNCOVERED]
            cover.tally[UNCOVERED] += 1
            cover.tally[VALUE] -= cover.weights[element]
        elif cover.times_covered[element] == 1:
            cover.loss[cover.owner[element]] += search.urgency[element]


@subroutine
def _add(search: Weighting, slot: int, column: int) -> None:
    cover = search.cover
    cover.chosen[slot], cover.loss[slot] = column, search.gain[column]
    search.moved_at[column] = cover.tally[STEPS]
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = cover.columns.items[entry]
        if cover.times_covered[element] == 0:
            add_to_columns(cover, element, pointer(search.gain), -search.urgency[element])
            cover.tally[UNCOVERED] -= 1
            last = search.uncovered[cover.tally[UNCOVERED]]
            search.uncovered[search.place[element]], search.place[last] = last, search.place[element]
            cover.tally[VALUE] += cover.weights[element]
        elif cover.times_covered[element] == 1:
            cover.loss[cover.owner[element]] -= search.urgency[element]
        cover.times_covered[element] += 1
        cover.owner[element] ^= slot
    cover.tally[WORK] += 4 * (cover.columns.starts[column + 1] - cover.columns.starts[column])


@inlined
def _change_urgency(search: Weighting, element: int, amount: int) -> None:
    cover = search.cover
    search.urgency[element] += amount
    if cover.times_covered[element] == 0:
        add_to_columns(cover, element, pointer(search.gain), amount)
    elif cover.times_covered[element] == 1:
        cover.loss[cover.owner[element]] += amount


@subroutine
def _raise_urgency(search: Weighting) -> None:
    uncovered = search.cover.tally[UNCOVERED]
    for i in range(min(uncovered, _ROWS_RAISED)):
        element = search.uncovered[i] if uncovered <= _ROWS_RAISED else _random_uncovered(search)
        _change_urgency(search, element, search.cover.weights[element])


@subroutine
def _halve_urgency(search: Weighting) -> None:
    for element in range(len(search.urgency)):
        excess = search.urgency[element] - _CALM * search.cover.weights[element]
        if excess:
            _change_urgency(search, element, -((excess + 1) // 2))
    search.cover.tally[WORK] += len(search.urgency)
