"""The kernel that parses the large files of integers in which instances are published."""

import numpy as np

from solvers.compiled.jit import kernel

_ZERO = ord("0")
_LARGEST = 2**63 - 1


@kernel
def parse_integers(characters: np.ndarray, values: np.ndarray) -> int:
    """Write the integers of a text of digits and white space to the start of `values`, and return their number.

    `characters` holds the text's bytes. An integer that does not fit in 64 bits becomes the largest that does.
    """
    count = 0
    position = 0
    while position < len(characters):
        if characters[position] >= _ZERO:
            value = 0
            while position < len(characters) and characters[position] >= _ZERO:
                digit = int(characters[position]) - _ZERO
                fits = value < _LARGEST // 10 or value <= (_LARGEST - digit) // 10
                value = 10 * value + digit if fits else _LARGEST
                position += 1
            values[count] = value
            count += 1
        position += 1
    return count
