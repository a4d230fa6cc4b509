"""Tables with a column for each set, or for each element: 0/1 matrices, surveys and wide tables of distances."""

import fnmatch
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from harness.readers.columns import NO, OTHER, YES, TableColumns
from harness.readers.decimals import is_number, read_numbers
from harness.readers.detection.amounts import amount_columns
from harness.readers.detection.multi_valued import with_sides
from harness.readers.detection.totals import KEEP_IT
from harness.readers.headers import hints_at, is_total, position_of, role_of
from harness.readers.layout import Layout
from harness.readers.options import ReadOptions
from harness.readers.readings import Reading, readings_for
from harness.readers.table import BLANK

_FEW_ROWS = 6  # among fewer, a column of ones is no surprise


def describe_wide(columns: TableColumns, options: ReadOptions, kind: str) -> Layout:
    if options.set_column and options.element_column:
        raise columns.error(
            "here one column names the rows, and two are named.", Reading({"format": "pairs"}, "for pairs")
        )
    chosen = None if options.items is None else _chosen_items(columns, options)
    parts = amount_columns(columns, options, ("weight",))
    side = _side(columns, options, kind, [*parts.values(), *(chosen or [])])
    named_sets = bool(options.set_column) or (side in columns.with_role("set") and not options.element_column)
    layout = Layout(kind, "wide", role_columns=parts, sets_in=options.sets_in or ("rows" if named_sets else "columns"))
    layout.columns = columns = columns if options.total_row == "no" else _without_summaries(columns, side, kind)
    if side is not None:
        parts["set" if layout.sets_in == "rows" else "element"] = side
    if "weight" in parts and layout.sets_in == "rows":
        cause = f"the rows are sets, and only elements have weights. Remove {columns.headers[parts['weight']]!r}."
        raise columns.error(cause, Reading({"sets_in": "columns"}, "if the rows are elements"))
    _find_costs(layout, options, side)
    others = [i for i in columns.indices if i not in parts.values()]
    layout.items = chosen or (_marked_items if kind == "matrix" else _measured_items)(layout, others, options)
    layout.items = [i for i in layout.items if i not in parts.values()]
    titles = [columns.headers[i] for i in layout.items]
    if not titles or len(set(titles)) < len(titles) or "" in titles:
        raise columns.error("each column of a matrix needs a name of its own. Rename the blank or repeated one.")
    layout.is_mirrored = kind == "distances" and _is_mirrored(layout, side, options)
    is_route = (
        side is not None and columns.hints_at(side, "start", "end") and not (options.sets_in or options.set_column)
    )
    if (
        is_route
        and kind == "distances"
        and not options.element_column
        and set(titles) != set(columns.sample_words(side or 0))
    ):
        raise columns.ambiguous(
            "the sites may be the rows or the columns.", *readings_for("sets_in", "rows", "columns")
        )
    if kind == "distances" and not (chosen or options.sets_in):
        _guess_it_is_wide(layout, others)
    _guess_the_way_round(layout, options, side)
    if chosen is None and columns.has_header:
        _guess_the_items(layout, options, others)
    return layout


def _guess_it_is_wide(layout: Layout, others: list[int]) -> None:
    """A column of names that come again may be one side of a long table."""
    columns = layout.table
    repeating = [i for i in others if not columns.is_key(i) and columns.distinct_count(i) > 1]
    names = [i for i in repeating if not columns.is_numeric(i, 0.6)]
    distances = sorted(layout.items, key=lambda i: not columns.hints_at(i, "span"))[0]
    rivals = [
        Reading(
            with_sides(columns, one, other).flags | {"distance_column": columns.option_value(distances)},
            "for a pair a row",
        )
        for one in names[:1]
        for other in [*names[1:], *repeating]
        if other not in (one, distances)
        and len(np.unique(columns.body.cells[:, [one, other]], axis=0))
        == columns.row_count
        <= columns.distinct_count(one) * columns.distinct_count(other)
        < 2 * columns.row_count
    ]
    if rivals:
        columns.guess("the table has a column of distances for each set", {"sets_in": layout.sets_in}, *rivals[:2])


