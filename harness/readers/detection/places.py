"""This module describes tables of places: which columns hold the coordinates and names, and what the unit is."""

import itertools
import re

import numpy as np

from harness.readers.columns import TableColumns
from harness.readers.crs import MERCATOR_RADIUS, is_mercator
from harness.readers.decimals import read_numbers
from harness.readers.detection.amounts import find_amount_columns
from harness.readers.detection.common_readings import reading_with_axes
from harness.readers.detection.evidence import is_mostly_numeric
from harness.readers.detection.roles import check_one_role_per_column
from harness.readers.headers import position_of
from harness.readers.layout import Layout
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading, readings_for

_AXIS_WORDS = {"x": "lon|lng|long|longitude|easting", "y": "lat|latitude|northing"}
_MAX_AXIS_READINGS = 6
_MAX_NAME_LENGTH = 79  # longer cells are descriptions
_MAX_DEGREES = 180


def has_coordinates(columns: TableColumns) -> bool:
    """Return whether the headers name both an x and a y axis. Columns `x` and `y` that hold only marks do not count."""
    x_columns = _columns_named_like_axis(columns, "x")
    y_columns = _columns_named_like_axis(columns, "y")
    if not x_columns or not y_columns:
        return False
    hold_marks = columns.holds_marks(x_columns[0]) and columns.holds_marks(y_columns[0])
    return not (hold_marks and len(columns.headers[x_columns[0]]) == 1)


def describe_places(
    columns: TableColumns, options: ReadOptions, role: str, points_layout: Layout | None = None
) -> Layout:
    """Return the layout of a table of places.

    `role` is "element" for the main file, which lists the demand points, and "set" for a separate file of sites.
    For a file of sites, `points_layout` is the main file's layout, whose kind of coordinates the sites must share.
    """
    amount_roles: tuple[str, ...]
    if role == "set":
        amount_roles = ("cost",)
        name_option = options.set_column
    elif options.sites:
        amount_roles = ("weight",)
        name_option = options.element_column
    else:  # every place is both a demand point and a site
        amount_roles = ("weight", "cost")
        name_option = options.element_column or options.set_column

    layout = Layout("places", columns=columns, role_columns=find_amount_columns(columns, options, amount_roles))
    _assign_axes(layout, options, points_layout)
    name_column = columns.index_of(name_option, "name") if name_option else _find_name_column(layout)
    if name_column is not None:
        layout.role_columns[role] = name_column
    check_one_role_per_column(layout)
    layout.in_degrees = _coordinates_are_degrees(layout, options, points_layout)
    if points_layout is None and not options.coordinates and not layout.in_degrees:
        _record_unit_guess(layout, options)
    return layout


def _columns_named_like_axis(columns: TableColumns, axis: str) -> list[int]:
    """Return the columns whose whole header names the axis "x" or "y", or else a word in it does (`centroid_lat`)."""
    by_whole_header = [
        column
        for column in columns.with_role(axis)
        if len(columns.headers[column]) > 1 or is_mostly_numeric(columns, column)
    ]
    if by_whole_header:
        return by_whole_header
    axis_word = re.compile(rf"(?i)(^|[\W_])({_AXIS_WORDS[axis]})($|[\W_])")
    return [
        column
        for column in columns.indices
        if axis_word.search(columns.headers[column]) and is_mostly_numeric(columns, column)
    ]


def _names_an_angle(header: str) -> bool:
    """Return whether a column header speaks of longitude or latitude, in English, German or Dutch."""
    return bool(re.search("(?i)lon|lng|lat|länge|laenge|breite|graad", header))


def _candidates_for_axis(
    columns: TableColumns, options: ReadOptions, axis: str, points_layout: Layout | None
) -> list[int]:
    """Return the columns that may hold the axis "x" or "y", judging by the options and the headers."""
    name = getattr(options, f"{axis}_column")
    # The option is meant for the main file, so a file of sites need not have that column.
    if name and (points_layout is None or position_of(columns.headers, name) is not None):
        return [columns.index_of(name, axis)]

    # A table may have both degrees and plane coordinates, and the radius would mean something different for each.
    candidates = _columns_named_like_axis(columns, axis)
    if options.coordinates:
        wants_degrees = options.coordinates == "degrees"
    elif points_layout is not None:
        wants_degrees = points_layout.in_degrees
    else:
        return candidates
    return [column for column in candidates if _names_an_angle(columns.headers[column]) == wants_degrees] or candidates


def _assign_axes(layout: Layout, options: ReadOptions, points_layout: Layout | None) -> None:
    """Give the roles `x` and `y` their columns in the layout, or refuse the table if these are not clear.

    In a table without headers that has two or three columns of numbers, these are x, y and perhaps the weight.
    """
    columns = layout.table
    x_candidates = _candidates_for_axis(columns, options, "x", points_layout)
    y_candidates = _candidates_for_axis(columns, options, "y", points_layout)
    number_columns = [
        column
        for column in columns.indices
        if columns.is_numeric(column) and not columns.is_counter(column) and column not in layout.role_columns.values()
    ]
    if not (columns.has_header or x_candidates or y_candidates) and len(number_columns) in (2, 3):
        x_candidates = [number_columns[0]]
        y_candidates = [number_columns[1]]
        if points_layout is None:
            if len(number_columns) == 3 and not options.weights:
                layout.role_columns["weight"] = number_columns[2]
            _record_column_order_guess(columns, number_columns, "weight" in layout.role_columns and not options.weights)

    if len(x_candidates) != 1 or len(y_candidates) != 1:
        both_axes_are_named = bool(x_candidates and y_candidates)
        pairs = itertools.product(x_candidates or number_columns, y_candidates or number_columns)
        readings = [reading_with_axes(columns, x, y) for x, y in pairs if x < y or (x > y and both_axes_are_named)]
        cause = f"it is not clear which of {columns.quote_headers(number_columns)} are the coordinates."
        raise columns.ambiguous(cause, *readings[:_MAX_AXIS_READINGS])
    layout.role_columns["x"] = x_candidates[0]
    layout.role_columns["y"] = y_candidates[0]


