"""Write an answer's output folder, which holds CSV files, GeoJSON files and a page."""

from collections.abc import Sequence
from pathlib import Path

from harness.answer.dataframes import chosen_frame, elements_frame, series_frame
from harness.answer.maps import as_geojson, reach_rings
from harness.answer.page import render_page
from harness.answer.question import Question
from harness.answer.record import Answer
from harness.markup.csv_text import as_csv
from solvers.errors import InputError
from solvers.files import write_atomically

_STANDARD_FILES = "chosen.csv", "elements.csv", "report.html"
_OPTIONAL_FILES = "by_k.csv", "chosen.geojson", "reach.geojson", "elements.geojson"
_PAGE_SIGNATURE = b"<title>Maximum coverage: "  # a report.html with this near its start belongs to an earlier answer
_SIGNATURE_SEARCH_BYTES = 500


def check_output_folder(folder: Path, question: Question) -> None:
    """Create the folder, and raise InputError if the answer cannot be saved there.

    Saving may replace an earlier answer, but no other file. Call this before solving, so that no solve is wasted.
    """
    input_files = _input_files(question)
    try:
        page = folder / "report.html"
        has_earlier_answer = page.is_file() and _PAGE_SIGNATURE in page.read_bytes()[:_SIGNATURE_SEARCH_BYTES]
        for name in (*_STANDARD_FILES, *_OPTIONAL_FILES):
            path = folder / name
            if path.exists() and (path.resolve() in input_files or not has_earlier_answer):
                raise InputError(
                    f"{path} is not part of an earlier answer, and would be lost. Choose another output folder."
                )
        write_atomically(folder / ".writable", b"")
        (folder / ".writable").unlink()
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}). Choose another output folder.") from error


def _input_files(question: Question) -> set[Path]:
    """Return the absolute paths of the files that the question's instance was read from."""
    source = question.instance.source
    if not source:
        return set()
    names = [source.path, source.options.weights, source.options.costs, source.options.sites]
    return {Path(name).expanduser().resolve() for name in names if name}


def save_answer(solutions: Sequence[Answer], folder: Path, is_series: bool) -> None:
    """Write the output files to the folder, and remove those that are left from an earlier answer.

    `solutions` holds one answer, or with `is_series` one for each k. The CSV and GeoJSON files other than by_k.csv
    describe the last of them.
    """
    solution = solutions[-1]
    check_output_folder(folder, solution.question)
    frames = {"chosen": chosen_frame(solution), "elements": elements_frame(solution)}
    if is_series:
        frames["by_k"] = series_frame(solutions)

    files = {"report.html": render_page(solutions, is_series).encode(errors="replace")}
    for name, frame in frames.items():
        files[f"{name}.csv"] = as_csv(frame).encode(errors="backslashreplace")
    geometry = solution.question.geometry
    if geometry:
        files["chosen.geojson"] = as_geojson(frames["chosen"], geometry)
        files["elements.geojson"] = as_geojson(frames["elements"], geometry)
        files["reach.geojson"] = as_geojson(frames["chosen"], geometry, reach_rings(geometry, solution.indices))

    for name, content in files.items():
        write_atomically(folder / name, content)
    for name in _OPTIONAL_FILES:
        if name not in files:  # an old file would be mistaken for a part of this answer
            (folder / name).unlink(missing_ok=True)
