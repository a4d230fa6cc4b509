"""Present an answer whose elements and sets are places: GeoJSON for a GIS, and the data that map.js draws.

The reach of a site is the circle around it within which it covers elements.
"""

import json
from typing import Any

import numpy as np
import pandas as pd

from harness.answer.antimeridian import circle_as_geojson
from harness.answer.record import Answer
from harness.readers.layout import EARTH_RADIUS, Geometry

_CORNERS_PER_CIRCLE = 48
_GRID_STEPS = 1_000_000  # along the longer side of the map
_MAX_GRID_POSITION = 1e12  # keeps a huge reach within the range of integers
_MIN_LONGITUDE_SCALE = 0.05  # keeps a map near a pole from shrinking to a line


def reach_rings(geometry: Geometry, sites: list[int]) -> np.ndarray:
    """Return the outline of each site's reach as a closed, anticlockwise ring. The shape is (sites, corners, 2)."""
    bearings = np.linspace(0, -2 * np.pi, _CORNERS_PER_CIRCLE + 1)
    centres = geometry.sites[sites][:, None]
    if geometry.in_degrees:
        rings = _points_on_globe(centres, geometry.radius, bearings)
    else:
        rings = centres + geometry.radius * np.column_stack([np.sin(bearings), np.cos(bearings)])
    rings[:, -1] = rings[:, 0]
    return rings


def _points_on_globe(centres: np.ndarray, kilometres: float, bearings: np.ndarray) -> np.ndarray:
    """Return the longitudes and latitudes reached by going this far from each centre at each bearing (in radians)."""
    angle = min(kilometres / EARTH_RADIUS, np.pi)
    longitude, latitude = np.radians(centres).transpose(2, 0, 1)
    sin_end_latitude = np.sin(latitude) * np.cos(angle) + np.cos(latitude) * np.sin(angle) * np.cos(bearings)
    longitude_change = np.arctan2(
        np.sin(bearings) * np.sin(angle) * np.cos(latitude), np.cos(angle) - np.sin(latitude) * sin_end_latitude
    )
    end_latitude = np.arcsin(sin_end_latitude.clip(-1, 1))
    return np.degrees(np.stack([longitude + longitude_change, end_latitude], axis=2)).round(7)


def as_geojson(frame: pd.DataFrame, geometry: Geometry, rings: np.ndarray | None = None) -> bytes:
    """Return a GeoJSON FeatureCollection with one feature for each row of the frame.

    The frame's last two columns are coordinates, and the others become properties. Each feature is a point, or, if
    `rings` are passed, the polygon that the row's ring outlines.
    """
    properties = frame.iloc[:, :-2].dropna(axis="columns", how="all")
    records = properties.astype(object).where(properties.notna(), None).to_dict("records")
    places = frame.iloc[:, -2:].to_numpy().tolist()
    if rings is None:
        shapes = [{"type": "Point", "coordinates": place} for place in places]
    elif geometry.in_degrees:
        radius_degrees = np.degrees(geometry.radius / EARTH_RADIUS)
        shapes = [
            circle_as_geojson(ring, latitude, radius_degrees) for ring, (_, latitude) in zip(rings, places, strict=True)
        ]
    else:
        shapes = [{"type": "Polygon", "coordinates": [ring.tolist()]} for ring in rings]

    collection: dict[str, Any] = {"type": "FeatureCollection"}
    if geometry.crs:
        collection["crs"] = geometry.crs
    collection["features"] = [
        {"type": "Feature", "geometry": shape, "properties": record}
        for shape, record in zip(shapes, records, strict=True)
    ]
    return json.dumps(collection, separators=(",", ":"), default=str).encode()


def map_data(solution: Answer, geometry: Geometry) -> dict[str, Any]:
    """Return the data that map.js draws. All positions are projected to a plane and rounded to an integer grid."""
    instance = solution.question.instance
    sites = geometry.sites[solution.indices]
    all_places = np.vstack([geometry.points, sites])
    projection = _MapProjection(all_places, geometry.in_degrees)

    # A ring is placed relative to its site, so that it stays in one piece at the edge of the map.
    projected_sites = projection.project(sites)
    ring_offsets = reach_rings(geometry, solution.indices) - sites[:, None]
    projected_rings = projected_sites[:, None] + ring_offsets * projection.scale
    corner, extent = _first_view(projection.project(all_places), projected_rings)
    step = (extent.max() or 1) / _GRID_STEPS

    def on_grid(projected: np.ndarray) -> list[Any]:
        """Round projected positions to the map's integer grid, clip those far outside it, and return them as lists."""
        positions = np.rint((projected - corner) / step)
        return positions.clip(-_MAX_GRID_POSITION, _MAX_GRID_POSITION).astype(np.int64).tolist()

    x, y = zip(*on_grid(projection.project(geometry.points)), strict=True)
    return {
        # The elements:
        "x": x,
        "y": y,
        "names": list(map(str, instance.names_of_rows(range(instance.n_rows)))),
        "weights": None if instance.weights is None else instance.weights.tolist(),
        "covered": "".join(np.where(instance.covered(solution.indices), "1", "0")),
        # The chosen sites, of which the first `kept` were kept:
        "sites": on_grid(projected_sites),
        "siteNames": list(map(str, solution.columns)),
        "kept": len(solution.question.keep),
        "rings": on_grid(projected_rings),
        # The width and height of the first view in grid steps, and the length of a step in `unit`:
        "extent": (extent / step).tolist(),
        "step": step * np.radians(EARTH_RADIUS) if geometry.in_degrees else step,
        "unit": " km" if geometry.in_degrees else "",
    }


class _MapProjection:
    """An equirectangular projection that is true to scale at the middle latitude of some places.

    Coordinates that are not in degrees lie in a plane already, and stay as they are.
    """

    def __init__(self, places: np.ndarray, in_degrees: bool) -> None:
        """Fit the projection to `places`, whose rows are longitude and latitude if `in_degrees`, or else x and y."""
        self._in_degrees = in_degrees
        self._centre = np.zeros(2)
        self.scale = np.ones(2)  # the factors for x and for y
        if in_degrees:
            longitudes, latitudes = places.T
            # The centre is the mean direction, so that the date line does not split places that are close together.
            self._centre[0] = np.degrees(np.angle(np.exp(1j * np.radians(longitudes)).mean()))
            middle_latitude = (latitudes.min() + latitudes.max()) / 2
            self.scale[0] = max(_MIN_LONGITUDE_SCALE, np.cos(np.radians(middle_latitude)))

    def project(self, places: np.ndarray) -> np.ndarray:
        """Return the x and y of each place on the map."""
        if not self._in_degrees:
            return places
        return ((places - self._centre + 180) % 360 - 180) * self.scale


def _first_view(places: np.ndarray, rings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower left corner, and the width and height, of the area that the map shows at first.

    The area holds all places. It holds the rings too, as far as they do not dwarf the places.
    """
    max_margin = np.ptp(places, axis=0).max() / 2
    ring_corners = rings.reshape(-1, 2).clip(places.min(axis=0) - max_margin, places.max(axis=0) + max_margin)
    shown = np.vstack([places, ring_corners])
    return shown.min(axis=0), np.ptp(shown, axis=0)
