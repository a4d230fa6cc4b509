"""Tells whether a run of a user's solver drew on its own seed, and so is no copy of another run.

Independent runs can evaluate the same solutions and give the same answer, above all on a small instance. What tells
them from copies is that their random numbers differed.
"""

import math
import random
import threading
from typing import Any

import numpy as np

from solvers.compiled.internals import private_module
from solvers.runtime import timing
from solvers.runtime.process_clock import leave_out_of_running_clocks

_numba_helpers = private_module("_helperlib", "rnd_get_state", "rnd_get_np_state_ptr", "rnd_get_py_state_ptr")
_MAX_SUBSETS_OF_SMALL_INSTANCE = 10**6
_MIN_TELLING_SOLUTIONS = 4
_MAX_REPLAYED_DRAWS = 2**24  # about a tenth of a second's worth
_DRAWS_PER_CHUNK = 2**16
_SECONDS_TO_FIRST_LOOK = 0.002  # by then, a solver that evaluates has set any seed of its own
_GROWTH_BETWEEN_LOOKS = 4

_TwisterState = tuple[int, ...]  # the 624 words of a Mersenne Twister, followed by its position among them


def may_agree_by_chance(n_columns: int, k: int, solution_count: int) -> bool:
    """Return whether independent runs of a program could well print the same `solution_count` solutions.

    A program's random numbers cannot be watched. So its runs count as copies only if their agreement is too much for
    chance, because they printed several solutions or the instance is large.
    """
    log_subsets = math.lgamma(n_columns + 1) - math.lgamma(k + 1) - math.lgamma(n_columns - k + 1)
    return solution_count < _MIN_TELLING_SOLUTIONS and log_subsets <= math.log(_MAX_SUBSETS_OF_SMALL_INSTANCE)


class SeedUse:
    """Watches the generators of one run. Make it after they are seeded, and before the solver is called."""

    def __init__(self, seed: int, rng: np.random.Generator) -> None:
        self._seed = seed
        self._rng = rng
        self._rng_state_before = self._rng_state()
        self._global_states_before = _states_of_global_generators()
        self._early_states: dict[int, _TwisterState] = {}  # by generator: the first changed state that was seen
        self._next_look_seconds = _SECONDS_TO_FIRST_LOOK
        self._thread = threading.get_ident()  # compiled code has other generators in each thread

    def look(self, seconds: float) -> None:
        """Note the states of the global generators, if that is due after so many seconds of the run.

        A fast solver draws more numbers in a whole run than can be replayed, so an early state is needed.
        """
        if seconds < self._next_look_seconds or threading.get_ident() != self._thread:
            return
        start = timing.thread_time()
        self._next_look_seconds = _GROWTH_BETWEEN_LOOKS * seconds
        self._early_states = self._changed_states() | self._early_states
        leave_out_of_running_clocks(timing.thread_time() - start)

    def evidence(self, ends_by_clock: bool) -> list[int]:
        """Return numbers that differ between runs that drew from their own seeds, and are equal for copies.

        A solver may give a global generator a fixed seed, so for those it is the final state that counts. But if the
        run `ends_by_clock`, even copies draw different amounts of numbers. The draws from the run's own seed are then
        replayed, to see whether they lead to the first state that `look` saw, or else to the final one.
        """
        if self._rng_state() != self._rng_state_before:
            return [self._seed]
        final_states = self._changed_states()
        if not ends_by_clock:
            return [hash(state) for state in final_states.values()]  # integers have the same hash in every process
        for generator, state in (final_states | self._early_states).items():
            if _follows_from(self._global_states_before[generator], state):
                return [self._seed]
        return []

    def _changed_states(self) -> dict[int, _TwisterState]:
        """Return the present state of each global generator that has changed during the run, by its position."""
        states = zip(self._global_states_before, _states_of_global_generators(), strict=True)
        return {generator: now for generator, (before, now) in enumerate(states) if before and now and now != before}

    def _rng_state(self) -> tuple[Any, int]:
        """Return what changes when `rng` is drawn from, or spawns other generators."""
        bit_generator = self._rng.bit_generator
        return bit_generator.state, getattr(getattr(bit_generator, "seed_seq", None), "n_children_spawned", 0)


def _states_of_global_generators() -> list[_TwisterState]:
    """Return the states of `random` and `np.random`, and of the copies of both that compiled code uses."""
    _, python_state, _ = random.getstate()
    states = [python_state]
    numpy_state: Any = np.random.get_state(legacy=False)
    is_twister = numpy_state["bit_generator"] == "MT19937"  # a user may have put another generator in its place
    states.append((*numpy_state["state"]["key"].tolist(), numpy_state["state"]["pos"]) if is_twister else ())
    if _numba_helpers is not None:
        for address in (_numba_helpers.rnd_get_np_state_ptr(), _numba_helpers.rnd_get_py_state_ptr()):
            position, words = _numba_helpers.rnd_get_state(address)
            states.append((*words, position))
    return states


def _follows_from(start: _TwisterState, end: _TwisterState) -> bool:
    """Return whether a generator reaches `end` from `start` within `_MAX_REPLAYED_DRAWS`, without a new seed."""
    next_draws = _twister_at(end).random_raw(2)
    twister = _twister_at(start)
    draws = twister.random_raw(1)
    for _ in range(_MAX_REPLAYED_DRAWS // _DRAWS_PER_CHUNK):
        draws = np.append(draws[-1], twister.random_raw(_DRAWS_PER_CHUNK))
        if ((draws[:-1] == next_draws[0]) & (draws[1:] == next_draws[1])).any():
            return True
    return False


def _twister_at(state: _TwisterState) -> Any:
    """Return a new Mersenne Twister in this state."""
    twister: Any = np.random.MT19937(0)
    twister.state = {"bit_generator": "MT19937", "state": {"key": np.array(state[:-1], np.uint32), "pos": state[-1]}}
    return twister
