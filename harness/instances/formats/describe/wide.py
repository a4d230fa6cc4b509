"""Tables with a column for each set, or for each element: 0/1 matrices, surveys and wide tables of distances."""

import fnmatch
import re
from dataclasses import replace

import numpy as np

from harness.instances.formats.columns import NO, OTHER, YES, Columns
from harness.instances.formats.decimals import is_number, read_numbers
from harness.instances.formats.describe.amounts import amount_columns
from harness.instances.formats.headers import hints_at, is_total, position_of, role_of
from harness.instances.formats.layout import Layout
from harness.instances.formats.options import ReadOptions
from harness.instances.formats.table import BLANK

_FEW_ROWS = 6  # among fewer, a column of ones is no surprise


def describe_wide(columns: Columns, options: ReadOptions, kind: str) -> Layout:
    if options.set_column and options.element_column:
        raise columns.error(f"here one column names the rows. For pairs, say {options.say('format', 'pairs')}.")
    chosen = None if options.items is None else _chosen_items(columns, options)
    parts = amount_columns(columns, options, ("weight",))
    side = _side(columns, options, kind, [*parts.values(), *(chosen or [])])
    named_sets = bool(options.set_column) or (side in columns.with_role("set") and not options.element_column)
    layout = Layout(kind, "wide", parts=parts, sets_in=options.sets_in or ("rows" if named_sets else "columns"))
    layout.columns = columns = _without_summaries(columns, side, kind)
    if side is not None:
        parts["set" if layout.sets_in == "rows" else "element"] = side
    if "weight" in parts and layout.sets_in == "rows":
        mend = f"Say {options.say('sets_in', 'columns')}, or remove {columns.titles[parts['weight']]!r}."
        raise columns.error(f"the rows are sets, and only elements have weights. {mend}")
    _find_costs(layout, options, side)
    others = [i for i in columns.all if i not in parts.values()]
    layout.items = chosen or (_marked_items if kind == "matrix" else _measured_items)(layout, others, options)
    layout.items = [i for i in layout.items if i not in parts.values()]
    titles = [columns.titles[i] for i in layout.items]
    if not titles or len(set(titles)) < len(titles) or "" in titles:
        raise columns.error("each column of a matrix needs a name of its own. Rename the blank or repeated one.")
    layout.is_mirrored = kind == "distances" and _is_mirrored(layout, side, options)
    is_route = side is not None and columns.hints(side, "start", "end") and not (options.sets_in or options.set_column)
    if (
        is_route
        and kind == "distances"
        and not options.element_column
        and set(titles) != set(columns.sample(side or 0))
    ):
        raise columns.error(
            f"the sites may be the rows or the columns. Say {options.either('sets_in', 'rows', 'columns')}."
        )
    return layout


def _chosen_items(columns: Columns, options: ReadOptions) -> list[int]:
    names = options.items or ()
    if isinstance(names, str):
        names = (names,) if position_of(columns.titles, names) is not None else tuple(names.split(","))
    chosen: list[int] = []
    for name in names:
        ends = [position_of(columns.titles, end) for end in re.split(r"\.\.|(?<=\d)-(?=\d)|:", name)]
        matches = [i for i in columns.all if fnmatch.fnmatchcase(columns.titles[i].lower(), name.strip().lower())]
        if position_of(columns.titles, name) is None and len(ends) == 2 and ends[0] is not None and ends[1] is not None:
            chosen += range(min(ends[0], ends[1]), max(ends[0], ends[1]) + 1)
        else:
            chosen += (
                matches if position_of(columns.titles, name) is None and matches else [columns.named(name, "item")]
            )
    return sorted(set(chosen))


