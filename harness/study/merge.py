"""Merges the studies of several output folders into one, and refuses those that contradict each other."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from harness.instances.facts import problem_of
from harness.instances.sense import Sense
from harness.study.columns import EXTERNAL
from harness.study.record import CellRecord, Study
from solvers.errors import InputError


def merge(sources: Sequence[tuple[Path, Study]]) -> Study:
    """Merge studies into one. Each comes with the folder or file that it was read from, which messages name.

    A run that several studies hold counts once, with the time of the first. A failure is dropped if another study
    finished that run. Raise InputError if the studies disagree on an instance, a solver's version or a run's result.
    """
    studies = [study for _, study in sources]
    if len(studies) == 1:
        return studies[0]
    _check_compatible(sources)

    instances: dict[str, dict[str, Any]] = {}
    cells: dict[str, CellRecord] = {}
    for study in studies:
        for name, facts in study.instances.items():
            instances[name] = _merge_facts(instances.get(name, facts), facts)
        for cell_id, cell in study.cells.items():
            cells[cell_id] = replace(cell, runs=max(cell.runs, cells.get(cell_id, cell).runs))

    runs = _merge_runs(sources, cells)
    run_counts = runs["cell"].value_counts()
    for cell_id, cell in cells.items():
        if cell.version == EXTERNAL:  # external results plan exactly the runs that they have
            cells[cell_id] = replace(cell, runs=int(run_counts[cell_id]))

    finished = set(zip(runs["cell"], runs["run"], strict=True))
    failures = {(failure["cell"], failure["run"]): failure for study in studies for failure in study.failures}
    sweeps = [sweep for study in studies for sweep in study.sweeps]
    last_to_first = studies[::-1]  # so that the first study's value overwrites the others
    return Study(
        instances=instances,
        cells=cells,
        runs=runs,
        histories={run: packed for study in studies for run, packed in study.histories.items() if run in finished},
        trajectories={run: points for study in last_to_first for run, points in study.trajectories.items()},
        diversities={run: points for study in last_to_first for run, points in study.diversities.items()},
        series={run: series for study in last_to_first for run, series in study.series.items()},
        failures=[failure for run, failure in failures.items() if run not in finished],
        sweeps=[sweep for position, sweep in enumerate(sweeps) if sweep not in sweeps[:position]],
        inputs={file: content for study in last_to_first for file, content in study.inputs.items()},
    )


def _check_compatible(sources: Sequence[tuple[Path, Study]]) -> None:
    """Raise InputError if two studies give one name to different instances, or ran a configuration in two versions.

    Tables of cases that put an instance in different sets contradict each other too.
    """
    first_hashes: dict[str, tuple[Path, str]] = {}
    first_sets: dict[str, tuple[Path, str]] = {}
    first_versions: dict[tuple[str, str], tuple[Path, str]] = {}
    for folder, study in sources:
        for name, facts in study.instances.items():
            first_folder, first_hash = first_hashes.setdefault(name, (folder, facts["hash"]))
            if first_hash != facts["hash"]:
                raise InputError(
                    f"{first_folder} and {folder} hold different instances named {name}. Report them separately."
                )
            if "usual_set" in facts:
                first_folder, first_set = first_sets.setdefault(name, (folder, facts["set"]))
                if first_set != facts["set"]:
                    raise InputError(
                        f"{first_folder} has {name} in the set {first_set}, and {folder} has it in {facts['set']}. "
                        "Repeat one sweep with the same sets in its table of cases, or report them separately."
                    )
        for cell in study.cells.values():
            # A solver's version also covers the problem's routines, so it may differ from problem to problem.
            problem = problem_of(study.instances[cell.instance])
            first_folder, first_version = first_versions.setdefault(
                (cell.configuration, problem), (folder, cell.version)
            )
            if first_version != cell.version:
                raise InputError(
                    f"{first_folder} and {folder} ran different versions of {cell.configuration}. "
                    "Repeat the older sweep, or report them separately."
                )


def _merge_facts(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """Merge two sets of facts about one instance. The first wins, but the better best known and a given set stay."""
    tables = [first.get("best_known", {}), second.get("best_known", {})]
    best_known = {}
    for k in tables[0] | tables[1]:
        best_known[k] = Sense.of(first).best(table[k] for table in tables if k in table)
    facts = second | first
    if "usual_set" in second:  # a table of cases gave it a set
        facts |= {"set": second["set"], "paper_set": None}
    if best_known:
        facts["best_known"] = best_known
    return facts


def _merge_runs(sources: Sequence[tuple[Path, Study]], cells: dict[str, CellRecord]) -> pd.DataFrame:
    """Return each run of the studies once, ordered by cell and run. Raise InputError if two disagree on a run."""
    runs = pd.concat([study.runs.assign(folder=str(folder)) for folder, study in sources], ignore_index=True)
    runs = runs.drop_duplicates(["cell", "run", "seed", "objective", "solution"])
    conflicts = runs[runs.duplicated(["cell", "run"], keep=False)].sort_values(["cell", "run"], kind="stable")
    if len(conflicts):
        first, second = conflicts.iloc[0], conflicts.iloc[1]
        cell = cells[first["cell"]]
        raise InputError(
            f"{first['folder']} and {second['folder']} disagree on run {first['run']} of {cell.instance} at "
            f"k = {cell.k} with {cell.configuration}: different solutions, of {first['objective']:g} and "
            f"{second['objective']:g}. Report them separately."
        )
    positions = {cell_id: position for position, cell_id in enumerate(cells)}
    runs = runs.assign(cell_position=runs["cell"].map(positions)).sort_values(["cell_position", "run"])
    return runs.drop(columns=["folder", "cell_position"]).reset_index(drop=True)
