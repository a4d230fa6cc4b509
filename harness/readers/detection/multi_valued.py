"""This module finds the column of a long table whose cells list several names each, such as `tea;jam`."""

from collections import Counter
from typing import NamedTuple

from harness.readers.cell_lists import is_bracketed, names_in
from harness.readers.columns import TableColumns
from harness.readers.detection.common_readings import reading_with_sides
from harness.readers.detection.roles import unassigned_columns
from harness.readers.layout import SIDES, Layout
from harness.readers.options import NONE, SEPARATORS, ReadOptions
from harness.readers.readings import readings_for

_SEPARATORS_IN_BRACKETS = (",", " ")
_PLAIN_SEPARATORS = (";", "|", ",", "\n", "/", "+", " ")  # in the order in which they are tried
_CLEAR_SEPARATORS = (";", "|")  # unlike commas and spaces, these rarely occur within a name
_SEPARATOR_NAMES = {character: name for name, character in SEPARATORS.items()}
_MAX_CODE_LENGTH = 5


class _DetectedSeparator(NamedTuple):
    """The character that seems to separate the names within a column's cells."""

    character: str
    is_convincing: bool  # the cells alone are evidence enough to split them without asking the user


class _SplitCells:
    """The distinct cells of a column, split at a trial separator, with the evidence that they are lists of names."""

    def __init__(self, cells: list[str], separator: str, in_brackets: bool) -> None:
        """Split each cell into names at `separator`, and count the lengths of the lists and how often names recur."""
        self.cells = set(cells)
        self.name_lists = []
        for cell in cells:
            names = set(names_in(cell, separator, in_brackets))
            self.name_lists.append(names if names or in_brackets else {cell})
        self.multi_name_lists = [names for names in self.name_lists if len(names) > 1]
        self.lengths = {len(names) for names in self.name_lists}
        self.lengths_vary = len(self.lengths) > 1
        self.occurrences = Counter(name for names in self.name_lists for name in names)
        self.recurring_name_count = sum(count > 1 for count in self.occurrences.values())
        self.most_names_recur = self.recurring_name_count > 1 and 2 * self.recurring_name_count >= len(self.occurrences)


def assign_multi_valued_column(layout: Layout, options: ReadOptions) -> None:
    """Find a column whose cells list several names, and record it, its separator and the other side in the layout.

    The layout stays as it is if there is no such column. The table is refused if the evidence is weak.
    """
    columns = layout.table
    candidates = [layout.role_columns[side] for side in SIDES if side in layout.role_columns]
    if len(candidates) < 2:
        candidates += unassigned_columns(layout)
    separators = _separators_by_column(columns, options, candidates)
    if not separators:
        return

    user_named_a_side = bool(options.set_column or options.element_column)
    list_columns = list(separators)
    if user_named_a_side:
        list_columns = [column for column in list_columns if column in layout.role_columns.values()] or list_columns
    list_column = list_columns[0]
    separator = separators[list_column]

    other_columns = [column for column in columns.indices if column != list_column]
    amount_columns = (layout.role_columns.get("weight"), layout.role_columns.get("cost"))
    key_columns = [column for column in other_columns if columns.is_key(column) and column not in amount_columns]
    person_columns = [column for column in other_columns if columns.hints_at(column, "person")]
    likeliest_other_side = (key_columns or other_columns)[0]
    if len(list_columns) > 1 and len(candidates) > 2:
        readings = [reading_with_sides(columns, column, likeliest_other_side) for column in list_columns]
        headers = columns.quote_headers(list_columns)
        cause = f"the cells of {headers} hold several names, and only one such column can be used."
        raise columns.ambiguous(cause, *readings)

    if not options.separator:
        is_convincing = separator.is_convincing or (bool(person_columns) and separator.character in _CLEAR_SEPARATORS)
        rows_are_distinct_things = bool(key_columns) or len(columns.headers) > 2
        is_likely = is_convincing and len(list_columns) == 1 and rows_are_distinct_things
        _question_separator(columns, list_column, separator.character, is_likely)

    if person_columns and not user_named_a_side:  # people's answers are the sets, whatever the column's header says
        layout.role_columns.pop("element", None)
        layout.role_columns["set"] = list_column
        key_columns = [column for column in person_columns if column in key_columns] or key_columns
    if list_column not in layout.role_columns.values():
        _assign_to_open_side(layout, list_column, likeliest_other_side)
    layout.separator = separator.character
    layout.multi_valued_role = next(role for role, column in layout.role_columns.items() if column == list_column)
    layout.in_brackets = _holds_bracketed_lists(columns, list_column)
    if key_columns:
        for side in SIDES:
            layout.role_columns.setdefault(side, key_columns[0])


def _question_separator(columns: TableColumns, column: int, separator: str, is_likely: bool) -> None:
    """Refuse the table unless a detected separator `is_likely`, and record a guess if names could also contain it."""
    header = columns.headers[column]
    split_cells, keep_cells_whole = readings_for("separator", _SEPARATOR_NAMES.get(separator, separator), NONE)
    if not is_likely:
        raise columns.ambiguous(f"a cell of {header!r} may hold several names.", split_cells, keep_cells_whole)
    if separator not in _CLEAR_SEPARATORS and not _holds_bracketed_lists(columns, column):
        assumed = f"{separator!r} separates several names in a cell of {header!r}"
        columns.guess(assumed, split_cells.flags, keep_cells_whole)


