"""Trials, by which the routines in generic_routines.py find out what a swap is worth.

A *trial* puts a column at a locus of a child, and gives the fitness that the child would then have. If the problem has
a swap evaluator, a trial asks that for the change, and is not counted. Otherwise it evaluates the subset whole, and
counts against the run's budget. The routines need not know which.
"""

import ctypes
from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.calls import call_on_columns
from solvers.compiled.frames import field_types_of, make_frame_reader
from solvers.compiled.jit import inlined, subroutine
from solvers.compiled.memory import Pointer, offset, row, set_taken
from solvers.compiled.rng import random_below, write_random_permutation
from solvers.ga.state import EVALUATION, State
from solvers.problems.swap_evaluator import (
    SwapEvaluator,
    compute_changes,
    has_lost_digits,
    make_swap,
    start_memo,
    swaps_per_memo,
)
from solvers.runtime.trajectory import cpu_seconds

_ROUNDING = 1e-13  # a change below this share of the fitness is a tie
_SECONDS_PER_CLOCK_CHECK = 2e-4
_MAX_SWAP_CALLS_PER_CLOCK_CHECK = 64


class Progress(ctypes.Structure):
    """The numbers that change while a routine works on a child."""

    _fields_ = (
        ("child", ctypes.c_int64),
        ("fitness", ctypes.c_double),  # of the child as it stands, decoded
        ("is_over", ctypes.c_int64),  # no further trial is made on this child
        ("trial_count", ctypes.c_int64),
        ("swaps_since_recount", ctypes.c_int64),
        ("gains_since_check", ctypes.c_int64),  # swaps that claimed a gain since `checked_fitness` was counted
        ("checked_fitness", ctypes.c_double),
        ("calls_per_clock_check", ctypes.c_int64),
        ("calls_since_clock_check", ctypes.c_int64),
        ("clock_reading", ctypes.c_double),
    )


class Trials(NamedTuple):
    """The memory of the generic routines. They work on a copy of the child's genes, and write it back at the end."""

    swaps: int  # the frame of the swap evaluator, or 0 if the problem has none
    block: int  # how many columns are tried at once
    unused_count: int
    progress: Any
    columns: Any  # the child's k genes
    unused: Any  # the other columns
    loci: Any  # the numbers below k, in the order in which the loci are tried
    changes: Any  # the results of the latest trials
    worth: Any  # for each column, an estimate of how much more it adds to the fitness than a certain other column
    weakness: Any  # for each locus, how much more that other column would add than its gene does


def allocate_trials(n_columns: int, k: int, swaps: SwapEvaluator | None) -> Trials:
    """Allocate the memory of the generic routines for one run."""
    changes = swaps.changes if swaps else np.zeros(1)
    return Trials(
        swaps=swaps.frame if swaps else 0,
        block=len(changes),
        unused_count=int(n_columns - k),
        progress=Progress(),
        columns=swaps.columns if swaps else np.zeros(k, np.int64),
        unused=np.zeros(n_columns, np.int64),
        loci=np.zeros(k, np.int64),
        changes=changes,
        worth=np.zeros(n_columns),
        weakness=np.zeros(k),
    )


read_trials = make_frame_reader(Trials, field_types_of(allocate_trials(1, 1, None)), {})


@inlined
def begin_trials(state: State, trials: Trials, child: int) -> None:
    """Take the first k genes of a child as the subject of the next trials, and evaluate them."""
    genes = row(state.children, child)
    for locus in range(state.k):
        trials.columns[locus] = genes[locus]
    write_random_permutation(state.rng, trials.loci, state.k)
    progress = trials.progress
    progress.child = child
    progress.is_over = 0
    progress.trial_count = 0
    progress.gains_since_check = 0
    _recount(state, trials)
    progress.checked_fitness = progress.fitness


@inlined
def end_trials(state: State, trials: Trials) -> None:
    """Give the child the genes that the trials have led to."""
    genes = row(state.children, trials.progress.child)
    for locus in range(state.k):
        genes[locus] = trials.columns[locus]


@subroutine
def list_unused_columns(state: State, trials: Trials, is_shuffled: bool) -> None:
    """Write the columns that the child lacks to `trials.unused`, in ascending or in random order."""
    set_taken(state.taken, trials.columns, state.k, 1)
    size = 0
    for column in range(state.n_columns):
        trials.unused[size] = column
        size += 1 - state.taken[column]
    set_taken(state.taken, trials.columns, state.k, 0)
    for position in range(size if is_shuffled else 0):
        other = random_below(state.rng, position + 1)
        trials.unused[position], trials.unused[other] = trials.unused[other], trials.unused[position]


