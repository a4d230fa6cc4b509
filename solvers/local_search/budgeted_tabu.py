"""The tabu search under a budget. A slot may hold the blank column, so adding and dropping a column are swaps too.

The search may overspend, at a penalty for each unit of cost above the budget. The penalty rises while the search
overspends, and falls while it does not.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiled.bits import lowest_bit
from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import Pointer, pointer, row
from solvers.compiled.rng import random_below
from solvers.compiled.vectors import Vector, lane_max, load, maximum, to_bits
from solvers.local_search.cover import SPENT, STEPS, WORK, CoverState, blank_column, is_within_limits, keep_if_best
from solvers.local_search.tabu import (
    LANES,
    TabuState,
    add_column,
    make_swap_tabu,
    release_due_column,
    remove_column,
    start_tabu,
)
from solvers.problems.coverage.instance import Instance

_PENALTY_FACTOR = 1.05  # by which the penalty rises or falls at each step
_MIN_PENALTY = 1e-18
_TIE_BREAKS = 64  # ties between slots are broken by a random fraction with this denominator


class BudgetedTabuState(NamedTuple):
    """The state of a tabu search under a budget."""

    tabu: TabuState
    penalty: np.ndarray  # a single number: the weight that one unit of overspending is worth
    column_penalties: np.ndarray  # each column's cost times the penalty, in the type of the scores


def start_budgeted_tabu(instance: Instance, cover: CoverState) -> BudgetedTabuState:
    """Allocate the state of a budgeted tabu search around a new `cover`, which must have a budget."""
    tabu = start_tabu(instance, cover)
    penalty = cover.weights.sum() / (1 + cover.budget_limit)
    return BudgetedTabuState(tabu, np.array([penalty]), np.zeros_like(tabu.gain))


@kernel
def search_budgeted_tabu(search: BudgetedTabuState, step_limit: int, work_limit: int, target: int) -> None:
    """Go on with the search until its total steps or work reach their limit, or its best value reaches `target`."""
    cover = search.tabu.cover
    is_first_call = cover.counters[WORK] == 0
    if is_first_call:
        for slot in range(len(cover.chosen)):
            _fill_slot(search, slot, int(cover.chosen[slot]))
    keep_if_best(cover)
    while is_within_limits(cover, step_limit, work_limit, target):
        release_due_column(search.tabu)
        _adjust_penalty(search)
        slot, column = _best_swap(search)
        if slot >= 0:
            make_swap_tabu(search.tabu, slot, cover.chosen[slot] != blank_column(cover))
            cover.counters[SPENT] -= cover.costs[cover.chosen[slot]]
            remove_column(search.tabu, slot)
            _fill_slot(search, slot, column)
            keep_if_best(cover)
        cover.counters[STEPS] += 1


@inlined
def _fill_slot(search: BudgetedTabuState, slot: int, column: int) -> None:
    """Put a column, which may be the blank one, in an empty slot, and pay for it."""
    cover = search.tabu.cover
    cover.chosen[slot] = column
    cover.counters[SPENT] += cover.costs[column]
    if column < blank_column(cover):
        add_column(search.tabu, slot, column)


@inlined
def _max_penalty(search: BudgetedTabuState) -> int:
    """Return the cap on a column's penalty, which keeps the scores of allowed columns above those of tabu columns."""
    return search.tabu.tabu_offset // 2


@inlined
def _adjust_penalty(search: BudgetedTabuState) -> None:
    """Raise the penalty if the solution is over the budget, else lower it, and recompute each column's penalty."""
    cover = search.tabu.cover
    max_penalty = _max_penalty(search)
    factor = _PENALTY_FACTOR if cover.counters[SPENT] > cover.budget_limit else 1 / _PENALTY_FACTOR
    penalty = min(max(search.penalty[0] * factor, _MIN_PENALTY), max_penalty)
    search.penalty[0] = penalty
    for column in range(len(cover.costs)):
        pointer(search.column_penalties)[column] = min(penalty * pointer(cover.costs)[column], max_penalty)
    cover.counters[WORK] += len(cover.costs) // 2 + 50


@inlined
def _penalised_scores(search: BudgetedTabuState, rescue: Pointer, start: int, allowance: int) -> Vector:
    """Return the scores of the LANES columns from `start`, each less the part of its penalty above `allowance`.

    `rescue` is the slot's row of `TabuState.rescue`, and `allowance` the penalty on the budget that is left for it.
    """
    excess = load(pointer(search.column_penalties), start, LANES) - allowance
    zeros = excess & 0
    return load(pointer(search.tabu.gain), start, LANES) + load(rescue, start, LANES) - maximum(excess, zeros)


@subroutine
def _best_swap(search: BudgetedTabuState) -> tuple[int, int]:
    """Return the slot of the best allowed swap, or -1 if none is allowed, and the column to put in it.

    The column is the blank one if the best swap only drops a column. Ties fall at random.
    """
    tabu = search.tabu
    cover = tabu.cover
    blank = blank_column(cover)
    max_penalty = _max_penalty(search)
    best_slot = -1
    best_change = -np.inf
    best_score = 0
    best_allowance = 0
    best_is_drop = False
    has_tried_empty_slot = False  # all empty slots are alike, so one is enough
    for slot in range(len(cover.chosen)):
        column = cover.chosen[slot]
        if tabu.locked_until[slot] > cover.counters[STEPS] or (column == blank and has_tried_empty_slot):
            continue
        has_tried_empty_slot |= column == blank
        # The budget that is left without the slot's column, valued at the penalty. It is negative if still overspent.
        slack = search.penalty[0] * (cover.budget_limit - cover.counters[SPENT] + cover.costs[column])
        allowance = int(min(max(slack, 0), max_penalty))
        change_if_dropped = min(slack, 0) - cover.loss[slot]
        scores = _penalised_scores(search, row(tabu.rescue, slot), 0, allowance)
        for start in range(LANES, len(tabu.gain), LANES):
            scores = maximum(scores, _penalised_scores(search, row(tabu.rescue, slot), start, allowance))
        score = lane_max(scores)
        is_drop = score < 0 and column != blank
        tie_break = random_below(pointer(cover.rng), _TIE_BREAKS) / _TIE_BREAKS
        change = change_if_dropped + (0 if is_drop else score) + tie_break
        if change > best_change and (is_drop or score >= -max_penalty):  # a lower score is that of a tabu column
            best_slot = slot
            best_change = change
            best_score = score
            best_allowance = allowance
            best_is_drop = is_drop
        cover.counters[WORK] += len(tabu.gain) // 6
    if best_slot < 0 or best_is_drop:
        return best_slot, blank
    return best_slot, _column_with_score(search, best_slot, best_score, best_allowance)


@inlined
def _column_with_score(search: BudgetedTabuState, slot: int, score: int, allowance: int) -> int:
    """Return a random one of the columns whose swap into the slot has this penalised score."""
    tabu = search.tabu
    column = blank_column(tabu.cover)
    n_ties = 0
    for start in range(0, len(tabu.gain), LANES):
        matches = to_bits(_penalised_scores(search, row(tabu.rescue, slot), start, allowance) == score)
        while matches:
            n_ties += 1
            if random_below(pointer(tabu.cover.rng), n_ties) == 0:
                column = start + lowest_bit(matches)
            matches &= matches - 1  # clears the lowest bit
    return column
