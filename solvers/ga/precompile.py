"""Compiling the steps that a sweep lacks on several cores. Run as a module, it is one of the helping processes."""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence

from solvers.ga.steps import StepVariant

_STEPS_A_HELPER = 5  # a helper's start costs about as much as compiling these
_MOST_HELPERS = 7


def precompile(variants: Sequence[StepVariant], cores: int) -> None:
    """Each process works through the same list from a place of its own, and passes what another has claimed."""
    # Variants of one function stand together, as they share most of the work.
    missing = sorted(variant for variant in set(variants) if not variant.is_ready())
    helpers = min(cores - 1, len(missing) // _STEPS_A_HELPER, _MOST_HELPERS)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    with contextlib.ExitStack() as stack:
        for helper in range(helpers):
            start = helper * len(missing) // helpers
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=environment,
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            with contextlib.suppress(OSError), process.stdin or contextlib.nullcontext() as pipe:
                pickle.dump([*missing[start:], *missing[:start]][::-1], pipe)  # type: ignore[arg-type]
        _compile_unclaimed(missing)
        for variant in variants:
            variant.address()


def _compile_unclaimed(variants: Sequence[StepVariant]) -> None:
    for variant in variants:
        with variant.cache.claim(waits=False) as is_ours:
            if is_ours and not variant.is_ready():
                variant.load()


if __name__ == "__main__":
    gc.disable()
    _compile_unclaimed(pickle.load(sys.stdin.buffer))
    os._exit(0)
