"""Stand-ins for the routines of a problem that has only an objective function.

`evaluate`, `fill`, `drop` and `improve` have the names and the jobs of the fields of `Routines`. Such an objective
accepts only exactly k columns, so they find out what a column is worth by trials. A trial puts the column into the
child and evaluates it, and counts against the run's budget.

The first k words of `state.scratch` pass the columns to the objective, and the next k hold a loss for each locus.
"""

import numpy as np

from solvers.compiled.calls import call_on_columns
from solvers.compiled.jit import inlined, subroutine
from solvers.compiled.memory import Pointer, offset, row, set_taken
from solvers.compiled.rng import random_argmin, random_below
from solvers.ga.state import EVALUATION, State, is_past_deadline, stop_if_spent
from solvers.runtime.scale import decode_fitness, encode_fitness

_NOT_EVALUATED = -1  # takes the place of a fitness once the run is over, and is lower than any real one
_ALREADY_TRIED = 2**62  # a loss so high that its locus is not chosen again


@inlined
def evaluate(state: State, count: int) -> None:
    """Compute the fitness of the first `count` children, stopping early at the target, the deadline or a fault."""
    counters = state.counters
    for child in range(count):
        if counters.fault:
            return
        if child % state.calls_per_clock_check == 0 and stop_if_spent(state, child):
            return
        fitness = _call_objective(state, row(state.children, child))
        state.child_fitness[child] = fitness
        if not counters.fault and decode_fitness(fitness, state.has_integer_fitness) >= counters.target:
            counters.child_count = child + 1
            counters.budget = counters.evaluations + child + 1
            return


@inlined
def fill(state: State, child: int) -> None:
    """Bring a child up to k genes. The empty loci get random columns, and then each in turn gets its best column."""
    genes = row(state.children, child)
    size = int(state.child_sizes[child])
    set_taken(state.taken, genes, size, 1)
    for locus in range(size, state.k):
        genes[locus] = _draw_unused_column(state)
        state.taken[genes[locus]] = 1
    fitness = _run_trial(state, child) if size < state.k else 0
    for locus in range(size, state.k):
        fitness = _put_best_column_at(state, child, locus, fitness)
    set_taken(state.taken, genes, state.k, 0)


@inlined
def drop(state: State, child: int) -> None:
    """Bring a child down to k genes. Each surplus gene replaces one of the first k where that gains most, if at all."""
    genes = row(state.children, child)
    losses = offset(state.scratch, state.k)
    fitness = _run_trial(state, child)
    for surplus_locus in range(state.k, int(state.child_sizes[child])):
        _try_at_each_locus(state, child, genes[surplus_locus], losses)
        locus = random_argmin(state.rng, losses, state.k)
        new_fitness = -losses[locus]
        if new_fitness > fitness:
            genes[locus] = genes[surplus_locus]
            fitness = new_fitness


@inlined
def improve(state: State, child: int) -> None:
    """Swap genes of a child for other columns until no swap gains.

    Each round ranks the loci by how little is lost when a random column replaces their gene. In that order, the first
    locus at which any column gains gets its best column.
    """
    genes = row(state.children, child)
    losses = offset(state.scratch, state.k)
    previous_fitness = _NOT_EVALUATED
    fitness = _run_trial(state, child) if state.k < state.n_columns else _NOT_EVALUATED
    set_taken(state.taken, genes, state.k, 1)
    while fitness > previous_fitness:
        previous_fitness = fitness
        _try_at_each_locus(state, child, _draw_unused_column(state), losses)
        for _ in range(state.k):
            locus = random_argmin(state.rng, losses, state.k)
            fitness = _put_best_column_at(state, child, locus, fitness)
            losses[locus] = _ALREADY_TRIED
            if fitness > previous_fitness:
                break
    set_taken(state.taken, genes, state.k, 0)


@inlined
def _call_objective(state: State, genes: Pointer) -> int:
    """Return the fitness of the first k genes. If the objective fails, record the fault and return `_NOT_EVALUATED`."""
    for locus in range(state.k):
        state.scratch[locus] = genes[locus]
    value = call_on_columns(state.evaluator, state.scratch, state.k, state.evaluator_frame)
    if np.isnan(value):
        state.counters.fault = 1 + EVALUATION
        return _NOT_EVALUATED
    return encode_fitness(value, state.has_integer_fitness)


@subroutine
def _run_trial(state: State, child: int) -> int:
    """Spend an evaluation on a child as it stands and return its fitness, or `_NOT_EVALUATED` if the run is over.

    One evaluation is held back for this child and each earlier one. The loop can then still evaluate them, so what
    they have gained is not lost.
    """
    counters = state.counters
    reserved = child + 1
    if counters.evaluations % state.calls_per_clock_check == 0 and is_past_deadline(state):
        counters.budget = min(counters.budget, counters.evaluations + reserved)
    if counters.fault or counters.budget - counters.evaluations <= reserved:
        return _NOT_EVALUATED
    counters.evaluations += 1
    return _call_objective(state, row(state.children, child))


@subroutine
def _put_best_column_at(state: State, child: int, locus: int, best_fitness: int) -> int:
    """Try each unused column at a locus, keep the best one if it gains, and return the child's fitness afterwards.

    `best_fitness` is the child's fitness before. Ties are broken at random. `state.taken` must flag the child's genes,
    and is kept up to date.
    """
    genes = row(state.children, child)
    old_gene = best_gene = genes[locus]
    ties = 0  # how many columns have reached `best_fitness`, once one has beaten the old gene
    for column in range(state.n_columns):
        if not state.taken[column]:
            genes[locus] = column
            fitness = _run_trial(state, child)
            if fitness == _NOT_EVALUATED:
                break
            if fitness > best_fitness:
                ties = 1
            elif ties > 0 and fitness == best_fitness:
                ties += 1
            if ties and fitness >= best_fitness and random_below(state.rng, ties) == 0:
                best_fitness = fitness
                best_gene = genes[locus]
    genes[locus] = best_gene
    state.taken[old_gene] = 0
    state.taken[best_gene] = 1
    return best_fitness


@subroutine
def _try_at_each_locus(state: State, child: int, column: int, losses: Pointer) -> None:
    """Try a column in place of each of a child's k genes, and write the negated fitness of each trial to `losses`."""
    genes = row(state.children, child)
    for locus in range(state.k):
        old_gene = genes[locus]
        genes[locus] = column
        losses[locus] = -_run_trial(state, child)
        genes[locus] = old_gene


@inlined
def _draw_unused_column(state: State) -> int:
    """Draw uniformly from the columns that `state.taken` does not flag."""
    column = random_below(state.rng, state.n_columns)
    while state.taken[column]:
        column = random_below(state.rng, state.n_columns)
    return column
