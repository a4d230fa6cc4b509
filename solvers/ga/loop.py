"""The genetic algorithm. Each step handles a whole generation; `count` children need breeding."""

import numpy as np

from solvers.compiled.jit import kernel, step
from solvers.compiled.memory import row
from solvers.ga.encodings import cross, drop_duplicates, normalise
from solvers.ga.fitness import evaluate
from solvers.ga.repairs import mutate, repair
from solvers.ga.selection import admit, converged, copy_twins, pair_at_random, replace_worst
from solvers.ga.state import State


@kernel
def evolve(state: State, start: int, stop: int) -> int:
    """Run the generations from `start` to `stop`. Returns `stop`, or less if nothing can change any more."""
    if start == 0:
        populate(state)
    for generation in range(start, stop):
        count = pair_at_random(state)
        if count == 0 and converged(state):
            return generation
        cross(state, count)
        drop_duplicates(state, count)
        repair(state, count, state.recipe.conservative)
        mutate(state, count)
        normalise(state, count)
        evaluate(state, count)
        copy_twins(state, count)
        replace_worst(state)
        record(state, generation + 1)
    return stop


@step
def populate(state: State) -> None:
    """A random individual is an empty child after random repair.

    The constants are typed, as numba would compile a callee again for a literal.
    """
    population, brood = len(state.genes), len(state.parents)
    for first in range(0, population, brood):
        count = min(brood, population - first)
        for child in range(count):
            state.sizes[child] = 0
        repair(state, count, np.bool_(False))
        normalise(state, count)
        evaluate(state, count)
        for child in range(count):
            admit(state, child, first + child)
    record(state, np.int64(0))


@step
def record(state: State, generation: int) -> None:
    """Note the best, mean and worst fitness, if the run keeps a history."""
    interval = state.recipe.history_interval
    if interval == 0 or generation % interval:
        return
    best = worst = state.fitness[0]
    for individual in range(len(state.fitness)):
        best = max(best, state.fitness[individual])
        worst = min(worst, state.fitness[individual])
    total = 0.0
    for individual in range(len(state.fitness)):
        total += state.fitness[individual]
    point = row(state.history, generation // interval)
    point[0], point[1], point[2] = best, total / len(state.fitness), worst
