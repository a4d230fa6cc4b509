"""Reading a file of integers quickly, as one flat array."""

import re
from functools import cached_property

import numpy as np

from harness.readers.text import FormatError, InputText
from solvers.problems.parsing import parse_integers

DIGITS_AND_SPACE = b"0123456789 \t\n\f\v"
MAX_DIGITS = 18  # any integer of this length fits in 64 bits
_MIN_BYTES_FOR_KERNEL = 500_000  # the kernel is faster than NumPy, but for a small file not worth compiling


class IntegerTokens:
    """All integers of a file in the array `values`, with the means to trace each back to its line.

    A file that holds anything besides digits and white space is refused.
    """

    def __init__(self, text: InputText) -> None:
        """Parse the file's integers. Raise FormatError at the first word that is not a whole number of 0 or more."""
        self.text = text
        stray_bytes = text.content.translate(None, DIGITS_AND_SPACE)
        if stray_bytes:
            position = text.content.index(stray_bytes[:1])
            word = _word_around(text.content, position)
            raise text.error(text.line_at(position), f"{word!r} is not a whole number of 0 or more. Correct it.")
        self.values = _integers_in(text.content)

    @cached_property
    def line_ends(self) -> np.ndarray:
        """Return the number of integers in the file up to the end of each line, including blank lines."""
        characters = np.frombuffer(self.text.content, np.uint8)
        starts_number = characters > ord(" ")
        starts_number[1:] &= characters[:-1] <= ord(" ")
        ends = np.searchsorted(np.flatnonzero(starts_number), np.flatnonzero(characters == ord("\n")))
        return np.append(ends, len(self.values))

    @cached_property
    def line_lengths(self) -> np.ndarray:
        """The number of integers on each line that is not blank."""
        lengths = np.diff(self.line_ends, prepend=0)
        return lengths[lengths > 0]

    def first_lines(self, count: int) -> list[list[int]]:
        """Return the integers of each of the first `count` lines that are not blank."""
        *lines, _rest = np.split(self.values, np.cumsum(self.line_lengths[:count]))
        return [line.tolist() for line in lines]

    def error(self, index: int, cause: str) -> FormatError:
        """Return an error that points at the line of `values[index]`. An index past the end means the last integer."""
        line = np.searchsorted(self.line_ends, min(index, len(self.values) - 1), side="right")
        return self.text.error(int(line) + 1, cause)


def _integers_in(content: bytes) -> np.ndarray:
    """Return the integers of a text that holds only digits and white space."""
    if len(content) >= _MIN_BYTES_FOR_KERNEL:
        values = np.empty((len(content) + 1) // 2, np.int64)  # each but the last takes at least two characters
        count = parse_integers(np.frombuffer(content, np.uint8), values)
        values.resize(count, refcheck=False)
        return values
    is_blank = not content or content.isspace()  # NumPy would read a blank file as a single 0
    return np.zeros(0, np.int64) if is_blank else np.fromstring(content, np.int64, sep=" ")


def _word_around(content: bytes, position: int) -> str:
    """Return the word that holds the byte at `position`, cut off at 20 bytes on either side."""
    before = re.split(rb"\s", content[max(0, position - 20) : position])[-1]
    after = re.split(rb"\s", content[position : position + 20])[0]
    return (before + after).decode(errors="replace")
