"""Writing a study's whole report into a folder: CSV files, LaTeX macros, tables, figures and the HTML page."""

import re
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from harness.markup.csv_text import as_csv
from harness.markup.latex import as_latex
from harness.markup.manuscript import as_figure, as_macros
from harness.markup.table import Table
from harness.markup.text import as_markdown
from harness.report.advice import for_manuscript
from harness.report.csv_files import csv_frames
from harness.report.figures.effects import effects_figures
from harness.report.figures.progress import ProgressFigures
from harness.report.figures.quality import QualityFigures
from harness.report.figures.renderer import Renderer
from harness.report.figures.specs import Figure
from harness.report.findings import findings
from harness.report.macros import macros_of
from harness.report.page import as_page
from harness.report.paper.figures import PaperFigures, reserved_styles
from harness.report.paper.replication_table import replication_table
from harness.report.paper.tables import paper_tables
from harness.report.paper.view import PaperView
from harness.report.statistics.analysis import Analysis, analysis_of
from harness.report.statistics.significance import DEFAULT_LEVEL
from harness.report.statistics.summary import Summary
from harness.report.tables.comparisons import comparisons_table
from harness.report.tables.effects import effects_tables
from harness.report.tables.instances import instances_table
from harness.report.tables.overview import overview_table
from harness.report.tables.results import results_table
from harness.report.tables.settings import settings_table
from harness.report.tables.success import success_table
from harness.report.tables.targets import targets_table
from harness.report.terminal import terminal_text
from harness.study.display_names import DisplayNames
from harness.study.folder import write_study
from harness.study.name_overrides import with_display_names
from harness.study.record import Study
from harness.study.subset import split_by_problem
from harness.system.console import Notify, silence
from harness.system.processes import usable_cores
from solvers.files import write_atomically

# Every table and figure that a report can have. No other file in those folders is ever removed.
_REPORT_FILES = re.compile(
    r"tables/(results|instances|settings|overview|targets|success|times|comparisons|replication|effects|levels|effect_changes"
    r"|table(\d|\d_tests|_a1))\.(md|tex)"
    r"|figures/(convergence|diversity|series|best_so_far|ecdf|distribution|quality_time|critical_difference"
    r"|effects|interactions|effect_changes|figure([6-9]|1[0-4]))\.(pdf|png|tex)"
)
# A user may have chosen these file names too, so a report's own files are recognised by how their header starts.
_CSV_HEADER_STARTS = {
    "effects.csv": b"term,share,low,high,significant,p_holm",
    "levels.csv": b"setting,value,gap,low,high,configurations\n",
    "pairs.csv": b"first,second,difference,low,high,test,",
    "configurations.csv": b"code,configuration,solver,",
}


def write_report(
    study: Study,
    folder: Path,
    jobs: int | None,
    keep_runs: bool = False,
    renderer: Renderer | None = None,
    level: float = DEFAULT_LEVEL,
    extra_figures: Sequence[Figure] = (),
    with_figures: bool = True,
    show: Notify = silence,
    names: DisplayNames | None = None,
    prefix: str = "",
    requested_test: str | None = None,
) -> list[Sequence[bytes]]:
    """Write the study and its report into a folder, and remove what is left there of an earlier report.

    The results are shown first. Another process then draws the figures while this one does the rest. Different
    problems are never pooled: each gets a report in a folder inside this one.

    Parameters
    ----------
    jobs
        The most cores to draw figures on. None or -1 means all, and -2 all but one.
    keep_runs
        Whether to leave the study's own files, such as runs.csv, as they are in the folder.
    renderer
        A drawing process that was started early. It is closed once it has drawn. By default a new one is started.
    level
        The significance level.
    extra_figures
        Figures of the caller's to draw along with the report's. They are returned, and not written.
    show
        The function that receives the text for the terminal.
    names
        The user's display names for settings, values and configurations.
    prefix
        The prefix of LaTeX labels and macros.
    requested_test
        The test across instances, "wilcoxon" or "t". By default the size of the study decides.

    Returns
    -------
    The PDF and the PNG of each extra figure. The list is empty without figures, or with several problems.
    """
    if len(study.problems) > 1:
        if not keep_runs:
            write_study(study, folder)
        _remove_whole_report(folder)
        for problem, problem_study in split_by_problem(study).items():
            show(f"\n{problem}:")
            write_report(
                problem_study,
                folder / problem_folder_name(problem),
                jobs,
                level=level,
                with_figures=with_figures,
                show=show,
                names=names,
                prefix=_problem_prefix(prefix, problem),
                requested_test=requested_test,
            )
        return []

    with ExitStack() as stack:
        renderer = stack.enter_context(closing(renderer or Renderer())) if with_figures else None
        summary = Summary(with_display_names(study, names) if names else study, level, names=names)
        view = PaperView(summary)
        analysis = analysis_of(summary, requested_test)
        results = results_table(summary, with_gaps=not (analysis and analysis.ranking.cases_around_zero))
        opening_text = findings(summary, analysis)
        show(terminal_text(results, analysis, opening_text))

        figures = []
        if renderer:
            figures = choose_figures(view, analysis)
            renderer.submit([*figures, *extra_figures], usable_cores(jobs))
        if not keep_runs:
            write_study(study, folder)

        files = _csv_files(study, summary, analysis, requested_test)
        macros = macros_of(summary, analysis, opening_text)
        files["numbers.tex"] = as_macros(macros, prefix).encode(errors="replace")
        tables = [(table, as_latex(for_manuscript(table), prefix)) for table in _choose_tables(results, view, analysis)]
        files |= {f"tables/{table.name}.tex": latex.encode() for table, latex in tables}
        files |= {f"tables/{table.name}.md": as_markdown(table).encode() for table, _ in tables}
        drawings = {name: (pdf, png) for name, pdf, png in renderer.drawings()} if renderer else {}

    pngs = {}
    for figure in figures:
        pdf, png = _pdf_and_png(figure, drawings)
        files |= figure_files(figure, pdf, png, prefix)
        pngs[figure.name] = png
    files["report.html"] = as_page(study, opening_text, tables, figures, pngs).encode(errors="replace")
    for name, content in files.items():
        write_atomically(folder / name, content)
    _remove_outdated(folder, {folder / name for name in files})
    if not with_figures:
        return []
    return [_pdf_and_png(figure, drawings) for figure in extra_figures]