def _side(columns: Columns, options: ReadOptions, kind: str, taken: list[int]) -> int | None:
    """The column that names the rows. Rows of one name count as one, so a name that comes again must be titled."""
    if name := options.set_column or options.element_column:
        return columns.named(name, "name")
    free = [i for i in columns.all if i not in taken and (i == 0 or not columns.is_marks(i))]
    words = [i for i in free if not columns.is_numeric(i, 0.6) and not columns.is_marks(i)]
    titled = [
        i
        for i in free
        if (i in words or i == 0) and columns.has_header and role_of(columns.titles[i]) in ("set", "element")
    ]
    if titled and not (columns.is_marks(titled[0]) and len(columns.with_role("set")) > 1):
        return titled[0] if kind == "matrix" or titled[0] in words or columns.is_key(titled[0]) else None
    numbered = [i for i in free if columns.is_counter(i) or columns.hints(i, "person") or not columns.titles[i]]
    are_codes = columns.has_header and all(word.isdecimal() and len(word) > 4 for word in columns.sample(0))
    if 0 in free and ((columns.marks[:, 0] == OTHER).mean() > 0.3 if kind == "matrix" else are_codes):
        numbered.append(0)
    candidates = [*(i for i in words if not columns.titles[i] or i == 0), *numbered, *words]
    has_copies = len(np.unique(columns.body.cells, axis=0)) if len(columns.titles) < 500 else 0
    return next((i for i in candidates if columns.is_key(i) or (i in words and columns.count(i) == has_copies)), None)


def _without_summaries(columns: Columns, side: int | None, kind: str) -> Columns:
    """Rows of totals: those that are named so and hold more than marks, and a last one that holds the sums."""
    body, names = columns.body, [""] * columns.height
    if side is not None:
        names = body.column(side)
    ends = {*range(min(2, len(names))), *range(max(0, len(names) - 5), len(names))}
    summaries = [i for i in sorted(ends) if is_total(names[i]) or (names[i] and hints_at(names[i], "summary"))]
    if kind == "matrix":
        marks = np.delete(columns.marks, [] if side is None else [side], axis=1)
        words = [word for i, word in enumerate(body.row(-1)) if i != side]
        is_item = (marks[:-1] != OTHER).all(axis=0)
        sums = [str(count) for count in (marks[:-1] == YES).sum(axis=0)]
        is_sum = is_item.any() and all(a == b for a, b, item in zip(words, sums, is_item, strict=True) if item)
        is_last = is_sum and ((marks[-1, is_item] == OTHER).any() or columns.height - 1 in summaries)
        summaries = sorted(
            {i for i in summaries if (marks[i] == OTHER).mean() > 0.3} | {*[columns.height - 1] * int(is_last)}
        )
    if not summaries or len(summaries) == columns.height:
        return columns
    body.text.left_out.extend(f"the row {names[i]!r}" if names[i] else "the last row, of sums" for i in summaries)
    return replace(columns, body=body.only(np.delete(np.arange(columns.height), summaries)), _samples={})


def _find_costs(layout: Layout, options: ReadOptions, side: int | None) -> None:
    """In a column where the rows are sets, and else in a row."""
    columns = layout.table
    if layout.sets_in == "rows":
        layout.parts |= amount_columns(columns, options, ("cost",))
    elif side is not None:
        names = [name.casefold() for name in columns.body.column(side)]
        wanted = options.costs and options.costs.casefold()
        rows = [i for i, name in enumerate(names) if name == wanted or name in ("cost", "costs", "price")]
        if rows and (
            names[rows[0]] == wanted or layout.format != "matrix" or (columns.marks[rows[0]] == OTHER).sum() > 1
        ):
            layout.cost_row = rows[0]


def _measured_items(layout: Layout, others: list[int], options: ReadOptions) -> list[int]:
    columns = layout.table
    about = [i for i in others if columns.hints(i, "amount", "summary", "price", "id") or columns.is_counter(i)]
    about += columns.with_role("weight") + (columns.with_role("x") + columns.with_role("y")) * (
        len(others) > 2 and not options.format
    )
    items = [i for i in others if i not in about and columns.is_numeric(i, 0.6)]
    if not items:
        raise columns.error("no column holds distances. Give them as plain numbers, such as minutes, with no unit.")
    are_signed = any(word.startswith("-") and is_number(word) for i in items[:3] for word in columns.sample(i))
    are_doubtful = are_signed or not columns.has_header or (len(items) == 2 and _lie_far_out(columns, items, options))
    if len(items) < 4 and not options.format and are_doubtful:
        places, distances = (options.say("format", name) for name in ("places", "distances"))
        mend = f"{places} for coordinates, or {distances} for a column a site"
        raise columns.error(f"it is not clear what {columns.listed(items)} hold. Say {mend}.")
    return items


