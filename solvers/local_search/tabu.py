"""Tabu search, which makes the best of all k (n - k) swaps at each step, but does not undo a recent one.

Putting column j in slot s changes the objective by `gain[j] + rescue[s, j] - loss[s]`. All three terms are kept up to
date, so one vector scan finds the best swap. The sum `gain[j] + rescue[s, j]` is called the swap's *score*.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.bits import lowest_bit
from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import aligned_zeros, pointer, round_up, row
from solvers.compiled.rng import random_below
from solvers.compiled.vectors import lane_max, load, maximum, store, to_bits
from solvers.local_search.cover import (
    BEST,
    STEPS,
    VALUE,
    WORK,
    CoverState,
    add_to_columns,
    is_within_limits,
    keep_if_best,
)
from solvers.problems.coverage.instance import Instance

MAX_SWAPS = 10_000_000  # the largest k times n for which the search is used, since it stores a score for each swap
LANES = 32  # the scores in one vector
_MIN_TABU_STEPS = 2  # a removed column stays out for this many steps,
_TABU_STEPS_SPREAD = 10  # plus a random number below this
_LOCK_SHARE = 0.1  # an added column stays in for up to 1 + this share of k steps
_SCHEDULE_LENGTH = 64
_NO_COLUMN = -1


class TabuState(NamedTuple):
    """The state of a tabu search. `gain` and the rows of `rescue` are padded to a multiple of LANES."""

    cover: CoverState
    gain: np.ndarray  # for each column, the weight of its uncovered rows, less `tabu_offset` while it is chosen or tabu
    rescue: np.ndarray  # for each slot and column, the weight of the column's rows that this slot alone covers
    tabu_offset: int  # large enough to make the score of any swap negative
    locked_until: np.ndarray  # for each slot, the first step at which its column may be removed
    release_schedule: np.ndarray  # a ring with the column that stops being tabu at each coming step, or _NO_COLUMN


def score_type(instance: Instance, has_budget: bool = False) -> Any:
    """Return the narrowest integer type that holds any column's weight and the tabu offset, since it scans fastest."""
    max_score = int(np.diff(instance.columns.starts).max()) * int(instance.units.weights.max())
    if has_budget:  # penalties need room too
        max_score = max(2**15, 4 * max_score)
    for dtype in (np.int16, np.int32):
        if max_score < np.iinfo(dtype).max // 2:
            return dtype
    return np.int64


def start_tabu(instance: Instance, cover: CoverState) -> TabuState:
    """Allocate the state of a tabu search around a new `cover`."""
    n, k = instance.n_columns, len(cover.chosen)
    dtype = score_type(instance, cover.has_budget)
    tabu_offset = int(np.iinfo(dtype).max) // 2
    width = round_up(n + 1 if cover.has_budget else n, LANES)  # under a budget, with the blank column
    gain = aligned_zeros((width,), dtype)
    gain[:n] = cover.weights @ instance.to_sparse()
    gain[n:] = -tabu_offset
    return TabuState(
        cover=cover,
        gain=gain,
        rescue=aligned_zeros((k, width), dtype),
        tabu_offset=tabu_offset,
        locked_until=np.zeros(k, np.int64),
        release_schedule=np.full(_SCHEDULE_LENGTH, _NO_COLUMN),
    )


@kernel
def search_tabu(search: TabuState, step_limit: int, work_limit: int, target: int) -> None:
    """Go on with the search until its total steps or work reach their limit, or its best value reaches `target`."""
    cover = search.cover
    is_first_call = cover.counters[BEST] == 0
    if is_first_call:
        for slot in range(len(cover.chosen)):
            add_column(search, slot, int(cover.chosen[slot]))
        keep_if_best(cover)
    while is_within_limits(cover, step_limit, work_limit, target):
        release_due_column(search)
        slot, score = _best_slot(search)
        if slot >= 0:
            column = _column_with_score(search, slot, score)
            make_swap_tabu(search, slot, True)
            remove_column(search, slot)
            add_column(search, slot, column)
            keep_if_best(cover)
        cover.counters[STEPS] += 1


@inlined
def release_due_column(search: TabuState) -> None:
    """Allow the column whose tabu ends at this step, if there is one, to be chosen again."""
    now = search.cover.counters[STEPS] % _SCHEDULE_LENGTH
    if search.release_schedule[now] >= 0:
        search.gain[search.release_schedule[now]] += search.tabu_offset
        search.release_schedule[now] = _NO_COLUMN


