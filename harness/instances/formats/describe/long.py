"""Tables with a set and an element on each row."""

import re
from collections import Counter

import numpy as np

from harness.instances.formats.columns import YES, Columns
from harness.instances.formats.containers import open_second
from harness.instances.formats.describe.amounts import amount_columns, names_a_file
from harness.instances.formats.headers import role_of
from harness.instances.formats.layout import Layout
from harness.instances.formats.options import NONE, SEPARATORS, ReadOptions
from harness.instances.formats.table import delimiter_of, read_table

_SIDES = "set", "element"


def describe_long(columns: Columns, options: ReadOptions, kind: str) -> Layout:
    layout = Layout(kind, "long", columns=columns, parts=amount_columns(columns, options))
    parts = layout.parts
    named = {role: getattr(options, f"{role}_column") for role in (*_SIDES, "covered", "distance")}
    parts |= {role: columns.named(name, role) for role, name in named.items() if name not in (None, NONE)}
    for role in (*_SIDES, *["distance"] * (kind == "distances")):
        if role not in parts and (found := columns.find(role, None)) is not None and found not in parts.values():
            parts[role] = found
    if kind == "pairs" and options.separator != NONE:
        _find_several(layout, options)
    people = [i for i in _free(layout) if re.match("(?i)respond|participant|panelist", columns.titles[i])]
    if people and not parts.keys() & set(_SIDES):
        parts["element"] = people[0]
    by_title = [role for role in _SIDES if role in parts]
    _assign_the_rest(layout, options)
    if len(set(parts.values())) < len(parts):
        raise columns.error("one column is named for two purposes. Name a different column for each.")
    if not (options.set_column or options.element_column or layout.several):
        _check_sides(layout, options, by_title)
    if kind == "pairs" and "element" in parts and not options.covered_column:
        _find_flag(layout, options)
    return layout


def _free(layout: Layout) -> list[int]:
    columns = layout.table
    return [i for i in columns.all if i not in layout.parts.values() and columns.titles[i]]


def _assign_the_rest(layout: Layout, options: ReadOptions) -> None:
    """By what the columns hold, and then by their order."""
    columns, parts = layout.table, layout.parts
    free = [i for i in _free(layout) if role_of(columns.titles[i]) not in ("distance", "weight", "x", "y")]
    if layout.format == "distances" and "distance" not in parts:
        numeric = [i for i in _free(layout) if columns.is_numeric(i, 0.6) and not columns.is_counter(i)]
        likely = [i for i in numeric if columns.hints(i, "span") or i in columns.with_role("distance")] or numeric
        if len(likely) == 1:
            parts["distance"] = likely[0]
        free = [i for i in free if i != parts.get("distance")]
    if layout.format == "distances" and "distance" not in parts and not any(map(columns.is_numeric, free)):
        raise columns.error(f"no column holds distances or coordinates. Leave out {options.say('radius', 'R')}.")
    wanted = (*_SIDES, *["distance"] * (layout.format == "distances"))
    open_roles = [role for role in wanted if role not in parts and not (layout.several and role == "element")]
    for narrower in (lambda i: not columns.is_marks(i), lambda i: not columns.is_numeric(i)):
        if len(free) > len(open_roles) and "distance" not in open_roles:
            free = list(filter(narrower, free))
    if open_roles and len(free) != len(open_roles):
        flags = " and ".join(options.say(f"{role}_column", "NAME") for role in open_roles)
        are_numbers = sum(map(columns.is_numeric, columns.all)) >= max(2, len(columns.titles) - 2)
        other = f"If they are distances, say {options.say('radius', 'R')}." * (are_numbers and options.radius is None)
        raise columns.error(
            f"it is not clear what the columns {columns.listed(columns.all)} hold. Say {flags}. {other}".strip()
        )
    parts.update(zip(open_roles, free, strict=False))


def _names(columns: Columns, column: int) -> set[str]:
    return {columns.body.words[code] for code in np.unique(columns.body.cells[:, column]).tolist()}


def _check_sides(layout: Layout, options: ReadOptions, by_title: list[str]) -> None:
    """Origins may be the sites or the people. Weights say which; else the side with many more names is doubted."""
    columns, parts = layout.table, layout.parts
    first, second = parts["set"], parts["element"]
    is_route = columns.hints(first, "start") and columns.hints(second, "end")
    if by_title and not is_route:
        return
    sets, elements = _names(columns, first), _names(columns, second)
    are_alike = 2 * len(sets & elements) >= min(len(sets), len(elements))
    if layout.format == "pairs" and are_alike and not options.format:
        choices = f"{options.say('format', 'graph')} if a vertex covers itself and its neighbours"
        if is_route or not columns.is_numeric(first):
            raise columns.error(
                f"both columns hold the same names. Say {choices}, or else {options.say('format', 'pairs')}."
            )
        columns.body.text.notes.append(f"say {choices}")
    if "weight" in parts:
        evidence = [columns.depends_on(parts["weight"], side) for side in (first, second)]
    elif names_a_file(options.weights, columns):
        text = open_second(str(options.weights), options)
        weighed = set(read_table(text, delimiter_of(text, ReadOptions()), lambda row: False).words)
        evidence = [names <= weighed for names in (sets, elements)]
    else:
        evidence = [False, False]
    if evidence == [True, False]:
        parts["set"], parts["element"] = second, first
    is_doubtful = (is_route or layout.format == "distances") and len(sets) > len(elements) * (1 if is_route else 2)
    if is_doubtful and evidence[0] == evidence[1]:
        counts = [f"{columns.titles[i]!r} ({len(names):,} names)" for i, names in ((first, sets), (second, elements))]
        flags = [columns.titles[i] if columns.has_header else str(i + 1) for i in (second, first)]
        raise columns.error(f"the sites may be {' or '.join(counts)}. Say {options.either('set_column', *flags)}.")


