"""A table as LaTeX that needs only booktabs and fits one- and two-column classes.

One that is too wide for a column spans the page. To fit that, it takes a smaller font, then wraps its text
columns, then goes on in further floats.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from harness.markup.latex_text import SCIENTIFIC, as_power_of_ten, escape_latex, width_of
from harness.markup.table import Cell, Column, Table, spanner_rows

_PAGE_WIDTH, _PAGE_HEIGHT = 343.0, 530.0  # points, a little inside those of `article` at 10 pt
_COLUMN_WIDTH = 222.0  # a little inside that of a two-column `article`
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
class Layout:
    font: Font
    widths: list[float]  # ems
    wrapped: list[bool]

    @property
    def points(self) -> float:
        return sum(self.widths) * self.font.em + 2 * self.font.padding * (len(self.widths) - 1)


def as_latex(table: Table, prefix: str = "") -> str:
    """`prefix` goes before the table's name in its label."""
    table = replace(table, name=prefix + table.name)
    parts = [(piece, layout, rows) for piece, layout in _fitted(table) for rows in _pages(piece, layout)]
    is_wide = any(layout.points > _COLUMN_WIDTH for _, layout, _ in parts)  # floats of one kind stay in order
    floats = [
        _float(*part, is_wide, continued=i > 0, last=i == len(parts) - 1)
        + ("\\clearpage\n" if i % _FLOATS_WAITING == _FLOATS_WAITING - 1 else "")
        for i, part in enumerate(parts)
    ]
    return "% Needs \\usepackage{booktabs}.\n" + "".join(floats)


def _cell_width(cell: Cell) -> float:
    if cell.value is not None and (match := SCIENTIFIC.fullmatch(cell.text)):
        return width_of(match[1] + match[2]) + 1.85 + 0.44 * len(match[3]) + 0.25
    signs = 0.4 * cell.text.count("-") if cell.value is not None else 0
    return width_of(cell.text) * (1.1 if cell.bold else 1) + signs + 0.5 * cell.short


def _title_lines(column: Column, font: Font) -> list[str]:
    """In the tightest layout a unit goes under its title."""
    return re.split(r" (?=\()", column.title) if column.numeric and font == _FONTS[-1] else [column.title]


def _natural_widths(table: Table, font: Font, of_cells: list[float]) -> list[float]:
    widths = [
        max(widest, *map(width_of, _title_lines(column, font)))
        for column, widest in zip(table.columns, of_cells, strict=True)
    ]
    for spans in reversed(spanner_rows(table.columns)):
        end = 0
        for text, span in spans:
            end += span
            widths[end - 1] += max(0, width_of(text) - sum(widths[end - span : end]))
    return widths


def _layout(table: Table) -> Layout:
    """The first that fits, or else the narrowest."""
    rows = table.rows
    of_cells = [max((_cell_width(row[i]) for row in rows), default=0) for i in range(len(table.columns))]
    layouts = [Layout(font, _natural_widths(table, font, of_cells), [False] * len(table.columns)) for font in _FONTS]
    if narrow := [layout for layout in layouts[:2] if layout.points <= _COLUMN_WIDTH]:
        return narrow[0]
    natural = layouts[-1].widths
    for limit in range(45, _NARROWEST_WRAP - 1, -1):
        wrapped = [not column.numeric and width > limit for column, width in zip(table.columns, natural, strict=True)]
        layouts.append(
            Layout(
                _FONTS[-1], [limit if wrap else width for wrap, width in zip(wrapped, natural, strict=True)], wrapped
            )
        )
    return next((layout for layout in layouts if layout.points <= _PAGE_WIDTH), layouts[-1])


def _fitted(table: Table) -> Iterator[tuple[Table, Layout]]:
    """The table, or if that is too wide, parts of its columns that each repeat those that name a row."""
    layout, count = _layout(table), len(table.columns)
    if layout.points <= _PAGE_WIDTH or count <= 2:
        yield table, layout
        return
    keys = table.keys if count - table.keys > 1 and sum(layout.widths[: table.keys]) < 30 else 1
    place = _place_to_split(table, layout, keys)
    for chosen in (range(place), [*range(keys), *range(place, count)]):
        blocks = [[[row[i] for i in chosen] for row in block] for block in table.blocks]
        yield from _fitted(replace(table, columns=[table.columns[i] for i in chosen], blocks=blocks, keys=keys))


