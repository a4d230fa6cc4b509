"""Results from elsewhere, in a plain CSV. They have no solutions, so nothing can recount them."""

import hashlib
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.instances.best_known import proven_limit
from harness.instances.formats.containers import open_second
from harness.instances.formats.options import ReadOptions
from harness.study.record import ELSEWHERE, Planned, Study, runs_frame
from harness.system.console import Notify
from solvers.base import REPORTED
from solvers.errors import InputError, suggest

_NEEDED = ("instance", "k", "solver", "run", "objective")
_OPTIONAL = ("cpu_seconds", "evaluations")


def read_external(path: Path, ours: Sequence[Study], notify: Notify) -> Study:
    """An instance and a k are matched by name with those of our own studies."""
    rows = _rows_of(path, notify)
    known = {name: instance for study in ours for name, instance in study.instances.items()}
    tightnesses = {(cell.instance, cell.k): cell.tightness for study in ours for cell in study.cells.values()}
    names = {
        name: name if name in known or Path(name).stem not in known else Path(name).stem for name in rows["instance"]
    }
    rows["instance"] = rows["instance"].map(names)
    if repeated := rows.duplicated(list(_NEEDED[:4])).to_numpy().nonzero()[0].tolist():
        raise InputError(
            f"Line {repeated[0] + 2} of {path} repeats an instance, k, solver and run. Give each run once."
        )
    cells, instances, parts = {}, {}, []
    for (name, k, solver), part in rows.groupby(["instance", "k", "solver"], sort=False):
        if ours and (name, k) not in tightnesses:
            hint = "" if name in known else f" {suggest(name, known)}"
            notify(f"{path} has {name} at k = {k}, which no folder has, so nothing stands beside it.{hint}")
        instances[name] = known.get(name) or _unknown_instance(name)
        _check_possible(path, instances[name], int(k), part["objective"].max())
        cell = "c" + hashlib.sha256(f"{ELSEWHERE} {name!a} {k} {solver!a}".encode()).hexdigest()[:15]
        settings = {"solver": solver, "recounted": False}
        cells[cell] = Planned(name, tightnesses.get((name, k)), int(k), settings, ELSEWHERE, len(part))
        parts.append(part.assign(cell=cell))
    fixed = {"seed": 0, "solution": "", "upper_bound": np.nan, "optimal": False, "machine": ELSEWHERE, "late": False}
    runs = pd.concat(parts, ignore_index=True).assign(**fixed, counting=REPORTED)
    return Study(instances, cells, runs_frame(runs, cells), {}, [], [])


def _rows_of(path: Path, notify: Notify) -> pd.DataFrame:
    try:
        rows = pd.read_csv(
            io.StringIO(open_second(str(path), ReadOptions()).content.decode()),
            sep=None,
            engine="python",
            dtype=str,
            keep_default_na=False,
        )
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} is no table ({error}). Give a CSV of {', '.join(_NEEDED)}.") from error
    rows.columns = [str(name).strip().lower() for name in rows]
    if missing := [name for name in _NEEDED if name not in rows] or (["row"] if rows.empty else []):
        raise InputError(f"{path} has no '{missing[0]}'. Give an output folder, or a CSV of {', '.join(_NEEDED)}.")
    if unused := [name for name in rows if name not in _NEEDED + _OPTIONAL]:
        notify(f"Left out of {path}: {', '.join(unused)}.")
    rows = (
        rows[[name for name in _NEEDED + _OPTIONAL if name in rows]].fillna("").apply(lambda column: column.str.strip())
    )
    for name in rows:
        whole, texts = name in ("k", "run", "evaluations"), rows[name]
        if name in ("instance", "solver"):
            wrong = texts == ""
        else:
            rows[name] = numbers = pd.to_numeric(
                texts.str.replace(r"^(\d+),(\d{1,2}|\d{4,})$", r"\1.\2", regex=True), errors="coerce"
            )
            wrong = ~(numbers.between(name == "k", 1e18 if whole else 1e300) & ((numbers % 1 == 0) | (not whole)))
            wrong &= (texts != "") | (name in _NEEDED)
        if wrong.any():
            line = int(wrong.to_numpy().argmax())
            raise InputError(
                f"Line {line + 2} of {path} has '{texts.iloc[line]}' as its {name}. Fix it, or remove the line."
            )
    rows = rows.reindex(columns=[*_NEEDED, *_OPTIONAL]).fillna({"evaluations": 0})
    return rows.astype({"k": "int64", "run": "int64", "evaluations": "int64"})


def _unknown_instance(name: str) -> dict[str, Any]:
    unknown = dict.fromkeys(("paper_set", "rows", "columns", "density"))
    return {"name": name, "set": name, "hash": f"{ELSEWHERE} {name}", "origin": ELSEWHERE, "weighted": False} | unknown


def _check_possible(path: Path, instance: dict[str, Any], k: int, objective: float) -> None:
    most = proven_limit(instance["hash"], k) or (None if instance["weighted"] else instance["rows"])
    if most and objective > most:
        raise InputError(
            f"{path} has an objective of {objective:g} on {instance['name']} at k = {k}, where no solution covers "
            f"more than {most}. Check that it is the same instance and objective."
        )
