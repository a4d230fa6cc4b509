"""Writing the output folder of a tuning. docs/reference/tuning.md lists its files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.config.composer import SEARCH_PATH_FILE
from harness.markup.csv_text import write_csv
from harness.markup.latex import as_latex
from harness.markup.manuscript import as_macros
from harness.markup.text import as_markdown, escape_markdown
from harness.report.advice import for_manuscript
from harness.report.earlier import make_way_for_tuning
from harness.report.runs_table import runs_table
from harness.report.statistics.significance import DEFAULT_LEVEL
from harness.report.statistics.summary import Summary
from harness.report.writer import figure_files, write_report
from harness.study.display_names import DisplayNames
from harness.study.folder import TEST_FOLDER, TRAINING_FOLDER, write_study
from harness.study.inputs import write_inputs
from harness.study.name_overrides import display_names_for, with_display_names
from harness.study.record import Study
from harness.tuning.experiment import config_search_path, experiment_yaml
from harness.tuning.manuscript import write_tuning_manuscript
from harness.tuning.opening import write_tuning_readme
from harness.tuning.record import TuningRecord
from harness.tuning.result import Tuning
from harness.tuning.tables import (
    ablation_table,
    description_macros,
    progress_figure,
    space_table,
    tuning_macros,
)
from harness.tuning.tuner import Tuner
from harness.tuning.verdict import judge_tuning
from solvers.files import write_atomically


def write_tuning(tuner: Tuner, tuning: Tuning, folder: Path) -> TuningRecord:
    """Write every output file of a finished tuning into a folder, and return the record saved as tuning.json."""
    make_way_for_tuning(folder, tuning.study, tuning.training)
    write_csv(tuning.split, folder / "split.csv")
    write_csv(tuning.trials, folder / "trials.csv")
    write_csv(tuning.ablation, folder / "ablation.csv")
    _write_experiments(tuner, tuning.study, folder)
    write_inputs(tuning.study.sweeps, tuning.study.inputs, folder)
    if tuning.training:
        write_study(tuning.training, folder / TRAINING_FOLDER, runs_table(tuning.training))

    record = TuningRecord.from_tuning(tuner, tuning)
    record.write(folder)
    names = display_names_for(tuning.study, extra_values=record.values)
    report_tuning(record, tuning.study, folder, tuner.launch.jobs, names, with_figures=tuner.launch.figures)
    return record


def report_tuning(
    record: TuningRecord,
    test: Study,
    folder: Path,
    jobs: int | None,
    names: DisplayNames,
    level: float = DEFAULT_LEVEL,
    prefix: str = "",
    **options: Any,
) -> None:
    """Write a tuning's tables, figure and macros into a folder, and the report of its `test` study into test/.

    `level` is the significance level, and `prefix` starts LaTeX's labels and macros. They are passed on to
    `write_report`, as are `jobs`, `names` and all further `options`.
    """
    names = replace(names, roles=record.roles)
    summary = Summary(with_display_names(test, names), level, names=names)
    _write_tables_and_macros(record, summary, folder, prefix, options.get("requested_test"))

    figure = progress_figure(record, summary)
    rendered = write_report(
        test, folder / TEST_FOLDER, jobs, extra_figures=[figure], level=level, names=names, prefix=prefix, **options
    )
    if rendered:
        [(pdf, png)] = rendered
        _write_or_remove(figure_files(figure, pdf, png, prefix), folder)
    else:  # no figures were drawn
        figure_paths = figure_files(figure, b"", b"", prefix).keys()
        _write_or_remove(dict.fromkeys(figure_paths, ""), folder)
    write_tuning_manuscript(folder, prefix)
    write_tuning_readme(record, summary, [figure] if rendered else [], folder, options.get("requested_test"))


def _write_experiments(tuner: Tuner, test: Study, folder: Path) -> None:
    """Write the experiment files that run the winner, and the list of config folders that they need."""
    tuned = experiment_yaml(tuner.composer, tuner.winner, tuner.training_cases)
    held_out = ""
    if tuner.test_instances:
        held_out = experiment_yaml(tuner.composer, tuner.winner, tuner.training_cases, tuner.test_instances)
    search_path = "".join(f"{path}\n" for path in config_search_path(tuner.composer, test, folder))
    contents = {"experiment/tuned.yaml": tuned, "experiment/held_out.yaml": held_out, SEARCH_PATH_FILE: search_path}
    _write_or_remove(contents, folder)


def _write_tables_and_macros(
    record: TuningRecord, summary: Summary, folder: Path, prefix: str, requested_test: str | None
) -> None:
    """Write numbers.tex and the tuning and ablation tables. Remove the old files of a table that is now absent."""
    tuned, untuned = record.compared
    verdict = judge_tuning(summary, tuned, untuned, is_held_out=record.held_out > 0, test=requested_test)
    macros = [*tuning_macros(verdict), *description_macros(record, summary, requested_test)]
    contents = {"numbers.tex": as_macros(macros, prefix)}
    tables = {
        "tuning": space_table(record, summary),
        "ablation": ablation_table(record, summary),
    }
    for name, table in tables.items():
        contents[f"tables/{name}.md"] = as_markdown(table) if table else ""
        contents[f"tables/{name}.tex"] = as_latex(for_manuscript(table), prefix) if table else ""
    # In LaTeX the finding is a macro, for the text. The Markdown table stands alone, so it has the finding as a note.
    contents["tables/tuning.md"] += f"\n{escape_markdown(verdict.findings.as_paragraph)}\n"
    _write_or_remove(contents, folder)


def _write_or_remove(contents: Mapping[str, str | bytes], folder: Path) -> None:
    """Write each content to its path within the folder.

    Empty content removes the file instead, since a file from an earlier tuning would be mistaken for this one's.
    """
    for path, content in contents.items():
        if not content:
            (folder / path).unlink(missing_ok=True)
        elif isinstance(content, str):
            write_atomically(folder / path, content.encode(errors="backslashreplace"))
        else:
            write_atomically(folder / path, content)
