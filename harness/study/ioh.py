"""A study in IOHprofiler's format, which IOHanalyzer and iohinspector read."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from harness.instances.sense import Sense
from harness.study.labels import Labels
from harness.study.record import Study
from harness.system.console import Notify, counted
from solvers.base import WHOLE
from solvers.errors import InputError
from solvers.files import write_atomically

_MOST = 2**16 - 1  # its readers hold ids and dimensions in 16 bits


def export_ioh(study: Study, folder: Path, notify: Notify) -> int:
    """A folder for each configuration, and a function for each instance and k. Returns the number of runs."""
    labels = Labels(cell.settings for cell in study.cells.values())
    ids = {
        case: i + 1 for i, case in enumerate(dict.fromkeys((cell.instance, cell.k) for cell in study.cells.values()))
    }
    if len(ids) > _MOST:
        raise InputError(f"IOHprofiler holds at most {_MOST:,} problems. Export fewer instances.")
    runs = _exportable(study, labels, notify)
    places = {name: i + 1 for i, name in enumerate(dict.fromkeys(cell.configuration for cell in study.cells.values()))}
    files: dict[Path, bytes] = {}
    for name, of_cell in runs.groupby("cell", sort=False):
        cell = study.cells[name]
        label, number, columns = (
            labels.of(cell.settings),
            ids[cell.instance, cell.k],
            study.instances[cell.instance]["columns"],
        )
        dimension, title = min(columns, _MOST), _safe(f"{cell.instance}_k{cell.k}")
        if columns > _MOST:
            notify(
                f"{cell.instance} has {columns:,} columns; its dimension is written as {_MOST:,}, the most there is."
            )
        data, home = (
            f"data_f{number}_{title}/IOHprofiler_f{number}_DIM{dimension}.dat",
            folder / f"{places[cell.configuration]}_{_safe(label)}",
        )
        blocks, entries = zip(
            *(_run(study.trajectories[name, run.run], run, study.sense) for run in of_cell.itertuples()), strict=True
        )
        about = {
            "version": "0.3.18",
            "suite": "mkcp",
            "function_id": number,
            "function_name": title,
            "maximization": study.sense is Sense.MAX,
            "algorithm": {"name": label, "info": cell.configuration},
            "attributes": ["evaluations", "raw_y"],
            "scenarios": [{"dimension": dimension, "path": data, "runs": entries}],
        }
        files |= {
            home / data: "".join(blocks).encode(),
            home / f"IOHprofiler_f{number}_{title}.json": json.dumps(about).encode(),
        }
    if strangers := sorted(set(folder.rglob("IOHprofiler_f*")) - files.keys()):
        raise InputError(
            f"{strangers[0]} is from another export, and would be read with this one. Choose an empty --output-dir."
        )
    for path, content in files.items():
        write_atomically(path, content)
    return len(runs)


def _exportable(study: Study, labels: Labels, notify: Notify) -> Any:
    runs = study.runs
    kept = np.array([run in study.trajectories for run in zip(runs["cell"], runs["run"], strict=True)], bool)
    failing = {study.cells[failure["cell"]].configuration for failure in study.failures}
    reasons = {
        "their evaluations are not of whole solutions": runs["counting"] != WHOLE,
        "their configuration has failed runs": runs["cell"].map(
            lambda name: study.cells[name].configuration in failing
        ),
        "they answered after their time limit": runs["late"],
        "they keep no trajectory (trajectories=null keeps all)": ~kept,
    }
    usable = np.ones(len(runs), bool)
    for reason, applies in reasons.items():
        if (left := usable & np.asarray(applies, bool)).any():
            names = dict.fromkeys(labels.of(study.cells[name].settings) for name in runs["cell"][left].unique())
            notify(f"Left out {counted(int(left.sum()), 'run')} of {'; '.join(list(names)[:4])}: {reason}.")
            usable &= ~left
    if not usable.any():
        raise InputError(
            "No run has a trajectory by whole evaluations. Repeat the sweep with fresh=true trajectories=null."
        )
    return runs[usable]


def _run(points: np.ndarray, run: Any, sense: Sense) -> tuple[str, dict[str, Any]]:
    """Readers split runs where the count is 1, and take the last line for the budget used."""
    first = 0.0 if points[0, 2] >= 0 and sense is Sense.MAX else points[0, 2].item()
    best_at = {1: first} | {int(spent): best for spent, _, best in points.tolist()}
    reached = max(best_at)
    best_at.setdefault(max(reached, run.evaluations), run.objective)
    solution = [one for one in json.loads(run.solution) if isinstance(one, int)]
    entry = {"instance": 1, "evals": max(best_at), "best": {"evals": reached, "y": run.objective, "x": solution}}
    return "evaluations raw_y\n" + "".join(f"{spent} {best!r}\n" for spent, best in best_at.items()), entry


def _safe(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9.]+", "_", name)[:80]
