"""Makes a coverage case smaller, by dropping columns that it does not need and merging rows that are then equal."""

from typing import Any

import numpy as np

from solvers.compiled.jit import inlined, kernel
from solvers.compiled.memory import pointer
from solvers.problems.coverage.incumbent import Budget, CoverageCase
from solvers.problems.coverage.instance import Instance, Lists

# Rows are merged only if at most this share of them remains. Merging makes an unweighted instance weighted, and a few
# merges do not make up for the slower kernels.
_MAX_SHARE_LEFT_WEIGHTED = 0.97
_MAX_SHARE_LEFT_UNWEIGHTED = 0.8


def restrict_to_columns(case: CoverageCase, columns: np.ndarray) -> CoverageCase:
    """Return the case with only these columns, which must be in ascending order, and with equal rows merged."""
    instance = case.instance
    matrix = instance.to_sparse()[:, columns]
    weights = instance.weights
    if instance.units.exact:  # else sums of weights would round differently
        matrix, weights = _merge_equal_rows(matrix.tocsr(), instance.units.weights)
    budget = None if case.budget is None else Budget(case.budget.costs[columns], case.budget.limit)
    return CoverageCase(
        instance=Instance.from_sparse(matrix, weights, instance.name),
        k=min(case.k, len(columns)),
        budget=budget,
        original_columns=case.to_original(columns),
    )


def _merge_equal_rows(matrix: Any, weights: np.ndarray) -> tuple[Any, np.ndarray]:
    """Return a CSR matrix and its row weights with equal rows merged, if enough of them are equal for that to pay.

    Rows without a weight or without a column are dropped, unless no row would be left.
    """
    hashes = matrix @ np.random.RandomState(0).randint(2**62, size=matrix.shape[1], dtype=np.int64)
    useful_rows = np.flatnonzero((weights > 0) & (matrix.sum(axis=1) > 0))
    n_useful = len(useful_rows)
    _, first_of_group, group_of_row = np.unique(hashes[useful_rows], return_index=True, return_inverse=True)
    is_unweighted = (weights[useful_rows] == 1).all()
    max_share_left = _MAX_SHARE_LEFT_UNWEIGHTED if is_unweighted else _MAX_SHARE_LEFT_WEIGHTED
    should_merge = len(first_of_group) <= max_share_left * n_useful
    if should_merge:  # unless two different rows have the same hash by chance
        differences = matrix[useful_rows[first_of_group[group_of_row]]] != matrix[useful_rows]
        should_merge = differences.nnz == 0
    if not should_merge:
        first_of_group = group_of_row = np.arange(n_useful)
    if n_useful in (0, len(weights)) and len(first_of_group) == n_useful:
        return matrix, weights
    return matrix[useful_rows[first_of_group]], np.bincount(group_of_row, weights[useful_rows])


def drop_dominated_columns(case: CoverageCase, work: float, protected: np.ndarray) -> CoverageCase:
    """Return the case without its empty, unaffordable and dominated columns, which leaves the optimum unchanged.

    A column is dominated if another covers all its rows and costs no more. The search for such columns gives up after
    about `work` steps. The columns in `protected` stay in any event.
    """
    instance = case.instance
    costs, limit = case.budget_or_free()
    is_kept = (costs <= limit) & (np.diff(instance.columns.starts) > 0)
    row_marks = np.full(instance.n_rows, -1, np.int32)
    signatures = np.zeros((instance.n_columns, 2), np.int64)
    _flag_dominated(instance.columns, instance.rows, costs, is_kept, row_marks, signatures, int(work))
    is_kept[protected] = True
    if is_kept.all() or not is_kept.any():
        return case
    return restrict_to_columns(case, np.flatnonzero(is_kept))


@inlined
def _contains(columns: Lists, other: int, row_marks: np.ndarray, column: int) -> bool:
    """Return whether `other` covers all rows of `column`. Those rows must be marked with `column` in `row_marks`."""
    n_shared = 0
    for entry in range(columns.starts[other], columns.starts[other + 1]):
        n_shared += pointer(row_marks)[pointer(columns.items)[entry]] == column
    return n_shared == columns.starts[column + 1] - columns.starts[column]


@kernel
def _flag_dominated(
    columns: Lists,
    rows: Lists,
    costs: np.ndarray,
    is_kept: np.ndarray,
    row_marks: np.ndarray,
    signatures: np.ndarray,
    work: int,
) -> None:
    """Clear `is_kept` for each column that another kept column contains at no more cost, until `work` is used up.

    Only the columns on a column's rarest row can contain it. A signature, with a bit for each of a column's rows modulo
    128, rules most of those out. `row_marks` and `signatures` are scratch space, filled with -1 and 0.
    """
    for column in range(len(is_kept)):
        for element in columns.items[columns.starts[column] : columns.starts[column + 1]]:
            signatures[column, (element >> 6) & 1] |= 1 << (element & 63)
    for column in range(len(is_kept) - 1, -1, -1):
        if not is_kept[column] or work < 0:
            continue
        rarest = columns.items[columns.starts[column]]
        for element in columns.items[columns.starts[column] : columns.starts[column + 1]]:
            row_marks[element] = column
            if rows.starts[element + 1] - rows.starts[element] < rows.starts[rarest + 1] - rows.starts[rarest]:
                rarest = element
        for other in rows.items[rows.starts[rarest] : rows.starts[rarest + 1]]:
            missing_low = signatures[column, 0] & ~signatures[other, 0]
            missing_high = signatures[column, 1] & ~signatures[other, 1]
            may_contain = (missing_low | missing_high) == 0
            work -= 2
            if may_contain and other != column and is_kept[other] and costs[other] <= costs[column]:
                work -= columns.starts[other + 1] - columns.starts[other]
                if _contains(columns, other, row_marks, column):
                    is_kept[column] = False
                    break