def _find_flag(layout: Layout, options: ReadOptions) -> None:
    """A column that says whether a pair counts. One that describes just the set or just the element does not."""
    columns, parts, cells = layout.table, layout.parts, layout.table.body.cells
    flags = [i for i in _free(layout) if columns.is_marks(i) and (columns.marks[:, i] != YES).any()]
    titled = [i for i in flags if columns.hints(i, "flag")]
    varying = [i for i in flags if not any(columns.depends_on(i, parts[side]) for side in _SIDES)]
    sizes = [columns.count(parts[side]) for side in _SIDES]
    has_all_pairs = min(sizes) > 1 and columns.height >= sizes[0] * sizes[1] and not layout.several
    has_all_pairs = has_all_pairs and len(np.unique(cells[:, [parts["set"], parts["element"]]], axis=0)) == np.prod(
        sizes
    )
    if len(titled) == 1 or (len(flags) == 1 and has_all_pairs):
        parts["covered"] = (titled or flags)[0]
    elif titled or varying:
        choices = options.either("covered_column", "NAME", NONE)
        raise columns.error(f"{columns.listed(titled or varying)} may say whether a pair counts. Say {choices}.")
    elif has_all_pairs and _free(layout) and not options.format:
        mend = (
            f"{options.say('radius', 'R')} if it is a distance, or {options.say('covered_column', 'NAME')} if 0 is no"
        )
        raise columns.error(
            f"every pair is listed, so {columns.listed(_free(layout))} must tell them apart. Say {mend}."
        )


def _separator_in(columns: Columns, column: int) -> tuple[str, bool] | None:
    """What seems to part several names in the column's cells, and whether that is sure."""
    cells = [cell for cell in columns.sample(column) if cell]
    if all(cell.endswith(".") for cell in cells):  # sentences
        return None
    for mark in ";|, ":
        lists = [{name.strip() for name in cell.split(mark)} - {""} for cell in cells]
        counts, lengths = Counter(name for names in lists for name in names), set(map(len, lists))
        several = [names for names in lists if len(names) > 1]
        recurring = sum(count > 1 for count in counts.values())
        stand_alone = any(names <= set(cells) for names in several)
        if mark == " ":
            is_likely = len(lengths) > 2 and 2 * recurring > len(counts) and all(len(name) < 6 for name in counts)
            if several and (is_likely or (all(map(str.isdecimal, counts)) and len(lengths) > 1)):
                return mark, all(map(str.isdecimal, counts))
        elif several and not columns.is_numeric(column):
            is_likely = recurring > 1 and 2 * recurring >= len(counts)
            is_likely |= mark != "," and any(not names.isdisjoint(cells) for names in several)
            if stand_alone or is_likely or (mark != "," and 2 * len(several) >= len(lists)):
                return mark, stand_alone or (recurring > 1 and len(lengths) > 1 and (mark != "," or is_likely))
    return None


def _find_several(layout: Layout, options: ReadOptions) -> None:
    columns, parts = layout.table, layout.parts
    candidates = [parts[side] for side in _SIDES if side in parts]
    candidates += _free(layout) if len(candidates) < 2 else []
    if options.separator:
        given = SEPARATORS.get(options.separator, options.separator)
        found = {i: (given, True) for i in candidates if any(given in cell for cell in columns.sample(i))}
        if not found:
            raise columns.error(f"no name holds {given!r}. Leave out {options.say('separator', options.separator)}.")
    else:
        found = {i: one for i in candidates if (one := _separator_in(columns, i))}
    chosen = [i for i in found if i in parts.values() and (options.set_column or options.element_column)] or list(found)
    if not chosen:
        return
    column, (mark, is_sure) = chosen[0], found[chosen[0]]
    keys = [
        i
        for i in columns.all
        if i != column and columns.is_key(i) and i not in (parts.get("weight"), parts.get("cost"))
    ]
    flags = f"{options.say('set_column', 'NAME')} and {options.say('element_column', 'NAME')}"
    if len(chosen) > 1 and len(candidates) > 2:
        raise columns.error(f"the cells of {columns.listed(chosen)} hold several names. Say {flags}.")
    people = [i for i in columns.all if i != column and columns.hints(i, "person")]
    is_sure |= bool(people) and mark in ";|"
    if not options.separator and not (is_sure and len(chosen) == 1 and (keys or len(columns.titles) > 2)):
        choices = options.either("separator", next(name for name in SEPARATORS if SEPARATORS[name] == mark), NONE)
        raise columns.error(f"a cell of {columns.titles[column]!r} may hold several names. Say {choices}.")
    if people and not (options.set_column or options.element_column):  # their answers are the sets, whatever the title
        parts.pop("element", None)
        parts["set"] = column
        keys = [i for i in people if i in keys] or keys
    if column not in parts.values():
        if len(parts.keys() & set(_SIDES)) != 1:
            raise columns.error(f"the names in {columns.titles[column]!r} may be sets or elements. Say {flags}.")
        parts["element" if "set" in parts else "set"] = column
    layout.separator, layout.several = mark, next(role for role in parts if parts[role] == column)
    for side in _SIDES:
        if side not in parts and keys:
            parts[side] = keys[0]
