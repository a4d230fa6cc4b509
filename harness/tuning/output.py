"""A tuning's output folder."""

from functools import partial
from pathlib import Path

import numpy as np

from harness.config.composer import SEARCH_PATH
from harness.markup.latex import as_latex
from harness.markup.sheets import write_csv
from harness.markup.table import MISSING, Cell, Column, Table, number
from harness.markup.text import as_markdown
from harness.report.figures.specs import Scatter, Series, Style
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import sentences
from harness.report.writer import write_report
from harness.study.inputs import write_inputs
from harness.study.names import value_text
from harness.system.console import counted
from harness.tuning.experiment import as_experiment, config_folders
from harness.tuning.tuner import Tuner, Tuning
from solvers.files import write_atomically


def write_tuning(tuner: Tuner, tuning: Tuning, folder: Path) -> None:
    write_csv(tuning.split, folder / "split.csv")
    write_csv(tuning.trials, folder / "trials.csv")
    write_csv(tuning.ablation, folder / "ablation.csv")
    experiment = partial(as_experiment, tuner.composer, tuner.winner, tuner.cases)
    texts: dict[str, object] = {
        "experiment/tuned.yaml": experiment(),
        "experiment/held_out.yaml": tuner.tested and experiment(tuner.tested),
        SEARCH_PATH: "".join(f"{one}\n" for one in config_folders(tuner.composer, tuning.study, folder)),
    }
    for name, table in (("tuning", space_table(tuner, tuning)), ("ablation", ablation_table(tuner, tuning))):
        texts |= {f"tables/{name}.md": table and as_markdown(table), f"tables/{name}.tex": table and as_latex(table)}
    for name, text in texts.items():
        if isinstance(text, str) and text:
            write_atomically(folder / name, text.encode(errors="backslashreplace"))
        else:  # one of an earlier tuning would pass for this one's
            (folder / name).unlink(missing_ok=True)
    write_inputs(tuning.study.sweeps, tuning.study.inputs, folder)
    launch, also = tuner.launch, [_progress(tuning)]
    for drawn in write_report(tuning.study, folder / "test", launch.jobs, also=also, with_figures=launch.figures):
        for suffix, content in zip(("pdf", "png"), drawn, strict=True):
            write_atomically(folder / "figures" / f"tuning.{suffix}", content)


def space_table(tuner: Tuner, tuning: Tuning) -> Table:
    sides = tuner.candidates.values_of(tuner.untuned), tuning.winner
    rows = [
        [Cell(one.key), Cell(one.describe()), *(Cell(value_text(side.get(one.key, MISSING))) for side in sides)]
        for one in tuner.space.dimensions
    ]
    trained = (tuning.split["part"] == "train").sum()
    settings = tuner.untuned.solver.settings()
    limits = {
        "evaluation_budget": "{:,} evaluations",
        "time_limit": "{:g} s of CPU time",
        "generations": "{:,} generations",
    }
    budgets = [text.format(settings[key]) for key, text in limits.items() if settings.get(key)]
    caption = sentences(
        f"The space and the chosen values. Iterated racing tried {counted(len(tuning.trials), 'candidate')} in",
        f"{counted(int(tuning.progress['runs'].max()), 'run')} on {counted(int(trained), 'training instance')}",
        f"(seed {tuner.seed}).",
        f"A run had {' or '.join(budgets)}." if budgets else "",
        *(f"{key} applies if {rule.text}." for key, rule in tuner.space.conditions.items()),
        *(f"Forbidden: {rule.text}." for rule in tuner.space.forbidden),
        f"It started from {counted(len(tuner.space.start), 'given candidate')}." if tuner.space.start else "",
    )
    columns = [Column(title, numeric=False) for title in ("Setting", "Space", "Untuned", "Chosen")]
    notes = [f"{MISSING} It does not apply."] if any(cell.text == MISSING for row in rows for cell in row) else []
    return Table("tuning", "Tuning", caption, columns, [rows], [*notes, tuning.headline])


def ablation_table(tuner: Tuner, tuning: Tuning) -> Table | None:
    rows, before = list[list[Cell]](), np.nan
    for step, changes in tuning.ablation.groupby("step"):
        gap = changes["gap"].iloc[0]
        settings = ", ".join(f"{one.setting} = {value_text(one.value)}" for one in changes.itertuples())
        figures = (number(None if np.isnan(one) else one, 2) for one in (gap, before - gap))
        rows, before = [*rows, [Cell(str(step)), Cell(settings if step else "untuned"), *figures]], gap
    if not rows[1:]:
        return None
    kind = "held-out instance" if tuner.tested else "training instance"
    caption = sentences(
        f"From the untuned configuration to the winner on {counted(len(tuner.tested) or len(tuning.split), kind)}.",
        "Each step makes the change that did best in its first runs. The winner was fixed before.",
        "A step's gain depends on the steps before it, and has no test.",
        Summary(tuning.study).origin_note(one["set"] for one in tuning.study.instances.values()),
    )
    columns = [Column("Step"), Column("Change", numeric=False), Column("Gap (%)"), Column("Gain")]
    notes = [f"{MISSING} Some runs failed or were late."] if tuning.ablation["gap"].isna().any() else []
    return Table("ablation", "Ablation", caption, columns, [rows], notes)


def _progress(tuning: Tuning) -> Scatter:
    points = tuning.trials[["after_runs", "estimate"]].astype(float).dropna().to_numpy()
    leaders = tuning.progress.to_numpy(float)
    series = [
        Series("candidates, at the end of their first race", Style("#999999", "o", ()), points),
        Series("the leader", Style("#0072B2", "s", ()), leaders[np.isfinite(leaders[:, 1])]),
    ]
    return Scatter("tuning", "", "Progress of tuning", series, "Training runs", "Gap in training (%)", True)
