"""Places with coordinates: a site covers those within the radius."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from harness.readers import text as limits
from harness.readers.decimals import read_numbers
from harness.readers.layout import EARTH_RADIUS, Geometry, Layout, ParsedFile
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading
from solvers.problems.coverage.instance import Instance, Lists

_PAIRS_A_CHUNK = 2_000_000


def parse_places(layout: Layout, sites: Layout, options: ReadOptions) -> ParsedFile:
    geometry = Geometry(
        _coordinates(layout, options),
        _coordinates(sites, options),
        float(options.radius or 0),
        layout.in_degrees,
        layout.table.body.text.crs,
    )
    counts, rows = zip(*_within_reach(geometry, layout, options), strict=True)
    columns = Lists(np.append(0, np.concatenate(counts).cumsum()), np.concatenate(rows))
    text, names = layout.table.body.text, _names(layout, "element")
    instance = Instance(
        len(geometry.points), columns, None, text.stem, names, names if sites is layout else _names(sites, "set")
    )
    if instance.n_entries in (0, instance.n_rows * instance.n_columns):
        reach = "every site reaches every place" if instance.n_entries else "no site reaches any place"
        text.notes.append(f"{reach}: check the radius's unit")
    weights, costs = (
        read_numbers(one.table.body, one.role_columns[role], role, options) if role in one.role_columns else None
        for one, role in ((layout, "weight"), (sites, "cost"))
    )
    return ParsedFile(instance.with_weights(weights), costs, geometry=geometry, distances=geometry.distances)


def _names(layout: Layout, role: str) -> list[str] | None:
    if role not in layout.role_columns:
        return None
    body = layout.table.body
    index, names = body.names(layout.role_columns[role], "place")
    for row in np.flatnonzero(index != np.arange(len(index)))[:1]:
        raise body.error(row, f"{names[index[row]]!r} comes twice. Give each place a name of its own.")
    return names


def _coordinates(layout: Layout, options: ReadOptions) -> np.ndarray:
    body = layout.table.body
    if layout.in_degrees and not options.decimal:  # degrees have no thousands
        words = layout.table.sample_words(layout.role_columns["x"]) + layout.table.sample_words(
            layout.role_columns["y"]
        )
        options = replace(options, decimal="comma" if "," in "".join(words) else "point")
    places = read_numbers(
        body, [layout.role_columns["x"], layout.role_columns["y"]], "coordinate", options, signed=True
    )
    for row in np.flatnonzero((abs(places) > (360, 90)).any(axis=1) & layout.in_degrees)[:1]:
        cause = f"{places[row, 0]:g}, {places[row, 1]:g} is no longitude and latitude. Check which is which."
        raise body.error(row, cause, Reading({"coordinates": "plane"}, "if they are projected"))
    return places


def _within_reach(geometry: Geometry, layout: Layout, options: ReadOptions) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For some sites at a time: how many places each reaches, and which."""
    from scipy.spatial import KDTree

    points, sites = geometry.in_space(geometry.points), geometry.in_space(geometry.sites)
    reach = 2 * math.sin(min(geometry.radius / EARTH_RADIUS, math.pi) / 2) if geometry.in_degrees else geometry.radius
    reach += 4e-16 * (reach + abs(points).max())  # a place at just the radius is in reach, however its digits round
    tree, sample = KDTree(points), np.random.RandomState(0).permutation(len(sites))[:300]
    pairs = tree.query_ball_point(sites[sample], reach, return_length=True).mean() * len(sites)
    if pairs < 2 * limits.MAX_ENTRIES:
        lengths = tree.query_ball_point(sites, reach, return_length=True)
        pairs = lengths.sum()
    if pairs > limits.MAX_ENTRIES:
        unit = " It is in kilometres." if geometry.in_degrees else ""
        cause = f"this radius joins about {pairs:,.0f} pairs, past the limit of {limits.MAX_ENTRIES:,}.{unit}"
        raise layout.table.error(f"{cause} Lower it, or give fewer sites with {options.as_typed('sites', 'FILE')}.")
    ends = np.flatnonzero(np.diff(lengths.cumsum() // _PAIRS_A_CHUNK)) + 1
    for chunk in np.split(sites, ends):
        found = KDTree(chunk).sparse_distance_matrix(tree, reach, output_type="ndarray")
        keys = np.sort(found["i"].astype(np.int64) << 32 | found["j"])
        yield np.bincount(keys >> 32, minlength=len(chunk)), keys.astype(np.int32)
