"""Users' operators as hooks of the one loop. docs/extending.md gives their signatures."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import is_jitted

from solvers.base import INCREMENTS, WHOLE
from solvers.compiled.calls import CALLBACK, address_of
from solvers.errors import InvalidAnswer
from solvers.ga import chromosomes
from solvers.ga.hooks import HookFailed
from solvers.ga.in_place import FAULTS, InPlace, compiled_hook
from solvers.ga.loop import evolve
from solvers.ga.signatures import Arrays, Facts, picker, trailing_parameters
from solvers.ga.state import BINARY, EVALUATIONS, ROLES, State
from solvers.instance import Instance
from solvers.plugin.counting import CountedInstance, Spent
from solvers.plugin.cpu import FamilyClock
from solvers.plugin.function import Plugin, seeded_generator

Step = Callable[[int], str]  # takes the number of children, and returns what was wrong, if anything


def breeds_true(crossover: Plugin) -> bool:
    function = crossover.load()
    return isinstance(function, InPlace) and function.copies_twins


class _Tally:
    """Charges an operator's own evaluations to the run."""

    def __init__(self, state: State) -> None:
        self._state, self.saw_the_matrix = state, False

    def count(self, columns: np.ndarray, objective: float) -> None:
        if self._state.tally[EVALUATIONS] >= self._state.recipe.budget:
            raise Spent
        self._state.tally[EVALUATIONS] += 1

    def note_the_matrix(self) -> None:
        self.saw_the_matrix = True


class OwnParts:
    """Hooks the operators into a state, and runs the loop so that their errors come out as they were raised."""

    def __init__(self, plugins: dict[str, Plugin], instance: Instance, state: State, seed: int) -> None:
        self._instance, self._state, self._plugins = instance, state, plugins
        self._rng, self._tally, self._clock = seeded_generator(seed), _Tally(state), FamilyClock()
        self._error: BaseException | None = None
        self._alive: list[Any] = []  # the state has only their addresses
        self.all_in_place = all(isinstance(plugin.load(), InPlace) for plugin in plugins.values())
        for role, plugin in plugins.items():
            state.hooks[ROLES.index(role)] = self._hook(role, plugin)

    @property
    def counting(self) -> str:
        return INCREMENTS if self._tally.saw_the_matrix else WHOLE

    def seconds_elsewhere(self) -> float:
        """In threads and processes that the operators started."""
        return self._clock.in_others()

    def evolve(self, start: int, stop: int) -> int:
        with contextlib.suppress(HookFailed):
            return int(evolve(self._state, start, stop))
        if isinstance(self._error, Spent):
            return start
        if self._error:
            raise self._error
        faulty = [(role, -code) for role, code in zip(ROLES, self._state.hooks.tolist(), strict=True) if code < 0]
        for role, code in faulty:
            raise InvalidAnswer(f"{self._plugins[role].name} {FAULTS[code]}")
        names = " or ".join(plugin.name for plugin in self._plugins.values())
        raise InvalidAnswer(f"{names} left a column twice in a child")

    def _hook(self, role: str, plugin: Plugin) -> int:
        function = plugin.load()
        wanted = trailing_parameters(role, plugin)
        compiled = isinstance(function, InPlace) or is_jitted(function)
        self._tally.saw_the_matrix |= compiled and wanted.asks_for_instance
        if isinstance(function, InPlace):
            return compiled_hook(role, function, wanted, self._instance, self._state)
        shown = Arrays.of(self._instance) if compiled else CountedInstance(self._instance.read_only, self._tally)
        state = self._state
        facts = Facts(shown, (0.0, 0.0), state.recipe.encoding == BINARY, state.n_columns, state.k)
        if role in ("selection", "replacement"):
            rest = picker(wanted.places, False)((*facts, *wanted.values))
            step = self._of_population(role, lambda *given: function(*given, self._rng, *rest))
        else:
            step = chromosomes.step_for(
                role, function, wanted, facts, state, self._rng, self._instance.units.per_weight
            )

        def hook(count: int, _: Any) -> int:
            try:
                if fault := step(count):
                    raise InvalidAnswer(f"{plugin.name} {fault}")
            except BaseException as error:
                self._error = error
                return 1
            return 0

        self._alive.append(CALLBACK(hook))
        return address_of(self._alive[-1])

    def _of_population(self, role: str, function: Callable[..., Any]) -> Step:
        state, per_weight = self._state, self._instance.units.per_weight
        population = len(state.fitness)

        def select(brood: int) -> str:
            mates = np.asarray(function(state.fitness / per_weight, brood)).ravel()
            if not _are_indices(mates, 2 * brood, population):
                return f"must return {brood} pairs of indices into the population"
            state.queue[: len(mates)] = mates
            return ""

        def replace(brood: int) -> str:
            kept = np.asarray(function(state.fitness / per_weight, state.child_fitness[:brood] / per_weight))
            if not _are_indices(kept, population, population + brood):
                return f"must return {population} indices into the population followed by the children"
            state.genes[:] = np.concatenate([state.genes, state.offspring[:brood, : state.genes.shape[1]]])[kept]
            state.fitness[:] = np.concatenate([state.fitness, state.child_fitness[:brood]])[kept]
            return ""

        return select if role == "selection" else replace


def _are_indices(values: np.ndarray, count: int, limit: int) -> bool:
    return values.shape == (count,) and values.dtype.kind in "iu" and bool(((values >= 0) & (values < limit)).all())
