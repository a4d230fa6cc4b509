"""The distances of a p-median instance, which are either stored in a matrix or computed whenever they are read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

_ENTRIES_PER_SLICE = 2**20

Selection = slice | np.ndarray  # of clients or of sites


@dataclass(frozen=True)
class ComputedDistances:
    """Stands in for a matrix of floats that would take too much memory beside the table of costs.

    Like the matrix, it is read as `distances[clients]` or `distances[clients, sites]`.
    """

    shape: tuple[int, int]
    between: Callable[[Selection, Selection], np.ndarray]  # gives a row for each client and a column for each site

    def __len__(self) -> int:
        """Return the number of clients."""
        return self.shape[0]

    def __getitem__(self, selection: Selection | tuple[slice, Selection]) -> np.ndarray:
        """Compute the distances from some clients to all sites, or to some of them."""
        clients, sites = selection if isinstance(selection, tuple) else (selection, slice(None))
        return self.between(clients, sites)

    @property
    def size(self) -> int:
        """The number of distances."""
        return self.shape[0] * self.shape[1]


Distances = np.ndarray | ComputedDistances


def row_slices(matrix: Distances) -> Iterator[slice]:
    """Yield slices that divide the rows of a matrix into pieces small enough to copy."""
    row_count = max(1, _ENTRIES_PER_SLICE // max(1, matrix.shape[1]))
    for start in range(0, len(matrix), row_count):
        yield slice(start, min(start + row_count, len(matrix)))


def farthest_distances(distances: Distances) -> np.ndarray:
    """Return each client's distance to its farthest site."""
    return np.concatenate([distances[clients].max(axis=1) for clients in row_slices(distances)])


def copy_as_floats(distances: Distances) -> np.ndarray:
    """Return a new matrix of floats with all the distances."""
    matrix = np.empty(distances.shape)
    for clients in row_slices(distances):
        matrix[clients] = distances[clients]
    return matrix
