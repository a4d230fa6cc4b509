"""Turning a study's record back into cells that can run, and saying why the other cells cannot."""

import contextlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from harness.config.plan import Cell, resolve_target
from harness.config.program_inputs import with_program_inputs
from harness.rerun.instances import FoundInstance, InstanceFileMissing, InstanceFinder, problem_code, seed_hash_of
from harness.rerun.recorded_solvers import restore_solver, solver_code
from harness.rerun.supplied_files import SuppliedFiles
from harness.rerun.unpacked_inputs import CodeRecord, UnpackedInputs
from harness.study.columns import EXTERNAL
from harness.study.inputs import input_folders_of
from harness.study.record import CellRecord, Study
from harness.system.console import Notify, join_names, printable
from solvers.errors import InputError
from solvers.usercode.program import Program

_TRAJECTORIES_PER_CELL = 30  # how many of a cell's first runs keep their trajectory


class RestoredCell(NamedTuple):
    """A cell that is ready to run again."""

    cell: Cell
    inputs: UnpackedInputs  # of the sweep that made the cell
    changes: list[str]  # what is known to differ from the sweep, such as an edited file or a solver's version


@dataclass
class Restoration:
    """The cells of a study that can run again, and the obstacles to the rest. Both are keyed by the folder's ids."""

    cells: dict[str, RestoredCell] = field(default_factory=dict)
    obstacles: dict[str, str] = field(default_factory=dict)  # a message for each other cell, except external results
    edited_inputs: list[str] = field(default_factory=list)  # each is a disagreement, whatever the runs give


class _CellSource(NamedTuple):
    """The sweep's inputs from which a cell can be restored, and the user's code that the cell needs."""

    inputs: UnpackedInputs
    code_by_group: dict[str, CodeRecord]


def restore_cells(
    study: Study, supplied_files: SuppliedFiles, is_trusted: bool, scratch_folder: Path, notify: Notify
) -> Restoration:
    """Rebuild as many of a study's cells as possible, and unpack the user's code for them under `scratch_folder`.

    If a cell needs the user's code and `is_trusted` is false, raise InputError before any of that code runs.
    """
    restoration = Restoration()
    sweep_inputs = []
    for number, (sweep, stored_folder) in enumerate(zip(study.sweeps, input_folders_of(study.sweeps), strict=True)):
        inputs = UnpackedInputs(sweep, stored_folder, study.inputs, supplied_files, scratch_folder / str(number))
        sweep_inputs.append(inputs)
        restoration.edited_inputs += [f"{name} was edited" for name in inputs.edited_files_outside_code()]

    sources: dict[str, _CellSource] = {}
    errors: dict[str, InputError] = {}
    for cell_id, record in study.cells.items():
        if record.version == EXTERNAL:
            continue
        try:
            sources[cell_id] = _find_source(record, study, sweep_inputs)
        except InputError as error:
            errors[cell_id] = error

    inputs_with_code = dict.fromkeys(source.inputs for source in sources.values() if source.code_by_group)
    if inputs_with_code and not is_trusted:
        raise _untrusted_code_error(inputs_with_code)

    finder = InstanceFinder(list(study.instances.values()), supplied_files, notify)
    for cell_id, source in sources.items():
        record = study.cells[cell_id]
        try:
            instance = finder.find(study.instances[record.instance], source.inputs)
            restoration.cells[cell_id] = _restore_cell(study, record, instance, source)
        except InputError as error:
            errors[cell_id] = error
            continue
        if instance.is_from_edited_file:
            restoration.edited_inputs += instance.changes

    restoration.obstacles = _obstacle_messages(errors)
    return restoration


def _untrusted_code_error(sweep_inputs: Collection[UnpackedInputs]) -> InputError:
    """Return an error that lists the files and commands that --trust would allow to run."""
    items = dict.fromkeys(item for inputs in sweep_inputs for item in inputs.what_would_run())
    listing = "".join(f"\n  {printable(item)}" for item in items)
    return InputError(
        f"These runs need the folder's code, which would run with your rights. Read it, then add --trust:{listing}"
    )


