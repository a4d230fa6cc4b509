"""Exports a study in IOHprofiler's format, which IOHanalyzer and iohinspector read.

Each configuration is an *algorithm* with a folder of its own, and each case is a numbered *function*. For each cell, a
.dat file has the trajectories of its runs, and a JSON file describes them.
"""

import json
import re
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from harness.instances.sense import Sense
from harness.study.labels import Labels
from harness.study.record import Study
from harness.system.console import Notify, counted
from solvers.base import WHOLE
from solvers.errors import InputError
from solvers.files import write_atomically

_MAX_UINT16 = 2**16 - 1  # IOHprofiler's readers hold function ids and dimensions in 16 bits
_IOH_VERSION = "0.3.18"
_MAX_NAME_LENGTH = 80
_MAX_LABELS_PER_NOTICE = 4


def export_ioh(study: Study, folder: Path, notify: Notify) -> int:
    """Write the study's trajectories to the folder in IOHprofiler's format, and return the number of runs written.

    Runs that the format cannot represent are left out with a notice. A folder that holds another export is refused.
    """
    labels = Labels(cell.settings for cell in study.cells.values())
    function_ids = _number_from_one((cell.instance, cell.k) for cell in study.cells.values())
    if len(function_ids) > _MAX_UINT16:
        raise InputError(f"IOHprofiler holds at most {_MAX_UINT16:,} problems. Export fewer instances.")
    runs = _exportable_runs(study, labels, notify)
    algorithm_numbers = _number_from_one(cell.configuration for cell in study.cells.values())

    files: dict[Path, bytes] = {}
    for cell_id, runs_of_cell in runs.groupby("cell", sort=False):
        cell = study.cells[str(cell_id)]
        label = labels.label_of(cell.settings)
        algorithm_folder = folder / f"{algorithm_numbers[cell.configuration]}_{_safe_file_name(label)}"
        function_id = function_ids[cell.instance, cell.k]
        for name, text in _files_of_cell(study, str(cell_id), runs_of_cell, label, function_id, notify).items():
            files[algorithm_folder / name] = text.encode()

    foreign_files = set(folder.rglob("IOHprofiler_f*")) - files.keys()
    if foreign_files:
        raise InputError(
            f"{min(foreign_files)} is from another export, and would be read with this one. "
            "Choose an empty --output-dir."
        )
    for path, content in files.items():
        write_atomically(path, content)
    return len(runs)


def _number_from_one(items: Iterable[Hashable]) -> dict[Hashable, int]:
    """Number the distinct items from 1, in the order in which they first occur."""
    return {item: number for number, item in enumerate(dict.fromkeys(items), 1)}


def _exportable_runs(study: Study, labels: Labels, notify: Notify) -> pd.DataFrame:
    """Return the runs that can be exported, and say why the others are left out. Raise InputError if none is left."""
    runs = study.runs
    run_keys = zip(runs["cell"], runs["run"], strict=True)
    has_trajectory = np.array([run_key in study.trajectories for run_key in run_keys], bool)
    failed_configurations = {study.cells[failure["cell"]].configuration for failure in study.failures}
    has_failures = runs["cell"].map(lambda cell_id: study.cells[cell_id].configuration in failed_configurations)
    reasons = {
        "their evaluations are not of whole solutions": runs["counting"] != WHOLE,
        "their configuration has failed runs": has_failures,
        "they answered after their time limit": runs["late"],
        "they keep no trajectory (trajectories=null keeps all)": ~has_trajectory,
    }

    is_exportable = np.ones(len(runs), bool)
    for reason, applies in reasons.items():
        is_left_out = is_exportable & np.asarray(applies, bool)
        if not is_left_out.any():
            continue
        cell_ids = runs["cell"][is_left_out].unique()
        names = list(dict.fromkeys(labels.label_of(study.cells[cell_id].settings) for cell_id in cell_ids))
        listed_names = "; ".join(names[:_MAX_LABELS_PER_NOTICE])
        notify(f"Left out {counted(int(is_left_out.sum()), 'run')} of {listed_names}: {reason}.")
        is_exportable &= ~is_left_out
    if not is_exportable.any():
        raise InputError(
            "No run has a trajectory by whole evaluations. Repeat the sweep with fresh=true trajectories=null."
        )
    return runs[is_exportable]


def _files_of_cell(
    study: Study, cell_id: str, runs: Any, label: str, function_id: int, notify: Notify
) -> dict[str, str]:
    """Return the text of the .dat and JSON files for a cell's frame of runs, by path within the algorithm's folder."""
    cell = study.cells[cell_id]
    column_count = study.instances[cell.instance]["columns"]
    dimension = min(column_count, _MAX_UINT16)
    if column_count > _MAX_UINT16:
        notify(
            f"{cell.instance} has {column_count:,} columns; its dimension is written as {_MAX_UINT16:,}, "
            "which is the largest that IOHprofiler can hold."
        )

    blocks = []
    run_entries = []
    for run in runs.itertuples():
        block, entry = _format_run(study.trajectories[cell_id, run.run], run, study.sense)
        blocks.append(block)
        run_entries.append(entry)

    function_name = _safe_file_name(f"{cell.instance}_k{cell.k}")
    data_path = f"data_f{function_id}_{function_name}/IOHprofiler_f{function_id}_DIM{dimension}.dat"
    description = {
        "version": _IOH_VERSION,
        "suite": "mkcp",
        "function_id": function_id,
        "function_name": function_name,
        "maximization": study.sense is Sense.MAX,
        "algorithm": {"name": label, "info": cell.configuration},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [{"dimension": dimension, "path": data_path, "runs": run_entries}],
    }
    return {data_path: "".join(blocks), f"IOHprofiler_f{function_id}_{function_name}.json": json.dumps(description)}


def _format_run(trajectory: np.ndarray, run: Any, sense: Sense) -> tuple[str, dict[str, Any]]:
    """Return a run's block of lines for the .dat file, and its entry for the JSON file. `run` is a row of `Study.runs`.

    IOHprofiler's readers start a new run at evaluation 1, and take the last line for the budget used. So both of these
    lines are added if the trajectory lacks them.
    """
    first_objective = trajectory[0, 2].item()
    start_objective = 0.0 if first_objective >= 0 and sense is Sense.MAX else first_objective
    best_by_evaluations = {1: start_objective}
    for evaluations, _, best in trajectory.tolist():
        best_by_evaluations[int(evaluations)] = best
    evaluations_to_best = max(best_by_evaluations)
    total_evaluations = max(evaluations_to_best, run.evaluations)
    best_by_evaluations.setdefault(total_evaluations, run.objective)

    lines = [f"{evaluations} {best!r}\n" for evaluations, best in best_by_evaluations.items()]
    solution = [column for column in json.loads(run.solution) if isinstance(column, int)]  # names cannot be written
    best_entry = {"evals": evaluations_to_best, "y": run.objective, "x": solution}
    return "evaluations raw_y\n" + "".join(lines), {"instance": 1, "evals": total_evaluations, "best": best_entry}


def _safe_file_name(name: str) -> str:
    """Shorten a name, and replace all but its ASCII letters, digits and dots with underscores."""
    return re.sub(r"[^A-Za-z0-9.]+", "_", name)[:_MAX_NAME_LENGTH]