def _guess_the_way_round(layout: Layout, options: ReadOptions, side: int | None) -> None:
    """A flag or a usual title in the corner says it. So does the problem itself of a bare 0/1 matrix: k columns."""
    columns, other = layout.table, "columns" if layout.sets_in == "rows" else "rows"
    is_bare = layout.format == "matrix" and side is None and not columns.has_header
    is_titled = columns.has_usual_header(side, "set" if layout.sets_in == "rows" else "element")
    if not (options.sets_in or options.set_column or options.element_column or is_titled or is_bare):
        turned = Reading({"sets_in": other}, f"if they are the {other}")
        columns.guess(f"the sets to choose from are the {layout.sets_in}", {"sets_in": layout.sets_in}, turned)
    if (
        layout.format == "distances"
        and len(layout.items) in (2, 3)
        and columns.has_header
        and not (is_titled or options.format or options.items or options.sets_in)
    ):
        axes = {"x_column": columns.option_value(layout.items[0]), "y_column": columns.option_value(layout.items[1])}
        columns.guess(
            f"{columns.quote_headers(layout.items)} hold distances",
            {"format": "distances"},
            Reading(axes, "for coordinates"),
        )


def _guess_the_items(layout: Layout, options: ReadOptions, others: list[int]) -> None:
    """Columns that stand apart from the rest may describe the rows, and those left out by their titles may not."""
    columns, items = layout.table, layout.items
    taken = {"items": columns.items_option(items)}
    stems = {i: re.sub(r"[\W_]*\d+$|(?<=\w)(_| - | / |\[|: ).*", "", columns.headers[i]) for i in items}
    stem, size = Counter(stems.values()).most_common(1)[0]
    apart = [i for i in items if stems[i] != stem] if size > 1 else []
    if not apart and layout.format == "matrix" and columns.row_count >= _FEW_ROWS and len(items) > 2:
        marks = columns.marks[:, items] == YES  # two neighbours of which each row has just one are a segment
        apart = [items[i + j] for i in np.flatnonzero((marks[:, 1:] != marks[:, :-1]).all(axis=0))[:1] for j in (0, 1)]
    if (
        apart
        and not columns.has_usual_header(layout.role_columns.get("set"), "set")
        and not any(columns.headers[i].casefold() == "element" for i in layout.role_columns.values())
    ):
        rest = Reading({"items": columns.items_option([i for i in items if i not in apart])}, "to leave them out")
        columns.guess(f"{columns.quote_headers(apart)} count like the other columns", taken, rest)
    unused = [
        i for i in others if i not in items and columns.hints_at(i, "summary", "price") and columns.is_numeric(i, 0.6)
    ]
    if unused and layout.format == "distances":
        everything = Reading({"items": columns.items_option(sorted(items + unused))}, "to use them")
        columns.guess(f"{columns.quote_headers(unused)} hold no distances to a site", taken, everything)


def _chosen_items(columns: TableColumns, options: ReadOptions) -> list[int]:
    names = options.items or ()
    if isinstance(names, str):
        names = (names,) if position_of(columns.headers, names) is not None else tuple(names.split(","))
    chosen: list[int] = []
    for name in names:
        ends = [position_of(columns.headers, end) for end in re.split(r"\.\.|(?<=\d)-(?=\d)|:", name)]
        matches = [i for i in columns.indices if fnmatch.fnmatchcase(columns.headers[i].lower(), name.strip().lower())]
        if (
            position_of(columns.headers, name) is None
            and len(ends) == 2
            and ends[0] is not None
            and ends[1] is not None
        ):
            chosen += range(min(ends[0], ends[1]), max(ends[0], ends[1]) + 1)
        else:
            chosen += (
                matches if position_of(columns.headers, name) is None and matches else [columns.index_of(name, "item")]
            )
    return sorted(set(chosen))


