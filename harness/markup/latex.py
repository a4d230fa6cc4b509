"""A table as LaTeX that needs only booktabs and fits one- and two-column classes.

One that is too wide for a column spans the page. To fit that, it takes a smaller font, then wraps its text
columns, then goes on in further floats. If a wide page would need fewer, the file holds both forms and LaTeX picks one.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from harness.markup.latex_text import SCIENTIFIC, as_power_of_ten, escape_latex, width_of
from harness.markup.table import Column, Table, TableCell, spanner_rows

_PAGE_WIDTH, _PAGE_HEIGHT = 343.0, 530.0  # points, a little inside those of `article` at 10 pt
_WIDE_PAGE = 465.0  # a little inside that of a two-column `article`
_COLUMN_WIDTH = 222.0  # and inside one of its columns
_NARROWEST_WRAP = 7  # ems
_FLOATS_WAITING = 10  # LaTeX holds only so many back
# Bold digits are wider. This takes back the excess of the decimals, so that decimal points line up.
_ALIGN_POINT = r"\def\alignpoint#1{\sbox0{\textbf{#1}}\kern-\wd0\hphantom{#1}}"


class Font(NamedTuple):
    command: str
    em: float  # in points; the small sizes are cut wider
    line: float
    padding: float


_NINE, _EIGHT = r"\fontsize{9}{11}\selectfont", r"\fontsize{8}{9.5}\selectfont"  # smaller is hard to read in print
_FONTS = (Font(_NINE, 9.25, 11, 5), Font(_EIGHT, 8.5, 9.5, 3), Font(_EIGHT, 8.5, 9.5, 2))


@dataclass(frozen=True)
class LatexLayout:
    font: Font
    widths: list[float]  # ems
    wrapped: list[bool]

    @property
    def points(self) -> float:
        return sum(self.widths) * self.font.em + 2 * self.font.padding * (len(self.widths) - 1)


def as_latex(table: Table, prefix: str = "") -> str:
    """`prefix` goes before the table's name in its label."""
    table, needs = replace(table, name=prefix + table.name), "% Needs \\usepackage{booktabs}.\n"
    caption = f"\\caption{{{escape_latex(table.caption, breakable=True)}}}\n\\label{{tab:{table.name}}}"
    narrow = list(_fitted(table, _PAGE_WIDTH))
    if len(narrow) == 1 or len(wide := list(_fitted(table, _WIDE_PAGE))) >= len(narrow):
        return needs + _floats(narrow, caption)
    forms = [_floats(pieces, r"\thiscaption") for pieces in (wide, narrow)]
    choice = f"\\ifdim\\textwidth>{_WIDE_PAGE + 2:g}pt\n{forms[0]}\\else\n{forms[1]}\\fi\n"
    return f"{needs}\\def\\thiscaption{{{caption}}}%\n{choice}"


def _floats(pieces: Sequence[tuple[Table, LatexLayout]], caption: str) -> str:
    parts = [(piece, layout, rows) for piece, layout in pieces for rows in _pages(piece, layout)]
    is_wide = any(layout.points > _COLUMN_WIDTH for _, layout in pieces)  # floats of one kind stay in order
    continued = f"{{\\tablename~\\ref{{tab:{pieces[0][0].name}}}, continued.\\par\\medskip}}"
    return "".join(
        _float(*part, continued if i else caption, is_wide, last=i == len(parts) - 1)
        + ("\\clearpage\n" if i % _FLOATS_WAITING == _FLOATS_WAITING - 1 else "")
        for i, part in enumerate(parts)
    )


def _cell_width(cell: TableCell) -> float:
    if cell.value is not None and (match := SCIENTIFIC.fullmatch(cell.text)):
        return width_of(match[1] + match[2]) + 1.85 + 0.44 * len(match[3]) + 0.25
    signs = 0.4 * cell.text.count("-") if cell.value is not None else 0
    return width_of(cell.text) * (1.1 if cell.bold else 1) + signs + 0.5 * cell.short


def _title_lines(column: Column, font: Font) -> list[str]:
    """In the tightest layout a unit, or a second word, goes on a line of its own."""
    return column.title.rsplit(" ", 1) if column.numeric and font == _FONTS[-1] else [column.title]


