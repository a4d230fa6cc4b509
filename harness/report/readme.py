"""README.md, the index of an output folder: what was run, the leading tables, the finding, and a line for each file.

A table's or a figure's line comes from its own caption, so only the other files are described here.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from harness.instances.facts import is_generated
from harness.instances.registry import problem_named
from harness.markup.table import Table
from harness.markup.text import as_markdown, escape_markdown
from harness.report.figures.specs import Figure
from harness.report.files import document_name, is_users_csv, write_files
from harness.report.findings import Findings
from harness.report.statistics.summary import Summary
from harness.report.table_order import ReportTables
from harness.report.tables.case_phrases import describe_cases, select_instances
from harness.study.record import Study, known_problem_of
from harness.system.console import counted, printable

_MAIN_FILES = {
    "report.html": "Every table and figure on one page, which needs no network.",
    "manuscript.tex": "An experimental section that pdflatex compiles as it is.",
    "runs.csv": "One row for each run, with its configuration and its results.",
}
_OTHER_FILES = {
    "numbers.tex": "The finding and its numbers as LaTeX macros.",
    "summary.csv": "The statistics of each configuration on each instance set and k.",
    "configurations.csv": "The ranking, with one row for each configuration.",
    "pairs.csv": "The test of each pair of configurations.",
    "effects.csv": "The share of the variance that each setting and each pair of settings explains.",
    "levels.csv": "The mean gap at each value of each setting.",
    "histories.csv": "The population's objectives in each generation, packed, for the convergence figures.",
    "trajectories.csv": "The best objective of runs against their evaluations and time.",
    "diversity.csv": "The diversity of the population by generation.",
    "series.csv": "The numbers that a controller recorded, by generation.",
    "rerun.csv": "Each repeated run beside its record.",
    "config.yaml": "The command, the resolved config, the machine and the versions of the software.",
    "sweep.json": "The plan and the provenance, which `report` and `rerun` read.",
    "inputs/": "Your configs and code as they were when the runs were made.",
}
_TUNING_MAIN_FILES = {
    "experiment/": "Experiments that run the winner, as with `experiment=tuned --config-dir` and this folder.",
    "manuscript.tex": _MAIN_FILES["manuscript.tex"],
    "test/": "The runs and the report of the winner's test, with a README.md of their own.",
}
_TUNING_OTHER_FILES = {
    "numbers.tex": _OTHER_FILES["numbers.tex"],
    "split.csv": "Which instances were for training, and which for the test.",
    "trials.csv": "One row for each candidate that was tried.",
    "ablation.csv": "The steps from the untuned configuration to the winner.",
    "training/": "The runs of the search.",
    "tuning.json": "What `report` needs to write the tuning's tables again.",
    "inputs/": _OTHER_FILES["inputs/"],
}
_END_OF_SENTENCE = re.compile(r"(?<=\.) (?=[A-Z“])")


def write_readme(
    folder: Path,
    summary: Summary,
    findings: Findings,
    tables: ReportTables,
    figures: Sequence[Figure],
    is_tuning: bool = False,
) -> None:
    """Write the index of a folder whose other files have been written. For a tuning, `summary` is that of its test."""
    study = summary.study
    all_cases = describe_cases(summary, select_instances(summary))
    main_files = _TUNING_MAIN_FILES if is_tuning else _MAIN_FILES
    other_files = _TUNING_OTHER_FILES if is_tuning else _OTHER_FILES
    title = problem_named(known_problem_of(study)).title
    main_lines = [*(_table_line(table, all_cases) for table in tables.leading), *_file_lines(folder, main_files)]
    other_lines = [
        *(_table_line(table, all_cases) for table in tables.others),
        *(_figure_line(figure, all_cases) for figure in figures),
        *_file_lines(folder, other_files),
    ]

    paragraphs = [
        f"# {escape_markdown(title)}",
        *_what_was_run(study, "The tuning's test has" if is_tuning else "This study has"),
        *(as_markdown(table).rstrip() for table in tables.leading),
        "## Finding",
        *_finding_paragraphs(findings),
        "## Main files",
        "\n".join(main_lines),
    ]
    if tables.next_step:
        description, command = tables.next_step
        paragraphs += [f"{description}:", _code_block(command)]
    _write(folder, [*paragraphs, "## Other files", "\n".join(other_lines)])


def write_readme_of_problems(folder: Path, study: Study, folder_names: Mapping[str, str]) -> None:
    """Write the index of a study of several problems. `folder_names` has the subfolder of each problem's report."""
    reports = {f"{name}/": f"The report on {escape_markdown(problem)}." for problem, name in folder_names.items()}
    files = reports | _MAIN_FILES | _OTHER_FILES
    lines = "\n".join(_file_lines(folder, files))
    _write(folder, ["# Several problems", *_what_was_run(study, "This study has"), "## Files", lines])


