"""From a file, as it was saved, to UTF-8 with plain line ends."""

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

MAX_BYTES = 2**29
MAX_ROWS_OR_COLUMNS = 10_000_000
MAX_ENTRIES = 100_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class FormatError(InputError):
    """`readings` might avoid it. Without one that does, a fault is reported as it is, and a question is not."""

    def __init__(
        self, path: Path, line: int, cause: str, readings: Sequence[Reading] = (), is_fault: bool = True
    ) -> None:
        super().__init__(f"{path}, line {line}: {cause}")
        self.path, self.line, self.cause, self.readings, self.is_fault = path, line, cause, readings, is_fault


@dataclass
class InputText:
    path: Path
    content: bytes
    notes: list[str] = field(default_factory=list)  # how it was read, to tell the user
    left_out: list[str] = field(default_factory=list)
    origin: str = "text"  # or "workbook" or "geojson", whose content was made into CSV here
    guesses: list[Guess] = field(default_factory=list)
    crs: Any = None  # the member of that name in GeoJSON

    @property
    def stem(self) -> str:
        """The name without .gz and its suffix. A number is no suffix: data.27 and data.45 differ."""
        path = self.path.with_suffix("") if self.path.suffix.lower() == ".gz" else self.path
        name = path.name if path.suffix[1:].isdigit() else path.stem
        return name.encode(errors="replace").decode()  # its bytes may be no UTF-8

    def first_lines(self, count: int) -> list[str]:
        """Of those that are not blank."""
        lines = self.content[: 2**20].decode(errors="ignore").split("\n", 20 * count)[: 20 * count]
        return [line for line in lines if line.strip()][:count]

    def line_at(self, position: int) -> int:
        return self.content.count(b"\n", 0, position) + 1

    def error(self, line: int, cause: str, *readings: Reading) -> FormatError:
        return FormatError(self.path, line, cause, readings)

    def ambiguous(self, line: int, cause: str, *readings: Reading) -> FormatError:
        return FormatError(self.path, line, cause, readings, is_fault=False)

    def guess(self, assumed: str, confirmed_by: dict[str, Any], *others: Reading) -> None:
        self.guesses.append(Guess(assumed, confirmed_by, others))

    def fresh_copy(self, skipped_lines: int) -> "InputText":
        """A copy for one more reading. Skipped lines become blank, so that the others keep their numbers."""
        *skipped, rest = self.content.split(b"\n", skipped_lines)
        if skipped_lines and (len(skipped) < skipped_lines or not rest.strip()):
            raise self.error(1, f"nothing is left after line {skipped_lines}. Skip fewer lines.")
        content = b"\n" * skipped_lines + rest if skipped_lines else self.content
        return replace(self, content=content, notes=[*self.notes], left_out=[*self.left_out], guesses=[])


def read_text(path: Path, encoding: str | None = None) -> InputText:
    text = InputText(path, b"")
    return decoded(text, read_bytes(text), encoding)


def decoded(text: InputText, content: bytes, encoding: str | None) -> InputText:
    content = _as_utf8(text, content, encoding).removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    text.content = content
    start = content[:4096].lstrip().lower()
    if not content or content.isspace():
        raise text.error(1, "the file is empty. Save or download it again.")
    if start.startswith((b"<!doctype", b"<html", b"<?xml", b"<head", b"<body", b"<!--", b"<title", b"<h1")):
        raise text.error(1, "this is a web page, not data. Download the raw file again.")
    if b"\0" in content:
        raise text.error(text.line_at(content.index(b"\0")), "this is not text. Save it as CSV or plain text.")
    return text


def read_bytes(text: InputText) -> bytes:
    too_large = text.error(1, f"it holds more than the limit of {MAX_BYTES >> 20} MiB. Use a smaller instance.")
    try:
        if text.path.stat().st_size > MAX_BYTES:
            raise too_large
        with text.path.open("rb") as file:
            content = file.read(text.path.stat().st_size or MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"Cannot read {text.path} ({error.strerror}). Check the path.") from error
    if content.startswith(b"\x1f\x8b"):
        try:
            # Counted before it is kept. The size in the trailer is no guide: it wraps, and a cut file has none.
            with gzip.open(io.BytesIO(content)) as archive:
                if archive.seek(MAX_BYTES + 1) > MAX_BYTES:
                    raise too_large
            return gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise text.error(1, "the gzip archive is cut off or damaged. Copy or download it again.") from error
    if len(content) > MAX_BYTES:
        raise too_large
    return content


def _as_utf8(text: InputText, content: bytes, encoding: str | None) -> bytes:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:200]
    if not encoding and head.count(0) * 3 > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if not encoding:
        try:
            if not content.isascii():
                content.decode()
            return content
        except UnicodeDecodeError:
            valid = content.decode(errors="ignore")
            valid_bytes = len(valid.encode())
            mostly_utf8 = valid_bytes - len(valid) >= len(content) - valid_bytes  # then it is damaged, not older
            encoding = "utf-8" if mostly_utf8 else "cp1252"
            text.notes.append("not UTF-8, so read as Windows-1252 (if names look wrong, give the text encoding)")
    try:
        return content.decode(encoding).encode()
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise text.error(line, f"this is not valid {encoding} text. Save the file again as UTF-8.") from error
