"""A user's function that watches a run after each generation, and may steer or end it."""

import inspect
import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from solvers.errors import InvalidAnswer
from solvers.ga.state import State
from solvers.runtime.scale import Scale
from solvers.usercode.plugin import Plugin

_SETTINGS = "mutation", "crossover_rate"
_MOST_SERIES = 100


class Controller:
    def __init__(
        self, plugin: Plugin, state: State, scale: Scale, as_bits: bool, shared: dict[Any, Any], rng: Any
    ) -> None:
        self._function, self._options, self._state = plugin.load(), plugin.options, state
        self._settings = dict[str, Any]()
        self._recorded: dict[str, dict[int, float]] = {}
        self.has_stopped, counters = False, state.counters

        def merits(fitness: np.ndarray) -> np.ndarray:
            return scale.merits(scale.decode(fitness))

        offered: dict[str, Callable[[int], Any]] = {  # from the number of children, and only if it asks
            "generation": lambda _: counters.generation,
            "evaluations": lambda _: counters.evaluations,
            "population": lambda _: _columns_of(state, as_bits),
            "fitness": lambda _: merits(state.fitness),
            "child_fitness": lambda brood: merits(state.family_fitness[:brood, 0]),
            "parent_fitness": lambda brood: merits(state.family_fitness[:brood, 1:]),
            "state": lambda _: shared,
            "rng": lambda _: rng,
            "record": lambda _: self._record,
            "settings": lambda _: self._settings,
        }
        parameters = inspect.signature(getattr(self._function, "py_func", self._function)).parameters
        for one in parameters.values():
            if (
                one.name not in {*offered, *self._options}
                and one.default is one.empty
                and one.kind < one.VAR_POSITIONAL
            ):
                raise InvalidAnswer(
                    f"nothing gives {plugin.function_name} its parameter '{one.name}'. "
                    f"Put it in the YAML file, or ask for {', '.join(offered)}"
                )
        self._asked = [(name, offered[name]) for name in parameters if name in offered and name not in self._options]

    def step(self, brood: int) -> str:
        """Returns what was wrong, if anything."""
        counters, settings = self._state.counters, self._settings
        settings["mutation"], settings["crossover_rate"] = counters.mutation, counters.crossover_rate
        answer = self._function(**{name: get(brood) for name, get in self._asked}, **self._options)
        for name, value in settings.items():
            if name not in _SETTINGS:
                return f"set settings[{name!r}], but can set only {' and '.join(_SETTINGS)}"
            if not (isinstance(value, Real) and 0 <= float(value) <= 1):
                return f"set settings[{name!r}] to {value!r:.40}, which is no chance from 0 to 1"
            setattr(counters, name, value)
        if answer is not None and not isinstance(answer, bool | np.bool_):
            return f"returned {answer!r:.40}. Return True to end the run, and else nothing"
        if answer:
            self.has_stopped, counters.budget = True, counters.evaluations
        return ""

    def _record(self, **numbers: Any) -> None:
        for name, value in numbers.items():
            if not isinstance(value, Real | np.bool_) or math.isinf(value):
                raise InvalidAnswer(f"record({name}=...) takes one finite number, not {value!r:.40}")
            self._recorded.setdefault(name, {})[self._state.counters.generation] = float(value)
        if len(self._recorded) > _MOST_SERIES:
            raise InvalidAnswer(f"it recorded more than {_MOST_SERIES} different names")

    def series(self) -> dict[str, np.ndarray]:
        return {name: np.array(list(values.items()), float) for name, values in self._recorded.items()}


def _columns_of(state: State, as_bits: bool) -> np.ndarray:
    if as_bits:
        bits = np.unpackbits(state.genes.view(np.uint8), axis=1, bitorder="little")
        return np.nonzero(bits)[1].reshape(-1, state.k)
    return state.genes[:, : state.k].astype(np.int64)
