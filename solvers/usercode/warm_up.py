"""Leaving compilation and first imports out of a user's times."""

import sys
from collections.abc import Callable
from dataclasses import replace

from numba.core import event

from solvers.base import Result
from solvers.runtime.timing import overrun_threshold

COMPILING = "numba:compiler_lock"  # held to load from numba's cache too
_MOST_REPEATS = 2


def without_warm_up(run: Callable[[], Result], time_limit: float | None) -> Result:
    """Run again if numba compiled meanwhile, or if the run imported modules and so overran."""
    first = None
    for _ in range(_MOST_REPEATS):
        modules = len(sys.modules)
        with event.install_recorder(COMPILING) as compilations:
            result = run()
        overran = time_limit is not None and result.cpu_seconds > overrun_threshold(time_limit)
        if not compilations.buffer and not (overran and len(sys.modules) > modules):
            return replace(result, warm_up=first) if first else result
        first = first or result
    return replace(run(), warm_up=first)
