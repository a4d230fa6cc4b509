"""The engine of a GA: its compiled steps and its memory, for one configuration, instance and k.

To make a run, call `link`, then `start`, and then `evolve` as often as needed. Consecutive runs can share an engine.
"""

import ctypes
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from solvers.compiled.calls import CALLBACK
from solvers.compiled.frames import field_types_of, new_frame
from solvers.compiled.memory import address_of_array
from solvers.compiled.rng import seeded_state
from solvers.ga import loop
from solvers.ga.assembly import assemble, improves_first_individuals
from solvers.ga.parts import ROLES, Part
from solvers.ga.settings import GeneticSettings
from solvers.ga.state import (
    EVALUATION,
    FEW_GENES,
    MAX_STEPS_PER_STAGE,
    SELECTION,
    STAGE_COUNT,
    Counters,
    MemoryNeeds,
    State,
    allocate_state,
    gene_and_fitness_types,
)
from solvers.ga.steps import Setup, Step, StepVariant
from solvers.ga.trials import allocate_trials
from solvers.problems.base import Routines, SubsetInstance
from solvers.runtime.settings import declared_settings
from solvers.runtime.trajectory import TrajectoryBuffer

_CALLS_PER_CLOCK_CHECK = 32  # of a compiled objective
_C_TYPES: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool}
_NUMERIC_DECLARATIONS = [
    declaration for declaration in declared_settings(GeneticSettings) if declaration.kind in _C_TYPES
]


class NumericSettings(ctypes.Structure):
    """Every int, float and bool setting that `settings.py` declares. A step reads one as `state.settings.NAME`."""

    _fields_ = tuple((declaration.name, _C_TYPES[declaration.kind]) for declaration in _NUMERIC_DECLARATIONS)


def _numeric_settings(settings: GeneticSettings) -> NumericSettings:
    """Copy the numeric settings into a structure for compiled code. None becomes 0."""
    return NumericSettings(*[getattr(settings, declaration.name) or 0 for declaration in _NUMERIC_DECLARATIONS])


class _StepPlan:
    """The steps for one choice of operators, and the memory that they need.

    Configurations that differ only in numbers, such as the population size, share a plan.
    """

    def __init__(
        self, parts: tuple[tuple[str, Part | None], ...], setup: Setup, routines: Routines, copies_twins: bool
    ) -> None:
        """Assemble the steps of these parts, note the slots left for plug-ins, and work out the memory needed."""
        self._setup = setup
        steps_by_stage = assemble(dict(parts), setup, routines, copies_twins)

        # A slot is a stage and a position within that stage, which together index `State.steps`.
        self._built_in_steps: dict[tuple[int, int], Step] = {}
        self.plugin_slots: list[tuple[int, int]] = []
        for stage, steps in steps_by_stage.items():
            for position, step in enumerate(steps):
                if step is None:
                    self.plugin_slots.append((stage, position))
                else:
                    self._built_in_steps[stage, position] = step

        self.needs = MemoryNeeds(
            as_bits=setup.as_bits,
            holes=not setup.is_sorted,
            pools=setup.has_conservative_repair,
            mates=len(steps_by_stage[SELECTION]) > 1,
            scratch=max(2 * setup.k, *(step.scratch for step in self._built_in_steps.values())),
        )
        self.variants: dict[tuple[int, int], StepVariant] = {}  # by slot; empty until `choose_variants` is called

    def choose_variants(self, state: State, memory: tuple[Any, ...]) -> None:
        """Choose the variant of the loop and of each built-in step that fits this state and this problem's memory."""
        has_narrow_types = state.fitness.itemsize == 4 and state.genes.itemsize == 2
        is_worth_unrolling = has_narrow_types and self._setup.k <= FEW_GENES and not self._setup.as_bits
        width = state.width if is_worth_unrolling else 0
        state_types = field_types_of(state)
        memory_types = field_types_of(memory)
        self.loop = StepVariant.of(Step(loop.evolve), width, state_types)
        self.variants = {
            slot: StepVariant.of(step, width, state_types, memory_types) for slot, step in self._built_in_steps.items()
        }

    @cached_property
    def loop_and_addresses(self) -> tuple[Any, np.ndarray]:
        """The loop as a C function, and `State.steps` without the plug-ins. First use compiles or loads the code."""
        addresses = np.zeros((STAGE_COUNT, MAX_STEPS_PER_STAGE + 1), np.int64)
        for slot, variant in self.variants.items():
            addresses[slot] = variant.address()
        return CALLBACK(self.loop.address()), addresses


@lru_cache(maxsize=4096)
def _plan_for(
    array_types: Any, parts: tuple[tuple[str, Part | None], ...], setup: Setup, routines: Routines, copies_twins: bool
) -> _StepPlan:
    """Return the shared plan for these choices. `array_types` only keeps apart plans that need different variants."""
    return _StepPlan(parts, setup, routines, copies_twins)


