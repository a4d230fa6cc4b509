"""Simulated annealing whose moves mostly shift a chosen column to a *neighbour*: a column that overlaps it much.

It suits sets with a geometry, such as places within a radius. Under a budget a slot may be empty, and overspending is
allowed at a penalty. The kernel runs at a fixed temperature, and `portfolio.py` does the cooling.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import pointer, row
from solvers.compiled.rng import random_below, random_fraction, random_pair_below
from solvers.local_search.cover import SPENT, STEPS, VALUE, WORK, CoverState, blank_column, keep_if_best
from solvers.problems.coverage.instance import Instance

_MAX_NEIGHBOURS = 24
_MOVES_PER_JUMP = 8  # one move in so many goes to any column, and not to a neighbour
_MIN_EXPONENT = -12  # a move whose probability would be below exp(this) is refused without a random draw
# The holder of a row that no slot covers, and of one that several do
_NOBODY = -1
_SEVERAL = -2
# The number of a column's neighbours before they are looked for, and if it has none
_NOT_LISTED_YET = 0
_NO_NEIGHBOURS = -1


class AnnealingState(NamedTuple):
    """The state of an annealing run."""

    cover: CoverState
    holder: np.ndarray  # for each row, the slot that alone covers it, or _NOBODY or _SEVERAL
    neighbours: np.ndarray  # for each column, the number of its neighbours and then those, listed at its first use
    # Scratch space for listing a column's neighbours
    overlaps: np.ndarray  # the rows that each other column shares with it; all 0 between uses
    similarities: np.ndarray  # of the neighbours found so far, in the same places as in `neighbours`


def start_annealing(instance: Instance, cover: CoverState) -> AnnealingState:
    """Allocate the state of an annealing run around a new `cover`."""
    n_with_blank = instance.n_columns + 1
    return AnnealingState(
        cover=cover,
        holder=np.where(cover.times_covered > 0, _SEVERAL, _NOBODY).astype(np.int32),
        neighbours=np.zeros((n_with_blank, 1 + _MAX_NEIGHBOURS), np.int32),
        overlaps=np.zeros(n_with_blank, np.int32),
        similarities=np.zeros(1 + _MAX_NEIGHBOURS),
    )


@kernel
def anneal(search: AnnealingState, temperature: float, penalty: float, work_limit: int) -> int:
    """Try random swaps at a fixed temperature until the search's total work reaches `work_limit`.

    `penalty` is the weight that one unit of overspending is worth. Return how many steps began over the budget.
    """
    cover = search.cover
    rng = pointer(cover.rng)
    steps_over_budget = 0
    is_first_call = cover.counters[WORK] == 0
    if is_first_call:
        for slot in range(len(cover.chosen)):
            _add_column(search, slot, int(cover.chosen[slot]))
        keep_if_best(cover)
    while cover.counters[WORK] < work_limit:
        slot, move_kind = random_pair_below(rng, len(cover.chosen), _MOVES_PER_JUMP)
        old_column = pointer(cover.chosen)[slot]
        new_column = _random_neighbour(search, old_column) if move_kind != 0 else _random_column(search)
        old_excess = cover.counters[SPENT] - cover.budget_limit
        new_excess = old_excess + pointer(cover.costs)[new_column] - pointer(cover.costs)[old_column]
        extra_overspending = max(0, new_excess) - max(0, old_excess)
        change = _gain_in_slot(search, slot, new_column) - pointer(cover.loss)[slot] - penalty * extra_overspending
        if change >= 0 or (
            change > _MIN_EXPONENT * temperature and random_fraction(rng) < math.exp(change / temperature)
        ):
            _remove_column(search, slot)
            _add_column(search, slot, new_column)
            keep_if_best(cover)
        cover.counters[STEPS] += 1
        steps_over_budget += old_excess > 0
    return steps_over_budget


@inlined
def _random_column(search: AnnealingState) -> int:
    """Return a random column. Under a budget it is the blank column half of the time."""
    cover = search.cover
    blank = blank_column(cover)
    if cover.has_budget and random_below(pointer(cover.rng), 2) == 0:
        return blank
    return random_below(pointer(cover.rng), blank)


@inlined
def _random_neighbour(search: AnnealingState, column: int) -> int:
    """Return a random neighbour of the column, or any random column if it overlaps no other."""
    neighbours = row(search.neighbours, column)
    if neighbours[0] == _NOT_LISTED_YET:
        _list_neighbours(search, column)
    n_neighbours = neighbours[0]
    if n_neighbours > 0:
        return neighbours[1 + random_below(pointer(search.cover.rng), n_neighbours)]
    return _random_column(search)


@subroutine
def _list_neighbours(search: AnnealingState, column: int) -> None:
    """Fill the column's row of `search.neighbours` with the columns that are most similar to it, best first.

    Similarity is Jaccard's: the number of rows that both columns cover, over the number that either covers.
    """
    cover = search.cover
    neighbours = row(search.neighbours, column)
    overlaps = pointer(search.overlaps)
    similarities = search.similarities
    starts = cover.columns.starts
    elements = cover.columns.items[starts[column] : starts[column + 1]]
    for element in elements:
        cover.counters[WORK] += 2 * (cover.rows.starts[element + 1] - cover.rows.starts[element])  # for both passes
        for other in cover.rows.items[cover.rows.starts[element] : cover.rows.starts[element + 1]]:
            overlaps[other] += 1
    # The second pass ranks each overlapping column where it first meets it, and clears its count.
    n_neighbours = 0
    for element in elements:
        for other in cover.rows.items[cover.rows.starts[element] : cover.rows.starts[element + 1]]:
            n_shared = overlaps[other]
            overlaps[other] = 0
            if n_shared == 0 or other == column:
                continue
            similarity = n_shared / (len(elements) + starts[other + 1] - starts[other] - n_shared)
            if n_neighbours < _MAX_NEIGHBOURS or similarity > similarities[n_neighbours]:
                n_neighbours = min(n_neighbours + 1, _MAX_NEIGHBOURS)
                rank = n_neighbours
                while rank > 1 and similarities[rank - 1] < similarity:
                    neighbours[rank], similarities[rank] = neighbours[rank - 1], similarities[rank - 1]
                    rank -= 1
                neighbours[rank], similarities[rank] = other, similarity
    neighbours[0] = n_neighbours if n_neighbours else _NO_NEIGHBOURS


@inlined
def _gain_in_slot(search: AnnealingState, slot: int, column: int) -> int:
    """Return the weight that the column alone would cover if it replaced the column in the slot."""
    cover = search.cover
    holder = pointer(search.holder)
    start, stop = pointer(cover.columns.starts)[column], pointer(cover.columns.starts)[column + 1]
    gain = 0
    for entry in range(start, stop):
        element = pointer(cover.columns.items)[entry]
        is_gained = (holder[element] == _NOBODY) | (holder[element] == slot)
        gain += pointer(cover.weights)[element] * is_gained  # a product, so that nothing branches
    cover.counters[WORK] += stop - start + 25
    return gain


@inlined
def _remove_column(search: AnnealingState, slot: int) -> None:
    """Take the column in `slot` out of the coverage counts. The slot keeps its index until another is added."""
    _update_coverage(search, slot, search.cover.chosen[slot], -1)


@inlined
def _add_column(search: AnnealingState, slot: int, column: int) -> None:
    """Put a column into an emptied slot of the solution, and count the rows that it covers."""
    search.cover.chosen[slot] = column
    _update_coverage(search, slot, column, 1)


@inlined
def _update_coverage(search: AnnealingState, slot: int, column: int, change: int) -> None:
    """Update the holders, the losses, the value and the cost for a column that enters (+1) or leaves (-1) the slot.

    Each row's weight moves from the loss of its old holder to that of its new one. `loss` has two spare places before
    its first, at _NOBODY and _SEVERAL, so the loop needs no branch.
    """
    cover = search.cover
    holder = pointer(search.holder)
    loss = pointer(cover.loss)
    times_covered = pointer(cover.times_covered)
    owner = pointer(cover.owner)
    uncovered_before = loss[_NOBODY]
    for entry in range(cover.columns.starts[column], cover.columns.starts[column + 1]):
        element = pointer(cover.columns.items)[entry]
        weight = pointer(cover.weights)[element]
        new_count = times_covered[element] + change
        new_owner = owner[element] ^ slot
        loss[holder[element]] -= weight
        times_covered[element] = new_count
        owner[element] = new_owner
        nobody_or_several = _NOBODY - (new_count > 0)  # since _SEVERAL is _NOBODY - 1
        new_holder = new_owner if new_count == 1 else nobody_or_several
        holder[element] = new_holder
        loss[new_holder] += weight
    cover.counters[VALUE] += uncovered_before - loss[_NOBODY]
    cover.counters[SPENT] += change * cover.costs[column]
    cover.counters[WORK] += 10 + 4 * (cover.columns.starts[column + 1] - cover.columns.starts[column])
