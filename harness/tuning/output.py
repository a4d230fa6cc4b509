"""A tuning's output folder."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from harness.config.composer import SEARCH_PATH
from harness.markup.csv_text import write_csv
from harness.markup.latex import as_latex
from harness.markup.manuscript import as_macros
from harness.markup.text import as_markdown
from harness.report.advice import for_manuscript
from harness.report.statistics.significance import LEVEL
from harness.report.statistics.summary import Summary
from harness.report.writer import files_of, write_report
from harness.study.display_names import Names
from harness.study.folder import TEST, TRAINING, write_study
from harness.study.inputs import write_inputs
from harness.study.name_overrides import names_for, renamed
from harness.study.record import Study
from harness.tuning.experiment import as_experiment, config_folders
from harness.tuning.record import TuningRecord
from harness.tuning.tables import ablation_table, progress_figure, space_table, tuning_macros
from harness.tuning.tuner import Tuner, Tuning
from harness.tuning.verdict import verdict_on
from solvers.files import write_atomically


def write_tuning(tuner: Tuner, tuning: Tuning, folder: Path) -> TuningRecord:
    write_csv(tuning.split, folder / "split.csv")
    write_csv(tuning.trials, folder / "trials.csv")
    write_csv(tuning.ablation, folder / "ablation.csv")
    experiment = partial(as_experiment, tuner.composer, tuner.winner, tuner.cases)
    texts = {
        "experiment/tuned.yaml": experiment(),
        "experiment/held_out.yaml": experiment(tuner.tested) if tuner.tested else "",
        SEARCH_PATH: "".join(f"{one}\n" for one in config_folders(tuner.composer, tuning.study, folder)),
    }
    _write_texts(texts, folder)
    write_inputs(tuning.study.sweeps, tuning.study.inputs, folder)
    if tuning.training:
        write_study(tuning.training, folder / TRAINING)
    (account := TuningRecord.of(tuner, tuning)).write(folder)
    names = names_for(tuning.study, further=account.values)
    report_tuning(account, tuning.study, folder, tuner.launch.jobs, names, with_figures=tuner.launch.figures)
    return account


def report_tuning(
    account: TuningRecord,
    test: Study,
    folder: Path,
    jobs: int | None,
    names: Names,
    level: float = LEVEL,
    prefix: str = "",
    **options: Any,
) -> None:
    """Its own tables and figure, and the report of its test. The options are those of `write_report`."""
    summary = Summary(renamed(test, names), level, names=names)
    verdict = verdict_on(summary, account.compared[0], account.compared[1], is_held_out=bool(account.held_out))
    texts = {"numbers.tex": as_macros(list(tuning_macros(verdict)), prefix)}
    tables = {"tuning": space_table(account, names, verdict.headline), "ablation": ablation_table(account, summary)}
    for name, table in tables.items():
        texts[f"tables/{name}.md"] = as_markdown(table) if table else ""
        texts[f"tables/{name}.tex"] = as_latex(for_manuscript(table), prefix) if table else ""
    _write_texts(texts, folder)
    figure, files = progress_figure(account, summary), dict[str, bytes]()
    for pdf, png in write_report(
        test, folder / TEST, jobs, also=[figure], level=level, names=names, prefix=prefix, **options
    ):
        files = files_of(figure, pdf, png, prefix)
    _write_texts(dict.fromkeys(files_of(figure, b"", b"", prefix), "") | files, folder)


def _write_texts(texts: Mapping[str, str | bytes], folder: Path) -> None:
    for name, text in texts.items():
        if text:
            write_atomically(folder / name, text.encode(errors="backslashreplace") if isinstance(text, str) else text)
        else:  # one of an earlier tuning would pass for this one's
            (folder / name).unlink(missing_ok=True)
