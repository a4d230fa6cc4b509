"""Tables of places with coordinates."""

import itertools
import re

import numpy as np

from harness.readers.columns import TableColumns
from harness.readers.crs import MERCATOR_RADIUS, is_mercator
from harness.readers.decimals import read_numbers
from harness.readers.detection.amounts import amount_columns
from harness.readers.headers import position_of
from harness.readers.layout import Layout
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading, readings_for


def _axes(columns: TableColumns, axis: str) -> list[int]:
    """By the whole title, or else by a word in it, as in `centroid_lat`."""
    words = {"x": "lon|lng|long|longitude|easting", "y": "lat|latitude|northing"}[axis]
    by_word = [i for i in columns.indices if re.search(rf"(?i)(^|[\W_])({words})($|[\W_])", columns.headers[i])]
    titled = [i for i in columns.with_role(axis) if len(columns.headers[i]) > 1 or columns.is_numeric(i, 0.6)]
    return titled or [i for i in by_word if columns.is_numeric(i, 0.6)]


def has_coordinates(columns: TableColumns) -> bool:
    x, y = _axes(columns, "x"), _axes(columns, "y")
    return bool(x and y) and not (
        columns.holds_marks(x[0]) and columns.holds_marks(y[0]) and len(columns.headers[x[0]]) == 1
    )


def _is_angle(title: str) -> bool:
    return bool(re.search("(?i)lon|lng|lat|länge|laenge|breite|graad", title))


def describe_places(columns: TableColumns, options: ReadOptions, role: str, like: Layout | None = None) -> Layout:
    """Of the elements, or with the role `set` of a file of sites, which must be `like` them."""
    amounts = ("cost",) if role == "set" else ("weight",) if options.sites else ("weight", "cost")
    layout = Layout("places", columns=columns, role_columns=amount_columns(columns, options, amounts))
    _find_axes(layout, options, like)
    name = (
        options.set_column
        if role == "set"
        else options.element_column or (None if options.sites else options.set_column)
    )
    if (side := columns.index_of(name, "name") if name else _names(layout)) is not None:
        layout.role_columns[role] = side
    if len(set(layout.role_columns.values())) < len(layout.role_columns):
        raise columns.error("one column is named for two purposes. Name a different column for each.")
    layout.in_degrees = _in_degrees(layout, options, like)
    if like is None and not options.coordinates and not layout.in_degrees:
        _guess_the_unit(layout, options)
    return layout


def _find_axes(layout: Layout, options: ReadOptions, like: Layout | None) -> None:
    columns, found = layout.table, {}
    for axis, name in (("x", options.x_column), ("y", options.y_column)):
        is_here = name and (like is None or position_of(columns.headers, name) is not None)
        found[axis] = [columns.index_of(str(name), axis)] if is_here else _axes(columns, axis)
        if len(found[axis]) > 1:  # both kinds: the radius would mean two things
            wanted = {"degrees": True, "plane": False}.get(options.coordinates or "", like and like.in_degrees)
            found[axis] = [i for i in found[axis] if _is_angle(columns.headers[i]) == wanted] or found[axis]
    numeric = [
        i
        for i in columns.indices
        if columns.is_numeric(i) and not columns.is_counter(i) and i not in layout.role_columns.values()
    ]
    if not columns.has_header and not any(found.values()) and len(numeric) in (2, 3):
        found = {"x": numeric[:1], "y": numeric[1:2]}
        if len(numeric) == 3 and like is None and not options.weights:
            layout.role_columns["weight"] = numeric[2]
        if like is None:
            _guess_the_order(columns, numeric, "weight" in layout.role_columns and not options.weights)
    if any(len(one) != 1 for one in found.values()):
        pairs = itertools.product(found["x"] or numeric, found["y"] or numeric)
        readings = [_with_axes(columns, x, y) for x, y in pairs if x < y or (x > y and all(found.values()))]
        raise columns.ambiguous(
            f"it is not clear which of {columns.quote_headers(numeric)} are the coordinates.", *readings[:6]
        )
    layout.role_columns |= {axis: one[0] for axis, one in found.items()}


