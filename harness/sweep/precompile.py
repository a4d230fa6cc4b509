"""Filling the kernel cache before local workers start, so that they do not all compile the same kernels."""

from collections.abc import Hashable, Iterable

import numpy as np

from harness.config.plan import Cell
from harness.study import histories
from solvers.ga.precompile import precompile


def precompile_kernels(cells: Iterable[Cell], cores: int, compiled_variants: set[Hashable]) -> None:
    """Compile the kernels that these cells need, using up to this many cores.

    Variants of the kernels that are in `compiled_variants` are skipped, and the others are added to that set.
    """
    cell_by_variant = {cell.solver.kernel_variant(cell.entry.instance, cell.k): cell for cell in cells}
    cells_to_compile = [cell for variant, cell in cell_by_variant.items() if variant not in compiled_variants]
    compiled_variants.update(cell_by_variant)

    steps = {step for cell in cells_to_compile for step in cell.solver.compiled_steps(cell.entry.instance, cell.k)}
    precompile([step for step in steps if not step.is_ready()], cores)  # workers load the others for themselves
    if cells_to_compile:
        histories.pack(np.zeros((1, 4)))  # compiles the kernel that packs a run's history
    for cell in cells_to_compile:
        instance = cell.entry.instance
        cell.solver.compile(instance, cell.k)
        if not instance.has_user_code:
            instance.objective([0])  # compiles the kernel that recounts an answer