def _write(folder: Path, paragraphs: list[str]) -> None:
    """Write these paragraphs as the folder's README.md."""
    text = "\n\n".join(paragraphs) + "\n\n"
    write_files({"README.md": text.encode(errors="replace")}, folder)


def _what_was_run(study: Study, subject: str) -> Iterator[str]:
    """Yield paragraphs with the size of the study, and the commands and files that it comes from."""
    has_means = "mean_of" in study.runs and study.runs["mean_of"].notna().any()  # a published mean is no single run
    rows = counted(len(study.runs), "result" if has_means else "finished run")
    size = f"{subject} {rows} on {counted(len(study.instances), 'instance')}."
    failures = f"{counted(len(study.failures), 'run')} failed." if study.failures else ""
    yield " ".join(filter(None, [size, failures, generated_sentence(study)]))
    for sweep in study.sweeps:
        if "file" in sweep:
            yield f"Results from elsewhere: {escape_markdown(str(sweep['file']))}."
        elif "command" in sweep:
            yield _code_block(sweep["command"])


def generated_sentence(study: Study) -> str:
    """Return the sentence that says how many of the study's instances are generated, or "" if none is."""
    count = sum(is_generated(facts) for facts in study.instances.values())
    if not count:
        return ""
    if count == len(study.instances):
        return "The instances are generated, not OR-Library's."
    return f"Of the instances, {count:,} {'is' if count == 1 else 'are'} generated, not OR-Library's."


def _code_block(command: str) -> str:
    """Return Markdown that shows a command as it is. Indentation, unlike a fence, cannot be closed by the text."""
    return f"    {printable(command)}"


def _finding_paragraphs(findings: Findings) -> Iterator[str]:
    """Yield the finding, the list of its cautions and the details as Markdown."""
    yield escape_markdown(findings.finding)
    if findings.cautions:
        yield "Cautions:"
        yield "\n".join(f"- {escape_markdown(caution)}" for caution in findings.cautions)
    yield from map(escape_markdown, findings.details)
    if findings.methods:
        yield f"**Method.** {escape_markdown(findings.methods)}"


def _table_line(table: Table, all_cases: str) -> str:
    """Return the line that links to a table's two files, and says what it shows."""
    path = f"tables/{table.name}"
    description = escape_markdown(f"{table.title}. {_first_sentence(table.caption, all_cases)}")
    return f"- [{path}.md]({path}.md), [.tex]({path}.tex): {description}"


def _figure_line(figure: Figure, all_cases: str) -> str:
    """Return the line that links to a figure's three files, and says what it shows."""
    path = f"figures/{figure.name}"
    description = escape_markdown(_first_sentence(figure.caption, all_cases))
    return f"- [{path}.pdf]({path}.pdf), [.png]({path}.png), [.tex]({path}.tex): {description}"


def _file_lines(folder: Path, descriptions: Mapping[str, str]) -> Iterator[str]:
    """Yield a line with a link and the description for each of these files that the harness wrote to the folder."""
    for name, description in descriptions.items():
        path = document_name(folder, name) if name == "manuscript.tex" else name
        if (folder / path).exists() and not is_users_csv(folder, path):
            yield f"- [{path}]({path}): {description}"


def _first_sentence(caption: str, all_cases: str) -> str:
    """Return the first sentence of a caption, without the phrase `all_cases`, which most lines would repeat."""
    sentence = _END_OF_SENTENCE.split(caption, maxsplit=1)[0]
    if not all_cases:
        return sentence
    return re.sub(rf",? {re.escape(all_cases)}(, with [^.]*)?\.$", ".", sentence)
