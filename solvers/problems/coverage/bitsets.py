"""The kernel that turns the columns' lists of rows into bitsets."""

import numpy as np

from solvers.compiled.jit import kernel


@kernel
def set_bits(starts: np.ndarray, rows: np.ndarray, bitsets: np.ndarray) -> None:
    """Set bit `r % 64` of `bitsets[c, r // 64]` for each row r that column c covers.

    `starts` and `rows` are the two arrays of `Instance.columns`.
    """
    for column in range(len(starts) - 1):
        for entry in range(starts[column], starts[column + 1]):
            row = np.int64(rows[entry])
            bitsets[column, row >> 6] |= np.int64(1) << (row & 63)