def _assign_to_open_side(layout: Layout, list_column: int, likeliest_other_side: int) -> None:
    """Give the column of lists the one side that is still open. Refuse the table if both sides or neither are open."""
    columns = layout.table
    open_sides = [side for side in SIDES if side not in layout.role_columns]
    if len(open_sides) != 1:
        raise columns.ambiguous(
            f"the names in {columns.headers[list_column]!r} may be sets or elements.",
            reading_with_sides(columns, likeliest_other_side, list_column),
            reading_with_sides(columns, list_column, likeliest_other_side),
        )
    layout.role_columns[open_sides[0]] = list_column


def _separators_by_column(
    columns: TableColumns, options: ReadOptions, candidates: list[int]
) -> dict[int, _DetectedSeparator]:
    """Return the separator of each candidate column that has one. If the user named a separator, it must occur."""
    separators = {}
    if options.separator:
        character = SEPARATORS.get(options.separator, options.separator)
        for column in candidates:
            if any(character in cell for cell in columns.sample_words(column)):
                separators[column] = _DetectedSeparator(character, is_convincing=True)
        if not separators:
            fix = f"Leave out {options.as_typed('separator', options.separator)}."
            raise columns.error(f"no cell of the sets or the elements contains {character!r}. {fix}")
        return separators

    key_columns = set(filter(columns.is_key, candidates))
    for column in candidates:
        separator = _detect_separator(columns, column, other_side_is_unique=bool(key_columns - {column}))
        if separator is not None:
            separators[column] = separator
    return separators


def _holds_bracketed_lists(columns: TableColumns, column: int) -> bool:
    """Return whether every cell with a value is a list in brackets, such as `[1, 2]`."""
    return all(is_bracketed(cell) for cell in columns.sample_words(column) if names_in(cell, ","))


def _detect_separator(columns: TableColumns, column: int, other_side_is_unique: bool) -> _DetectedSeparator | None:
    """Return what seems to separate several names in the column's cells, or None if each cell seems to be one name.

    `other_side_is_unique` says that another column has a different name on each row. Plain pairs would then make a
    trivial problem, so less evidence is enough.
    """
    cells = [cell for cell in columns.sample_words(column) if cell]
    are_sentences = all(cell.endswith(".") for cell in cells)
    if are_sentences:
        return None
    in_brackets = _holds_bracketed_lists(columns, column)
    for character in _SEPARATORS_IN_BRACKETS if in_brackets else _PLAIN_SEPARATORS:
        split = _SplitCells(cells, character, in_brackets)
        if not split.multi_name_lists:
            continue
        if character != " " and columns.is_numeric(column):  # such as a decimal comma
            continue
        if in_brackets:
            # Lists that all have the same length may be the names of points or edges, such as `(1, 2)`.
            is_plausible = split.lengths_vary or other_side_is_unique
            return _DetectedSeparator(character, is_convincing=split.lengths_vary) if is_plausible else None

        separator = None
        if character == " ":
            separator = _judge_space_as_separator(split)
        elif character in (",", *_CLEAR_SEPARATORS):
            separator = _judge_punctuation_as_separator(split, character)
        if separator is not None:
            return separator
        if other_side_is_unique and _has_weak_signs_of_lists(split, character):
            return _DetectedSeparator(character, is_convincing=False)
    return None


def _judge_space_as_separator(split: _SplitCells) -> _DetectedSeparator | None:
    """Accept a space as the separator between integers or, less surely, between short codes. Otherwise return None."""
    are_integers = all(map(str.isdecimal, split.occurrences))
    are_recurring_codes = (
        len(split.lengths) > 2
        and 2 * split.recurring_name_count > len(split.occurrences)
        and all(len(name) <= _MAX_CODE_LENGTH for name in split.occurrences)
    )
    if are_recurring_codes or (are_integers and split.lengths_vary):
        return _DetectedSeparator(" ", is_convincing=are_integers)
    return None


def _judge_punctuation_as_separator(split: _SplitCells, character: str) -> _DetectedSeparator | None:
    """Accept a semicolon, bar or comma as the separator if the cells bear it out. Otherwise return None.

    A comma needs more evidence than the others, because it also occurs within names, as in "Smith, Ann".
    """
    all_names_of_a_list_occur_alone = any(names <= split.cells for names in split.multi_name_lists)
    if all_names_of_a_list_occur_alone:
        return _DetectedSeparator(character, is_convincing=True)
    if character == ",":
        return _DetectedSeparator(character, is_convincing=split.lengths_vary) if split.most_names_recur else None

    a_listed_name_occurs_alone = any(not names.isdisjoint(split.cells) for names in split.multi_name_lists)
    most_cells_are_lists = 2 * len(split.multi_name_lists) >= len(split.name_lists)
    if split.most_names_recur or a_listed_name_occurs_alone or most_cells_are_lists:
        return _DetectedSeparator(character, is_convincing=split.recurring_name_count > 1 and split.lengths_vary)
    return None


def _has_weak_signs_of_lists(split: _SplitCells, character: str) -> bool:
    """Return whether the lists vary in length and most names recur. For a comma or a line break, less is enough."""
    if not split.lengths_vary:
        return False
    if split.most_names_recur:
        return True
    return character in (",", "\n") and (split.recurring_name_count > 0 or max(split.lengths) > 2)
