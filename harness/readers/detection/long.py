"""Tables with a set and an element on each row."""

import itertools
import re

import numpy as np

from harness.readers.columns import NEGATIVE_WORD, YES, TableColumns
from harness.readers.containers import open_file_or_sheet
from harness.readers.detection.amounts import amount_columns, names_a_file
from harness.readers.detection.multi_valued import find_several, with_sides
from harness.readers.headers import are_numbered_alike, role_of
from harness.readers.layout import SIDES, Layout
from harness.readers.options import NONE, ReadOptions
from harness.readers.readings import RADIUS_PLACEHOLDER, Reading, readings_for
from harness.readers.table import delimiter_of, read_table

_AS_DISTANCES = Reading({"radius": RADIUS_PLACEHOLDER}, "if it is a distance")


def describe_long(columns: TableColumns, options: ReadOptions, kind: str) -> Layout:
    layout = Layout(kind, "long", columns=columns, role_columns=amount_columns(columns, options))
    parts = layout.role_columns
    named = {role: getattr(options, f"{role}_column") for role in (*SIDES, "covered", "distance")}
    parts |= {role: columns.index_of(name, role) for role, name in named.items() if name not in (None, NONE)}
    for role in (*SIDES, *(["distance"] if kind == "distances" else [])):
        if role not in parts and (found := columns.find_role(role, None)) is not None and found not in parts.values():
            parts[role] = found
    if kind == "pairs" and options.separator != NONE:
        find_several(layout, options, _free(layout))
    people = [i for i in _free(layout) if re.match("(?i)respond|participant|panelist", columns.headers[i])]
    if people and not parts.keys() & set(SIDES):
        parts["element"] = people[0]
    by_title = [role for role in SIDES if role in parts]
    _assign_the_rest(layout, options)
    if len(set(parts.values())) < len(parts):
        raise columns.error("one column is named for two purposes. Name a different column for each.")
    if not (options.set_column or options.element_column or layout.multi_valued_role):
        _check_sides(layout, options, by_title)
    if kind == "pairs" and "element" in parts and not options.covered_column:
        _find_flag(layout, options)
    if set(SIDES) <= parts.keys():
        _guess_the_sides(layout, options)
    if "distance" in parts and not options.distance_column and parts["distance"] not in columns.with_role("distance"):
        others = [
            columns.option_value(i) for i in columns.indices if i != parts["distance"] and columns.is_numeric(i, 0.6)
        ]
        assumed = f"the distances are in {columns.headers[parts['distance']]!r}"
        columns.guess(
            assumed,
            {"distance_column": columns.option_value(parts["distance"])},
            *readings_for("distance_column", *others),
        )
    return layout


def _guess_the_sides(layout: Layout, options: ReadOptions) -> None:
    """A flag or a usual title makes its own side certain, and so also which way round the two are."""
    columns, (sets, elements) = layout.table, (layout.role_columns[side] for side in SIDES)
    is_certain = {
        side: bool(getattr(options, f"{side}_column")) or columns.has_usual_header(layout.role_columns[side], side)
        for side in SIDES
    }
    taken = with_sides(columns, sets, elements).flags
    if not any(is_certain.values()):
        assumed = (
            f"the sets to choose from are in {columns.headers[sets]!r}, "
            f"and the elements in {columns.headers[elements]!r}"
        )
        columns.guess(assumed, taken, with_sides(columns, elements, sets))
    for unused in _free(layout):
        is_alias = any(
            columns.depends_on(unused, side) and columns.distinct_count(unused) == columns.distinct_count(side)
            for side in (sets, elements)
        )
        is_amount = (
            columns.holds_marks(unused)
            or columns.hints_at(unused, "amount", "price", "span")
            or role_of(columns.headers[unused]) in ("distance", "x", "y")
        )
        readings = {"element": with_sides(columns, sets, unused), "set": with_sides(columns, unused, elements)}
        rivals = [reading for side, reading in readings.items() if not is_certain[side]]
        if rivals and not (is_alias or is_amount):
            columns.guess(f"{columns.headers[unused]!r} names neither the sets nor the elements", taken, *rivals)


def _free(layout: Layout) -> list[int]:
    columns = layout.table
    return [i for i in columns.indices if i not in layout.role_columns.values() and columns.headers[i]]


