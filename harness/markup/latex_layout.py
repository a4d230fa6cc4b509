"""Decide how a table fits on a LaTeX page: its font, its column widths, and where it is split.

A table that is too wide for a column of text spans the page. To fit the page it first takes a smaller font, then wraps
its text columns, and finally is split into pieces with some of the columns each. A piece that is too long is split into
pages. LaTeX is not run, so all sizes are estimates, and a table that may just fit a column is left for LaTeX to
measure. Widths of text are in ems, and other lengths are in points.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from harness.markup.latex_text import SCIENTIFIC_NUMBER, text_width
from harness.markup.table import Column, Table, TableCell, spanner_rows

# These lie a little inside the sizes of the class `article` at 10 pt.
PAGE_WIDTH = 343.0
TWO_COLUMN_PAGE_WIDTH = 465.0
_TEXT_COLUMN_WIDTH = 222.0  # one of the two columns
_WIDE_TEXT_COLUMN_WIDTH = 285.0  # a column of IEEEtran holds a table that is estimated at so much
_MAX_MEASURED_WIDTH = 310.0  # and may hold one of up to this, since its font is narrower
_PAGE_HEIGHT = 530.0
_PAGE_RESERVE = 20.0  # what a page has beyond that height, which a table may use to stay in one piece

_LIST_EMS = (5.5, 19.5)  # the two columns of a list fill one column of text
_MAX_WRAP_EMS = 45
_MIN_WRAP_EMS = 7
_MAX_REPEATED_KEY_EMS = 30  # if the key columns are wider, later pieces repeat only the first

_CAPTION_POINTS_PER_EM = 10
_CAPTION_LINE_HEIGHT = 12
_HEADER_LINE_HEIGHT = 16
_CONTINUED_HEADER_HEIGHT = 70
_BLOCK_SPACING = 5
_MIN_BODY_HEIGHT = 100

RowBlocks = list[list[Sequence[TableCell]]]


class Font(NamedTuple):
    """A font size for tables, with the spacing that goes with it."""

    command: str  # the LaTeX that selects it
    points_per_em: float  # more than the nominal size, since small fonts are cut wider
    line_height: float
    padding: float  # on each side of a column


_NINE_POINT = r"\fontsize{9}{11}\selectfont"
_EIGHT_POINT = r"\fontsize{8}{9.5}\selectfont"  # anything smaller is hard to read in print
_NORMAL_FONT = Font(_NINE_POINT, points_per_em=9.25, line_height=11, padding=5)
_SMALL_FONT = Font(_EIGHT_POINT, points_per_em=8.5, line_height=9.5, padding=3)
_AIRY_SMALL_FONT = _SMALL_FONT._replace(padding=4)
_TIGHT_FONT = Font(_EIGHT_POINT, points_per_em=8.5, line_height=9.5, padding=2)  # also breaks headers into lines
_MEASURED_FONTS = (_NORMAL_FONT, _AIRY_SMALL_FONT, _SMALL_FONT, _TIGHT_FONT)  # what LaTeX tries in turn
NOTE_FONT = _SMALL_FONT


@dataclass(frozen=True)
class LatexLayout:
    """The font and the column widths of one table."""

    font: Font
    widths: list[float]  # of each column, in ems
    wrapped: list[bool]  # whether each column breaks its cells into lines
    fills_line: bool = False  # whether the widths grow in proportion until the table is as wide as the text

    @property
    def total_width(self) -> float:
        """The width of the whole table, in points."""
        return sum(self.widths) * self.font.points_per_em + 2 * self.font.padding * (len(self.widths) - 1)

    @property
    def is_tight(self) -> bool:
        """Whether the columns are as close together as they may be."""
        return self.font == _TIGHT_FONT

    @property
    def spans_page(self) -> bool:
        """Whether the table is too wide for one column of a two-column page."""
        return self.total_width > _TEXT_COLUMN_WIDTH


class SpannerHeading(NamedTuple):
    """A heading above one or more columns, broken into lines."""

    lines: list[str]  # [""] above a column that has no heading at this level
    columns: range


def title_lines(column: Column, font: Font) -> list[str]:
    """Return the lines of a column's title. In the tightest font, a numeric column's last word gets its own line."""
    if column.numeric and font == _TIGHT_FONT:
        return column.title.rsplit(" ", 1)
    return [column.title]


def spanner_headings(table: Table, widths: Sequence[float], font: Font) -> list[list[SpannerHeading]]:
    """Return the headings above the column titles, as one list for each level, from the top down."""
    levels = []
    for spans in spanner_rows(table.columns):
        headings = []
        start = 0
        for text, column_count in spans:
            columns = range(start, start + column_count)
            available_width = sum(widths[index] for index in columns)
            headings.append(SpannerHeading(_heading_lines(text, available_width, font), columns))
            start = columns.stop
        levels.append(headings)
    return levels


def _heading_lines(text: str, available_width: float, font: Font) -> list[str]:
    """Return the lines of a heading. Only in the tightest font is it wrapped to the available width."""
    if font != _TIGHT_FONT:
        return [text]
    first_word, *other_words = text.split(" ")
    lines = [first_word]
    for word in other_words:
        if text_width(f"{lines[-1]} {word}") <= available_width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def fit_to_width(table: Table, page_width: float) -> Iterator[tuple[Table, LatexLayout]]:
    """Yield the table with its layout, or, if it is too wide, pieces of it in one font that each repeat the keys."""
    pieces = list(_split_to_width(table, _widest_cells(table), page_width))
    font = min((layout.font for _, layout in pieces), key=lambda font: font.padding)
    for piece, layout in pieces:
        yield piece, layout if layout.font == font else _unwrapped_layout(piece, font, _widest_cells(piece))


def _split_to_width(table: Table, cell_widths: list[float], page_width: float) -> Iterator[tuple[Table, LatexLayout]]:
    """Yield the pieces of a table that each fit the page, each with the roomiest layout for it."""
    layout = _choose_layout(table, cell_widths, page_width)
    column_count = len(table.columns)
    if layout.total_width <= page_width or column_count <= 2:
        yield table, layout
        return
    can_repeat_all_keys = column_count - table.keys > 1 and sum(layout.widths[: table.keys]) < _MAX_REPEATED_KEY_EMS
    key_count = table.keys if can_repeat_all_keys else 1
    split = _column_to_split_at(table, layout, key_count, page_width)
    left_indices = list(range(split))
    right_indices = [*range(key_count), *range(split, column_count)]
    for indices in (left_indices, right_indices):
        columns = [table.columns[index] for index in indices]
        blocks = [[[row[index] for index in indices] for row in block] for block in table.blocks]
        piece = replace(table, columns=columns, blocks=blocks, keys=key_count)
        yield from _split_to_width(piece, [cell_widths[index] for index in indices], page_width)


def _column_to_split_at(table: Table, layout: LatexLayout, key_count: int, page_width: float) -> int:
    """Return the index of the first column that moves to a second piece.

    The first piece takes as many complete top-level headings as fit. If none does, the split is near the middle, and if
    possible not under a heading.
    """
    columns = table.columns
    candidates = range(key_count + 1, len(columns))
    between_headings = [
        index
        for index in candidates
        if not columns[index].spanners or columns[index].spanners[:1] != columns[index - 1].spanners[:1]
    ]
    after_fitting_heading = [
        index
        for index in between_headings
        if columns[index - 1].spanners and replace(layout, widths=layout.widths[:index]).total_width <= page_width
    ]
    if after_fitting_heading:
        return max(after_fitting_heading)
    middle = (key_count + len(columns)) / 2
    return min(between_headings or candidates, key=lambda index: abs(index - middle))


def layout_to_measure(table: Table, page_layout: LatexLayout) -> tuple[LatexLayout, list[Font]] | None:
    """Return a layout and the fonts to try, for a table whose font and span LaTeX should choose by measuring it.

    Return None if the table fits any column anyway, if its text must wrap, or if it may need more than one float.
    """
    if not page_layout.spans_page or any(page_layout.wrapped):
        return None
    cell_widths = _widest_cells(table)
    small, tight = (_unwrapped_layout(table, font, cell_widths) for font in (_SMALL_FONT, _TIGHT_FONT))
    needs_broken_titles = small.total_width > _WIDE_TEXT_COLUMN_WIDTH and tight.total_width <= _MAX_MEASURED_WIDTH
    layout = tight if needs_broken_titles else page_layout
    body_height = _body_height(table, layout, _TEXT_COLUMN_WIDTH) + _PAGE_RESERVE
    fonts = [font for font in _MEASURED_FONTS if _rows_height(table, replace(layout, font=font)) <= body_height]
    return (layout, fonts) if fonts else None


def fits_one_page(table: Table) -> bool:
    """Return whether all floats of the table together take no more than a wide page."""
    if len(table.rows) * _SMALL_FONT.line_height > _PAGE_HEIGHT and not table.is_list:
        return False
    pieces = list(fit_to_width(as_running_text(table), TWO_COLUMN_PAGE_WIDTH))
    first_piece, first_layout = pieces[0]
    rows_height = sum(_rows_height(piece, layout) for piece, layout in pieces)
    further_headers = (len(pieces) - 1) * _CONTINUED_HEADER_HEIGHT
    return rows_height + further_headers <= _body_height(first_piece, first_layout, TWO_COLUMN_PAGE_WIDTH)


def as_running_text(table: Table) -> Table:
    """Give each block of a list a single row with all its keys and values. Return any other table as it is."""
    if not table.is_list:
        return table
    blocks = [
        [[block[0][0], TableCell("; ".join(f"{key.text}: {value.text}" for _, key, value in block))]]
        for block in table.blocks
    ]
    columns = [table.columns[0], Column(f"{table.columns[1].title}s", numeric=False)]
    return replace(table, columns=columns, blocks=blocks, keys=1)


def _choose_layout(table: Table, cell_widths: list[float], page_width: float) -> LatexLayout:
    """Return the roomiest layout that fits a column of text, or else the page. If none fits, return the narrowest."""
    if table.is_list:
        return LatexLayout(_SMALL_FONT, list(_LIST_EMS), [True, True], fills_line=True)
    normal, small, tight = (
        _unwrapped_layout(table, font, cell_widths) for font in (_NORMAL_FONT, _SMALL_FONT, _TIGHT_FONT)
    )
    for layout in (normal, small):
        if not layout.spans_page:
            return layout
    layouts = [normal, small, tight]
    layouts += [_wrap_text_columns(table, tight, ems) for ems in range(_MAX_WRAP_EMS, _MIN_WRAP_EMS - 1, -1)]
    for layout in layouts:
        if layout.total_width <= page_width:
            return layout
    return layouts[-1]


def _widest_cells(table: Table) -> list[float]:
    """Return the width of each column's widest cell. Labels of totals do not count, since they span the key columns."""
    rows = table.rows
    total_row_count = len(table.blocks[-1]) if table.has_totals else 0
    rows_above_totals = rows[: len(rows) - total_row_count]
    widths = []
    for index in range(len(table.columns)):
        measured_rows = rows_above_totals if index == 0 else rows
        widths.append(max((_cell_width(row[index]) for row in measured_rows), default=0))
    return widths


