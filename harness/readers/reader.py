"""Reading a file of any format: describe it, parse it by that, and say what was understood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from harness.readers.amounts import costs_from_file, with_weights_file
from harness.readers.columns import TableColumns
from harness.readers.containers import is_file, open_file_or_sheet, open_text, split_sheet
from harness.readers.crs import code_of
from harness.readers.decimals import NO_VALUE, fix_for, is_error
from harness.readers.detection.amounts import names_a_file
from harness.readers.detection.file import describe
from harness.readers.detection.places import describe_places
from harness.readers.detection.table import evident_header, table_of
from harness.readers.detection.totals import without_total_row
from harness.readers.explanation import DESCRIPTIONS, note_the_layout, what_was_understood
from harness.readers.fallback_readings import rivals
from harness.readers.graphs import parse_graph, parse_hypergraph, parse_market
from harness.readers.layout import Distances, Geometry, Layout, ParsedFile
from harness.readers.matrix import parse_lists, parse_wide
from harness.readers.numbered import NUMBERED_PARSERS, own_costs, parse_budgeted
from harness.readers.options import ReadOptions
from harness.readers.pairs import parse_pairs
from harness.readers.places import parse_places
from harness.readers.pmed import parse_pmed
from harness.readers.readings import Assumption
from harness.readers.selection import ReadingResult, choose
from harness.readers.set_lines import parse_sets
from harness.readers.table import delimiter_of
from harness.readers.text import InputText
from harness.readers.tokens import IntegerTokens
from solvers.problems.coverage.instance import Instance

_MOST_TRIES, _BYTES_TO_TRY = 120, 20_000_000  # of other readings, for a file that is refused
_OF_ANY_FILE = "format weights weight_column costs cost_column text_encoding sheet skip_lines strict"
_OF_ANY_TABLE = "header header_rows total_row delimiter decimal set_column element_column"
_OPTIONS = {
    ("pairs", "long"): f"{_OF_ANY_TABLE} covered_column separator",
    ("distances", "long"): f"{_OF_ANY_TABLE} radius distance_column covered_column",
    ("distances", "wide"): f"{_OF_ANY_TABLE} radius sets_in items directed",
    ("matrix", "wide"): f"{_OF_ANY_TABLE} sets_in items tick",
    ("matrix", "market"): "sets_in",
    ("places", ""): f"{_OF_ANY_TABLE} radius sites x_column y_column coordinates",
    ("lists", ""): "header header_rows delimiter",
    ("pmed", ""): "radius",
    ("gmx", ""): "delimiter",
    ("graph", ""): "header delimiter directed set_column element_column",
    **{("graph", variant): "directed" for variant in ("ioh", "dimacs", "market")},
    ("sets", "printed"): "sets_in",
    **{("sets", variant): "header delimiter sets_in set_column separator" for variant in ("", "colons")},
}


@dataclass(frozen=True)
class InstanceSource:
    """What an instance's file says beyond who covers whom."""

    path: Path
    options: ReadOptions
    geometry: Geometry | None
    distances: Distances | None
    may_lack_elements: bool
    understood: str
    assumptions: Sequence[Assumption] = ()