def _record_column_order_guess(columns: TableColumns, number_columns: list[int], third_is_weight: bool) -> None:
    """Record the guess that, in a table without headers, the columns of numbers are x, y and perhaps the weight."""
    first, second = number_columns[:2]
    assumed = f"{columns.quote_headers([first, second])} are x and y"
    confirming_options = reading_with_axes(columns, first, second).flags
    if third_is_weight:
        assumed += ", and the next is the weight"
        confirming_options["weights"] = columns.option_value(number_columns[2])
    rivals = []
    if len(number_columns) == 3:
        rivals.append(reading_with_axes(columns, second, number_columns[2]))
    rivals.append(reading_with_axes(columns, second, first))
    columns.guess(assumed, confirming_options, *rivals)


def _find_name_column(layout: Layout) -> int | None:
    """Return the most readable unused column that tells all places apart, or None if there is none."""
    columns = layout.table
    unused = [column for column in columns.indices if column not in layout.role_columns.values()]
    # The candidates are listed from the best to the worst.
    candidates = [column for column in unused if columns.headers[column].casefold() == "name"]
    candidates += columns.with_role("set") + columns.with_role("element")
    candidates += [
        column
        for column in unused
        if not columns.is_numeric(column) and max(map(len, columns.sample_words(column))) <= _MAX_NAME_LENGTH
    ]
    candidates += [
        column
        for column in unused
        if columns.is_counter(column) or re.search(r"(?i)(id|code|name)$", columns.headers[column])
    ]
    if all(map(str.isdecimal, columns.sample_words(0))) and not columns.hints_at(0, "amount"):
        candidates.append(0)
    return next((column for column in candidates if column in unused and columns.is_key(column)), None)


def _read_coordinates(layout: Layout, options: ReadOptions) -> tuple[np.ndarray, np.ndarray]:
    """Return the x and the y coordinates of all places."""
    x, y = (
        read_numbers(layout.table.body, layout.role_columns[axis], "coordinate", options, signed=True) for axis in "xy"
    )
    return x, y


def _coordinates_are_degrees(layout: Layout, options: ReadOptions, points_layout: Layout | None) -> bool:
    """Return whether the coordinates are longitude and latitude, as opposed to lying in a plane.

    The table is refused if only its values suggest degrees, or if sites and demand points differ in this respect.
    """
    if options.coordinates:
        return options.coordinates == "degrees"
    columns = layout.table
    axis_columns = [layout.role_columns["x"], layout.role_columns["y"]]
    named_as_angles = [_names_an_angle(columns.headers[column]) for column in axis_columns]
    if points_layout is not None:
        if columns.has_header and all(named_as_angles) != points_layout.in_degrees:
            cause = "one of the files of sites and of places has longitude and latitude, and the other has x and y."
            fix = "Convert one of them, unless their coordinates are really of the same kind."
            raise columns.error(f"{cause} {fix}", *readings_for("coordinates", "degrees", "plane"))
        return points_layout.in_degrees
    if any(named_as_angles):
        return True
    x, y = _read_coordinates(layout, options)
    if _values_look_like_degrees(x, y, float(options.radius or 0)):
        cause = f"{columns.quote_headers(axis_columns)} look like longitude and latitude, with a radius in km."
        raise columns.ambiguous(cause, *readings_for("coordinates", "degrees", "plane"))
    return False


def _values_look_like_degrees(x: np.ndarray, y: np.ndarray, radius: float) -> bool:
    """Return whether the points are fractional, within ±180, and clustered far from the origin, as a town's are.

    The cluster must also be less than ten radii wide, which suggests that the radius is in another unit.
    """
    if max(abs(x).max(), abs(y).max()) > _MAX_DEGREES or not (x % 1).any():
        return False
    extent = max(x.max() - x.min(), y.max() - y.min())
    offset_from_origin = max(abs(x).min(), abs(y).min())
    return bool(0 < 3 * extent < offset_from_origin and extent < 10 * radius)


def _record_unit_guess(layout: Layout, options: ReadOptions) -> None:
    """Record a guess about the radius's unit, if coordinates taken to lie in a plane may be Mercator's or degrees."""
    columns = layout.table
    crs = columns.body.text.crs
    in_plane = {"coordinates": "plane"}
    x, y = _read_coordinates(layout, options)
    if is_mercator(crs):
        units_per_metre = float(np.cosh(y.mean() / MERCATOR_RADIUS))
        metres_per_unit = 1 / units_per_metre
        assumed = f"the radius is in Mercator's units, of which one is about {metres_per_unit:.3g} m on the ground here"
        scaled_radius = float(f"{units_per_metre * float(options.radius or 0):.6g}")
        columns.guess(assumed, in_plane, Reading(in_plane | {"radius": scaled_radius}, "for metres on the ground"))
    elif (crs or not columns.has_header) and ((x % 1).any() or (y % 1).any()):
        in_degrees = Reading({"coordinates": "degrees"}, "for longitude and latitude, with a radius in km")
        columns.guess("the coordinates lie in a plane, and the radius is in their unit", in_plane, in_degrees)
