"""The tables, the figure and the LaTeX macros that a tuning adds to the ordinary report of its test."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from harness.markup.manuscript import Macro
from harness.markup.table import MISSING, Column, Table, TableCell, number_cell
from harness.report.advice import without_advice
from harness.report.figures.specs import ScatterFigure, Series, Style
from harness.report.methods import methods_paragraph, setup_paragraph
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.effort import settings_sentence
from harness.report.statistics.gaps import THESE_INSTANCES
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import caption_of, join_sentences
from harness.study.display_names import DisplayNames
from harness.tuning.record import TuningRecord
from harness.tuning.verdict import TuningVerdict

_GREY = "#999999"
_BLUE = "#0072B2"


def space_table(record: TuningRecord, summary: Summary) -> Table:
    """Return the table of the tuned keys, each with its domain, its untuned value and its chosen value."""
    names = summary.names
    rows = []
    for dimension in record.dimensions:
        key = dimension.key
        untuned = names.value(key, record.untuned.get(key, MISSING))
        chosen = names.value(key, record.winner.get(key, MISSING))
        rows.append([TableCell(text) for text in (names.title(key), dimension.describe(names), untuned, chosen)])

    notes = []
    if record.rules:
        notes.append(record.rules)
    if any(cell.text == MISSING for row in rows for cell in row):
        notes.append(f"{MISSING} It does not apply.")
    columns = [Column(header, numeric=False) for header in ("Setting", "Space", "Untuned", "Chosen")]
    caption = join_sentences(
        "Space of the tuning, and the chosen values.",
        _search_sentences(record, summary),
        _fixed_settings(record, summary),
    )
    return Table("tuning", "Tuning", caption, columns, [rows], notes)


def _search_sentences(record: TuningRecord, summary: Summary) -> str:
    """Return the sentences on the size of the search, with its tightness and a word for generated instances.

    `summary` is that of the test, whose instances come from the same sets as the training instances.
    """
    search = record.search
    tightnesses = [group.tightness for group in summary.groups]
    if len(set(tightnesses)) == 1 and tightnesses[0]:
        search = search.replace(" (seed ", f" at tightness {tightnesses[0]:g} (seed ")
    is_generated = [instance["origin"] == "generated" for instance in summary.study.instances.values()]
    if any(is_generated):
        kind = "generated" if all(is_generated) else "partly generated"
        search = search.replace("training instance", f"{kind} training instance")
    return search


def _fixed_settings(record: TuningRecord, summary: Summary) -> str:
    """Return the sentence that names the solver with the settings that were not tuned, or "" if it was tuned itself."""
    tuned_keys = {dimension.key for dimension in record.dimensions}
    return "" if "solver" in tuned_keys else settings_sentence(summary, stated=tuned_keys)


def ablation_table(record: TuningRecord, summary: Summary) -> Table | None:
    """Return the table of the ablation's steps, each with its gap and gain, or None if no setting was changed."""
    rows = _ablation_rows(record, summary.names)
    if len(rows) < 2:
        return None
    caption = caption_of(
        summary,
        "Steps from the untuned to the tuned configuration, with the mean gap after each,",
        _split_sentence(record),
        stated={*summary.labels.varying, *(dimension.key for dimension in record.dimensions)},  # the rows give them
        with_runs=False,
    )
    notes = [
        "Each step makes the change that did best in its first runs. The tuned configuration was chosen earlier. "
        "A step's gain depends on the steps before it, and has no test."
    ]
    if any(math.isnan(gap) for *_, gap in record.ablation):
        notes.append(f"{MISSING} Some runs failed or were late.")
    columns = [Column("Step"), Column("Change", numeric=False), Column("Gap (%)"), Column("Gain (points)")]
    return Table("ablation", "Ablation", caption, columns, [rows], notes)


def _split_sentence(record: TuningRecord) -> str:
    """Return the sentence that says whether the instances of the test were held out from the search."""
    if record.held_out:
        return "The instances of the test were held out from the search."
    return "No instance was held out, so the test uses the training instances with fresh seeds."


def _ablation_rows(record: TuningRecord, names: DisplayNames) -> list[list[TableCell]]:
    """Return one row for each step: its number, all the settings that it changes, its gap and its gain."""
    rows = []
    previous_gap = math.nan
    for step, group in itertools.groupby(record.ablation, key=lambda row: row[0]):
        changes = list(group)
        gap = changes[0][-1]
        if step == 0:
            label = "untuned"
        else:
            label = ", ".join(f"{names.title(key)} = {names.value(key, value)}" for _, key, value, _ in changes)
        rows.append([TableCell(str(step)), TableCell(label), _gap_cell(gap), _gap_cell(previous_gap - gap)])
        previous_gap = gap
    return rows


def _gap_cell(gap: float) -> TableCell:
    """Format a gap, or a difference of gaps, with two decimals. NaN is shown as missing."""
    return number_cell(None if math.isnan(gap) else gap, 2)


def progress_figure(record: TuningRecord, summary: Summary) -> ScatterFigure:
    """Return the plot of the estimated gap of each candidate and of the leader, against the training runs spent."""
    candidate_points = np.array(record.trials, float).reshape(-1, 2)
    leader_points = np.array(record.leaders, float).reshape(-1, 2)
    series = [
        Series("candidates, at the end of their first race", Style(_GREY, "o", ()), candidate_points),
        Series("the leader", Style(_BLUE, "s", ()), leader_points),
    ]
    caption = join_sentences(
        "Estimated gap of each candidate and of the leader, against the training runs spent.",
        _search_sentences(record, summary),
        _fixed_settings(record, summary),
    )
    return ScatterFigure("tuning", caption, "Progress of tuning", series, "Training runs", "Gap in training (%)", True)


def description_macros(record: TuningRecord, summary: Summary, requested_test: str | None) -> Iterator[Macro]:
    """Yield the LaTeX macros with the paragraphs on a tuning's set-up, and on the method of its test."""
    search = _search_sentences(record, summary)
    setup = join_sentences(
        search,
        record.rules,
        _split_sentence(record),
        setup_paragraph(summary, "The test"),
    )
    yield Macro("TuningSetup", setup, "a paragraph on the search, and on the instances, runs and machine of the test")
    analysis = analysis_of(summary, requested_test)
    # The verdict speaks of other instances if any were held out, however few they are.
    scopes = analysis.tested_scopes if analysis and record.held_out else [THESE_INSTANCES]
    yield Macro("TuningMethods", methods_paragraph(analysis, scopes), "a paragraph on the quantity and the tests")


def tuning_macros(verdict: TuningVerdict) -> Iterator[Macro]:
    """Yield the LaTeX macros of numbers.tex: the headline, and the gain and its interval if they are known."""
    yield Macro("TuningHeadline", without_advice(verdict.findings.as_paragraph), "the finding, in sentences")
    if verdict.gain is not None:
        yield Macro("TuningGain", f"{verdict.gain:z.2f}", "in points of gap, which need not be significant", True)
    if verdict.interval:
        low, high = verdict.interval
        yield Macro("TuningGainLow", f"{low:z.2f}", "its 95% interval", True)
        yield Macro("TuningGainHigh", f"{high:z.2f}", "its 95% interval", True)
