"""Decide what a user's program is given of an instance, and refuse a command that would show it another problem."""

from dataclasses import replace

from harness.instances.entry import InstanceEntry
from harness.instances.own_file import OwnFile
from harness.instances.registry import problem_named
from solvers.base import Solver
from solvers.errors import InputError, suggest
from solvers.usercode.program import BUILT_IN_PLACEHOLDERS, Program
from solvers.usercode.program_inputs import ProgramInputs


def with_program_inputs(solver: Solver, entry: InstanceEntry, k: int) -> Solver:
    """Return a copy of a program that holds its inputs for this instance. Any other solver is returned as it is.

    Raise InputError if a placeholder has no value, or if the program would not see all that its answer is judged by.
    """
    if not isinstance(solver, Program):
        return solver
    formatters = problem_named(entry.instance.problem).program_files
    reading_options = entry.own_file.reading_options if entry.own_file else {}
    _check_placeholders_have_values(solver, entry, [*formatters, *reading_options])

    own_file = None
    if solver.uses_placeholder("instance") and "instance" not in formatters:
        own_file = _checked_own_file(solver, entry, k)
    weights_are_in_file = own_file is not None and not own_file.has_added_weights
    has_weights = getattr(entry.instance, "weights", None) is not None
    if has_weights and not weights_are_in_file and not solver.uses_placeholder("weights"):
        raise InputError(
            f"{entry.instance.name} has weights, which {solver.name} would not see. Add {{weights}} to its command."
        )

    inputs = ProgramInputs(
        formatters={name: formatter for name, formatter in formatters.items() if solver.uses_placeholder(name)},
        own_file=own_file.copy if own_file else None,
        reading_options={name: value for name, value in reading_options.items() if solver.uses_placeholder(name)},
    )
    return replace(solver, inputs=inputs)


def _check_placeholders_have_values(program: Program, entry: InstanceEntry, names_of_problem: list[str]) -> None:
    """Raise InputError unless each placeholder is built in, is an option, or is among those that the problem adds."""
    known_names = list(dict.fromkeys([*BUILT_IN_PLACEHOLDERS, *names_of_problem, *program.options]))
    unknown_names = program.placeholders.difference(known_names)
    if unknown_names:
        name = min(unknown_names)
        raise InputError(
            f"The command of {program.name} has {{{name}}}, which is neither an option nor a placeholder of the "
            f"problem {entry.instance.problem}. {suggest(name, known_names)}"
        )


def _checked_own_file(program: Program, entry: InstanceEntry, k: int) -> OwnFile:
    """Return the instance's own file. Raise InputError if it has none, or if the file would mislead the program."""
    name = entry.instance.name
    own_file = entry.own_file
    advice = problem_named(entry.instance.problem).advice_without_own_file
    if own_file is None:
        raise InputError(
            f"{program.name} needs the file of {name} for {{instance}}, but that instance was generated, was made by "
            f"a script, or came through a pipe. {advice}"
        )
    if own_file.misreading:
        raise InputError(f"{program.name} cannot be given {own_file.path.name}: {own_file.misreading}. {advice}")
    for key in own_file.reading_options:
        if not program.uses_placeholder(key):
            raise InputError(
                f"{name} is read with the option {key}, which {program.name} would not find in {own_file.path.name}. "
                f"Add {{{key}}} to its command. If the program needs no such value, make it the default in your "
                "function read, and remove the option."
            )
    if own_file.k not in (None, k) and not program.uses_placeholder("k"):
        raise InputError(
            f"{own_file.path.name} says k = {own_file.k}, and {program.name} would not learn that k is {k}. "
            "Add {k} to its command."
        )
    return own_file