@inlined
def try_columns(state: State, trials: Trials, locus: int, candidates: Pointer, count: int) -> float:
    """Try up to `trials.block` columns at a locus. Write what each would gain to `changes`, and return the most.

    Once the trials are over, the result is minus infinity.
    """
    if not _may_go_on(state, trials):
        return -np.inf
    trials.progress.trial_count += count
    gene = trials.columns[locus]
    if trials.swaps:
        largest = compute_changes(trials.swaps, gene, candidates, count)
    else:
        trials.columns[locus] = candidates[0]
        fitness = _evaluate_whole(state, trials)
        trials.columns[locus] = gene
        largest = trials.changes[0] = fitness - trials.progress.fitness
    if np.isnan(largest):
        _record_fault(state, trials)
        return -np.inf
    return largest


@inlined
def is_gain(trials: Trials, change: float) -> bool:
    """Return whether a change raises the child's fitness by more than a rounding error."""
    return change > _ROUNDING * abs(trials.progress.fitness)


@inlined
def is_loss(trials: Trials, change: float) -> bool:
    """Return whether a change lowers the child's fitness by more than a rounding error."""
    return is_gain(trials, -change)


@subroutine
def swap_in_best(state: State, trials: Trials, locus: int, candidates: Pointer, change: float) -> None:
    """Exchange the gene at a locus with the first of the candidates just tried there that has this change."""
    index = 0
    while trials.changes[index] != change:
        index += 1
    swap_in(state, trials, locus, offset(candidates, index), change)


@subroutine
def swap_in(state: State, trials: Trials, locus: int, candidate: Pointer, change: float) -> None:
    """Exchange the gene at a locus with the column at the pointer `candidate`, whose trial there gave this change."""
    progress = trials.progress
    gene = trials.columns[locus]
    if not trials.swaps:
        trials.columns[locus] = candidate[0]
    elif not make_swap(trials.swaps, trials.columns, locus, candidate[0]):
        _record_fault(state, trials)
        return
    candidate[0] = gene
    progress.gains_since_check += is_gain(trials, change)
    progress.fitness += change
    progress.swaps_since_recount += 1

    is_recount_due = progress.swaps_since_recount >= swaps_per_memo(state.k)
    if is_recount_due or has_lost_digits(progress.fitness, change):
        _recount(state, trials)
        if progress.gains_since_check >= swaps_per_memo(state.k):
            # If so many gains add up to nothing, they are errors, and the swaps could go round in circles for ever.
            progress.is_over |= not progress.fitness > progress.checked_fitness
            progress.checked_fitness = progress.fitness
            progress.gains_since_check = 0


@subroutine
def _recount(state: State, trials: Trials) -> None:
    """Evaluate the child whole and start a new memo, which discards all rounding errors."""
    if not _may_go_on(state, trials):
        return
    trials.progress.swaps_since_recount = 0
    trials.progress.fitness = _evaluate_whole(state, trials)
    if np.isnan(trials.progress.fitness) or (trials.swaps and not start_memo(trials.swaps, trials.columns, state.k)):
        _record_fault(state, trials)


@inlined
def _evaluate_whole(state: State, trials: Trials) -> float:
    """Return the fitness of `trials.columns`, or NaN if the objective fails."""
    if not trials.swaps:
        state.counters.evaluations += 1
    return call_on_columns(state.evaluator, trials.columns, state.k, state.evaluator_frame)


@inlined
def _record_fault(state: State, trials: Trials) -> None:
    """End the run, because user code has failed."""
    state.counters.fault = 1 + EVALUATION
    trials.progress.is_over = 1


@inlined
def _may_go_on(state: State, trials: Trials) -> bool:
    """Return whether the run has the time and the evaluations for another trial. If not, the trials are over.

    One evaluation is held back for this child and each earlier one. The loop can then still evaluate them, so what
    they have gained is not lost.
    """
    counters = state.counters
    progress = trials.progress
    reserved = progress.child + 1
    progress.calls_since_clock_check += 1
    is_check_due = counters.deadline > 0 and progress.calls_since_clock_check > progress.calls_per_clock_check
    if is_check_due and _read_clock(state, trials) > counters.deadline:
        counters.budget = min(counters.budget, counters.evaluations + reserved)
        progress.is_over = 1
    if counters.fault or (not trials.swaps and counters.budget - counters.evaluations <= reserved):
        progress.is_over = 1
    return not progress.is_over


@subroutine
def _read_clock(state: State, trials: Trials) -> float:
    """Return the thread's CPU time, and plan the next reading: soon if trials are slow, and later if they are quick."""
    progress = trials.progress
    now = cpu_seconds(state.trajectory_notes)
    if now - progress.clock_reading < _SECONDS_PER_CLOCK_CHECK:
        most_calls = _MAX_SWAP_CALLS_PER_CLOCK_CHECK if trials.swaps else state.calls_per_clock_check - 1
        progress.calls_per_clock_check = min(2 * progress.calls_per_clock_check + 1, most_calls)
    else:
        progress.calls_per_clock_check //= 2
    progress.clock_reading = now
    progress.calls_since_clock_check = 0
    return now
