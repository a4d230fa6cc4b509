"""Saying what was understood, so that a person sees a mistake at once."""

from harness.readers.columns import TableColumns
from harness.readers.layout import Layout
from harness.readers.options import UNLIMITED_RADIUS, ReadOptions
from harness.readers.text import InputText
from harness.system.console import counted, printable
from solvers.problems.coverage.instance import Instance

DESCRIPTIONS = {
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
_ROLES = {"covered": "whether a pair counts", "x": "x", "y": "y"}
_MOST_LEFT_OUT = 100


def note_the_layout(text: InputText, layout: Layout, options: ReadOptions) -> None:
    if options.skip_lines:
        text.left_out.append(f"the first {counted(options.skip_lines, 'line')}")
    if layout.variant == "wide" or layout.format == "matrix":
        text.notes.append(f"the sets are its {layout.sets_in}")
    if layout.format == "sets":
        if layout.sets_in == "columns":
            text.notes.append("turned round: each line is an element")
        if layout.role_columns and layout.variant != "printed":
            text.notes.append("a line's first cell is its name")
        text.notes += [f"parted by {layout.separator or layout.delimiter!r}"] if layout.delimiter != " " else []
    if columns := layout.columns:
        roles = _ROLES | ({"x": "longitude", "y": "latitude"} if layout.in_degrees else {})
        order = sorted(layout.role_columns, key=lambda role: (role != "set", role != "element"))
        text.notes += [
            f"{roles.get(role, f'{role}s')} from {_named(columns, layout.role_columns[role])}" for role in order
        ]
        text.notes += (
            [f"a cell's {layout.multi_valued_role}s are parted by {layout.separator!r}"]
            if layout.multi_valued_role
            else []
        )
        for i in sorted(set(columns.indices) - {*layout.role_columns.values(), *layout.items}):
            could_weigh = columns.hints_at(i, "amount") and not options.weights and "weight" not in layout.role_columns
            if (
                could_weigh
                and "element" in layout.role_columns
                and columns.is_numeric(i)
                and columns.depends_on(i, layout.role_columns["element"])
            ):
                text.left_out.append(
                    f"{_named(columns, i)} ({options.as_typed('weights', columns.headers[i])} uses it)"
                )
            else:
                text.left_out.append(_named(columns, i))
    if options.radius == UNLIMITED_RADIUS:
        text.notes += ["distances in km"] if layout.in_degrees else []
    elif options.radius is not None:
        text.notes.append(f"radius {options.radius:.12g}{' km' if layout.in_degrees else ''}")


def _named(columns: TableColumns, column: int) -> str:
    return repr(columns.headers[column]) if columns.headers[column] else f"column {column + 1}"


def _some(names: list[object], count: int) -> str:
    return ", ".join(str(name)[:40] for name in names) + (", ..." if count > len(names) else "")


def what_was_understood(
    text: InputText, layout: Layout, instance: Instance, may_lack: bool, options: ReadOptions
) -> str:
    m, n = instance.n_rows, instance.n_columns
    sizes = f"{counted(n, 'set')}, {counted(m, 'element')}"
    sets, elements = (
        _some(instance.names_of_columns(range(min(n, 3))), n),
        _some(instance.names_of_rows(range(min(m, 3))), m),
    )
    flag = options.as_typed("weights", "").rstrip("= ")
    absent = f" Shares are of these {m:,}; a file for {flag} can name others that no set covers."
    lines = [
        "; ".join([f"Read {text.path.name} as {DESCRIPTIONS[layout.format]}: {sizes}", *text.notes]) + ".",
        f"Sets: {sets}; elements: "
        f"{elements}{'.' if m <= 3 else ''}{absent if may_lack and layout.columns is not None else ''}",
    ]
    if text.left_out:
        more = f"; and {len(text.left_out) - _MOST_LEFT_OUT:,} more" if len(text.left_out) > _MOST_LEFT_OUT else ""
        lines.append(f"Left out: {'; '.join(text.left_out[:_MOST_LEFT_OUT])}{more}.")
    return "\n".join(map(printable, lines))
