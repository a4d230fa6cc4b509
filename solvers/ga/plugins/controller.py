"""Calls a controller, which is a user's function that sees a run after each generation and may steer or end it."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from solvers.errors import InvalidAnswer
from solvers.ga.plugins.signatures import is_positional, parameters_of, unknown_parameter_error
from solvers.ga.state import State
from solvers.runtime.scale import Scale
from solvers.usercode.plugin import Plugin

_ADJUSTABLE_SETTINGS = "mutation", "crossover_rate"  # these are also the names of fields of `Counters`
_MAX_SERIES = 100

_ArgumentGetter = Callable[[int], Any]  # computes an argument of the controller from the number of children


class Controller:
    """A user's controller during one run, with the numbers that it has recorded.

    `shared_state` and `rng` are what the controller gets as `state` and `rng`. `as_bits` says that individuals are
    stored as bit strings.
    """

    def __init__(
        self, plugin: Plugin, state: State, scale: Scale, as_bits: bool, shared_state: dict[Any, Any], rng: Any
    ) -> None:
        """Load the controller, and work out how to compute each argument that its signature asks for.

        A required positional parameter that is neither an option nor an available argument is an error.
        """
        self.has_stopped = False  # the controller has ended the run
        self._function = plugin.load()
        self._options = plugin.options
        self._state = state
        self._settings: dict[str, Any] = {}  # the controller's argument `settings`
        self._recorded: dict[str, dict[int, float]] = {}  # by name, and then by generation

        def user_fitness(fitness: np.ndarray) -> np.ndarray:
            """Convert encoded fitness to what a controller sees: the objective, negated where lower is better."""
            return scale.merits(scale.decode(fitness))

        # These are functions, so that only the arguments that the controller asks for are computed.
        available: dict[str, _ArgumentGetter] = {
            "generation": lambda _: state.counters.generation,
            "evaluations": lambda _: state.counters.evaluations,
            "population": lambda _: _population_as_columns(state, as_bits),
            "fitness": lambda _: user_fitness(state.fitness),
            "child_fitness": lambda offspring_count: user_fitness(state.family_fitness[:offspring_count, 0]),
            "parent_fitness": lambda offspring_count: user_fitness(state.family_fitness[:offspring_count, 1:]),
            "state": lambda _: shared_state,
            "rng": lambda _: rng,
            "record": lambda _: self._record,
            "settings": lambda _: self._settings,
        }
        self._getters: dict[str, _ArgumentGetter] = {}
        for parameter in parameters_of(self._function):
            if parameter.name in self._options:
                continue
            if parameter.name in available:
                self._getters[parameter.name] = available[parameter.name]
            elif parameter.default is parameter.empty and is_positional(parameter):
                raise unknown_parameter_error(plugin, parameter.name, available)

    def step(self, offspring_count: int) -> str:
        """Call the controller and do what it asks. Return a description of its mistake, or "" if it made none."""
        counters = self._state.counters
        for name in _ADJUSTABLE_SETTINGS:
            self._settings[name] = getattr(counters, name)
        arguments = {name: getter(offspring_count) for name, getter in self._getters.items()}
        wants_to_stop = self._function(**arguments, **self._options)

        for name, value in self._settings.items():
            if name not in _ADJUSTABLE_SETTINGS:
                return f"set settings[{name!r}], but can set only {' and '.join(_ADJUSTABLE_SETTINGS)}"
            if not (isinstance(value, Real) and 0 <= float(value) <= 1):
                return f"set settings[{name!r}] to {value!r:.40}, but it must be a probability from 0 to 1"
            setattr(counters, name, value)

        if wants_to_stop is not None and not isinstance(wants_to_stop, bool | np.bool_):
            return f"returned {wants_to_stop!r:.40}. Return True to end the run, and False or nothing to go on"
        if wants_to_stop:
            self.has_stopped = True
            counters.budget = counters.evaluations
        return ""

    def series(self) -> dict[str, np.ndarray]:
        """Return what the controller has recorded under each name, as rows of a generation and a value."""
        return {name: np.array(list(values.items()), float) for name, values in self._recorded.items()}

    def _record(self, **numbers: Any) -> None:
        """Store named numbers for the current generation. The controller gets this method as its argument `record`."""
        for name, value in numbers.items():
            if not isinstance(value, Real | np.bool_) or math.isinf(value):
                raise InvalidAnswer(f"record({name}=...) takes one finite number, not {value!r:.40}")
            self._recorded.setdefault(name, {})[self._state.counters.generation] = float(value)
        if len(self._recorded) > _MAX_SERIES:
            raise InvalidAnswer(f"the controller recorded more than {_MAX_SERIES} different names. Use fewer names")


def _population_as_columns(state: State, as_bits: bool) -> np.ndarray:
    """Return a new array with a row of k column indices for each individual."""
    if as_bits:
        bits = np.unpackbits(state.genes.view(np.uint8), axis=1, bitorder="little")
        _, columns = np.nonzero(bits)
        return columns.reshape(-1, state.k)
    return state.genes[:, : state.k].astype(np.int64)
