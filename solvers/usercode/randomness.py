"""Tells whether a run of a user's solver drew on its own seed, and so is no copy of another run.

Independent runs can evaluate the same solutions and give the same answer, above all on a small instance. What tells
them from copies is that their random numbers differed.
"""

import math
import random
from typing import Any

import numpy as np

from solvers.compiled.internals import private_module

_numba_helpers = private_module("_helperlib", "rnd_get_state", "rnd_get_np_state_ptr", "rnd_get_py_state_ptr")
_MAX_SUBSETS_OF_SMALL_INSTANCE = 10**6
_MIN_TELLING_SOLUTIONS = 4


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
        self._global_states_before = _hashes_of_global_generators()

    def evidence(self, ends_by_clock: bool) -> list[int]:
        """Return numbers that differ between runs that drew from their own seeds, and are equal for copies.

        A solver may give a global generator a fixed seed, so for those it is the final state that counts. That state is
        left out if the run `ends_by_clock`, since even copies then draw different amounts of numbers.
        """
        if self._rng_state() != self._rng_state_before:
            return [self._seed]
        if ends_by_clock:
            return []
        states = zip(self._global_states_before, _hashes_of_global_generators(), strict=True)
        return [after for before, after in states if after != before]

    def _rng_state(self) -> tuple[Any, int]:
        """Return what changes when `rng` is drawn from, or spawns other generators."""
        bit_generator = self._rng.bit_generator
        return bit_generator.state, getattr(getattr(bit_generator, "seed_seq", None), "n_children_spawned", 0)


def _hashes_of_global_generators() -> list[int]:
    """Return a hash of the states of `random` and `np.random`, and of the copies of both that compiled code uses."""
    _, python_words, _ = random.getstate()
    numpy_state: Any = np.random.get_state()
    states = [python_words, (*numpy_state[1].tolist(), numpy_state[2])]
    if _numba_helpers is not None:
        for address in (_numba_helpers.rnd_get_np_state_ptr(), _numba_helpers.rnd_get_py_state_ptr()):
            position, words = _numba_helpers.rnd_get_state(address)
            states.append((*words, position))
    return [hash(state) for state in states]  # the hash of a tuple of integers is the same in every process
