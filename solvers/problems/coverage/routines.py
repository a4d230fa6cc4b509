"""Greedy choices and swaps by what the columns cover."""

from solvers.compiled.bits import lowest_bit, without_lowest_bit
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, offset, row, set_taken
from solvers.compiled.rng import random_argmin, random_below
from solvers.compiled.vectors import load, store
from solvers.problems.base import Workspace
from solvers.problems.coverage.gains import (
    LANES,
    add_row,
    cover,
    cover_only,
    draw_with_gain,
    largest,
    loss_of,
    update_gains,
    update_gains_around,
)
from solvers.problems.coverage.memory import Memory

_TRIED = 2**62


@inlined
def fill(state: Workspace, memory: Memory, child: int) -> None:
    genes, size, gains = row(state.children, child), int(state.child_sizes[child]), row(memory.gains, 0)
    cover_only(memory, genes, size)
    update_gains(memory)
    set_taken(state.taken, genes, size, 1)
    for place in range(size, state.k):
        gain = largest(gains, state.n_columns)
        column = draw_with_gain(state, gains, gain) if gain else random_below(state.rng, state.n_columns)
        while state.taken[column]:  # only if nothing gains
            column = random_below(state.rng, state.n_columns)
        genes[place], state.taken[column] = column, 1
        cover(memory, column, 1)
        update_gains_around(memory, column)
    set_taken(state.taken, genes, state.k, 0)


@inlined
def drop(state: Workspace, memory: Memory, child: int) -> None:
    """Losses only rise, so just the least is computed again."""
    genes, size, losses = row(state.children, child), int(state.child_sizes[child]), state.scratch
    cover_only(memory, genes, size)
    for place in range(size):
        losses[place] = loss_of(memory, genes[place])
    while size > state.k:
        place = random_argmin(state.rng, losses, size)
        before, losses[place] = losses[place], loss_of(memory, genes[place])
        if losses[place] == before:
            cover(memory, genes[place], -1)
            size -= 1
            genes[place], losses[place] = genes[size], losses[size]


@inlined
def improve(state: Workspace, memory: Memory, child: int) -> None:
    genes = row(state.children, child)
    cover_only(memory, genes, state.k)
    update_gains(memory)
    while _swap_once(state, memory, genes):
        pass


@inlined
def _swap_once(state: Workspace, memory: Memory, genes: Pointer) -> bool:
    """Columns are tried by rising loss, as those most often give way. The first that does gets its best substitute."""
    losses, trial = state.scratch, row(memory.gains, 1)
    for place in range(state.k):
        losses[place] = loss_of(memory, genes[place])
    for _ in range(state.k):
        place = random_argmin(state.rng, losses, state.k)
        old, loss, losses[place] = genes[place], losses[place], _TRIED
        _gains_without(state, memory, old, trial)
        gain = largest(trial, state.n_columns)
        if gain > loss:
            new = genes[place] = draw_with_gain(state, trial, gain)
            cover(memory, old, -1)
            cover(memory, new, 1)
            update_gains_around(memory, old)
            update_gains_around(memory, new)
            return True
    return False


@inlined
def _gains_without(state: Workspace, memory: Memory, column: int, trial: Pointer) -> None:
    for at in range(0, state.n_columns, LANES):
        store(trial, at, load(row(memory.gains, 0), at, LANES))
    for entry in range(memory.column_starts[column], memory.column_starts[column + 1]):
        element = memory.column_rows[entry]
        if memory.times_covered[element] == 1:
            add_row(memory, trial, element, memory.weights[element])


@inlined
def compare(state: Workspace, memory: Memory, child: int) -> None:
    """The distance of two genes is their weights less twice their overlap, so the closest pairing overlaps most.

    For 64 genes at a time, each row gets a word with a bit for each gene that covers it.
    """
    genes, size, costs = row(state.children, child), int(state.child_sizes[child]), state.scratch
    others = offset(genes, state.k)
    starts, rows, marks = memory.column_starts, memory.column_rows, memory.marks
    for place in range(size * size):
        costs[place] = 0
    for first in range(0, size, 64):
        _flip_marks(memory, offset(genes, first), min(64, size - first))
        for other in range(size):
            for entry in range(starts[others[other]], starts[others[other] + 1]):
                covering = marks[rows[entry]]
                while covering:
                    costs[(first + lowest_bit(covering)) * size + other] -= memory.weights[rows[entry]]
                    covering = without_lowest_bit(covering)
        _flip_marks(memory, offset(genes, first), min(64, size - first))


@inlined
def _flip_marks(memory: Memory, genes: Pointer, size: int) -> None:
    for i in range(size):
        for entry in range(memory.column_starts[genes[i]], memory.column_starts[genes[i] + 1]):
            memory.marks[memory.column_rows[entry]] ^= 1 << i
