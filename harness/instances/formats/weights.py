"""Weights from a column of the instance's table, or from a file of their own."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness.instances.formats.decimals import is_number, read_amounts
from harness.instances.formats.headers import find_column, is_known_header, position_of
from harness.instances.formats.options import ReadOptions
from harness.instances.formats.table import Table, read_table
from harness.instances.formats.text import read_text
from solvers.instance import Instance


def weight_column(table: Table, titles: list[str], options: ReadOptions) -> int | None:
    """None if there is none, or if `weights` names a file."""
    if options.weights and position_of(titles, options.weights) is None and Path(options.weights).expanduser().exists():
        return None
    return find_column(table, titles, "weight", options.weights)


def weights_by_element(
    table: Table, column: int, elements: np.ndarray, names: list[str], options: ReadOptions
) -> np.ndarray:
    """One weight for each element, where rows may repeat an element."""
    amounts = read_amounts(table, column, "weight", options)
    first_rows = np.full(len(names), len(elements))
    np.minimum.at(first_rows, elements, np.arange(len(elements)))
    weights = amounts[first_rows]
    if (differs := weights[elements] != amounts).any():
        row = int(differs.argmax())
        earlier = weights[elements[row]]
        raise table.error(
            row, f"{names[elements[row]]!r} weighs {amounts[row]:g} here and {earlier:g} above. Keep one."
        )
    return weights


def with_weights_file(instance: Instance, options: ReadOptions, notes: list[str]) -> Instance:
    """The file has a name and a weight on each line, or just a weight for each element in order."""
    text = read_text(Path(str(options.weights)).expanduser(), options.text_encoding)
    one_column = re.search(rb"\n *[\d.]+ *(\n|$)", text.content)  # so its commas are decimal marks
    table = read_table(
        text, replace(options, delimiter="tab" if one_column else None), lambda row: is_known_header(row, options)
    )
    titles = table.row(0)
    has_header = bool(titles[-1]) and not is_number(titles[-1])
    titled = find_column(table, titles, "weight", None) if has_header else None
    column = len(titles) - 1 if titled is None else titled
    table = table.without_header() if has_header else table
    known = [str(name) for name in instance.names_of_rows(range(instance.n_rows))]
    notes.append(f"weights from {text.path.name}")
    if len(titles) == 1:
        if len(table.cells) != len(known):
            raise table.error(-1, f"there are {len(table.cells)} weights for {len(known)} elements. Give one each.")
        if instance.row_names is not None:
            notes.append(f"in the order {', '.join(known[:3])}, ...")
        return instance.with_weights(read_amounts(table, 0, "weight", options))
    elements, names = table.names(1 if column == 0 else 0, "element")
    weights = dict(zip(names, weights_by_element(table, column, elements, names, options), strict=True))
    if missing := [name for name in known if name not in weights]:
        raise table.error(-1, f"element {missing[0]!r} has no weight. Add a line for it.")
    extra = sorted(weights.keys() - set(known))
    if extra and instance.row_names is None:
        row = int((elements == names.index(extra[0])).argmax())
        raise table.error(row, f"element {extra[0]!r} is out of the range 1 to {instance.n_rows}. Correct it.")
    if extra:
        notes.append(f"{len(extra)} elements in it are in no set")
        instance = replace(instance, n_rows=len(known) + len(extra), row_names=known + extra)
    return instance.with_weights([weights[name] for name in known + extra])
