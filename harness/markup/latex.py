"""Write a table as LaTeX that needs only booktabs, and fits both one-column and two-column document classes.

`latex_layout.py` decides on fonts, widths and splits. This module writes the floats.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from harness.markup.latex_layout import (
    NOTE_FONT,
    PAGE_WIDTH,
    TWO_COLUMN_PAGE_WIDTH,
    Font,
    LatexLayout,
    RowBlocks,
    SpannerHeading,
    as_running_text,
    fit_to_width,
    layout_to_measure,
    spanner_headings,
    split_into_pages,
    title_lines,
)
from harness.markup.latex_text import as_power_of_ten, escape_latex, escape_prose
from harness.markup.table import Column, Table, TableCell

_PACKAGE_COMMENT = "% Needs \\usepackage{booktabs}.\n"
_FLOATS_PER_CLEARPAGE = 10  # LaTeX can hold back only a limited number of floats
# Bold digits are wider. This macro takes back the extra width of the decimals, so that decimal points line up.
_DEFINE_ALIGNPOINT = r"\def\alignpoint#1{\sbox0{\textbf{#1}}\kern-\wd0\hphantom{#1}}"


def as_latex(table: Table, prefix: str = "") -> str:
    """Return the table as one or more LaTeX floats. Its label is "tab:", then `prefix`, then the table's name.

    If a wider page needs the table cut into fewer pieces, the text holds both forms, and LaTeX picks the one that fits.
    """
    table = replace(as_running_text(table), name=prefix + table.name)
    caption = f"\\caption{{{escape_prose(table.caption)}}}\n\\label{{tab:{table.name}}}"
    narrow_pieces = list(fit_to_width(table, PAGE_WIDTH))
    _, page_layout = narrow_pieces[0]
    to_measure = layout_to_measure(table, page_layout) if len(narrow_pieces) == 1 else None
    if to_measure:
        return _PACKAGE_COMMENT + _write_measured_float(table, *to_measure, caption)

    wide_pieces = narrow_pieces
    if len(narrow_pieces) > 1:
        wide_pieces = list(fit_to_width(table, TWO_COLUMN_PAGE_WIDTH))
    if len(wide_pieces) >= len(narrow_pieces):
        return _PACKAGE_COMMENT + _write_floats(narrow_pieces, caption)

    wide_form = _write_floats(wide_pieces, r"\thiscaption")
    narrow_form = _write_floats(narrow_pieces, r"\thiscaption")
    return (
        f"{_PACKAGE_COMMENT}\\def\\thiscaption{{{caption}}}%\n"
        f"\\ifdim\\textwidth>{TWO_COLUMN_PAGE_WIDTH + 2:g}pt\n{wide_form}\\else\n{narrow_form}\\fi\n"
    )


def _write_floats(pieces: Sequence[tuple[Table, LatexLayout]], caption: str) -> str:
    """Return a float for each page of each piece of a table. The first has the caption, and the last has the notes."""
    pages = [(piece, layout, blocks) for piece, layout in pieces for blocks in split_into_pages(piece, layout)]
    # LaTeX keeps floats in order only if they are of one kind, so either all span the page or none does.
    spans_page = any(layout.spans_page for _, layout in pieces)
    first_piece, _ = pieces[0]
    continued_caption = f"{{\\tablename~\\ref{{tab:{first_piece.name}}}, continued.\\par\\medskip}}"
    parts = []
    for page_number, (piece, layout, blocks) in enumerate(pages, start=1):
        page_caption = caption if page_number == 1 else continued_caption
        parts.append(
            _write_float(piece, layout, blocks, page_caption, spans_page, with_notes=page_number == len(pages))
        )
        if page_number % _FLOATS_PER_CLEARPAGE == 0:
            parts.append("\\clearpage\n")
    return "".join(parts)


def _write_float(
    table: Table, layout: LatexLayout, blocks: RowBlocks, caption: str, spans_page: bool, with_notes: bool
) -> str:
    """Return one float that holds the table's header and these blocks of its rows. `caption` is LaTeX already."""
    tabular = _write_tabular(table, layout, blocks)
    if layout.is_tight:
        tabular = _with_roomiest_padding(tabular, layout.font)
    tabular = f"{_select_font(layout.font)}\n{_DEFINE_ALIGNPOINT}\n{tabular}"
    contents = _float_contents(caption, tabular, table.notes if with_notes else [])
    return _in_environment(f"\n{contents}\n", spans_page) + "\n"


