"""Whether a user's run repeats with its seed, and if not, what in its source may be the cause."""

import re
from typing import Any

import numpy as np

from solvers.base import REPORTED, Result, Solver
from solvers.problems.base import SubsetInstance
from solvers.usercode.hashing import digest_of
from solvers.usercode.program import Program

_MAKES_A_GENERATOR = r"(default_rng|RandomState|Random|Generator|PCG64|MT19937)"
_CLOCK = r"^[^#\n]*\b(time|time_ns|perf_counter|monotonic|process_time|thread_time|now)\("
_SIGNS = {
    rf"^[^#\n]*\b({_MAKES_A_GENERATOR}|seed)\(\s*(None)?\s*\)": "a generator without a seed",
    rf"^(?!def )\w[^#\n]*\b{_MAKES_A_GENERATOR}\(": "a generator that is made at import, and so shared by the runs",
    r"^[^#\n]*\b(urandom|SystemRandom|secrets\.|uuid4|getpid)": "randomness from the operating system",
    _CLOCK: "a seed or a limit from the clock",
    r"^[^#\n]*\b(Thread|ThreadPoolExecutor|Pool|Parallel|prange)\b": "threads or processes that finish in any order",
}


def kept_by(solver: Solver) -> str:
    """It changes when a user's function leaves something in a global, a default or a closure."""
    try:
        return digest_of(solver.functions())
    except Exception:
        return ""


def repeats(
    solver: Solver, instance: SubsetInstance, k: int, seed: int, first: Result, is_timed: bool, keeps_state: bool
) -> bool | None:
    """None where it cannot be told. Runs that a clock ends are compared as far as both have come."""
    reads_clock = isinstance(solver, Program) or _sign_in(solver, _CLOCK)
    if is_timed and (first.counting == REPORTED or (reads_clock and not keeps_state)):
        return None
    # What leaked from an attempt that did not count may be all that ever leaks.
    if keeps_state and first.warm_up and _agree_while_both_ran(first.warm_up, first, solver.settings()) is False:
        return False
    try:
        second = solver.solve(instance, k, seed, trajectory=True)
    except Exception:
        return False
    if is_timed:
        return _agree_while_both_ran(first, second, solver.settings())
    if first.fingerprint or first.trajectory is None or second.trajectory is None:
        return (first.columns, first.fingerprint) == (second.columns, second.fingerprint)
    return first.columns == second.columns and np.array_equal(first.trajectory[:, ::2], second.trajectory[:, ::2])


def _agree_while_both_ran(first: Result, second: Result, settings: dict[str, Any]) -> bool | None:
    """A GA's last generation may have been cut short, and a solver's last improvements may have come too late."""
    paths = [run.trajectory[:, ::2] for run in (first, second) if run.trajectory is not None]
    cut = settings.get("offspring", 0) + settings["population"] if "encoding" in settings else 0
    end = min(first.evaluations, second.evaluations) // 2 - cut
    common = [path[path[:, 0] <= end] for path in paths]
    return np.array_equal(common[0], common[1]) if common[1:] and any(map(len, common)) else None


def _sign_in(solver: Solver, pattern: str) -> str:
    """The file and the line."""
    for name, source in solver.sources().items():
        if found := re.search(pattern, source, re.MULTILINE):
            return f"{name}, line {source.count(chr(10), 0, found.end()) + 1}"
    return ""


def likely_cause(solver: Solver, keeps_state: bool) -> str:
    if isinstance(solver, Program):
        if not solver.takes("seed"):
            return "its command has no {seed}. Pass that on to its generator"
        return "it seeds its generator from the clock, or runs threads. Seed it from {seed} alone"
    for pattern, cause in _SIGNS.items():
        if (pattern != _CLOCK or not keeps_state) and (place := _sign_in(solver, pattern)):
            return f"{cause} ({place}). Draw from the rng that it is given"
    if keeps_state:
        return "a global or another thing that it keeps from run to run. Operators and controllers can use `state`"
    return "a generator of its own, or something that it keeps from run to run. Draw from the rng that it is given"
