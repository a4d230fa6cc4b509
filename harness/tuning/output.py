"""A tuning's output folder."""

from pathlib import Path

import numpy as np

from harness.config.composer import SEARCH_PATH
from harness.markup.latex import as_latex
from harness.markup.sheets import write_csv
from harness.markup.table import MISSING, Cell, Column, Table
from harness.markup.text import as_markdown
from harness.report.figures.specs import Scatter, Series, Style
from harness.report.tables.captions import sentences
from harness.report.writer import write_report
from harness.study.labels import value_text
from harness.system.console import counted
from harness.tuning.experiment import as_experiment
from harness.tuning.tuner import Tuner, Tuning
from solvers.files import write_atomically


def write_tuning(tuner: Tuner, tuning: Tuning, folder: Path) -> None:
    write_csv(tuning.split, folder / "split.csv")
    write_csv(tuning.trials, folder / "trials.csv")
    table = space_table(tuner, tuning)
    texts = {
        "experiment/tuned.yaml": as_experiment(tuner.composer, tuner.winner),
        "tables/tuning.md": as_markdown(table),
        "tables/tuning.tex": as_latex(table),
    }
    if theirs := [one for one in tuner.composer.folders[:-1] if one != folder.resolve()]:
        texts[SEARCH_PATH] = "".join(f"{one}\n" for one in theirs)
    for name, text in texts.items():
        write_atomically(folder / name, text.encode(errors="backslashreplace"))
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
    )
    columns = [Column(title, numeric=False) for title in ("Setting", "Space", "Untuned", "Chosen")]
    notes = [f"{MISSING} It does not apply."] if any(cell.text == MISSING for row in rows for cell in row) else []
    return Table("tuning", "Tuning", caption, columns, [rows], [*notes, tuning.headline])


def _progress(tuning: Tuning) -> Scatter:
    points = tuning.trials[["after_runs", "estimate"]].astype(float).dropna().to_numpy()
    leaders = tuning.progress.to_numpy(float)
    series = [
        Series("candidates, at the end of their first race", Style("#999999", "o", ()), points),
        Series("the leader", Style("#0072B2", "s", ()), leaders[np.isfinite(leaders[:, 1])]),
    ]
    return Scatter("tuning", "", "Progress of tuning", series, "Training runs", "Gap in training (%)", True)
