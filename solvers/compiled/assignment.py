"""Solves the assignment problem by the Hungarian method with shortest augmenting paths.

SciPy has a solver for this problem, but a kernel cannot call it.
"""

from solvers.compiled.jit import subroutine
from solvers.compiled.memory import Pointer, offset

_INFINITY = 2**62
_NO_ROW = -1


@subroutine
def solve_assignment(costs: Pointer, size: int, row_of: Pointer, scratch: Pointer) -> None:
    """Give each column of a square matrix a row of its own at the least total cost, and write that row to `row_of`.

    `costs` holds the `size` by `size` matrix row by row. `row_of` needs `size + 1` words, and `scratch` needs five
    times as many. The extra word belongs to a dummy column, at which each search starts.
    """
    row_dual = scratch
    column_dual = offset(scratch, size + 1)
    slack = offset(scratch, 2 * size + 2)  # the least reduced cost from a row of the search tree to each column
    came_from = offset(scratch, 3 * size + 3)  # each column's predecessor on its shortest path
    is_reached = offset(scratch, 4 * size + 4)
    dummy_column = size
    for column in range(size + 1):
        row_of[column] = _NO_ROW
        row_dual[column] = 0
        column_dual[column] = 0

    for new_row in range(size):
        for column in range(size + 1):
            slack[column] = _INFINITY
            is_reached[column] = 0
        current = dummy_column
        row_of[dummy_column] = new_row

        # Grow a tree of shortest paths from the new row, until it reaches a column that has no row yet.
        while row_of[current] >= 0:
            row = row_of[current]
            is_reached[current] = 1
            min_slack = _INFINITY
            nearest = 0
            for column in range(size):
                if not is_reached[column]:
                    reduced_cost = costs[row * size + column] - row_dual[row] - column_dual[column]
                    if reduced_cost < slack[column]:
                        slack[column] = reduced_cost
                        came_from[column] = current
                    # A tie goes to a column without a row, since that ends the search.
                    if slack[column] < min_slack or (slack[column] == min_slack and row_of[column] < 0):
                        min_slack = slack[column]
                        nearest = column
            for column in range(size + 1):
                if is_reached[column]:
                    row_dual[row_of[column]] += min_slack
                    column_dual[column] -= min_slack
                else:
                    slack[column] -= min_slack
            current = nearest

        # Walk back along the path, and give each column on it the row of its predecessor.
        while current != dummy_column:
            previous = came_from[current]
            row_of[current] = row_of[previous]
            current = previous
