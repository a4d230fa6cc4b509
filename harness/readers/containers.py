"""Presolved any file of a user's as text. A workbook's sheet and GeoJSON's points become CSV."""

import csv
import io
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from harness.readers.crs import may_be_in_degrees
from harness.readers.headers import role_of
from harness.readers.options import ReadOptions
from harness.readers.text import FormatError, InputText, decoded, read_bytes
from harness.readers.workbooks import rows_of_sheet


def split_sheet(name: str) -> tuple[Path, str | None]:
    """A second file may be given as BOOK.xlsx#SHEET."""
    path, (book, _, sheet) = Path(name).expanduser(), name.rpartition("#")
    return (Path(book).expanduser(), sheet) if book and not is_file(path) else (path, None)


def is_file(path: Path) -> bool:
    try:
        return path.exists() and not path.is_dir()
    except (OSError, ValueError):
        return False


def open_file_or_sheet(name: str, options: ReadOptions) -> InputText:
    path, sheet = split_sheet(name)
    return open_text(path, options, sheet, f"{path}#NAME")


def open_text(path: Path, options: ReadOptions, sheet: str | None, how_to_choose: str) -> InputText:
    text = InputText(path, b"")
    content = read_bytes(text)
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return _as_csv(text, rows_of_sheet(text, content, sheet, how_to_choose), "workbook")
    if sheet is not None:
        raise text.error(1, "this is no workbook, so it has no sheets. Leave the sheet out.")
    decoded(text, content, options.text_encoding)
    return _as_csv(text, _rows_of_points(text), "geojson") if re.match(rb'\s*\[?\s*\{\s*"', text.content) else text


def _as_csv(text: InputText, rows: Iterable[Iterable[Any]], origin: str) -> InputText:
    file = io.StringIO()
    whole = ([int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in row] for row in rows)
    csv.writer(file, lineterminator="\n").writerows(whole)
    text.origin = origin
    return decoded(text, file.getvalue().encode(errors="replace"), None)


def _rows_of_points(text: InputText) -> list[list[Any]]:
    try:
        collection = json.loads(text.content)
        features = [collection] if collection["type"] == "Feature" else collection["features"]
        shapes = [feature["geometry"] or {"type": "blank"} for feature in features]
        for number, shape in enumerate(shapes, 1):
            if shape["type"] != "Point" and (shape["type"], len(shape.get("coordinates", ()))) != ("MultiPoint", 1):
                raise text.error(1, f"feature {number} is a {shape['type']}. Export points, such as the centroids.")
        points = [one["coordinates"] if one["type"] == "Point" else one["coordinates"][0] for one in shapes]
        properties = [({"id": one["id"]} if "id" in one else {}) | (one.get("properties") or {}) for one in features]
        titles = list(dict.fromkeys(title for one in properties for title in one))
        text.crs = collection.get("crs")
        fit_the_globe = all(abs(float(point[0])) <= 360 and abs(float(point[1])) <= 90 for point in points)
        in_degrees = may_be_in_degrees(text.crs) and (fit_the_globe or not text.crs)
        axes = ["longitude", "latitude"] if in_degrees else ["easting", "northing"]
        text.left_out.extend(repr(title) for title in titles if role_of(title) in ("x", "y"))
        titles = [title for title in titles if role_of(title) not in ("x", "y")]
        rows = ([*map(one.get, titles), point[0], point[1]] for one, point in zip(properties, points, strict=True))
        return [[*titles, *axes], *rows]
    except FormatError:
        raise
    except json.JSONDecodeError as error:
        raise text.error(error.lineno, f"the JSON is damaged ({error.msg}). Export it again.") from error
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, RecursionError) as error:
        raise text.error(1, "this JSON is no GeoJSON collection of points. Export one, or a CSV.") from error
