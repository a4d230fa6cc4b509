"""Wraps a user's objective as a C function that returns the fitness of some columns, so that kernels can call it.

A C function cannot raise. So when the objective fails, each wrapper returns NaN and leaves enough behind for Python to
raise the error afterwards.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from solvers.compiled.calls import COLUMNS_CALLBACK, COLUMNS_SIGNATURE

MAX_OBJECTIVE = 1e150  # a bound on the absolute value, so that squares of objectives stay finite


def make_python_callback(objective: Callable[[np.ndarray], float], sign: int, errors: list[BaseException]) -> Any:
    """Return a ctypes function that gives `sign * objective(columns)`, and appends any exception to `errors`."""

    @COLUMNS_CALLBACK
    def fitness(columns: Any, size: int, frame: Any) -> float:
        """Return the fitness of the columns. If the objective fails, keep its error and return NaN."""
        try:
            return sign * objective(np.array(columns[:size], np.int64))
        except BaseException as error:
            errors.append(error)
            return math.nan

    return fitness


def compile_callback(jitted_objective: Any, data: Any, n_columns: int, sign: int) -> Any:
    """Return a numba `cfunc` that gives `sign * jitted_objective(columns, data)`, or None if it cannot be compiled.

    `data` becomes a constant of the compiled code, which some values, such as a typed dict, cannot be.

    The function's frame must have room for `n_columns + 1` integers. If a column is repeated, or the objective raises
    or gives no acceptable number, the function writes there the number of columns and then the columns themselves.
    """

    @numba.njit
    def objective_or_nan(columns: np.ndarray) -> float:
        """Return the objective of the columns, or NaN if it raises an error."""
        try:
            return np.float64(jitted_objective(columns.copy(), data))
        except Exception:
            return math.nan

    def fitness(columns_pointer: Any, size: int, frame: Any) -> float:
        """Return the fitness of the columns. If they have none, copy them into the frame for the error message."""
        columns = numba.carray(columns_pointer, min(size, n_columns))
        objective = objective_or_nan(columns) if _are_distinct(columns, n_columns) else math.nan
        if abs(objective) < MAX_OBJECTIVE:
            return sign * objective
        failed_solution = numba.carray(frame, n_columns + 1, np.int64)
        failed_solution[0] = len(columns)
        for position, column in enumerate(columns):
            failed_solution[1 + position] = column
        return math.nan

    try:
        return numba.cfunc(COLUMNS_SIGNATURE)(fitness)
    except Exception:  # the objective is then called from Python, which either works or shows what is wrong
        return None


@numba.njit
def _are_distinct(columns: np.ndarray, n_columns: int) -> bool:
    """Return whether no column occurs twice."""
    seen = np.zeros(n_columns // 64 + 1, np.int64)  # a bit for each column
    has_repeat = 0
    for column in columns:
        word = column >> 6
        bit = column & 63
        has_repeat |= (seen[word] >> bit) & 1
        seen[word] |= 1 << bit
    return has_repeat == 0
