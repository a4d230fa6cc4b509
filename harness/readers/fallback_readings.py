"""Readings to try for any file that is refused, beside those that the refusal itself names."""

from typing import Any

from harness.readers.decimals import is_number
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading
from harness.readers.table import delimiter_of, first_rows
from harness.readers.text import InputText

_MANY_BLANKS = 0.15  # of the cells, as in a survey's export


def rivals(opened: InputText, options: ReadOptions) -> list[Reading]:
    """Each needs some sign in the file, as nearly anything parses under some flags."""
    text = opened.fresh_copy(options.skip_lines or 0)
    records = first_rows(text, delimiter_of(text, options))
    if len(records) < 3:
        return []
    first, *body = rows = [row for _, row in records]
    width = max(map(len, rows))
    shapes = [tuple(map(is_number, row)) for row in rows]
    numeric = [i for i in range(width) if all(shape[i : i + 1] == (True,) for shape in shapes[2:])]
    is_even = len(set(shapes[1:])) == 1
    blanks = sum(width - sum(map(bool, row)) for row in body) / (width * len(body))
    has_radius, has_titles = options.radius is not None, not any(shapes[0])
    signs: dict[str, tuple[dict[str, Any], bool]] = {
        "to skip the first line": (
            {"skip_lines": text.line_at(len(text.content) - len(text.content.lstrip()))},
            is_even and shapes[0] != shapes[1] and (not has_titles or len(first) != len(body[0])),
        ),
        "for coordinates": ({"format": "places"}, has_radius and len(numeric) > 1),
        "for distances": ({"format": "distances"}, has_radius and bool(numeric)),
        "if the titles take two rows": ({"header_rows": 2}, has_titles and "" in first[1:] and not any(shapes[1])),
        "if each cell that is not blank counts": (
            {"tick": "any"},
            not has_radius and width > 2 and blanks > _MANY_BLANKS and has_titles and not is_even,
        ),
    }
    given = set(options.given_names())
    return [Reading(flags, meaning) for meaning, (flags, is_sign) in signs.items() if is_sign and not given & {*flags}]
