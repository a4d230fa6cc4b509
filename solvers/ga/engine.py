"""A GA's steps and memory for one instance and k. Runs that follow each other share it."""

import ctypes
from collections.abc import Mapping
from typing import Any

from solvers.compiled.calls import CALLBACK
from solvers.compiled.frames import kinds_of
from solvers.compiled.rng import seeded_state
from solvers.ga import loop
from solvers.ga.assembly import assemble
from solvers.ga.parts import ROLES, Part
from solvers.ga.state import (
    BEST,
    BUDGET,
    DEADLINE,
    FEW_GENES,
    GENERATION,
    HISTORY_INTERVAL,
    Needs,
    allocate,
)
from solvers.ga.steps import Setup, Step, Variant
from solvers.instance import Instance


class Engine:
    def __init__(self, instance: Instance, parts: Mapping[str, Part | None], setup: Setup, **settings: Any) -> None:
        """`settings` are fields of the state."""
        stages = assemble(parts, setup, instance, bool(settings["twins_breed_true"]))
        self.reads_matrix = any(part.reads_matrix for part in parts.values() if part)
        needs = Needs(
            as_bits=setup.as_bits,
            holes=not setup.is_sorted,
            pools=setup.is_conservative,
            gains=self.reads_matrix,
            mates=parts["selection"] is None or parts["selection"].code is not None,
            scratch=max(2 * setup.k, *(step.scratch for steps in stages.values() for step in steps if step)),
        )
        self.state = state = allocate(instance, setup.k, setup.population, needs, **settings)
        is_usual = (
            state.fitness.itemsize == 4 and state.genes.itemsize == 2 and setup.k <= FEW_GENES and not setup.as_bits
        )
        width, kinds = state.width if is_usual else 0, kinds_of(state)
        self._stages = {
            stage: [step and Variant.of(step, width, kinds) for step in steps] for stage, steps in stages.items()
        }
        self._loop = Variant.of(Step(loop.evolve), width, kinds)
        self._run_loop: Any = None
        self._frame = ctypes.c_void_p(state.frame.ctypes.data)

    @property
    def variants(self) -> list[Variant]:
        return [self._loop, *(variant for variants in self._stages.values() for variant in variants if variant)]

    def link(self, plugins: Mapping[str, int]) -> None:
        """Compile or load the steps. `plugins` has the addresses of the users' ones, by role."""
        if self._run_loop is None or plugins:
            for stage, variants in self._stages.items():
                self.state.steps[stage, : len(variants)] = [
                    one.address() if one else plugins[ROLES[stage]] for one in variants
                ]
            self._run_loop = CALLBACK(self._loop.address())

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
