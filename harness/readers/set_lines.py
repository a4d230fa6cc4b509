"""One set a line: FIMI's numbers, baskets, named sets and .gmt. Blank lines and comments do not count."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

import numpy as np

from harness.readers.cell_lists import names_in
from harness.readers.layout import Layout, ParsedFile
from harness.readers.table import new_vocabulary, note_look_alikes, rows_of
from harness.readers.text import InputText
from harness.readers.tokens import DIGITS_AND_SPACE, IntegerTokens
from solvers.problems.coverage.instance import Instance

_COMMENT = re.compile(r"[#%]+(\s|$)|sep=$")
PRINTED_SET = re.compile(
    r"""(?:["']?(?P<name>[^:=\[{,]+?)["']?\s*[:=]\s*)?(?P<members>\[[^][]*\]|\{[^{}]*\}|set\(\))[,;]?"""
)


def split_lines(text: InputText, layout: Layout, keep_blanks: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and its cells."""
    content = (
        re.sub(
            rb"(?m)^([^:\n]*):",
            lambda m: b'"%s"%s' % (m[1].replace(b'"', b'""'), layout.delimiter.encode()),
            text.content,
        )
        if layout.variant == "colons"
        else text.content
    )
    is_plain = layout.delimiter == " " and b'"' not in content
    reader: Any = (
        None if is_plain else rows_of(InputText(text.path, content), layout.delimiter, strict=layout.format != "gmt")
    )
    try:
        for number, cells in enumerate(
            (line.decode().split() for line in content.split(b"\n")) if is_plain else reader, 1
        ):
            cells = cells if is_plain else [unicodedata.normalize("NFC", cell.strip()) for cell in cells]
            is_comment = cells and (
                cells[0].startswith(("#", "%")) if layout.format == "graph" else _COMMENT.match(cells[0])
            )
            if any(cells) and not is_comment:
                yield reader.line_num if reader else number, cells if keep_blanks else list(filter(None, cells))
    except csv.Error as error:
        raise text.error(reader.line_num, f"the quotes do not match ({error}). Close or double them.") from error


def _printed_lines(text: InputText, is_named: bool) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(map(str.strip, text.content.decode().split("\n")), 1):
        if line and not line.startswith(("#", "%")):
            if not (parts := PRINTED_SET.fullmatch(line)) or bool(parts["name"]) != is_named:
                raise text.error(number, "the line is not a list in brackets like those before it. Correct it.")
            yield number, ([parts["name"]] if is_named else []) + names_in(parts["members"], ",", True)


def parse_sets(text: InputText, layout: Layout) -> ParsedFile:
    names: list[str] | None = None
    if layout.delimiter == " " and not (layout.role_columns or layout.has_header) and _plain_numbers(text.content):
        tokens = IntegerTokens(text)
        numbers, members = np.unique(tokens.values, return_inverse=True)
        words, lengths = [str(number) for number in numbers.tolist()], tokens.line_lengths
    else:
        names, words, members, lengths = _read_words(text, layout)
    if not words:
        raise text.error(1, "no set has a member. Check the delimiter.")
    owners = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    (rows, m, row_names), (columns, n, column_names) = [(members, len(words), words), (owners, len(lengths), names)][
        :: 1 if layout.sets_in == "rows" else -1
    ]
    instance = Instance.from_pairs(
        rows, columns, (m, n), name=text.stem, row_names=row_names, column_names=column_names
    )
    return ParsedFile(instance, may_lack_elements=layout.sets_in == "rows")


def _read_words(text: InputText, layout: Layout) -> tuple[list[str] | None, list[str], np.ndarray, np.ndarray]:
    vocabulary, is_gmt, is_named = new_vocabulary(), layout.format == "gmt", "set" in layout.role_columns
    lines = _printed_lines(text, is_named) if layout.variant == "printed" else split_lines(text, layout, is_named)
    sets = []
    names: dict[str, int] = {}  # with their lines
    if layout.has_header:
        text.left_out.append(f"the titles {', '.join(next(lines)[1])[:40]!r}")
    text.left_out += (["each set's description"] if is_gmt else []) + (
        ["comments"] if re.search(rb"(?m)^[#%]+\s", text.content) else []
    )
    for number, cells in lines:
        if is_gmt and len(cells) < 2:
            raise text.error(number, "a line needs a name, a description and members, parted by tabs. Correct it.")
        if is_named and (not cells[0] or cells[0] in names):
            cause = f"{cells[0]!r} names line {names[cells[0]]} too" if cells[0] else "the set has no name"
            raise text.error(number, f"{cause}. Give each line a name of its own.")
        if is_named:
            names[cells[0]] = number
        cells = cells[is_named + is_gmt :]
        if layout.separator:
            cells = [name.strip() for cell in cells for name in cell.split(layout.separator)]
        sets.append(np.fromiter(map(vocabulary.__getitem__, filter(None, cells)), np.int32))
    note_look_alikes(text, vocabulary)
    members, lengths = np.concatenate([np.zeros(0, np.int32), *sets]), np.array(list(map(len, sets)), np.int64)
    return list(names) if is_named else None, list(vocabulary), members, lengths


def _plain_numbers(content: bytes) -> bool:
    """Whether each name is a number that prints as it was written, which 007 is not."""
    return not content.translate(None, DIGITS_AND_SPACE) and not re.search(rb"(?<!\d)(?:0\d|\d{19})", content)
