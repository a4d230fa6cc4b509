"""Keeps track of each column's gain for one child at a time, for the routines in `routines.py`.

A column's *gain* is the weight of the uncovered rows that it would cover. A chosen column's *loss* is the weight of the
rows that no other chosen column covers. A row of the matrix is called `element` here, since `row` is a function.

The gains, in the first row of `memory.gains`, always sum the weights of the elements that are `is_counted`. After a
change to `times_covered`, `update_gains` makes those the uncovered elements again. Going from one child to the next
therefore costs work only for the elements that just one of the two covers.
"""

from solvers.compiled.bits import lowest_bit, without_lowest_bit
from solvers.compiled.jit import inlined, subroutine
from solvers.compiled.memory import Pointer, row
from solvers.compiled.rng import random_below
from solvers.compiled.vectors import lane_max, load, maximum, to_bits
from solvers.problems.base import Workspace
from solvers.problems.coverage.memory import Memory

GAINS_PER_VECTOR = 32  # an array of gains is padded with zeros to a multiple of this


@inlined
def change_times_covered(memory: Memory, column: int, change: int) -> None:
    """Count a column's elements as covered once more (`change` is 1) or once less (-1). The gains are not updated."""
    for entry in range(memory.column_starts[column], memory.column_starts[column + 1]):
        memory.times_covered[memory.column_rows[entry]] += change


@subroutine
def recount_times_covered(memory: Memory, genes: Pointer, size: int) -> None:
    """Set `times_covered` from scratch for the solution that is the first `size` genes. The gains are not updated."""
    for element in range(memory.n_rows):
        memory.times_covered[element] = 0
    for i in range(size):
        change_times_covered(memory, genes[i], 1)


@inlined
def loss_of(memory: Memory, column: int) -> int:
    """Return the weight of the elements that this chosen column alone covers."""
    loss = 0
    for entry in range(memory.column_starts[column], memory.column_starts[column + 1]):
        element = memory.column_rows[entry]
        loss += memory.weights[element] * (memory.times_covered[element] == 1)  # a product avoids a branch
    return loss


@inlined
def add_to_gains(memory: Memory, gains: Pointer, element: int, weight: int) -> None:
    """Add `weight`, which may be negative, to the gain of every column that covers this element."""
    columns = memory.row_columns
    for entry in range(memory.row_starts[element], memory.row_starts[element + 1]):
        gains[columns[entry]] += weight


@inlined
def _update_element(memory: Memory, element: int) -> None:
    """Add an element's weight to the gains if it has become uncovered, or take it out if it has become covered."""
    is_uncovered = memory.times_covered[element] == 0
    change = is_uncovered - memory.is_counted[element]  # 1, -1, or 0 if the gains are already right
    if change:
        memory.is_counted[element] += change
        add_to_gains(memory, row(memory.gains, 0), element, change * memory.weights[element])


@subroutine
def update_gains(memory: Memory) -> None:
    """Bring the gains up to date after any change to `times_covered`."""
    for element in range(memory.n_rows):
        _update_element(memory, element)


@subroutine
def update_gains_around(memory: Memory, column: int) -> None:
    """Bring the gains up to date after this column was added or removed, by checking only its elements."""
    for entry in range(memory.column_starts[column], memory.column_starts[column + 1]):
        _update_element(memory, memory.column_rows[entry])


@inlined
def largest_gain(gains: Pointer, n_columns: int) -> int:
    """Return the largest value in a padded array of gains."""
    largest = load(gains, 0, GAINS_PER_VECTOR)
    for start in range(GAINS_PER_VECTOR, n_columns, GAINS_PER_VECTOR):
        largest = maximum(largest, load(gains, start, GAINS_PER_VECTOR))
    return lane_max(largest)


@subroutine
def random_column_with_gain(state: Workspace, gains: Pointer, gain: int) -> int:
    """Return one of the columns that have this gain, uniformly at random. The gain must be above the padding's 0."""
    chosen = 0
    n_ties = 0
    for start in range(0, state.n_columns, GAINS_PER_VECTOR):
        matches = to_bits(load(gains, start, GAINS_PER_VECTOR) == gain)
        while matches:
            n_ties += 1
            if random_below(state.rng, n_ties) == 0:  # reservoir sampling
                chosen = start + lowest_bit(matches)
            matches = without_lowest_bit(matches)
    return chosen