def _cell_width(cell: TableCell) -> float:
    """Estimate the width of a typeset cell, in ems."""
    is_number = cell.value is not None
    scientific = SCIENTIFIC_NUMBER.fullmatch(cell.text) if is_number else None
    if scientific:
        mantissa_width = text_width(scientific["less_than"] + scientific["mantissa"])
        exponent_width = 0.44 * len(scientific["exponent"])
        return mantissa_width + 1.85 + exponent_width + 0.25  # 1.85 for the "times 10", and a margin
    width = text_width(cell.text)
    if cell.bold:
        width *= 1.1
    if is_number:
        width += 0.4 * cell.text.count("-")  # a minus sign is wider than a hyphen
    if cell.dagger:
        width += 0.5
    return width


def _unwrapped_layout(table: Table, font: Font, cell_widths: list[float]) -> LatexLayout:
    """Return the layout in which no cell wraps, and the columns are wide enough for their titles and headings."""
    widths = [
        max(cell_width, *map(text_width, title_lines(column, font)))
        for column, cell_width in zip(table.columns, cell_widths, strict=True)
    ]
    # As in LaTeX, a heading that is wider than its columns widens the last of them.
    for level in reversed(spanner_headings(table, widths, font)):
        for lines, columns in level:
            excess = max(map(text_width, lines)) - sum(widths[index] for index in columns)
            widths[columns[-1]] += max(0, excess)
    if table.has_totals:
        label_width = max(_cell_width(row[0]) for row in table.blocks[-1])
        widths[0] += max(0, label_width - sum(widths[: table.keys]))
    return LatexLayout(font, widths, [False] * len(table.columns))