@inlined
def make_swap_tabu(search: TabuState, slot: int, is_filled: bool) -> None:
    """Before a swap in the slot, draw how long its old column must stay out and its new column must stay in.

    `is_filled` is False if the slot holds the blank column, which is never tabu.
    """
    cover = search.cover
    rng = pointer(cover.rng)
    now = cover.counters[STEPS]
    k = len(cover.chosen)
    release_step = now + _MIN_TABU_STEPS + random_below(rng, _TABU_STEPS_SPREAD)
    while search.release_schedule[release_step % _SCHEDULE_LENGTH] >= 0:  # a step releases only one column
        release_step += 1
    search.release_schedule[release_step % _SCHEDULE_LENGTH] = cover.chosen[slot] if is_filled else _NO_COLUMN
    search.locked_until[slot] = now + 1 + random_below(rng, min(k, 2 + int(_LOCK_SHARE * k)))


@subroutine
def _best_slot(search: TabuState) -> tuple[int, int]:
    """Return the slot of the best allowed swap, or -1 if none is allowed, and the swap's score. Ties fall at random."""
    cover = search.cover
    gain = pointer(search.gain)
    best_slot = -1
    best_score = 0
    best_change = 0
    n_ties = 0
    for slot in range(len(cover.chosen)):
        if search.locked_until[slot] > cover.counters[STEPS]:
            continue
        rescue = row(search.rescue, slot)
        scores = load(gain, 0, LANES) + load(rescue, 0, LANES)
        for start in range(LANES, len(search.gain), LANES):
            scores = maximum(scores, load(gain, start, LANES) + load(rescue, start, LANES))
        score = lane_max(scores)
        change = score - cover.loss[slot]
        if score >= 0 and (best_slot < 0 or change >= best_change):
            n_ties = n_ties + 1 if change == best_change else 1
            if random_below(pointer(cover.rng), n_ties) == 0:
                best_slot, best_score, best_change = slot, score, change
    cover.counters[WORK] += search.rescue.size * search.gain.itemsize // 32 + 10 * len(cover.chosen)
    return best_slot, best_score


@subroutine
def _column_with_score(search: TabuState, slot: int, score: int) -> int:
    """Return a random one of the columns whose swap into the slot has this score."""
    gain = pointer(search.gain)
    rescue = row(search.rescue, slot)
    column = 0
    n_ties = 0
    for start in range(0, len(search.gain), LANES):
        matches = to_bits(load(gain, start, LANES) + load(rescue, start, LANES) == score)
        while matches:
            n_ties += 1
            if random_below(pointer(search.cover.rng), n_ties) == 0:
                column = start + lowest_bit(matches)
            matches &= matches - 1  # clears the lowest bit
    return column


@subroutine
def remove_column(search: TabuState, slot: int) -> None:
    """Take the slot's column out of the solution, and update all scores. The column stays tabu until it is released."""
    cover = search.cover
    gain = pointer(search.gain)
    rescue = row(search.rescue, slot)
    # The rows that the slot alone covered become uncovered, so their weight moves from `rescue` to `gain`.
    for start in range(0, len(search.gain), LANES):
        store(gain, start, load(gain, start, LANES) + load(rescue, start, LANES))
        store(rescue, start, load(rescue, start, LANES) & 0)
    cover.counters[VALUE] -= cover.loss[slot]
    cover.loss[slot] = 0
    column = cover.chosen[slot]
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = cover.columns.items[entry]
        cover.times_covered[element] -= 1
        cover.owner[element] ^= slot
        if cover.times_covered[element] == 1:
            _credit_row_to_slot(search, cover.owner[element], element, cover.weights[element])


@subroutine
def add_column(search: TabuState, slot: int, column: int) -> None:
    """Put the column in an empty slot, update all scores, and bar the column from being chosen twice."""
    cover = search.cover
    gain = pointer(search.gain)
    rescue = row(search.rescue, slot)
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = cover.columns.items[entry]
        if cover.times_covered[element] == 0:
            _credit_row_to_slot(search, slot, element, cover.weights[element])
        elif cover.times_covered[element] == 1:
            _credit_row_to_slot(search, cover.owner[element], element, -cover.weights[element])
        cover.times_covered[element] += 1
        cover.owner[element] ^= slot
    # The rows that the slot alone covers were uncovered until now, so their weight leaves `gain`.
    for start in range(0, len(search.gain), LANES):
        store(gain, start, load(gain, start, LANES) - load(rescue, start, LANES))
    gain[column] -= search.tabu_offset
    cover.chosen[slot] = column
    cover.counters[VALUE] += cover.loss[slot]


@inlined
def _credit_row_to_slot(search: TabuState, slot: int, element: int, weight: int) -> None:
    """Record in `loss` and `rescue` that the slot alone covers the row or, with a negative weight, no longer does."""
    search.cover.loss[slot] += weight
    add_to_columns(search.cover, element, row(search.rescue, slot), weight)
