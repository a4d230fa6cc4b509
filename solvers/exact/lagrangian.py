"""The Lagrangian bound inside the branch and bound. Computing it for a node is called *pricing* the node.

The bound is that of `solvers.problems.coverage.bounds`, for the node's uncovered rows and candidates. A pricing takes a
few subgradient steps from the multipliers that the node or its nearest priced ancestor ended with.
"""

from solvers.compiled.jit import inlined, subroutine
from solvers.compiled.memory import Pointer, pointer, row
from solvers.exact.tree import (
    END,
    FIRST,
    MULTIPLIER_DEPTH,
    NEVER_PRICED,
    PRICED_AT,
    WORK,
    SearchTree,
    bit_at,
    slots_left,
)
from solvers.problems.coverage.bounds import ROUNDING_MARGIN

_STEPS_PER_PRICING = 10
_MOMENTUM = 0.7  # the share of a step's direction that is carried into the next
_STEP_SCALE = 0.6
_MIN_SLOTS_TO_PRICE = 3
_WORK_BETWEEN_PRICINGS = 30  # for each candidate; a node is priced again once its branches have taken this much


@inlined
def is_worth_pricing(tree: SearchTree, depth: int) -> bool:
    """Return whether to price the node at this depth now: it is not near a leaf, and has not been priced lately."""
    level = row(tree.levels, depth)
    work_since_pricing = tree.counters[WORK] - level[PRICED_AT]
    n_candidates = level[END] - level[FIRST]
    is_due = level[PRICED_AT] == NEVER_PRICED or work_since_pricing > _WORK_BETWEEN_PRICINGS * n_candidates
    return tree.uses_pricing and tree.k - depth >= _MIN_SLOTS_TO_PRICE and is_due


@subroutine
def prune_by_pricing(tree: SearchTree, depth: int, needed: int) -> None:
    """Drop the node's candidates that, by the Lagrangian bound, cannot help it to add more than `needed` units.

    If the bound itself falls to `needed`, all candidates are dropped.
    """
    level = row(tree.levels, depth)
    multipliers = row(tree.multipliers, depth)
    slots = slots_left(tree, depth)
    n_uncovered = _prepare_rows(tree, depth)
    n_entries = _list_uncovered_entries(tree, depth)
    for _ in range(_STEPS_PER_PRICING):
        tree.counters[WORK] += n_entries // 2 + 3 * n_uncovered + 20 * slots
        bound, cutoff = _choose_most_profitable(tree, level, multipliers, slots)
        for element in tree.uncovered_rows[:n_uncovered]:
            bound += pointer(tree.weights)[element] - multipliers[element]
        slack = bound * (1 + ROUNDING_MARGIN) - (needed + 1)
        if slack < 0:
            level[END] = level[FIRST]
            return
        n_chosen = min(slots, level[END] - level[FIRST])
        _take_subgradient_step(tree, multipliers, n_uncovered, n_chosen, bound - needed)
        # Forcing a candidate in would lower the bound by what its profit lacks to the cutoff.
        _drop_unprofitable(tree, level, cutoff - slack)
    level[PRICED_AT] = tree.counters[WORK]


@inlined
def _prepare_rows(tree: SearchTree, depth: int) -> int:
    """Give the node its own copy of its multipliers, clear the direction, and fill `tree.uncovered_rows`.

    Return the number of uncovered rows.
    """
    multipliers = row(tree.multipliers, depth)
    inherited = row(tree.multipliers, tree.levels[depth, MULTIPLIER_DEPTH])
    tree.levels[depth, MULTIPLIER_DEPTH] = depth
    n_uncovered = 0
    for element in range(len(tree.weights)):
        multipliers[element] = inherited[element]
        pointer(tree.direction)[element] = 0
        # Every row is written, and a covered one is overwritten by the next, so that nothing branches.
        pointer(tree.uncovered_rows)[n_uncovered] = element
        n_uncovered += bit_at(row(tree.uncovered, depth), element)
    return n_uncovered


