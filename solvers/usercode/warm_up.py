"""Keeps compilation and first imports out of the measured time of a user's code, by making such a run again."""

import sys
from collections.abc import Callable
from dataclasses import replace

from numba.core import event

from solvers.base import Result
from solvers.runtime.timing import overrun_threshold

COMPILER_EVENT = "numba:compiler_lock"  # numba holds this lock while it compiles, and while it loads from its cache
_MAX_DISCARDED_RUNS = 2


def without_warm_up(run: Callable[[], Result], time_limit: float | None) -> Result:
    """Call `run` and return its result, but call it again if its time included work that is needed only once.

    That is so if numba compiled during the run, or if the run imported modules and overran its time limit. At most two
    results are discarded, and the first of them is kept as the `warm_up` of the result that counts.
    """
    first_discarded = None
    for _ in range(_MAX_DISCARDED_RUNS):
        module_count = len(sys.modules)
        with event.install_recorder(COMPILER_EVENT) as compiler_events:
            result = run()
        has_compiled = bool(compiler_events.buffer)
        has_imported = len(sys.modules) > module_count
        overran = time_limit is not None and result.cpu_seconds > overrun_threshold(time_limit)
        was_warming_up = has_compiled or (has_imported and overran)
        if not was_warming_up:
            return result if first_discarded is None else replace(result, warm_up=first_discarded)
        if first_discarded is None:
            first_discarded = result
    return replace(run(), warm_up=first_discarded)
