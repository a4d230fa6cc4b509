"""The steps of a rerun, from reading the folder to the verdict."""

import contextlib
import math
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from harness.config.jobs import Launch
from harness.config.plan import MAX_RUNS, Cell
from harness.rerun.comparison import compare_runs
from harness.rerun.restoration import Restoration, restore_cells
from harness.rerun.supplied_files import SuppliedFiles
from harness.rerun.verdict import RerunVerdict
from harness.study.folder import read_study
from harness.study.record import Study
from harness.sweep.provenance import launch_provenance
from harness.sweep.readback import read_back
from harness.sweep.runner import Runner
from harness.system.console import Notify, counted, printable
from solvers.errors import InputError

_MAX_CAUSE_LENGTH = 200  # characters of an exception that a message quotes
_MAX_OBSTACLES_SHOWN = 5


class RerunOptions(NamedTuple):
    """The flags of the `rerun` command."""

    max_runs: float = math.inf  # repeat only this many runs of each cell
    paths: Sequence[str] = ()  # files, folders or globs with what the output folder leaves out
    is_trusted: bool = False  # whether the folder's code may run
    jobs: int | None = None
    deadline: float | None = None  # in seconds, for a run of the user's code; None takes the sweep's


def rerun(folder: Path, options: RerunOptions, command: str, notify: Notify) -> RerunVerdict:
    """Make the runs of an output folder again, and compare them with the stored runs.

    `command` is recorded as the origin of the new runs. The store, cluster and output folder that the folder's config
    names are never used. Raises InputError if no run can be repeated.
    """
    study = read_study(folder)
    provenance = launch_provenance(command)
    with tempfile.TemporaryDirectory(prefix="mkcp-", ignore_cleanup_errors=True) as scratch_folder:
        restoration = _restore(study, folder, options, Path(scratch_folder).resolve(), notify)
        if not restoration.cells:
            obstacles = list(dict.fromkeys(restoration.obstacles.values()))
            reasons = " ".join(obstacles[:_MAX_OBSTACLES_SHOWN]) if obstacles else "It holds only external results."
            raise InputError(printable(f"No run of {folder} can be made again. {reasons}"))
        new_study = _run_cells(study, restoration, options, provenance, notify)
        with contextlib.chdir(scratch_folder):  # a recount calls the user's objective, which may write files
            comparisons = list(compare_runs(study, restoration.cells, new_study, options.max_runs))
    return RerunVerdict(study, new_study, restoration, comparisons)


def _restore(study: Study, folder: Path, options: RerunOptions, scratch_folder: Path, notify: Notify) -> Restoration:
    """Restore the study's cells, and turn the exceptions that a damaged sweep.json causes into an InputError."""
    try:
        planned_runs = sum(record.runs for record in study.cells.values())
        if planned_runs > len(study.runs) + len(study.failures) + MAX_RUNS:
            raise ValueError("it plans far more runs than there are")
        supplied_files = SuppliedFiles(options.paths, study.sweeps)
        return restore_cells(study, supplied_files, options.is_trusted, scratch_folder, notify)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        cause = printable(f"{type(error).__name__}: {error}"[:_MAX_CAUSE_LENGTH])
        raise InputError(f"The sweep.json of {folder} is damaged ({cause}). Copy it again.") from error


def _run_cells(
    study: Study, restoration: Restoration, options: RerunOptions, provenance: dict[str, Any], notify: Notify
) -> Study:
    """Run the restored cells on this machine, and return the study of the new runs."""
    cells: dict[str, Cell] = {}  # by the folder's ids
    cells_by_working_folder: dict[Path, list[Cell]] = {}
    for cell_id, restored in restoration.cells.items():
        cell = replace(restored.cell, runs=int(min(restored.cell.runs, options.max_runs)))
        cells[cell_id] = cell
        working_folder = restored.inputs.working_folder if cell.has_user_code else Path.cwd()
        cells_by_working_folder.setdefault(working_folder, []).append(cell)

    launch = Launch(
        jobs=options.jobs,
        cluster={"name": "local"},
        data_dir=None,
        store=None,
        output_dir=None,
        fresh=False,
        dry_run=False,
        deadline=_longest_recorded_deadline(study) if options.deadline is None else options.deadline,
    )
    run_count = sum(cell.runs for cell in cells.values())
    notify(f"Making {counted(run_count, 'run')} again.")
    failures = []
    with Runner(launch, (cell.entry.instance for cell in cells.values()), notify) as runner:
        for working_folder, folder_cells in cells_by_working_folder.items():
            with contextlib.chdir(working_folder):
                failures += runner.run(folder_cells, provenance, progress=True)
        # Recorded cells that differ only in their solver's version are one cell now.
        distinct_cells = {cell.id: cell for cell in cells.values()}
        new_study = read_back(list(distinct_cells.values()), runner.store, failures, provenance)
    return replace(new_study, sweeps=_updated_sweeps(study, cells, provenance), inputs=study.inputs)


def _longest_recorded_deadline(study: Study) -> float | None:
    """Return the longest deadline in the configs of the study's sweeps, or None if they have none."""
    deadlines = [sweep.get("config", {}).get("deadline") for sweep in study.sweeps]
    return max((deadline for deadline in deadlines if type(deadline) in (int, float)), default=None)


def _updated_sweeps(study: Study, cells: dict[str, Cell], provenance: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the records of the study's sweeps, with this launch's provenance and the new ids of their tuned cells."""
    sweeps = []
    for sweep in study.sweeps:
        if "command" in sweep:  # the record of external results has none
            tuned_cells = [cells[cell_id].id for cell_id in sweep.get("tuned_cells", ()) if cell_id in cells]
            packages = sweep.get("packages", {}) | provenance["packages"]  # a tuning keeps its version of Optuna
            sweeps.append(sweep | provenance | {"packages": packages, "tuned_cells": tuned_cells})
    return sweeps
