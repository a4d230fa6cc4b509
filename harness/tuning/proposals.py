"""New candidates, from Optuna's tree-structured Parzen estimator."""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import optuna

from harness.tuning.candidates import Candidate, Candidates, Forbidden
from harness.tuning.dimensions import Dimension
from solvers.ga.solver import IncompatibleOperators

_LOST = 1e6  # what the sampler hears of a candidate that cannot work
_TRIES = 100  # at random, for a candidate that is new, before the space counts as exhausted
_FORBIDDEN_A_TRY = 100  # so many forbidden ones count as one try
_DIGITS = 3  # significant; a manuscript can then give the very value that was run


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        optuna.logging.set_verbosity(before)


class Proposals:
    def __init__(self, candidates: Candidates, seed: int, first: list[Candidate]) -> None:
        """`first` enter the first race, and the sampler learns from them as from its own."""
        self._candidates, self.first = candidates, first
        self._known = {one.identity: one for one in first}
        self._waiting: list[tuple[Any, Candidate | None]] = []
        self._has_results = False
        with _quietly():
            self._random = optuna.samplers.RandomSampler(seed % 2**32)
            self._guided = optuna.samplers.TPESampler(seed=seed % 2**32, multivariate=True, group=True)
            self._study = optuna.create_study(sampler=self._random)
            for candidate in first:
                given = [one for one in candidates.dimensions if one.key in candidate.values]
                self._study.enqueue_trial({one.key: _encoded(one, candidate.values[one.key]) for one in given})
                self._waiting.append((self._study.ask(), candidate))
                for dimension in given:
                    _suggest(self._waiting[-1][0], dimension)

    @property
    def everyone(self) -> list[Candidate]:
        return list(self._known.values())

    def ask(self, count: int) -> list[Candidate]:
        """Ones that have not been proposed. Fewer if the space has no more."""
        found, misses = [] if self._has_results else list(self.first), 0.0
        with _quietly():
            while len(found) < count and misses < _TRIES:
                self._study.sampler = self._guided if self._has_results and misses < 2 else self._random
                trial = self._study.ask()
                try:
                    candidate = self._candidates.draw(partial(_suggest, trial))
                except IncompatibleOperators as error:
                    if isinstance(error, Forbidden) and self._study.sampler is self._random:
                        self._study.tell(trial, state=optuna.trial.TrialState.FAIL)  # these would swamp the sampler
                        misses += 1 / _FORBIDDEN_A_TRY
                    else:
                        self._waiting.append((trial, None))
                        misses += 1
                    continue
                is_new = self._known.setdefault(candidate.identity, candidate) is candidate
                self._waiting.append((trial, self._known[candidate.identity]))
                found, misses = ([*found, candidate], 0) if is_new else (found, misses + 1)
        return found

    def tell(self, estimate: Callable[[Candidate], float]) -> None:
        with _quietly():
            for trial, candidate in self._waiting:
                self._study.tell(trial, min(_LOST, estimate(candidate) if candidate else math.inf))
        self._waiting, self._has_results = [], True


def _suggest(trial: Any, dimension: Dimension) -> Any:
    key, choices, low, high = dimension.key, dimension.choices, dimension.low, dimension.high
    if choices and dimension.is_log:
        value = trial.suggest_float(key, min(choices), max(choices), log=True)
        return min(choices, key=lambda one: abs(math.log(one / value)))
    if _is_ordered(dimension):
        return sorted(choices)[_whole(trial, key, 0, len(choices) - 1, False)]
    if choices:
        return choices[trial.suggest_categorical(key, range(len(choices)))]
    if dimension.is_whole:
        return _whole(trial, key, int(low), int(high), dimension.is_log)
    value = trial.suggest_float(key, low, high, log=dimension.is_log)
    scale = value if dimension.is_log and high > 10 * low else high - low
    return min(high, max(low, round(value, _DIGITS - math.ceil(math.log10(scale)))))


def _is_ordered(dimension: Dimension) -> bool:
    """Whether its neighbouring choices can be taken to be alike."""
    return len(dimension.choices) > 4 and dimension.lists_numbers


def _encoded(dimension: Dimension, value: Any) -> Any:
    """What the sampler must draw for `_suggest` to give this value."""
    if dimension.is_log or not dimension.choices:
        return value
    return (sorted(dimension.choices) if _is_ordered(dimension) else list(dimension.choices)).index(value)


def _whole(trial: Any, key: str, low: int, high: int, is_log: bool) -> int:
    """Rounded here, as Optuna takes four times as long over whole numbers."""
    return min(high, max(low, round(trial.suggest_float(key, low - 0.5, high + 0.5, log=is_log))))
