"""A GA's steps and memory for one instance and k. Runs that follow each other share it."""

import ctypes
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from solvers.compiled.calls import CALLBACK
from solvers.compiled.frames import kinds_of
from solvers.compiled.memory import address_of_array
from solvers.compiled.rng import seeded_state
from solvers.ga import loop
from solvers.ga.assembly import assemble
from solvers.ga.fitness import evaluation_step
from solvers.ga.parts import ROLES, Part
from solvers.ga.state import (
    BEST,
    BUDGET,
    DEADLINE,
    FEW_GENES,
    GENERATION,
    HISTORY_INTERVAL,
    MOST_STEPS,
    SORTING,
    Needs,
    State,
    allocate,
    item_types,
)
from solvers.ga.steps import Setup, Step, Variant
from solvers.instance import Instance


class _Plan:
    """The steps for some parts, and what they need. Configurations that differ only in numbers share one."""

    def __init__(
        self, parts: tuple[tuple[str, Part | None], ...], setup: Setup, fitness: Step, has_twins: bool
    ) -> None:
        chosen = dict(parts)
        self._setup, self._stages = setup, assemble(chosen, setup, fitness, has_twins)
        self.needs = Needs(
            as_bits=setup.as_bits,
            holes=not setup.is_sorted,
            pools=setup.is_conservative,
            gains=any(part.reads_matrix for part in chosen.values() if part),
            mates=chosen["selection"] is None or chosen["selection"].code is not None,
            scratch=max(2 * setup.k, *(step.scratch for steps in self._stages.values() for step in steps if step)),
        )
        self.variants: dict[tuple[int, int], Variant] = {}  # by stage and place
        self.plugin_places = [
            (stage, place) for stage, steps in self._stages.items() for place, step in enumerate(steps) if not step
        ]

    def choose_variants(self, state: State) -> None:
        is_narrow = state.fitness.itemsize == 4 and state.genes.itemsize == 2
        width = state.width if is_narrow and self._setup.k <= FEW_GENES and not self._setup.as_bits else 0
        kinds = kinds_of(state)
        self.loop = Variant.of(Step(loop.evolve), width, kinds)
        self.variants = {
            (stage, place): Variant.of(step, width, kinds)
            for stage, steps in self._stages.items()
            for place, step in enumerate(steps)
            if step
        }

    @cached_property
    def linked(self) -> tuple[Any, np.ndarray]:
        """The loop, and the addresses of the built-in steps. They are compiled or loaded here."""
        addresses = np.zeros((SORTING + 1, MOST_STEPS + 1), np.int64)
        for place, variant in self.variants.items():
            addresses[place] = variant.address()
        return CALLBACK(self.loop.address()), addresses


@lru_cache(maxsize=4096)
def _plan_for(types: tuple[type, ...], *choices: Any) -> _Plan:
    return _Plan(*choices)


class Engine:
    def __init__(
        self, instance: Instance, parts: Mapping[str, Part | None], setup: Setup, population: int, **settings: Any
    ) -> None:
        """`settings` are fields of the state."""
        choices = tuple(parts.items()), setup, evaluation_step(instance), bool(settings["twins_breed_true"])
        self._plan = plan = _plan_for(item_types(instance), *choices)
        self.reads_matrix = plan.needs.gains
        self.state = allocate(instance, setup.k, population, plan.needs, **settings)
        if not plan.variants:
            plan.choose_variants(self.state)
        self._frame = ctypes.c_void_p(address_of_array(self.state.frame))

    @property
    def variants(self) -> list[Variant]:
        return [self._plan.loop, *self._plan.variants.values()]

    def link(self, plugins: Mapping[str, int]) -> None:
        """`plugins` has the addresses of the users' steps, by role."""
        self._run_loop, self.state.steps[:] = self._plan.linked
        for stage, place in self._plan.plugin_places:
            self.state.steps[stage, place] = plugins[ROLES[stage]]

    def start(self, seed: int, budget: int, history_interval: int = 0, deadline: float = 0) -> None:
        state, tally = self.state, self.state.tally
        state.rng[:], tally[:] = seeded_state(seed), 0
        tally[BEST], tally[BUDGET], tally[HISTORY_INTERVAL], tally[DEADLINE] = (
            -1,
            budget,
            history_interval,
            1e6 * deadline,
        )
        if self.reads_matrix:
            state.gains[:], state.is_counted[:], state.holes[:] = 0, 0, 0

    def evolve(self, stop: int) -> int:
        """Up to that generation. Returns the one that was reached, which is less if the run is over."""
        self._run_loop(stop, self._frame)
        return int(self.state.tally[GENERATION])
