"""Simulated annealing whose moves mostly shift a chosen column to one that overlaps it.

It suits sets with a geometry, such as places within a radius. Under a budget a slot may be empty, and
overspending is allowed at a penalty.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import pointer, row
from solvers.compiled.rng import random_below, random_fraction, random_pair_below
from solvers.local_search.cover import SPENT, STEPS, VALUE, WORK, Cover, keep_if_best
from solvers.problems.coverage.instance import Instance

_NEIGHBOURS = 24
_JUMPS_IN = 8  # one move in so many goes anywhere
_NOBODY, _SEVERAL = -1, -2


class Annealing(NamedTuple):
    cover: Cover
    holder: np.ndarray  # of each row: the slot that alone covers it, _NOBODY or _SEVERAL
    neighbours: np.ndarray  # their number and then each column's most similar ones, found at its first use
    overlaps: np.ndarray  # scratch, clear between uses
    likeness: np.ndarray


def start_annealing(instance: Instance, cover: Cover) -> Annealing:
    holder, n = np.where(cover.times_covered > 0, _SEVERAL, _NOBODY).astype(np.int32), instance.n_columns + 1
    neighbours = np.zeros((n, 1 + _NEIGHBOURS), np.int32)
    return Annealing(cover, holder, neighbours, np.zeros(n, np.int32), np.zeros(1 + _NEIGHBOURS))


@kernel
def anneal(search: Annealing, temperature: float, penalty: float, work: int) -> int:
    """Returns the number of steps that ended over the budget."""
    cover, rng, over = search.cover, pointer(search.cover.rng), 0
    if cover.tally[WORK] == 0:
        for slot in range(len(cover.chosen)):
            _add(search, slot, int(cover.chosen[slot]))
        keep_if_best(cover)
    while cover.tally[WORK] < work:
        slot, kind = random_pair_below(rng, len(cover.chosen), _JUMPS_IN)
        old = pointer(cover.chosen)[slot]
        new = _neighbour(search, old) if kind else _anywhere(search)
        excess = cover.tally[SPENT] - cover.limit
        dearer = max(0, excess + pointer(cover.costs)[new] - pointer(cover.costs)[old]) - max(0, excess)
        change = _gain_in_slot(search, slot, new) - pointer(cover.loss)[slot] - penalty * dearer
        if change >= 0 or (change > -12 * temperature and random_fraction(rng) < math.exp(change / temperature)):
            _remove(search, slot)
            _add(search, slot, new)
            keep_if_best(cover)
        cover.tally[STEPS] += 1
        over += excess > 0
    return over


@inlined
def _anywhere(search: Annealing) -> int:
    """Under a budget, the blank column as often as all others."""
    cover = search.cover
    blank, is_real = len(cover.costs) - 1, not cover.has_budget or random_below(pointer(cover.rng), 2)
    return random_below(pointer(cover.rng), blank) if is_real else blank


@inlined
def _neighbour(search: Annealing, column: int) -> int:
    known = row(search.neighbours, column)
    if known[0] == 0:
        _find_neighbours(search, column)
    return known[1 + random_below(pointer(search.cover.rng), known[0])] if known[0] > 0 else _anywhere(search)


@subroutine
def _find_neighbours(search: Annealing, column: int) -> None:
    """By the share of their union that two columns have in common."""
    cover, known, overlaps, likeness = search.cover, row(search.neighbours, column), search.overlaps, search.likeness
    starts, size = cover.columns.starts, 0
    for counting in (True, False):
        for element in cover.columns.items[starts[column] : starts[column + 1]]:
            cover.tally[WORK] += cover.rows.starts[element + 1] - cover.rows.starts[element]
            for other in cover.rows.items[cover.rows.starts[element] : cover.rows.starts[element + 1]]:
                shared = pointer(overlaps)[other]
                pointer(overlaps)[other] = (shared + 1) * counting
                if counting or shared == 0 or other == column:
                    continue
                share = shared / (starts[column + 1] - starts[column] + starts[other + 1] - starts[other] - shared)
                if size < _NEIGHBOURS or share > likeness[size]:
                    place = size = min(size + 1, _NEIGHBOURS)
                    while place > 1 and likeness[place - 1] < share:
                        known[place], likeness[place] = known[place - 1], likeness[place - 1]
                        place -= 1
                    known[place], likeness[place] = other, share
    known[0] = size if size else -1


@inlined
def _gain_in_slot(search: Annealing, slot: int, column: int) -> int:
    cover, holder, gain = search.cover, pointer(search.holder), 0
    start, stop = pointer(cover.columns.starts)[column], pointer(cover.columns.starts)[column + 1]
    for entry in range(start, stop):
        element = pointer(cover.columns.items)[entry]
        gain += pointer(cover.weights)[element] * ((holder[element] == _NOBODY) | (holder[element] == slot))
    cover.tally[WORK] += stop - start + 25
    return gain


@inlined
def _recount(search: Annealing, slot: int, column: int, change: int) -> None:
    """`loss` has two spare places before its first, for rows that nobody or several hold: so nothing branches."""
    cover, holder, loss = search.cover, pointer(search.holder), pointer(search.cover.loss)
    times, owner, uncovered = pointer(cover.times_covered), pointer(cover.owner), loss[_NOBODY]
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = pointer(cover.columns.items)[entry]
        weight, count, alone = pointer(cover.weights)[element], times[element] + change, owner[element] ^ slot
        loss[holder[element]] -= weight
        times[element], owner[element] = count, alone
        holder[element] = now = alone if count == 1 else _NOBODY - (count > 0)
        loss[now] += weight
    cover.tally[VALUE] += uncovered - loss[_NOBODY]
    cover.tally[SPENT] += change * cover.costs[column]
    cover.tally[WORK] += 10 + 4 * (cover.columns.starts[column + 1] - cover.columns.starts[column])


@inlined
def _remove(search: Annealing, slot: int) -> None:
    _recount(search, slot, search.cover.chosen[slot], -1)


@inlined
def _add(search: Annealing, slot: int, column: int) -> None:
    search.cover.chosen[slot] = column
    _recount(search, slot, column, 1)
