"""Seeded random instances. Their names never start with "scp", so that none can pass for OR-Library's."""

import zlib
from dataclasses import replace

import numpy as np

from harness.instances.catalogue import InstanceSet, paper_sets
from solvers.problems.coverage.instance import Instance, Lists

_DEMO_SETS = (
    InstanceSet("demo_ax", file_count=2, rows=200, columns=1000, density=0.02),
    InstanceSet("demo_bx", file_count=2, rows=300, columns=3000, density=0.05),
    InstanceSet("demo_cx", file_count=2, rows=500, columns=2000, density=0.1),
)


def stand_ins() -> dict[str, str]:
    """Map the name of each generated set that has the shape of one of the paper's sets to the name of that set."""
    return {name.replace("scp", "gen"): name for name in paper_sets()}


def generated_sets() -> dict[str, InstanceSet]:
    """Return all sets that can be generated, by name: the demo sets, and a stand-in for each of the paper's sets."""
    demo_sets = {shape.name: shape for shape in _DEMO_SETS}
    stand_in_sets = {name: replace(paper_sets()[original], name=name) for name, original in stand_ins().items()}
    return demo_sets | stand_in_sets


def generate(name: str, rows: int, columns: int, density: float) -> Instance:
    """Generate a coverage instance in which each entry is 1 with probability `density`. The name is the seed."""
    rng = np.random.RandomState(zlib.crc32(name.encode()))  # NumPy promises never to change this stream
    matrix_size = rows * columns
    # Read column by column, the distances between ones are geometric. Draw more than enough to fill the matrix.
    draw_count = int(matrix_size * density * 1.1) + 1000
    positions = np.cumsum(rng.geometric(density, draw_count), dtype=np.int64) - 1
    positions = positions[positions < matrix_size]
    column_starts = np.searchsorted(positions, np.arange(columns + 1) * rows).astype(np.int64)
    covered_rows = (positions % rows).astype(np.int32)
    return Instance(rows, Lists(column_starts, covered_rows), name=name)
