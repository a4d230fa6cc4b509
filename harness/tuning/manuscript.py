"""manuscript.tex of a tuning: the search and its outcome, followed by the test from the folder beside it."""

from collections.abc import Mapping
from pathlib import Path

from harness.markup.manuscript import ManuscriptWriter
from harness.report.files import write_files
from harness.report.manuscript import FILE_NAME, describe_figures
from harness.study.folder import TEST_FOLDER

_SEARCH_TABLES = {"tuning": "gives the space of the search and the chosen values"}
_SEARCH_FIGURES = {"tuning": "shows the progress of the search"}
_ABLATION_TABLES = {"ablation": "traces the difference to the single settings"}
_TEST_TABLES = {"overview": "sums up the test", "wilcoxon": "gives the signed-rank test"}
_TEST_FIGURES = ("distribution", "best_so_far")


def write_tuning_manuscript(folder: Path, prefix: str) -> None:
    """Write manuscript.tex into a tuning's folder, whose tables, figures and test report have been written."""
    writer = ManuscriptWriter(prefix)
    writer.subsection("Set-up")
    writer.macros("TuningSetup")
    _add_written_floats(writer, folder, "tables", _SEARCH_TABLES)
    _add_written_floats(writer, folder, "figures", _SEARCH_FIGURES)
    writer.subsection("Statistical method")
    writer.macros("TuningMethods")
    writer.subsection("Results")
    writer.macros("TuningHeadline")
    _add_written_floats(writer, folder, "tables", _ABLATION_TABLES)
    _add_written_floats(writer, folder, f"{TEST_FOLDER}/tables", _TEST_TABLES)
    _add_written_floats(writer, folder, f"{TEST_FOLDER}/figures", describe_figures(_TEST_FIGURES))
    write_files({FILE_NAME: writer.document().encode()}, folder)


def _add_written_floats(
    writer: ManuscriptWriter, folder: Path, subfolder: str, descriptions: Mapping[str, str]
) -> None:
    """Add those of the described tables or figures that the subfolder has."""
    written = {name: text for name, text in descriptions.items() if (folder / subfolder / f"{name}.tex").is_file()}
    writer.floats(subfolder, written)
