"""A GA's steps and memory for one instance and k. Runs that follow each other share it."""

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
from solvers.ga.assembly import assemble
from solvers.ga.parts import ROLES, Part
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
from solvers.problems.base import Routines, SubsetInstance

_CALLS_A_LOOK = 32  # of a compiled objective, between two looks at the clock


class _Plan:
    """The steps for some parts, and what they need. Configurations that differ only in numbers share one."""

    def __init__(
        self, parts: tuple[tuple[str, Part | None], ...], setup: Setup, routines: Routines, has_twins: bool
    ) -> None:
        chosen = dict(parts)
        self._setup, self._stages = setup, assemble(chosen, setup, routines, has_twins)
        self.needs = MemoryNeeds(
            as_bits=setup.as_bits,
            holes=not setup.is_sorted,
            pools=setup.has_conservative_repair,
            mates=len(self._stages[SELECTION]) > 1,
            scratch=max(2 * setup.k, *(step.scratch for steps in self._stages.values() for step in steps if step)),
        )
        self.variants: dict[tuple[int, int], StepVariant] = {}  # by stage and place
        self.plugin_places = [
            (stage, place) for stage, steps in self._stages.items() for place, step in enumerate(steps) if not step
        ]

    def choose_variants(self, state: State, memory: tuple[Any, ...]) -> None:
        is_narrow = state.fitness.itemsize == 4 and state.genes.itemsize == 2
        width = state.width if is_narrow and self._setup.k <= FEW_GENES and not self._setup.as_bits else 0
        kinds = field_types_of(state)
        self.loop = StepVariant.of(Step(loop.evolve), width, kinds)
        self.variants = {
            (stage, place): StepVariant.of(step, width, kinds, field_types_of(memory))
            for stage, steps in self._stages.items()
            for place, step in enumerate(steps)
            if step
        }

    @cached_property
    def linked(self) -> tuple[Any, np.ndarray]:
        """The loop, and the addresses of the built-in steps. They are compiled or loaded here."""
        addresses = np.zeros((STAGE_COUNT, MAX_STEPS_PER_STAGE + 1), np.int64)
        for place, variant in self.variants.items():
            addresses[place] = variant.address()
        return CALLBACK(self.loop.address()), addresses


@lru_cache(maxsize=4096)
def _plan_for(types: Any, *choices: Any) -> _Plan:
    return _Plan(*choices)


class Engine:
    def __init__(
        self,
        instance: SubsetInstance,
        parts: Mapping[str, Part | None],
        setup: Setup,
        sizes: tuple[int, int],
        rates: tuple[float, float],
        **settings: Any,
    ) -> None:
        """`sizes` are of the population and the brood, and `rates` of mutation and crossover.

        `settings` are fields of the state.
        """
        routines, self._instance, self._rates = instance.routines(), instance, rates
        self.uses_routines = any(part.routines for part in parts.values() if part)
        self.reads_matrix = self.uses_routines and routines.evaluate is not None
        self._memory = instance.memory(setup.k, self.uses_routines)
        self._memory_frame, self._evaluator = new_frame(self._memory), None if all(routines) else instance.evaluator()
        types = gene_and_fitness_types(instance), field_types_of(self._memory)
        self._plan = plan = _plan_for(types, tuple(parts.items()), setup, routines, bool(settings["copies_twins"]))
        problem = {
            "memory": address_of_array(self._memory_frame),
            "evaluator": self._evaluator.address if self._evaluator else 0,
            "evaluator_frame": self._evaluator.frame if self._evaluator else 0,
            "calls_per_clock_check": 1 if self._evaluator and self._evaluator.is_slow else _CALLS_A_LOOK,
        }
        self.state = allocate_state(instance, setup.k, sizes[0], sizes[1], plan.needs, **settings, **problem)
        if not plan.variants:
            plan.choose_variants(self.state, self._memory)
        self._frame = ctypes.c_void_p(address_of_array(self.state.frame))

    @property
    def variants(self) -> list[StepVariant]:
        return [self._plan.loop, *self._plan.variants.values()]

    def link(self, plugins: Mapping[str, int]) -> None:
        """`plugins` has the addresses of the users' steps, by role."""
        self._run_loop, self.state.steps[:] = self._plan.linked
        for stage, place in self._plan.plugin_places:
            self.state.steps[stage, place] = plugins[ROLES[stage]]

    def start(
        self, seed: int, budget: int, history_interval: int = 0, deadline: float = 0, target: float | None = None
    ) -> None:
        state, counters = self.state, self.state.counters
        state.rng[:] = seeded_state(seed)
        ctypes.memset(ctypes.addressof(counters), 0, ctypes.sizeof(Counters))
        counters.best_fitness, counters.budget, counters.history_interval = -1, budget, history_interval
        counters.deadline, counters.target = deadline, self._instance.scale.target_fitness(target)
        counters.mutation, counters.crossover_rate = self._rates
        if self.uses_routines:  # a deadline may have left some unfilled
            state.holes[:] = 0

    def evolve(self, stop: int) -> int:
        """Up to that generation. Returns the one that was reached, which is less if the run is over."""
        self._run_loop(stop, self._frame)
        if self._evaluator and self.state.counters.fault == 1 + EVALUATION:
            self._evaluator.raise_fault()
        return int(self.state.counters.generation)

    @property
    def best_fitness(self) -> float:
        return float(self._instance.scale.decode(np.array([self.state.counters.best_fitness]))[0])

    @property
    def is_spent(self) -> bool:
        counters = self.state.counters
        return bool(counters.fault or counters.evaluations >= counters.budget)
