"""The state that every local search keeps: the current columns, how they cover the rows, and the best solution so far.

A solution has k *slots*, each of which holds a column. Under a budget a slot may be empty. It then holds the *blank*
column, which has the index n, covers nothing and costs nothing.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, pointer
from solvers.compiled.rng import seeded_state
from solvers.problems.coverage.incumbent import Budget
from solvers.problems.coverage.instance import Instance, Lists
from solvers.runtime.trajectory import TrajectoryBuffer, record_improvement

# Indices into `CoverState.counters`
STEPS = 0  # the steps made so far
VALUE = 1  # the units that the current columns cover
BEST = 2  # the units that the best solution covers
WORK = 3  # the effort so far, in array items touched; it measures out turns, which a clock could not do repeatably
UNCOVERED = 4  # the number of uncovered rows, in the searches that list them
SPENT = 5  # the cost of the current columns
_N_COUNTERS = 6

_SPARE_LOSSES = 2  # places before the start of `loss`, which annealing writes to


class CoverState(NamedTuple):
    """The instance, the current solution and the best solution of one local search, in the form that kernels take."""

    columns: Lists  # the rows of each column, followed by the blank column
    rows: Lists  # the columns of each row
    weights: np.ndarray  # of each row, in units
    rng: np.ndarray
    chosen: np.ndarray  # the column in each slot
    best: np.ndarray  # a copy of `chosen` for the best solution within the budget
    times_covered: np.ndarray  # for each row
    owner: np.ndarray  # for each row, the XOR of the slots that cover it, which is the slot itself if only one does
    loss: np.ndarray  # for each slot, the weight of the rows that it alone covers
    counters: np.ndarray  # indexed by STEPS, VALUE and so on
    trajectory_buffer: TrajectoryBuffer
    costs: np.ndarray  # of each column, and of the blank one; all 0 without a budget
    budget_limit: int
    has_budget: bool


def new_cover_state(
    instance: Instance, start: np.ndarray, seed: int, trajectory_buffer: TrajectoryBuffer, budget: Budget | None = None
) -> CoverState:
    """Allocate the state for a search from the columns in `start`, with a slot for each.

    No row counts as covered yet. A search's kernel adds the columns when it is first called.
    """
    weights = instance.units.weights
    # A row that has no weight or no column starts as covered twice, so that no search ever pays attention to it.
    is_ignored = (weights == 0) | (np.diff(instance.rows.starts) == 0)
    return CoverState(
        columns=Lists(np.append(instance.columns.starts, instance.n_entries), instance.columns.items),
        rows=instance.rows,
        weights=weights,
        rng=seeded_state(seed),
        chosen=start.astype(np.int32),
        best=start.astype(np.int32),
        times_covered=2 * is_ignored.astype(np.int32),
        owner=np.zeros(instance.n_rows, np.int32),
        loss=np.zeros(_SPARE_LOSSES + len(start), np.int64)[_SPARE_LOSSES:],
        counters=np.zeros(_N_COUNTERS, np.int64),
        trajectory_buffer=trajectory_buffer,
        costs=np.append(budget.costs, 0) if budget else np.zeros(instance.n_columns + 1, np.int64),
        budget_limit=budget.limit if budget else 0,
        has_budget=budget is not None,
    )


@inlined
def blank_column(cover: CoverState) -> int:
    """Return the index of the blank column, which marks an empty slot. It equals the number of real columns."""
    return len(cover.costs) - 1


@inlined
def add_to_columns(cover: CoverState, element: int, scores: Pointer, amount: int) -> None:
    """Add `amount` to the score of each column that covers the row `element`."""
    start, stop = cover.rows.starts[element], cover.rows.starts[element + 1]
    columns = pointer(cover.rows.items)
    for entry in range(start, stop):
        scores[columns[entry]] += amount
    cover.counters[WORK] += stop - start + 20


@inlined
def keep_if_best(cover: CoverState) -> None:
    """Record the current solution as the best, and in the trajectory, if it is better and within the budget."""
    if cover.counters[VALUE] > cover.counters[BEST] and cover.counters[SPENT] <= cover.budget_limit:
        cover.counters[BEST] = cover.counters[VALUE]
        record_improvement(cover.trajectory_buffer, cover.counters[STEPS], cover.counters[BEST])
        for slot in range(len(cover.chosen)):
            cover.best[slot] = cover.chosen[slot]


@inlined
def is_within_limits(cover: CoverState, step_limit: int, work_limit: int, target: int) -> bool:
    """Return whether the search may take another step: STEPS, WORK and BEST are all still below these limits."""
    return cover.counters[STEPS] < step_limit and cover.counters[WORK] < work_limit and cover.counters[BEST] < target
