"""From the chosen parts to the steps of each stage. The encoding adds the steps that keep its chromosomes in form."""

import importlib
from collections.abc import Mapping

from solvers.ga import state as stages
from solvers.ga.encodings import bits, lists
from solvers.ga.parts import ROLES, Part
from solvers.ga.plugins.checks import refuse_repeats
from solvers.ga.replacement import copy_twins
from solvers.ga.selection import set_twins_aside
from solvers.ga.steps import Setup, Step

Stages = dict[int, list[Step | None]]  # None is the place of a plug-in


def assemble(parts: Mapping[str, Part | None], setup: Setup, evaluation: Step, has_twins: bool) -> Stages:
    """`parts` has None for a plug-in, and lacks a role that plays no part."""
    chosen: Stages = {stage: _steps_of(parts[role], setup) if role in parts else [] for stage, role in enumerate(ROLES)}
    chosen[stages.SELECTION].append(Step(set_twins_aside, unrolls=True))
    if parts["repair"] is not None and not setup.may_have_surplus:  # a plug-in gets the child as crossover left it
        duplicates = Step(lists.sort_out_duplicates, (setup.by_loci,), unrolls=True)
        chosen[stages.REPAIR].insert(0, duplicates if setup.is_sorted else Step(lists.drop_later_duplicates))
    if has_twins:
        chosen[stages.REPLACEMENT].insert(0, Step(copy_twins, unrolls=True))
    in_form = _encoding_step(setup)
    checks = [Step(refuse_repeats, (setup.is_sorted and not setup.as_bits,))] if None in parts.values() else []
    chosen[stages.INITIALIZATION] += [in_form, *checks]
    chosen[stages.ENCODING] = [*([] if _stays_in_form(parts["repair"], setup) else [in_form]), *checks]
    chosen[stages.EVALUATION] = [evaluation]
    chosen[stages.SORTING] = [Step(lists.sort_queued)] if setup.is_sorted and not setup.as_bits else []
    return chosen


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
