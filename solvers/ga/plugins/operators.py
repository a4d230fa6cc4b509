"""The users' operators of one run: each becomes a step with an address, like a built-in one."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import is_jitted

from solvers.compiled.calls import CALLBACK, address_of_function
from solvers.errors import InvalidAnswer
from solvers.ga.in_place import InPlace
from solvers.ga.parts import ROLES
from solvers.ga.plugins import chromosomes
from solvers.ga.plugins.compiled import CompiledOperator, compile_in_place
from solvers.ga.plugins.controller import Controller
from solvers.ga.plugins.signatures import Facts, picker, trailing_parameters
from solvers.ga.state import State
from solvers.problems.base import SubsetInstance
from solvers.usercode.counted_instance import CountedInstance, Spent
from solvers.usercode.plugin import Plugin, seeded_generator

PythonStep = Callable[[int], str]  # takes the number of children, and returns what was wrong, if anything


def promises_to_copy_twins(crossover: Plugin) -> bool:
    function = crossover.load()
    return isinstance(function, InPlace) and function.copies_twins


class _Tally:
    """Charges an operator's own evaluations to the run."""

    def __init__(self, instance: SubsetInstance, state: State) -> None:
        self._instance, self._state, self.saw_the_matrix = instance, state, False

    def evaluate(self, columns: Any) -> float:
        if self._state.counters.evaluations >= self._state.counters.budget:
            raise Spent
        self._state.counters.evaluations += 1
        return self._instance.objective(columns)

    def note_the_matrix(self) -> None:
        self.saw_the_matrix = True


class PluginSteps:
    def __init__(
        self,
        plugins: dict[str, Plugin],
        instance: SubsetInstance,
        state: State,
        is_binary: bool,
        as_bits: bool,
        seed: int,
    ) -> None:
        self._instance, self._state, self._plugins, self._is_binary = instance, state, plugins, is_binary
        self._rng, self._tally, self._as_bits = seeded_generator(seed), _Tally(instance, state), as_bits
        self._shared: dict[Any, Any] = {}  # the argument `state`
        self._controller: Controller | None = None
        self._error: BaseException | None = None
        self._steps: dict[str, Any] = {}  # the state has only their addresses
        self.addresses = {role: self._address(role, plugin) for role, plugin in plugins.items()}
        self.all_in_place = all(
            isinstance(step, CompiledOperator) for role, step in self._steps.items() if role != "controller"
        )

    @property
    def saw_the_matrix(self) -> bool:
        return self._tally.saw_the_matrix

    @property
    def was_stopped(self) -> bool:
        return self._controller is not None and self._controller.has_stopped

    @property
    def series(self) -> dict[str, np.ndarray]:
        return self._controller.series() if self._controller else {}

    def raise_fault(self) -> None:
        """The error that ended the loop, as it was raised. A spent budget is none."""
        stage = int(self._state.counters.fault) - 1
        if stage < 0 or (isinstance(self._error, Spent) and self._state.counters.best_fitness >= 0):
            return
        if isinstance(self._error, Spent):
            raise InvalidAnswer("the initializer spent all evaluations before any individual was evaluated")
        if self._error:
            raise self._error
        if stage < len(ROLES):
            raise InvalidAnswer(f"{self._plugins[ROLES[stage]].name} {self._steps[ROLES[stage]].fault(self._state)}")
        names = " or ".join(plugin.name for plugin in self._plugins.values())
        raise InvalidAnswer(f"{names} left a column twice in a child")

    def _address(self, role: str, plugin: Plugin) -> int:
        if role == "controller":
            shared = self._instance.scale, self._as_bits, self._shared, self._rng
            self._controller = Controller(plugin, self._state, *shared)
            return self._as_callback(role, plugin, self._controller.step)
        function, wanted, state = plugin.load(), trailing_parameters(role, plugin), self._state
        compiled = isinstance(function, InPlace) or is_jitted(function)
        self._tally.saw_the_matrix |= compiled and wanted.asks_for_instance
        if isinstance(function, InPlace):
            self._steps[role] = compile_in_place(role, function, wanted, self._instance, state, self._is_binary)
            return int(self._steps[role].step.address)
        shown: Any = CountedInstance(self._instance.read_only, self._tally) if wanted.asks_for_instance else 0
        shown = self._instance.for_compiled_code() if compiled and wanted.asks_for_instance else shown

        def facts() -> Facts:
            generation, shared = state.counters.generation + (role != "initializer"), 0 if compiled else self._shared
            return Facts(shown, (0.0, 0.0), self._is_binary, state.n_columns, state.k, generation, shared)

        if role in ("selection", "replacement"):
            pick = picker(wanted.places, False)
            step = self._of_population(
                role, lambda *given: function(*given, self._rng, *pick((*facts(), *wanted.values)))
            )
        else:
            step = chromosomes.step_for(role, function, wanted, facts, state, self._rng, self._instance.scale)
        return self._as_callback(role, plugin, step)

    def _as_callback(self, role: str, plugin: Plugin, step: PythonStep) -> int:
        def call_back(count: int, _: Any) -> int:
            try:
                if count and (fault := step(count)):
                    raise InvalidAnswer(f"{plugin.name} {fault}")
            except BaseException as error:  # it cannot pass through compiled code
                self._error = error
                return 1
            return 0

        self._steps[role] = CALLBACK(call_back)
        return address_of_function(self._steps[role])

    def _of_population(self, role: str, function: Callable[..., Any]) -> PythonStep:
        state, scale = self._state, self._instance.scale

        def merits(fitness: np.ndarray) -> np.ndarray:
            return scale.merits(scale.decode(fitness))

        def select(brood: int) -> str:
            mates = np.asarray(function(merits(state.fitness), brood)).ravel()
            if not _are_indices(mates, 2 * brood, state.population_size):
                return f"must return {brood} pairs of indices into the population, and returned {len(mates)} numbers"
            state.mates[: len(mates)] = mates
            return ""

        def replace(brood: int) -> str:
            kept = np.asarray(function(merits(state.fitness), merits(state.child_fitness[:brood])))
            if not _are_indices(kept, state.population_size, state.population_size + brood):
                return f"must return {state.population_size} indices into the population followed by the children"
            state.genes[:] = np.concatenate([state.genes, state.encoded_children[:brood, : state.row_length]])[kept]
            state.fitness[:] = np.concatenate([state.fitness, state.child_fitness[:brood]])[kept]
            return ""

        return select if role == "selection" else replace


def _are_indices(values: np.ndarray, count: int, limit: int) -> bool:
    return values.shape == (count,) and values.dtype.kind in "iu" and bool(((values >= 0) & (values < limit)).all())
