"""A tuning's own tables, figure and numbers."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from harness.markup.manuscript import Macro
from harness.markup.table import MISSING, Column, Table, TableCell, number
from harness.report.advice import without_advice
from harness.report.figures.specs import Scatter, Series, Style
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import sentences
from harness.study.display_names import Names
from harness.system.console import counted
from harness.tuning.record import TuningRecord
from harness.tuning.verdict import Verdict


def space_table(account: TuningRecord, names: Names, headline: str = "") -> Table:
    rows = [
        [
            TableCell(names.title(one.key)),
            TableCell(one.describe(names)),
            *(
                TableCell(names.value(one.key, side.get(one.key, MISSING)))
                for side in (account.untuned, account.winner)
            ),
        ]
        for one in account.dimensions
    ]
    columns = [Column(title, numeric=False) for title in ("Setting", "Space", "Untuned", "Chosen")]
    lacks_some = any(cell.text == MISSING for row in rows for cell in row)
    notes = [account.rules, f"{MISSING} It does not apply." if lacks_some else "", headline]
    caption = f"The space and the chosen values. {account.search}"
    return Table("tuning", "Tuning", caption, columns, [rows], list(filter(None, notes)))


def ablation_table(account: TuningRecord, summary: Summary) -> Table | None:
    rows, before, names = list[list[TableCell]](), math.nan, summary.names
    for step, group in itertools.groupby(account.ablation, lambda row: row[0]):
        changes = list(group)
        gap = changes[0][-1]
        settings = ", ".join(f"{names.title(key)} = {names.value(key, value)}" for _, key, value, _ in changes if step)
        figures = (number(None if math.isnan(one) else one, 2) for one in (gap, before - gap))
        rows, before = [*rows, [TableCell(str(step)), TableCell(settings or "untuned"), *figures]], gap
    if not rows[1:]:
        return None
    kind = "held-out instance" if account.held_out else "training instance"
    caption = sentences(
        f"From the untuned configuration to the winner on {counted(account.held_out or account.trained, kind)}.",
        summary.origin_note(summary.sets),
    )
    legend = sentences(
        "Each step makes the change that did best in its first runs. The winner was fixed before.",
        "A step's gain depends on the steps before it, and has no test.",
    )
    columns = [Column("Step"), Column("Change", numeric=False), Column("Gap (%)"), Column("Gain")]
    has_holes = any(math.isnan(row[-1]) for row in account.ablation)
    notes = [legend, *([f"{MISSING} Some runs failed or were late."] if has_holes else [])]
    return Table("ablation", "Ablation", caption, columns, [rows], notes)


def progress_figure(account: TuningRecord, summary: Summary) -> Scatter:
    trials, leaders = (np.array(points, float).reshape(-1, 2) for points in (account.trials, account.leaders))
    series = [
        Series("candidates, at the end of their first race", Style("#999999", "o", ()), trials),
        Series("the leader", Style("#0072B2", "s", ()), leaders),
    ]
    is_generated = any(one["origin"] == "generated" for one in summary.study.instances.values())
    caption = sentences(
        "The estimated gap of each candidate and of the leader, against the training runs spent.",
        account.search,
        "The instances are generated, not OR-Library's." if is_generated else "",
    )
    return Scatter("tuning", caption, "Progress of tuning", series, "Training runs", "Gap in training (%)", True)


def tuning_macros(verdict: Verdict) -> Iterator[Macro]:
    yield Macro("TuningHeadline", without_advice(verdict.headline), "the finding, in sentences")
    if verdict.gain is not None:
        yield Macro("TuningGain", f"{verdict.gain:z.2f}", "in points of gap, which need not be significant", True)
    for end, value in zip(("Low", "High"), verdict.interval or (), strict=False):
        yield Macro(f"TuningGain{end}", f"{value:z.2f}", "its 95% interval", True)
