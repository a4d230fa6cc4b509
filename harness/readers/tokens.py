"""A file as a flat array of whole numbers, with the way back from a number to its line."""

import re
from functools import cached_property

import numpy as np

from harness.readers.text import FormatError, InputText

DIGITS_AND_SPACE = b"0123456789 \t\n\f\v"


class IntegerTokens:
    def __init__(self, text: InputText) -> None:
        self.text = text
        if strays := text.content.translate(None, DIGITS_AND_SPACE):
            position = text.content.index(strays[:1])
            before = re.split(rb"\s", text.content[max(0, position - 20) : position])[-1]
            word = (before + re.split(rb"\s", text.content[position : position + 20])[0]).decode(errors="replace")
            raise text.error(text.line_at(position), f"{word!r} is not a whole number of 0 or more. Correct it.")
        is_blank = not text.content or text.content.isspace()  # NumPy would read a 0
        self.values = np.zeros(0, np.int64) if is_blank else np.fromstring(text.content, np.int64, sep=" ")

    @cached_property
    def line_ends(self) -> np.ndarray:
        """How many numbers there are up to the end of each line."""
        characters = np.frombuffer(self.text.content, np.uint8)
        first_digit = characters > ord(" ")
        first_digit[1:] &= characters[:-1] <= ord(" ")
        ends = np.searchsorted(np.flatnonzero(first_digit), np.flatnonzero(characters == ord("\n")))
        return np.append(ends, len(self.values))

    @cached_property
    def line_lengths(self) -> np.ndarray:
        """Of the lines that are not blank."""
        lengths = np.diff(self.line_ends, prepend=0)
        return lengths[lengths > 0]

    def first_lines(self, count: int) -> list[list[int]]:
        return [line.tolist() for line in np.split(self.values, np.cumsum(self.line_lengths[:count]))[:-1]]

    def error(self, index: int, cause: str) -> FormatError:
        line = np.searchsorted(self.line_ends, min(index, len(self.values) - 1), side="right")
        return self.text.error(int(line) + 1, cause)
