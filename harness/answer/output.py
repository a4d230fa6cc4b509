"""Handing an answer on: its folder with a page that needs no network, and its look in a notebook."""

from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

from harness.answer.dataframes import chosen_frame, elements_frame, series_frame
from harness.answer.formatting import amount, percent
from harness.answer.maps import as_geojson, map_data, reaches
from harness.answer.question import Question
from harness.answer.record import Answer
from harness.answer.tables import chosen_table, headline, left_out_table, series_table, shares, verdicts
from harness.markup.csv_text import as_csv
from harness.markup.html import render
from harness.markup.latex import as_latex
from harness.system.console import join_names
from solvers.errors import InputError
from solvers.files import write_atomically

_ALWAYS = "chosen.csv", "elements.csv", "report.html"
_SOMETIMES = "by_k.csv", "chosen.geojson", "reach.geojson", "elements.geojson"
_OUR_PAGE = b"<title>Maximum coverage: "
_HERE = Path(__file__).parent


def check_folder(folder: Path, question: Question) -> None:
    """Before the solve, so that its time is not lost. Only an earlier answer is written over."""
    page, source = folder / "report.html", question.instance.source
    given = [source.path, source.options.weights, source.options.costs, source.options.sites] if source else []
    inputs = {Path(name).expanduser().resolve() for name in given if name}
    try:
        is_ours = page.is_file() and _OUR_PAGE in page.read_bytes()[:500]
        for path in (folder / name for name in (*_ALWAYS, *_SOMETIMES)):
            if path.exists() and (path.resolve() in inputs or not is_ours):
                raise InputError(f"{path} is no earlier answer, and would be lost. Choose another output folder.")
        write_atomically(folder / ".writable", b"")
        (folder / ".writable").unlink()
    except OSError as error:
        raise InputError(f"Cannot write to {folder} ({error.strerror}). Choose another output folder.") from error


def save(solutions: Sequence[Answer], folder: Path, is_series: bool) -> None:
    """Of a series, the files but for by_k.csv are of the largest k."""
    solution = solutions[-1]
    check_folder(folder, solution.question)
    geometry = getattr(solution.question.instance.source, "geometry", None)
    frames = {"chosen": chosen_frame(solution), "elements": elements_frame(solution)}
    frames |= {"by_k": series_frame(solutions)} if is_series else {}
    files = {
        "report.html": _page(solutions, is_series, geometry and map_data(solution, geometry)).encode(errors="replace")
    }
    files |= {f"{name}.csv": as_csv(frame).encode(errors="backslashreplace") for name, frame in frames.items()}
    if geometry:
        files |= {f"{name}.geojson": as_geojson(frames[name], geometry) for name in ("chosen", "elements")}
        files["reach.geojson"] = as_geojson(frames["chosen"], geometry, reaches(geometry, solution.indices))
    for name, content in files.items():
        write_atomically(folder / name, content)
    for name in set(_SOMETIMES) - files.keys():  # it would pass for this answer's
        (folder / name).unlink(missing_ok=True)


def as_fragment(solutions: Sequence[Answer], is_series: bool) -> str:
    table = series_table(solutions) if is_series else chosen_table(solutions[0])
    return render(_HERE / "notebook.html", table=table, said=[headline(solutions[-1]), *verdicts(solutions[-1])])


def _page(solutions: Sequence[Answer], is_series: bool, map_of: dict[str, Any] | None) -> str:
    solution, instance = solutions[-1], solutions[-1].question.instance
    tables = [series_table(solutions)] if is_series else []
    tables += [chosen_table(solution), *([left_out_table(solution)] if solution.uncovered else [])]
    return render(
        _HERE / "page.html",
        solution=solution,
        instance=instance,
        headline=headline(solution),
        verdicts=verdicts(solution),
        excluded=join_names(instance.names_of_columns(solution.question.exclude), 50),
        tables=[(table, as_latex(table) if 0 < len(table.rows) <= 200 else "") for table in tables],
        curve=_curve(solutions, is_series),
        map=map_of,
    )


def _curve(solutions: Sequence[Answer], is_series: bool) -> dict[str, Any]:
    """Points as shares of the axes, each with its words."""
    last, costs = solutions[-1], solutions[-1].question.costs
    by_cost = costs is not None and not is_series
    if is_series:
        sizes: list[float] = [one.k for one in solutions]
        heights, caption = [one.share for one in solutions], "The share covered by the best answer found for each k."
    else:
        steps = [float(costs.sum([column])) if costs is not None else 1 for column in last.indices]
        sizes, heights = [0, *accumulate(steps)], [0, *shares(last)]
        caption = (
            "The share covered as the chosen sets are added in the table's order. Fewer, chosen anew, may cover more."
        )
    widest = max(sizes) or 1
    steps_of = (unit * 10.0**power for power in range(-100 if by_cost else 0, 110) for unit in (1, 2, 5))
    tick = next(step for step in steps_of if widest <= 8 * step)
    return {
        "points": [
            (size / widest, height, f"{amount(size)}: {percent(height, 1)}")
            for size, height in zip(sizes, heights, strict=True)
        ],
        "ticks": [(i * tick / widest, amount(i * tick)) for i in range(int(widest / tick * (1 + 1e-9)) + 1)],
        "axis": "Cost" if by_cost else "Sets",
        "caption": caption,
    }
