"""TSPLIB's files of points, which have lines `KEYWORD : value` and then a section with a line for each point.

The distances are those of G. Reinelt, "TSPLIB 95", except that the caller chooses how to round those of EUC_2D.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from harness.readers.layout import straight_distances
from harness.readers.text import InputText

EUCLIDEAN = "EUC_2D"
_EDGE_WEIGHT_TYPES = (EUCLIDEAN, "CEIL_2D", "ATT", "GEO")
_POINTS_SECTION = "NODE_COORD_SECTION"
_BYTES_SEARCHED = 2**16
_SIGN_OF_TSPLIB = re.compile(rb"(?im)^[ \t]*((NODE_COORD|EDGE_WEIGHT)_SECTION[ \t:]*$|EDGE_WEIGHT_TYPE[ \t]*:)")
_KEYWORD_LINE = re.compile(r"([A-Za-z_]+)\s*:?\s*(.*)")
_KEYWORDS_READ = ("DIMENSION", "EDGE_WEIGHT_TYPE")
_MAX_COORDINATE = 1e14  # the distances are then below 2**52, up to which a float holds every integer
_GEO_PI = 3.141592  # TSPLIB defines GEO with these two values
_GEO_EARTH_RADIUS = 6378.388


class PointSet(NamedTuple):
    """The content of a TSPLIB file."""

    numbers: list[int]  # the number that the file gives each point
    coordinates: np.ndarray  # a row for each point
    edge_weight_type: str

    def distances_from(self, points: slice) -> np.ndarray:
        """Return a row for each of these points, with its distance to every point. Those of EUC_2D are not rounded."""
        if self.edge_weight_type == "GEO":
            return _geographical_distances(self.coordinates, points)
        if self.edge_weight_type == "ATT":
            offsets = self.coordinates[points, None] - self.coordinates
            return np.ceil(np.sqrt((offsets[..., 0] ** 2 + offsets[..., 1] ** 2) / 10))
        distances = straight_distances(self.coordinates[points], self.coordinates)
        return np.ceil(distances) if self.edge_weight_type == "CEIL_2D" else distances


class _Line(NamedTuple):
    """A line of the file, or the value of the keyword on it."""

    number: int
    content: str


def is_tsplib(text: InputText) -> bool:
    """Return whether the file has one of the keywords by which TSPLIB's format is known."""
    return bool(_SIGN_OF_TSPLIB.search(text.content[:_BYTES_SEARCHED]))


def read_point_set(text: InputText) -> PointSet:
    """Read the points of a TSPLIB file. Its other sections, such as demands, are added to `text.left_out`."""
    keywords, point_lines = _split_into_sections(text)
    edge_weight_type = _read_edge_weight_type(text, keywords)
    if not point_lines:
        raise text.error(
            1, f"there are no points under a line {_POINTS_SECTION}. The file may be cut off: get it again."
        )

    points = {}
    for line in point_lines:
        number, x, y = _read_point(text, line)
        if number in points:
            raise text.error(line.number, f"there is a point {number} already. Give each point a number of its own.")
        points[number] = x, y
    _check_dimension(text, keywords, len(points))
    return PointSet(list(points), np.array(list(points.values())), edge_weight_type)


def _split_into_sections(text: InputText) -> tuple[dict[str, _Line], list[_Line]]:
    """Return the value of each keyword that the reader needs, and the lines of the section that lists the points."""
    keywords: dict[str, _Line] = {}
    point_lines = []
    section = ""
    for number, raw_line in enumerate(text.content.decode().split("\n"), 1):
        line = raw_line.strip()
        if not line or line.startswith("#"):
            continue
        match = _KEYWORD_LINE.fullmatch(line)
        keyword = match[1].upper() if match else ""
        if section == "EOF" and keyword != "EOF":
            raise text.error(number, "the file goes on after EOF. Keep one instance in a file, and end it there.")
        if keyword == "EOF":
            section = keyword
        elif keyword.endswith("_SECTION"):
            section = keyword
            if section != _POINTS_SECTION:
                text.left_out.append(section)
        elif match and keyword in _KEYWORDS_READ:
            if keyword in keywords:
                raise text.error(number, f"{keyword} is given twice. Keep one.")
            keywords[keyword] = _Line(number, match[2])
        elif section == _POINTS_SECTION:
            point_lines.append(_Line(number, line))
    return keywords, point_lines


def _read_edge_weight_type(text: InputText, keywords: dict[str, _Line]) -> str:
    """Return the file's type of edge weight. Refuse a file that names none, or one that cannot be read."""
    if "EDGE_WEIGHT_TYPE" not in keywords:
        raise text.error(
            1,
            f"no EDGE_WEIGHT_TYPE says how to measure distances. Add a line such as 'EDGE_WEIGHT_TYPE : {EUCLIDEAN}'.",
        )
    line, value = keywords["EDGE_WEIGHT_TYPE"]
    if value.upper() not in _EDGE_WEIGHT_TYPES:
        raise text.error(
            line,
            f"the EDGE_WEIGHT_TYPE {value[:40]!r} is not supported, but only {', '.join(_EDGE_WEIGHT_TYPES)}. "
            "Save the distances as a table, with a row for each client and a column for each site.",
        )
    return value.upper()


def _read_point(text: InputText, line: _Line) -> tuple[int, float, float]:
    """Return the number and the two coordinates of the point on this line."""
    try:
        number, x, y = line.content.split()
        point = int(number), float(x), float(y)
    except ValueError:
        cause = f"{line.content[:60]!r} is not a point's number and its two coordinates, as in '1 20.5 300'."
        raise text.error(line.number, f"{cause} Correct it, or get the file again if it is cut off.") from None
    if not all(math.isfinite(value) and abs(value) <= _MAX_COORDINATE for value in point[1:]):
        raise text.error(line.number, f"a coordinate must be a number within ±{_MAX_COORDINATE:g}. Correct it.")
    return point


def _check_dimension(text: InputText, keywords: dict[str, _Line], point_count: int) -> None:
    """Refuse a file whose DIMENSION is missing or is not its number of points, since it may then be cut off."""
    if "DIMENSION" not in keywords:
        raise text.error(1, f"no DIMENSION counts the points. If all are there, add 'DIMENSION : {point_count}'.")
    line, value = keywords["DIMENSION"]
    if value.lstrip("0") != str(point_count):
        raise text.error(
            line,
            f"DIMENSION is {value[:40] or 'blank'}, but the file lists {point_count} points. "
            "Correct DIMENSION, or get the file again if it is cut off.",
        )


def _geographical_distances(coordinates: np.ndarray, points: slice) -> np.ndarray:
    """Return GEO's distances in km from these points to all. The coordinates are written as DEGREES.MINUTES."""
    degrees = np.trunc(coordinates)
    latitudes, longitudes = (_GEO_PI * (degrees + 5 * (coordinates - degrees) / 3) / 180).T
    q1 = np.cos(longitudes[points, None] - longitudes)
    q2 = np.cos(latitudes[points, None] - latitudes)
    q3 = np.cos(latitudes[points, None] + latitudes)
    cosines = np.clip(0.5 * ((1 + q1) * q2 - (1 - q1) * q3), -1, 1)
    distances = np.floor(_GEO_EARTH_RADIUS * np.arccos(cosines) + 1)
    # The formula is meant for two different points, and would put each point 1 km from itself.
    np.fill_diagonal(distances[:, points], 0)
    return distances
