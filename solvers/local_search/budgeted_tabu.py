"""The tabu search under a budget. A slot may hold the blank column, so adding and dropping are swaps too.

It may overspend, at a penalty that rises while it does and falls while it does not.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiled.bits import lowest_bit
from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import Pointer, pointer, row
from solvers.compiled.rng import random_below
from solvers.compiled.vectors import Vector, lane_max, load, maximum, to_bits
from solvers.local_search.cover import SPENT, STEPS, WORK, Cover, keep_if_best, may_go_on
from solvers.local_search.tabu import LANES, Tabu, add_column, end_tabu, make_tabu, remove_column, start_tabu
from solvers.problems.coverage.instance import Instance

_TOLL_STEP = 1.05


class Spending(NamedTuple):
    tabu: Tabu
    penalty: np.ndarray  # one number: weight for a unit of cost
    penalties: np.ndarray  # for each column's cost


def start_spending(instance: Instance, cover: Cover) -> Spending:
    tabu = start_tabu(instance, cover)
    return Spending(tabu, np.array([cover.weights.sum() / (1 + cover.limit)]), np.zeros_like(tabu.gain))


@kernel
def search_spending(search: Spending, steps: int, work: int, target: int) -> None:
    cover, blank = search.tabu.cover, len(search.tabu.cover.costs) - 1
    for slot in range(len(cover.chosen) if cover.tally[WORK] == 0 else 0):
        _fill(search, slot, int(cover.chosen[slot]))
    keep_if_best(cover)
    while may_go_on(cover, steps, work, target):
        end_tabu(search.tabu)
        _adjust_penalty(search)
        slot, column = _best_move(search)
        if slot >= 0:
            make_tabu(search.tabu, slot, cover.chosen[slot] != blank)
            cover.tally[SPENT] -= cover.costs[cover.chosen[slot]]
            remove_column(search.tabu, slot)
            _fill(search, slot, column)
            keep_if_best(cover)
        cover.tally[STEPS] += 1


@inlined
def _fill(search: Spending, slot: int, column: int) -> None:
    cover = search.tabu.cover
    cover.chosen[slot] = column
    cover.tally[SPENT] += cover.costs[column]
    if column < len(cover.costs) - 1:
        add_column(search.tabu, slot, column)


@inlined
def _adjust_penalty(search: Spending) -> None:
    cover, most = search.tabu.cover, search.tabu.barred // 2
    factor = _TOLL_STEP if cover.tally[SPENT] > cover.limit else 1 / _TOLL_STEP
    penalty = search.penalty[0] = min(max(search.penalty[0] * factor, 1e-18), most)
    for column in range(len(cover.costs)):
        pointer(search.penalties)[column] = min(penalty * pointer(cover.costs)[column], most)
    cover.tally[WORK] += len(cover.costs) // 2 + 50


@inlined
def _scores(search: Spending, rescue: Pointer, at: int, allowance: int) -> Vector:
    excess = load(pointer(search.penalties), at, LANES) - allowance
    return load(pointer(search.tabu.gain), at, LANES) + load(rescue, at, LANES) - maximum(excess, excess & 0)


@subroutine
def _best_move(search: Spending) -> tuple[int, int]:
    """A slot, or -1, and the column to put in it."""
    tabu, cover, blank = search.tabu, search.tabu.cover, len(search.tabu.cover.costs) - 1
    best_slot, best_change, best_score, best_allowance, drops, tried_blank = -1, -np.inf, 0, 0, False, False
    for slot in range(len(cover.chosen)):
        column = cover.chosen[slot]
        if tabu.kept_until[slot] > cover.tally[STEPS] or (column == blank and tried_blank):
            continue
        tried_blank |= column == blank
        room = search.penalty[0] * (cover.limit - cover.tally[SPENT] + cover.costs[column])
        allowance, base = int(min(max(room, 0), tabu.barred // 2)), min(room, 0) - cover.loss[slot]
        scores = _scores(search, row(tabu.rescue, slot), 0, allowance)
        for at in range(LANES, len(tabu.gain), LANES):
            scores = maximum(scores, _scores(search, row(tabu.rescue, slot), at, allowance))
        score = lane_max(scores)
        dropping = score < 0 and column != blank
        change = base + (0 if dropping else score) + random_below(pointer(cover.rng), 64) / 64
        if change > best_change and (dropping or score >= -(tabu.barred // 2)):
            best_slot, best_change, best_score, best_allowance, drops = slot, change, score, allowance, dropping
        cover.tally[WORK] += len(tabu.gain) // 6
    if best_slot < 0 or drops:
        return best_slot, blank
    column, ties = blank, 0
    for at in range(0, len(tabu.gain), LANES):
        found = to_bits(_scores(search, row(tabu.rescue, best_slot), at, best_allowance) == best_score)
        while found:
            ties += 1
            column = column if random_below(pointer(cover.rng), ties) else at + lowest_bit(found)
            found &= found - 1
    return best_slot, column
