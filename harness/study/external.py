"""Results from elsewhere, in a table. They have no solutions, so nothing can recount them."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.instances.best_known import most_possible
from harness.instances.cases import matching_name
from harness.instances.formats.decimals import is_missing, is_number
from harness.instances.formats.records import Records
from harness.instances.formats.text import Text
from harness.study.record import ELSEWHERE, MEASURE, Planned, Study, runs_frame
from harness.system.console import Notify
from solvers.base import REPORTED
from solvers.errors import suggest

_NEEDED = "instance", "k", "solver"
_KNOWN = *_NEEDED, "run", "objective", "mean", "sd", "runs", "cpu_seconds", "evaluations"
_PURPOSE = "Give an output folder, or a table of instance, k, solver, and either run and objective, or mean."


def read_external(source: Path | Text, ours: Sequence[Study], notify: Notify) -> Study:
    """An instance and a k are matched by name with those of our own studies."""
    records = Records(source, _NEEDED, _PURPOSE)
    path = records.path
    known = {name: instance for study in ours for name, instance in study.instances.items()}
    tightnesses = {(cell.instance, cell.k): cell.tightness for study in ours for cell in study.cells.values()}
    rows = _rows_of(records, known)
    settings = _sort_further_columns(records, rows, path, notify)
    _mark_means(rows, known)
    keys = ["instance", "k", "solver", *settings]
    for row in np.flatnonzero(rows.duplicated([*keys, "run"]))[:1]:
        raise records.error(row, "this repeats an instance, k, solver and run from above. Give each run once.")
    cells, instances = {}, {}
    objectives, cell_of_row = rows["objective"].to_numpy(), np.empty(len(rows), object)
    for (name, k, solver, *values), part in rows.groupby(keys, sort=False).indices.items():
        instances[name] = known.get(name) or _unknown_instance(name)
        if (most := most_possible(instances[name], k)) and objectives[part].max() > most * (1 + 1e-12):
            cause = (
                f"{objectives[part].max():g} on {name} at k = {k} is impossible: no solution covers more than {most:g}."
            )
            raise records.error(
                part[objectives[part].argmax()], f"{cause} Check that it is the same instance and objective."
            )
        options = {key: _typed(text) for key, text in zip(settings, values, strict=True) if text}
        identity = f"{ELSEWHERE} {name!a} {k} {solver!a}" + (
            f" {json.dumps(options, sort_keys=True)}" if options else ""
        )
        cell = "c" + hashlib.sha256(identity.encode()).hexdigest()[:15]
        planned = {"solver": solver, "recounted": False} | options
        cells[cell] = Planned(name, tightnesses.get((name, k)), int(k), planned, ELSEWHERE, len(part))
        cell_of_row[part] = cell
    if alone := [
        case
        for case in dict.fromkeys((cell.instance, cell.k) for cell in cells.values())
        if ours and case not in tightnesses
    ]:
        (name, k), more = alone[0], f", and {len(alone) - 1} more such cases" if alone[1:] else ""
        hint = "" if name in known else f" {suggest(name, known)}"
        notify(f"{path} has {name} at k = {k}, which no folder has{more}, so nothing stands beside it.{hint}")
    fixed = {"seed": 0, "solution": "", "upper_bound": np.nan, "optimal": False, "machine": ELSEWHERE, "late": False}
    runs = rows.assign(**fixed, cell=cell_of_row, counting=REPORTED)
    return Study(instances, cells, runs_frame(runs, cells), {}, [], [])


def _rows_of(records: Records, known: dict[str, Any]) -> pd.DataFrame:
    has_runs, has_means = "objective" in records.titles, "mean" in records.titles
    if not (has_means or (has_runs and {"run", "runs", "sd"} & {*records.titles})):
        raise records.error(0, f"there is no column '{'run' if has_runs else 'objective'}'. {_PURPOSE}")
    objectives, means = (records.numbers(name, may_be_blank=has_runs and has_means) for name in ("objective", "mean"))
    for row in np.flatnonzero(np.isnan(objectives) == np.isnan(means))[:1]:
        raise records.error(row, "a row needs either an objective or a mean. Give one of the two.")
    names = {name: matching_name(name, known) or name for name in set(records.texts("instance"))}
    rows = pd.DataFrame(
        {
            "instance": list(map(names.get, records.texts("instance"))),
            "k": records.numbers("k", least=1, is_whole=True).astype(np.int64),
            "solver": records.texts("solver"),
            "run": np.nan_to_num(records.numbers("run", may_be_blank=has_means, is_whole=True)).astype(np.int64),
            "objective": np.fmax(objectives, means),
            "cpu_seconds": records.numbers("cpu_seconds", may_be_blank=True),
            "evaluations": np.nan_to_num(records.numbers("evaluations", may_be_blank=True)).round().astype(np.int64),
            "mean_of": records.numbers("runs", may_be_blank=True, least=1, is_whole=True),
            "sd": records.numbers("sd", may_be_blank=True),
        }
    )
    is_mean = ~np.isnan(means) | rows["sd"].notna() | ((rows["mean_of"] > 1) & ("run" not in records.titles))
    return rows.assign(mean_of=rows["mean_of"].fillna(0).where(is_mean))


def _sort_further_columns(records: Records, rows: pd.DataFrame, path: Path, notify: Notify) -> list[str]:
    """Add them to the rows, and return those that are settings.

    A setting has few values, each on several runs, or it tells rows apart that would else be the same run. A column
    that changes from run to run is a measure, and one that follows the instance describes that.
    """
    further = [title for title in records.titles if title not in _KNOWN]
    texts = pd.DataFrame({title: records.texts(title, may_be_blank=True) for title in further}, index=rows.index)
    cell = rows.groupby(["instance", "k", "solver"], sort=False).ngroup()
    settings, unused = list[str](), list[str]()
    for title in sorted(further, key=lambda title: texts[title].nunique()):
        run = pd.concat([cell, rows["run"], texts[settings]], axis="columns", ignore_index=True)
        parts_runs = texts[title].groupby([run[i] for i in run]).nunique().max() > 1
        if title == "seed" and not parts_runs:
            unused.append(title)
        elif (
            parts_runs
            or _comes_in_blocks(texts[title], cell)
            or _is_fixed_for_each_solver(texts[title], rows["solver"])
        ):
            settings.append(title)
            rows[f"solver.{title}"] = texts[title]
        elif (
            all(is_number(text) or is_missing(text) for text in set(texts[title]))
            and texts[title].groupby(cell).nunique().max() > 1
        ):
            rows[MEASURE + title] = records.numbers(title, may_be_blank=True, least=-1e18)
        else:
            unused.append(title)
    measures = [name.removeprefix(MEASURE) for name in rows if name.startswith(MEASURE)]
    for names, said in ((settings, "Settings in"), (measures, "Measures of each run in"), (unused, "Left out of")):
        if names:
            notify(f"{said} {path}: {', '.join(names)}.")
    return [f"solver.{title}" for title in settings]


def _comes_in_blocks(texts: pd.Series, cell: pd.Series) -> bool:
    """Whether some cell has several values, and their counts of runs are equal, or multiples of one count."""
    counts = texts.groupby([cell, texts]).size()
    by_cell = counts.groupby(level=0)
    is_regular = (by_cell.nunique() == 1).all() or np.gcd.reduce(counts) > 2
    return bool(by_cell.size().max() > 1 and counts.min() > 1 and is_regular)


def _is_fixed_for_each_solver(texts: pd.Series, solvers: pd.Series) -> bool:
    """Another file may have the same solver at another value."""
    return bool(
        texts.groupby(solvers).nunique().max() == 1
        and all(is_number(text) or not text for text in set(texts))
        and any(texts)
    )


def _mark_means(rows: pd.DataFrame, known: dict[str, Any]) -> None:
    """A solution covers whole rows, so a fraction is a mean. Then so are that solver's other lone values."""
    whole = [name for name, one in known.items() if not one["weighted"] or one.get("whole_weights")]
    is_fraction = rows["instance"].isin(whole) & (rows["objective"] % 1 > 0)
    stands_alone = ~rows.duplicated(
        ["instance", "k", "solver", *(name for name in rows if name.startswith("solver."))], keep=False
    )
    is_mean = is_fraction | (stands_alone & rows["solver"].isin(rows["solver"][is_fraction]))
    rows["mean_of"] = rows["mean_of"].where(rows["mean_of"].notna() | ~is_mean, 0)


def _typed(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text.replace(",", ".")) if np.isfinite(kind(text.replace(",", "."))) else text
        except (ValueError, TypeError):
            continue
    return text


def _unknown_instance(name: str) -> dict[str, Any]:
    unknown = dict.fromkeys(("paper_set", "rows", "columns", "density"))
    return {"name": name, "set": name, "hash": f"{ELSEWHERE} {name}", "origin": ELSEWHERE, "weighted": False} | unknown