def _with_roomiest_padding(tabular: str, font: Font) -> str:
    """Return LaTeX that sets a tabular with more space between its columns than the font has, if the line has room."""
    lines = [f"\\def\\thistabular{{{tabular}}}%", f"\\setlength{{\\tabcolsep}}{{{font.padding + 2:g}pt}}%"]
    narrow_by_a_point = r"\sbox0{\thistabular}\ifdim\wd0>\linewidth\addtolength{\tabcolsep}{-1pt}\fi"
    return "\n".join([*lines, narrow_by_a_point, narrow_by_a_point, r"\thistabular"])


def _write_measured_float(table: Table, layout: LatexLayout, fonts: Sequence[Font], caption: str) -> str:
    """Return LaTeX that takes the roomiest font in which the table fits a column, or else spans the page."""
    tabular = _write_tabular(table, layout, [list(block) for block in table.blocks])
    contents = _float_contents(caption, r"\thisfont\thistabular", table.notes)
    roomiest, *fallbacks = (f"\\def\\thisfont{{{_select_font(font)}}}" for font in fonts)
    measure = r"\sbox0{\thisfont\thistabular}"
    lines = [
        f"\\begingroup{_DEFINE_ALIGNPOINT}%",
        f"\\def\\thistabular{{{tabular}}}%",
        f"\\long\\def\\thistable{{{contents}}}%",
        "% Take the largest font that fits, and span both columns of a page only if one is too narrow.",
        f"\\def\\thisfit#1{{{roomiest}{measure}%",
        *(f"  \\ifdim\\wd0>#1{fallback}{measure}\\fi" for fallback in fallbacks),
        "}%",
        r"\thisfit\columnwidth\ifdim\wd0>\columnwidth\thisfit\textwidth",
        _in_environment(r"\thistable", spans_page=True) + r"\else",
        _in_environment(r"\thistable", spans_page=False) + r"\fi",
        r"\endgroup",
    ]
    return "\n".join(lines) + "\n"


def _in_environment(contents: str, spans_page: bool) -> str:
    """Put LaTeX into a float that is as wide as the page, or as one column."""
    environment = "table*" if spans_page else "table"
    placement = "tp" if spans_page else "htbp"
    return f"\\begin{{{environment}}}[{placement}]{contents}\\end{{{environment}}}"


def _float_contents(caption: str, tabular: str, notes: Sequence[str]) -> str:
    """Return what stands inside a float. `caption` and `tabular` are LaTeX already, and the notes are plain text."""
    lines = [r"\centering", r"\setlength{\belowcaptionskip}{6pt}\setlength{\emergencystretch}{3em}", caption, tabular]
    text = " ".join(escape_prose(note) for note in notes if note)
    if text:
        style = f"{NOTE_FONT.command}\\setlength{{\\emergencystretch}}{{3em}}"
        lines.append(f"\\par\\medskip\\parbox{{\\linewidth}}{{{style}{text}}}")
    return "\n".join(lines)


def _select_font(font: Font) -> str:
    """Return the LaTeX that selects a font, and the space between columns that goes with it."""
    return f"{font.command}\\setlength{{\\tabcolsep}}{{{font.padding:g}pt}}"


def _write_tabular(table: Table, layout: LatexLayout, blocks: RowBlocks) -> str:
    """Return the `tabular` environment with the table's header and these blocks of its rows."""
    column_types = "".join(_column_type(column, index, layout) for index, column in enumerate(table.columns))
    lines = [
        f"\\begin{{tabular}}{{@{{}}{column_types}@{{}}}}",
        r"\toprule",
        *_header_lines(table, layout),
        r"\midrule",
        *_body_lines(table, layout, blocks),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines)


