"""Gives each plug-in of a run an address, so that the loop can call it like a built-in step."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba.extending import is_jitted

from solvers.base import fill_up_to_k
from solvers.compiled.calls import CALLBACK, address_of_function
from solvers.errors import InvalidAnswer
from solvers.ga.in_place import InPlace
from solvers.ga.parts import ROLES
from solvers.ga.plugins import chromosomes
from solvers.ga.plugins.compiled import CompiledOperator, compile_in_place
from solvers.ga.plugins.controller import Controller
from solvers.ga.plugins.signatures import ExtraArguments, OperatorFacts, argument_picker, find_extra_arguments
from solvers.ga.state import State
from solvers.problems.base import SubsetInstance
from solvers.problems.indices import as_indices
from solvers.usercode.counted_instance import BudgetSpent, CountedInstance
from solvers.usercode.plugin import Plugin, seeded_generator

# A step in Python takes the number of children. It returns a description of the plug-in's mistake, or "" for none.
PythonStep = Callable[[int], str]


def promises_to_copy_twins(crossover: Plugin) -> bool:
    """Return whether a user's crossover is marked with `@in_place(copies_twins=True)`."""
    function = crossover.load()
    return isinstance(function, InPlace) and function.copies_twins


class _OperatorEvaluations:
    """Charges the evaluations that an operator makes through its `instance` argument to the run's budget."""

    def __init__(self, instance: SubsetInstance, state: State) -> None:
        self._instance = instance
        self._objective = instance.objective_within_run(state.evaluator, state.evaluator_frame)
        self._counters = state.counters
        self._k = state.k
        self.saw_the_matrix = False
        self.solution_at_target: np.ndarray | None = None

    def evaluate(self, columns: Any) -> float:
        """Count an evaluation and return the objective of these columns, or raise `BudgetSpent` if the run is over.

        A solution that reaches the run's target ends the run, as it would if a user's solver had evaluated it.
        """
        if self._counters.evaluations >= self._counters.budget:
            raise BudgetSpent
        self._counters.evaluations += 1
        if self._counters.target == math.inf:
            return self._objective(columns)

        indices = as_indices(columns, self._instance.n_columns)
        objective = self._objective(indices)
        if self._instance.scale.fitness(objective) >= self._counters.target and self._is_solution(indices):
            self.solution_at_target = fill_up_to_k(np.unique(indices), self._k)
            self._counters.budget = self._counters.evaluations
            raise BudgetSpent
        return objective

    def _is_solution(self, indices: np.ndarray) -> bool:
        """Return whether these are k columns, or fewer on a problem where further columns cannot harm."""
        size = len(set(indices.tolist()))
        return size == self._k or (size < self._k and self._instance.accepts_any_size)

    def note_matrix_access(self) -> None:
        """Record that an operator has read the instance's data, with which it could evaluate without being counted."""
        self.saw_the_matrix = True


