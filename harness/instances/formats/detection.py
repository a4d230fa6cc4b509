"""Telling formats apart by content.

Any file of numbers could be read as one set a line, a damaged one included. So a file that looks as if
it had a header is never taken for that, and the layout of its lines decides which format it must be.
"""

from harness.instances.formats.numbered import PARSERS
from harness.instances.formats.options import ReadOptions
from harness.instances.formats.set_lines import parse_set_lines
from harness.instances.formats.text import FormatError, Text
from harness.instances.formats.tokens import DIGITS_AND_SPACE, Tokens
from solvers.instance import Instance

_LINES_SAMPLED = 30


def looks_like_table(text: Text) -> bool:
    lines = [line for line in text.content[: 2**20].split(b"\n", 500)[:500] if line.strip()][:_LINES_SAMPLED]
    wordy = [line for line in lines if line.translate(None, DIGITS_AND_SPACE)]
    delimited = sum(any(mark in line for mark in b",;\t|") for line in lines)
    return bool(wordy) and 2 * delimited >= len(lines)


def read_numbers(text: Text, options: ReadOptions) -> tuple[Instance, str]:
    """The instance in a file of numbers, and the name of its format."""
    as_sets = f"If each line is a set, say {options.say('format', 'sets')}."
    try:
        tokens = Tokens(text)
    except FormatError as error:
        raise text.error(error.line, f"{error.cause} {as_sets}") from error
    candidates = _formats_by_layout(tokens) or list(PARSERS)
    read, errors = {}, {}
    for name in candidates:
        try:
            read[name] = PARSERS[name](tokens)
        except FormatError as error:
            errors[name] = error
    if len({instance.digest for instance in read.values()}) > 1:
        choices = " or ".join(options.say("format", name) for name in read)
        raise text.error(1, f"the numbers fit more than one format. Say {choices}.")
    for name, instance in read.items():
        return instance, name
    if not _has_header(tokens):
        return parse_set_lines(text, tokens), "sets"
    name, furthest = max(errors.items(), key=lambda item: item[1].line)
    if (tokens.line_lengths == 2).all():
        as_sets += f" If it is a set and an element, say {options.say('format', 'pairs')}."
    raise text.error(
        furthest.line, f"{furthest.cause} (Read as {name}; {options.say('format', '')} names another.) {as_sets}"
    )


def _formats_by_layout(tokens: Tokens) -> list[str]:
    header, *lines = tokens.first_lines(_LINES_SAMPLED)
    lines = lines[:-1] or lines  # the last may be cut off
    if len(header) != 2 or not lines:
        return []
    fits = {
        "rail": all(len(line) >= 2 and len(line) == 2 + line[1] for line in lines),
        "steiner": all(len(line) == len(set(line)) == 3 for line in lines),
    }
    # Costs that end with a line are weak evidence beside several lines of the right length.
    fits["scp"] = 2 + header[1] in tokens.line_ends and (len(lines) < 3 or not any(fits.values()))
    return [name for name, fit in fits.items() if fit]


def _has_header(tokens: Tokens) -> bool:
    """Line breaks mean nothing in OR-Library's formats, so also look for signs of one that was reflowed."""
    lengths, values = tokens.line_lengths, tokens.values
    first = tokens.text.content.lstrip().partition(b"\n")[0].split(maxsplit=1000)
    if len(first) == 2 or len(lengths) == 1 or lengths.max() == 1 or len(set(first)) < len(first):
        return True
    if values[0] == 0 or not 0 < values[1] < len(values) - 3:
        return False
    count_at = 2 + values[1]
    first_row = values[count_at + 1 : count_at + 1 + min(values[count_at], values[1])]
    return bool(3 < values[count_at] <= values[1] and ((first_row >= 1) & (first_row <= values[1])).all())
