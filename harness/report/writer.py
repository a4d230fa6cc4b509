"""Writing a study's whole report into a folder: CSV files, LaTeX macros, tables, figures, the page and the index."""

import re
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from harness.markup.csv_text import as_csv
from harness.markup.html import table_section
from harness.markup.latex import as_latex
from harness.markup.manuscript import as_figure, as_macros
from harness.markup.text import as_markdown
from harness.report.advice import for_manuscript, without_advice
from harness.report.contents import choose_tables
from harness.report.csv_files import csv_frames
from harness.report.earlier import make_way_for_sweep
from harness.report.figures.anytime import AnytimeFigures
from harness.report.figures.effects import effects_figures
from harness.report.figures.progress import ProgressFigures
from harness.report.figures.quality import QualityFigures
from harness.report.figures.renderer import Renderer
from harness.report.figures.specs import Figure
from harness.report.files import remove_outdated, write_files
from harness.report.findings import findings
from harness.report.macros import macros_of
from harness.report.manuscript import manuscript_of, manuscript_of_problems
from harness.report.page import as_page
from harness.report.paper.figures import PaperFigures, reserved_styles
from harness.report.paper.view import PaperView
from harness.report.readme import write_readme, write_readme_of_problems
from harness.report.runs_table import runs_table
from harness.report.statistics.analysis import Analysis, analysis_of
from harness.report.statistics.significance import DEFAULT_LEVEL
from harness.report.statistics.summary import Summary
from harness.report.terminal import abridged_tables, paths_text, terminal_text
from harness.study.display_names import DisplayNames
from harness.study.folder import write_study
from harness.study.name_overrides import with_display_names
from harness.study.record import Study
from harness.study.subset import split_by_problem
from harness.system.console import Notify, silence
from harness.system.processes import usable_cores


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
    plot_instances: Sequence[str] = (),
) -> list[Sequence[bytes]]:
    """Write the study and its report into a folder, and remove what is left there of an earlier report.

    If the folder holds a different study, that is moved aside first, and the user is told where.

    Another process draws the figures while this one shows the leading tables and the finding, and does the rest.
    Different problems are never pooled: each gets a report in a folder inside this one.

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
    plot_instances
        The printed names of the instances that the curves show. By default they are those on which results differ.

    Returns
    -------
    The PDF and the PNG of each extra figure. The list is empty without figures, or with several problems.
    """
    if not keep_runs:
        make_way_for_sweep(folder, study)
    if len(study.problems) > 1:
        if not keep_runs:
            write_study(study, folder, runs_table(study))
        remove_outdated(folder, set())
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
                plot_instances=plot_instances,
            )
        folder_names = {problem: problem_folder_name(problem) for problem in study.problems}
        write_files({"manuscript.tex": manuscript_of_problems(folder, folder_names).encode()}, folder)
        write_readme_of_problems(folder, study, folder_names)
        return []

    with ExitStack() as stack:
        renderer = stack.enter_context(closing(renderer or Renderer())) if with_figures else None
        summary = Summary(with_display_names(study, names) if names else study, level, names=names)
        view = PaperView(summary)
        analysis = analysis_of(summary, requested_test)
        figures = []
        if renderer:
            figures = choose_figures(view, analysis, plot_instances)
            renderer.submit([*figures, *extra_figures], usable_cores(jobs))

        tables = choose_tables(view, analysis)
        opening_text = findings(summary, analysis)
        first_look = abridged_tables(tables.leading, analysis)
        show(terminal_text(first_look, opening_text))
        if not keep_runs:
            write_study(study, folder, runs_table(study, analysis))

        files = _csv_files(study, summary, analysis, requested_test)
        macros = macros_of(summary, analysis, opening_text)
        files["numbers.tex"] = as_macros(macros, prefix).encode(errors="replace")
        files["manuscript.tex"] = manuscript_of(summary, tables, [figure.name for figure in figures], prefix).encode()
        latex = {table.name: as_latex(for_manuscript(table), prefix) for table in tables.all}
        files |= {f"tables/{name}.tex": source.encode() for name, source in latex.items()}
        files |= {f"tables/{table.name}.md": as_markdown(table).encode() for table in tables.all}
        sections = {table.name: table_section(table, latex[table.name]) for table in tables.all}
        drawings = {name: (pdf, png) for name, pdf, png in renderer.drawings()} if renderer else {}

    pngs = {}
    for figure in figures:
        pdf, png = _pdf_and_png(figure, drawings)
        files |= figure_files(figure, pdf, png, prefix)
        pngs[figure.name] = png
    files["report.html"] = as_page(study, opening_text, tables, sections, figures, pngs).encode(errors="replace")
    write_files(files, folder)
    remove_outdated(folder, set(files))
    write_readme(folder, summary, opening_text, replace(tables, leading=first_look), figures)
    show(paths_text(tables, folder))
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
    latex = as_figure(figure.name, without_advice(figure.caption), prefix)
    contents = {"pdf": pdf, "png": png, "tex": latex.encode()}
    return {f"figures/{figure.name}.{suffix}": content for suffix, content in contents.items()}


def _pdf_and_png(figure: Figure, drawings: dict[str, tuple[bytes, bytes]]) -> tuple[bytes, bytes]:
    """Return the renderer's drawing of the figure, or draw it in this process if the renderer died before that."""
    if figure.name in drawings:
        return drawings[figure.name]
    from harness.report.figures.drawing import render

    _, pdf, png = render(figure)
    return pdf, png


def choose_figures(view: PaperView, analysis: Analysis | None, plot_instances: Sequence[str] = ()) -> list[Figure]:
    """Return the figures of a report, not yet drawn: the general ones, and then those of the paper."""
    figures: list[Figure] = []
    if analysis:
        figures += effects_figures(analysis)
        figures += ProgressFigures(analysis, reserved_styles(view), plot_instances).figures()
        figures += AnytimeFigures(analysis, reserved_styles(view), plot_instances).figures()
        figures += QualityFigures(analysis, reserved_styles(view)).figures()
    figures += PaperFigures(view).figures()
    return figures
