"""Sampling new candidates for the races, with Optuna's tree-structured Parzen estimator (TPE).

Optuna only proposes values. Each proposal is one of its trials, and after a race Optuna is told the estimated gap of
each trial's candidate.
"""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import optuna

from harness.tuning.candidates import Candidate, CandidateFactory, ForbiddenCandidate
from harness.tuning.dimensions import Dimension
from solvers.ga.solver import IncompatibleOperators

_PENALTY_GAP = 1e6  # is reported to Optuna for a candidate that cannot work or has failed
# A miss is a proposal that gives no new candidate. Misses are counted since the last new one.
_MAX_TPE_MISSES = 2  # after this many, proposals are random
_MAX_MISSES = 100  # after this many, the space counts as exhausted
_FORBIDDEN_PER_MISS = 100  # this many forbidden random proposals count as one miss
_SIGNIFICANT_DIGITS = 3  # real values are rounded, so that a manuscript can give exactly the value that was run
_MAX_CATEGORICAL_NUMBERS = 4  # a choice among more numbers than this is treated as ordinal


class CandidateSampler:
    """Proposes candidates that have not been tried: at random for the first race, and then guided by the results.

    Call `ask` before each race, and `tell` after it.
    """

    def __init__(self, factory: CandidateFactory, seed: int, initial_candidates: list[Candidate]) -> None:
        """The initial candidates enter the first race, and TPE learns from them as from its own proposals."""
        self.initial_candidates = initial_candidates
        self._factory = factory
        self._candidates_by_identity = {candidate.identity: candidate for candidate in initial_candidates}
        # Optuna's trials that await a result, each with its candidate, or with None if its values cannot work.
        self._open_trials: list[tuple[Any, Candidate | None]] = []
        self._has_results = False
        optuna_seed = seed % 2**32
        with _silence_optuna():
            self._random_sampler = optuna.samplers.RandomSampler(optuna_seed)
            self._tpe_sampler = optuna.samplers.TPESampler(seed=optuna_seed, multivariate=True, group=True)
            self._study = optuna.create_study(sampler=self._random_sampler)
            for candidate in initial_candidates:
                self._open_trial_for(candidate)

    @property
    def all_candidates(self) -> list[Candidate]:
        """The initial candidates and all that have been proposed, in order."""
        return list(self._candidates_by_identity.values())

    def ask(self, count: int) -> list[Candidate]:
        """Return `count` new candidates, or fewer if the space is exhausted.

        For the first race, the result starts with all the initial candidates, even if they are more than `count`.
        """
        candidates = [] if self._has_results else list(self.initial_candidates)
        with _silence_optuna():
            while len(candidates) < count:
                candidate = self._sample_new_candidate()
                if candidate is None:
                    break
                candidates.append(candidate)
        return candidates

    def tell(self, estimated_gap: Callable[[Candidate], float]) -> None:
        """Report to Optuna the result of every proposal since the last call."""
        with _silence_optuna():
            for trial, candidate in self._open_trials:
                gap = estimated_gap(candidate) if candidate else math.inf
                self._study.tell(trial, min(_PENALTY_GAP, gap))
        self._open_trials = []
        self._has_results = True

    def _open_trial_for(self, candidate: Candidate) -> None:
        """Start a trial with the values of an existing candidate, as if Optuna had proposed them."""
        values = candidate.values
        dimensions = [dimension for dimension in self._factory.space.dimensions if dimension.key in values]
        parameters = {dimension.key: _to_optuna_value(dimension, values[dimension.key]) for dimension in dimensions}
        self._study.enqueue_trial(parameters)
        trial = self._study.ask()
        self._open_trials.append((trial, candidate))
        for dimension in dimensions:  # a trial records a queued value only when it is asked for it
            _suggest_value(trial, dimension)

    def _sample_new_candidate(self) -> Candidate | None:
        """Sample until a candidate is valid and new, and return it. Return None if the space seems exhausted."""
        misses = 0.0
        while misses < _MAX_MISSES:
            uses_tpe = self._has_results and misses < _MAX_TPE_MISSES
            self._study.sampler = self._tpe_sampler if uses_tpe else self._random_sampler
            trial = self._study.ask()
            try:
                candidate = self._factory.sample(partial(_suggest_value, trial))
            except IncompatibleOperators as error:
                if isinstance(error, ForbiddenCandidate) and not uses_tpe:
                    # TPE ignores failed trials. As penalties, so many of them would swamp the real results.
                    self._study.tell(trial, state=optuna.trial.TrialState.FAIL)
                    misses += 1 / _FORBIDDEN_PER_MISS
                else:
                    self._open_trials.append((trial, None))
                    misses += 1
                continue

            first_with_identity = self._candidates_by_identity.setdefault(candidate.identity, candidate)
            self._open_trials.append((trial, first_with_identity))
            if first_with_identity is candidate:
                return candidate
            misses += 1
        return None


@contextlib.contextmanager
def _silence_optuna() -> Iterator[None]:
    """Hide all warnings, and Optuna's log below the level of errors."""
    previous_verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        optuna.logging.set_verbosity(previous_verbosity)


def _suggest_value(trial: Any, dimension: Dimension) -> Any:
    """Ask an Optuna trial for a value in the domain of a dimension."""
    if dimension.choices:
        return _suggest_choice(trial, dimension)
    if dimension.is_whole:
        return _suggest_integer(trial, dimension.key, int(dimension.low), int(dimension.high), dimension.is_log)
    return _suggest_real(trial, dimension.key, dimension.low, dimension.high, dimension.is_log)


def _suggest_choice(trial: Any, dimension: Dimension) -> Any:
    """Ask for one of a dimension's choices: by its index, or on a log scale as the choice nearest to a real number."""
    choices = dimension.choices
    if dimension.is_log:
        value = trial.suggest_float(dimension.key, min(choices), max(choices), log=True)
        return min(choices, key=lambda choice: abs(math.log(choice / value)))
    if _is_ordinal(dimension):
        index = _suggest_integer(trial, dimension.key, 0, len(choices) - 1, is_log=False)
        return sorted(choices)[index]
    index = trial.suggest_categorical(dimension.key, range(len(choices)))
    return choices[index]


def _suggest_integer(trial: Any, key: str, low: int, high: int, is_log: bool) -> int:
    """Ask for an integer from `low` to `high` by rounding a real number, which is four times as fast in Optuna."""
    value = trial.suggest_float(key, low - 0.5, high + 0.5, log=is_log)
    return min(high, max(low, round(value)))


def _suggest_real(trial: Any, key: str, low: float, high: float, is_log: bool) -> float:
    """Ask for a real number from `low` to `high`, rounded to a few significant digits.

    The digits are those of the range's width, or of the value itself if a log scale spans more than a factor of 10.
    """
    value = trial.suggest_float(key, low, high, log=is_log)
    magnitude = value if is_log and high > 10 * low else high - low
    decimals = _SIGNIFICANT_DIGITS - math.ceil(math.log10(magnitude))
    return min(high, max(low, round(value, decimals)))


def _is_ordinal(dimension: Dimension) -> bool:
    """Return whether the choices are a series of numbers, so that neighbours can be expected to perform alike."""
    return len(dimension.choices) > _MAX_CATEGORICAL_NUMBERS and dimension.has_numeric_choices


def _to_optuna_value(dimension: Dimension, value: Any) -> Any:
    """Return what Optuna must draw for `_suggest_value` to give `value`: the value itself, or the index of a choice."""
    if dimension.is_log or not dimension.choices:
        return value
    choices = sorted(dimension.choices) if _is_ordinal(dimension) else list(dimension.choices)
    return choices.index(value)
