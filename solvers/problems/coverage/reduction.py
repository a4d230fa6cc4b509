"""Making a problem smaller without losing its optimum."""

from typing import Any

import numpy as np

from solvers.compiled.jit import inlined, kernel
from solvers.compiled.memory import pointer
from solvers.problems.coverage.incumbent import Budget, Problem
from solvers.problems.coverage.instance import Instance, Lists


def restricted(problem: Problem, columns: np.ndarray) -> Problem:
    """With just these columns, given in ascending order, and with equal rows as one."""
    instance, budget = problem.instance, problem.budget
    matrix, weights = instance.to_sparse()[:, columns], instance.weights
    if instance.units.exact:  # else sums of weights would round differently
        matrix, weights = _merged_rows(matrix.tocsr(), instance.units.weights)
    return Problem(
        Instance.from_sparse(matrix, weights, instance.name),
        min(problem.k, len(columns)),
        budget and Budget(budget.costs[columns], budget.limit),
        problem.outward(columns),
    )


def _merged_rows(matrix: Any, weights: np.ndarray) -> tuple[Any, np.ndarray]:
    keys = matrix @ np.random.RandomState(0).randint(2**62, size=matrix.shape[1], dtype=np.int64)
    useful = np.flatnonzero((weights > 0) & (matrix.sum(axis=1) > 0))
    _, first, group = np.unique(keys[useful], return_index=True, return_inverse=True)
    # Unit weights have quicker kernels, which a few merges do not make up for.
    too_few = len(first) > (0.8 if (weights[useful] == 1).all() else 0.97) * len(useful)
    if too_few or (matrix[useful[first[group]]] != matrix[useful]).nnz:  # two hashes may meet by chance
        first = group = np.arange(len(useful))
    if len(useful) in (0, len(weights)) and len(first) == len(useful):
        return matrix, weights
    return matrix[useful[first]], np.bincount(group, weights[useful])


def without_dominated(problem: Problem, work: float, spared: np.ndarray) -> Problem:
    """Drop each column that another holds whole at no more cost, as far as about `work` steps can tell."""
    instance = problem.instance
    costs, limit = problem.budget or (np.zeros(instance.n_columns, np.int64), 0)
    kept = (costs <= limit) & (np.diff(instance.columns.starts) > 0)
    marks, signatures = np.full(instance.n_rows, -1, np.int32), np.zeros((instance.n_columns, 2), np.int64)
    _drop_dominated(instance.columns, instance.rows, costs, kept, marks, signatures, int(work))
    kept[spared] = True
    if kept.all() or not kept.any():
        return problem
    return restricted(problem, np.flatnonzero(kept))


@inlined
def _holds(columns: Lists, other: int, marks: np.ndarray, column: int) -> bool:
    """Whether `other` has all the rows that bear the column's mark."""
    shared = 0
    for entry in range(columns.starts[other], columns.starts[other + 1]):
        shared += pointer(marks)[pointer(columns.items)[entry]] == column
    return shared == columns.starts[column + 1] - columns.starts[column]


@kernel
def _drop_dominated(
    columns: Lists,
    rows: Lists,
    costs: np.ndarray,
    kept: np.ndarray,
    marks: np.ndarray,
    signatures: np.ndarray,
    work: int,
) -> None:
    """Only the columns on a column's rarest row can hold it, and a signature of 128 bits rules most of those out."""
    for column in range(len(kept)):
        for element in columns.items[columns.starts[column] : columns.starts[column + 1]]:
            signatures[column, element >> 6 & 1] |= 1 << (element & 63)
    for column in range(len(kept) - 1, -1, -1):
        if not kept[column] or work < 0:
            continue
        rarest = columns.items[columns.starts[column]]
        for element in columns.items[columns.starts[column] : columns.starts[column + 1]]:
            marks[element] = column
            if rows.starts[element + 1] - rows.starts[element] < rows.starts[rarest + 1] - rows.starts[rarest]:
                rarest = element
        for other in rows.items[rows.starts[rarest] : rows.starts[rarest + 1]]:
            missing = signatures[column, 0] & ~signatures[other, 0] | signatures[column, 1] & ~signatures[other, 1]
            work -= 2
            if missing == 0 and other != column and kept[other] and costs[other] <= costs[column]:
                work -= columns.starts[other + 1] - columns.starts[other]
                if _holds(columns, other, marks, column):
                    kept[column] = False
                    break