def _side(columns: TableColumns, options: ReadOptions, kind: str, taken: list[int]) -> int | None:
    """The column that names the rows. Rows of one name count as one, so a name that comes again must be titled."""
    if name := options.set_column or options.element_column:
        return columns.index_of(name, "name")
    if columns.tick is not None:  # any column could then hold ticks, so only the first or a titled one names the rows
        named = [
            i for i in columns.indices if i not in taken and (columns.is_counter(i) or columns.hints_at(i, "person"))
        ]
        named += [0] if 0 not in taken and (taken or not columns.is_numeric(0) or not columns.headers[0]) else []
        return next(filter(columns.is_key, named), None)
    free = [i for i in columns.indices if i not in taken and (i == 0 or not columns.holds_marks(i))]
    words = [i for i in free if not columns.is_numeric(i, 0.6) and not columns.holds_marks(i)]
    titled = [
        i
        for i in free
        if (i in words or i == 0) and columns.has_header and role_of(columns.headers[i]) in ("set", "element")
    ]
    if titled and not (columns.holds_marks(titled[0]) and len(columns.with_role("set")) > 1):
        return titled[0] if kind == "matrix" or titled[0] in words or columns.is_key(titled[0]) else None
    numbered = [i for i in free if columns.is_counter(i) or columns.hints_at(i, "person") or not columns.headers[i]]
    are_codes = columns.has_header and all(word.isdecimal() and len(word) > 4 for word in columns.sample_words(0))
    if 0 in free and ((columns.marks[:, 0] == OTHER).mean() > 0.3 if kind == "matrix" else are_codes):
        numbered.append(0)
    candidates = [*(i for i in words if not columns.headers[i] or i == 0), *numbered, *words]
    has_copies = len(np.unique(columns.body.cells, axis=0)) if len(columns.headers) < 500 else 0
    return next(
        (i for i in candidates if columns.is_key(i) or (i in words and columns.distinct_count(i) == has_copies)), None
    )


def _without_summaries(columns: TableColumns, side: int | None, kind: str) -> TableColumns:
    """Rows of totals: those that are named so and hold more than marks, and a last one that holds the sums."""
    body, names = columns.body, [""] * columns.row_count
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
        is_last = is_sum and ((marks[-1, is_item] == OTHER).any() or columns.row_count - 1 in summaries)
        summaries = sorted(
            {i for i in summaries if (marks[i] == OTHER).mean() > 0.3} | {*([columns.row_count - 1] if is_last else [])}
        )
    if not summaries or len(summaries) == columns.row_count:
        return columns
    if kind != "matrix" and (doubtful := [repr(names[i]) for i in summaries if not is_total(names[i])]):
        columns.guess(f"the row {doubtful[0]} sums up the others", {"total_row": "yes"}, KEEP_IT)
    body.text.left_out.extend(f"the row {names[i]!r}" if names[i] else "the last row, of sums" for i in summaries)
    return replace(columns, body=body.select_rows(np.delete(np.arange(columns.row_count), summaries)), _samples={})


def _find_costs(layout: Layout, options: ReadOptions, side: int | None) -> None:
    """In a column where the rows are sets, and else in a row."""
    columns = layout.table
    if layout.sets_in == "rows":
        layout.role_columns |= amount_columns(columns, options, ("cost",))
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
    about = [i for i in others if columns.hints_at(i, "amount", "summary", "price", "id") or columns.is_counter(i)]
    about += columns.with_role("weight")
    if len(others) > 2 and not options.format:
        about += columns.with_role("x") + columns.with_role("y")
    items = [i for i in others if i not in about and columns.is_numeric(i, 0.6)]
    if not items:
        raise columns.error("no column holds distances. Give them as plain numbers, such as minutes, with no unit.")
    are_signed = any(word.startswith("-") and is_number(word) for i in items[:3] for word in columns.sample_words(i))
    are_doubtful = are_signed or not columns.has_header or (len(items) == 2 and _lie_far_out(columns, items, options))
    if len(items) < 4 and not options.format and are_doubtful:
        readings = (
            Reading({"format": "places"}, "for coordinates"),
            Reading({"format": "distances"}, "for a column a site"),
        )
        raise columns.ambiguous(f"it is not clear what {columns.quote_headers(items)} hold.", *readings)
    return items