def problem_folder_name(problem: str) -> str:
    """Return the name of the folder for one problem's report, in a study of several problems."""
    return re.sub(r"[^\w-]", "_", problem)


def _problem_prefix(prefix: str, problem: str) -> str:
    """Return a LaTeX prefix that keeps one problem's labels and macros apart from those of the others."""
    letters_and_digits = re.sub(r"[^A-Za-z0-9]", "", problem)
    return f"{prefix}{letters_and_digits.capitalize()}-"


def _csv_files(
    study: Study, summary: Summary, analysis: Analysis | None, requested_test: str | None
) -> dict[str, bytes]:
    """Return the content of the report's CSV files, by name.

    They keep the study's original values. If the summary is of a renamed copy, the original is analysed anew.
    """
    if summary.study is not study:
        summary = Summary(study, summary.level)
        analysis = analysis_of(summary, requested_test)
    frames = csv_frames(summary, analysis)
    return {name: as_csv(frame).encode(errors="backslashreplace") for name, frame in frames.items()}


def figure_files(figure: Figure, pdf: bytes, png: bytes, prefix: str) -> dict[str, bytes]:
    """Return a figure's PDF, its PNG and the LaTeX that includes it, by their paths inside a report's folder."""
    contents = {"pdf": pdf, "png": png, "tex": as_figure(figure.name, figure.caption, prefix).encode()}
    return {f"figures/{figure.name}.{suffix}": content for suffix, content in contents.items()}


def _pdf_and_png(figure: Figure, drawings: dict[str, tuple[bytes, bytes]]) -> tuple[bytes, bytes]:
    """Return the renderer's drawing of the figure, or draw it in this process if the renderer died before that."""
    if figure.name in drawings:
        return drawings[figure.name]
    from harness.report.figures.drawing import render

    _, pdf, png = render(figure)
    return pdf, png


def choose_figures(view: PaperView, analysis: Analysis | None) -> list[Figure]:
    """Return the figures of a report, not yet drawn: the general ones, and then those of the paper."""
    figures: list[Figure] = []
    if analysis:
        figures += effects_figures(analysis)
        figures += ProgressFigures(analysis, reserved_styles(view)).figures()
        figures += QualityFigures(analysis, reserved_styles(view)).figures()
    figures += PaperFigures(view).figures()
    return figures


def _choose_tables(results: Table, view: PaperView, analysis: Analysis | None) -> list[Table]:
    """Return the report's tables that have any rows.

    The main table comes first. That is the overview if several configurations are ranked, and otherwise `results`.
    """
    tables: list[Table | None] = [results]
    if analysis:
        overview = overview_table(analysis)
        tables = [overview, results] if len(analysis.ranking.configurations) > 1 else [results, overview]
        tables += [
            instances_table(analysis),
            *effects_tables(analysis),
            success_table(analysis),
            comparisons_table(analysis),
            targets_table(view.summary, analysis.ranking),
        ]
    tables += [settings_table(view.summary), *paper_tables(view, analysis), replication_table(view)]
    return [table for table in tables if table and table.rows]


def _remove_whole_report(folder: Path) -> None:
    """Remove the page, macros, tables, figures and CSV files of the analysis of an earlier report in this folder."""
    _remove_outdated(folder, set())
    for name in ("report.html", "numbers.tex"):
        (folder / name).unlink(missing_ok=True)


def _remove_outdated(folder: Path, current_paths: set[Path]) -> None:
    """Remove an earlier report's tables, figures and CSV files, which would pass for part of the current report."""
    for path in [*folder.glob("tables/*"), *folder.glob("figures/*"), *folder.glob("*.csv")]:
        if path not in current_paths and _is_report_file(folder, path):
            path.unlink()


def _is_report_file(folder: Path, path: Path) -> bool:
    """Return whether the path is a table, a figure or a CSV file of the analysis that a report wrote."""
    name = path.relative_to(folder).as_posix()
    if name in _CSV_HEADER_STARTS and path.is_file():
        with path.open("rb") as file:
            return file.readline().startswith(_CSV_HEADER_STARTS[name])
    return bool(_REPORT_FILES.fullmatch(name))