def _lie_far_out(columns: Columns, items: list[int], options: ReadOptions) -> bool:
    """As coordinates do: with no gap, and all beyond the radius or each column in a narrow band."""
    if columns.height < 3 or not all(is_number(word) for i in items for word in columns.sample(i)):
        return False
    values = read_numbers(columns.body, items, "distance", options, gaps=True, signed=True)
    return bool(values.min() > (options.radius or 0) or (values.max(axis=0) < 1.3 * values.min(axis=0)).all())


def _is_mirrored(layout: Layout, side: int | None, options: ReadOptions) -> bool:
    """Whether a distance holds both ways. A table that is blank on one side of its diagonal may mean that."""
    columns, size = layout.table, len(layout.items)
    names = [] if side is None else columns.body.column(side)
    if names != [columns.titles[i] for i in layout.items]:
        if options.directed:
            mend = f"Leave out {options.say('directed', options.directed)}."
            raise columns.error(f"the rows and the columns are not the same places in the same order. {mend}")
        return False
    is_filled = columns.body.cells[:, layout.items] != BLANK
    fewer, more = sorted(np.count_nonzero(half) for half in (np.triu(is_filled, 1), np.tril(is_filled, -1)))
    if size > 2 and fewer == 0 and more > 0.8 * size * (size - 1) / 2 and not options.directed:
        mend = f"{options.say('directed', 'no')} if it mirrors the other, or else {options.say('directed', 'yes')}"
        raise columns.error(f"one half of the table is blank. Say {mend}.")
    return options.directed == "no"


def _marked_items(layout: Layout, others: list[int], options: ReadOptions) -> list[int]:
    """A column with a stray word among its marks stays, so that the word is refused."""
    columns = layout.table
    marks = columns.marks if layout.cost_row is None else np.delete(columns.marks, layout.cost_row, axis=0)
    shares, has_no = (marks == OTHER).mean(axis=0), (marks == NO).any(axis=0)
    items = [i for i in others if shares[i] == 0 or (shares[i] <= 0.5 and (has_no[i] or shares[i] < 0.1))]
    items = [i for i in items if shares[i] == 0 or not columns.hints(i, "about", "amount", "summary", "id", "price")]
    choose = (
        f"Choose the columns to use, as in {options.say('items', 'FIRST..LAST')} or {options.say('items', 'A,B,C')}."
    )
    counts = [i for i in others if i not in items and columns.is_numeric(i) and shares[i] < 0.9]
    if len(counts) >= max(1, len(items)):
        raise columns.error(f"{columns.listed(counts)} hold other numbers than 0 and 1. Recode them. {choose}")
    ones = [i for i in items if (marks[:, i] == YES).all()]
    about = [i for i in items if columns.hints(i, "about", "amount", "id") or i in columns.with_role("weight")]
    sums = [i for i in items if columns.has_header and is_total(columns.titles[i])]
    sums = [
        i for i in sums if ((marks[:, i] == YES) == (marks[:, [j for j in items if j != i]] == YES).any(axis=1)).all()
    ]
    items = [i for i in items if i not in sums and not (i in ones and i in about)]
    is_plain = not columns.has_header or any(
        layout.parts.get(role) in columns.with_role(role) for role in ("set", "element")
    )
    doubtful = [i for i in items if (i in about or (i in ones and columns.height >= _FEW_ROWS)) and not is_plain]
    if doubtful:
        raise columns.error(f"{columns.listed(doubtful)} may describe the rows and be no set. {choose}")
    return items
