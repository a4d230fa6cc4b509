"""From a study's record to cells that can run, and what stands in the way of the rest."""

import contextlib
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from harness.config.plan import Cell, value_of_target
from harness.rerun.instances import FileMissing, FoundInstance, Instances, objective_of
from harness.rerun.recorded_solvers import code_in, solver_from
from harness.rerun.supplied_files import SuppliedFiles
from harness.rerun.unpacked_inputs import Code, UnpackedInputs
from harness.study.columns import ELSEWHERE
from harness.study.inputs import homes_of
from harness.study.record import CellRecord, Study
from harness.system.console import Notify, join_names, printable
from solvers.errors import InputError

_TRAJECTORIES = 30
_NO_FILES = "Instance files are not in the folder. Give them with --instances PATH"


class Restored(NamedTuple):
    cell: Cell
    workspace: UnpackedInputs
    changes: list[str]  # what is known to be otherwise than in the sweep


@dataclass
class Restoration:
    cells: dict[str, Restored] = field(default_factory=dict)  # by the folder's ids
    obstacles: dict[str, str] = field(default_factory=dict)  # why each other cell of ours cannot run
    faults: list[str] = field(default_factory=list)  # inputs that were not the sweep's, whatever the runs give


def restore(study: Study, offered: SuppliedFiles, is_trusted: bool, scratch: Path, notify: Notify) -> Restoration:
    """Raises InputError, before any of it runs, if there is code that is not trusted."""
    workspaces = [
        UnpackedInputs(sweep, home, study.inputs, offered, scratch / str(number))
        for number, (sweep, home) in enumerate(zip(study.sweeps, homes_of(study.sweeps), strict=True))
    ]
    restoration = Restoration(faults=[f"{name} was edited" for one in workspaces for name in one.other_edits()])
    sources: dict[str, tuple[UnpackedInputs, dict[str, Code]]] = {}
    errors: dict[str, InputError] = {}
    for name, planned in study.cells.items():
        try:
            if planned.version != ELSEWHERE:
                sources[name] = _source_of(planned, study, workspaces)
        except InputError as error:
            errors[name] = error
    if not is_trusted:
        _refuse_code(dict.fromkeys(workspace for workspace, code in sources.values() if code))

    instances = Instances(list(study.instances.values()), offered, notify)
    for name, (workspace, code) in sources.items():
        try:
            found = instances.find(study.instances[study.cells[name].instance], workspace)
            restoration.cells[name] = _restored(study, study.cells[name], found, code, workspace)
            restoration.faults += found.changes if found.is_from_another_file else []
        except InputError as error:
            errors[name] = error
    missing = join_names(list(dict.fromkeys(str(one) for one in errors.values() if isinstance(one, FileMissing))), 10)
    for name, cause in errors.items():
        restoration.obstacles[name] = f"{_NO_FILES}: {missing}." if isinstance(cause, FileMissing) else str(cause)
    return restoration


def _refuse_code(workspaces: Collection[UnpackedInputs]) -> None:
    if workspaces:
        listed = dict.fromkeys(line for workspace in workspaces for line in workspace.what_would_run())
        lines = "".join(f"\n  {printable(line)}" for line in listed)
        raise InputError(
            f"These runs need the folder's code, which would run with your rights. Read it, then add --trust:{lines}"
        )


def _source_of(
    planned: CellRecord, study: Study, workspaces: list[UnpackedInputs]
) -> tuple[UnpackedInputs, dict[str, Code]]:
    """The sweep that can make a cell again, and the user's code in the cell."""
    lacking = InputError(f"No sweep in the folder says what {planned.instance} is.")
    theirs = [one for one in workspaces if planned.instance in one.sweep.get("instances", ())]
    for workspace in sorted(theirs, key=lambda one: not one.record):
        facts = study.instances[planned.instance]
        wanted = code_in(planned, workspace) | objective_of(facts, workspace)
        if len(code := {group: one for group, one in wanted.items() if one}) == len(wanted):
            for one in code.values():
                workspace.check_complete(one)
            return workspace, code
        names = [
            f"the {group} {planned.settings.get(group) or facts['problem']}" for group in wanted if group not in code
        ]
        lacking = InputError(
            f"The folder lacks the code of {' and '.join(names)} as it was for these runs. Earlier releases kept none: "
            "the author can repeat the sweep with this one, which takes the runs from the store."
        )
    raise lacking


def _restored(
    study: Study, planned: CellRecord, found: FoundInstance, code: dict[str, Code], workspace: UnpackedInputs
) -> Restored:
    of_solver = {group: one for group, one in code.items() if group != "problem"}
    with contextlib.chdir(workspace.working_folder if code else "."):
        solver = solver_from(planned, of_solver, workspace)
    solver.check(found.entry.instance, planned.k)
    if (target := planned.settings.get("target")) is not None:
        solver = solver.aiming_at(value_of_target(target, found.entry, planned.k))
    cell = Cell(
        found.entry,
        planned.tightness,
        planned.k,
        solver,
        planned.settings.get("base_seed", 0),
        planned.runs,
        _TRAJECTORIES,
        target=target,
        recorded_hash=study.instances[planned.instance]["hash"],
    )
    changes = [f"{name} was edited" for one in code.values() for name in workspace.edits_of(one)]
    changes += found.changes if found.is_from_another_file or not changes else []
    then, now = (version.partition("+")[0] for version in (planned.version, cell.version))
    if "solver" not in code and then != now:
        commit = f"; the sweep ran at commit {commit[:12]}" if (commit := workspace.sweep.get("commit")) else ""
        changes.append(
            f"the runs are of version {then} of {planned.settings['solver']}, and this is version {now}{commit}"
        )
    return Restored(cell, workspace, list(dict.fromkeys(changes)))
