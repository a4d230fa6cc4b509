"""Compiles the steps that a sweep needs on several cores at once.

This module is also the program that the extra processes run. Each reads a pickled list of step variants from its
standard input, and compiles them into the disk cache.
"""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence

from solvers.ga.steps import StepVariant
from solvers.user_folders import child_path

_MIN_STEPS_PER_PROCESS = 5  # starting a process costs about as much as compiling this many steps
_MAX_EXTRA_PROCESSES = 7


def precompile(variants: Sequence[StepVariant], cores: int) -> None:
    """Load these steps into this process, using up to `cores` processes to compile those that are not cached.

    All processes work through the same list, each from a different start, and skip the steps that another has claimed.
    """
    # Sorting puts the variants of one function together, and they share most of the work.
    missing = sorted(variant for variant in set(variants) if not variant.is_ready())
    process_count = min(cores - 1, len(missing) // _MIN_STEPS_PER_PROCESS, _MAX_EXTRA_PROCESSES)
    with contextlib.ExitStack() as stack:
        for index in range(process_count):
            start = index * len(missing) // process_count
            rotated = missing[start:] + missing[:start]
            stack.enter_context(_compiling_process(rotated[::-1]))  # backwards, since this process goes forwards
        _compile_unclaimed(missing)
        for variant in variants:
            variant.address()  # this waits if another process is still compiling the step


@contextlib.contextmanager
def _compiling_process(variants: list[StepVariant]) -> Iterator[None]:
    """Start a process that compiles these steps, and kill it when the block ends. A failure of it only costs time."""
    environment = os.environ | {"PYTHONPATH": child_path(), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-m", __name__]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment)
    try:
        assert process.stdin is not None
        with contextlib.suppress(OSError), process.stdin as pipe:
            pickle.dump(variants, pipe)
        yield
    finally:
        process.kill()
        process.wait()


def _compile_unclaimed(variants: Sequence[StepVariant]) -> None:
    """Compile each step that is neither cached nor being compiled by another process."""
    for variant in variants:
        with variant.cache.claim(waits=False) as has_claim:
            if has_claim and not variant.is_ready():
                variant.load()


if __name__ == "__main__":
    # The process is short-lived, so it saves the time of collecting garbage and of Python's clean-up at exit.
    gc.disable()
    _compile_unclaimed(pickle.load(sys.stdin.buffer))
    os._exit(0)
