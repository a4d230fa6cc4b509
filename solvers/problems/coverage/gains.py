"""What each column would add to one child, for the parts that read the matrix.

The first row of `gains` sums the weights of the rows that are `is_counted`. Going from one child to the next changes
only the rows that just one of the two covers.
"""

from solvers.compiled.bits import lowest_bit, without_lowest_bit
from solvers.compiled.jit import inlined, subroutine
from solvers.compiled.memory import Pointer, row
from solvers.compiled.rng import random_below
from solvers.compiled.vectors import lane_max, load, maximum, to_bits
from solvers.problems.base import Workspace
from solvers.problems.coverage.memory import Memory

LANES = 32


@inlined
def cover(memory: Memory, column: int, change: int) -> None:
    """Count a column's rows as covered once more (change 1), or once less (change -1)."""
    for entry in range(memory.column_starts[column], memory.column_starts[column + 1]):
        memory.times_covered[memory.column_rows[entry]] += change


@subroutine
def cover_only(memory: Memory, genes: Pointer, size: int) -> None:
    for element in range(memory.n_rows):
        memory.times_covered[element] = 0
    for i in range(size):
        cover(memory, genes[i], 1)


@inlined
def loss_of(memory: Memory, column: int) -> int:
    """The weight that a chosen column alone covers."""
    loss = 0
    for entry in range(memory.column_starts[column], memory.column_starts[column + 1]):
        element = memory.column_rows[entry]
        loss += memory.weights[element] * (memory.times_covered[element] == 1)
    return loss


@inlined
def add_row(memory: Memory, gains: Pointer, element: int, weight: int) -> None:
    columns = memory.row_columns
    for entry in range(memory.row_starts[element], memory.row_starts[element + 1]):
        gains[columns[entry]] += weight


@inlined
def _update_row(memory: Memory, element: int) -> None:
    change = (memory.times_covered[element] == 0) - memory.is_counted[element]
    if change:
        memory.is_counted[element] += change
        add_row(memory, row(memory.gains, 0), element, change * memory.weights[element])


@subroutine
def update_gains(memory: Memory) -> None:
    for element in range(memory.n_rows):
        _update_row(memory, element)


@subroutine
def update_gains_around(memory: Memory, column: int) -> None:
    for entry in range(memory.column_starts[column], memory.column_starts[column + 1]):
        _update_row(memory, memory.column_rows[entry])


@inlined
def largest(gains: Pointer, size: int) -> int:
    highest = load(gains, 0, LANES)
    for at in range(LANES, size, LANES):
        highest = maximum(highest, load(gains, at, LANES))
    return lane_max(highest)


@subroutine
def draw_with_gain(state: Workspace, gains: Pointer, gain: int) -> int:
    """One of the columns that have this gain, above 0, with equal chances."""
    chosen = ties = 0
    for at in range(0, state.n_columns, LANES):
        found = to_bits(load(gains, at, LANES) == gain)
        while found:
            ties += 1
            chosen = at + lowest_bit(found) if random_below(state.rng, ties) == 0 else chosen
            found = without_lowest_bit(found)
    return chosen
