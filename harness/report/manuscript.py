"""manuscript.tex: an experimental section that consists of a folder's own macros, tables and figures.

The sentences here only say where to look. Every claim and number comes from a macro, a table or a figure.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

from harness.markup.latex_layout import fits_one_page
from harness.markup.manuscript import ManuscriptWriter, merge_manuscripts
from harness.markup.table import Table
from harness.report.files import document_name
from harness.report.statistics.summary import Summary
from harness.report.table_order import ReportTables
from harness.study.record import has_only_external_instances

FILE_NAME = "manuscript.tex"

# What each table does, after "Table 1", in the order in which they appear. Any other is included only if it leads.
_SETUP_TABLES = {
    "table1": "describes the instances",
    "table2": "gives k for each tightness",
    "settings": "lists all parameters",
}
_RESULT_TABLES = {
    "table3": "gives the results with the binary encoding",
    "table4": "gives the results with the integer encoding",
    "table_a1": "compares single crossovers with their combinations",
    "success": "shows how often the target is reached, and with what effort",
    "overview": "ranks the configurations over all instances",
    "wilcoxon": "tests the first of the ranking against each other configuration",
    "effects": "shows how much each setting matters",
    "results": "gives the statistics of the runs",
    "instances": "gives the results on each instance",
    "times": "compares the CPU times of the encodings",
}
_PAPER_TABLES = {"table3", "table4", "table_a1"}
_POPULATION_FIGURES = ("figure6", "figure7", "figure8")
_FIGURES = {
    "critical_difference": "shows which configurations differ significantly",
    "distribution": "shows how the results of single runs are spread",
    "time_to_target": "shows the share of runs that have reached the target over time",
    "best_so_far": "follows the best solution as the effort grows",
    "convergence": "follows the search by generation",
    "diversity": "follows the diversity of the population",
    "series": "follows what the controller recorded",
    "effects": "shows the effect of each setting",
    "interactions": "shows how settings interact",
    **dict.fromkeys(_POPULATION_FIGURES, "follows the population by generation"),
    **dict.fromkeys(("figure9", "figure10", "figure11"), "compares the objectives of a binary and an integer GA"),
    **dict.fromkeys(("figure12", "figure13", "figure14"), "compares the CPU times of a binary and an integer GA"),
}
# Each line holds figures that tell much the same, of which a manuscript shows the first that the report has.
_ALTERNATIVE_FIGURES = (
    ("critical_difference",),
    ("distribution",),
    ("time_to_target", *_POPULATION_FIGURES, "best_so_far", "convergence"),
    ("diversity",),
    ("series",),
    ("figure9", "figure10", "figure11"),
    ("figure12", "figure13", "figure14"),
)
_EFFECT_FIGURES = ("effects", "interactions")


def manuscript_of(summary: Summary, tables: ReportTables, figure_names: Sequence[str], prefix: str) -> str:
    """Return the text of manuscript.tex for a report with these tables and figures."""
    writer = ManuscriptWriter(prefix)
    writer.subsection("Set-up")
    writer.macros("Setup")
    writer.floats("tables", _descriptions(_setup_tables(summary, tables), _SETUP_TABLES))
    writer.subsection("Statistical method")
    writer.macros("Methods")

    leading, further = _result_tables(summary, tables)
    writer.subsection("Results")
    writer.floats("tables", _descriptions(leading, _RESULT_TABLES))
    writer.macros("Headline", "Details")
    writer.floats("tables", _descriptions(further, _RESULT_TABLES))
    shown_figures = _shown_figures(figure_names, leading)
    writer.floats("figures", describe_figures(shown_figures))
    writer.spare_floats("figures", [name for name in figure_names if name not in shown_figures])
    return writer.document()


def _shown_figures(names: Sequence[str], leading: Sequence[Table]) -> list[str]:
    """Return the few of a report's figures that a manuscript shows.

    The effects of settings are shown only if their table leads. The paper's figures of the population go together.
    Where a target decides, the spread of the gaps is left out.
    """
    shown = set()
    for alternatives in _ALTERNATIVE_FIGURES:
        available = [name for name in alternatives if name in names]
        shown.update(available[:1])
    if shown.intersection(_POPULATION_FIGURES):
        shown.update(_POPULATION_FIGURES)
    if any(table.name == "effects" for table in leading):
        shown.update(_EFFECT_FIGURES)
    if "time_to_target" in shown:
        shown.discard("distribution")
    return [name for name in names if name in shown]


def describe_figures(names: Sequence[str]) -> dict[str, str]:
    """Return what each of these figures does, by its name, in the order in which a manuscript shows them."""
    return {name: description for name, description in _FIGURES.items() if name in names}


def _descriptions(tables: Sequence[Table], descriptions: Mapping[str, str]) -> dict[str, str]:
    """Return what each of these tables does, by its name."""
    return {table.name: descriptions.get(table.name, "gives further results") for table in tables}


def _fits_manuscript(table: Table) -> bool:
    """Return whether a leading table goes into the manuscript. The paper's layouts do even if they need two floats."""
    return table.name in _PAPER_TABLES or fits_one_page(table)


def _setup_tables(summary: Summary, tables: ReportTables) -> list[Table]:
    """Return the tables that describe the instances and the parameters, except for a table of k with one tightness.

    There are none if all instances come from elsewhere, since neither their sizes nor all parameters are known then.
    """
    if has_only_external_instances(summary.study):
        return []
    candidates = [table for table in map(tables.named, _SETUP_TABLES) if table and fits_one_page(table)]
    return [table for table in candidates if table.name != "table2" or len(table.columns) > 2]


def _result_tables(summary: Summary, tables: ReportTables) -> tuple[list[Table], list[Table]]:
    """Return the leading tables of results and the further ones, without those that run over pages.

    The table `results` is left out where others hold the same means: the paper's leading tables, or the table by
    instance if each set has a single instance. A single configuration needs no ranking, and runs that end at a target
    need no further comparison of their objectives.
    """
    leading = {table.name: table for table in tables.leading if _fits_manuscript(table)}
    candidates = [tables.named(name) for name in _RESULT_TABLES if name not in leading]
    further = {table.name: table for table in candidates if table and fits_one_page(table)}
    if len(summary.configurations) == 1:
        further.pop("overview", None)
    if "success" in leading:
        further = {name: table for name, table in further.items() if name not in _PAPER_TABLES}
    has_single_instances = all(len(instances) == 1 for instances in summary.sets.values())
    if has_single_instances and "instances" in further:
        if leading.pop("results", None):
            leading["instances"] = further.pop("instances")
        further.pop("results", None)
    if leading.keys() & _PAPER_TABLES:
        further.pop("results", None)
    return list(leading.values()), list(further.values())


def manuscript_of_problems(folder: Path, folder_names: Mapping[str, str]) -> str:
    """Return a manuscript with a section for each problem, from those in the subfolders that `folder_names` gives."""
    documents = {}
    for problem, name in folder_names.items():
        path = folder / name / document_name(folder / name, FILE_NAME)
        documents[problem, name] = path.read_text(encoding="utf-8")
    return merge_manuscripts(documents)
