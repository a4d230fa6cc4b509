"""Checks whether a user's code gives the same result with the same seed, and guesses the cause if it does not."""

import re
from typing import Any

import numpy as np

from solvers.base import REPORTED, Result, Solver
from solvers.problems.base import SubsetInstance
from solvers.usercode.packaging.package import pack
from solvers.usercode.program import Program

_OUTSIDE_COMMENT = r"^[^#\n]*\b"  # the start of a line, up to any word that is not in a comment
_GENERATOR = r"(default_rng|RandomState|Random|Generator|PCG64|MT19937)"
_READS_CLOCK = rf"{_OUTSIDE_COMMENT}(time|time_ns|perf_counter|monotonic|process_time|thread_time|now)\("
# Patterns in Python source, and the causes that they suggest. The first that is found is reported.
_CAUSES_BY_PATTERN = {
    rf"{_OUTSIDE_COMMENT}({_GENERATOR}|seed)\(\s*(None)?\s*\)": "a generator without a seed",
    rf"^(?!def )\w[^#\n]*\b{_GENERATOR}\(": "a generator that is made at import, and so shared by the runs",
    rf"{_OUTSIDE_COMMENT}(urandom|SystemRandom|secrets\.|uuid4|getpid)": "randomness from the operating system",
    _READS_CLOCK: "a seed or a limit from the clock",
    rf"{_OUTSIDE_COMMENT}(Thread|ThreadPoolExecutor|Pool|Parallel|prange)\b": (
        "threads or processes that finish in any order"
    ),
}


def digest_of_function_state(solver: Solver) -> str:
    """Return a hash of the solver's plug-in functions and all that they refer to, or "" if they cannot be hashed.

    If the hash changes during a run, the user's code has left something in a global, a default or a closure.
    """
    try:
        return pack(solver.functions()).fingerprint
    except Exception:
        return ""


def is_reproducible(
    solver: Solver, instance: SubsetInstance, k: int, seed: int, first: Result, is_timed: bool, keeps_state: bool
) -> bool | None:
    """Make a run again, and return whether it agrees with the result `first`, or None if that cannot be told.

    `is_timed` says that the time limit may have ended the first run. The runs are then compared only over evaluations
    that both made. `keeps_state` says that `digest_of_function_state` changed during the first run.
    """
    reads_clock = isinstance(solver, Program) or _find_in_sources(solver, _READS_CLOCK) is not None
    if is_timed and (first.counting == REPORTED or (reads_clock and not keeps_state)):
        return None
    # State may leak only once, from the discarded warm-up attempt, so that all later runs agree with each other.
    if keeps_state and first.warm_up and _agree_while_both_ran(first.warm_up, first, solver.settings()) is False:
        return False
    try:
        second = solver.solve(instance, k, seed, trajectory=True)
    except Exception:
        return False
    if is_timed:
        return _agree_while_both_ran(first, second, solver.settings())
    if first.columns != second.columns:
        return False
    if first.fingerprint or first.trajectory is None or second.trajectory is None:
        return first.fingerprint == second.fingerprint
    return np.array_equal(_without_seconds(first.trajectory), _without_seconds(second.trajectory))


def _without_seconds(trajectory: np.ndarray) -> np.ndarray:
    """Return the columns of a trajectory that do not depend on timing: the evaluations and the objective."""
    return trajectory[:, [0, 2]]


def _agree_while_both_ran(first: Result, second: Result, settings: dict[str, Any]) -> bool | None:
    """Return whether two runs made the same early improvements, or None if there are none to compare.

    The ends of timed runs may differ by chance: a solver's last improvements may have come too late, and a GA's last
    generation may have been cut short. So only the first half of the shorter run is compared, less one GA generation.
    """
    is_ga = "encoding" in settings
    generation_size = settings.get("offspring", 0) + settings["population"] if is_ga else 0
    last_evaluation = min(first.evaluations, second.evaluations) // 2 - generation_size
    if first.trajectory is None or second.trajectory is None:
        return None
    first_points = first.trajectory[first.trajectory[:, 0] <= last_evaluation]
    second_points = second.trajectory[second.trajectory[:, 0] <= last_evaluation]
    if len(first_points) == 0 and len(second_points) == 0:
        return None
    return np.array_equal(_without_seconds(first_points), _without_seconds(second_points))


def _find_in_sources(solver: Solver, pattern: str) -> str | None:
    """Return where the pattern first matches in the solver's plug-ins, as "mine.py, line 4", or None if nowhere."""
    for file_name, source in solver.sources().items():
        match = re.search(pattern, source, re.MULTILINE)
        if match:
            line_number = source.count("\n", 0, match.end()) + 1
            return f"{file_name}, line {line_number}"
    return None


def likely_cause(solver: Solver, keeps_state: bool) -> str:
    """Return the likely reason why a user's solver is not reproducible, followed by a sentence of advice.

    `keeps_state` says that `digest_of_function_state` changed during a run.
    """
    if isinstance(solver, Program):
        if not solver.uses_placeholder("seed"):
            return "its command has no {seed}. Pass that on to its generator"
        return "it seeds its generator from the clock, or runs threads. Seed it from {seed} alone"
    for pattern, cause in _CAUSES_BY_PATTERN.items():
        if pattern == _READS_CLOCK and keeps_state:
            continue  # many solvers read the clock harmlessly, so the state is the likelier cause
        location = _find_in_sources(solver, pattern)
        if location:
            return f"{cause} ({location}). Draw from the rng that it is given"
    if keeps_state:
        return "a global or another thing that it keeps from run to run. Operators and controllers can use `state`"
    return "a generator of its own, or something that it keeps from run to run. Draw from the rng that it is given"