def _assign_the_rest(layout: Layout, options: ReadOptions) -> None:
    """By what the columns hold, and then by their order."""
    columns, parts = layout.table, layout.role_columns
    free = [i for i in _free(layout) if role_of(columns.headers[i]) not in ("distance", "weight", "x", "y")]
    if layout.format == "distances" and "distance" not in parts:
        numeric = [i for i in _free(layout) if columns.is_numeric(i, 0.6) and not columns.is_counter(i)]
        titled = [i for i in _free(layout) if columns.hints_at(i, "span") or i in columns.with_role("distance")]
        likely = [i for i in numeric if i in titled] or numeric or titled
        if len(likely) == 1:
            parts["distance"] = likely[0]
        free = [i for i in free if i != parts.get("distance")]
    if layout.format == "distances" and "distance" not in parts and not any(map(columns.is_numeric, free)):
        fix = "Give them as plain numbers, or if each row is a pair that counts, leave out the radius."
        raise columns.error(f"no column holds distances or coordinates. {fix}")
    wanted = (*SIDES, *(["distance"] if layout.format == "distances" else []))
    open_roles = [role for role in wanted if role not in parts and not (layout.multi_valued_role and role == "element")]
    for narrower in (lambda i: not columns.holds_marks(i), lambda i: not columns.is_numeric(i)):
        if len(free) > len(open_roles) and "distance" not in open_roles:
            free = list(filter(narrower, free))
    has_rival = any(_may_name(layout, i) for i in _free(layout) if i not in free)
    if open_roles and (len(free) != len(open_roles) or has_rival):
        raise columns.ambiguous(
            f"it is not clear what the columns {columns.quote_headers(columns.indices)} hold.",
            *_assignments(layout, open_roles, options),
        )
    parts.update(zip(open_roles, free, strict=False))


def _assignments(layout: Layout, roles: list[str], options: ReadOptions) -> list[Reading]:
    """Ways to give the open roles a column each; and for a table of numbers, to read it as a wide one."""
    columns, readings = layout.table, []
    if options.radius is None and sum(map(columns.is_numeric, columns.indices)) >= max(2, len(columns.headers) - 2):
        readings.append(Reading({"radius": RADIUS_PLACEHOLDER}, "if they are distances"))
    if options.radius is None and len(columns.headers) > 2 and columns.is_key(0):
        top = max(
            (word for i in columns.indices[1:] for word in columns.sample_words(i) if word.isdecimal()),
            key=int,
            default="",
        )
        readings.append(Reading({"tick": f">={top}" if top else "any"}, "or another rule if they are answers"))
    likeliest = sorted(
        _free(layout), key=lambda i: (columns.is_key(i), columns.is_numeric(i) and not columns.hints_at(i, "code"))
    )
    choices = itertools.islice(itertools.permutations(likeliest[:4], len(roles)), 12)
    return readings + [
        Reading({f"{role}_column": columns.option_value(i) for role, i in zip(roles, one, strict=True)})
        for one in choices
    ]


def _may_name(layout: Layout, column: int) -> bool:
    """Whether numbers may be names: their title says so, they come again, and no other column spells them out."""
    columns = layout.table
    if not columns.hints_at(column, "code") or columns.holds_marks(column) or columns.is_key(column):
        return False
    words = [i for i in columns.indices if not columns.is_numeric(i)]
    return not any(columns.depends_on(column, i) and columns.depends_on(i, column) for i in words)


def _names(columns: TableColumns, column: int) -> set[str]:
    return {columns.body.words[code] for code in np.unique(columns.body.cells[:, column]).tolist()}


