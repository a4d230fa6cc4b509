"""A workbook's sheet as rows. The library reads a failed formula as blank, so such cells are looked up in the file."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from harness.readers import text as limits
from harness.readers.decimals import NO_VALUE
from harness.readers.headers import position_of
from harness.readers.text import InputText
from solvers.errors import suggest

_MOST_CELLS = 30_000_000
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,7})"')


def rows_of_sheet(text: InputText, content: bytes, wanted: str | None, how_to_choose: str) -> list[list[Any]]:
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
        return _with_failed_cells(book.get_sheet_by_index(position).to_python(skip_empty_area=False), content, position)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, LookupError, SyntaxError) as error:
        cause = "this is a damaged or locked workbook, or another archive. Save it again as .xlsx or CSV, or unpack it."
        raise text.error(1, cause) from error


def _check_size(text: InputText, content: bytes) -> None:
    """Before the library unpacks it, and makes a cell of every place up to the furthest."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_BYTES:
            raise text.error(
                1, f"unpacked, it passes the limit of {limits.MAX_BYTES >> 20} MiB. Save the sheet as CSV."
            )
        for name in archive.namelist():
            letters, rows, rest = {b"A"}, 0, b""
            with archive.open(name) as member:  # it fails if it is longer than it says
                while chunk := member.read(2**20):
                    if "worksheets/" in name and (cells := _CELL.findall(rest + chunk)):
                        letters.update(column for column, _ in cells)
                        rows = max(rows, *(int(row) for _, row in cells))
                    rest = chunk[-200:]
            width = max(map(_column_number, letters))
            if rows * width > _MOST_CELLS:
                cause = f"a sheet spans {rows:,} by {width:,} cells, past the limit of {_MOST_CELLS:,}."
                raise text.error(1, f"{cause} Delete stray cells, or save it as CSV.")


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(letters[::-1]))


def _failed_cells(content: bytes, position: int) -> Iterator[tuple[int, int, str]]:
    """The row, the column and the text of each error, and of each formula that was never computed."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return
        sheet = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")[position]
        key = next(value for name, value in sheet.items() if name.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
        xml = archive.read(posixpath.normpath(posixpath.join("xl", target)).lstrip("/"))
    if not re.search(rb"""\bt=["']e["']|<(\w+:)?f[ >/]""", xml):
        return
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 1)), 0
            for cell in element.findall("{*}c"):
                column = _column_number(cell.get("r", "").rstrip("0123456789").encode()) or column + 1
                value = cell.findtext("{*}v")
                if cell.get("t") == "e":
                    yield row - 1, column - 1, value or "#VALUE!"
                elif cell.find("{*}f") is not None and not value and (value is None or cell.get("t") != "str"):
                    yield row - 1, column - 1, NO_VALUE
            element.clear()


def _with_failed_cells(rows: list[list[Any]], content: bytes, position: int) -> list[list[Any]]:
    failed = list(_failed_cells(content, position)) if content.startswith(b"PK") else []
    if not failed:
        return rows
    width = max([*map(len, rows), *(column + 1 for _, column, _ in failed)])
    rows += [[] for _ in range(max(row + 1 for row, _, _ in failed) - len(rows))]
    rows = [row + [""] * (width - len(row)) for row in rows]
    for row, column, word in failed:
        rows[row][column] = word
    return rows
