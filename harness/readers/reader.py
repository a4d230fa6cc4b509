"""Reading a file of any format: detect its layout, parse it accordingly, and explain how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from harness.readers.amounts import costs_from_file, with_weights_file
from harness.readers.columns import TableColumns
from harness.readers.containers import is_file, open_file_or_sheet, open_text, split_sheet
from harness.readers.crs import epsg_code
from harness.readers.decimals import UNCOMPUTED_FORMULA, fix_for_non_number, is_error
from harness.readers.detection.amounts import names_a_file
from harness.readers.detection.count_line import check_count_line
from harness.readers.detection.file import describe_file
from harness.readers.detection.places import describe_places
from harness.readers.detection.table import detect_header_row, read_trimmed_table
from harness.readers.detection.totals import without_total_row
from harness.readers.explanation import FORMAT_DESCRIPTIONS, explain_reading, note_layout
from harness.readers.fallback_readings import fallback_readings
from harness.readers.graphs import parse_graph, parse_hypergraph, parse_matrix_market
from harness.readers.headers import position_of
from harness.readers.layout import Distances, Geometry, Layout, ParsedFile
from harness.readers.matrix import parse_lists, parse_wide
from harness.readers.numbered import NUMBERED_PARSERS, parse_budgeted, read_orlib_costs
from harness.readers.options import ReadOptions
from harness.readers.pairs import parse_pairs
from harness.readers.places import parse_places
from harness.readers.pmed import parse_pmed
from harness.readers.readings import Assumption, Reading
from harness.readers.selection import ReadingResult, read_with_advice
from harness.readers.set_lines import parse_sets
from harness.readers.table import delimiter_of
from harness.readers.text import InputText
from harness.readers.tokens import IntegerTokens
from solvers.errors import InputError
from solvers.problems.coverage.instance import Instance

# Each try of a fallback reading parses the whole file, so a large file gets fewer tries.
_MAX_FALLBACK_TRIES = 120
_FALLBACK_BYTE_BUDGET = 20_000_000

# The options that apply to each format and variant, besides those for any file. Names are separated by spaces.
_FILE_OPTIONS = "format weights weight_column costs cost_column text_encoding sheet skip_lines strict"
_TABLE_OPTIONS = "header header_rows total_row delimiter decimal set_column element_column"
_SET_LINE_OPTIONS = "header delimiter sets_in set_column separator"
_OPTIONS_OF_FORMAT = {
    ("pairs", "long"): f"{_TABLE_OPTIONS} covered_column separator",
    ("distances", "long"): f"{_TABLE_OPTIONS} radius distance_column covered_column",
    ("distances", "wide"): f"{_TABLE_OPTIONS} radius sets_in items directed",
    ("matrix", "wide"): f"{_TABLE_OPTIONS} sets_in items tick",
    ("matrix", "market"): "sets_in",
    ("places", ""): f"{_TABLE_OPTIONS} radius sites x_column y_column coordinates",
    ("lists", ""): "header header_rows delimiter",
    ("pmed", ""): "radius",
    ("gmx", ""): "delimiter",
    ("graph", ""): "header delimiter directed set_column element_column",
    ("graph", "ioh"): "directed",
    ("graph", "dimacs"): "directed",
    ("graph", "market"): "directed",
    ("sets", ""): _SET_LINE_OPTIONS,
    ("sets", "colons"): _SET_LINE_OPTIONS,
    ("sets", "printed"): "sets_in",
}


@dataclass(frozen=True)
class InstanceSource:
    """Where an instance came from, and what its file holds besides which sets cover which elements."""

    path: Path
    options: ReadOptions
    geometry: Geometry | None
    distances: Distances | None
    may_lack_elements: bool  # whether there may be further elements, which the file omits because no set covers them
    explanation: str  # a few lines that tell the user how the file was read
    assumptions: Sequence[Assumption] = ()


def read_instance(path: Path, options: ReadOptions) -> tuple[Instance, str]:
    """Read a file, and return the instance and a few lines that explain how the file was read.

    Whatever had to be guessed is in `instance.source.assumptions`.
    """
    original = open_text(path, options, options.sheet, options.as_typed("sheet", "NAME"))
    max_tries = min(_MAX_FALLBACK_TRIES, 2 + _FALLBACK_BYTE_BUDGET // (1 + len(original.content)))
    read = partial(_read_once, original)
    fallbacks = partial(fallback_readings, original)
    instance, assumptions = read_with_advice(read, fallbacks, options, str(path), max_tries)
    source = replace(instance.source, assumptions=assumptions)
    return replace(instance, source=source), source.explanation


def _read_once(original: InputText, options: ReadOptions) -> ReadingResult[Instance]:
    """Read the file with exactly these options. `original` is left unchanged, so that it can be read again."""
    text = original.fresh_copy(options.skip_lines or 0)
    layout = describe_file(text, options)
    _check_options_apply(text, layout, options)
    _refuse_spreadsheet_errors(layout)
    check_count_line(layout, options)
    note_layout(text, layout, options)
    parsed = _parse(text, layout, options)

    instance = parsed.instance
    has_weights_file = names_a_file(options.weights, layout.columns)
    if has_weights_file:
        if layout.format == "bmcp":
            text.left_out.append("the file's own weights")
        instance = with_weights_file(instance, options, text, may_grow=parsed.geometry is None)

    costs = parsed.costs
    if options.costs and (costs is None or layout.format == "bmcp"):
        costs_path, _ = split_sheet(options.costs)
        if not is_file(costs_path):
            columns_are_sets = layout.variant == "wide" and layout.sets_in == "columns"
            if columns_are_sets and position_of(layout.table.headers, options.costs) is not None:
                cause = f"{options.costs!r} is a column, but if the sets are the columns, their costs must be in a row."
                raise text.error(1, cause, Reading({"sets_in": "rows"}, "if the sets are the rows"))
            cause = f"{options.costs!r} is neither a file nor a column or row with a cost for each set. Check it."
            raise text.error(1, cause)
        costs = costs_from_file(instance, options, text)

    may_lack_elements = parsed.may_lack_elements and not has_weights_file
    explanation = explain_reading(text, layout, instance, may_lack_elements, options)
    source = InstanceSource(
        text.path.absolute(), options, parsed.geometry, parsed.distances, may_lack_elements, explanation
    )
    complete = replace(instance, costs=costs, budget=parsed.budget, source=source)
    return ReadingResult(complete, instance.digest, text.guesses)


def _refuse_spreadsheet_errors(layout: Layout) -> None:
    """Refuse a table that has a spreadsheet's error, such as #DIV/0!, in a column that is used."""
    if layout.columns is None:
        return
    error_codes = [code for code, word in enumerate(layout.table.full_table.words) if is_error(word)]
    if not error_codes:
        return
    body = layout.table.body
    used_columns = [*layout.role_columns.values(), *layout.items]
    has_error = np.isin(body.cells[:, used_columns], error_codes)
    if has_error.any():
        row, position = np.argwhere(has_error)[0]
        word = body.row(row)[used_columns[position]]
        fix = fix_for_non_number(word) if word == UNCOMPUTED_FORMULA else "Correct the formula, or empty the cell."
        raise body.error(row, f"{word!r} is a spreadsheet's error, and not a number or a name. {fix}")