def _heading_lines(text: str, ems: float, font: Font) -> list[str]:
    """In the tightest layout a heading wraps to the width of its columns."""
    lines: list[str] = []
    for word in text.split(" "):
        if lines and (font != _FONTS[-1] or width_of(f"{lines[-1]} {word}") <= ems):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _headings(table: Table, widths: Sequence[float], font: Font) -> Iterator[list[tuple[list[str], range]]]:
    """For each level, the lines of each heading and the columns under it."""
    for spans in spanner_rows(table.columns):
        ends = itertools.accumulate(span for _, span in spans)
        under = [range(end - span, end) for end, (_, span) in zip(ends, spans, strict=True)]
        yield [
            (_heading_lines(text, sum(widths[i] for i in columns), font), columns)
            for (text, _), columns in zip(spans, under, strict=True)
        ]


def _natural_widths(table: Table, font: Font, of_cells: list[float]) -> list[float]:
    widths = [
        max(widest, *map(width_of, _title_lines(column, font)))
        for column, widest in zip(table.columns, of_cells, strict=True)
    ]
    for lines, columns in (heading for level in reversed([*_headings(table, widths, font)]) for heading in level):
        widths[columns[-1]] += max(0, max(map(width_of, lines)) - sum(widths[i] for i in columns))
    if table.has_totals:
        widths[0] += max(0, max(_cell_width(row[0]) for row in table.blocks[-1]) - sum(widths[: table.keys]))
    return widths


def _layout(table: Table, page: float) -> LatexLayout:
    """The first that fits, or else the narrowest."""
    rows, totals = table.rows, len(table.blocks[-1]) if table.has_totals else 0
    of_cells = [
        max((_cell_width(row[i]) for row in (rows if i else rows[: len(rows) - totals])), default=0)
        for i in range(len(table.columns))
    ]
    layouts = [
        LatexLayout(font, _natural_widths(table, font, of_cells), [False] * len(table.columns)) for font in _FONTS
    ]
    if narrow := [layout for layout in layouts[:2] if layout.points <= _COLUMN_WIDTH]:
        return narrow[0]
    natural = layouts[-1].widths
    for limit in range(45, _NARROWEST_WRAP - 1, -1):
        wrapped = [not column.numeric and width > limit for column, width in zip(table.columns, natural, strict=True)]
        layouts.append(
            LatexLayout(
                _FONTS[-1], [limit if wrap else width for wrap, width in zip(wrapped, natural, strict=True)], wrapped
            )
        )
    return next((layout for layout in layouts if layout.points <= page), layouts[-1])


def _fitted(table: Table, page: float) -> Iterator[tuple[Table, LatexLayout]]:
    """The table, or if that is too wide, parts of its columns that each repeat those that name a row."""
    layout, count = _layout(table, page), len(table.columns)
    if layout.points <= page or count <= 2:
        yield table, layout
        return
    keys = table.keys if count - table.keys > 1 and sum(layout.widths[: table.keys]) < 30 else 1
    place = _place_to_split(table, layout, keys, page)
    for chosen in (range(place), [*range(keys), *range(place, count)]):
        blocks = [[[row[i] for i in chosen] for row in block] for block in table.blocks]
        yield from _fitted(replace(table, columns=[table.columns[i] for i in chosen], blocks=blocks, keys=keys), page)


def _place_to_split(table: Table, layout: LatexLayout, keys: int, page: float) -> int:
    """After as many whole headings as fit. Or else near the middle, and if possible not under a heading."""
    columns, places = table.columns, range(keys + 1, len(table.columns))
    between = [i for i in places if not columns[i].spanners or columns[i].spanners[:1] != columns[i - 1].spanners[:1]]
    fitting = [
        i for i in between if columns[i - 1].spanners and replace(layout, widths=layout.widths[:i]).points <= page
    ]
    return max(fitting) if fitting else min(between or places, key=lambda i: abs(2 * i - keys - len(columns)))


