"""Building a solver from the settings that a folder records. This is the inverse of `Solver.settings`."""

from collections.abc import Mapping
from typing import Any

from harness.config.built_in_names import PLUGIN_MARK, is_plugin
from harness.config.user_code import make_program
from harness.rerun.unpacked_inputs import CodeRecord, UnpackedInputs, program_command
from harness.study.inputs import find_code_record
from harness.study.record import CellRecord
from solvers.base import Solver
from solvers.catalogue import GENETIC_SOLVERS, SOLVER_CLASSES, make_solver
from solvers.errors import InputError
from solvers.ga.parts import ROLES
from solvers.runtime.settings import declared_settings
from solvers.usercode.solver import CustomSolver

_CELL_SETTINGS = "base_seed", "target"  # recorded among the solver's settings, but they belong to the cell


def solver_code(record: CellRecord, inputs: UnpackedInputs) -> dict[str, CodeRecord | None]:
    """Return the user's code in a cell's solver by config group, such as "solver" or "crossover".

    Groups with a built-in choice are left out. A value is None if this sweep has not kept the code.
    """
    code_by_group: dict[str, CodeRecord | None] = {}
    for group in ("solver", *ROLES):
        code = find_code_record(inputs.record, group, record.settings.get(group), record.version)
        if code or is_plugin(record.settings, group):
            code_by_group[group] = code
    return code_by_group


def restore_solver(record: CellRecord, code_by_group: Mapping[str, CodeRecord], inputs: UnpackedInputs) -> Solver:
    """Build the solver of a recorded cell. Raise InputError if this release cannot give it the recorded settings."""
    settings = {key: value for key, value in record.settings.items() if _is_solver_setting(key, value)}
    solver = _build_solver(settings, code_by_group, inputs)
    applied_settings = solver.settings()
    for key, value in settings.items():
        if repr(applied_settings.get(key)) != repr(value):
            raise InputError(f"This release cannot apply {key} to {settings['solver']}. Use the one that made it.")
    return solver


def _is_solver_setting(key: str, value: Any) -> bool:
    """Return whether a recorded key configures the solver, and is neither the cell's nor the mark of a plug-in."""
    marks_plugin = key.endswith(PLUGIN_MARK) and value is True
    return key not in _CELL_SETTINGS and not marks_plugin


def _build_solver(settings: dict[str, Any], code_by_group: Mapping[str, CodeRecord], inputs: UnpackedInputs) -> Solver:
    """Build a user's program, a user's solver, or a built-in solver with any plug-ins as its operators."""
    name = settings["solver"]
    code = code_by_group.get("solver")
    if code:
        options = _group_options(settings, "solver")
        limits = settings.get("time_limit"), settings.get("evaluation_budget")
        if "command" in code:
            return make_program(name, program_command(code), inputs.bundle(code), options, *limits)
        return CustomSolver(inputs.load_plugin(code, options), *limits)

    declared = declared_settings(SOLVER_CLASSES[name])
    arguments = {setting.name: settings[setting.key] for setting in declared if setting.key in settings}
    if name in GENETIC_SOLVERS:
        for role, operator_code in code_by_group.items():
            arguments[role] = inputs.load_plugin(operator_code, _group_options(settings, role))
        # The options of the built-in operators, such as selection.size.
        arguments["options"] = {
            key: value for key, value in settings.items() if "." in key and key.partition(".")[0] not in code_by_group
        }
    return make_solver(name, arguments)


def _group_options(settings: Mapping[str, Any], group: str) -> dict[str, Any]:
    """Return the settings of the form GROUP.NAME, keyed by NAME."""
    prefix = f"{group}."
    return {key.removeprefix(prefix): value for key, value in settings.items() if key.startswith(prefix)}
