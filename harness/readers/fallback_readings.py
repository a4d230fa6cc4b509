"""Readings to try for any file that is refused, besides those that the error itself names."""

from harness.readers.decimals import is_number
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading
from harness.readers.table import delimiter_of, first_rows
from harness.readers.text import InputText

_SURVEY_BLANK_SHARE = 0.15  # a table with a larger share of blank cells may be the export of a survey
_MAX_NUMBERS_OF_A_PLACE = 7  # in a table without titles, such as its number, x, y, demand and a time window


def fallback_readings(original: InputText, options: ReadOptions) -> list[Reading]:
    """Return the general readings that the file's first rows suggest, except those whose options are already set.

    Each reading needs some evidence in the file, because nearly anything parses under some options.
    """
    text = original.fresh_copy(options.skip_lines or 0)
    rows = [row for _, row in first_rows(text, delimiter_of(text, options))]
    if len(rows) < 3:
        return []
    first_row, *body = rows
    width = max(map(len, rows))
    # A row's pattern says which of its cells are numbers. The first two rows may be headers.
    patterns = [tuple(map(is_number, row)) for row in rows]
    numeric_columns = [i for i in range(width) if all(i < len(pattern) and pattern[i] for pattern in patterns[2:])]
    is_body_uniform = len(set(patterns[1:])) == 1
    blank_share = sum(width - sum(map(bool, row)) for row in body) / (width * len(body))
    has_radius = options.radius is not None
    has_header = not any(patterns[0])

    readings = []
    if is_body_uniform and patterns[0] != patterns[1] and (not has_header or len(first_row) != len(body[0])):
        first_line = text.first_line_number()
        readings.append(Reading({"skip_lines": first_line}, "to skip the first line"))
    has_column_titles = any(len(row) >= width - 1 and not any(map(is_number, row)) for row in rows)
    may_be_places = len(numeric_columns) > 1 and (has_column_titles or len(numeric_columns) <= _MAX_NUMBERS_OF_A_PLACE)
    if has_radius and may_be_places:
        readings.append(Reading({"format": "places"}, "for coordinates"))
    if has_radius and numeric_columns:
        readings.append(Reading({"format": "distances"}, "for distances"))
    if has_header and "" in first_row[1:] and not any(patterns[1]):
        readings.append(Reading({"header_rows": 2}, "if the header takes two rows"))
    if has_header and not has_radius and not is_body_uniform and width > 2 and blank_share > _SURVEY_BLANK_SHARE:
        readings.append(Reading({"tick": "any"}, "if each cell that is not blank counts"))
    already_set = set(options.given_names())
    return [reading for reading in readings if already_set.isdisjoint(reading.flags)]
