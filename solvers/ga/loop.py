"""The genetic algorithm. Each step handles a whole generation; of its `brood`, `count` children need breeding."""

import numpy as np

from solvers.compiled.jit import inlined, kernel
from solvers.compiled.memory import pointer, row
from solvers.compiled.references import by_reference
from solvers.ga.encodings import cross, drop_duplicates, normalise
from solvers.ga.fitness import evaluate
from solvers.ga.repairs import draw_at_random, mutate, repair
from solvers.ga.replacement import admit, replace
from solvers.ga.selection import converged, select
from solvers.ga.state import BEST, BLOCK, EVALUATIONS, PlainState, State, copy_genes, with_known_sizes
from solvers.trajectory import mark


@inlined
def run_generations(state: State, start: int, stop: int) -> int:
    """Those from `start` to `stop`. Returns `stop`, or less if the run is over."""
    for generation in range(start, stop + (stop == 0)):
        if generation == 0 or (state.recipe.restarts and converged(state)):
            populate(state)
        record(state, generation)
        brood = affordable(state, len(state.parents))
        if stop == 0 or brood == 0:
            return generation
        count = select(state, brood)
        if count == 0 and converged(state):
            return generation
        cross(state, count)
        drop_duplicates(state, count)
        repair(state, count)
        mutate(state, count)
        normalise(state, count)
        brood = affordable(state, brood)  # a user's operator may have spent evaluations
        count = min(count, brood)
        evaluate(state, count)
        keep_best(state, count, brood)
        replace(state, count, brood)
    record(state, stop)
    return stop


@inlined
def affordable(state: State, wanted: int) -> int:
    return min(wanted, state.recipe.budget - state.tally[EVALUATIONS])


@inlined
def populate(state: State) -> None:
    population, brood = len(state.genes), len(state.parents)
    for first in range(0, population, brood):
        count = affordable(state, min(brood, population - first))
        draw_at_random(state, count)
        evaluate(state, count)
        keep_best(state, count, count)
        for child in range(count):
            admit(state, child, first + child)


@inlined
def keep_best(state: State, count: int, brood: int) -> None:
    """Count the evaluations, those that a copy answers too, and note each child that beats all before it."""
    fitness, tally = pointer(state.child_fitness), pointer(state.tally)
    highest = fitness[0]
    for child in range(count):
        highest = max(highest, fitness[child])
    for child in range(count if highest > tally[BEST] else 0):
        if fitness[child] > tally[BEST]:
            tally[BEST] = fitness[child]
            copy_genes(row(state.children, child), pointer(state.best), state.width)
            mark(state.trail, tally[EVALUATIONS] + child + 1, tally[BEST])
    tally[EVALUATIONS] += brood


@inlined
def record(state: State, generation: int) -> None:
    """Note the best, mean and worst fitness, if the run keeps a history."""
    interval, fitness = state.recipe.history_interval, pointer(state.fitness)
    if interval == 0 or generation % interval:
        return
    best = worst = fitness[0]
    total = np.float64(0)
    for individual in range(len(state.fitness)):
        best, worst = max(best, fitness[individual]), min(worst, fitness[individual])
        total += fitness[individual]
    point = row(state.history, generation // interval)
    point[0], point[1], point[2] = best, total / len(state.fitness), worst


def evolve(state: State, start: int, stop: int) -> int:
    """For the paper's runs the loop is compiled for each width, so that the loops over a row unroll."""
    return _evolve(state, (0,) * (state.width // BLOCK * isinstance(state, PlainState)), start, stop)


@kernel
def _evolve(state: State, blocks: tuple[int, ...], start: int, stop: int) -> int:
    return run_generations(with_known_sizes(by_reference(state, BLOCK * len(blocks) or state.width)), start, stop)