def read_instance(path: Path, options: ReadOptions) -> tuple[Instance, str]:
    """The instance, and a few lines on how the file was read. What was guessed is in its `source`."""
    opened = open_text(path, options, options.sheet, options.as_typed("sheet", "NAME"))
    tries = min(_MOST_TRIES, 2 + _BYTES_TO_TRY // (1 + len(opened.content)))
    instance, assumptions = choose(partial(_read, opened), partial(rivals, opened), options, str(path), tries)
    return replace(instance, source=replace(instance.source, assumptions=assumptions)), instance.source.understood


def _read(opened: InputText, options: ReadOptions) -> ReadingResult[Instance]:
    """One reading."""
    text = opened.fresh_copy(options.skip_lines or 0)
    layout = describe(text, options)
    _check_options(text, layout, options)
    _refuse_errors(layout)
    note_the_layout(text, layout, options)
    parsed = _parse(text, layout, options)
    instance, costs = parsed.instance, parsed.costs
    if weighed_by_file := names_a_file(options.weights, layout.columns):
        text.left_out += ["the file's own weights"] if layout.format == "bmcp" else []
        instance = with_weights_file(instance, options, text, may_grow=parsed.geometry is None)
    if options.costs and (costs is None or layout.format == "bmcp"):
        if not is_file(split_sheet(options.costs)[0]):
            raise text.error(
                1, f"{options.costs!r} is no file, and no column or row with a cost for each set. Check it."
            )
        costs = costs_from_file(instance, options, text)
    may_lack = parsed.may_lack_elements and not weighed_by_file
    understood = what_was_understood(text, layout, instance, may_lack, options)
    source = InstanceSource(text.path.absolute(), options, parsed.geometry, parsed.distances, may_lack, understood)
    return ReadingResult(
        replace(instance, costs=costs, budget=parsed.budget, source=source), instance.digest, text.guesses
    )


def _refuse_errors(layout: Layout) -> None:
    """A spreadsheet's error in a column that is used."""
    if layout.columns and (codes := [i for i, word in enumerate(layout.table.full_table.words) if is_error(word)]):
        body, used = layout.table.body, [*layout.role_columns.values(), *layout.items]
        for row, column in np.argwhere(np.isin(body.cells[:, used], codes))[:1]:
            word = body.row(row)[used[column]]
            fix = fix_for(word) if word == NO_VALUE else "Correct the formula, or empty the cell."
            raise body.error(row, f"{word!r} is a spreadsheet's error, and not a number or a name. {fix}")


def _check_options(text: InputText, layout: Layout, options: ReadOptions) -> None:
    usable = {*_OF_ANY_FILE.split(), *_OPTIONS.get((layout.format, layout.variant), "").split()}
    usable |= {"decimal"} if options.weights or options.costs else set()
    usable -= {"delimiter"} if text.origin != "text" else set()
    usable -= {"skip_lines", "header_rows"} if text.origin == "geojson" else set()
    usable |= {"delimiter"} if (layout.format, options.delimiter) == ("gmt", "tab") else set()
    usable -= {f"{role}_column" for role in ("weight", "cost") if not (layout.columns or getattr(options, f"{role}s"))}
    for name in options.given_names():
        if name not in usable:
            flag, kind = options.as_typed(name, "").rstrip("= "), DESCRIPTIONS[layout.format]
            raise text.error(1, f"{flag} does not apply to {kind}. Leave it out, or name another format.")


def _parse(text: InputText, layout: Layout, options: ReadOptions) -> ParsedFile:
    if layout.format == "places":
        return parse_places(layout, _sites(text, layout, options) if options.sites else layout, options)
    if layout.columns:
        return {"long": parse_pairs, "wide": parse_wide, "": parse_lists}[layout.variant](layout, options)
    if layout.format == "pmed":
        return parse_pmed(text, float(options.radius or 0))
    if layout.format == "bmcp":
        return parse_budgeted(text)
    if layout.format in NUMBERED_PARSERS:
        instance = NUMBERED_PARSERS[layout.format](tokens := IntegerTokens(text))
        if layout.format != "steiner" and options.costs in ("cost", "costs"):
            return ParsedFile(instance, own_costs(tokens, layout.format, instance))
        advice = (
            f" ({options.as_typed('costs', 'cost')} uses them)" if not options.spelling.startswith("instances.") else ""
        )
        text.left_out += [f"the costs{advice}"] if layout.format != "steiner" else []
        return ParsedFile(instance)
    by_format = {"graph": parse_graph, "metis": parse_graph, "hypergraph": parse_hypergraph, "matrix": parse_market}
    return by_format.get(layout.format, parse_sets)(text, layout)


def _sites(told: InputText, places: Layout, options: ReadOptions) -> Layout:
    text = open_file_or_sheet(str(options.sites), options)
    if text.crs and told.crs and code_of(text.crs) != code_of(told.crs) and not places.in_degrees:
        raise text.error(1, "the sites and the places are in different coordinate systems. Export both in one.")
    options = replace(options, header_rows=None, total_row=None)  # they are of the places' file
    table = without_total_row(table_of(text, delimiter_of(text, ReadOptions()), options), options)
    layout = describe_places(
        TableColumns.from_table(table, evident_header(table, options) is not False), options, "set", places
    )
    note_the_layout(text, layout, replace(options, radius=None))
    told.notes.append(f"sites in {text.path.name} ({'; '.join(text.notes)})")
    told.left_out += [f"{', '.join(text.left_out)} of {text.path.name}"] if text.left_out else []
    return layout