class PluginSteps:
    """The steps that call the plug-ins of one run. Keep this object for as long as the loop uses their addresses.

    `plugins` and `addresses` are by role. `all_in_place` says that every plug-in, apart from a controller, is compiled
    into the loop.
    """

    def __init__(
        self,
        plugins: dict[str, Plugin],
        instance: SubsetInstance,
        state: State,
        is_binary: bool,
        as_bits: bool,
        seed: int,
    ) -> None:
        self._plugins = plugins
        self._instance = instance
        self._state = state
        self._is_binary = is_binary
        self._as_bits = as_bits
        self._rng = seeded_generator(seed)
        self._evaluations = _OperatorEvaluations(instance, state)
        self._shared_state: dict[Any, Any] = {}  # the plug-ins' argument `state`
        self._controller: Controller | None = None
        self._error: BaseException | None = None  # what a step in Python raised
        self._steps: dict[str, Any] = {}  # this keeps the steps alive, since the state has only their addresses
        self.addresses = {role: self._add_step(role, plugin) for role, plugin in plugins.items()}
        self.all_in_place = all(
            isinstance(step, CompiledOperator) for role, step in self._steps.items() if role != "controller"
        )

    @property
    def saw_the_matrix(self) -> bool:
        """Whether an operator had access to the instance's data, so that it may have made uncounted evaluations."""
        return self._evaluations.saw_the_matrix

    @property
    def solution_at_target(self) -> np.ndarray | None:
        """The k columns with which one of an operator's own evaluations reached the target, if one did."""
        return self._evaluations.solution_at_target

    @property
    def was_stopped(self) -> bool:
        """Whether a controller ended the run."""
        return self._controller is not None and self._controller.has_stopped

    @property
    def series(self) -> dict[str, np.ndarray]:
        """The numbers that a controller recorded under each name, as rows of a generation and a value."""
        return self._controller.series() if self._controller else {}

    def raise_fault(self) -> None:
        """Raise the error of the plug-in that ended the loop, if one did.

        An operator that uses up the evaluations is not an error, provided that the run has a result by then.
        """
        counters = self._state.counters
        if not counters.fault:
            return
        if isinstance(self._error, BudgetSpent):
            has_result = counters.best_fitness >= 0 or self.solution_at_target is not None
            if has_result:
                return
            raise InvalidAnswer(
                "the initializer spent all evaluations before any individual was evaluated. Allow more evaluations"
            )
        if self._error:
            raise self._error

        failed_stage = int(counters.fault) - 1
        if failed_stage < len(ROLES):
            role = ROLES[failed_stage]
            raise InvalidAnswer(f"{self._plugins[role].name} {self._steps[role].describe_fault(self._state)}")
        # The fault is that of `refuse_duplicate_genes`, which cannot tell which operator was to blame.
        names = " or ".join(plugin.name for plugin in self._plugins.values())
        raise InvalidAnswer(f"{names} left a column twice in a child")

    def _add_step(self, role: str, plugin: Plugin) -> int:
        """Make the step that calls a plug-in, keep it, and return its address."""
        if role == "controller":
            self._controller = Controller(
                plugin, self._state, self._instance.scale, self._as_bits, self._shared_state, self._rng
            )
            return self._add_callback(role, plugin, self._controller.step)

        function = plugin.load()
        extra_arguments = find_extra_arguments(role, plugin)
        is_compiled = isinstance(function, InPlace) or is_jitted(function)
        if is_compiled and extra_arguments.asks_for_instance:
            self._evaluations.note_matrix_access()  # compiled code gets plain arrays, whose use cannot be watched

        if isinstance(function, InPlace):
            operator = compile_in_place(role, function, extra_arguments, self._instance, self._state, self._is_binary)
            self._steps[role] = operator
            return int(operator.step.address)
        return self._add_callback(role, plugin, self._python_step(role, function, extra_arguments, is_compiled))

    def _add_callback(self, role: str, plugin: Plugin, step: PythonStep) -> int:
        """Wrap a step in Python as a C function, keep that, and return its address."""

        def callback(count: int, _frame: Any) -> int:
            """Run the step for compiled code, and keep any error for `raise_fault`."""
            try:
                mistake = step(count) if count else ""
                if mistake:
                    raise InvalidAnswer(f"{plugin.name} {mistake}")
            except BaseException as error:  # it cannot pass through compiled code, so `raise_fault` raises it later
                self._error = error
                return 1
            return 0

        self._steps[role] = CALLBACK(callback)
        return address_of_function(self._steps[role])

    def _python_step(self, role: str, function: Any, extra_arguments: ExtraArguments, is_compiled: bool) -> PythonStep:
        """Return the step for an operator that does not work in place. `is_compiled` says that it uses numba."""
        state = self._state
        instance_argument = self._instance_argument(is_compiled) if extra_arguments.asks_for_instance else 0
        generation_offset = 0 if role == "initializer" else 1  # children belong to the generation that is being made

        def current_facts() -> OperatorFacts:
            """Return what an operator may be told about the run at this moment."""
            return OperatorFacts(
                instance=instance_argument,
                parent_fitness=(0.0, 0.0),  # chromosomes.py fills this in for each child
                binary=self._is_binary,
                n_columns=state.n_columns,
                k=state.k,
                generation=state.counters.generation + generation_offset,
                state=0 if is_compiled else self._shared_state,
            )

        if role not in ("selection", "replacement"):
            return chromosomes.make_step(
                role, function, extra_arguments, current_facts, state, self._rng, self._instance.scale
            )

        pick = argument_picker(extra_arguments.indices, False)

        def call_operator(*arguments: Any) -> np.ndarray:
            """Call the user's operator with these arguments, `rng`, and the extra arguments that it names."""
            extra = pick((*current_facts(), *extra_arguments.option_values))
            return np.asarray(function(*arguments, self._rng, *extra))

        return partial(self._select if role == "selection" else self._replace, call_operator)

    def _instance_argument(self, is_compiled: bool) -> Any:
        """Return what an operator gets as `instance`: plain arrays if it is compiled, and else a counting wrapper."""
        if is_compiled:
            return self._instance.for_compiled_code()
        return CountedInstance(self._instance.read_only, self._evaluations)

    def _select(self, selection: Callable[..., np.ndarray], offspring_count: int) -> str:
        """Let a user's selection choose the mates. Return a description of its mistake, or "" if it made none."""
        state = self._state
        mates = selection(self._user_fitness(state.fitness), offspring_count).ravel()
        if not _are_indices(mates, 2 * offspring_count, state.population_size):
            return (
                f"must return {offspring_count} pairs of indices into the population, and returned {len(mates)} numbers"
            )
        state.mates[: len(mates)] = mates
        return ""

    def _replace(self, replacement: Callable[..., np.ndarray], offspring_count: int) -> str:
        """Let a user's replacement choose the survivors. Return a description of its mistake, or "" if it made none."""
        state = self._state
        child_fitness = state.child_fitness[:offspring_count]
        survivors = replacement(self._user_fitness(state.fitness), self._user_fitness(child_fitness))
        if not _are_indices(survivors, state.population_size, state.population_size + offspring_count):
            return f"must return {state.population_size} indices into the population followed by the children"
        child_genes = state.encoded_children[:offspring_count, : state.row_length]
        state.genes[:] = np.concatenate([state.genes, child_genes])[survivors]
        state.fitness[:] = np.concatenate([state.fitness, child_fitness])[survivors]
        return ""

    def _user_fitness(self, fitness: np.ndarray) -> np.ndarray:
        """Convert the GA's fitness to what users see: the objective, or its negative if lower is better."""
        scale = self._instance.scale
        return scale.merits(scale.decode(fitness))


def _are_indices(values: np.ndarray, count: int, limit: int) -> bool:
    """Return whether `values` is a vector of `count` integers from 0 to `limit` - 1."""
    if values.shape != (count,) or values.dtype.kind not in "iu":
        return False
    return bool(((values >= 0) & (values < limit)).all())