@inlined
def _list_uncovered_entries(tree: SearchTree, depth: int) -> int:
    """List each candidate's uncovered rows in `tree.uncovered_entries` and `tree.spans`, and return their number.

    The lengths of these lists fall with the gains, so the CPU predicts well where a loop over one ends.
    """
    level = row(tree.levels, depth)
    uncovered = row(tree.uncovered, depth)
    starts = pointer(tree.columns.starts)
    rows = pointer(tree.columns.items)
    entries = pointer(tree.uncovered_entries)
    size = 0
    for position in range(level[FIRST], level[END]):
        column = pointer(tree.candidates)[position]
        row(tree.spans, column)[0] = size
        for entry in range(starts[column], starts[column + 1]):
            entries[size] = rows[entry]
            size += bit_at(uncovered, rows[entry])
        row(tree.spans, column)[1] = size
    tree.counters[WORK] += 3 * size
    return size


@inlined
def _choose_most_profitable(tree: SearchTree, level: Pointer, multipliers: Pointer, slots: int) -> tuple[float, float]:
    """Compute the candidates' profits, and put the best `slots` candidates in `tree.most_profitable`.

    Return the sum of their profits, and the cutoff: the lowest of those profits if they fill all slots, else 0.
    """
    profits = pointer(tree.profits)
    most_profitable = pointer(tree.most_profitable)
    size = 0
    cutoff = -1.0
    for position in range(level[FIRST], level[END]):
        column = pointer(tree.candidates)[position]
        profit = 0.0
        for entry in range(row(tree.spans, column)[0], row(tree.spans, column)[1]):
            profit += multipliers[pointer(tree.uncovered_entries)[entry]]
        profits[column] = profit
        if profit > cutoff:
            size = min(size + 1, slots)
            rank = size - 1
            while rank and profits[most_profitable[rank - 1]] < profit:
                most_profitable[rank] = most_profitable[rank - 1]
                rank -= 1
            most_profitable[rank] = column
            cutoff = profits[most_profitable[slots - 1]] if size == slots else -1.0
    total = 0.0
    for rank in range(size):
        total += profits[most_profitable[rank]]
    return total, max(cutoff, 0.0)


@inlined
def _take_subgradient_step(
    tree: SearchTree, multipliers: Pointer, n_uncovered: int, n_chosen: int, excess: float
) -> None:
    """Lower the multipliers of rows that the most profitable columns cover twice or more, and raise those they miss.

    `n_chosen` is the number of those columns. The step's size is in proportion to `excess`, by which the bound must
    fall to prune the node.
    """
    direction = pointer(tree.direction)
    weights = pointer(tree.weights)
    for column in tree.most_profitable[:n_chosen]:
        for entry in range(row(tree.spans, column)[0], row(tree.spans, column)[1]):
            direction[pointer(tree.uncovered_entries)[entry]] += 1
    squared_length = 1e-9  # never 0, since it is a divisor
    for element in tree.uncovered_rows[:n_uncovered]:
        slope = direction[element] - 1
        # A multiplier at the end of its range cannot move further. Its slope is zeroed without a branch.
        stuck_at_zero = (multipliers[element] <= 0) & (slope > 0)
        stuck_at_weight = (multipliers[element] >= weights[element]) & (slope < 0)
        slope *= 1 - (stuck_at_zero | stuck_at_weight)
        direction[element] = slope
        squared_length += slope * slope * weights[element]
    step_size = _STEP_SCALE * excess / squared_length
    for element in tree.uncovered_rows[:n_uncovered]:
        moved = multipliers[element] - step_size * direction[element] * weights[element]
        multipliers[element] = min(max(moved, 0.0), weights[element])
        direction[element] *= _MOMENTUM


@inlined
def _drop_unprofitable(tree: SearchTree, level: Pointer, min_profit: float) -> None:
    """Remove the level's candidates whose profit is below `min_profit`, and keep the others in their order."""
    candidates = pointer(tree.candidates)
    gains = pointer(tree.gains)
    end = level[FIRST]
    for position in range(level[FIRST], level[END]):
        # Every candidate is copied, and a dropped one is overwritten by the next, so that nothing branches.
        candidates[end], gains[end] = candidates[position], gains[position]
        end += pointer(tree.profits)[candidates[position]] >= min_profit
    level[END] = end