def _column_type(column: Column, index: int, layout: LatexLayout) -> str:
    """Return the column's entry in the argument of `tabular`: l, r, or p with a width."""
    if layout.fills_line:
        share = layout.widths[index] * layout.font.points_per_em / layout.total_width
        return f"p{{{math.floor(100 * share) / 100}\\linewidth}}"
    if layout.wrapped[index]:
        return f"p{{{layout.widths[index] * layout.font.points_per_em:.0f}pt}}"
    if index > 0 and not column.title and not column.spanners:  # it holds marks on the values to its left
        return r"@{\,}l"
    return "r" if column.numeric else "l"


def _header_lines(table: Table, layout: LatexLayout) -> Iterator[str]:
    """Yield the LaTeX for each level of headings with the rules under them, and then for the column titles."""
    for level in spanner_headings(table, layout.widths, layout.font):
        yield _join_row([_write_heading(heading) for heading in level])
        rules = [f"\\cmidrule(lr){{{columns[0] + 1}-{columns[-1] + 1}}}" for lines, columns in level if any(lines)]
        yield " ".join(rules)
    yield _join_row([_stack_lines(title_lines(column, layout.font), "r") for column in table.columns])


def _write_heading(heading: SpannerHeading) -> str:
    """Return the LaTeX for a heading that spans columns, or an empty string if the heading is blank."""
    if not any(heading.lines):
        return ""
    return f"\\multicolumn{{{len(heading.columns)}}}{{c}}{{{_stack_lines(heading.lines, 'c')}}}"


def _stack_lines(lines: list[str], alignment: str) -> str:
    """Escape the lines, and set them above each other in one cell. `alignment` is l, c or r."""
    if len(lines) == 1:
        return escape_latex(lines[0])
    # The invisible bracket gives all lines one height, so that those of neighbouring cells are level.
    text = r"\\".join(escape_latex(line) + r"\vphantom{(}" for line in lines)
    return f"\\shortstack[{alignment}]{{{text}}}"


def _body_lines(table: Table, layout: LatexLayout, blocks: RowBlocks) -> Iterator[str]:
    """Yield the LaTeX for the rows and for the gaps between blocks. The label of a total spans the key columns."""
    for block_index, block in enumerate(blocks):
        holds_totals = table.has_totals and any(block[0] is row for row in table.blocks[-1])
        if block_index > 0:
            yield r"\midrule" if holds_totals else r"\addlinespace"
        for row in block:
            cells = [_write_cell(cell, is_wrapped) for cell, is_wrapped in zip(row, layout.wrapped, strict=True)]
            if holds_totals:
                label = _write_cell(row[0], is_wrapped=False)
                cells[: table.keys] = [f"\\multicolumn{{{table.keys}}}{{@{{}}l}}{{{label}}}"]
            yield _join_row(cells)


def _join_row(cells: list[str]) -> str:
    """Return the LaTeX for one row of a table, given that of its cells."""
    return " & ".join(cells) + r" \\"


def _write_cell(cell: TableCell, is_wrapped: bool) -> str:
    """Return the LaTeX for one cell. `is_wrapped` says whether its column breaks text into lines."""
    formula = "" if cell.value is None else as_power_of_ten(cell.text)
    if formula:
        text = f"${formula}$"
    elif cell.value is None:
        text = escape_latex(cell.text, breakable=is_wrapped)
    else:
        text = escape_latex(cell.text).replace("-", "$-$")

    if cell.bold and formula:
        text = f"{{\\boldmath{text}}}"
    elif cell.bold:
        decimals = re.search(r"\.\d+$", text)
        text = f"\\textbf{{{text}}}"
        if decimals:
            text += f"\\alignpoint{{{decimals[0]}}}"
    if cell.dagger:
        text = r"$^\dagger$" + text
    if is_wrapped:  # \raggedright redefines \\, which must still end the row
        text = r"\raggedright\let\\\tabularnewline " + text
    return text