def _obstacle_messages(errors: Mapping[str, InputError]) -> dict[str, str]:
    """Return a message for each cell's error. All cells that lack an instance file share one list of the files."""
    missing_files = dict.fromkeys(str(error) for error in errors.values() if isinstance(error, InstanceFileMissing))
    missing_files_message = (
        f"Instance files are not in the folder. Give them with --instances PATH: {join_names(list(missing_files), 10)}."
    )
    return {
        cell_id: missing_files_message if isinstance(error, InstanceFileMissing) else str(error)
        for cell_id, error in errors.items()
    }


def _find_source(record: CellRecord, study: Study, sweep_inputs: list[UnpackedInputs]) -> _CellSource:
    """Find a sweep that has a cell's instance and kept all of the cell's code. Raise InputError if there is none."""
    candidates = [inputs for inputs in sweep_inputs if record.instance in inputs.sweep.get("instances", ())]
    if not candidates:
        raise InputError(f"No sweep in the folder says what {record.instance} is.")
    candidates.sort(key=lambda inputs: not inputs.record)  # sweeps that kept their inputs come first

    facts = study.instances[record.instance]
    for inputs in candidates:
        needed_code = solver_code(record, inputs) | problem_code(facts, inputs)
        kept_code = {group: code for group, code in needed_code.items() if code}
        missing_groups = [group for group in needed_code if group not in kept_code]
        if not missing_groups:
            for code in kept_code.values():
                inputs.check_complete(code)
            return _CellSource(inputs, kept_code)

    missing_code = " and ".join(
        f"the {group} {record.settings.get(group) or facts['problem']}" for group in missing_groups
    )
    raise InputError(
        f"The folder lacks the code of {missing_code} as it was for these runs. Earlier releases kept none: "
        "the author can repeat the sweep with this one, which takes the runs from the store."
    )


def _restore_cell(study: Study, record: CellRecord, instance: FoundInstance, source: _CellSource) -> RestoredCell:
    """Build the cell that `record` describes. This loads the user's code, and so runs it."""
    inputs, code_by_group = source
    code_of_solver = {group: code for group, code in code_by_group.items() if group != "problem"}
    with contextlib.chdir(inputs.working_folder if code_by_group else "."):
        solver = restore_solver(record, code_of_solver, inputs)
    solver.check(instance.entry.instance, record.k)
    solver = with_program_inputs(solver, instance.entry, record.k)
    target = record.settings.get("target")
    if target is not None:
        solver = solver.aiming_at(resolve_target(target, instance.entry, record.k))

    cell = Cell(
        instance.entry,
        record.tightness,
        record.k,
        solver,
        record.settings.get("base_seed", 0),
        record.runs,
        _TRAJECTORIES_PER_CELL,
        target=target,
        recorded_hash=seed_hash_of(study.instances[record.instance]),
    )
    return RestoredCell(cell, inputs, _known_changes(record, cell, instance, source))


def _known_changes(record: CellRecord, cell: Cell, instance: FoundInstance, source: _CellSource) -> list[str]:
    """Describe each known difference between the restored `cell` and the cell that the sweep ran."""
    inputs, code_by_group = source
    changes = [f"{name} was edited" for code in code_by_group.values() for name in inputs.edited_files_of(code)]
    # Edited code may be the very reason why an unchanged file is read differently.
    if instance.is_from_edited_file or not changes:
        changes += instance.changes
    if isinstance(cell.solver, Program) and cell.solver.inputs.own_file:
        changes += instance.file_changes

    # What follows a "+" in a version belongs to plug-ins.
    old_version = record.version.partition("+")[0]
    new_version = cell.version.partition("+")[0]
    if "solver" not in code_by_group and old_version != new_version:
        solver_name = record.settings["solver"]
        change = f"the runs are of version {old_version} of {solver_name}, and this is version {new_version}"
        commit = inputs.sweep.get("commit")
        if commit:
            change += f"; the sweep ran at commit {commit[:12]}"
        changes.append(change)
    return list(dict.fromkeys(changes))
