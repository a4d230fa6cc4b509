"""A solver from the settings that a folder records. It undoes `Solver.settings`."""

from collections.abc import Mapping
from typing import Any

from harness.config.built_in_names import PLUGIN_MARK, is_plugin
from harness.config.solvers import program_of
from harness.rerun.unpacked_inputs import Code, UnpackedInputs, command_of
from harness.study.inputs import code_for
from harness.study.record import CellRecord
from solvers.base import Solver
from solvers.catalogue import GENETIC, SOLVER_CLASSES, make_solver
from solvers.errors import InputError
from solvers.ga.parts import ROLES
from solvers.runtime.settings import declared_settings
from solvers.usercode.solver import CustomSolver

_OF_THE_CELL = "base_seed", "target"


def code_in(planned: CellRecord, workspace: UnpackedInputs) -> dict[str, Code | None]:
    """By config group, the user's code in a cell. None where this sweep has not kept it."""
    settings = planned.settings
    found = {
        group: code_for(workspace.record, group, settings.get(group), planned.version) for group in ("solver", *ROLES)
    }
    return {group: code for group, code in found.items() if code or is_plugin(settings, group)}


def solver_from(planned: CellRecord, code: Mapping[str, Code], workspace: UnpackedInputs) -> Solver:
    settings = {
        key: value
        for key, value in planned.settings.items()
        if key not in _OF_THE_CELL and not (key.endswith(PLUGIN_MARK) and value is True)
    }
    solver = _made_from(settings, code, workspace)
    if unknown := [key for key, value in settings.items() if repr(solver.settings().get(key)) != repr(value)]:
        raise InputError(f"This release cannot apply {unknown[0]} to {settings['solver']}. Use the one that made it.")
    return solver


def _made_from(settings: dict[str, Any], code: Mapping[str, Code], workspace: UnpackedInputs) -> Solver:
    def options_of(group: str) -> dict[str, Any]:
        return {key.partition(".")[2]: value for key, value in settings.items() if key.startswith(f"{group}.")}

    name, limits = settings["solver"], (settings.get("time_limit"), settings.get("evaluation_budget"))
    if own := code.get("solver"):
        if "command" in own:
            return program_of(name, command_of(own), workspace.bundle(own), options_of("solver"), *limits)
        return CustomSolver(workspace.plugin(own, options_of("solver")), *limits)
    declared = declared_settings(SOLVER_CLASSES[name])
    values = {one.name: settings[one.key] for one in declared if one.key in settings}
    if name in GENETIC:
        values |= {role: workspace.plugin(one, options_of(role)) for role, one in code.items()}
        values["options"] = {
            key: value for key, value in settings.items() if "." in key and key.partition(".")[0] not in code
        }
    return make_solver(name, values)
