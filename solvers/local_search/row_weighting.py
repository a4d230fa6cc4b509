"""Swap search with row weighting: rows that stay uncovered grow more urgent, which pushes the search off plateaus.

The search is steered by each row's *urgency*, and only its solutions are valued by the true weights. A step removes the
column that loses the least urgency, and covers a random uncovered row with the column that gains the most. It reads
only the entries near those columns, so it also serves instances that are too large for the tabu search.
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
    CoverState,
    add_to_columns,
    is_within_limits,
    keep_if_best,
)
from solvers.problems.coverage.instance import Instance

_BASE_URGENCY = 10  # a row's urgency starts at this many times its weight
_ROWS_RAISED_PER_STEP = 4
_STEPS_BETWEEN_DECAYS = 500
_MAX_SLOTS_COMPARED = 512  # with more slots, a step compares a random sample of this size
_TABU_STEPS_SPREAD = 3  # a removed column stays out for one step plus a random number below this
_NEVER_MOVED = -9  # a step so long before the first that the column is not tabu
_MAX_INT64 = 2**63 - 1


class RowWeightingState(NamedTuple):
    """The state of a row-weighting search."""

    cover: CoverState  # its `loss` is in urgency, not in weight
    urgency: np.ndarray  # of each row
    gain: np.ndarray  # for each column, the urgency of its uncovered rows
    moved_at: np.ndarray  # the step at which each column was last added or removed
    uncovered: np.ndarray  # the uncovered rows, in its first `cover.counters[UNCOVERED]` places
    position: np.ndarray  # of each uncovered row in `uncovered`


def start_row_weighting(instance: Instance, cover: CoverState) -> RowWeightingState:
    """Allocate the state of a row-weighting search around a new `cover`."""
    urgency = cover.weights * _BASE_URGENCY
    is_uncovered = cover.times_covered == 0
    uncovered = np.flatnonzero(is_uncovered)
    cover.counters[UNCOVERED] = len(uncovered)
    return RowWeightingState(
        cover=cover,
        urgency=urgency,
        gain=urgency @ instance.to_sparse(),
        moved_at=np.full(instance.n_columns, _NEVER_MOVED),
        uncovered=uncovered,
        position=np.cumsum(is_uncovered) - 1,
    )


@kernel
def search_row_weighting(search: RowWeightingState, step_limit: int, work_limit: int, target: int) -> None:
    """Go on with the search until its total steps or work reach their limit, or its best value reaches `target`.

    The search also stops once it covers every row.
    """
    cover = search.cover
    is_first_call = cover.counters[BEST] == 0
    if is_first_call:
        for slot in range(len(cover.chosen)):
            _add_column(search, slot, int(cover.chosen[slot]))
        keep_if_best(cover)
    while is_within_limits(cover, step_limit, work_limit, target) and cover.counters[UNCOVERED]:
        cover.counters[STEPS] += 1
        slot = _slot_with_least_loss(search)
        _remove_column(search, slot)
        element = _random_uncovered_row(search)
        column = _best_column_for_row(search, element, cover.chosen[slot])
        _add_column(search, slot, column)
        keep_if_best(cover)
        _raise_urgency(search)
        if cover.counters[STEPS] % _STEPS_BETWEEN_DECAYS == 0:
            _decay_urgency(search)


@inlined
def _random_uncovered_row(search: RowWeightingState) -> int:
    return search.uncovered[random_below(pointer(search.cover.rng), search.cover.counters[UNCOVERED])]


@subroutine
def _slot_with_least_loss(search: RowWeightingState) -> int:
    """Return the slot whose column loses the least urgency if removed, other than the slot filled in the last step.

    Ties go to the slot that was filled longest ago.
    """
    cover = search.cover
    k = len(cover.chosen)
    n_compared = min(k, _MAX_SLOTS_COMPARED)
    best_slot = 0
    best_rank = (_MAX_INT64, 0)  # the loss, and the step at which the slot was filled
    for i in range(n_compared):
        slot = i if k <= _MAX_SLOTS_COMPARED else random_below(pointer(cover.rng), k)
        if cover.loss[slot] <= best_rank[0]:
            filled_at = search.moved_at[cover.chosen[slot]]
            rank = (cover.loss[slot], filled_at)
            if rank < best_rank and filled_at < cover.counters[STEPS] - 1:
                best_slot, best_rank = slot, rank
    cover.counters[WORK] += 2 * n_compared
    return best_slot


@subroutine
def _best_column_for_row(search: RowWeightingState, element: int, fallback: int) -> int:
    """Return the column with the most gain among those that cover the row and were not removed in the last few steps.

    Ties go to the column that has been out longest. Return `fallback` if no column is allowed.
    """
    cover = search.cover
    latest_allowed_move = cover.counters[STEPS] - 1 - random_below(pointer(cover.rng), _TABU_STEPS_SPREAD)
    best_column = int(fallback)
    best_rank = (-1, 0)
    for entry in range(cover.rows.starts[element], cover.rows.starts[element + 1]):
        column = cover.rows.items[entry]
        rank = (search.gain[column], -search.moved_at[column])
        if rank > best_rank and search.moved_at[column] <= latest_allowed_move:
            best_column, best_rank = column, rank
    return best_column


@subroutine
def _remove_column(search: RowWeightingState, slot: int) -> None:
    """Take the slot's column out of the solution, and update the gains, the losses and the list of uncovered rows."""
    cover = search.cover
    column = cover.chosen[slot]
    cover.loss[slot] = 0
    search.moved_at[column] = cover.counters[STEPS]
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = cover.columns.items[entry]
        cover.times_covered[element] -= 1
        cover.owner[element] ^= slot
        if cover.times_covered[element] == 0:
            add_to_columns(cover, element, pointer(search.gain), search.urgency[element])
            position = cover.counters[UNCOVERED]
            search.uncovered[position] = element
            search.position[element] = position
            cover.counters[UNCOVERED] += 1
            cover.counters[VALUE] -= cover.weights[element]
        elif cover.times_covered[element] == 1:
            cover.loss[cover.owner[element]] += search.urgency[element]


