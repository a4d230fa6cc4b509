"""Turns the chosen operators into the list of steps that each stage of the loop runs.

Each operator brings its own steps. This module adds the steps around them: those that pair the parents, keep
chromosomes in the form that the encoding requires, check the work of plug-ins, and call the problem.
"""

import importlib
from collections.abc import Mapping

from solvers.ga import generic_routines, steady_state
from solvers.ga import state as stages
from solvers.ga.encodings import bits, lists
from solvers.ga.parts import CHROMOSOME_ROLES, ROLES, Part
from solvers.ga.plugins.checks import refuse_duplicate_genes
from solvers.ga.replacement import copy_twins, record_family_fitness
from solvers.ga.selection import pair_in_rounds, set_twins_aside, skip_crossover
from solvers.ga.steps import Setup, Step
from solvers.problems.base import Routines

StepsByStage = dict[int, list[Step | None]]  # None holds the place of a plug-in, whose address comes later

_ROUTINE_STAGES = stages.EVALUATION, stages.FILL, stages.DROP, stages.IMPROVE, stages.COMPARE
_STAGE_OF_ROUTINE = dict(zip(Routines._fields, _ROUTINE_STAGES, strict=True))


def assemble(parts: Mapping[str, Part | None], setup: Setup, routines: Routines, copies_twins: bool) -> StepsByStage:
    """Return the steps of each stage, in the order in which they run.

    `parts` maps a role to its built-in operator, or to None for a plug-in. A role that is absent gets no steps.
    `copies_twins` says that the child of identical parents may be copied instead of bred.
    """
    plugin_roles = {role for role, part in parts.items() if part is None}
    steps: StepsByStage = {}
    for stage, role in enumerate(ROLES):
        steps[stage] = _operator_steps(parts[role], setup) if role in parts else []

    steps[stages.SELECTION] += _pairing_steps(parts["selection"], setup)

    # A user's repair gets the child just as crossover left it, duplicates included.
    if "repair" not in plugin_roles and not setup.may_have_surplus:
        steps[stages.REPAIR].insert(0, _deduplication_step(setup))

    if "controller" in plugin_roles:
        steps[stages.REPLACEMENT].insert(0, Step(record_family_fitness))
    if copies_twins:
        steps[stages.REPLACEMENT].insert(0, Step(copy_twins, unrolls=True))

    if improves_first_individuals(parts, routines):
        steps[stages.INITIALIZATION] += steps[stages.IMPROVEMENT]

    encoding_step = _encoding_step(setup)
    steps[stages.INITIALIZATION].append(encoding_step)
    steps[stages.ENCODING] = [] if _is_encoded_after_repair(parts["repair"], setup) else [encoding_step]

    has_sorted_lists = setup.is_sorted and not setup.as_bits
    if not plugin_roles.isdisjoint(CHROMOSOME_ROLES):
        check = Step(refuse_duplicate_genes, (has_sorted_lists,))
        steps[stages.INITIALIZATION].append(check)
        steps[stages.ENCODING].append(check)

    steps[stages.INDEXING] = [Step(steady_state.build_index)] if setup.is_steady else []
    for name in needed_routines(parts):
        steps[_STAGE_OF_ROUTINE[name]] = [_routine_step(name, parts, routines)]
    steps[stages.SORTING] = [Step(lists.sort_queued)] if has_sorted_lists else []
    return steps


def _operator_steps(part: Part | None, setup: Setup) -> list[Step | None]:
    """Import a built-in operator's code and return its steps. For a plug-in, given as None, return a placeholder."""
    if part is None:
        return [None]
    if part.code is None:
        return []
    module, name = part.code.split(":")
    function = getattr(importlib.import_module(f"{__package__}.{module}"), name)
    is_compiled = hasattr(function, "py_func")
    # A compiled function is the step itself, and a plain function chooses the steps for the setup.
    return [Step(function)] if is_compiled else list(function(setup))


def _pairing_steps(selection: Part | None, setup: Setup) -> list[Step]:
    """Return the steps that follow those of the selection operator and leave the pairs in `state.parents`."""
    steps = []
    is_random_selection = selection is not None and selection.code is None
    # Random selection usually needs no step, because the shuffled population already is a list of pairs.
    if is_random_selection:
        if setup.is_steady:
            steps.append(Step(steady_state.draw_pairs))
        elif setup.has_more_children_than_pairs or setup.may_skip_crossover:
            steps.append(Step(pair_in_rounds))
    # The step of a user's crossover applies the crossover rate itself.
    if setup.may_skip_crossover and setup.crossover is not None:
        steps.append(Step(skip_crossover))
    steps.append(Step(set_twins_aside, unrolls=True))
    return steps


def _deduplication_step(setup: Setup) -> Step:
    """Return the step that removes duplicate genes from integer-encoded children before their repair."""
    if setup.is_sorted:
        return Step(lists.sort_and_deduplicate, (setup.crosses_by_loci,), unrolls=True)
    return Step(lists.drop_later_duplicates)


def _encoding_step(setup: Setup) -> Step:
    """Return the step that brings children with k different genes into the form in which individuals are stored."""
    if setup.as_bits:
        return Step(bits.write_strings)
    return Step(lists.sort_children if setup.is_sorted else lists.refill_holes)


def _is_encoded_after_repair(repair: Part | None, setup: Setup) -> bool:
    """Return whether a child leaves its repair in the form in which it is stored, and nothing changes it afterwards."""
    if repair is None or not repair.keeps_order or setup.changes_children:
        return False
    return setup.as_bits or (setup.reaches_repair_in_order and setup.fills_in_rounds)


def needed_routines(parts: Mapping[str, Part | None]) -> set[str]:
    """Return the names of the problem's routines that the loop and these operators call."""
    names = {"evaluate"}
    for part in parts.values():
        if part is not None:
            names.update(part.routines)
    return names


def improves_first_individuals(parts: Mapping[str, Part | None], routines: Routines) -> bool:
    """Return whether the improver completes each greedy start, because the generic `fill` leaves that to it."""
    initializer = parts["initializer"]
    return initializer is not None and "fill" in initializer.routines and _fills_briefly(parts, routines)


def _fills_briefly(parts: Mapping[str, Part | None], routines: Routines) -> bool:
    """Return whether the generic `fill` is used and may be brief, since the swap improver follows it."""
    return routines.fill is None and "improve" in needed_routines(parts)


def _routine_step(name: str, parts: Mapping[str, Part | None], routines: Routines) -> Step:
    """Return the problem's routine of this name as a step, or the generic version if the problem has none."""
    routine = getattr(routines, name)
    if routine is None:
        constants = (_fills_briefly(parts, routines),) if name == "fill" else ()
        return Step(getattr(generic_routines, name), constants)
    return Step(routine.function, routine.constants, is_routine=True)
