"""Tabu search over all k (n - k) swaps.

Putting column j in slot s changes the objective by `gain[j] + rescue[s, j] - loss[s]`. All three are kept
up to date, so the best swap is one vector scan away.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.bits import lowest_bit
from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import aligned_zeros, pointer, round_up, row
from solvers.compiled.rng import random_below
from solvers.compiled.vectors import lane_max, load, maximum, store, to_bits
from solvers.local_search.cover import BEST, STEPS, VALUE, WORK, Cover, add_to_columns, keep_if_best, may_go_on
from solvers.problems.coverage.instance import Instance

MOST_SWAPS = 10_000_000
LANES = 32
_STEPS_OUT = 10  # a removed column stays out for 2 steps plus a random number below this
_SHARE_KEPT = 0.1  # an added one stays in for up to 1 + this share of k steps
_CALENDAR = 64


class Tabu(NamedTuple):
    cover: Cover
    gain: np.ndarray  # the uncovered weight in each column, less `barred` while it is chosen or tabu
    rescue: np.ndarray  # the weight in each column that one slot alone covers
    barred: int
    kept_until: np.ndarray
    returning: np.ndarray  # the column that stops being tabu at each coming step, or -1


def score_type(instance: Instance, has_budget: bool = False) -> Any:
    """The narrowest type that holds a column's weight and the bar on it: narrow lanes scan faster."""
    heaviest = int(np.diff(instance.columns.starts).max()) * int(instance.units.weights.max())
    heaviest = max(2**15, 4 * heaviest) if has_budget else heaviest  # penalties need room too
    return next((dtype for dtype in (np.int16, np.int32) if heaviest < np.iinfo(dtype).max // 2), np.int64)


def start_tabu(instance: Instance, cover: Cover) -> Tabu:
    column_weights, dtype = cover.weights @ instance.to_sparse(), score_type(instance, cover.has_budget)
    barred, width, k = (
        int(np.iinfo(dtype).max) // 2,
        round_up(instance.n_columns + cover.has_budget, LANES),
        len(cover.chosen),
    )
    gain = aligned_zeros((width,), dtype)
    gain[: instance.n_columns], gain[instance.n_columns :] = column_weights, -barred
    return Tabu(cover, gain, aligned_zeros((k, width), dtype), barred, np.zeros(k, np.int64), np.full(_CALENDAR, -1))


@kernel
def search_tabu(search: Tabu, steps: int, work: int, target: int) -> None:
    cover = search.cover
    if cover.tally[BEST] == 0:
        for slot in range(len(cover.chosen)):
            add_column(search, slot, int(cover.chosen[slot]))
        keep_if_best(cover)
    while may_go_on(cover, steps, work, target):
        end_tabu(search)
        slot, score = _best_slot(search)
        if slot >= 0:
            column = _column_with_score(search, slot, score)
            make_tabu(search, slot, True)
            remove_column(search, slot)
            add_column(search, slot, column)
            keep_if_best(cover)
        cover.tally[STEPS] += 1


@inlined
def end_tabu(search: Tabu) -> None:
    today = search.cover.tally[STEPS] % _CALENDAR
    if search.returning[today] >= 0:
        search.gain[search.returning[today]] += search.barred
        search.returning[today] = -1


@inlined
def make_tabu(search: Tabu, slot: int, is_filled: bool) -> None:
    cover = search.cover
    rng, now, k = pointer(cover.rng), cover.tally[STEPS], len(cover.chosen)
    day = now + 2 + random_below(rng, _STEPS_OUT)
    while search.returning[day % _CALENDAR] >= 0:
        day += 1
    search.returning[day % _CALENDAR] = cover.chosen[slot] if is_filled else -1
    search.kept_until[slot] = now + 1 + random_below(rng, min(k, 2 + int(_SHARE_KEPT * k)))


@subroutine
def _best_slot(search: Tabu) -> tuple[int, int]:
    """The slot of the best allowed swap, or -1, and its `gain + rescue`. Ties fall at random."""
    cover, gain = search.cover, pointer(search.gain)
    best_slot, best_score, best_change, ties = -1, 0, 0, 0
    for slot in range(len(cover.chosen)):
        if search.kept_until[slot] > cover.tally[STEPS]:
            continue
        rescue = row(search.rescue, slot)
        scores = load(gain, 0, LANES) + load(rescue, 0, LANES)
        for at in range(LANES, len(search.gain), LANES):
            scores = maximum(scores, load(gain, at, LANES) + load(rescue, at, LANES))
        score = lane_max(scores)
        change = score - cover.loss[slot]
        if score >= 0 and (best_slot < 0 or change >= best_change):
            ties = ties + 1 if change == best_change else 1
            if random_below(pointer(cover.rng), ties) == 0:
                best_slot, best_score, best_change = slot, score, change
    cover.tally[WORK] += search.rescue.size * search.gain.itemsize // 32 + 10 * len(cover.chosen)
    return best_slot, best_score


@subroutine
def _column_with_score(search: Tabu, slot: int, score: int) -> int:
    gain, rescue = pointer(search.gain), row(search.rescue, slot)
    column = ties = 0
    for at in range(0, len(search.gain), LANES):
        found = to_bits(load(gain, at, LANES) + load(rescue, at, LANES) == score)
        while found:
            ties += 1
            if random_below(pointer(search.cover.rng), ties) == 0:
                column = at + lowest_bit(found)
            found &= found - 1
    return column


@subroutine
def remove_column(search: Tabu, slot: int) -> None:
    cover, gain, rescue = search.cover, pointer(search.gain), row(search.rescue, slot)
    for at in range(0, len(search.gain), LANES):
        store(gain, at, load(gain, at, LANES) + load(rescue, at, LANES))
        store(rescue, at, load(rescue, at, LANES) & 0)
    cover.tally[VALUE] -= cover.loss[slot]
    cover.loss[slot], column = 0, cover.chosen[slot]
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = cover.columns.items[entry]
        cover.times_covered[element] -= 1
        cover.owner[element] ^= slot
        if cover.times_covered[element] == 1:
            _credit(search, cover.owner[element], element, cover.weights[element])


@subroutine
def add_column(search: Tabu, slot: int, column: int) -> None:
    cover, gain, rescue = search.cover, pointer(search.gain), row(search.rescue, slot)
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = cover.columns.items[entry]
        if cover.times_covered[element] == 0:
            _credit(search, slot, element, cover.weights[element])
        elif cover.times_covered[element] == 1:
            _credit(search, cover.owner[element], element, -cover.weights[element])
        cover.times_covered[element] += 1
        cover.owner[element] ^= slot
    for at in range(0, len(search.gain), LANES):
        store(gain, at, load(gain, at, LANES) - load(rescue, at, LANES))
    gain[column] -= search.barred
    cover.chosen[slot] = column
    cover.tally[VALUE] += cover.loss[slot]


@inlined
def _credit(search: Tabu, slot: int, element: int, weight: int) -> None:
    search.cover.loss[slot] += weight
    add_to_columns(search.cover, element, row(search.rescue, slot), weight)