def _check_sides(layout: Layout, options: ReadOptions, by_title: list[str]) -> None:
    """Origins may be the sites or the people. Weights say which; else the side with many more names is doubted."""
    columns, parts = layout.table, layout.role_columns
    first, second = parts["set"], parts["element"]
    is_route = columns.hints_at(first, "start") and columns.hints_at(second, "end")
    are_two_of_a_kind = columns.has_header and are_numbered_alike(columns.headers[first], columns.headers[second])
    if by_title and not is_route:
        return
    sets, elements = _names(columns, first), _names(columns, second)
    are_alike = 2 * len(sets & elements) >= min(len(sets), len(elements))
    if layout.format == "pairs" and are_alike and not options.format:
        graph = Reading({"format": "graph"}, "if a vertex covers itself and its neighbours")
        if is_route or are_two_of_a_kind or not columns.is_numeric(first):
            raise columns.ambiguous("both columns hold the same names.", graph, Reading({"format": "pairs"}))
        columns.guess("the rows are pairs of set and element, and no graph's edges", {"format": "pairs"}, graph)
    if "weight" in parts:
        evidence = [columns.depends_on(parts["weight"], side) for side in (first, second)]
    elif names_a_file(options.weights, columns):
        text = open_file_or_sheet(str(options.weights), options)
        weighed = set(read_table(text, delimiter_of(text, ReadOptions()), lambda row: False).words)
        evidence = [names <= weighed for names in (sets, elements)]
    else:
        evidence = [False, False]
    if evidence == [True, False]:
        parts["set"], parts["element"] = second, first
    is_doubtful = (is_route or layout.format == "distances") and len(sets) > len(elements) * (1 if is_route else 2)
    is_doubtful |= columns.hints_at(second, "group") and not columns.hints_at(first, "group")
    if is_doubtful and evidence[0] == evidence[1]:
        counts = [f"{columns.headers[i]!r} ({len(names):,} names)" for i, names in ((first, sets), (second, elements))]
        readings = readings_for("set_column", columns.option_value(second), columns.option_value(first))
        raise columns.ambiguous(f"the sets may be {' or '.join(counts)}.", *readings)


def _may_deny(layout: Layout, column: int) -> bool:
    """Whether it is of the pair, and is 0 or a word like no on some rows."""
    columns = layout.table
    if columns.is_counter(column) or column in columns.with_role("distance"):
        return False
    if any(columns.depends_on(column, layout.role_columns[side]) for side in SIDES):
        return False
    return any(NEGATIVE_WORD.fullmatch(word) for word in columns.sample_words(column))


def _find_flag(layout: Layout, options: ReadOptions) -> None:
    """A column that says whether a pair counts. One that describes just the set or just the element does not."""
    columns, parts, cells = layout.table, layout.role_columns, layout.table.body.cells
    flags = [i for i in _free(layout) if columns.holds_marks(i) and (columns.marks[:, i] != YES).any()]
    titled = [i for i in flags if columns.hints_at(i, "flag")]
    varying = [i for i in flags if not any(columns.depends_on(i, parts[side]) for side in SIDES)]
    sizes = [columns.distinct_count(parts[side]) for side in SIDES]
    has_all_pairs = min(sizes) > 1 and columns.row_count >= sizes[0] * sizes[1] and not layout.multi_valued_role
    has_all_pairs = has_all_pairs and len(np.unique(cells[:, [parts["set"], parts["element"]]], axis=0)) == np.prod(
        sizes
    )
    if len(titled) == 1 or (len(flags) == 1 and has_all_pairs):
        parts["covered"] = (titled or flags)[0]
        if not (has_all_pairs or columns.headers[parts["covered"]].casefold() == "covered"):
            assumed = f"{columns.quote_headers([parts['covered']])} says whether a pair counts"
            columns.guess(
                assumed,
                {"covered_column": columns.option_value(parts["covered"])},
                *readings_for("covered_column", NONE),
            )
    elif titled or varying:
        readings = readings_for("covered_column", *map(columns.option_value, titled or varying), NONE)
        raise columns.ambiguous(f"{columns.quote_headers(titled or varying)} may say whether a pair counts.", *readings)
    elif deniers := [i for i in _free(layout) if _may_deny(layout, i) and not has_all_pairs]:
        readings = [*readings_for("covered_column", *map(columns.option_value, deniers), NONE), _AS_DISTANCES]
        raise columns.ambiguous(f"{columns.quote_headers(deniers)} may say that some pairs do not count.", *readings)
    elif has_all_pairs and _free(layout) and not options.format:
        readings = [Reading({"covered_column": columns.option_value(i)}, "if 0 is no") for i in _free(layout)]
        cause = f"every pair is listed, so {columns.quote_headers(_free(layout))} must tell them apart."
        raise columns.ambiguous(cause, _AS_DISTANCES, *readings)
