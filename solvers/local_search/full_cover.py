"""Row weighting that aims to cover every row, after Gao, Yao, Weise and Li (2015).

A step is like that of `row_weighting.py`, but it makes all uncovered rows more urgent, and urgency does not decay. No
gains are kept between steps. A step needs only the gains of the columns on one row, and computes them from the few
uncovered rows, through a table that says which of those columns cover each other row too.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import offset, pointer, round_up, row
from solvers.compiled.rng import random_below
from solvers.compiled.vectors import load, store, to_mask, where
from solvers.local_search.cover import BEST, STEPS, UNCOVERED, VALUE, WORK, CoverState, is_within_limits, keep_if_best
from solvers.problems.coverage.instance import Instance

_LANES = 16  # the gains in one vector, and the bits in one word of the table
_MAX_TABLE_BYTES = 2**27
_MIN_COLUMNS_PER_ROW = 15  # on average; the table is used only above this
_MAX_URGENCY = 2**20  # beyond this all urgencies are halved, so that their sums fit the lanes
_TABU_STEPS_SPREAD = 2  # a column that has moved stays put for one step plus a random number below this
_NEVER_MOVED = -99  # a step so long before the first that the column is not tabu


class FullCoverState(NamedTuple):
    """The state of a search for a full cover."""

    cover: CoverState  # its `loss` is in urgency, not in weight
    urgency: np.ndarray  # of each row
    moved_at: np.ndarray  # the step at which each column was last added or removed
    uncovered: np.ndarray  # the uncovered rows, in its first `cover.counters[UNCOVERED]` places; has one spare place
    # For rows a and b, row `a * m + b` of this table has a bit for each column on a, which is set if that column also
    # covers b. The table is empty where it would not pay.
    shared_columns: np.ndarray
    is_tabulated: np.ndarray  # for each row a, whether its part of the table has been filled in
    gains: np.ndarray  # of the columns on one row, in that row's order


def start_full_cover(instance: Instance, cover: CoverState) -> FullCoverState:
    """Allocate the state of a search for a full cover around a new `cover`."""
    m = instance.n_rows
    longest_row = int(np.diff(instance.rows.starts).max())
    width = round_up(longest_row, _LANES)
    uses_table = m * m * width // 8 <= _MAX_TABLE_BYTES and instance.n_entries > _MIN_COLUMNS_PER_ROW * m
    uncovered = np.flatnonzero(cover.times_covered == 0)
    cover.counters[UNCOVERED] = len(uncovered)
    return FullCoverState(
        cover=cover,
        urgency=np.ones(m, np.int32),
        moved_at=np.full(instance.n_columns, _NEVER_MOVED),
        uncovered=np.append(uncovered, 0),
        shared_columns=np.zeros((m * m if uses_table else 0, width // _LANES), np.uint16),
        is_tabulated=np.zeros(m, bool),
        gains=np.zeros(width, np.int32),
    )


@kernel
def search_full_cover(search: FullCoverState, step_limit: int, work_limit: int, target: int) -> None:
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
        element = search.uncovered[random_below(pointer(cover.rng), cover.counters[UNCOVERED])]
        if len(search.shared_columns) == 0:
            _compute_gains_from_lists(search, element)
        else:
            _compute_gains_from_table(search, element)
        column = _best_column_for_row(search, element, cover.chosen[slot])
        _add_column(search, slot, column)
        keep_if_best(cover)
        _raise_urgency(search)


@inlined
def _slot_with_least_loss(search: FullCoverState) -> int:
    """Return the slot whose column loses the least urgency if removed, other than slots filled in the last few steps.

    Ties go to the slot that was filled longest ago.
    """
    cover = search.cover
    best_slot = 0
    best_loss = 2**62
    best_moved_at = 0
    latest_allowed_move = cover.counters[STEPS] - 2 - random_below(pointer(cover.rng), _TABU_STEPS_SPREAD)
    for slot in range(len(cover.chosen)):
        loss = pointer(cover.loss)[slot]
        if loss <= best_loss:
            moved_at = pointer(search.moved_at)[pointer(cover.chosen)[slot]]
            if moved_at <= latest_allowed_move and (loss < best_loss or moved_at < best_moved_at):
                best_slot, best_loss, best_moved_at = slot, loss, moved_at
    cover.counters[WORK] += len(cover.chosen) + 100
    return best_slot


@inlined
def _compute_gains_from_lists(search: FullCoverState, element: int) -> None:
    """Fill `search.gains` with the uncovered urgency of each column on the row, by reading each column's rows."""
    cover = search.cover
    gains = pointer(search.gains)
    urgency = pointer(search.urgency)
    start, stop = cover.rows.starts[element], cover.rows.starts[element + 1]
    for i in range(stop - start):
        column = pointer(cover.rows.items)[start + i]
        gain = 0
        for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
            other_row = pointer(cover.columns.items)[entry]
            is_uncovered = pointer(cover.times_covered)[other_row] == 0
            gain += urgency[other_row] * is_uncovered  # a product, so that nothing branches
        gains[i] = gain
        cover.counters[WORK] += 5 + cover.columns.starts[column + 1] - cover.columns.starts[column]


