"""From the chosen parts to the steps of each stage. The encoding adds the steps that keep its chromosomes in form."""

import importlib
from collections.abc import Mapping

from solvers.ga import generic_routines, steady_state
from solvers.ga import state as stages
from solvers.ga.encodings import bits, lists
from solvers.ga.parts import ON_CHROMOSOMES, ROLES, Part
from solvers.ga.plugins.checks import refuse_repeats
from solvers.ga.replacement import copy_twins, note_families
from solvers.ga.selection import pair_in_rounds, set_twins_aside, skip_crossover
from solvers.ga.steps import Setup, Step
from solvers.problems.base import Routines

_STAGE_OF = dict(
    zip(Routines._fields, (stages.EVALUATION, stages.FILL, stages.DROP, stages.IMPROVE, stages.COMPARE), strict=True)
)
Stages = dict[int, list[Step | None]]  # None is the place of a plug-in


def assemble(parts: Mapping[str, Part | None], setup: Setup, routines: Routines, has_twins: bool) -> Stages:
    """`parts` has None for a plug-in, and lacks a role that plays no part."""
    chosen: Stages = {stage: _steps_of(parts[role], setup) if role in parts else [] for stage, role in enumerate(ROLES)}
    chosen[stages.SELECTION] += _pairing_steps(parts["selection"], setup)
    if parts["repair"] is not None and not setup.may_have_surplus:  # a plug-in gets the child as crossover left it
        duplicates = Step(lists.sort_out_duplicates, (setup.crosses_by_loci,), unrolls=True)
        chosen[stages.REPAIR].insert(0, duplicates if setup.is_sorted else Step(lists.drop_later_duplicates))
    if parts["controller"] is None:
        chosen[stages.REPLACEMENT].insert(0, Step(note_families))
    if has_twins:
        chosen[stages.REPLACEMENT].insert(0, Step(copy_twins, unrolls=True))
    in_form = _encoding_step(setup)
    checks = (
        [Step(refuse_repeats, (setup.is_sorted and not setup.as_bits,))]
        if any(parts.get(role, True) is None for role in ON_CHROMOSOMES)
        else []
    )
    chosen[stages.INITIALIZATION] += [in_form, *checks]
    chosen[stages.ENCODING] = [*([] if _stays_in_form(parts["repair"], setup) else [in_form]), *checks]
    chosen[stages.INDEXING] = [Step(steady_state.build_index)] if setup.is_steady else []
    for name in {"evaluate", *(name for part in parts.values() if part for name in part.routines)}:
        routine = getattr(routines, name)
        step = (
            Step(routine.function, routine.constants, is_routine=True)
            if routine
            else Step(getattr(generic_routines, name))
        )
        chosen[_STAGE_OF[name]] = [step]
    chosen[stages.SORTING] = [Step(lists.sort_queued)] if setup.is_sorted and not setup.as_bits else []
    return chosen


def _pairing_steps(selection: Part | None, setup: Setup) -> list[Step]:
    """Random selection needs no step of its own while the shuffled population has pairs enough."""
    is_random = selection is not None and selection.code is None
    wanted = {
        steady_state.draw_pairs: is_random and setup.is_steady,
        pair_in_rounds: is_random
        and (setup.has_more_children_than_pairs or setup.may_skip_crossover)
        and not setup.is_steady,
        skip_crossover: setup.may_skip_crossover and setup.crossover is not None,
    }
    return [
        *(Step(function) for function, is_wanted in wanted.items() if is_wanted),
        Step(set_twins_aside, unrolls=True),
    ]


def _steps_of(part: Part | None, setup: Setup) -> list[Step | None]:
    if part is None or part.code is None:
        return [] if part else [None]
    module, name = part.code.split(":")
    function = getattr(importlib.import_module(f"{__package__}.{module}"), name)
    return [Step(function)] if hasattr(function, "py_func") else list(function(setup))


def _encoding_step(setup: Setup) -> Step:
    if setup.as_bits:
        return Step(bits.write_strings)
    return Step(lists.sort_children if setup.is_sorted else lists.refill_holes)


def _stays_in_form(repair: Part | None, setup: Setup) -> bool:
    """Whether a child leaves its repair as the encoding stores it, and nothing changes it afterwards."""
    if repair is None or not repair.keeps_order or setup.changes_children:
        return False
    return setup.as_bits or (setup.reaches_repair_in_order and setup.fills_in_rounds)
