"""Telling the user how a file was read, so that a wrong reading is noticed at once."""

from harness.readers.columns import TableColumns
from harness.readers.layout import Layout
from harness.readers.options import ReadOptions
from harness.readers.text import InputText
from harness.system.console import counted, printable
from solvers.problems.coverage.instance import Instance

FORMAT_DESCRIPTIONS = {
    "scp": "OR-Library scp, whose columns are the sets",
    "rail": "OR-Library rail, whose columns are the sets",
    "steiner": "Steiner triples, each an element that its three sets cover",
    "bmcp": "budgeted coverage, with its costs and budget",
    "sets": "one set a line",
    "gmt": "gene sets",
    "gmx": "gene sets",
    "metis": "a METIS graph, in which a vertex covers itself and its neighbours",
    "lists": "one set a column",
    "pairs": "pairs of set and element",
    "matrix": "a 0/1 matrix",
    "distances": "a table of distances",
    "places": "places with coordinates",
    "graph": "a graph, in which a vertex covers itself and its neighbours",
    "pmed": "a p-median graph, in which a vertex covers those within the radius along the shortest path",
    "hypergraph": "a hitting set problem, whose vertices are the sets",
}
_ROLE_LABELS = {"covered": "whether a pair counts", "x": "x", "y": "y"}  # any other role is labelled by its plural
_MAX_LEFT_OUT_LISTED = 100
_MAX_EXAMPLES = 3
_MAX_EXAMPLE_LENGTH = 40


def note_layout(text: InputText, layout: Layout, options: ReadOptions) -> None:
    """Add to `text.notes` what the layout says about the file, and to `text.left_out` what it does not use."""
    if options.skip_lines:
        text.left_out.append(f"the first {counted(options.skip_lines, 'line')}")
    if layout.variant == "wide" or layout.format == "matrix":
        text.notes.append(f"the sets are its {layout.sets_in}")
    if layout.format == "sets":
        _note_set_lines(text, layout)
    if layout.columns:
        _note_used_columns(text, layout)
        _note_unused_columns(text, layout, options)
    if options.wants_all_distances:
        if layout.in_degrees:
            text.notes.append("distances in km")
        if options.rounding:
            text.notes.append(f"rounding {options.rounding}")
    elif options.radius is not None:
        unit = " km" if layout.in_degrees else ""
        text.notes.append(f"radius {options.radius:.12g}{unit}")


def _note_set_lines(text: InputText, layout: Layout) -> None:
    """Note how the lines of a file with one set on each line are split and named."""
    if layout.sets_in == "columns":
        text.notes.append("transposed: each line is an element")
    if layout.role_columns and layout.variant != "printed":
        text.notes.append("a line's first cell is its name")
    if layout.delimiter != " ":
        text.notes.append(f"separated by {layout.separator or layout.delimiter!r}")


def _note_used_columns(text: InputText, layout: Layout) -> None:
    """Note which column has each role, starting with the sets and the elements."""
    labels = dict(_ROLE_LABELS)
    if layout.in_degrees:
        labels.update(x="longitude", y="latitude")
    for role in sorted(layout.role_columns, key=lambda role: (role != "set", role != "element")):
        label = labels.get(role, f"{role}s")
        text.notes.append(f"{label} from {_column_label(layout.table, layout.role_columns[role])}")
    if layout.multi_valued_role:
        text.notes.append(f"a cell's {layout.multi_valued_role}s are separated by {layout.separator!r}")


def _note_unused_columns(text: InputText, layout: Layout, options: ReadOptions) -> None:
    """List the unused columns as left out. If one looks like weights, say which option would use it."""
    columns = layout.table
    has_weights = bool(options.weights) or "weight" in layout.role_columns
    unused = set(columns.indices) - {*layout.role_columns.values(), *layout.items}
    for column in sorted(unused):
        label = _column_label(columns, column)
        if not has_weights and _looks_like_weights(layout, column):
            label += f" ({options.as_typed('weights', columns.headers[column])} uses it)"
        text.left_out.append(label)


def _looks_like_weights(layout: Layout, column: int) -> bool:
    """Return whether the column has a header such as "population", and one number for each element."""
    columns = layout.table
    return (
        columns.hints_at(column, "amount")
        and "element" in layout.role_columns
        and columns.is_numeric(column)
        and columns.depends_on(column, layout.role_columns["element"])
    )


def _column_label(columns: TableColumns, column: int) -> str:
    """Return the column's header in quotes, or "column N" if the header is blank."""
    return repr(columns.headers[column]) if columns.headers[column] else f"column {column + 1}"


def _list_examples(names: list[object], total: int) -> str:
    """Join the example names with commas, and end with "..." if there are fewer of them than `total`."""
    examples = ", ".join(str(name)[:_MAX_EXAMPLE_LENGTH] for name in names)
    return f"{examples}, ..." if total > len(names) else examples


def explain_reading(
    text: InputText, layout: Layout, instance: Instance, may_lack_elements: bool, options: ReadOptions
) -> str:
    """Return two or three lines for the user: the format with the notes, the first names, and what was left out."""
    element_count = instance.n_rows
    set_count = instance.n_columns
    sizes = f"{counted(set_count, 'set')}, {counted(element_count, 'element')}"
    summary = f"Read {text.path.name} as {FORMAT_DESCRIPTIONS[layout.format]}: {sizes}"

    sets = _list_examples(instance.names_of_columns(range(min(set_count, _MAX_EXAMPLES))), set_count)
    elements = _list_examples(instance.names_of_rows(range(min(element_count, _MAX_EXAMPLES))), element_count)
    examples = f"Sets: {sets}; elements: {elements}"
    if element_count <= _MAX_EXAMPLES:  # a longer list already ends in dots
        examples += "."
    if may_lack_elements and layout.columns is not None:
        flag = options.flag_for("weights")
        examples += f" Shares are of these {element_count:,}; a file for {flag} can name others that no set covers."

    lines = ["; ".join([summary, *text.notes]) + ".", examples]
    if text.left_out:
        unlisted_count = len(text.left_out) - _MAX_LEFT_OUT_LISTED
        more = f"; and {unlisted_count:,} more" if unlisted_count > 0 else ""
        lines.append(f"Left out: {'; '.join(text.left_out[:_MAX_LEFT_OUT_LISTED])}{more}.")
    return "\n".join(map(printable, lines))
