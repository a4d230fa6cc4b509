"""Which files of an output folder a report wrote, as opposed to the user, and how they are replaced or removed."""

import itertools
import re
import zlib
from pathlib import Path

from harness.study.inputs import rename_aside
from harness.system.console import notice
from solvers.files import write_atomically

# Every table and figure that a report can have. No other file in those folders is ever removed.
_TABLES_AND_FIGURES = re.compile(
    r"tables/(results|instances|settings|overview|targets|success|times|comparisons|wilcoxon|replication"
    r"|effects|levels|effect_changes|table(\d|\d_tests|_a1))\.(md|tex)"
    r"|figures/(convergence|diversity|series|best_so_far|ecdf|time_to_target|distribution|quality_time"
    r"|critical_difference|effects|interactions|effect_changes|figure([6-9]|1[0-4]))\.(pdf|png|tex)"
)
# A user may have chosen these file names too, so a report's own files are recognised by how their header starts.
_CSV_HEADER_STARTS = {
    "effects.csv": b"term,share,low,high,significant,p_holm",
    "levels.csv": b"setting,value,gap,low,high,configurations\n",
    "pairs.csv": b"first,second,difference,low,high,test,",
    "configurations.csv": b"code,configuration,solver,",
}
# The same goes for these files, which belong to the study, and are not written anew by each report.
STUDY_CSV_HEADER_STARTS = {"series.csv": b"instance_set,", "rerun.csv": b"instance,"}
# Users have documents of these names, and edit ours. So ours end in a stamp, which is a comment of this form.
_COMMENT_FORMATS = {"README.md": "<!-- {} -->\n", "manuscript.tex": "% {}\n"}
_STAMP = "Written by mkcp, which replaces this file only while it is unedited. Checksum:"


def write_files(contents: dict[str, bytes], folder: Path) -> None:
    """Write each content to its path in the folder, without losing a file of the user's that has the same name.

    A document goes to the path that `document_name` gives it. A user's CSV file is renamed.
    """
    for name, content in contents.items():
        if name in _COMMENT_FORMATS:
            write_atomically(folder / document_name(folder, name), _stamped(name, content))
            continue
        path = folder / name
        if is_users_csv(folder, name):
            notice(f"A report uses the name of {path}, so that file was renamed to {rename_aside(path)}")
        write_atomically(path, content)


def document_name(folder: Path, name: str) -> str:
    """Return the name under which README.md or manuscript.tex can be written to the folder without loss.

    If the user wrote or edited the file of that name, it is the first of README.2.md, README.3.md, ... that is free.
    """
    stem, suffix = name.split(".")
    candidates = itertools.chain([name], (f"{stem}.{number}.{suffix}" for number in itertools.count(2)))
    return next(
        candidate
        for candidate in candidates
        if not (folder / candidate).exists() or _is_unedited(folder / candidate, name)
    )


def _stamped(name: str, content: bytes) -> bytes:
    """Return the content of a document, followed by a comment with its checksum."""
    return content + _COMMENT_FORMATS[name].format(f"{_STAMP} {zlib.crc32(content):08x}").encode()


def _is_unedited(path: Path, name: str) -> bool:
    """Return whether the path holds the document of this name just as a report wrote it."""
    if not path.is_file():
        return False
    content = path.read_bytes()
    stamp_length = len(_stamped(name, b""))
    return content == _stamped(name, content[:-stamp_length])


def stamped_documents(folder: Path) -> list[Path]:
    """Return the documents that a report wrote to the folder, whether or not they have been edited since."""
    paths = []
    for name in _COMMENT_FORMATS:
        stem, suffix = name.split(".")
        numbered_name = re.compile(rf"{stem}(\.\d+)?\.{suffix}")
        paths += [path for path in folder.glob(f"{stem}*") if numbered_name.fullmatch(path.name)]
    return [path for path in paths if path.is_file() and _STAMP.encode() in path.read_bytes()]


def analysis_files(folder: Path) -> list[Path]:
    """Return the tables, the figures and the CSV files of the analysis that a report wrote to the folder."""
    paths = [*folder.glob("tables/*"), *folder.glob("figures/*"), *folder.glob("*.csv")]
    return [path for path in paths if _is_analysis_file(folder, path)]


def _is_analysis_file(folder: Path, path: Path) -> bool:
    """Return whether the path is a table, a figure or a CSV file of the analysis that a report wrote."""
    name = path.relative_to(folder).as_posix()
    if name in _CSV_HEADER_STARTS:
        return path.is_file() and not is_users_csv(folder, name)
    return bool(_TABLES_AND_FIGURES.fullmatch(name))


def is_users_csv(folder: Path, name: str) -> bool:
    """Return whether the folder has a file of the user's under this name of one of the harness's optional CSV files."""
    header_start = (_CSV_HEADER_STARTS | STUDY_CSV_HEADER_STARTS).get(name)
    if header_start is None or not (folder / name).is_file():
        return False
    with (folder / name).open("rb") as file:
        return not file.readline().startswith(header_start)


def remove_outdated(folder: Path, current_names: set[str]) -> None:
    """Remove those files of an earlier report that the current one lacks, since they would pass for part of it."""
    for path in analysis_files(folder):
        if path.relative_to(folder).as_posix() not in current_names:
            path.unlink()
    for name in {"report.html", "numbers.tex"} - current_names:
        (folder / name).unlink(missing_ok=True)
    for name in _COMMENT_FORMATS.keys() - current_names:
        (folder / document_name(folder, name)).unlink(missing_ok=True)