@inlined
def _compute_gains_from_table(search: FullCoverState, element: int) -> None:
    """Fill `search.gains` with the uncovered urgency of each column on the row, for _LANES columns at a time."""
    cover = search.cover
    gains = pointer(search.gains)
    urgency = pointer(search.urgency)
    n_columns = cover.rows.starts[element + 1] - cover.rows.starts[element]
    if not search.is_tabulated[element]:
        _tabulate_row(search, element)
    table = row(search.shared_columns, element * len(search.urgency))
    n_words = search.shared_columns.shape[1]
    for word in range((n_columns + _LANES - 1) // _LANES):
        sums = load(gains, 0, _LANES) & 0  # a vector of zeros
        for i in range(cover.counters[UNCOVERED]):
            other_row = pointer(search.uncovered)[i]
            covers_other_row = to_mask(offset(table, other_row * n_words)[word], _LANES)
            sums = where(covers_other_row, sums + urgency[other_row], sums)
        store(gains, word * _LANES, sums)
    cover.counters[WORK] += n_columns * (8 + cover.counters[UNCOVERED]) // 8


@subroutine
def _tabulate_row(search: FullCoverState, element: int) -> None:
    """Fill in the row's part of `search.shared_columns`: which of its columns cover each other row."""
    cover = search.cover
    table_start = element * len(search.urgency)
    for i in range(cover.rows.starts[element + 1] - cover.rows.starts[element]):
        column = cover.rows.items[cover.rows.starts[element] + i]
        for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
            other_row = cover.columns.items[entry]
            search.shared_columns[table_start + other_row, i // _LANES] |= 1 << (i % _LANES)
        cover.counters[WORK] += 2 * (cover.columns.starts[column + 1] - cover.columns.starts[column])
    search.is_tabulated[element] = True


@inlined
def _best_column_for_row(search: FullCoverState, element: int, fallback: int) -> int:
    """Return the column with the most gain among those that cover the row and were not removed in the last few steps.

    `search.gains` must hold the gains for this row. Ties go to the column that has been out longest. Return `fallback`
    if no column is allowed.
    """
    cover = search.cover
    best_column = int(fallback)
    best_gain = 0
    best_moved_at = 0
    start = cover.rows.starts[element]
    latest_allowed_move = cover.counters[STEPS] - 1 - random_below(pointer(cover.rng), _TABU_STEPS_SPREAD)
    for i in range(cover.rows.starts[element + 1] - start):
        gain = pointer(search.gains)[i]
        if gain >= best_gain:
            column = pointer(cover.rows.items)[start + i]
            moved_at = pointer(search.moved_at)[column]
            if moved_at <= latest_allowed_move and (gain > best_gain or moved_at < best_moved_at):
                best_column, best_gain, best_moved_at = column, gain, moved_at
    return best_column


@inlined
def _remove_column(search: FullCoverState, slot: int) -> None:
    """Take the slot's column out of the solution, and update the losses and the list of uncovered rows."""
    cover = search.cover
    times_covered = pointer(cover.times_covered)
    owner = pointer(cover.owner)
    uncovered = pointer(search.uncovered)
    column = cover.chosen[slot]
    n_uncovered_before = cover.counters[UNCOVERED]
    n_uncovered = n_uncovered_before
    # Nothing in this loop branches. Every row is appended to the list, which grows only if the row is now uncovered.
    # The urgency of a row without a single owner goes to this slot's own loss, which is reset below.
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = pointer(cover.columns.items)[entry]
        new_count = times_covered[element] - 1
        new_owner = owner[element] ^ slot
        times_covered[element] = new_count
        owner[element] = new_owner
        uncovered[n_uncovered] = element
        n_uncovered += new_count == 0
        pointer(cover.loss)[new_owner if new_count == 1 else slot] += pointer(search.urgency)[element]
    for i in range(n_uncovered_before, n_uncovered):
        cover.counters[VALUE] -= pointer(cover.weights)[uncovered[i]]
    search.moved_at[column] = cover.counters[STEPS]
    cover.loss[slot] = 0
    cover.counters[UNCOVERED] = n_uncovered


@inlined
def _add_column(search: FullCoverState, slot: int, column: int) -> None:
    """Put the column in an empty slot, and update the losses and the list of uncovered rows."""
    cover = search.cover
    times_covered = pointer(cover.times_covered)
    owner = pointer(cover.owner)
    uncovered = pointer(search.uncovered)
    # Neither loop branches. The urgency of a row without a single owner comes off this slot's loss, which is set below.
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = pointer(cover.columns.items)[entry]
        old_count = times_covered[element]
        old_owner = owner[element]
        pointer(cover.loss)[old_owner if old_count == 1 else slot] -= pointer(search.urgency)[element]
        times_covered[element] = old_count + 1
        owner[element] = old_owner ^ slot
    n_uncovered = 0
    gained_weight = 0
    gained_urgency = 0
    for i in range(cover.counters[UNCOVERED]):
        element = uncovered[i]
        uncovered[n_uncovered] = element
        count = times_covered[element]  # 1 if the column covers the row, else 0
        n_uncovered += count == 0
        gained_weight += pointer(cover.weights)[element] * count
        gained_urgency += pointer(search.urgency)[element] * count
    cover.chosen[slot] = column
    cover.loss[slot] = gained_urgency
    search.moved_at[column] = cover.counters[STEPS]
    cover.counters[VALUE] += gained_weight
    cover.counters[UNCOVERED] = n_uncovered
    cover.counters[WORK] += 5 * (cover.columns.starts[column + 1] - cover.columns.starts[column]) + 3 * n_uncovered


@inlined
def _raise_urgency(search: FullCoverState) -> None:
    """Add 1 to the urgency of every uncovered row. If one then exceeds _MAX_URGENCY, halve the urgency of all rows."""
    cover = search.cover
    urgency = pointer(search.urgency)
    highest = 0
    for i in range(cover.counters[UNCOVERED]):
        element = pointer(search.uncovered)[i]
        urgency[element] += 1
        highest = max(highest, urgency[element])
    if highest > _MAX_URGENCY:
        for element in range(len(search.urgency)):
            if cover.times_covered[element] == 1:
                cover.loss[cover.owner[element]] -= urgency[element] // 2
            urgency[element] -= urgency[element] // 2
