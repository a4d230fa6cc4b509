"""Keeps compilation and first imports out of the measured time of a user's code.

The run's clock leaves out the time of both. That is not always enough, since a solver may watch a clock of its own, and
a GA times its improvements by a plain one. So a run in which they took a noticeable time is also made again.
"""

import importlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from numba.core import event

from solvers.base import Result
from solvers.compiled.internals import COMPILER_EVENT
from solvers.runtime import timing
from solvers.runtime.process_clock import leave_out_of_running_clocks

_MAX_DISCARDED_RUNS = 2
_NEGLIGIBLE_SHARE = 0.01  # of a run's time

# What `report_progress` is told
IMPORTING = "importing"
IMPORTED = "imported"
STARTING_AGAIN = "starting again"

# A supervised process sets this function, so that its deadline can allow for imports and for discarded runs.
report_progress: Callable[[str], None] = lambda progress: None  # noqa: E731

# Python has no event for the end of an import. But it loads each new module through this function, by whatever means
# the module was asked for.
_import_machinery: Any = importlib._bootstrap
_find_and_load = _import_machinery._find_and_load
_failed_imports: set[str] = set()  # to try one of these modules again is no one-time work, so it counts


class _OpenBlocks(threading.local):
    """The compilations and imports that one thread is in the middle of. They can be nested."""

    depth = 0
    start = 0.0  # the thread's time when the outermost of them began


class _OneTimeWork(event.Listener):
    """Measures the compilations and the imports of one run, and takes their time off the run's clock."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._has_compiled = False
        self._module_count = len(sys.modules)
        self._open_blocks = _OpenBlocks()

    @property
    def has_happened(self) -> bool:
        """Whether anything was compiled or newly imported. An import that fails would only fail again."""
        return self._has_compiled or len(sys.modules) > self._module_count

    @contextmanager
    def watch(self) -> Iterator[None]:
        """Measure the one-time work of all threads during a `with` block."""
        _import_machinery._find_and_load = self._timed_find_and_load
        try:
            with event.install_listener(COMPILER_EVENT, self):
                yield
        finally:
            _import_machinery._find_and_load = _find_and_load

    def on_start(self, _: Any) -> None:
        """Note that numba has begun to compile."""
        self._has_compiled = True
        self._begin_block()

    def on_end(self, _: Any) -> None:
        """Note that numba has finished compiling."""
        self._end_block()

    def _timed_find_and_load(self, name: str, *arguments: Any) -> Any:
        """Import a module as Python does, and measure that if the module is new."""
        if name in sys.modules or name in _failed_imports or self._open_blocks.depth > 0:
            return _find_and_load(name, *arguments)
        self._begin_block()
        report_progress(IMPORTING)
        try:
            return _find_and_load(name, *arguments)
        finally:
            if name not in sys.modules:
                _failed_imports.add(name)
            report_progress(IMPORTED)
            self._end_block()

    def _begin_block(self) -> None:
        """Note that this thread begins a compilation or an import."""
        if self._open_blocks.depth == 0:
            self._open_blocks.start = timing.thread_time()
        self._open_blocks.depth += 1

    def _end_block(self) -> None:
        """Note that this thread ends a compilation or an import. The outermost is taken off the run's clock."""
        if self._open_blocks.depth == 0:  # another thread was already compiling when the run began
            return
        self._open_blocks.depth -= 1
        if self._open_blocks.depth == 0:
            seconds = timing.thread_time() - self._open_blocks.start
            self.seconds += seconds
            leave_out_of_running_clocks(seconds)


def without_warm_up(run: Callable[[], Result], time_limit: float | None) -> Result:
    """Call `run` and return its result, but call it again if it was disturbed by compiling or by first imports.

    That is so if they took over 1% as long as the run itself, or if a run with a time limit failed after them. At most
    two calls are discarded, and the first discarded result is kept as the `warm_up` of the result that counts.
    """
    first_discarded = None
    for _ in range(_MAX_DISCARDED_RUNS):
        one_time_work = _OneTimeWork()
        try:
            with one_time_work.watch():
                result = run()
        except Exception:
            # A solver that watches its own clock may have found its time gone before it had any answer.
            if time_limit is None or not one_time_work.has_happened:
                raise
        else:
            was_disturbed = (
                one_time_work.has_happened and one_time_work.seconds > _NEGLIGIBLE_SHARE * result.cpu_seconds
            )
            if not was_disturbed:
                return result if first_discarded is None else replace(result, warm_up=first_discarded)
            if first_discarded is None:
                first_discarded = result
        report_progress(STARTING_AGAIN)
    with _OneTimeWork().watch():
        return replace(run(), warm_up=first_discarded)
