"""Whether the cells of a long table hold several names each."""

from collections import Counter

from harness.readers.cell_lists import is_bracketed, names_in
from harness.readers.columns import TableColumns
from harness.readers.layout import SIDES, Layout
from harness.readers.options import NONE, SEPARATORS, ReadOptions
from harness.readers.readings import Reading, readings_for


def with_sides(columns: TableColumns, sets: int, elements: int) -> Reading:
    return Reading({"set_column": columns.option_value(sets), "element_column": columns.option_value(elements)})


def _are_printed_lists(columns: TableColumns, column: int) -> bool:
    return all(is_bracketed(cell) for cell in columns.sample_words(column) if names_in(cell, ","))


def _separator_in(columns: TableColumns, column: int, one_row_each: bool) -> tuple[str, bool] | None:
    """What seems to part several names in the column's cells, and whether that is sure.

    Where the other side has `one_row_each`, plain pairs would make a trivial problem, so less evidence will do.
    """
    cells = [cell for cell in columns.sample_words(column) if cell]
    if all(cell.endswith(".") for cell in cells):  # sentences
        return None
    in_brackets = _are_printed_lists(columns, column)
    for mark in ", " if in_brackets else ";|,\n/+ ":
        lists = [set(names_in(cell, mark, in_brackets) or ([cell] if not in_brackets else [])) for cell in cells]
        counts, lengths = Counter(name for names in lists for name in names), set(map(len, lists))
        several = [names for names in lists if len(names) > 1]
        recurring = sum(count > 1 for count in counts.values())
        mostly_recur = recurring > 1 and 2 * recurring >= len(counts)
        if not several or (mark != " " and columns.is_numeric(column)):
            continue
        if in_brackets:  # of one length, they may be the names of points or edges
            return (mark, len(lengths) > 1) if one_row_each or len(lengths) > 1 else None
        if mark == " ":
            are_numbers = all(map(str.isdecimal, counts))
            are_codes = len(lengths) > 2 and 2 * recurring > len(counts) and all(len(name) < 6 for name in counts)
            if are_codes or (are_numbers and len(lengths) > 1):
                return mark, are_numbers
        elif mark in ";|,":
            stand_alone = any(names <= set(cells) for names in several)
            is_likely = mostly_recur or (mark != "," and any(not names.isdisjoint(cells) for names in several))
            if stand_alone or is_likely or (mark != "," and 2 * len(several) >= len(lists)):
                return mark, stand_alone or (recurring > 1 and len(lengths) > 1 and (mark != "," or is_likely))
        if one_row_each and len(lengths) > 1 and (mostly_recur or (mark in ",\n" and (recurring or max(lengths) > 2))):
            return mark, False
    return None


def find_several(layout: Layout, options: ReadOptions, free: list[int]) -> None:
    columns, parts = layout.table, layout.role_columns
    candidates = [parts[side] for side in SIDES if side in parts]
    candidates += free if len(candidates) < 2 else []
    if options.separator:
        given = SEPARATORS.get(options.separator, options.separator)
        found = {i: (given, True) for i in candidates if any(given in cell for cell in columns.sample_words(i))}
        if not found:
            raise columns.error(
                f"no name holds {given!r}. Leave out {options.as_typed('separator', options.separator)}."
            )
    else:
        unique = set(filter(columns.is_key, candidates))
        found = {i: one for i in candidates if (one := _separator_in(columns, i, bool(unique - {i})))}
    chosen = [i for i in found if i in parts.values() and (options.set_column or options.element_column)] or list(found)
    if not chosen:
        return
    column, (mark, is_sure) = chosen[0], found[chosen[0]]
    keys = [
        i
        for i in columns.indices
        if i != column and columns.is_key(i) and i not in (parts.get("weight"), parts.get("cost"))
    ]
    partners = [i for i in (*keys, *columns.indices) if i != column]
    if len(chosen) > 1 and len(candidates) > 2:
        readings = [with_sides(columns, one, other) for one in chosen for other in partners[:1]]
        raise columns.ambiguous(f"the cells of {columns.quote_headers(chosen)} hold several names.", *readings)
    people = [i for i in columns.indices if i != column and columns.hints_at(i, "person")]
    is_sure |= bool(people) and mark in ";|"
    split, whole = readings_for(
        "separator", next((name for name in SEPARATORS if SEPARATORS[name] == mark), mark), NONE
    )
    if not options.separator and not (is_sure and len(chosen) == 1 and (keys or len(columns.headers) > 2)):
        raise columns.ambiguous(f"a cell of {columns.headers[column]!r} may hold several names.", split, whole)
    if not (options.separator or mark in ";|" or _are_printed_lists(columns, column)):
        columns.guess(f"{mark!r} parts several names in a cell of {columns.headers[column]!r}", split.flags, whole)
    if people and not (options.set_column or options.element_column):  # their answers are the sets, whatever the title
        parts.pop("element", None)
        parts["set"] = column
        keys = [i for i in people if i in keys] or keys
    if column not in parts.values():
        if len(parts.keys() & set(SIDES)) != 1:
            readings = [with_sides(columns, partners[0], column), with_sides(columns, column, partners[0])]
            raise columns.ambiguous(f"the names in {columns.headers[column]!r} may be sets or elements.", *readings)
        parts["element" if "set" in parts else "set"] = column
    layout.separator, layout.multi_valued_role = mark, next(role for role in parts if parts[role] == column)
    layout.in_brackets = _are_printed_lists(columns, column)
    for side in SIDES:
        if side not in parts and keys:
            parts[side] = keys[0]
