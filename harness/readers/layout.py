"""What the parsers take and return: a `Layout`, which `detection/` works out, and a `ParsedFile`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from harness.readers.columns import TableColumns
from solvers.problems.coverage.instance import Instance

SIDES = "set", "element"  # the roles of the two members of a pair
EARTH_RADIUS = 6371.0088  # km
# Takes indices of elements and equally many indices of sets, and returns the distance of each pair.
Distances = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass
class Layout:
    """A description of a file that is complete enough for a parser to follow."""

    format: str  # one of `options.FORMATS`
    # Which form of the format this is. A table is "long" with a pair on each row, or "wide" with a column for each set
    # or element. Other examples are "dimacs" for a graph and "printed" for sets.
    variant: str = ""
    delimiter: str = " "  # for a file that is not a table
    has_header: bool = False  # for a file that is not a table
    columns: TableColumns | None = None  # None if the file is not a table
    role_columns: dict[str, int] = field(default_factory=dict)  # the column of each role: set, element, weight, x, ...
    items: list[int] = field(default_factory=list)  # the columns of a wide table that are each a set or an element
    sets_in: str = "columns"  # or "rows"
    separator: str | None = None  # what separates several names in one cell
    multi_valued_role: str = ""  # "set" or "element" if the cells of that column hold several names
    in_brackets: bool = False  # whether those cells are printed lists, such as [a, b]
    cost_row: int | None = None  # the row of a wide table that holds the costs of the sets
    is_mirrored: bool = False  # whether each distance in a square table holds in both directions
    is_directed: bool = False  # whether a graph's edges hold in one direction only
    in_degrees: bool = False  # whether x and y are longitude and latitude

    @property
    def table(self) -> TableColumns:
        """The same as `columns`, for code that knows that the file is a table."""
        assert self.columns is not None
        return self.columns


def straight_distances(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the matrix of Euclidean distances from each row of `starts` to each row of `ends`."""
    squares = np.zeros((len(starts), len(ends)))
    with np.errstate(over="ignore"):
        for start_coordinates, end_coordinates in zip(starts.T, ends.T, strict=True):
            squares += (start_coordinates[:, None] - end_coordinates) ** 2
    return np.sqrt(squares)


@dataclass(frozen=True)
class Geometry:
    """Where the elements and the sets lie. Each row of an array is x and y, or longitude and latitude."""

    points: np.ndarray  # the elements
    sites: np.ndarray  # the sets
    radius: float  # in km if `in_degrees`, and otherwise in the unit of the coordinates
    in_degrees: bool
    crs: Any = None  # the coordinate reference system, as a GeoJSON file gave it

    def to_cartesian(self, places: np.ndarray) -> np.ndarray:
        """Convert longitudes and latitudes to points on the unit sphere. Planar coordinates are returned unchanged."""
        if not self.in_degrees:
            return places
        longitude, latitude = np.radians(places).T
        from_axis = np.cos(latitude)
        return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)])

    def distances(self, points: np.ndarray, sites: np.ndarray) -> np.ndarray:
        """Return the distances between these points and sites, pair by pair. Degrees give great circles, in km."""
        offsets = self.to_cartesian(self.points[points]) - self.to_cartesian(self.sites[sites])
        straight = np.linalg.norm(offsets, axis=1)
        return self._along_surface(straight)

    def distances_from(self, points: slice | np.ndarray, sites: slice | np.ndarray = slice(None)) -> np.ndarray:
        """Return a row for each of these points, with its distance to each of these sites, which by default are all."""
        straight = straight_distances(self.to_cartesian(self.points[points]), self._cartesian_sites[sites])
        return self._along_surface(straight)

    @cached_property
    def _cartesian_sites(self) -> np.ndarray:
        return self.to_cartesian(self.sites)

    def _along_surface(self, straight: np.ndarray) -> np.ndarray:
        """Convert chords of the unit sphere to great circles in km. Planar distances are returned unchanged."""
        if not self.in_degrees:
            return straight
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(straight / 2, 1))


@dataclass(frozen=True)
class ParsedFile:
    """A parser's result: the instance, and whatever else the file holds."""

    instance: Instance
    costs: np.ndarray | None = None
    budget: float | None = None
    geometry: Geometry | None = None
    distances: Distances | None = None
    may_lack_elements: bool = False  # whether the format omits the elements that no set covers


def pair_keys(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Pack each pair of indices into one int64, with `first` in the upper 32 bits and `second` in the lower."""
    return first.astype(np.int64) << 32 | second


@dataclass(frozen=True)
class DistanceTable:
    """The pairs of element and set that are within the radius, with their distances, as three parallel arrays."""

    elements: np.ndarray
    sets: np.ndarray
    distances: np.ndarray

    def __call__(self, elements: np.ndarray, sets: np.ndarray) -> np.ndarray:
        """Look up the distance of each pair, which must be in the table. If it is there twice, the smaller counts."""
        is_relevant = np.isin(self.sets, sets)
        keys = pair_keys(self.elements[is_relevant], self.sets[is_relevant])
        distances = self.distances[is_relevant]
        order = np.lexsort((distances, keys))
        positions = np.searchsorted(keys[order], pair_keys(elements, sets))
        return distances[order[positions]]

    def as_matrix(self, shape: tuple[int, int]) -> np.ndarray:
        """Return the distances with a row for each element and a column for each set. A missing one is infinite."""
        matrix = np.full(shape, np.inf)
        np.minimum.at(matrix, (self.elements, self.sets), self.distances)
        return matrix
