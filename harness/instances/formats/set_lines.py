"""One set a line, as in the FIMI repository. Sets are numbered from 1; blank lines do not count."""

import re

import numpy as np

from harness.instances.formats.table import new_vocabulary
from harness.instances.formats.text import Text
from harness.instances.formats.tokens import DIGITS_AND_SPACE, Tokens
from solvers.instance import Instance


def parse_set_lines(text: Text, tokens: Tokens | None = None) -> Instance:
    if _plain_numbers(text.content):
        tokens = tokens or Tokens(text)
        numbers, rows = np.unique(tokens.values, return_inverse=True)
        names, lengths = [str(number) for number in numbers.tolist()], tokens.line_lengths
    else:
        vocabulary = new_vocabulary()
        lines = (line.split() for line in text.content.split(b"\n"))
        sets = [np.fromiter(map(vocabulary.__getitem__, words), np.int32) for words in lines if words]
        rows, lengths = np.concatenate(sets), np.array([len(members) for members in sets])
        names = [word.decode() for word in vocabulary]
    columns = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    return Instance.from_pairs(rows, columns, (len(names), len(lengths)), name=text.stem, row_names=names)


def _plain_numbers(content: bytes) -> bool:
    """Whether each name is a number that prints as it was written, which 007 is not."""
    return not content.translate(None, DIGITS_AND_SPACE) and not re.search(rb"(?<!\d)(?:0\d|\d{19})", content)
