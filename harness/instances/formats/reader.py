"""Reading an instance from a file in any of the formats of docs/formats.md."""

from dataclasses import replace
from pathlib import Path

from harness.instances.formats.detection import looks_like_table, read_numbers
from harness.instances.formats.headers import is_known_header, role_of
from harness.instances.formats.matrix import is_mostly_marks, parse_matrix
from harness.instances.formats.numbered import PARSERS
from harness.instances.formats.options import TABLE_FORMATS, ReadOptions
from harness.instances.formats.pairs import parse_pairs
from harness.instances.formats.set_lines import parse_set_lines
from harness.instances.formats.table import Table, read_table
from harness.instances.formats.text import Text, read_text
from harness.instances.formats.tokens import Tokens
from harness.instances.formats.weights import with_weights_file
from harness.system.console import counted
from solvers.instance import Instance

_DESCRIPTIONS = {
    "scp": "OR-Library scp, whose columns are the sets",
    "rail": "OR-Library rail, whose columns are the sets",
    "steiner": "Steiner triples, each an element that its three sets cover",
    "sets": "one set a line",
    "pairs": "pairs of set and element",
    "matrix": "a 0/1 matrix",
    "distances": "a table of distances",
}


def read_instance(path: Path, options: ReadOptions) -> tuple[Instance, str]:
    """The instance, and a sentence on how the file was read."""
    text, weighted = read_text(path, options.text_encoding), False
    if options.format in TABLE_FORMATS or (not options.format and (options.delimiter or looks_like_table(text))):
        instance, kind, weighted = _read_table(text, options)
    elif options.format == "sets":
        instance, kind = parse_set_lines(text), "sets"
    elif options.format:
        instance, kind = PARSERS[options.format](Tokens(text)), options.format
    else:
        instance, kind = read_numbers(text, options)
    if options.radius is not None and kind != "distances":
        text.notes.append("the radius plays no part")
    if options.weights and not weighted:
        instance = with_weights_file(instance, options, text.notes)
    sizes = f"{counted(instance.n_columns, 'set')}, {counted(instance.n_rows, 'element')}"
    return instance, "; ".join([f"Read {path.name} as {_DESCRIPTIONS[kind]}: {sizes}", *text.notes]) + "."


def _read_table(text: Text, options: ReadOptions) -> tuple[Instance, str, bool]:
    if not looks_like_table(text) and not options.delimiter:  # a table by the user's word, so parted by spaces
        text = replace(text, content=b"\n".join(b"\t".join(line.split()) for line in text.content.split(b"\n")))
    table = read_table(text, options, lambda row: is_known_header(row, options))
    if table.cells.shape[1] < 2:
        raise table.error(0, f"the table has only one column. Check it, or say {options.say('delimiter', 'NAME')}.")
    kind = options.format or _table_format(table, options)
    instance, weighted = (
        parse_matrix(table, options) if kind == "matrix" else parse_pairs(table, options, kind == "distances")
    )
    return instance, kind, weighted


def _table_format(table: Table, options: ReadOptions) -> str:
    titles = table.row(0)
    roles = set(map(role_of, titles))
    if options.radius is not None or options.distance_column or "distance" in roles:
        return "distances"
    if options.set_column or options.element_column or {"set", "element"} <= roles:
        return "pairs"
    return "matrix" if options.sets_in or (is_mostly_marks(table) and (len(titles) > 2 or not titles[0])) else "pairs"
