"""A circle on the globe as GeoJSON, which wants it cut at the antimeridian and closed over a pole."""

import itertools
from typing import Any

import numpy as np

Ring = list[list[float]]


def on_the_globe(ring: np.ndarray, latitude: float, angle: float) -> dict[str, Any]:
    """`ring` is closed and anticlockwise around a centre at that latitude. `angle` is its radius in degrees."""
    line: Ring = np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]]).tolist()
    poles = [pole for pole in (90.0, -90.0) if abs(pole - latitude) < angle]
    if len(poles) == 1:
        line = [*line, [line[-1][0], poles[0]], [line[0][0], poles[0]], line[0]]
    shifted = ([[x + turn, y] for x, y in line] for turn in (-720, -360, 0, 360))
    pieces = [
        piece for one in shifted if len(piece := _clipped(_clipped(one, 1), -1)) > 3 and np.ptp(piece, axis=0).all()
    ]
    if len(poles) == 2:  # the ring then goes round what is out of reach
        world = [[-180.0, -90.0], [180.0, -90.0], [180.0, 90.0], [-180.0, 90.0], [-180.0, -90.0]]
        return {"type": "Polygon", "coordinates": [world, *(pieces if angle < 180 else [])]}
    if len(pieces) < 2:
        return {"type": "Polygon", "coordinates": pieces or [line]}
    return {"type": "MultiPolygon", "coordinates": [[piece] for piece in pieces]}


def _clipped(ring: Ring, side: int) -> Ring:
    """The part within 180 degrees east (side 1) or west (side -1), by Sutherland and Hodgman's method."""
    kept: Ring = []
    for (x, y), (next_x, next_y) in itertools.pairwise(ring):
        if side * x <= 180:
            kept.append([x, y])
        if (side * x <= 180) != (side * next_x <= 180):
            kept.append([180.0 * side, y + (next_y - y) * (180 * side - x) / (next_x - x)])
    return kept + kept[:1]
