"""Opening any of a user's files as text. A workbook's sheet and GeoJSON's points are converted to CSV."""

import csv
import io
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from harness.readers.crs import MAX_LATITUDE, MAX_LONGITUDE, may_be_in_degrees
from harness.readers.headers import role_of
from harness.readers.options import ReadOptions
from harness.readers.text import FormatError, InputText, decode_into, read_bytes
from harness.readers.workbooks import rows_of_sheet

_WORKBOOK_SIGNATURES = (b"PK\3\4", b"\xd0\xcf\x11\xe0")  # the first bytes of a zip archive such as .xlsx, and of .xls
_JSON_START = re.compile(rb'\s*\[?\s*\{\s*"')


def split_sheet(name: str) -> tuple[Path, str | None]:
    """Split BOOK.xlsx#SHEET into the path and the sheet. The sheet is None if `name` is just a path."""
    path = Path(name).expanduser()
    book, _, sheet = name.rpartition("#")
    if book and not is_file(path):
        return Path(book).expanduser(), sheet
    return path, None


def is_file(path: Path) -> bool:
    """Return whether the path exists and is not a folder. A pipe counts, and an invalid path gives False."""
    try:
        return path.exists() and not path.is_dir()
    except (OSError, ValueError):
        return False


def open_file_or_sheet(name: str, options: ReadOptions) -> InputText:
    """Open PATH or BOOK.xlsx#SHEET as text. Files other than the instance's, such as weights, are named like this."""
    path, sheet = split_sheet(name)
    return open_text(path, options, sheet, f"{path}#NAME")


def open_text(path: Path, options: ReadOptions, sheet: str | None, how_to_choose: str) -> InputText:
    """Open a text file, a workbook or a GeoJSON file as text.

    `how_to_choose` is what the user should type to choose a sheet, for the error if a workbook has several.
    """
    text = InputText(path, b"")
    content = read_bytes(text)
    if content.startswith(_WORKBOOK_SIGNATURES):
        return _fill_with_csv(text, rows_of_sheet(text, content, sheet, how_to_choose), "workbook")
    if sheet is not None:
        raise text.error(1, "this file is not a workbook, so it has no sheets. Leave the sheet out.")
    decode_into(text, content, options.text_encoding)
    if _JSON_START.match(text.content):
        return _fill_with_csv(text, _rows_of_geojson(text), "geojson")
    return text


def _fill_with_csv(text: InputText, rows: Iterable[Iterable[Any]], origin: str) -> InputText:
    """Write the rows as CSV into `text`, and return it. A float such as 3.0 is written as 3, since it may be a name."""
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    for row in rows:
        writer.writerow([int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in row])
    text.origin = origin
    return decode_into(text, file.getvalue().encode(errors="replace"), None)


def _rows_of_geojson(text: InputText) -> list[list[Any]]:
    """Parse GeoJSON points into a header row and a row for each point, or raise a `FormatError`."""
    try:
        return _tabulate_points(text, json.loads(text.content))
    except FormatError:
        raise
    except json.JSONDecodeError as error:
        raise text.error(error.lineno, f"the JSON is damaged ({error.msg}). Export it again.") from error
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, RecursionError) as error:
        raise text.error(1, "this JSON is not a GeoJSON collection of points. Export one, or a CSV.") from error


def _tabulate_points(text: InputText, collection: Any) -> list[list[Any]]:
    """Return a header row, and each feature's properties and coordinates as a row. Set `text.crs`."""
    features = [collection] if collection["type"] == "Feature" else collection["features"]
    points = _points_of(text, features)
    properties = [_properties_of(feature) for feature in features]
    headers = list(dict.fromkeys(header for values in properties for header in values))

    text.crs = collection.get("crs")
    fit_the_globe = all(
        abs(float(point[0])) <= MAX_LONGITUDE and abs(float(point[1])) <= MAX_LATITUDE for point in points
    )
    in_degrees = may_be_in_degrees(text.crs) and (fit_the_globe or not text.crs)
    axes = ["longitude", "latitude"] if in_degrees else ["easting", "northing"]

    # Properties that look like coordinates would compete with the geometry.
    text.left_out.extend(repr(header) for header in headers if role_of(header) in ("x", "y"))
    headers = [header for header in headers if role_of(header) not in ("x", "y")]
    rows = [[*map(values.get, headers), point[0], point[1]] for values, point in zip(properties, points, strict=True)]
    return [[*headers, *axes], *rows]


def _points_of(text: InputText, features: Any) -> list[Any]:
    """Return the coordinates of each feature, which must be a Point or a MultiPoint with a single point."""
    shapes = [feature["geometry"] or {"type": "blank"} for feature in features]
    for number, shape in enumerate(shapes, 1):
        if shape["type"] == "Point":
            continue
        point_count = len(shape.get("coordinates", ()))
        if shape["type"] != "MultiPoint" or point_count != 1:
            raise text.error(1, f"feature {number} is a {shape['type']}. Export points, such as the centroids.")
    return [shape["coordinates"] if shape["type"] == "Point" else shape["coordinates"][0] for shape in shapes]


def _properties_of(feature: Any) -> dict[str, Any]:
    """Return a feature's properties, preceded by its id if it has one."""
    identifier = {"id": feature["id"]} if "id" in feature else {}
    return identifier | (feature.get("properties") or {})
