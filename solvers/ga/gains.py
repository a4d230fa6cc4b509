"""What each column would add to one child, for the parts that read the matrix.

The first row of `gains` sums the weights of the rows that are `is_counted`. Going from one child to the next changes
only the rows that just one of the two covers.
"""

from solvers.compiled.bits import lowest_bit, without_lowest_bit
from solvers.compiled.jit import inlined, subroutine
from solvers.compiled.memory import Pointer, row
from solvers.compiled.rng import below
from solvers.compiled.vectors import lane_max, load, maximum, to_bits
from solvers.ga.state import State, set_taken

LANES = 32


@inlined
def cover(state: State, column: int, change: int) -> None:
    """Count a column's rows as covered once more (change 1), or once less (change -1)."""
    for entry in range(state.column_starts[column], state.column_starts[column + 1]):
        state.times_covered[state.column_rows[entry]] += change


@subroutine
def cover_only(state: State, genes: Pointer, size: int) -> None:
    for element in range(state.n_rows):
        state.times_covered[element] = 0
    for i in range(size):
        cover(state, genes[i], 1)


@inlined
def loss_of(state: State, column: int) -> int:
    """The weight that a chosen column alone covers."""
    loss = 0
    for entry in range(state.column_starts[column], state.column_starts[column + 1]):
        element = state.column_rows[entry]
        loss += state.weights[element] * (state.times_covered[element] == 1)
    return loss


@inlined
def add_row(state: State, gains: Pointer, element: int, weight: int) -> None:
    columns = state.row_columns
    for entry in range(state.row_starts[element], state.row_starts[element + 1]):
        gains[columns[entry]] += weight


@inlined
def _update_row(state: State, element: int) -> None:
    change = (state.times_covered[element] == 0) - state.is_counted[element]
    if change:
        state.is_counted[element] += change
        add_row(state, row(state.gains, 0), element, change * state.weights[element])


@subroutine
def update_gains(state: State) -> None:
    for element in range(state.n_rows):
        _update_row(state, element)


@subroutine
def update_gains_around(state: State, column: int) -> None:
    for entry in range(state.column_starts[column], state.column_starts[column + 1]):
        _update_row(state, state.column_rows[entry])


@inlined
def largest(gains: Pointer, size: int) -> int:
    highest = load(gains, 0, LANES)
    for at in range(LANES, size, LANES):
        highest = maximum(highest, load(gains, at, LANES))
    return lane_max(highest)


@subroutine
def draw_with_gain(state: State, gains: Pointer, gain: int) -> int:
    """One of the columns that have this gain, above 0, with equal chances."""
    chosen = ties = 0
    for at in range(0, state.n_columns, LANES):
        found = to_bits(load(gains, at, LANES) == gain)
        while found:
            ties += 1
            chosen = at + lowest_bit(found) if below(state.rng, ties) == 0 else chosen
            found = without_lowest_bit(found)
    return chosen


@subroutine
def fill_greedily(state: State, genes: Pointer, size: int) -> None:
    """Add the column of the largest gain until there are k."""
    gains = row(state.gains, 0)
    cover_only(state, genes, size)
    update_gains(state)
    set_taken(state.taken, genes, size, 1)
    for place in range(size, state.k):
        gain = largest(gains, state.n_columns)
        column = draw_with_gain(state, gains, gain) if gain else below(state.rng, state.n_columns)
        while state.taken[column]:  # only if nothing gains
            column = below(state.rng, state.n_columns)
        genes[place], state.taken[column] = column, 1
        cover(state, column, 1)
        update_gains_around(state, column)
    set_taken(state.taken, genes, state.k, 0)


@inlined
def draw_least(state: State, values: Pointer, size: int) -> int:
    """The place of one of the least values, with equal chances."""
    least, ties = values[0], 0
    for place in range(size):
        least = min(least, values[place])
    for place in range(size):
        ties += values[place] == least
    skipped, place = below(state.rng, ties), 0
    while values[place] != least or skipped:
        skipped, place = skipped - (values[place] == least), place + 1
    return place
