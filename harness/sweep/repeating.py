"""Whether a user's run repeats with its seed, and if not, what in its source may be the cause."""

import re

import numpy as np

from solvers.base import Result, Solver
from solvers.instance import Instance
from solvers.plugin.program import Program

_MAKES_A_GENERATOR = r"(default_rng|RandomState|Random|Generator|PCG64|MT19937)"
_SIGNS = {
    rf"^[^#\n]*\b({_MAKES_A_GENERATOR}|seed)\(\s*(None)?\s*\)": "a generator without a seed",
    rf"^(?!def )\w[^#\n]*\b{_MAKES_A_GENERATOR}\(": "a generator that is made at import, and so shared by the runs",
    r"^[^#\n]*\b(urandom|SystemRandom|secrets\.|uuid4|getpid)": "randomness from the operating system",
    r"^[^#\n]*\b(time|time_ns|perf_counter|monotonic|process_time|now)\(": "a seed or a limit from the clock",
    r"^[^#\n]*\b(Thread|ThreadPoolExecutor|Pool|Parallel|prange)\b": "threads or processes that finish in any order",
}


def repeats(solver: Solver, instance: Instance, k: int, seed: int, first: Result) -> bool:
    try:
        second = solver.solve(instance, k, seed, trajectory=True)
    except Exception:
        return False
    if first.fingerprint or first.trajectory is None or second.trajectory is None:
        return (first.columns, first.fingerprint) == (second.columns, second.fingerprint)
    return first.columns == second.columns and np.array_equal(first.trajectory[:, ::2], second.trajectory[:, ::2])


def likely_cause(solver: Solver) -> str:
    if isinstance(solver, Program):
        if not solver.takes("seed"):
            return "its command has no {seed}. Pass that on to its generator"
        return "it seeds its generator from the clock, or runs threads. Seed it from {seed} alone"
    for pattern, cause in _SIGNS.items():
        for name, source in solver.sources().items():
            if found := re.search(pattern, source, re.MULTILINE):
                line = source.count("\n", 0, found.end()) + 1
                return f"{cause} ({name}, line {line}). Draw from the rng that it is given"
    return "a generator of its own, or something that it keeps from run to run. Draw from the rng that it is given"
