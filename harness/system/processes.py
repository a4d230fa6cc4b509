"""joblib's local worker processes, set up to leave Ctrl-C to the parent and to end when it does."""

import ctypes
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import joblib

_SET_PARENT_DEATH_SIGNAL = 1


def usable_cores(jobs: int | None) -> int:
    """As in joblib, -1 is all, and -2 all but one."""
    return jobs if jobs and jobs > 0 else max(1, int(joblib.cpu_count()) + 1 + (jobs or -1))


def in_processes(calls: Iterable[Any], cores: int) -> Generator[Any, None, None]:
    """Start `joblib.delayed` calls, and yield their results as they come. Closing it ends the workers."""
    parallel = joblib.Parallel(
        # With n_jobs=1 joblib would run calls in this process, where a crash is fatal. So one core is
        # two workers with one call under way.
        n_jobs=max(cores, 2),
        pre_dispatch=1 if cores == 1 else 2 * cores,
        backend="loky",
        batch_size=1,
        return_as="generator_unordered",
        max_nbytes=None,
        initializer=_follow_parent,
        initargs=(os.getpid(), threading.current_thread() is threading.main_thread()),
    )
    with _interrupts_held():
        return parallel(calls)


def in_threads(calls: Iterable[Any], cores: int) -> Generator[Any, None, None]:
    return joblib.Parallel(cores, "threading", return_as="generator_unordered", batch_size=1, pre_dispatch=cores)(calls)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers inherit the signal mask, which shields them while they start."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    resource_tracker.ensure_running()  # starting either would lift the mask
    loky_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(parent: int, started_by_main_thread: bool) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    gc.set_threshold(100_000)  # at the default, collections are a fifth of importing and drawing
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux" and started_by_main_thread:
        # The watcher needs the GIL, which a user's compiled code may hold. This fires when the starting thread ends.
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
