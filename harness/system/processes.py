"""Run calls in parallel on this machine, with joblib. Worker processes leave Ctrl-C to the parent, and end with it."""

import atexit
import ctypes
import gc
import importlib
import os
import signal
import sys
import threading
import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import joblib

from solvers.deep_calls import with_room_for_deep_calls

_PR_SET_PDEATHSIG = 1  # the option of Linux's prctl that asks for a signal when the parent ends
_PARENT_POLL_SECONDS = 0.5
_WORKER_GC_THRESHOLD = 100_000  # at Python's default, garbage collection takes a fifth of importing and drawing
_THREAD_LIMIT_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS"),
)

_early_starts: list[threading.Thread] = []  # each waits for the workers that `start_workers` has started


def usable_cores(jobs: int | None) -> int:
    """Return the number of cores that `jobs` asks for. None, 0 and -1 mean all, and -2 means all but one."""
    if not jobs:
        jobs = -1
    if jobs > 0:
        return jobs
    return max(1, int(joblib.cpu_count()) + 1 + jobs)


def library_thread_limits(cores: int) -> dict[str, str]:
    """Return the environment variables that limit libraries to one worker's share of threads, as joblib does."""
    thread_count = max(1, int(joblib.cpu_count()) // max(cores, 2))
    return dict.fromkeys(_THREAD_LIMIT_VARIABLES, str(thread_count)) | {"ENABLE_IPC": "1"}  # the last is for TBB


def start_workers(cores: int, modules: Sequence[str]) -> None:
    """Start the workers of a later `run_in_processes` on so many cores, and let them import these modules meanwhile."""
    results = run_in_processes([joblib.delayed(_import_modules)(modules) for _ in range(cores)], cores)

    def await_workers() -> None:
        """Collect the results, since joblib ends workers whose results are dropped."""
        with suppress(Exception):  # the real calls will meet the same fault, and report it
            list(results)

    thread = threading.Thread(target=await_workers, daemon=True)
    thread.start()
    _early_starts.append(thread)


@with_room_for_deep_calls
def _import_modules(names: Sequence[str]) -> None:
    """Import the modules of these names."""
    for name in names:
        importlib.import_module(name)


def run_in_processes(calls: Iterable[Any], cores: int) -> Generator[Any, None, None]:
    """Start `joblib.delayed` calls in worker processes, and return a generator of their results as they finish.

    Closing the generator ends the workers.
    """
    while _early_starts:  # joblib warns if the number of workers changes while they are busy
        _early_starts.pop().join()
    parallel = joblib.Parallel(
        # With n_jobs=1 joblib would run the calls in this process, where a crash is fatal. One core therefore gets
        # two workers, with only one call under way at a time.
        n_jobs=max(cores, 2),
        pre_dispatch=1 if cores == 1 else 2 * cores,
        backend="loky",
        batch_size=1,
        return_as="generator_unordered",
        max_nbytes=None,
        initializer=_initialise_worker,
        initargs=(os.getpid(), threading.current_thread() is threading.main_thread()),
    )
    with _working_folder_left_out(), _interrupts_blocked():
        return parallel(calls)


def run_in_threads(calls: Iterable[Any], cores: int) -> Generator[Any, None, None]:
    """Start `joblib.delayed` calls in threads, and return a generator of their results as they finish."""
    return joblib.Parallel(cores, "threading", return_as="generator_unordered", batch_size=1, pre_dispatch=cores)(calls)


@contextmanager
def _working_folder_left_out() -> Iterator[None]:
    """Keep the Python processes that start in this block from taking a folder of the user's for a library."""
    previous_value = os.environ.get("PYTHONSAFEPATH")
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        if previous_value is None:
            del os.environ["PYTHONSAFEPATH"]
        else:
            os.environ["PYTHONSAFEPATH"] = previous_value


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Delay Ctrl-C until the block ends. Workers inherit the signal mask, which protects them while they start."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    # Starting a resource tracker unblocks the signal, so both must be running beforehand.
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)


def _initialise_worker(parent_pid: int, started_by_main_thread: bool) -> None:
    """Make this worker process ignore Ctrl-C, collect garbage less often, and end when its parent does."""
    gc.set_threshold(_WORKER_GC_THRESHOLD)
    atexit.register(gc.freeze)  # spares the collection at exit, for which the parent would wait
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux" and started_by_main_thread:
        # The thread below needs the GIL, which a user's compiled code may hold, so Linux also kills the worker.
        # It does so when the thread that started the worker ends, which is why that must be the main thread.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.name == "posix":
        threading.Thread(target=_exit_when_parent_ends, args=(parent_pid,), daemon=True).start()


def _exit_when_parent_ends(parent_pid: int) -> None:
    """Block until this process's parent has ended, and then exit at once without cleaning up."""
    while os.getppid() == parent_pid:
        time.sleep(_PARENT_POLL_SECONDS)
    os._exit(1)
