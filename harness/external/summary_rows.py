"""Finding the rows that sum up other rows, such as a closing row of averages or wins. They are no instances."""

import re
from collections.abc import Callable, Collection

import numpy as np

from harness.external.column_roles import snake_case
from harness.external.printed_cells import rough_value
from harness.external.reading_notes import ReadingNotes
from harness.readers.records import Records
from harness.system.console import join_names

_SUMMARY_WORD = (
    "averages?|avg|ave|av|means?|geomean|median|totals?|subtotal|sum|overall|summary|all|wins?|ties|draws|losses"
    "|ranks?|ranking|best|bests|worst|better|worse|equal|min|max|sd|std|stdev|deviation|count|solved|hits|optima"
    "|gap|a?rpd|w_[tdl]_[tdl]|p_?values?|friedman|wilcoxon"
)
_FILLER_WORD = (
    "no|nr|num|number|of|the|times|found|grand|geometric|geo|standard|dev|time|results?|values?|instances|opt|optimal"
    "|tie|draw|loss|lose|error|cost|test"
)
_SUMMARY_LABEL = re.compile(
    f"(({_FILLER_WORD})_)*({_SUMMARY_WORD})(_({_SUMMARY_WORD}|{_FILLER_WORD}))*"
    "|(average|avg|subtotal)_.*|.*_(average|subtotal)"
)
_PLAIN_SUMMARY_LABEL = re.compile("((grand|overall)_)?(averages?|avg|means?|totals?)|overall")
_SIGN_COUNTS = re.compile(r"[-+=≈~\u2212]\s*/\s*[-+=≈~\u2212]\s*/\s*[-+=≈~\u2212]|#\s*opt\w*\.?", re.IGNORECASE)
_MIN_ROWS_ABOVE = 4  # with fewer, a row may well equal their mean by chance
_TOLERANCE = 0.005  # for rounding, as a share of the range of a column
_MAX_NAMED_ROWS = 6


def _is_summary_label(text: str, must_be_plain: bool = False) -> bool:
    """Return whether the text labels a summary. With `must_be_plain`, only words such as "Average" and "Total" do."""
    if must_be_plain:
        return bool(_PLAIN_SUMMARY_LABEL.fullmatch(snake_case(text)))
    without_remark = re.sub(r"\(.*\)", "", text)
    return bool(_SUMMARY_LABEL.fullmatch(snake_case(without_remark)) or _SIGN_COUNTS.fullmatch(text))


def drop_summary_rows(
    records: Records, label_headers: list[str], notes: ReadingNotes, plain_headers: Collection[str] = ()
) -> None:
    """Drop the rows with a label such as "Average" in one of these columns, and say so.

    A row that is blank in the first of these columns may have its label in any column. In the columns of
    `plain_headers`, a name such as "all" or "min_cost" is no such label.
    """
    if not label_headers:
        return
    columns = {header: records.texts(header, may_be_blank=True) for header in records.headers}
    labels = {
        text
        for header in label_headers
        for text in set(columns[header])
        if _is_summary_label(text, header in plain_headers)
    }
    label_by_row = {}
    for row, first_label in enumerate(columns[label_headers[0]]):
        if first_label:
            found = [columns[header][row] for header in label_headers if columns[header][row] in labels]
        else:
            found = [column[row] for column in columns.values() if _is_summary_label(column[row])]
        if found:
            label_by_row[row] = found[0]
    if not 0 < len(label_by_row) < len(records):
        return
    records.keep(~np.isin(np.arange(len(records)), list(label_by_row)))
    listed = join_names([repr(label) for label in dict.fromkeys(label_by_row.values())], _MAX_NAMED_ROWS)
    notes.stress(f"Left out of {records.path}, as rows that sum up the others: {listed}.")


def check_last_row_is_no_summary(records: Records, instance_header: str, result_headers: list[str]) -> None:
    """Raise an error if the last row, under a label that we do not know, holds each column's mean or sum."""
    labels = records.texts(instance_header, may_be_blank=True)
    if len(labels) <= _MIN_ROWS_ABOVE or labels[-1] in labels[:-1] or re.search(r"\d", labels[-1]):
        return
    columns = [[rough_value(cell) for cell in records.texts(header, may_be_blank=True)] for header in result_headers]
    for noun, summarise in (("mean", np.mean), ("sum", np.sum)):
        if all(_ends_with_summary(np.array(column), summarise) for column in columns):
            raise records.error(
                len(labels) - 1,
                f"this row holds the {noun} of each column, so it seems to be no instance. Delete it, or call it "
                "Average or Total. If it is an instance, move it up.",
            )


def _ends_with_summary(values: np.ndarray, summarise: Callable[..., float]) -> bool:
    """Return whether the last value is the rounded summary of the others, which must vary by far more than that."""
    above = values[:-1][~np.isnan(values[:-1])]
    if len(above) < _MIN_ROWS_ABOVE or np.isnan(values[-1]):
        return False
    return bool(abs(summarise(above) - values[-1]) < _TOLERANCE * np.ptp(above))
