"""The genetic algorithm. It knows no operator and no problem: each stage calls the steps that `assembly.py` chose."""

import numpy as np

from solvers.compiled.calls import call_by_address
from solvers.compiled.jit import inlined
from solvers.compiled.memory import row
from solvers.compiled.rng import write_random_permutation
from solvers.ga.state import (
    CONTROL,
    CROSSOVER,
    ENCODING,
    EVALUATION,
    IMPROVEMENT,
    INDEXING,
    INITIALIZATION,
    MUTATION,
    REPAIR,
    REPLACEMENT,
    SELECTION,
    State,
    copy_genes,
    same_genes,
)
from solvers.runtime.scale import decode_fitness
from solvers.runtime.trajectory import record_improvement_at


@inlined
def evolve(state: State, stop: int) -> None:
    """From `counters.generation` to `stop`, which that counter falls short of if the run is over."""
    counters = state.counters
    for generation in range(counters.generation, max(stop, 1)):
        if generation == 0 or needs_restart(state):
            populate(state)
        record(state, generation)
        brood = affordable(state, state.offspring_count)
        if stop == 0 or brood == 0:
            return
        if not state.is_steady:
            write_random_permutation(state.rng, state.order, state.population_size)  # ties are broken in this order
        count = apply(state, SELECTION, brood)  # the other children are copies of twin parents
        if count == 0 and state.ends_on_convergence and converged(state):
            return
        for stage in (CROSSOVER, REPAIR, MUTATION, IMPROVEMENT, ENCODING):
            count = apply(state, stage, count)
        counters.bred_count = apply(state, EVALUATION, affordable(state, count))
        counters.stalled_generations += 1
        brood = affordable(state, brood)  # a step may have spent evaluations, or the last of the time
        keep_best(state, counters.bred_count, brood)
        apply(state, REPLACEMENT, brood)
        counters.generation += 1
        apply(state, CONTROL, brood)
    record(state, stop)


@inlined
def apply(state: State, stage: int, count: int) -> int:
    """Run a stage's steps on so many children, and return how many are left. A plug-in's fault ends the run."""
    steps, counters, place = row(state.steps, stage), state.counters, 0
    counters.child_count = count
    while steps[place] and not counters.fault:
        if call_by_address(steps[place], counters.child_count, state.frame):
            counters.fault = 1 + stage
        place += 1
    return 0 if counters.fault else counters.child_count


@inlined
def affordable(state: State, wanted: int) -> int:
    return 0 if state.counters.fault else min(wanted, state.counters.budget - state.counters.evaluations)


@inlined
def populate(state: State) -> None:
    state.counters.best_fitness_since_restart = -1
    for first in range(0, state.population_size, state.offspring_count):
        count = affordable(state, min(state.offspring_count, state.population_size - first))
        count = apply(state, INITIALIZATION, count)
        count = apply(state, EVALUATION, affordable(state, count))
        keep_best(state, count, count)
        for child in range(count):
            copy_genes(row(state.encoded_children, child), row(state.genes, first + child), state.row_length)
            state.fitness[first + child] = state.child_fitness[child]
    apply(state, INDEXING, 0)


@inlined
def needs_restart(state: State) -> bool:
    counters = state.counters
    is_stuck = state.restarts_on_convergence != 0 and counters.mutation == 0 and converged(state)
    return is_stuck or 0 < state.stagnation <= counters.stalled_generations


@inlined
def converged(state: State) -> bool:
    if state.is_steady and (
        state.tree_ties[1] < state.population_size or state.counters.generation % (state.population_size // 8)
    ):
        return False  # it looks only now and then
    for individual in range(1, state.population_size):
        if not same_genes(row(state.genes, 0), row(state.genes, individual), state.row_length):
            return False
    return True


@inlined
def keep_best(state: State, count: int, brood: int) -> None:
    """Count the evaluations, those that a copy answers too, and note each child that beats all before it."""
    fitness, counters = state.child_fitness, state.counters
    highest = fitness[0]
    for child in range(count):
        highest = max(highest, fitness[child])
    if count and highest > counters.best_fitness_since_restart:
        counters.best_fitness_since_restart, counters.stalled_generations = highest, 0
    for child in range(count if highest > counters.best_fitness else 0):
        if fitness[child] > counters.best_fitness:
            counters.best_fitness, level = fitness[child], decode_fitness(fitness[child], state.has_integer_scale)
            copy_genes(row(state.children, child), state.best_genes, state.width)
            record_improvement_at(
                state.trajectory_buffer[0], state.trajectory_notes, counters.evaluations + child + 1, level
            )
            if level >= counters.target:
                counters.budget = counters.evaluations + child + 1
                break
    counters.evaluations = min(counters.evaluations + brood, counters.budget)


@inlined
def record(state: State, generation: int) -> None:
    """Note the best, mean and worst level, if the run keeps a history."""
    interval, fitness = state.counters.history_interval, state.fitness
    if interval == 0 or generation % interval:
        return
    best = worst = fitness[0]
    total = np.float64(0)
    for individual in range(state.population_size):
        best, worst = max(best, fitness[individual]), min(worst, fitness[individual])
        total += decode_fitness(fitness[individual], state.has_integer_scale)
    point = row(state.history, generation // interval)
    point[0], point[1], point[2] = (
        decode_fitness(best, state.has_integer_scale),
        total / state.population_size,
        decode_fitness(worst, state.has_integer_scale),
    )
