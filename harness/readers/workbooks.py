"""Reading a sheet of a workbook as rows, with the library python-calamine.

The library reads a formula that failed or was never computed as a blank, which would pass for "not covered". So in an
.xlsx file, which is a zip archive of XML, such cells are looked up separately.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any
from xml.etree import ElementTree

from harness.readers import text as limits
from harness.readers.decimals import UNCOMPUTED_FORMULA
from harness.readers.headers import position_of
from harness.readers.text import FormatError, InputText
from solvers.errors import suggest

_MAX_CELLS = 30_000_000
_ZIP_SIGNATURE = b"PK"
_CELL_ADDRESS = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,7})"')  # gives the column's letters and the row
_ERROR_OR_FORMULA = re.compile(rb"""\bt=["']e["']|<(\w+:)?f[ >/]""")
_ERRORS_OF_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, LookupError, SyntaxError, ValueError
_BYTES_PER_CHUNK = 2**20
_CHUNK_OVERLAP = 200  # bytes, so that an address which straddles two chunks is found


def rows_of_sheet(text: InputText, content: bytes, sheet: str | None, how_to_choose: str) -> list[list[Any]]:
    """Return the rows of the sheet with this name or number. If `sheet` is None, just one sheet may have content.

    `how_to_choose` is what the user should type to choose a sheet, for the error if there are several.
    """
    from python_calamine import CalamineError, CalamineWorkbook

    is_zip = content.startswith(_ZIP_SIGNATURE)
    try:
        if is_zip:
            _check_size(text, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        position = _choose_sheet(text, book, sheet, how_to_choose)
        rows = book.get_sheet_by_index(position).to_python(skip_empty_area=False)
        return _with_failed_cells(rows, content, position) if is_zip else rows
    except FormatError:
        raise
    except (CalamineError, *_ERRORS_OF_DAMAGE) as error:
        cause = "this is a damaged or locked workbook, or another archive. Save it again as .xlsx or CSV, or unpack it."
        raise text.error(1, cause) from error


def _choose_sheet(text: InputText, book: Any, sheet: str | None, how_to_choose: str) -> int:
    """Return the position of the sheet to read, and note which sheets are left out."""
    names = book.sheet_names
    if sheet:
        candidates = names
        name_or_number = sheet
    else:
        candidates = [name for name in names if book.get_sheet_by_name(name).height]
        if sheet is None and len(candidates) > 1:
            raise text.error(1, f"the workbook has the sheets {', '.join(candidates)}. Choose one: {how_to_choose}.")
        name_or_number = candidates[0] if candidates else names[0]
    position = position_of(names, name_or_number)
    if position is None:
        raise text.error(1, f"the workbook has no sheet {sheet!r}. {suggest(sheet, names)}")
    text.notes.append(f"sheet {names[position]!r}")
    text.left_out.extend(f"the sheet {name!r}" for name in candidates if name != names[position])
    return position


def _check_size(text: InputText, content: bytes) -> None:
    """Refuse a zipped workbook that is too large to load. The library would allocate every cell up to the furthest."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_BYTES:
            cause = f"the unpacked workbook passes the limit of {limits.MAX_BYTES >> 20} MiB. Save the sheet as CSV."
            raise text.error(1, cause)
        for name in archive.namelist():
            with archive.open(name) as member:
                height, width = _measure_member(member, is_sheet="worksheets/" in name)
            if height * width > _MAX_CELLS:
                cause = f"a sheet spans {height:,} by {width:,} cells, past the limit of {_MAX_CELLS:,}."
                raise text.error(1, f"{cause} Delete stray cells, or save it as CSV.")


def _measure_member(member: IO[bytes], is_sheet: bool) -> tuple[int, int]:
    """Return how many rows and columns a sheet's XML spans. Any other member of the archive has 0 rows.

    Every member is read to its end, because that raises an error if it is longer than the archive declares.
    """
    column_letters = {b"A"}
    height = 0
    overlap = b""
    while chunk := member.read(_BYTES_PER_CHUNK):
        addresses = _CELL_ADDRESS.findall(overlap + chunk) if is_sheet else []
        if addresses:
            column_letters.update(letters for letters, _ in addresses)
            height = max(height, *(int(row) for _, row in addresses))
        overlap = chunk[-_CHUNK_OVERLAP:]
    return height, max(map(_column_number, column_letters))


def _column_number(letters: bytes) -> int:
    """Convert a column's letters to its number: A gives 1, AA gives 27, and no letters give 0."""
    return sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters)))


def _sheet_xml(content: bytes, position: int) -> bytes | None:
    """Return the XML of the sheet at this position, or None if the archive is not an .xlsx workbook."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return None
        sheet = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")[position]
        link_id = next(value for name, value in sheet.items() if name.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(link.attrib["Target"] for link in links if link.get("Id") == link_id)
        return archive.read(posixpath.normpath(posixpath.join("xl", target)).lstrip("/"))


def _failed_cells(content: bytes, position: int) -> Iterator[tuple[int, int, str]]:
    """Yield the row and the column, both from 0, and the text of each error and each formula that has no value."""
    xml = _sheet_xml(content, position)
    if xml is None or not _ERROR_OR_FORMULA.search(xml):
        return
    # A row or a cell may omit its address "r", and then follows the one before it.
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row = int(element.get("r", row + 1))
        column = 0
        for cell in element.findall("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column_number(letters.encode()) if letters else column + 1
            failure = _failure_in(cell)
            if failure:
                yield row - 1, column - 1, failure
        element.clear()


def _failure_in(cell: ElementTree.Element) -> str | None:
    """Return the cell's error, such as #DIV/0!, or `UNCOMPUTED_FORMULA`, or None if the cell is sound."""
    value = cell.findtext("{*}v")
    if cell.get("t") == "e":
        return value or "#VALUE!"
    if value or cell.find("{*}f") is None:
        return None
    gives_empty_string = value == "" and cell.get("t") == "str"
    return None if gives_empty_string else UNCOMPUTED_FORMULA


def _with_failed_cells(rows: list[list[Any]], content: bytes, position: int) -> list[list[Any]]:
    """Return the sheet's rows with the text of its failed cells filled in, enlarged if those lie outside them."""
    failed = list(_failed_cells(content, position))
    if not failed:
        return rows
    height = max(row + 1 for row, _, _ in failed)
    width = max([*map(len, rows), *(column + 1 for _, column, _ in failed)])
    rows = rows + [[] for _ in range(height - len(rows))]
    rows = [row + [""] * (width - len(row)) for row in rows]
    for row, column, failure in failed:
        rows[row][column] = failure
    return rows
