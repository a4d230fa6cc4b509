"""The Lagrangian bound inside the tree: a few subgradient steps from the multipliers of the level above."""

from solvers.compiled.jit import inlined, subroutine
from solvers.compiled.memory import Pointer, pointer, row
from solvers.exact.tree import END, FIRST, PRICED, PRICES_AT, WORK, Tree, is_set, room_at
from solvers.problems.coverage.bounds import ROUNDING_MARGIN

_STEPS = 10
_MEMORY = 0.7  # of the direction, from step to step
_PACE = 0.6
_WORK_BETWEEN = 30  # for each candidate, in the branches between two pricings of a level


@inlined
def is_worth_pricing(tree: Tree, depth: int) -> bool:
    level = row(tree.levels, depth)
    due = level[PRICED] < 0 or tree.tally[WORK] - level[PRICED] > _WORK_BETWEEN * (level[END] - level[FIRST])
    return tree.is_priced and tree.k - depth > 2 and due


@subroutine
def price(tree: Tree, depth: int, needed: int) -> None:
    """Drop the candidates that cannot help to add more than `needed`: all, if the bound falls so far."""
    level, multipliers, room = row(tree.levels, depth), row(tree.multipliers, depth), room_at(tree, depth)
    n_open, entries = _inherit_multipliers(tree, depth), _list_open_entries(tree, depth)
    for _ in range(_STEPS):
        tree.tally[WORK] += entries // 2 + 3 * n_open + 20 * room
        bound, cutoff = _choose_dearest(tree, level, multipliers, room)
        for element in tree.open_rows[:n_open]:
            bound += pointer(tree.weights)[element] - multipliers[element]
        slack = bound * (1 + ROUNDING_MARGIN) - (needed + 1)
        if slack < 0:
            level[END] = level[FIRST]
            return
        _move_multipliers(tree, multipliers, n_open, min(room, level[END] - level[FIRST]), bound - needed)
        _keep_from(tree, level, cutoff - slack)
    level[PRICED] = tree.tally[WORK]


@inlined
def _inherit_multipliers(tree: Tree, depth: int) -> int:
    """Lists the uncovered rows too, and returns their number."""
    multipliers, inherited = row(tree.multipliers, depth), row(tree.multipliers, tree.levels[depth, PRICES_AT])
    tree.levels[depth, PRICES_AT], n_open = depth, 0
    for element in range(len(tree.weights)):
        multipliers[element], pointer(tree.direction)[element] = inherited[element], 0
        pointer(tree.open_rows)[n_open] = element
        n_open += is_set(row(tree.uncovered, depth), element)
    return n_open


@inlined
def _list_open_entries(tree: Tree, depth: int) -> int:
    """Each candidate's uncovered rows. Their numbers fall with the gains, so the CPU foresees where a list ends."""
    level, uncovered, size = row(tree.levels, depth), row(tree.uncovered, depth), 0
    starts, rows, listed = pointer(tree.columns.starts), pointer(tree.columns.items), pointer(tree.open_entries)
    for at in range(level[FIRST], level[END]):
        column = pointer(tree.candidates)[at]
        row(tree.spans, column)[0] = size
        for entry in range(starts[column], starts[column + 1]):
            listed[size] = rows[entry]
            size += is_set(uncovered, rows[entry])
        row(tree.spans, column)[1] = size
    tree.tally[WORK] += 3 * size
    return size


@inlined
def _choose_dearest(tree: Tree, level: Pointer, multipliers: Pointer, room: int) -> tuple[float, float]:
    """Leaves them in `most_profitable`. Returns their price, and that of the last if they fill the room."""
    profits, most_profitable, size, cutoff = pointer(tree.profits), pointer(tree.most_profitable), 0, -1.0
    for at in range(level[FIRST], level[END]):
        column, profit = pointer(tree.candidates)[at], 0.0
        for entry in range(row(tree.spans, column)[0], row(tree.spans, column)[1]):
            profit += multipliers[pointer(tree.open_entries)[entry]]
        profits[column] = profit
        if profit > cutoff:
            size = min(size + 1, room)
            place = size - 1
            while place and profits[most_profitable[place - 1]] < profit:
                most_profitable[place] = most_profitable[place - 1]
                place -= 1
            most_profitable[place] = column
            cutoff = profits[most_profitable[room - 1]] if size == room else -1.0
    total = 0.0
    for place in range(size):
        total += profits[most_profitable[place]]
    return total, max(cutoff, 0.0)


@inlined
def _move_multipliers(tree: Tree, multipliers: Pointer, n_open: int, chosen: int, excess: float) -> None:
    direction, weights = pointer(tree.direction), pointer(tree.weights)
    for column in tree.most_profitable[:chosen]:
        for entry in range(row(tree.spans, column)[0], row(tree.spans, column)[1]):
            direction[pointer(tree.open_entries)[entry]] += 1
    length = 1e-9
    for element in tree.open_rows[:n_open]:
        slope = direction[element] - 1
        stuck = ((multipliers[element] <= 0) & (slope > 0)) | ((multipliers[element] >= weights[element]) & (slope < 0))
        direction[element] = slope = slope * (1 - stuck)
        length += slope * slope * weights[element]
    stride = _PACE * excess / length
    for element in tree.open_rows[:n_open]:
        moved = multipliers[element] - stride * direction[element] * weights[element]
        multipliers[element] = min(max(moved, 0.0), weights[element])
        direction[element] *= _MEMORY


@inlined
def _keep_from(tree: Tree, level: Pointer, least_profit: float) -> None:
    candidates, gains, end = pointer(tree.candidates), pointer(tree.gains), level[FIRST]
    for at in range(level[FIRST], level[END]):
        candidates[end], gains[end] = candidates[at], gains[at]
        end += pointer(tree.profits)[candidates[at]] >= least_profit
    level[END] = end
