"""Filling the kernel cache before local workers start."""

from collections.abc import Hashable, Iterable

import numpy as np

from harness.config.plan import Cell
from harness.study import histories
from solvers.ga.precompile import precompile


def compile_for(cells: Iterable[Cell], cores: int, done: set[Hashable]) -> None:
    """It skips the kinds of kernel that are `done`, and adds the others to those."""
    variants = {cell.solver.kernel_variant(cell.entry.instance, cell.k): cell for cell in cells}
    kinds = [cell for variant, cell in variants.items() if variant not in done]
    done.update(variants)
    precompile([step for cell in kinds for step in cell.solver.compiled_steps(cell.entry.instance, cell.k)], cores)
    if kinds:
        histories.pack(np.zeros((1, 4)))
    for cell in kinds:
        cell.solver.compile(cell.entry.instance, cell.k)
        if not cell.entry.instance.has_user_code:
            cell.entry.instance.objective([0])  # the recount