def _lie_far_out(columns: TableColumns, items: list[int], options: ReadOptions) -> bool:
    """As coordinates do: with no gap, and all beyond the radius or each column in a narrow band."""
    if columns.row_count < 3 or not all(is_number(word) for i in items for word in columns.sample_words(i)):
        return False
    values = read_numbers(columns.body, items, "distance", options, allow_missing=True, signed=True)
    return bool(values.min() > (options.radius or 0) or (values.max(axis=0) < 1.3 * values.min(axis=0)).all())


def _is_mirrored(layout: Layout, side: int | None, options: ReadOptions) -> bool:
    """Whether a distance holds both ways. A table that is blank on one side of its diagonal may mean that."""
    columns, size = layout.table, len(layout.items)
    names = [] if side is None else columns.body.column(side)
    if names != [columns.headers[i] for i in layout.items]:
        if options.directed:
            fix = f"Leave out {options.as_typed('directed', options.directed)}."
            raise columns.error(f"the rows and the columns are not the same places in the same order. {fix}")
        return False
    is_filled = columns.body.cells[:, layout.items] != BLANK
    fewer, more = sorted(np.count_nonzero(half) for half in (np.triu(is_filled, 1), np.tril(is_filled, -1)))
    if size > 2 and fewer == 0 and more > 0.8 * size * (size - 1) / 2 and not options.directed:
        readings = Reading({"directed": "no"}, "if it mirrors the other"), Reading({"directed": "yes"})
        raise columns.ambiguous("one half of the table is blank.", *readings)
    return options.directed == "no"


def _marked_items(layout: Layout, others: list[int], options: ReadOptions) -> list[int]:
    """A column with a stray word among its marks stays, so that the word is refused."""
    columns = layout.table
    marks = columns.marks if layout.cost_row is None else np.delete(columns.marks, layout.cost_row, axis=0)
    shares, has_no = (marks == OTHER).mean(axis=0), (marks == NO).any(axis=0)
    items = [i for i in others if shares[i] == 0 or (shares[i] <= 0.5 and (has_no[i] or shares[i] < 0.1))]
    items = [i for i in items if shares[i] == 0 or not columns.hints_at(i, "about", "amount", "summary", "id", "price")]

    counts = [i for i in others if i not in items and columns.is_numeric(i) and shares[i] < 0.9]
    if len(counts) >= max(1, len(items)):
        readings = [Reading({"tick": ">=1"}, "or another rule for the cells that count")]
        readings += [Reading({"items": columns.items_option(items)}, "to leave them out")] if items else []
        raise columns.ambiguous(f"{columns.quote_headers(counts)} hold other numbers than 0 and 1.", *readings)
    ones = [i for i in items if (marks[:, i] == YES).all()]
    about = [i for i in items if columns.hints_at(i, "about", "amount", "id") or i in columns.with_role("weight")]
    sums = [i for i in items if columns.has_header and is_total(columns.headers[i])]
    sums = [
        i for i in sums if ((marks[:, i] == YES) == (marks[:, [j for j in items if j != i]] == YES).any(axis=1)).all()
    ]
    items = [i for i in items if i not in sums and not (i in ones and i in about)]
    is_plain = not columns.has_header or any(
        layout.role_columns.get(role) in columns.with_role(role) for role in ("set", "element")
    )
    doubtful = [i for i in items if (i in about or (i in ones and columns.row_count >= _FEW_ROWS)) and not is_plain]
    if doubtful:
        without = [i for i in items if i not in doubtful]
        readings = [Reading({"items": columns.items_option(without)}, "to leave them out")] if without else []
        readings.append(Reading({"items": columns.items_option(items)}, "to use them"))
        raise columns.ambiguous(f"{columns.quote_headers(doubtful)} may describe the rows and be no set.", *readings)
    return items