def _with_axes(columns: TableColumns, x: int, y: int) -> Reading:
    return Reading({"x_column": columns.option_value(x), "y_column": columns.option_value(y)})


def _guess_the_order(columns: TableColumns, numeric: list[int], is_weighted: bool) -> None:
    """Of columns without titles."""
    taken = _with_axes(columns, *numeric[:2]).flags | (
        {"weights": columns.option_value(numeric[2])} if is_weighted else {}
    )
    assumed = f"{columns.quote_headers(numeric[:2])} are x and y" + (
        ", and the next is the weight" if is_weighted else ""
    )
    later = [_with_axes(columns, *numeric[1:])] if len(numeric) == 3 else []
    columns.guess(assumed, taken, *later, _with_axes(columns, numeric[1], numeric[0]))


def _guess_the_unit(layout: Layout, options: ReadOptions) -> None:
    """Of coordinates that are taken to lie in a plane."""
    columns, crs, plane = layout.table, layout.table.body.text.crs, {"coordinates": "plane"}
    x, y = (read_numbers(columns.body, layout.role_columns[axis], "coordinate", options, signed=True) for axis in "xy")
    if is_mercator(crs):
        stretch = float(np.cosh(y.mean() / MERCATOR_RADIUS))
        assumed = f"the radius is in Mercator's units, of which one is about {1 / stretch:.3g} m on the ground here"
        radius = float(f"{stretch * float(options.radius or 0):.6g}")
        columns.guess(assumed, plane, Reading(plane | {"radius": radius}, "for metres on the ground"))
    elif (crs or not columns.has_header) and ((x % 1).any() or (y % 1).any()):
        degrees = Reading({"coordinates": "degrees"}, "for longitude and latitude, with a radius in km")
        columns.guess("the coordinates lie in a plane, and the radius is in their unit", plane, degrees)


def _names(layout: Layout) -> int | None:
    """The column that tells all places apart and reads best."""
    columns = layout.table
    free = [i for i in columns.indices if i not in layout.role_columns.values()]
    titled = (
        [i for i in free if columns.headers[i].casefold() == "name"]
        + columns.with_role("set")
        + columns.with_role("element")
    )
    words = [i for i in free if not columns.is_numeric(i) and max(map(len, columns.sample_words(i))) < 80]
    codes = [i for i in free if columns.is_counter(i) or re.search(r"(?i)(id|code|name)$", columns.headers[i])]
    firsts = [
        i
        for i in free[:1]
        if i == 0 and all(map(str.isdecimal, columns.sample_words(i))) and not columns.hints_at(i, "amount")
    ]
    return next((i for i in (*titled, *words, *codes, *firsts) if i in free and columns.is_key(i)), None)


def _in_degrees(layout: Layout, options: ReadOptions, like: Layout | None) -> bool:
    columns, axes = layout.table, [layout.role_columns["x"], layout.role_columns["y"]]
    are_angles = [_is_angle(columns.headers[i]) for i in axes]
    if options.coordinates:
        return options.coordinates == "degrees"
    if like is not None and columns.has_header and all(are_angles) != like.in_degrees:
        cause = (
            "one of the sites and the places has degrees, and the other x and y. Convert one, unless they are alike."
        )
        raise columns.error(cause, *readings_for("coordinates", "degrees", "plane"))
    if like is not None or any(are_angles):
        return like.in_degrees if like else True
    x, y = (read_numbers(columns.body, i, "coordinate", options, signed=True) for i in axes)
    extent, furthest = max(x.max() - x.min(), y.max() - y.min()), max(abs(x).min(), abs(y).min())
    if (
        max(abs(x).max(), abs(y).max()) <= 180
        and (x % 1).any()
        and 0 < 3 * extent < furthest
        and extent < 10 * float(options.radius or 0)
    ):
        cause = f"{columns.quote_headers(axes)} look like longitude and latitude, with a radius in km."
        raise columns.ambiguous(cause, *readings_for("coordinates", "degrees", "plane"))
    return False