def _place_to_split(table: Table, layout: Layout, keys: int) -> int:
    """After as many whole headings as fit. Or else near the middle, and if possible not under a heading."""
    columns, places = table.columns, range(keys + 1, len(table.columns))
    between = [i for i in places if not columns[i].spanners or columns[i].spanners[:1] != columns[i - 1].spanners[:1]]
    fitting = [
        i
        for i in between
        if columns[i - 1].spanners and replace(layout, widths=layout.widths[:i]).points <= _PAGE_WIDTH
    ]
    return max(fitting) if fitting else min(between or places, key=lambda i: abs(2 * i - keys - len(columns)))


def _pages(table: Table, layout: Layout) -> Iterator[list[list[Sequence[Cell]]]]:
    """The blocks of rows on each page. A block is cut only if no page would hold it."""
    line = _PAGE_WIDTH if layout.points > _COLUMN_WIDTH else _COLUMN_WIDTH
    prose = sum(math.ceil(width_of(text) * 10 / line + 0.3) for text in (table.caption, *table.notes))
    room = max(100, _PAGE_HEIGHT - 12 * prose - 16 * (len(spanner_rows(table.columns)) + 3))

    def height(row: Sequence[Cell]) -> float:
        lines = (
            width_of(cell.text) * 1.25 / width
            for cell, width, wrap in zip(row, layout.widths, layout.wrapped, strict=True)
            if wrap
        )
        return layout.font.line * math.ceil(max([1, *lines]))

    page: list[list[Sequence[Cell]]] = []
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


def _cell(cell: Cell, wrapped: bool) -> str:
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


def _header(table: Table, font: Font) -> Iterator[str]:
    for spans in spanner_rows(table.columns):
        cells, rules, end = [], [], 0
        for text, span in spans:
            end += span
            cells.append(f"\\multicolumn{{{span}}}{{c}}{{{escape_latex(text)}}}" if text else "")
            rules += [f"\\cmidrule(lr){{{end - span + 1}-{end}}}"] if text else []
        yield " & ".join(cells) + r" \\"
        yield " ".join(rules)
    titles = (r"\\".join(map(escape_latex, _title_lines(column, font))) for column in table.columns)
    yield " & ".join(f"\\shortstack[r]{{{title}}}" if r"\\" in title else title for title in titles) + r" \\"


def _float(
    table: Table, layout: Layout, blocks: list[list[Sequence[Cell]]], is_wide: bool, continued: bool, last: bool
) -> str:
    alignment = "".join(
        f"p{{{width * layout.font.em:.0f}pt}}" if wrap else "r" if column.numeric else "l"
        for column, width, wrap in zip(table.columns, layout.widths, layout.wrapped, strict=True)
    )
    float_name, places = ("table*", "tp") if is_wide else ("table", "htbp")
    body = ["\n".join(" & ".join(map(_cell, row, layout.wrapped)) + r" \\" for row in block) for block in blocks]
    ends_in_totals = table.has_totals and len(blocks) > 1 and blocks[-1][-1] is table.blocks[-1][-1]
    body[-2:] = ["\n\\midrule\n".join(body[-2:])] if ends_in_totals else body[-2:]
    caption = f"\\caption{{{escape_latex(table.caption, breakable=True)}}}\n\\label{{tab:{table.name}}}"
    notes = " ".join(escape_latex(note, breakable=True) for note in table.notes)
    lines = [
        f"\\begin{{{float_name}}}[{places}]",
        r"\centering",
        r"\setlength{\belowcaptionskip}{6pt}\setlength{\emergencystretch}{3em}",
        f"{{\\tablename~\\ref{{tab:{table.name}}}, continued.\\par\\medskip}}" if continued else caption,
        f"{layout.font.command}\\setlength{{\\tabcolsep}}{{{layout.font.padding:g}pt}}",
        _ALIGN_POINT,
        f"\\begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
        r"\toprule",
        *_header(table, layout.font),
        r"\midrule",
        "\n\\addlinespace\n".join(body),
        r"\bottomrule",
        r"\end{tabular}",
        *([f"\\par\\smallskip\\parbox{{\\linewidth}}{{{notes}}}"] if notes and last else []),
        f"\\end{{{float_name}}}",
    ]
    return "\n".join(lines) + "\n"
