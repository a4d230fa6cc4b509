"""What all searches keep: k columns in slots, how they cover the rows, and the best choice so far."""

from typing import NamedTuple

import numpy as np

from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, pointer
from solvers.compiled.rng import seeded_state
from solvers.problems.coverage.incumbent import Budget
from solvers.problems.coverage.instance import Instance, Lists
from solvers.runtime.trajectory import TrajectoryBuffer, mark

STEPS, VALUE, BEST, WORK, UNCOVERED, SPENT = range(6)  # the tallies; WORK counts array items touched


class Cover(NamedTuple):
    columns: Lists  # and after them a blank one, for an empty slot
    rows: Lists
    weights: np.ndarray
    rng: np.ndarray
    chosen: np.ndarray  # the column in each slot
    best: np.ndarray
    times_covered: np.ndarray
    owner: np.ndarray  # the XOR of the slots that cover a row, so the slot itself where there is one
    loss: np.ndarray  # the weight that each slot alone covers
    tally: np.ndarray
    trajectory_buffer: TrajectoryBuffer
    costs: np.ndarray
    limit: int
    has_budget: bool


def empty_cover(
    instance: Instance, start: np.ndarray, seed: int, trajectory_buffer: TrajectoryBuffer, budget: Budget | None = None
) -> Cover:
    """A cover whose first call of a search will put in the columns of `start`."""
    weights = instance.units.weights
    # Counting them as covered twice hides rows that are worthless or out of reach.
    ignored = (weights == 0) | (np.diff(instance.rows.starts) == 0)
    return Cover(
        columns=Lists(np.append(instance.columns.starts, instance.n_entries), instance.columns.items),
        rows=instance.rows,
        weights=weights,
        rng=seeded_state(seed),
        chosen=start.astype(np.int32),
        best=start.astype(np.int32),
        times_covered=2 * ignored.astype(np.int32),
        owner=np.zeros(instance.n_rows, np.int32),
        loss=np.zeros(2 + len(start), np.int64)[2:],
        tally=np.zeros(6, np.int64),
        trajectory_buffer=trajectory_buffer,
        costs=np.append(budget.costs, 0) if budget else np.zeros(instance.n_columns + 1, np.int64),
        limit=budget.limit if budget else 0,
        has_budget=budget is not None,
    )


@inlined
def add_to_columns(cover: Cover, row: int, scores: Pointer, amount: int) -> None:
    """Add to the score of each column that covers the row."""
    start, stop, columns = cover.rows.starts[row], cover.rows.starts[row + 1], pointer(cover.rows.items)
    for entry in range(start, stop):
        scores[columns[entry]] += amount
    cover.tally[WORK] += stop - start + 20


@inlined
def keep_if_best(cover: Cover) -> None:
    if cover.tally[VALUE] > cover.tally[BEST] and cover.tally[SPENT] <= cover.limit:
        cover.tally[BEST] = cover.tally[VALUE]
        mark(cover.trajectory_buffer, cover.tally[STEPS], cover.tally[BEST])
        for slot in range(len(cover.chosen)):
            cover.best[slot] = cover.chosen[slot]


@inlined
def may_go_on(cover: Cover, steps: int, work: int, target: int) -> bool:
    return cover.tally[STEPS] < steps and cover.tally[WORK] < work and cover.tally[BEST] < target