def _wrap_text_columns(table: Table, layout: LatexLayout, max_ems: int) -> LatexLayout:
    """Return the layout with every text column that is wider than `max_ems` wrapped to that width."""
    wrapped = [
        not column.numeric and width > max_ems for column, width in zip(table.columns, layout.widths, strict=True)
    ]
    widths = [max_ems if is_wrapped else width for is_wrapped, width in zip(wrapped, layout.widths, strict=True)]
    return LatexLayout(layout.font, widths, wrapped)


def split_into_pages(table: Table, layout: LatexLayout) -> Iterator[RowBlocks]:
    """Yield the blocks of rows that go on each page. A block is cut only if no page could hold all of it."""
    body_height = _body_height(table, layout, PAGE_WIDTH if layout.spans_page else _TEXT_COLUMN_WIDTH)
    if _rows_height(table, layout) <= body_height + _PAGE_RESERVE:
        body_height += _PAGE_RESERVE
    page: RowBlocks = []
    used_height = 0.0
    for block in table.blocks:
        row_heights = [_row_height(row, layout) for row in block]
        block_height = sum(row_heights)
        for index, row in enumerate(block):
            starts_block = index == 0
            needed_height = block_height if starts_block and block_height <= body_height else row_heights[index]
            if page and used_height + needed_height > body_height:
                yield page
                page = []
                used_height = 0
            if starts_block or not page:
                page.append([])
                used_height += _BLOCK_SPACING
            page[-1].append(row)
            used_height += row_heights[index]
    yield page


