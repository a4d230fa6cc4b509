"""The genetic algorithm. It knows no operator: each stage calls the steps that `assembly.py` has chosen for it."""

import numpy as np

from solvers.compiled.calls import call
from solvers.compiled.jit import inlined
from solvers.compiled.memory import row
from solvers.compiled.rng import shuffle
from solvers.ga.state import (
    BEST,
    BRED,
    BUDGET,
    COUNT,
    CROSSOVER,
    ENCODING,
    EVALUATION,
    EVALUATIONS,
    FAULT,
    GENERATION,
    HISTORY_INTERVAL,
    IMPROVEMENT,
    INITIALIZATION,
    LEADER,
    MUTATION,
    REPAIR,
    REPLACEMENT,
    SELECTION,
    STALLED,
    State,
    copy_genes,
    same_genes,
)
from solvers.trajectory import mark_at


@inlined
def evolve(state: State, stop: int) -> None:
    """From `tally[GENERATION]` to `stop`, which that tally falls short of if the run is over."""
    tally = state.tally
    for generation in range(tally[GENERATION], max(stop, 1)):
        if generation == 0 or needs_restart(state):
            populate(state)
        record(state, generation)
        brood = affordable(state, state.brood)
        if stop == 0 or brood == 0:
            return
        shuffle(state.rng, state.order, state.population)  # ties are broken in this order
        count = apply(state, SELECTION, brood)  # the other children are copies of twin parents
        if count == 0 and converged(state):
            return
        for stage in (CROSSOVER, REPAIR, MUTATION, IMPROVEMENT, ENCODING):
            count = apply(state, stage, count)
        brood = affordable(state, brood)  # an operator may have spent evaluations, or the last of the time
        tally[BRED] = apply(state, EVALUATION, min(count, brood))
        tally[STALLED] += 1
        keep_best(state, tally[BRED], brood)
        apply(state, REPLACEMENT, brood)
        tally[GENERATION] += 1
    record(state, stop)


@inlined
def apply(state: State, stage: int, count: int) -> int:
    """Run a stage's steps on so many children, and return how many are left. A plug-in's fault ends the run."""
    steps, tally, place = row(state.steps, stage), state.tally, 0
    tally[COUNT] = count
    while steps[place] and not tally[FAULT]:
        if call(steps[place], tally[COUNT], state.frame):
            tally[FAULT] = 1 + stage
        place += 1
    return 0 if tally[FAULT] else tally[COUNT]


@inlined
def affordable(state: State, wanted: int) -> int:
    return 0 if state.tally[FAULT] else min(wanted, state.tally[BUDGET] - state.tally[EVALUATIONS])


@inlined
def populate(state: State) -> None:
    state.tally[LEADER] = -1
    for first in range(0, state.population, state.brood):
        count = affordable(state, min(state.brood, state.population - first))
        count = apply(state, INITIALIZATION, count)
        count = apply(state, EVALUATION, affordable(state, count))
        keep_best(state, count, count)
        for child in range(count):
            copy_genes(row(state.offspring, child), row(state.genes, first + child), state.row_length)
            state.fitness[first + child] = state.child_fitness[child]


@inlined
def needs_restart(state: State) -> bool:
    return 0 < state.stagnation <= state.tally[STALLED] or (state.restarts != 0 and converged(state))


@inlined
def converged(state: State) -> bool:
    for individual in range(1, state.population):
        if not same_genes(row(state.genes, 0), row(state.genes, individual), state.row_length):
            return False
    return True


@inlined
def keep_best(state: State, count: int, brood: int) -> None:
    """Count the evaluations, those that a copy answers too, and note each child that beats all before it."""
    fitness, tally = state.child_fitness, state.tally
    highest = fitness[0]
    for child in range(count):
        highest = max(highest, fitness[child])
    if count and highest > tally[LEADER]:
        tally[LEADER], tally[STALLED] = highest, 0
    for child in range(count if highest > tally[BEST] else 0):
        if fitness[child] > tally[BEST]:
            tally[BEST] = fitness[child]
            copy_genes(row(state.children, child), state.best, state.width)
            mark_at(state.trail[0], state.trail_notes, tally[EVALUATIONS] + child + 1, tally[BEST])
    tally[EVALUATIONS] += brood


@inlined
def record(state: State, generation: int) -> None:
    """Note the best, mean and worst fitness, if the run keeps a history."""
    interval, fitness = state.tally[HISTORY_INTERVAL], state.fitness
    if interval == 0 or generation % interval:
        return
    best = worst = fitness[0]
    total = np.float64(0)
    for individual in range(state.population):
        best, worst = max(best, fitness[individual]), min(worst, fitness[individual])
        total += fitness[individual]
    point = row(state.history, generation // interval)
    point[0], point[1], point[2] = best, total / state.population, worst