def _pages(table: Table, layout: LatexLayout) -> Iterator[list[list[Sequence[TableCell]]]]:
    """The blocks of rows on each page. A block is cut only if no page would hold it."""
    line = _PAGE_WIDTH if layout.points > _COLUMN_WIDTH else _COLUMN_WIDTH
    prose = sum(math.ceil(width_of(text) * 10 / line + 0.3) for text in (table.caption, *table.notes))
    headings = sum(max(len(lines) for lines, _ in level) for level in _headings(table, layout.widths, layout.font))
    room = max(100, _PAGE_HEIGHT - 12 * prose - 16 * (headings + 3))

    def height(row: Sequence[TableCell]) -> float:
        lines = (
            width_of(cell.text) * 1.25 / width
            for cell, width, wrap in zip(row, layout.widths, layout.wrapped, strict=True)
            if wrap
        )
        return layout.font.line * math.ceil(max([1, *lines]))

    page: list[list[Sequence[TableCell]]] = []
    used = 0.0
    for block in table.blocks:
        heights = [height(row) for row in block]
        for i, row in enumerate(block):
            if page and used + (sum(heights) if i == 0 and sum(heights) <= room else heights[i]) > room:
                yield page
                page, used = [], 0
            if i == 0 or not page:
                page.append([])
                used += 5
            page[-1].append(row)
            used += heights[i]
    yield page


def _cell(cell: TableCell, wrapped: bool) -> str:
    if cell.value is None:
        text = escape_latex(cell.text, wrapped)
    elif formula := as_power_of_ten(cell.text):
        text = f"${formula}$"
    else:
        text = escape_latex(cell.text).replace("-", "$-$")
    if cell.bold and cell.value is not None and SCIENTIFIC.fullmatch(cell.text):
        text = f"{{\\boldmath{text}}}"
    elif cell.bold:
        decimals = re.search(r"\.\d+$", text)
        text = f"\\textbf{{{text}}}" + (f"\\alignpoint{{{decimals[0]}}}" if decimals else "")
    text = (r"$^\dagger$" if cell.short else "") + text
    return f"\\raggedright\\let\\\\\\tabularnewline {text}" if wrapped else text


def _stacked(lines: list[str], side: str) -> str:
    text = r"\\".join(map(escape_latex, lines))
    return f"\\shortstack[{side}]{{{text}}}" if lines[1:] else text


def _header(table: Table, layout: LatexLayout) -> Iterator[str]:
    for level in _headings(table, layout.widths, layout.font):
        yield (
            " & ".join(
                f"\\multicolumn{{{len(columns)}}}{{c}}{{{_stacked(lines, 'c')}}}" if any(lines) else ""
                for lines, columns in level
            )
            + r" \\"
        )
        yield " ".join(
            f"\\cmidrule(lr){{{columns[0] + 1}-{columns[-1] + 1}}}" for lines, columns in level if any(lines)
        )
    yield " & ".join(_stacked(_title_lines(column, layout.font), "r") for column in table.columns) + r" \\"


def _body(table: Table, layout: LatexLayout, blocks: list[list[Sequence[TableCell]]]) -> Iterator[str]:
    """The title of a row of totals spans the columns that name a row."""
    for place, block in enumerate(blocks):
        are_totals = table.has_totals and any(block[0] is row for row in table.blocks[-1])
        if place:
            yield r"\midrule" if are_totals else r"\addlinespace"
        for row in block:
            cells = list(map(_cell, row, layout.wrapped))
            if are_totals:
                cells[: table.keys] = [f"\\multicolumn{{{table.keys}}}{{@{{}}l}}{{{_cell(row[0], False)}}}"]
            yield " & ".join(cells) + r" \\"


def _float(
    table: Table, layout: LatexLayout, blocks: list[list[Sequence[TableCell]]], caption: str, is_wide: bool, last: bool
) -> str:
    alignment = "".join(
        f"p{{{width * layout.font.em:.0f}pt}}" if wrap else "r" if column.numeric else "l"
        for column, width, wrap in zip(table.columns, layout.widths, layout.wrapped, strict=True)
    )
    float_name, places = ("table*", "tp") if is_wide else ("table", "htbp")
    notes = " ".join(escape_latex(note, breakable=True) for note in table.notes)
    lines = [
        f"\\begin{{{float_name}}}[{places}]",
        r"\centering",
        r"\setlength{\belowcaptionskip}{6pt}\setlength{\emergencystretch}{3em}",
        caption,
        f"{layout.font.command}\\setlength{{\\tabcolsep}}{{{layout.font.padding:g}pt}}",
        _ALIGN_POINT,
        f"\\begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
        r"\toprule",
        *_header(table, layout),
        r"\midrule",
        *_body(table, layout, blocks),
        r"\bottomrule",
        r"\end{tabular}",
        *([f"\\par\\smallskip\\parbox{{\\linewidth}}{{{notes}}}"] if notes and last else []),
        f"\\end{{{float_name}}}",
    ]
    return "\n".join(lines) + "\n"