def _rows_height(table: Table, layout: LatexLayout) -> float:
    """Estimate the height of all rows, with the spaces between their blocks."""
    return sum(_row_height(row, layout) for row in table.rows) + _BLOCK_SPACING * len(table.blocks)


def _body_height(table: Table, layout: LatexLayout, line_width: float) -> float:
    """Estimate the height that a page has left for rows, beside the caption, the notes and the header."""
    caption_lines = sum(
        math.ceil(text_width(text) * _CAPTION_POINTS_PER_EM / line_width + 0.3)
        for text in (table.caption, *table.notes)
    )
    levels = spanner_headings(table, layout.widths, layout.font)
    spanner_lines = sum(max(len(heading.lines) for heading in level) for level in levels)
    header_lines = spanner_lines + 3  # with an allowance for the column titles and the rules
    height = _PAGE_HEIGHT - _CAPTION_LINE_HEIGHT * caption_lines - _HEADER_LINE_HEIGHT * header_lines
    return max(_MIN_BODY_HEIGHT, height)


def _row_height(row: Sequence[TableCell], layout: LatexLayout) -> float:
    """Estimate the height of a row, in points, from the wrapped cell that takes the most lines."""
    line_counts = [
        text_width(cell.text) * 1.25 / width  # lines that break between words are not full
        for cell, width, is_wrapped in zip(row, layout.widths, layout.wrapped, strict=True)
        if is_wrapped
    ]
    return layout.font.line_height * math.ceil(max([1, *line_counts]))