class Engine:
    """Holds the state of a GA, and runs the compiled loop on it.

    `parts` maps each role to its built-in operator, or to None for a plug-in. The keyword arguments become the fields
    of `State` that have the same names.
    """

    def __init__(
        self,
        instance: SubsetInstance,
        settings: GeneticSettings,
        parts: Mapping[str, Part | None],
        setup: Setup,
        *,
        offspring_count: int,
        copies_twins: bool,
        ends_on_convergence: bool,
        restarts_on_convergence: bool,
        options: np.ndarray,
    ) -> None:
        """Allocate the GA's state and the problem's memory, and choose the variant of each step that they need."""
        self._instance = instance
        routines = instance.routines()
        self.uses_routines = any(part.routines for part in parts.values() if part)  # other than `evaluate`

        # The state holds only the addresses of these, so the engine must keep them alive.
        self._memory = instance.allocate_memory(setup.k, self.uses_routines)
        self._memory_frame = new_frame(self._memory)
        self._evaluator = evaluator = None if all(routines) else instance.evaluator()
        makes_trials = self.uses_routines and evaluator is not None
        self._swaps = instance.swap_evaluator(setup.k) if makes_trials else None
        self._trials = allocate_trials(instance.n_columns, setup.k, self._swaps) if makes_trials else ()
        self._trials_frame = new_frame(self._trials)
        self.works_by_increments = self.uses_routines and (routines.evaluate is not None or self._swaps is not None)

        array_types = gene_and_fitness_types(instance), field_types_of(self._memory)
        self._plan = _plan_for(array_types, tuple(parts.items()), setup, routines, copies_twins)
        self.state = allocate_state(
            instance,
            setup.k,
            int(settings.population),
            offspring_count,
            self._plan.needs,
            # An improved individual may take much of the run, so it is evaluated and recorded before the next is begun.
            start_count=1 if improves_first_individuals(parts, routines) else offspring_count,
            settings=_numeric_settings(settings),
            is_steady=int(setup.is_steady),
            copies_twins=int(copies_twins),
            ends_on_convergence=int(ends_on_convergence),
            restarts_on_convergence=int(restarts_on_convergence),
            options=options,
            memory=address_of_array(self._memory_frame),
            evaluator=evaluator.address if evaluator else 0,
            evaluator_frame=evaluator.frame if evaluator else 0,
            trials=address_of_array(self._trials_frame),
            calls_per_clock_check=1 if evaluator and evaluator.is_slow else _CALLS_PER_CLOCK_CHECK,
        )
        if not self._plan.variants:
            self._plan.choose_variants(self.state, self._memory)
        self.trajectory_buffer = TrajectoryBuffer(self.state.trajectory_buffer, self.state.trajectory_notes)
        self._frame = ctypes.c_void_p(address_of_array(self.state.frame))

    @property
    def variants(self) -> list[StepVariant]:
        """All the compiled code that this engine needs: the loop and the built-in steps."""
        return [self._plan.loop, *self._plan.variants.values()]

    def link(self, plugin_addresses: Mapping[str, int]) -> None:
        """Write the addresses of all steps into the state. Built-in steps are compiled or loaded if necessary.

        `plugin_addresses` has the address of each plug-in's step, by role.
        """
        self._run_loop, addresses = self._plan.loop_and_addresses
        self.state.steps[:] = addresses
        for stage, position in self._plan.plugin_slots:
            self.state.steps[stage, position] = plugin_addresses[ROLES[stage]]

    def start(self, seed: int, budget: int, history_interval: int = 0, target: float | None = None) -> None:
        """Reset the state for a new run. `target` is an objective, and `Counters` describes the other limits."""
        state = self.state
        state.rng[:] = seeded_state(seed)
        counters = state.counters
        ctypes.memset(ctypes.addressof(counters), 0, ctypes.sizeof(Counters))
        counters.best_fitness = -1
        counters.budget = budget
        counters.history_interval = history_interval
        counters.target = self._instance.scale.target_fitness(target)
        counters.mutation = state.settings.mutation
        counters.crossover_rate = state.settings.crossover_rate
        if self.uses_routines:
            state.holes[:] = 0  # a deadline may have ended the previous run before all holes were filled

    def evolve(self, stop: int) -> int:
        """Run the GA up to generation `stop`, and return the generation reached, which is lower if the run has ended.

        If a user's objective has failed, raise its error.
        """
        self._run_loop(stop, self._frame)
        if self._evaluator and self.state.counters.fault == 1 + EVALUATION:
            if self._swaps:
                self._swaps.raise_fault()
            self._evaluator.raise_fault()
        return int(self.state.counters.generation)
