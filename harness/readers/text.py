"""Turning a file, however it was saved, into UTF-8 text with plain line ends. The size limits are here too."""

import codecs
import gzip
import io
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from harness.readers.readings import Guess, Reading
from solvers.errors import InputError

MAX_BYTES = 2**29  # of a file, after unpacking
MAX_ROWS_OR_COLUMNS = 10_000_000
MAX_ENTRIES = 100_000_000  # pairs of a set and an element that it covers

_BYTE_ORDER_MARKS = (  # UTF-32 comes first, because its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GZIP_SIGNATURE = b"\x1f\x8b"
_DOS_END_OF_FILE = b"\x1a"
_WEB_PAGE_STARTS = (b"<!doctype", b"<html", b"<?xml", b"<head", b"<body", b"<!--", b"<title", b"<h1")


class FormatError(InputError):
    """A file cannot be read, for a cause that is at a certain line.

    `readings` are other ways to read the file, which `selection.py` tries and then advises. `is_fault` matters if none
    of them works. A fault is then reported as it is. Otherwise the error only asked the user to choose a reading, and
    the error of the first reading is reported instead.
    """

    def __init__(
        self, path: Path, line: int, cause: str, readings: Sequence[Reading] = (), is_fault: bool = True
    ) -> None:
        super().__init__(f"{path}, line {line}: {cause}")
        self.path = path
        self.line = line
        self.cause = cause
        self.readings = readings
        self.is_fault = is_fault


@dataclass
class InputText:
    """A file's content as UTF-8, with the notes and guesses that are collected while it is read."""

    path: Path
    content: bytes
    notes: list[str] = field(default_factory=list)  # phrases that tell the user how the file was read
    left_out: list[str] = field(default_factory=list)  # phrases that name the parts of the file which were not used
    origin: str = "text"  # or "workbook" or "geojson", if the content was converted to CSV
    guesses: list[Guess] = field(default_factory=list)
    crs: Any = None  # a GeoJSON file's coordinate reference system

    @property
    def stem(self) -> str:
        """The file's name without .gz and without its suffix. A number is kept, since data.27 and data.45 differ."""
        path = self.path.with_suffix("") if self.path.suffix.lower() == ".gz" else self.path
        name = path.name if path.suffix.removeprefix(".").isdigit() else path.stem
        return name.encode(errors="replace").decode()  # a file's name need not be valid UTF-8

    def first_line_number(self) -> int:
        """Return the number, counted from 1, of the first line that is not blank."""
        return self.line_at(len(self.content) - len(self.content.lstrip()))

    def first_lines(self, count: int) -> list[str]:
        """Return up to `count` lines that are not blank, from the start of the file."""
        lines_searched = 20 * count
        start = self.content[: 2**20].decode(errors="ignore")
        lines = start.split("\n", lines_searched)[:lines_searched]
        return [line for line in lines if line.strip()][:count]

    def line_at(self, position: int) -> int:
        """Return the number, from 1, of the line that holds the byte at this position."""
        return self.content.count(b"\n", 0, position) + 1

    def error(self, line: int, cause: str, *readings: Reading) -> FormatError:
        """Return the error for a fault at this line. `readings` are other ways to read the file that might avoid it."""
        return FormatError(self.path, line, cause, readings)

    def ambiguous(self, line: int, cause: str, *readings: Reading) -> FormatError:
        """Return an error that asks the user to choose among `readings`, since none is likely enough to be guessed."""
        return FormatError(self.path, line, cause, readings, is_fault=False)

    def guess(self, assumed: str, confirmed_by: dict[str, Any], *others: Reading) -> None:
        """Record what was assumed, the options that would confirm it, and the other readings, likeliest first."""
        self.guesses.append(Guess(assumed, confirmed_by, others))

    def fresh_copy(self, skipped_lines: int) -> "InputText":
        """Return a copy for another attempt at reading, with its own lists of notes and with no guesses.

        The first `skipped_lines` lines become blank, so that the others keep their numbers.
        """
        content = self.content
        if skipped_lines:
            *skipped, rest = content.split(b"\n", skipped_lines)
            if len(skipped) < skipped_lines or not rest.strip():
                raise self.error(1, f"nothing is left after line {skipped_lines}. Skip fewer lines.")
            content = b"\n" * skipped_lines + rest
        return replace(self, content=content, notes=list(self.notes), left_out=list(self.left_out), guesses=[])


def read_text(path: Path, encoding: str | None = None) -> InputText:
    """Read a text file, which may be gzipped. `containers.open_text` also reads workbooks and GeoJSON."""
    text = InputText(path, b"")
    return decode_into(text, read_bytes(text), encoding)


def decode_into(text: InputText, content: bytes, encoding: str | None) -> InputText:
    """Store `content` in `text` as UTF-8 with plain line ends, and return `text`.

    The encoding is detected if it is None. An empty file, a web page and binary data are refused.
    """
    content = _to_utf8(text, content, encoding).removeprefix(codecs.BOM_UTF8).rstrip(_DOS_END_OF_FILE)
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    text.content = content
    if not content or content.isspace():
        raise text.error(1, "the file is empty. Save or download it again.")
    if content[:4096].lstrip().lower().startswith(_WEB_PAGE_STARTS):
        raise text.error(1, "this is a web page, not data. Download the raw file again.")
    if b"\0" in content:
        raise text.error(text.line_at(content.index(b"\0")), "this is not text. Save it as CSV or plain text.")
    return text


def read_bytes(text: InputText) -> bytes:
    """Return the bytes of the file at `text.path`, unpacked if it is gzipped. Refuse more than `MAX_BYTES`."""
    try:
        size = text.path.stat().st_size
        _check_size(text, size)
        with text.path.open("rb") as file:
            content = file.read(size or MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"Cannot read {text.path} ({error.strerror}). Check the path.") from error
    if content.startswith(_GZIP_SIGNATURE):
        return _unpack_gzip(text, content)
    _check_size(text, len(content))
    return content


def _check_size(text: InputText, byte_count: int) -> None:
    """Raise FormatError for this file if `byte_count` is above the limit `MAX_BYTES`."""
    if byte_count > MAX_BYTES:
        raise text.error(1, f"the file holds more than the limit of {MAX_BYTES >> 20} MiB. Use a smaller instance.")


def _unpack_gzip(text: InputText, content: bytes) -> bytes:
    """Unpack a gzip archive, after measuring its content without keeping it in memory."""
    try:
        # The size in the archive's trailer is no guide: it wraps around, and a file that is cut off has none.
        with gzip.open(io.BytesIO(content)) as archive:
            _check_size(text, archive.seek(MAX_BYTES + 1))
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise text.error(1, "the gzip archive is cut off or damaged. Copy or download it again.") from error


def _to_utf8(text: InputText, content: bytes, encoding: str | None) -> bytes:
    """Convert the content to UTF-8. If its encoding is unknown and it is not UTF-8, assume Windows-1252 with a note."""
    if not encoding:
        encoding = _detect_wide_encoding(content)
    if not encoding:
        if _is_utf8(content):
            return content
        encoding = "utf-8" if _is_damaged_utf8(content) else "cp1252"  # decoding as UTF-8 will report the line
        text.notes.append("not UTF-8, so read as Windows-1252 (if names look wrong, give the text encoding)")
    try:
        return content.decode(encoding).encode()
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise text.error(line, f"this is not valid {encoding} text. Save the file again as UTF-8.") from error


def _detect_wide_encoding(content: bytes) -> str | None:
    """Return the name of UTF-16 or UTF-32 if a byte order mark or many zero bytes show it, and otherwise None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    if 3 * start.count(0) > len(start):
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _is_utf8(content: bytes) -> bool:
    if content.isascii():
        return True
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _is_damaged_utf8(content: bytes) -> bool:
    """Return whether the content has so many valid multi-byte characters that it was meant to be UTF-8."""
    valid_text = content.decode(errors="ignore")
    valid_bytes = len(valid_text.encode())
    continuation_bytes = valid_bytes - len(valid_text)
    invalid_bytes = len(content) - valid_bytes
    return continuation_bytes >= invalid_bytes
