"""A rerun from the folder to its outcome."""

import contextlib
import math
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from harness.config.jobs import Launch
from harness.config.plan import MOST_RUNS, Cell
from harness.rerun.comparison import compare
from harness.rerun.restoration import Restoration, restore
from harness.rerun.supplied_files import SuppliedFiles
from harness.rerun.verdict import RerunVerdict
from harness.study.folder import read_study
from harness.study.record import Study
from harness.sweep.provenance import launch_provenance
from harness.sweep.readback import read_back
from harness.sweep.runner import Runner
from harness.system.console import Notify, counted, printable
from solvers.errors import InputError


class RerunOptions(NamedTuple):
    most_runs: float = math.inf  # of a cell
    paths: Sequence[str] = ()  # to files that the folder leaves out
    is_trusted: bool = False
    jobs: int | None = None
    deadline: float | None = None


def rerun(folder: Path, request: RerunOptions, command: str, notify: Notify) -> RerunVerdict:
    """It uses no store, cluster or output folder that the folder's config names."""
    study, facts = read_study(folder), launch_provenance(command)
    with tempfile.TemporaryDirectory(prefix="mkcp-", ignore_cleanup_errors=True) as scratch:
        try:
            if sum(cell.runs for cell in study.cells.values()) > len(study.runs) + len(study.failures) + MOST_RUNS:
                raise ValueError("it plans far more runs than there are")
            offered = SuppliedFiles(request.paths, study.sweeps)
            restoration = restore(study, offered, request.is_trusted, Path(scratch).resolve(), notify)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
            cause = printable(f"{type(error).__name__}: {error}"[:200])
            raise InputError(f"The sweep.json of {folder} is damaged ({cause}). Copy it again.") from error
        if not restoration.cells:
            obstacles = dict.fromkeys(restoration.obstacles.values()) or ["Its results are all from elsewhere."]
            raise InputError(printable(f"No run of {folder} can be made again. {' '.join([*obstacles][:5])}"))
        again = _run(study, restoration, request, facts, notify)
        with contextlib.chdir(scratch):  # a recount calls the user's objective
            pairs = list(compare(study, restoration.cells, again, request.most_runs))
    return RerunVerdict(study, again, restoration, pairs)


def _run(study: Study, restoration: Restoration, request: RerunOptions, facts: dict[str, Any], notify: Notify) -> Study:
    cells = {
        name: replace(one.cell, runs=int(min(one.cell.runs, request.most_runs)))
        for name, one in restoration.cells.items()
    }
    by_folder: dict[Path, list[Cell]] = {}
    for name, (cell, workspace, _) in restoration.cells.items():
        by_folder.setdefault(workspace.working_folder if cell.has_user_code else Path.cwd(), []).append(cells[name])
    deadlines = (sweep.get("config", {}).get("deadline") for sweep in study.sweeps)
    recorded = max((one for one in deadlines if type(one) in (int, float)), default=None)
    deadline = recorded if request.deadline is None else request.deadline
    launch = Launch(request.jobs, {"name": "local"}, None, None, None, False, False, deadline)
    notify(f"Making {counted(sum(cell.runs for cell in cells.values()), 'run')} again.")
    failures = []
    with Runner(launch, (cell.entry.instance for cell in cells.values()), notify) as runner:
        for working_folder, some in by_folder.items():
            with contextlib.chdir(working_folder):
                failures += runner.run(some, facts, progress=True)
        again = read_back(list({cell.id: cell for cell in cells.values()}.values()), runner.store, failures, facts)
    sweeps = [
        sweep | facts | {"tuned_cells": [cells[name].id for name in sweep.get("tuned_cells", ()) if name in cells]}
        for sweep in study.sweeps
        if "command" in sweep
    ]
    return replace(again, sweeps=sweeps, inputs=study.inputs)
