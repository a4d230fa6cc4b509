"""Opening any file of a user's as text. A workbook's sheet and GeoJSON's points become CSV."""

import csv
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from harness.instances.formats import text as limits
from harness.instances.formats.headers import position_of, role_of
from harness.instances.formats.options import ReadOptions
from harness.instances.formats.text import Text, decoded, read_bytes
from solvers.errors import suggest

_MOST_CELLS = 30_000_000
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,7})"')


def split_sheet(name: str) -> tuple[Path, str | None]:
    """A second file may be given as BOOK.xlsx#SHEET."""
    path, (book, _, sheet) = Path(name).expanduser(), name.rpartition("#")
    return (Path(book).expanduser(), sheet) if book and not is_file(path) else (path, None)


def is_file(path: Path) -> bool:
    try:
        return path.exists() and not path.is_dir()
    except (OSError, ValueError):
        return False


def open_second(name: str, options: ReadOptions) -> Text:
    path, sheet = split_sheet(name)
    return open_text(path, options, sheet, f"{path}#NAME")


def open_text(path: Path, options: ReadOptions, sheet: str | None, how_to_choose: str) -> Text:
    text = Text(path, b"")
    content = read_bytes(text)
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return _as_csv(text, _rows_of_sheet(text, content, sheet, how_to_choose), "workbook")
    if sheet is not None:
        raise text.error(1, "this is no workbook, so it has no sheets. Leave the sheet out.")
    decoded(text, content, options.text_encoding)
    return _as_csv(text, _rows_of_points(text), "geojson") if re.match(rb'\s*\[?\s*\{\s*"', text.content) else text


def _as_csv(text: Text, rows: Iterable[Iterable[Any]], origin: str) -> Text:
    file = io.StringIO()
    whole = ([int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in row] for row in rows)
    csv.writer(file, lineterminator="\n").writerows(whole)
    text.origin = origin
    return decoded(text, file.getvalue().encode(errors="replace"), None)


def _rows_of_sheet(text: Text, content: bytes, wanted: str | None, how_to_choose: str) -> list[list[Any]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_size(text, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        filled = names if wanted else [name for name in names if book.get_sheet_by_name(name).height]
        if wanted is None and len(filled) > 1:
            raise text.error(1, f"the workbook has the sheets {', '.join(filled)}. Choose one: {how_to_choose}.")
        if (position := position_of(names, wanted or (filled or names)[0])) is None:
            raise text.error(1, f"the workbook has no sheet {wanted!r}. {suggest(wanted, names)}")
        text.notes.append(f"sheet {names[position]!r}")
        text.left_out.extend(f"the sheet {name!r}" for name in filled if name != names[position])
        return book.get_sheet_by_index(position).to_python(skip_empty_area=False)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, IndexError) as error:
        cause = "this is a damaged or locked workbook, or another archive. Save it again as .xlsx or CSV, or unpack it."
        raise text.error(1, cause) from error


def _check_size(text: Text, content: bytes) -> None:
    """Before the library unpacks it, and makes a cell of every place up to the furthest."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MOST_BYTES:
            raise text.error(
                1, f"unpacked, it passes the limit of {limits.MOST_BYTES >> 20} MiB. Save the sheet as CSV."
            )
        for name in archive.namelist():
            letters, rows, rest = {b"A"}, 0, b""
            with archive.open(name) as member:  # it fails if it is longer than it says
                while chunk := member.read(2**20):
                    if "worksheets/" in name and (cells := _CELL.findall(rest + chunk)):
                        letters.update(column for column, _ in cells)
                        rows = max(rows, *(int(row) for _, row in cells))
                    rest = chunk[-200:]
            width = max(sum((letter - 64) * 26**i for i, letter in enumerate(one[::-1])) for one in letters)
            if rows * width > _MOST_CELLS:
                cause = f"a sheet spans {rows:,} by {width:,} cells, past the limit of {_MOST_CELLS:,}."
                raise text.error(1, f"{cause} Delete stray cells, or save it as CSV.")


def _rows_of_points(text: Text) -> list[list[Any]]:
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
        system = json.dumps(collection.get("crs") or "CRS84")
        axes = ["longitude", "latitude"] if re.search("CRS84|4326|4258|4269", system) else ["easting", "northing"]
        text.left_out.extend(repr(title) for title in titles if role_of(title) in ("x", "y"))
        titles = [title for title in titles if role_of(title) not in ("x", "y")]
        rows = ([*map(one.get, titles), point[0], point[1]] for one, point in zip(properties, points, strict=True))
        return [[*titles, *axes], *rows]
    except json.JSONDecodeError as error:
        raise text.error(error.lineno, f"the JSON is damaged ({error.msg}). Export it again.") from error
    except (KeyError, TypeError, IndexError, AttributeError, RecursionError) as error:
        raise text.error(1, "this JSON is no GeoJSON collection of points. Export one, or a CSV.") from error
