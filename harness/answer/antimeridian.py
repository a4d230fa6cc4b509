"""Turn a circle on the globe into GeoJSON, which must be cut at the antimeridian and closed over a pole."""

import itertools
from typing import Any

import numpy as np

Ring = list[list[float]]  # pairs of longitude and latitude; the last pair repeats the first

_EAST, _WEST = 1, -1
_WHOLE_WORLD = [[-180.0, -90.0], [180.0, -90.0], [180.0, 90.0], [-180.0, 90.0], [-180.0, -90.0]]


def circle_as_geojson(ring: np.ndarray, centre_latitude: float, radius_degrees: float) -> dict[str, Any]:
    """Return a GeoJSON Polygon or MultiPolygon for a circle, whose outline is the closed, anticlockwise `ring`."""
    longitudes = np.unwrap(ring[:, 0], period=360)
    outline: Ring = np.column_stack([longitudes, ring[:, 1]]).tolist()
    poles_inside = [pole for pole in (90.0, -90.0) if abs(pole - centre_latitude) < radius_degrees]
    if len(poles_inside) == 1:
        [pole] = poles_inside
        first, last = outline[0], outline[-1]
        outline = [*outline, [last[0], pole], [first[0], pole], first]

    pieces = _cut_at_antimeridian(outline)
    if len(poles_inside) == 2:  # the ring then surrounds the area that is out of reach
        holes = pieces if radius_degrees < 180 else []
        return {"type": "Polygon", "coordinates": [_WHOLE_WORLD, *holes]}
    if not pieces:
        return {"type": "Polygon", "coordinates": [outline]}
    if len(pieces) == 1:
        return {"type": "Polygon", "coordinates": pieces}
    return {"type": "MultiPolygon", "coordinates": [[piece] for piece in pieces]}


def _cut_at_antimeridian(outline: Ring) -> list[Ring]:
    """Cut an outline whose longitudes may have any size into pieces that lie between -180 and 180 degrees."""
    pieces = []
    for shift in (-720, -360, 0, 360):
        shifted = [[x + shift, y] for x, y in outline]
        piece = _clip(_clip(shifted, _EAST), _WEST)
        has_area = len(piece) > 3 and np.ptp(piece, axis=0).all()
        if has_area:
            pieces.append(piece)
    return pieces


def _clip(ring: Ring, side: int) -> Ring:
    """Cut off what lies beyond 180 degrees on one side, `_EAST` or `_WEST`, by Sutherland and Hodgman's method."""
    corners: Ring = []
    for (x, y), (next_x, next_y) in itertools.pairwise(ring):
        is_inside = side * x <= 180
        next_is_inside = side * next_x <= 180
        if is_inside:
            corners.append([x, y])
        if is_inside != next_is_inside:
            crossing_y = y + (next_y - y) * (180 * side - x) / (next_x - x)
            corners.append([180.0 * side, crossing_y])
    return corners + corners[:1]
