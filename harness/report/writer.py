"""Writing a study's whole report into a folder."""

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
from harness.report.csv_files import sheets
from harness.report.figures.effects import effects_figures
from harness.report.figures.renderer import Renderer
from harness.report.figures.selection import FigureChooser
from harness.report.figures.specs import Figure
from harness.report.findings import findings
from harness.report.macros import macros_of
from harness.report.page import as_page
from harness.report.paper.figures import PaperFigures, reserved_styles
from harness.report.paper.replication_table import replication_table
from harness.report.paper.tables import paper_tables
from harness.report.paper.view import PaperView
from harness.report.statistics.analysis import Analysis, analysis_of
from harness.report.statistics.significance import LEVEL
from harness.report.statistics.summary import Summary
from harness.report.tables.comparisons import comparisons_table
from harness.report.tables.effects import effects_tables
from harness.report.tables.instances import instances_table
from harness.report.tables.results import overview_table, results_table
from harness.report.tables.settings import settings_table
from harness.report.tables.success import success_table
from harness.report.tables.targets import targets_table
from harness.report.terminal import for_terminal
from harness.study.display_names import Names
from harness.study.folder import write_study
from harness.study.name_overrides import renamed
from harness.study.record import Study
from harness.study.subset import by_problem
from harness.system.console import Notify, silence
from harness.system.processes import usable_cores
from solvers.files import write_atomically

_OUR_FILES = re.compile(
    r"tables/(results|instances|settings|overview|targets|success|times|comparisons|replication|effects|levels|effect_changes"
    r"|table(\d|\d_tests|_a1))\.(md|tex)"
    r"|figures/(convergence|diversity|series|best_so_far|ecdf|distribution|quality_time|critical_difference"
    r"|effects|interactions|effect_changes|figure([6-9]|1[0-4]))\.(pdf|png|tex)"
)
# Names that a user may have chosen too, so ours are known by how they start.
_OUR_SHEETS = {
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
    level: float = LEVEL,
    also: Sequence[Figure] = (),
    with_figures: bool = True,
    show: Notify = silence,
    names: Names | None = None,
    prefix: str = "",
) -> list[Sequence[bytes]]:
    """It first `show`s the results. A renderer then draws the figures while this process does the rest.

    `keep_runs` leaves the study's own files alone. It `also` draws some figures of the caller's, and returns the PDF
    and PNG of each. Different problems are never pooled: each gets a folder inside this one. `prefix` is for
    LaTeX's labels and macros.
    """
    if len(study.problems) > 1:
        if not keep_runs:
            write_study(study, folder)
        _remove_outdated(folder, set())
        for name in ("report.html", "numbers.tex"):
            (folder / name).unlink(missing_ok=True)
        for problem, part in by_problem(study).items():
            show(f"\n{problem}:")
            inside, apart = folder / folder_of(problem), f"{prefix}{re.sub(r'[^A-Za-z0-9]', '', problem).capitalize()}-"
            write_report(part, inside, jobs, False, None, level, (), with_figures, show, names, apart)
        return []
    with ExitStack() as stack:
        renderer = stack.enter_context(closing(renderer or Renderer())) if with_figures else None
        summary = Summary(renamed(study, names) if names else study, level, names=names)
        view, analysis, results = PaperView(summary), analysis_of(summary), results_table(summary)
        found = findings(summary, analysis)
        show(for_terminal(results, analysis, found))
        figures = choose_figures(view, analysis) if renderer else []
        if renderer:
            renderer.submit([*figures, *also], usable_cores(jobs))
        if not keep_runs:
            write_study(study, folder)
        plain = summary if summary.study is study else Summary(study, level)  # CSV files keep their values
        frames = sheets(plain, analysis if plain is summary else analysis_of(plain))
        files = {name: as_csv(frame).encode(errors="backslashreplace") for name, frame in frames.items()}
        files["numbers.tex"] = as_macros(macros_of(summary, analysis, found[0]), prefix).encode(errors="replace")
        tables = [(table, as_latex(for_manuscript(table), prefix)) for table in _tables(results, view, analysis)]
        files |= {f"tables/{table.name}.tex": latex.encode() for table, latex in tables}
        files |= {f"tables/{table.name}.md": as_markdown(table).encode() for table, _ in tables}
        drawn = {name: images for name, *images in renderer.drawings()} if renderer else {}
    for figure in figures:
        pdf, png = drawn.get(figure.name) or _draw_here(figure)
        files |= files_of(figure, pdf, png, prefix)
    pngs = {figure.name: files[f"figures/{figure.name}.png"] for figure in figures}
    files["report.html"] = as_page(study, found, tables, figures, pngs).encode(errors="replace")
    for name, content in files.items():
        write_atomically(folder / name, content)
    _remove_outdated(folder, {folder / name for name in files})
    return [drawn.get(figure.name) or _draw_here(figure) for figure in also if with_figures]


def folder_of(problem: str) -> str:
    return re.sub(r"[^\w-]", "_", problem)


def files_of(figure: Figure, pdf: bytes, png: bytes, prefix: str) -> dict[str, bytes]:
    contents = {"pdf": pdf, "png": png, "tex": as_figure(figure.name, figure.caption, prefix).encode()}
    return {f"figures/{figure.name}.{suffix}": content for suffix, content in contents.items()}


def _draw_here(figure: Figure) -> tuple[bytes, bytes]:
    """If the renderer has died."""
    from harness.report.figures.drawing import render

    return render(figure)[1:]


def choose_figures(view: PaperView, analysis: Analysis | None) -> list[Figure]:
    general = (
        [*effects_figures(analysis), *FigureChooser(analysis, reserved_styles(view)).figures()] if analysis else []
    )
    return [*general, *PaperFigures(view).figures()]


def _tables(results: Table, view: PaperView, analysis: Analysis | None) -> list[Table]:
    """The main one first. None is empty."""
    tables: list[Table | None] = [results]
    if analysis:
        tables.insert(0 if analysis.ranking.configurations[1:] else 1, overview_table(analysis))
        tables += [
            instances_table(analysis),
            *effects_tables(analysis),
            success_table(analysis),
            comparisons_table(analysis),
            targets_table(view.summary, analysis.ranking),
        ]
    tables += [settings_table(view.summary), *paper_tables(view, analysis), replication_table(view)]
    return [table for table in tables if table and table.rows]


def _remove_outdated(folder: Path, current: set[Path]) -> None:
    """A table left from another sweep in this folder would pass for one of this sweep's."""
    for path in [*folder.glob("tables/*"), *folder.glob("figures/*"), *folder.glob("*.csv")]:
        if path not in current and _is_ours(folder, path):
            path.unlink()


def _is_ours(folder: Path, path: Path) -> bool:
    if (name := path.relative_to(folder).as_posix()) not in _OUR_SHEETS or not path.is_file():
        return bool(_OUR_FILES.fullmatch(name))
    with path.open("rb") as file:
        return file.readline().startswith(_OUR_SHEETS[name])
