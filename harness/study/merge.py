"""Several output folders as one study."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from harness.instances.sense import Sense
from harness.study.columns import ELSEWHERE
from harness.study.record import CellRecord, Study
from solvers.errors import InputError


def merge(studies: Sequence[tuple[Path, Study]]) -> Study:
    """A run that several folders hold counts once, with the time of the first."""
    if len(studies) == 1:
        return studies[0][1]
    instances: dict[str, dict[str, Any]] = {}
    cells: dict[str, CellRecord] = {}
    first_seen: dict[Any, tuple[Path, str]] = {}
    for folder, study in studies:
        for name, instance in study.instances.items():
            other, digest = first_seen.setdefault(name, (folder, instance["hash"]))
            if digest != instance["hash"]:
                raise InputError(f"{other} and {folder} hold different instances named {name}. Report them apart.")
            instances[name] = _joined(instances.get(name, instance), instance)
        for name, cell in study.cells.items():
            other, version = first_seen.setdefault((cell.configuration,), (folder, cell.version))
            if version != cell.version:
                raise InputError(
                    f"{other} and {folder} ran different versions of {cell.configuration}. "
                    "Repeat the older sweep, or report them apart."
                )
            cells[name] = replace(cell, runs=max(cell.runs, cells.get(name, cell).runs))
    runs = _agreeing_runs(studies, cells)
    counts = runs["cell"].value_counts()  # results from elsewhere plan no more runs than they have
    cells |= {name: replace(cell, runs=int(counts[name])) for name, cell in cells.items() if cell.version == ELSEWHERE}
    finished = set(zip(runs["cell"], runs["run"], strict=True))
    failures = {(failure["cell"], failure["run"]): failure for _, study in studies for failure in study.failures}
    sweeps = [sweep for _, study in studies for sweep in study.sweeps]
    return Study(
        instances=instances,
        cells=cells,
        runs=runs,
        histories={run: packed for _, study in studies for run, packed in study.histories.items() if run in finished},
        trajectories={run: points for _, study in reversed(studies) for run, points in study.trajectories.items()},
        diversities={run: points for _, study in reversed(studies) for run, points in study.diversities.items()},
        series={run: named for _, study in reversed(studies) for run, named in study.series.items()},
        failures=[failure for run, failure in failures.items() if run not in finished],
        sweeps=[sweep for i, sweep in enumerate(sweeps) if sweep not in sweeps[:i]],
        inputs={file: content for _, study in reversed(studies) for file, content in study.inputs.items()},
    )


def _joined(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """Of two given best known values, the better is the best known."""
    known = [one.get("best_known", {}) for one in (first, second)]
    best = {k: Sense.of(first).best(one[k] for one in known if k in one) for k in known[0] | known[1]}
    return second | first | ({"best_known": best} if best else {})


def _agreeing_runs(studies: Sequence[tuple[Path, Study]], cells: dict[str, CellRecord]) -> pd.DataFrame:
    runs = pd.concat([study.runs.assign(folder=str(folder)) for folder, study in studies], ignore_index=True)
    runs = runs.drop_duplicates(["cell", "run", "seed", "objective", "solution"])
    clashes = runs[runs.duplicated(["cell", "run"], keep=False)].sort_values(["cell", "run"], kind="stable")
    if len(clashes):
        one, other = clashes.iloc[0], clashes.iloc[1]
        cell = cells[one["cell"]]
        raise InputError(
            f"{one['folder']} and {other['folder']} disagree on run {one['run']} of {cell.instance} at k = {cell.k} "
            f"with {cell.configuration}: different solutions, of {one['objective']:g} and {other['objective']:g}. "
            "Report them apart."
        )
    place = runs["cell"].map({name: i for i, name in enumerate(cells)})
    return runs.assign(folder=place).sort_values(["folder", "run"]).drop(columns="folder").reset_index(drop=True)
