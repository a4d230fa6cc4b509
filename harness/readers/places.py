"""The parser for tables of places with coordinates, in which a site covers the places within the radius."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from harness.readers import text as limits
from harness.readers.crs import MAX_LATITUDE, MAX_LONGITUDE
from harness.readers.decimals import read_numbers
from harness.readers.layout import EARTH_RADIUS, Geometry, Layout, ParsedFile, pair_keys
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading
from solvers.problems.coverage.instance import Instance, Lists

_PAIRS_PER_CHUNK = 2_000_000
_SITES_SAMPLED = 300
_ROUNDING_MARGIN = 4e-16  # keeps a place at exactly the radius within reach, however its digits round


def parse_places(places: Layout, sites: Layout, options: ReadOptions) -> ParsedFile:
    """Build an instance whose elements are the places and whose sets are the sites. The two may be the same layout."""
    text = places.table.body.text
    geometry = Geometry(
        points=_read_coordinates(places, options),
        sites=_read_coordinates(sites, options),
        radius=float(options.radius or 0),
        in_degrees=places.in_degrees,
        crs=text.crs,
    )
    if options.wants_all_distances:  # they come from the geometry, and a list of all pairs would only fill the memory
        columns = Lists(np.zeros(len(geometry.sites) + 1, np.int64), np.zeros(0, np.int32))
    else:
        count_chunks, row_chunks = zip(*_places_within_radius(geometry, places, options), strict=True)
        starts = np.append(0, np.concatenate(count_chunks).cumsum())
        columns = Lists(starts, np.concatenate(row_chunks))
    place_names = _read_names(places, "element")
    site_names = place_names if sites is places else _read_names(sites, "set")
    instance = Instance(len(geometry.points), columns, None, text.stem, place_names, site_names)
    if instance.n_entries == 0 and not options.wants_all_distances:
        text.notes.append("no site reaches any place: check the radius's unit")
    elif instance.n_entries == instance.n_rows * instance.n_columns:
        text.notes.append("every site reaches every place: check the radius's unit")
    weights = _read_amounts(places, "weight", options)
    costs = _read_amounts(sites, "cost", options)
    return ParsedFile(instance.with_weights(weights), costs, geometry=geometry, distances=geometry.distances)


def _read_amounts(layout: Layout, role: str, options: ReadOptions) -> np.ndarray | None:
    """Return the numbers in the "weight" or "cost" column, or None if there is no such column."""
    if role not in layout.role_columns:
        return None
    return read_numbers(layout.table.body, layout.role_columns[role], role, options)


def _read_names(layout: Layout, role: str) -> list[str] | None:
    """Return the names in the "set" or "element" column, which must all differ, or None if there is no such column."""
    if role not in layout.role_columns:
        return None
    body = layout.table.body
    name_of_row, names = body.distinct_names(layout.role_columns[role], "place")
    if len(names) < len(name_of_row):
        first_repeat = int((name_of_row != np.arange(len(name_of_row))).argmax())
        name = names[name_of_row[first_repeat]]
        raise body.error(first_repeat, f"{name!r} appears twice. Give each place a name of its own.")
    return names


def _read_coordinates(layout: Layout, options: ReadOptions) -> np.ndarray:
    """Return a row of x and y for each place. Refuse degrees that are out of range."""
    columns = layout.table
    axes = [layout.role_columns["x"], layout.role_columns["y"]]
    if layout.in_degrees and not options.decimal:  # degrees have no thousands, so any comma marks decimals
        has_comma = any("," in word for axis in axes for word in columns.sample_words(axis))
        options = replace(options, decimal="comma" if has_comma else "point")
    coordinates = read_numbers(columns.body, axes, "coordinate", options, signed=True)
    is_off_the_globe = (abs(coordinates) > (MAX_LONGITUDE, MAX_LATITUDE)).any(axis=1)
    if layout.in_degrees and is_off_the_globe.any():
        row = int(is_off_the_globe.argmax())
        x, y = coordinates[row]
        cause = f"{x:g}, {y:g} is not a valid longitude and latitude. Check which is which."
        raise columns.body.error(row, cause, Reading({"coordinates": "plane"}, "if they are projected"))
    return coordinates


def _places_within_radius(
    geometry: Geometry, layout: Layout, options: ReadOptions
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, for one chunk of sites at a time, how many places each site covers, and those places site by site.

    Refuse a radius that would give more than `MAX_ENTRIES` pairs.
    """
    from scipy.spatial import KDTree

    points = geometry.to_cartesian(geometry.points)
    sites = geometry.to_cartesian(geometry.sites)
    reach = geometry.radius
    if geometry.in_degrees:  # the tree measures straight lines, so convert the arc to a chord of the unit sphere
        reach = 2 * math.sin(min(geometry.radius / EARTH_RADIUS, math.pi) / 2)
    reach += _ROUNDING_MARGIN * (reach + abs(points).max())

    # A sample gives an estimate first, since even counting the pairs is slow if there are far too many.
    tree = KDTree(points)
    sample = np.random.RandomState(0).permutation(len(sites))[:_SITES_SAMPLED]
    pair_count = tree.query_ball_point(sites[sample], reach, return_length=True).mean() * len(sites)
    if pair_count < 2 * limits.MAX_ENTRIES:
        places_per_site = tree.query_ball_point(sites, reach, return_length=True)
        pair_count = places_per_site.sum()
    if pair_count > limits.MAX_ENTRIES:
        unit = " It is in kilometres." if geometry.in_degrees else ""
        cause = f"this radius joins about {pair_count:,.0f} pairs, past the limit of {limits.MAX_ENTRIES:,}.{unit}"
        raise layout.table.error(f"{cause} Lower it, or give fewer sites with {options.as_typed('sites', 'FILE')}.")

    chunk_of_site = places_per_site.cumsum() // _PAIRS_PER_CHUNK
    for chunk in np.split(sites, np.flatnonzero(np.diff(chunk_of_site)) + 1):
        pairs = KDTree(chunk).sparse_distance_matrix(tree, reach, output_type="ndarray")
        keys = np.sort(pair_keys(pairs["i"], pairs["j"]))
        site_indices = keys >> 32
        place_indices = keys.astype(np.int32)  # the lower 32 bits
        yield np.bincount(site_indices, minlength=len(chunk)), place_indices
