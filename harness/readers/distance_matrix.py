"""Building a matrix of all distances a few rows at a time, so that little memory is needed besides the matrix."""

from collections.abc import Callable

import numpy as np

from harness.readers.layout import Geometry
from solvers.errors import InputError
from solvers.problems.median.distances import ComputedDistances, Distances

_DISTANCES_PER_BLOCK = 100_000  # the temporary arrays of a block then stay in the processor's cache
_MAX_EXACT_INTEGER = 2**52
_MAX_STORED_BESIDE_WIDE_COSTS = 50_000_000  # so many distances and their costs take up to 800 MB


def distances_between_places(geometry: Geometry, rounding: str, is_weighted: bool) -> Distances:
    """Return the distances from all points to all sites, with the rounding "floor", "nearest" or "none".

    With weights or without rounding, a cost may take 8 bytes. Very many such distances are not stored as well.
    """
    shape = len(geometry.points), len(geometry.sites)
    may_have_wide_costs = is_weighted or rounding == "none"
    if may_have_wide_costs and shape[0] * shape[1] > _MAX_STORED_BESIDE_WIDE_COSTS:
        return ComputedDistances(
            shape, lambda points, sites: _rounded(geometry.distances_from(points, sites), rounding)
        )
    return build_distance_matrix(shape, geometry.distances_from, rounding)


def build_distance_matrix(
    shape: tuple[int, int], distances_from: Callable[[slice], np.ndarray], rounding: str
) -> np.ndarray:
    """Return the matrix whose rows `distances_from` computes, with the rounding "floor", "nearest" or "none".

    Rounded distances get the narrowest type of integer that holds them all, and the others are floats.
    """
    row_count, column_count = shape
    rows_per_block = max(1, _DISTANCES_PER_BLOCK // column_count)
    matrix = np.empty(shape, float if rounding == "none" else np.uint8)
    for start in range(0, row_count, rows_per_block):
        rows = slice(start, start + rows_per_block)
        block = _rounded(distances_from(rows), rounding)
        largest = block.max()
        if matrix.dtype.kind != "f" and largest > np.iinfo(matrix.dtype).max:
            matrix = _widened(matrix, start, largest)
        matrix[rows] = block
    return matrix


def _rounded(distances: np.ndarray, rounding: str) -> np.ndarray:
    """Return the distances with this rounding. Refuse any that is too large for a float."""
    if not np.isfinite(distances.max()):
        raise InputError("The coordinates are too large to compute their distances. Give them in a larger unit.")
    if rounding == "none":
        return distances
    return np.floor(distances + 0.5 if rounding == "nearest" else distances)  # halves round up, as in TSPLIB


def _widened(matrix: np.ndarray, filled_row_count: int, largest: float) -> np.ndarray:
    """Return a matrix with the same first rows, whose type is the narrowest that holds the integer `largest`."""
    if largest < 2**32:
        number_type = np.min_scalar_type(int(largest))
    else:
        number_type = np.dtype(np.int64 if largest <= _MAX_EXACT_INTEGER else float)
    wider = np.empty(matrix.shape, number_type)
    wider[:filled_row_count] = matrix[:filled_row_count]
    return wider
