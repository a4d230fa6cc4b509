"""Tables with a set and an element on each row."""

import re

import numpy as np

from harness.instances.formats.columns import DENIAL, YES, Columns
from harness.instances.formats.containers import open_second
from harness.instances.formats.describe.amounts import amount_columns, names_a_file
from harness.instances.formats.describe.several import find_several
from harness.instances.formats.headers import are_numbered_alike, role_of
from harness.instances.formats.layout import SIDES, Layout
from harness.instances.formats.options import NONE, ReadOptions
from harness.instances.formats.table import delimiter_of, read_table


def describe_long(columns: Columns, options: ReadOptions, kind: str) -> Layout:
    layout = Layout(kind, "long", columns=columns, parts=amount_columns(columns, options))
    parts = layout.parts
    named = {role: getattr(options, f"{role}_column") for role in (*SIDES, "covered", "distance")}
    parts |= {role: columns.named(name, role) for role, name in named.items() if name not in (None, NONE)}
    for role in (*SIDES, *["distance"] * (kind == "distances")):
        if role not in parts and (found := columns.find(role, None)) is not None and found not in parts.values():
            parts[role] = found
    if kind == "pairs" and options.separator != NONE:
        find_several(layout, options, _free(layout))
    people = [i for i in _free(layout) if re.match("(?i)respond|participant|panelist", columns.titles[i])]
    if people and not parts.keys() & set(SIDES):
        parts["element"] = people[0]
    by_title = [role for role in SIDES if role in parts]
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
        titled = [i for i in _free(layout) if columns.hints(i, "span") or i in columns.with_role("distance")]
        likely = [i for i in numeric if i in titled] or numeric or titled
        if len(likely) == 1:
            parts["distance"] = likely[0]
        free = [i for i in free if i != parts.get("distance")]
    if layout.format == "distances" and "distance" not in parts and not any(map(columns.is_numeric, free)):
        mend = (
            f"Give them as plain numbers, or if each row is a pair that counts, leave out {options.say('radius', 'R')}."
        )
        raise columns.error(f"no column holds distances or coordinates. {mend}")
    wanted = (*SIDES, *["distance"] * (layout.format == "distances"))
    open_roles = [role for role in wanted if role not in parts and not (layout.several and role == "element")]
    for narrower in (lambda i: not columns.is_marks(i), lambda i: not columns.is_numeric(i)):
        if len(free) > len(open_roles) and "distance" not in open_roles:
            free = list(filter(narrower, free))
    has_rival = any(_may_name(layout, i) for i in _free(layout) if i not in free)
    if open_roles and (len(free) != len(open_roles) or has_rival):
        flags = " and ".join(options.say(f"{role}_column", "NAME") for role in open_roles)
        are_numbers = sum(map(columns.is_numeric, columns.all)) >= max(2, len(columns.titles) - 2)
        other = f"If they are distances, say {options.say('radius', 'R')}." * (are_numbers and options.radius is None)
        other += " If they are answers, recode them as 0 and 1." * (bool(other) and columns.is_key(0))
        raise columns.error(
            f"it is not clear what the columns {columns.listed(columns.all)} hold. Say {flags}. {other}".strip()
        )
    parts.update(zip(open_roles, free, strict=False))


def _may_name(layout: Layout, column: int) -> bool:
    """Whether numbers may be names: their title says so, they come again, and no other column spells them out."""
    columns = layout.table
    if not columns.hints(column, "code") or columns.is_marks(column) or columns.is_key(column):
        return False
    words = [i for i in columns.all if not columns.is_numeric(i)]
    return not any(columns.depends_on(column, i) and columns.depends_on(i, column) for i in words)


def _names(columns: Columns, column: int) -> set[str]:
    return {columns.body.words[code] for code in np.unique(columns.body.cells[:, column]).tolist()}


def _check_sides(layout: Layout, options: ReadOptions, by_title: list[str]) -> None:
    """Origins may be the sites or the people. Weights say which; else the side with many more names is doubted."""
    columns, parts = layout.table, layout.parts
    first, second = parts["set"], parts["element"]
    is_route = columns.hints(first, "start") and columns.hints(second, "end")
    are_two_of_a_kind = columns.has_header and are_numbered_alike(columns.titles[first], columns.titles[second])
    if by_title and not is_route:
        return
    sets, elements = _names(columns, first), _names(columns, second)
    are_alike = 2 * len(sets & elements) >= min(len(sets), len(elements))
    if layout.format == "pairs" and are_alike and not options.format:
        choices = f"{options.say('format', 'graph')} if a vertex covers itself and its neighbours"
        if is_route or are_two_of_a_kind or not columns.is_numeric(first):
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
    is_doubtful |= columns.hints(second, "group") and not columns.hints(first, "group")
    if is_doubtful and evidence[0] == evidence[1]:
        counts = [f"{columns.titles[i]!r} ({len(names):,} names)" for i, names in ((first, sets), (second, elements))]
        flags = [columns.titles[i] if columns.has_header else str(i + 1) for i in (second, first)]
        raise columns.error(f"the sets may be {' or '.join(counts)}. Say {options.either('set_column', *flags)}.")


def _may_deny(layout: Layout, column: int) -> bool:
    """Whether it is of the pair, and is 0 or a word like no on some rows."""
    columns = layout.table
    if columns.is_counter(column) or column in columns.with_role("distance"):
        return False
    if any(columns.depends_on(column, layout.parts[side]) for side in SIDES):
        return False
    return any(DENIAL.fullmatch(word) for word in columns.sample(column))


def _find_flag(layout: Layout, options: ReadOptions) -> None:
    """A column that says whether a pair counts. One that describes just the set or just the element does not."""
    columns, parts, cells = layout.table, layout.parts, layout.table.body.cells
    flags = [i for i in _free(layout) if columns.is_marks(i) and (columns.marks[:, i] != YES).any()]
    titled = [i for i in flags if columns.hints(i, "flag")]
    varying = [i for i in flags if not any(columns.depends_on(i, parts[side]) for side in SIDES)]
    sizes = [columns.count(parts[side]) for side in SIDES]
    has_all_pairs = min(sizes) > 1 and columns.height >= sizes[0] * sizes[1] and not layout.several
    has_all_pairs = has_all_pairs and len(np.unique(cells[:, [parts["set"], parts["element"]]], axis=0)) == np.prod(
        sizes
    )
    if len(titled) == 1 or (len(flags) == 1 and has_all_pairs):
        parts["covered"] = (titled or flags)[0]
    elif titled or varying:
        choices = options.either("covered_column", "NAME", NONE)
        raise columns.error(f"{columns.listed(titled or varying)} may say whether a pair counts. Say {choices}.")
    elif deniers := [i for i in _free(layout) if _may_deny(layout, i) and not has_all_pairs]:
        choices = options.either("covered_column", "NAME", NONE)
        mend = f"Say {choices}, or {options.say('radius', 'R')} if it is a distance."
        raise columns.error(f"{columns.listed(deniers)} may say that some pairs do not count. {mend}")
    elif has_all_pairs and _free(layout) and not options.format:
        mend = (
            f"{options.say('radius', 'R')} if it is a distance, or {options.say('covered_column', 'NAME')} if 0 is no"
        )
        raise columns.error(
            f"every pair is listed, so {columns.listed(_free(layout))} must tell them apart. Say {mend}."
        )
