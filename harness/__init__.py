"""Benchmarks and solvers for maximum k-coverage. docs/api.md describes the names below."""

import importlib
from typing import TYPE_CHECKING, Any

from harness.system.shadowing import claim_solvers

claim_solvers()

if TYPE_CHECKING:
    from harness.api import (
        AssumptionWarning,
        InputError,
        Instance,
        RunsFailed,
        Solution,
        SubsetProblem,
        analyse,
        in_place,
        load,
        run_sweep,
        solve,
        tune,
    )

__all__ = [
    "AssumptionWarning",
    "InputError",
    "Instance",
    "RunsFailed",
    "Solution",
    "SubsetProblem",
    "analyse",
    "in_place",
    "load",
    "run_sweep",
    "solve",
    "tune",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that --help and the workers start quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    light = {
        "in_place": "solvers.ga.in_place",
        "Instance": "solvers.problems.coverage.instance",
    }  # all that a plug-in needs
    return getattr(importlib.import_module(light.get(name, "harness.api")), name)
