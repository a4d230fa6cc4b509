"""A problem's routines, for one that has only its objective. Each trial is a counted evaluation of k columns."""

import numpy as np

from solvers.compiled.calls import call_on_columns
from solvers.compiled.jit import inlined, subroutine
from solvers.compiled.memory import Pointer, offset, row, set_taken
from solvers.compiled.rng import random_argmin, random_below
from solvers.ga.state import EVALUATION, State, is_past_deadline, must_stop
from solvers.runtime.scale import encode_fitness

_NOT_TRIED = -1  # the run is over
_TRIED = 2**62


@inlined
def _fitness(state: State, genes: Pointer) -> int:
    for place in range(state.k):
        state.scratch[place] = genes[place]
    level = call_on_columns(state.evaluator, state.scratch, state.k, state.evaluator_frame)
    if np.isnan(level):
        state.counters.fault = 1 + EVALUATION
        return _NOT_TRIED
    return encode_fitness(level, state.has_integer_scale)


@inlined
def evaluate(state: State, count: int) -> None:
    for child in range(count):
        if state.counters.fault or (child % state.calls_per_clock_check == 0 and must_stop(state, child)):
            return
        state.child_fitness[child] = _fitness(state, row(state.children, child))


@subroutine
def _trial(state: State, child: int) -> int:
    """It leaves an evaluation for each child so far, so that what they have gained is not lost."""
    counters = state.counters
    if counters.evaluations % state.calls_per_clock_check == 0 and is_past_deadline(state):
        counters.budget = min(counters.budget, counters.evaluations + child + 1)
    if counters.fault or counters.budget - counters.evaluations <= child + 1:
        return _NOT_TRIED
    counters.evaluations += 1
    return _fitness(state, row(state.children, child))


@subroutine
def _put_best_at(state: State, child: int, place: int, best: int) -> int:
    """Of the columns that are not taken, if one beats the child's fitness `best`. Returns its fitness then."""
    genes, ties = row(state.children, child), 0
    old = chosen = genes[place]
    for column in range(state.n_columns):
        if not state.taken[column]:
            genes[place] = column
            fitness = _trial(state, child)
            if fitness == _NOT_TRIED:
                break
            ties = 1 if fitness > best else ties + (ties > 0 and fitness == best)
            if ties and fitness >= best and random_below(state.rng, ties) == 0:
                best, chosen = fitness, genes[place]
    genes[place] = chosen
    state.taken[old], state.taken[chosen] = 0, 1
    return best


@subroutine
def _try_at_each_place(state: State, child: int, column: int, losses: Pointer) -> None:
    """Leaves the negated fitness with the column at each place, which is least where a gene is missed least."""
    genes = row(state.children, child)
    for place in range(state.k):
        old, genes[place] = genes[place], column
        losses[place], genes[place] = -_trial(state, child), old


@inlined
def _draw_free(state: State) -> int:
    column = random_below(state.rng, state.n_columns)
    while state.taken[column]:
        column = random_below(state.rng, state.n_columns)
    return column


@inlined
def fill(state: State, child: int) -> None:
    """The open places get random columns, and then each in turn the best."""
    genes, size = row(state.children, child), int(state.child_sizes[child])
    set_taken(state.taken, genes, size, 1)
    for place in range(size, state.k):
        genes[place] = _draw_free(state)
        state.taken[genes[place]] = 1
    best = _trial(state, child) if size < state.k else 0
    for place in range(size, state.k):
        best = _put_best_at(state, child, place, best)
    set_taken(state.taken, genes, state.k, 0)


@inlined
def drop(state: State, child: int) -> None:
    """Each surplus column replaces the one for which that gains most, if it gains."""
    genes, losses, best = row(state.children, child), offset(state.scratch, state.k), _trial(state, child)
    for extra in range(state.k, int(state.child_sizes[child])):
        _try_at_each_place(state, child, genes[extra], losses)
        place = random_argmin(state.rng, losses, state.k)
        if -losses[place] > best:
            genes[place], best = genes[extra], -losses[place]


@inlined
def improve(state: State, child: int) -> None:
    """Places are tried from the one whose gene is missed least. The first that can gain gets its best substitute."""
    genes, losses = row(state.children, child), offset(state.scratch, state.k)
    before, best = _NOT_TRIED, _trial(state, child) if state.k < state.n_columns else _NOT_TRIED
    set_taken(state.taken, genes, state.k, 1)
    while best > before:
        before = best
        _try_at_each_place(state, child, _draw_free(state), losses)
        for _ in range(state.k):
            place = random_argmin(state.rng, losses, state.k)
            losses[place], best = _TRIED, _put_best_at(state, child, place, best)
            if best > before:
                break
    set_taken(state.taken, genes, state.k, 0)
