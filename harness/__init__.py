"""Benchmarks and solvers for maximum k-coverage.

To solve a problem of your own, make an `Instance` or `load` one from a file, and pass it to `solve`. To compare
algorithms, call `run_sweep` and pass its table of runs to `analyse`, or let `tune` search for good settings. `help()`
on any of these names gives its arguments and an example, and docs/reference/api.md lists them.

To read the code, start at `api.py` or `cli/`. In a sweep, `config/` turns the overrides into cells, `sweep/` runs them
with the package `solvers`, `study/` holds the finished runs, and `report/` draws the conclusions.
"""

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

# A plug-in needs only these names, and a worker that imports one should not have to load the whole API.
_MODULES_OF_PLUGIN_NAMES = {"in_place": "solvers.ga.in_place", "Instance": "solvers.problems.coverage.instance"}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that --help and the workers start quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    module = importlib.import_module(_MODULES_OF_PLUGIN_NAMES.get(name, "harness.api"))
    return getattr(module, name)
