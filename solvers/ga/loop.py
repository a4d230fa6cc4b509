"""The main loop of the genetic algorithm.

The loop knows no operator and no problem. Each stage runs the steps that `assembly.py` chose for it, in the way that
`steps.py` explains. `state.py` describes the arrays.
"""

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

_STEADY_CHECK_DIVISOR = 8  # a steady-state GA looks for convergence once in population_size / 8 generations


@inlined
def evolve(state: State, stop: int) -> None:
    """Run the GA from generation `counters.generation` until that counter reaches `stop`.

    With `stop` 0, only the first population is made. The counter falls short of `stop` if the run ends earlier,
    because the budget is spent, user code has failed, or the population has converged.
    """
    counters = state.counters
    for generation in range(counters.generation, max(stop, 1)):
        if generation == 0 or needs_restart(state):
            initialize_population(state)
        record_history(state, generation)

        offspring_count = limit_to_budget(state, state.offspring_count)
        if stop == 0 or offspring_count == 0:
            return

        bred_count = select_parents(state, offspring_count)
        if bred_count == 0 and state.ends_on_convergence and has_converged(state):
            return

        for stage in (CROSSOVER, REPAIR, MUTATION, IMPROVEMENT, ENCODING):
            bred_count = run_stage(state, stage, bred_count)
        counters.bred_count = evaluate_children(state, bred_count)

        counters.stalled_generations += 1
        offspring_count = limit_to_budget(state, offspring_count)  # a step may have used up evaluations or time
        record_evaluations(state, counters.bred_count, offspring_count)

        run_stage(state, REPLACEMENT, offspring_count)
        counters.generation += 1
        run_stage(state, CONTROL, offspring_count)
    record_history(state, stop)


@inlined
def initialize_population(state: State) -> None:
    """Fill the population with new individuals. They are made as children, `start_count` at a time."""
    state.counters.best_fitness_since_restart = -1
    for first in range(0, state.population_size, state.start_count):
        count = limit_to_budget(state, min(state.start_count, state.population_size - first))
        count = run_stage(state, INITIALIZATION, count)
        count = evaluate_children(state, count)
        record_evaluations(state, count, count)
        for child in range(count):
            copy_genes(row(state.encoded_children, child), row(state.genes, first + child), state.row_length)
            state.fitness[first + child] = state.child_fitness[child]
    run_stage(state, INDEXING, 0)


@inlined
def select_parents(state: State, offspring_count: int) -> int:
    """Choose two parents for each child, and return how many children must be bred. The others are copies of twins."""
    if not state.is_steady:
        # Random selection pairs the individuals in this order, and replacement breaks ties by it.
        write_random_permutation(state.rng, state.order, state.population_size)
    return run_stage(state, SELECTION, offspring_count)


@inlined
def evaluate_children(state: State, count: int) -> int:
    """Compute the fitness of as many of the first `count` children as the budget allows, and return how many."""
    return run_stage(state, EVALUATION, limit_to_budget(state, count))


@inlined
def run_stage(state: State, stage: int, count: int) -> int:
    """Run a stage's steps on the first `count` children, and return how many children go on to the next stage.

    If user code fails, or has failed earlier in the run, no further step runs and the result is 0.
    """
    addresses = row(state.steps, stage)
    counters = state.counters
    counters.child_count = count
    step = 0
    while addresses[step] and not counters.fault:
        has_failed = call_by_address(addresses[step], counters.child_count, state.frame)
        if has_failed:
            counters.fault = 1 + stage
        step += 1
    return 0 if counters.fault else counters.child_count


@inlined
def limit_to_budget(state: State, count: int) -> int:
    """Return how many of `count` children the run can still evaluate, which is 0 once user code has failed."""
    counters = state.counters
    return 0 if counters.fault else min(count, counters.budget - counters.evaluations)


@inlined
def needs_restart(state: State) -> bool:
    """Return whether to draw a new population, because this one can no longer change or has stagnated for too long."""
    counters = state.counters
    is_stuck = state.restarts_on_convergence != 0 and counters.mutation == 0 and has_converged(state)
    return is_stuck or 0 < state.settings.stagnation <= counters.stalled_generations


@inlined
def has_converged(state: State) -> bool:
    """Return whether all individuals are identical.

    A steady-state GA cannot afford to compare them in every generation, so it may notice convergence a little late.
    """
    if state.is_steady:
        all_equally_fit = state.tree_ties[1] >= state.population_size  # node 1 is the root of the tree
        if not all_equally_fit or state.counters.generation % (state.population_size // _STEADY_CHECK_DIVISOR):
            return False
    for individual in range(1, state.population_size):
        if not same_genes(row(state.genes, 0), row(state.genes, individual), state.row_length):
            return False
    return True


@inlined
def record_evaluations(state: State, bred_count: int, offspring_count: int) -> None:
    """Charge a generation's evaluations to the budget, and record any progress among the first `bred_count` children.

    All `offspring_count` children count as evaluated, even the copies of twins, whose fitness was known.
    """
    counters = state.counters
    highest = state.child_fitness[0]
    for child in range(bred_count):
        highest = max(highest, state.child_fitness[child])
    if bred_count and highest > counters.best_fitness_since_restart:
        counters.best_fitness_since_restart = highest
        counters.stalled_generations = 0
    candidate_count = bred_count if highest > counters.best_fitness else 0  # most generations set no record
    update_incumbent(state, candidate_count)
    counters.evaluations = min(counters.evaluations + offspring_count, counters.budget)


@inlined
def update_incumbent(state: State, count: int) -> None:
    """Save each child that beats the best so far, and add it to the trajectory. End the run if it meets the target."""
    counters = state.counters
    for child in range(count):
        fitness = state.child_fitness[child]
        if fitness > counters.best_fitness:
            decoded = decode_fitness(fitness, state.has_integer_fitness)
            counters.best_fitness = fitness
            copy_genes(row(state.children, child), state.best_genes, state.width)
            record_improvement_at(
                state.trajectory_buffer[0], state.trajectory_notes, counters.evaluations + child + 1, decoded
            )
            if decoded >= counters.target:
                counters.budget = counters.evaluations + child + 1
                break


@inlined
def record_history(state: State, generation: int) -> None:
    """Record the population's best, mean and worst decoded fitness, if the history has a point at this generation."""
    interval = state.counters.history_interval
    if interval == 0 or generation % interval:
        return
    fitness = state.fitness
    best = worst = fitness[0]
    total = np.float64(0)
    for individual in range(state.population_size):
        best = max(best, fitness[individual])
        worst = min(worst, fitness[individual])
        total += decode_fitness(fitness[individual], state.has_integer_fitness)
    point = row(state.history, generation // interval)
    point[0], point[1], point[2] = (
        decode_fitness(best, state.has_integer_fitness),
        total / state.population_size,
        decode_fitness(worst, state.has_integer_fitness),
    )
