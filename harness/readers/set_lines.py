"""The parser for files with one set on each line: FIMI's numbers, baskets, named sets and .gmt.

Blank lines and comments are skipped. If the layout's `sets_in` is "columns", each line is instead an element, and lists
the sets that cover it.
"""

import csv
import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from harness.readers.cell_lists import names_in
from harness.readers.layout import Layout, ParsedFile
from harness.readers.table import csv_reader, new_vocabulary, note_look_alikes, quoting_error
from harness.readers.text import InputText
from harness.readers.tokens import DIGITS_AND_SPACE, IntegerTokens
from solvers.problems.coverage.instance import Instance

# In a file of sets a comment needs a space after its sign, since #tag may be a name. Excel may add a line "sep=,".
_COMMENT = re.compile(r"[#%]+(\s|$)|sep=$")
_GRAPH_COMMENT = re.compile(r"[#%]")
# A set as a program prints it, perhaps after its name: [1, 2] or A = {x, y}.
PRINTED_SET = re.compile(
    r"""(?:["']?(?P<name>[^:=\[{,]+?)["']?\s*[:=]\s*)?(?P<members>\[[^][]*\]|\{[^{}]*\}|set\(\))[,;]?"""
)

_NumberedLines = Iterator[tuple[int, list[str]]]  # each line's number from 1, and its cells


def split_lines(text: InputText, layout: Layout, keep_blanks: bool = False) -> _NumberedLines:
    """Yield the number and the cells of each line that is not blank or a comment. `keep_blanks` keeps blank cells."""
    content = text.content
    if layout.variant == "colons":
        content = _quote_names_before_colons(content, layout.delimiter)
    lines: _NumberedLines
    if layout.delimiter == " " and b'"' not in content:
        lines = enumerate((line.decode().split() for line in content.split(b"\n")), 1)
    else:
        lines = _csv_lines(InputText(text.path, content), layout)
    comment = _GRAPH_COMMENT if layout.format == "graph" else _COMMENT
    for line_number, cells in lines:
        if any(cells) and not comment.match(cells[0]):
            yield line_number, cells if keep_blanks else list(filter(None, cells))


def _quote_names_before_colons(content: bytes, delimiter: str) -> bytes:
    """Rewrite each line `name: members` so that the name is a quoted first cell."""

    def as_cell(match: re.Match[bytes]) -> bytes:
        """Return the matched name as a quoted CSV cell, followed by the delimiter in place of the colon."""
        return b'"%s"%s' % (match[1].replace(b'"', b'""'), delimiter.encode())

    return re.sub(rb"(?m)^([^:\n]*):", as_cell, content)


def _csv_lines(text: InputText, layout: Layout) -> _NumberedLines:
    """Yield the number and the trimmed cells of each line, by the quoting rules of CSV."""
    reader = csv_reader(text, layout.delimiter, strict=layout.format != "gmt")
    try:
        for cells in reader:
            yield reader.line_num, [unicodedata.normalize("NFC", cell.strip()) for cell in cells]
    except csv.Error as error:
        raise quoting_error(text, reader.line_num, error) from error


def _printed_lines(text: InputText, is_named: bool) -> _NumberedLines:
    """Yield the number of each line such as `A = {x, y}`, with its name if `is_named` and then its members."""
    for line_number, line in enumerate(map(str.strip, text.content.decode().split("\n")), 1):
        if not line or line.startswith(("#", "%")):
            continue
        match = PRINTED_SET.fullmatch(line)
        if not match or bool(match["name"]) != is_named:
            raise text.error(line_number, "the line is not a list in brackets like those before it. Correct it.")
        members = names_in(match["members"], ",", in_brackets=True)
        yield line_number, [match["name"], *members] if is_named else members


def parse_sets(text: InputText, layout: Layout) -> ParsedFile:
    """Parse a file in which each line lists the members of one set, or the sets that cover one element."""
    line_names: list[str] | None = None
    has_only_members = not (layout.role_columns or layout.has_header)
    if layout.delimiter == " " and has_only_members and _has_only_plain_integers(text.content):  # a faster way
        tokens = IntegerTokens(text)
        numbers, members = np.unique(tokens.values, return_inverse=True)
        member_names = [str(number) for number in numbers.tolist()]
        line_lengths = tokens.line_lengths
    else:
        line_names, member_names, members, line_lengths = _read_members(text, layout)
    if not member_names:
        raise text.error(1, "no set has a member. Check the delimiter.")

    lines = np.repeat(np.arange(len(line_lengths), dtype=np.int32), line_lengths)
    if layout.sets_in == "rows":
        shape = (len(member_names), len(line_lengths))
        instance = Instance.from_pairs(
            members, lines, shape, name=text.stem, row_names=member_names, column_names=line_names
        )
        return ParsedFile(instance, may_lack_elements=True)
    shape = (len(line_lengths), len(member_names))
    return ParsedFile(
        Instance.from_pairs(lines, members, shape, name=text.stem, row_names=line_names, column_names=member_names)
    )


def _read_members(text: InputText, layout: Layout) -> tuple[list[str] | None, list[str], np.ndarray, np.ndarray]:
    """Read lines whose members may be any words.

    Return the lines' names (None if they have none), the distinct names of the members, the members of all lines as
    indices into those names, and the number of members on each line.
    """
    is_gmt = layout.format == "gmt"
    is_named = "set" in layout.role_columns
    if layout.variant == "printed":
        lines = _printed_lines(text, is_named)
    else:
        lines = split_lines(text, layout, keep_blanks=is_named)
    if layout.has_header:
        _, header = next(lines)
        text.left_out.append(f"the header {', '.join(header)[:40]!r}")
    first_member = 1 if is_named else 0
    if is_gmt:
        first_member += 1
        text.left_out.append("each set's description")
    if re.search(rb"(?m)^[#%]+\s", text.content):
        text.left_out.append("comments")

    index_of_member = new_vocabulary()
    line_of_name: dict[str, int] = {}
    members_by_line = []
    for line_number, cells in lines:
        if is_gmt and len(cells) < 2:
            cause = "a line needs a name, a description and members, separated by tabs. Correct it."
            raise text.error(line_number, cause)
        if is_named:
            name = cells[0]
            if not name or name in line_of_name:
                cause = f"{name!r} names line {line_of_name[name]} too" if name else "the set has no name"
                raise text.error(line_number, f"{cause}. Give each line a name of its own.")
            line_of_name[name] = line_number
        words = cells[first_member:]
        if layout.separator:
            words = [word.strip() for cell in words for word in cell.split(layout.separator)]
        members_by_line.append(np.fromiter(map(index_of_member.__getitem__, filter(None, words)), np.int32))
    note_look_alikes(text, index_of_member)

    line_names = list(line_of_name) if is_named else None
    members = np.concatenate([np.zeros(0, np.int32), *members_by_line])
    line_lengths = np.array(list(map(len, members_by_line)), np.int64)
    return line_names, list(index_of_member), members, line_lengths


def _has_only_plain_integers(content: bytes) -> bool:
    """Return whether every word is an integer that fits 64 bits and prints as it was written, which 007 does not."""
    return not content.translate(None, DIGITS_AND_SPACE) and not re.search(rb"(?<!\d)(?:0\d|\d{19})", content)
