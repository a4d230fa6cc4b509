"""Seeded random instances. Their names never start with "scp", so that none can pass for OR-Library's."""

import zlib
from dataclasses import replace

import numpy as np

from harness.instances.catalogue import InstanceSet, paper_sets
from solvers.problems.coverage.instance import Instance, Lists

_DEMO_SETS = (
    InstanceSet("demo_ax", 2, 200, 1000, 0.02),
    InstanceSet("demo_bx", 2, 300, 3000, 0.05),
    InstanceSet("demo_cx", 2, 500, 2000, 0.1),
)


def stand_ins() -> dict[str, str]:
    """The paper's set that each generated one has the shape of."""
    return {name.replace("scp", "gen"): name for name in paper_sets()}


def generated_sets() -> dict[str, InstanceSet]:
    like_the_papers = {name: replace(paper_sets()[original], name=name) for name, original in stand_ins().items()}
    return {shape.name: shape for shape in _DEMO_SETS} | like_the_papers


def generate(name: str, rows: int, columns: int, density: float) -> Instance:
    """Each entry is 1 with the same chance. The name is the seed."""
    random = np.random.RandomState(zlib.crc32(name.encode()))  # NumPy promises never to change this stream
    cells = rows * columns
    ones = np.cumsum(random.geometric(density, int(cells * density * 1.1) + 1000), dtype=np.int64) - 1
    ones = ones[ones < cells]
    starts = np.searchsorted(ones, np.arange(columns + 1) * rows).astype(np.int64)
    return Instance(rows, Lists(starts, (ones % rows).astype(np.int32)), name=name)
