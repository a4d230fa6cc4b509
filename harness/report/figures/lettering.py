"""Measuring text without drawing it, and breaking it into lines that fit. Lengths are in inches, sizes in points."""

import re
from functools import cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from harness.system.console import printable

FONT_FAMILIES = ["STIXGeneral", "DejaVu Sans"]  # both come with matplotlib
POINTS_PER_INCH = 72
TITLE_SIZE = 9
LABEL_SIZE = 8.5  # of the label of an axis
SMALL_SIZE = 8  # of the labels of ticks, and of legends
ANNOTATION_SIZE = 7.5
LINE_SPACING = 1.1  # as matplotlib takes it; its default depends on its version

_LINE_HEIGHT = 1.2  # in multiples of the size; no line is higher at `LINE_SPACING`
_WIDTH_ALLOWANCE = 1.03  # hinting and kerning can make a word a little wider than its characters
_MAX_LINES = 10
_BREAKABLE_PIECE = re.compile(r"[^ _/-]*[ _/-]?")  # a line may end after any of these four characters


@cache
def _character_width(character: str) -> float:
    """Return how far a character advances the text, at a size of 1 point."""
    font = FontProperties(family=FONT_FAMILIES, size=1)
    # Between two bars, the blank space on either side of the character counts too.
    with_character, _, _ = text_to_path.get_text_width_height_descent(f"|{character}|", font, ismath=False)
    without_character, _, _ = text_to_path.get_text_width_height_descent("||", font, ismath=False)
    return (with_character - without_character) / POINTS_PER_INCH


def text_width(text: str, size: float) -> float:
    """Return the width of the text's longest line."""
    return _WIDTH_ALLOWANCE * size * max(sum(map(_character_width, line)) for line in text.split("\n"))


def text_height(text: str, size: float) -> float:
    """Return the height of all lines of the text, which is 0 for an empty text."""
    line_count = text.count("\n") + 1 if text else 0
    return line_count * _LINE_HEIGHT * size / POINTS_PER_INCH


def wrap_text(text: str, width: float, size: float) -> str:
    """Break text into lines of at most this width, inside a word only if that is wider than a line.

    Control characters are removed. Text of more than ten lines ends in "...".
    """
    pieces = []
    for piece in _BREAKABLE_PIECE.findall(" ".join(printable(text).split())):
        pieces += [piece] if text_width(piece.rstrip(), size) <= width else list(piece)
    lines = [""]
    for piece in pieces:
        if lines[-1] and text_width((lines[-1] + piece).rstrip(), size) > width:
            lines.append("")
        lines[-1] += piece
    lines = [line.strip() for line in lines if line.strip()]
    if len(lines) > _MAX_LINES:
        lines = [*lines[: _MAX_LINES - 1], "..."]
    return "\n".join(lines)


def has_word_wider_than(text: str, width: float, size: float) -> bool:
    """Return whether `wrap_text` would have to break a word of the text."""
    return any(text_width(piece.rstrip(), size) > width for piece in _BREAKABLE_PIECE.findall(printable(text)))
