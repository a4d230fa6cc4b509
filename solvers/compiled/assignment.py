"""The assignment problem, by the Hungarian method with shortest augmenting paths.

SciPy's cannot be called from a kernel.
"""

from solvers.compiled.jit import subroutine
from solvers.compiled.memory import Pointer, offset

_FAR = 2**62


@subroutine
def assign(costs: Pointer, size: int, row_of: Pointer, work: Pointer) -> None:
    """Give each column of a square matrix a row, at the least total cost.

    `row_of` needs size + 1 words and `work` five times as many. The extra column is where each search starts.
    """
    row_dual, column_dual, slack = work, offset(work, size + 1), offset(work, 2 * size + 2)
    came_from, is_reached = offset(work, 3 * size + 3), offset(work, 4 * size + 4)
    for column in range(size + 1):
        row_of[column], row_dual[column], column_dual[column] = -1, 0, 0
    for new_row in range(size):
        for column in range(size + 1):
            slack[column], is_reached[column] = _FAR, 0
        at, row_of[size] = size, new_row
        while row_of[at] >= 0:
            is_reached[at], row, least, nearest = 1, row_of[at], _FAR, 0
            for column in range(size):
                if not is_reached[column]:
                    reduced = costs[row * size + column] - row_dual[row] - column_dual[column]
                    if reduced < slack[column]:
                        slack[column], came_from[column] = reduced, at
                    if slack[column] < least or (slack[column] == least and row_of[column] < 0):
                        least, nearest = slack[column], column
            for column in range(size + 1):
                if is_reached[column]:
                    row_dual[row_of[column]] += least
                    column_dual[column] -= least
                else:
                    slack[column] -= least
            at = nearest
        while at != size:
            row_of[at], at = row_of[came_from[at]], came_from[at]