def _check_options_apply(text: InputText, layout: Layout, options: ReadOptions) -> None:
    """Refuse an option that has no effect on a file of this layout, since the user must expect another reading."""
    applicable = {*_FILE_OPTIONS.split(), *_OPTIONS_OF_FORMAT.get((layout.format, layout.variant), "").split()}
    if options.weights or options.costs:
        applicable.add("decimal")
    if text.origin != "text":
        applicable.discard("delimiter")
    if text.origin == "geojson":
        applicable -= {"skip_lines", "header_rows"}
    if layout.format == "gmt" and options.delimiter == "tab":
        applicable.add("delimiter")
    if layout.columns is None and not options.weights:
        applicable.discard("weight_column")
    if layout.columns is None and not options.costs:
        applicable.discard("cost_column")
    if options.rounding and not (options.wants_all_distances and layout.format == "places"):
        cause = f"{options.flag_for('rounding')} applies only to distances between coordinates, with problem=median."
        raise InputError(f"{text.path}: {cause} Leave it out.")
    for name in options.given_names():
        if name not in applicable and name != "rounding":
            cause = f"{options.flag_for(name)} does not apply to {FORMAT_DESCRIPTIONS[layout.format]}."
            raise text.error(1, f"{cause} Leave it out, or name another format.")


def _parse(text: InputText, layout: Layout, options: ReadOptions) -> ParsedFile:
    """Call the parser for the layout's format."""
    if layout.format == "places":
        sites = _describe_sites_file(text, layout, options) if options.sites else layout
        return parse_places(layout, sites, options)
    if layout.variant == "long":
        return parse_pairs(layout, options)
    if layout.variant == "wide":
        return parse_wide(layout, options)
    if layout.format in ("lists", "gmx"):
        return parse_lists(layout)
    if layout.format == "pmed":
        return parse_pmed(text, float(options.radius or 0))
    if layout.format == "bmcp":
        return parse_budgeted(text)
    if layout.format in NUMBERED_PARSERS:
        return _parse_numbered(text, layout.format, options)
    if layout.format in ("graph", "metis"):
        return parse_graph(text, layout)
    if layout.format == "hypergraph":
        return parse_hypergraph(text, layout)
    if layout.format == "matrix":
        return parse_matrix_market(text, layout)
    return parse_sets(text, layout)


def _parse_numbered(text: InputText, file_format: str, options: ReadOptions) -> ParsedFile:
    """Parse an scp, rail or Steiner file. The costs in the first two are used only if the user asks for them."""
    tokens = IntegerTokens(text)
    instance = NUMBERED_PARSERS[file_format](tokens)
    if file_format == "steiner":
        return ParsedFile(instance)
    if options.costs in ("cost", "costs"):
        return ParsedFile(instance, read_orlib_costs(tokens, file_format, instance.n_columns))
    is_for_sweep = options.spelling.startswith("instances.")  # a sweep has no use for costs
    advice = "" if is_for_sweep else f" ({options.as_typed('costs', 'cost')} uses them)"
    text.left_out.append(f"the costs{advice}")
    return ParsedFile(instance)


def _describe_sites_file(places_text: InputText, places: Layout, options: ReadOptions) -> Layout:
    """Open the file of candidate sites and return its layout. Its notes are added to those of `places_text`."""
    text = open_file_or_sheet(str(options.sites), options)
    if text.crs and places_text.crs and epsg_code(text.crs) != epsg_code(places_text.crs) and not places.in_degrees:
        raise text.error(1, "the sites and the places are in different coordinate systems. Export both in one.")
    options = replace(options, header_rows=None, total_row=None)  # these two describe only the file of places
    table = read_trimmed_table(text, delimiter_of(text, ReadOptions()), options)
    table = without_total_row(table, options)
    has_header = detect_header_row(table, options) is not False
    layout = describe_places(TableColumns.from_table(table, has_header), options, "set", places)
    note_layout(text, layout, replace(options, radius=None))
    places_text.notes.append(f"sites in {text.path.name} ({'; '.join(text.notes)})")
    if text.left_out:
        places_text.left_out.append(f"{', '.join(text.left_out)} of {text.path.name}")
    return layout
