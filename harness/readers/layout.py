"""The plain description of a file, which `describe/` works out and the parsers follow; and what they make of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from harness.readers.columns import TableColumns
from solvers.problems.coverage.instance import Instance

SIDES = "set", "element"
EARTH_RADIUS = 6371.0088  # km
Distances = Callable[[np.ndarray, np.ndarray], np.ndarray]  # between these elements and these sets, pair by pair


@dataclass
class Layout:
    format: str
    variant: str = ""  # of a format that has several
    delimiter: str = " "
    has_header: bool = False
    columns: TableColumns | None = None  # of a table
    role_columns: dict[str, int] = field(default_factory=dict)  # the column of each role: set, element, weight, x, ...
    items: list[int] = field(default_factory=list)  # the columns that are each a set, or each an element
    sets_in: str = "columns"
    separator: str | None = None  # of several names in a cell
    multi_valued_role: str = ""  # the role whose cells hold several names
    in_brackets: bool = False  # those cells are printed lists
    cost_row: int | None = None
    is_mirrored: bool = False  # each distance of a square table holds both ways
    is_directed: bool = False
    in_degrees: bool = False

    @property
    def table(self) -> TableColumns:
        assert self.columns is not None
        return self.columns


@dataclass(frozen=True)
class Geometry:
    """Rows of x and y, or of longitude and latitude."""

    points: np.ndarray
    sites: np.ndarray
    radius: float
    in_degrees: bool
    crs: Any = None  # as the GeoJSON file gave it

    def in_space(self, places: np.ndarray) -> np.ndarray:
        if not self.in_degrees:
            return places
        longitude, latitude = np.radians(places).T
        across = np.cos(latitude)
        return np.column_stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)])

    def distances(self, points: np.ndarray, sites: np.ndarray) -> np.ndarray:
        straight = np.linalg.norm(self.in_space(self.points[points]) - self.in_space(self.sites[sites]), axis=1)
        return 2 * EARTH_RADIUS * np.arcsin(np.minimum(straight / 2, 1)) if self.in_degrees else straight


@dataclass(frozen=True)
class ParsedFile:
    instance: Instance
    costs: np.ndarray | None = None
    budget: float | None = None
    geometry: Geometry | None = None
    distances: Distances | None = None
    may_lack_elements: bool = False  # the file need not name those that no set covers


def pair_keys(elements: np.ndarray, sets: np.ndarray) -> np.ndarray:
    return elements.astype(np.int64) << 32 | sets


@dataclass(frozen=True)
class DistanceTable:
    """The pairs in reach. Of one that comes twice, the least distance counts."""

    elements: np.ndarray
    sets: np.ndarray
    distances: np.ndarray

    def __call__(self, elements: np.ndarray, sets: np.ndarray) -> np.ndarray:
        near = np.isin(self.sets, sets)
        keys, distances = pair_keys(self.elements[near], self.sets[near]), self.distances[near]
        order = np.lexsort((distances, keys))
        return distances[order[np.searchsorted(keys[order], pair_keys(elements, sets))]]
