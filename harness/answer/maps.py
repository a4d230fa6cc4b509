"""An answer on places: GeoJSON for a GIS, and the data that the page's map draws."""

import json
from typing import Any

import numpy as np
import pandas as pd

from harness.answer.antimeridian import on_the_globe
from harness.answer.record import Answer
from harness.readers.layout import EARTH_RADIUS, Geometry

_CORNERS = 48
_GRID = 1_000_000  # steps across the map


def reaches(geometry: Geometry, sites: list[int]) -> np.ndarray:
    """For each site, a closed ring at the radius, anticlockwise."""
    bearings, centres = np.linspace(0, -2 * np.pi, _CORNERS + 1), geometry.sites[sites][:, None]
    if geometry.in_degrees:
        angle, (longitude, latitude) = (
            min(geometry.radius / EARTH_RADIUS, np.pi),
            np.radians(centres).transpose(2, 0, 1),
        )
        sine = np.sin(latitude) * np.cos(angle) + np.cos(latitude) * np.sin(angle) * np.cos(bearings)
        turn = np.arctan2(np.sin(bearings) * np.sin(angle) * np.cos(latitude), np.cos(angle) - np.sin(latitude) * sine)
        rings = np.degrees(np.stack([longitude + turn, np.arcsin(sine.clip(-1, 1))], axis=2)).round(7)
    else:
        rings = centres + geometry.radius * np.column_stack([np.sin(bearings), np.cos(bearings)])
    rings[:, -1] = rings[:, 0]
    return rings


def as_geojson(frame: pd.DataFrame, geometry: Geometry, rings: np.ndarray | None = None) -> bytes:
    """The frame's last two columns are coordinates. With `rings`, those are the shapes."""
    properties = frame.iloc[:, :-2].dropna(axis="columns", how="all")
    records = properties.astype(object).where(properties.notna(), None).to_dict("records")
    places = frame.iloc[:, -2:].to_numpy().tolist()
    if rings is None:
        shapes = [{"type": "Point", "coordinates": place} for place in places]
    elif geometry.in_degrees:
        angle = np.degrees(geometry.radius / EARTH_RADIUS)
        shapes = [on_the_globe(ring, place[1], angle) for ring, place in zip(rings, places, strict=True)]
    else:
        shapes = [{"type": "Polygon", "coordinates": [ring.tolist()]} for ring in rings]
    features = [
        {"type": "Feature", "geometry": shape, "properties": record}
        for shape, record in zip(shapes, records, strict=True)
    ]
    collection = {"type": "FeatureCollection"} | ({"crs": geometry.crs} if geometry.crs else {})
    return json.dumps(collection | {"features": features}, separators=(",", ":"), default=str).encode()


def _frame(places: np.ndarray, rings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corner and the extent of the first view. It holds the reaches too, unless they would dwarf the places."""
    margin = np.ptp(places, axis=0).max() / 2
    shown = np.vstack([places, rings.reshape(-1, 2).clip(places.min(axis=0) - margin, places.max(axis=0) + margin)])
    return shown.min(axis=0), np.ptp(shown, axis=0)


def map_data(solution: Answer, geometry: Geometry) -> dict[str, Any]:
    """On a grid of whole numbers. Degrees of longitude are narrowed as at the middle latitude."""
    instance, everything = solution.question.instance, np.vstack([geometry.points, geometry.sites[solution.indices]])
    middle, narrowing = np.zeros(2), np.ones(2)
    if geometry.in_degrees:  # the mean direction, so that the date line splits nothing
        middle[0] = np.degrees(np.angle(np.exp(1j * np.radians(everything[:, 0])).mean()))
        narrowing[0] = max(0.05, np.cos(np.radians((everything[:, 1].min() + everything[:, 1].max()) / 2)))

    def flat(places: np.ndarray) -> np.ndarray:
        return ((places - middle + 180) % 360 - 180) * narrowing if geometry.in_degrees else places

    sites, rings = flat(geometry.sites[solution.indices]), reaches(geometry, solution.indices)
    rings = sites[:, None] + (rings - geometry.sites[solution.indices][:, None]) * narrowing
    corner, extent = _frame(flat(everything), rings)
    step = (extent.max() or 1) / _GRID

    def on_grid(places: np.ndarray) -> list[Any]:
        return np.rint((places - corner) / step).clip(-1e12, 1e12).astype(np.int64).tolist()

    x, y = zip(*on_grid(flat(geometry.points)), strict=True)
    return {
        "x": x,
        "y": y,
        "names": list(map(str, instance.names_of_rows(range(instance.n_rows)))),
        "weights": None if instance.weights is None else instance.weights.tolist(),
        "covered": "".join(np.where(instance.covered(solution.indices), "1", "0")),
        "sites": on_grid(sites),
        "siteNames": list(map(str, solution.columns)),
        "kept": len(solution.question.keep),
        "rings": on_grid(rings),
        "extent": (extent / step).tolist(),
        "step": step * (np.radians(EARTH_RADIUS) if geometry.in_degrees else 1),
        "unit": (" km" if geometry.in_degrees else ""),
    }