@subroutine
def _add_column(search: RowWeightingState, slot: int, column: int) -> None:
    """Put the column in an empty slot, and update the gains, the losses and the list of uncovered rows."""
    cover = search.cover
    cover.chosen[slot] = column
    cover.loss[slot] = search.gain[column]
    search.moved_at[column] = cover.counters[STEPS]
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = cover.columns.items[entry]
        if cover.times_covered[element] == 0:
            add_to_columns(cover, element, pointer(search.gain), -search.urgency[element])
            # The last uncovered row takes this row's place in the list.
            cover.counters[UNCOVERED] -= 1
            last = search.uncovered[cover.counters[UNCOVERED]]
            position = search.position[element]
            search.uncovered[position] = last
            search.position[last] = position
            cover.counters[VALUE] += cover.weights[element]
        elif cover.times_covered[element] == 1:
            cover.loss[cover.owner[element]] -= search.urgency[element]
        cover.times_covered[element] += 1
        cover.owner[element] ^= slot
    cover.counters[WORK] += 4 * (cover.columns.starts[column + 1] - cover.columns.starts[column])


@inlined
def _change_urgency(search: RowWeightingState, element: int, amount: int) -> None:
    """Add `amount` to the row's urgency, and to the gains or the loss that include it."""
    cover = search.cover
    search.urgency[element] += amount
    if cover.times_covered[element] == 0:
        add_to_columns(cover, element, pointer(search.gain), amount)
    elif cover.times_covered[element] == 1:
        cover.loss[cover.owner[element]] += amount


@subroutine
def _raise_urgency(search: RowWeightingState) -> None:
    """Raise the urgency of a few random uncovered rows, or of all if they are few, each by its own weight."""
    n_uncovered = search.cover.counters[UNCOVERED]
    for i in range(min(n_uncovered, _ROWS_RAISED_PER_STEP)):
        element = search.uncovered[i] if n_uncovered <= _ROWS_RAISED_PER_STEP else _random_uncovered_row(search)
        _change_urgency(search, element, search.cover.weights[element])


@subroutine
def _decay_urgency(search: RowWeightingState) -> None:
    """Move each row's urgency halfway back to its starting value, so that the search forgets old difficulties."""
    for element in range(len(search.urgency)):
        excess = search.urgency[element] - _BASE_URGENCY * search.cover.weights[element]
        if excess:
            _change_urgency(search, element, -((excess + 1) // 2))
    search.cover.counters[WORK] += len(search.urgency)
