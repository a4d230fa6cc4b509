"""Writing a study's whole report into a folder."""

import re
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from harness.markup.latex import as_latex
from harness.markup.sheets import write_csv
from harness.markup.table import Table
from harness.markup.text import as_markdown
from harness.report.figures.choose import FigureChooser
from harness.report.figures.renderer import Renderer
from harness.report.figures.specs import Figure
from harness.report.findings import findings
from harness.report.page import as_page
from harness.report.paper.figures import PaperFigures, reserved_styles
from harness.report.paper.replication_table import replication_table
from harness.report.paper.tables import paper_tables
from harness.report.paper.view import PaperView
from harness.report.statistics.ranking import Ranking, rank
from harness.report.statistics.summary import Summary
from harness.report.tables.comparisons import comparisons_table
from harness.report.tables.results import overview_table, results_table
from harness.report.tables.targets import targets_table
from harness.study.folder import write_study
from harness.study.record import Study
from harness.system.processes import usable_cores
from solvers.files import write_atomically

_OUR_FILES = re.compile(
    r"(results|overview|targets|times|comparisons|replication|table(\d|\d_tests|_a1))\.(md|tex)"
    r"|(convergence|best_so_far|ecdf|distribution|quality_time|critical_difference|figure([6-9]|1[0-4]))\.(pdf|png)"
)


@dataclass(frozen=True)
class Report:
    results: Table
    findings: list[str]


def write_report(
    study: Study, folder: Path, jobs: int | None, keep_runs: bool = False, renderer: Renderer | None = None
) -> Report:
    """The renderer draws the figures while this process does the rest.

    `keep_runs` leaves the study's own files alone.
    """
    with closing(renderer or Renderer()) as renderer:
        summary = Summary(study)
        view, ranking = PaperView(summary), rank(summary)
        figures = choose_figures(view, ranking)
        renderer.submit(figures, usable_cores(jobs))
        if not keep_runs:
            write_study(study, folder)
        write_csv(summary.frame(), folder / "summary.csv")
        tables = [(table, as_latex(table)) for table in _tables(view, ranking)]
        files = {f"tables/{table.name}.tex": latex.encode() for table, latex in tables}
        files |= {f"tables/{table.name}.md": as_markdown(table).encode() for table, _ in tables}
        drawn = {name: images for name, *images in renderer.drawings()}
    for figure in figures:
        pdf, png = drawn.get(figure.name) or _draw_here(figure)
        files |= {f"figures/{figure.name}.pdf": pdf, f"figures/{figure.name}.png": png}
    pngs = {figure.name: files[f"figures/{figure.name}.png"] for figure in figures}
    found = findings(summary, ranking)
    files["report.html"] = as_page(study, found, tables, figures, pngs).encode(errors="replace")
    for name, content in files.items():
        write_atomically(folder / name, content)
    _remove_outdated(folder, {folder / name for name in files})
    return Report(next(table for table, _ in tables if table.name == "results"), found)


def _draw_here(figure: Figure) -> tuple[bytes, bytes]:
    """If the renderer has died."""
    from harness.report.figures.draw import render

    return render(figure)[1:]


def choose_figures(view: PaperView, ranking: Ranking | None) -> list[Figure]:
    general = FigureChooser(view.summary, reserved_styles(view)).figures(ranking) if ranking else []
    return [*general, *PaperFigures(view).figures()]


def _tables(view: PaperView, ranking: Ranking | None) -> list[Table]:
    summary = view.summary
    tables = [
        ranking and overview_table(summary, ranking),
        results_table(summary),
        ranking and comparisons_table(summary, ranking),
        ranking and targets_table(summary, ranking),
        *paper_tables(view),
        replication_table(view),
    ]
    if ranking is None or len(ranking.configurations) < 2:  # an overview of one says little
        tables[:2] = tables[1::-1]
    return [table for table in tables if table]


def _remove_outdated(folder: Path, current: set[Path]) -> None:
    """A table left from another sweep in this folder would pass for one of this sweep's."""
    for path in [*folder.glob("tables/*"), *folder.glob("figures/*")]:
        if _OUR_FILES.fullmatch(path.name) and path not in current:
            path.unlink()
