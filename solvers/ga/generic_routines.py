"""Stand-ins for the routines of a problem that has only an objective function, and perhaps a swap evaluator.

`evaluate`, `fill`, `drop` and `improve` have the names and the jobs of the fields of `Routines`. Such an objective
accepts only exactly k columns, so they find out what a column is worth by trials; see trials.py.
"""

import math

import numpy as np

from solvers.compiled.calls import call_on_columns
from solvers.compiled.jit import inlined, subroutine
from solvers.compiled.memory import Pointer, as_pointer, offset, row, set_taken
from solvers.compiled.rng import random_below, shuffle_prefix
from solvers.ga.state import EVALUATION, State, stop_if_spent
from solvers.ga.trials import (
    Trials,
    begin_trials,
    end_trials,
    is_gain,
    is_loss,
    list_unused_columns,
    read_trials,
    swap_in,
    swap_in_best,
    try_columns,
)
from solvers.runtime.scale import decode_fitness, encode_fitness

_NOT_EVALUATED = -1  # takes the place of a fitness if the objective fails, and is lower than any real one
_FIRST_TRIALS_PER_LOCUS = 8  # random swaps gain so often at first that no guidance beats them
_TRIALS_PER_SAMPLED_COLUMN = 8
# Gains get rarer as a search goes on, so it walks on a plateau for this many times as long as it has run so far.
_PLATEAU_PATIENCE = 2
_NO_SWAP, _TIE, _GAIN = range(3)  # what came of trying a block of columns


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
def fill(state: State, child: int, is_brief: int) -> None:
    """Bring a child up to k genes. The empty loci get random columns, and then each in turn gets its best column.

    With `is_brief`, each locus tries just one block of columns. That is for a GA whose improver comes next: to try
    all columns would take k times n trials, which can be more than a whole run has.
    """
    genes = row(state.children, child)
    size = int(state.child_sizes[child])
    if size == state.k:
        return
    set_taken(state.taken, genes, size, 1)
    for locus in range(size, state.k):
        genes[locus] = _draw_unused_column(state)
        state.taken[genes[locus]] = 1
    set_taken(state.taken, genes, state.k, 0)

    trials = read_trials(as_pointer(state.trials))
    begin_trials(state, trials, child)
    list_unused_columns(state, trials, True)
    block_count = _count_blocks(trials, trials.unused_count)
    for locus in range(size, state.k):
        for step in range(min(block_count, 1) if is_brief else block_count):
            _try_block(state, trials, locus, (locus + step) % block_count, trials.unused_count, False)
            if trials.progress.is_over:
                break
    end_trials(state, trials)


@inlined
def drop(state: State, child: int) -> None:
    """Bring a child down to k genes. Each surplus gene replaces one of the first k where that gains most, if at all."""
    genes = row(state.children, child)
    trials = read_trials(as_pointer(state.trials))
    begin_trials(state, trials, child)
    for surplus_locus in range(state.k, int(state.child_sizes[child])):
        trials.unused[0] = genes[surplus_locus]
        _measure_weakness(state, trials, trials.unused)
        locus = _weakest_locus(state, trials)
        if is_gain(trials, trials.weakness[locus]):
            swap_in(state, trials, locus, trials.unused, trials.weakness[locus])
    end_trials(state, trials)


@inlined
def improve(state: State, child: int) -> None:
    """Swap genes of a child for other columns until no swap gains.

    There are k(n - k) swaps. On many problems, a guided round finds the good ones in about n trials. So such rounds
    alternate with stretches of a scan of all swaps, and whichever has lately gained more per trial goes on. Only a
    complete scan without a gain ends the search.
    """
    trials = read_trials(as_pointer(state.trials))
    begin_trials(state, trials, child)
    progress = trials.progress
    stretch = _FIRST_TRIALS_PER_LOCUS * state.k
    rounds_per_stretch = 1  # how many times as long as a guided round a stretch is
    while trials.unused_count and not progress.is_over:
        fitness, trial_count = progress.fitness, progress.trial_count
        list_unused_columns(state, trials, not trials.swaps)  # a swap evaluator is quicker with ascending columns
        if _scan(state, trials, state.k, trials.unused_count, stretch, _PLATEAU_PATIENCE * trial_count):
            break
        scan_rate = (progress.fitness - fitness) / (progress.trial_count - trial_count)
        rounds_per_stretch *= 2

        while not progress.is_over:
            fitness, trial_count = progress.fitness, progress.trial_count
            _guided_round(state, trials, _draw_sample(state, trials))
            gain = progress.fitness - fitness
            cost = progress.trial_count - trial_count
            stretch = rounds_per_stretch * cost
            if not is_gain(trials, gain) or gain < scan_rate * cost:
                break
            rounds_per_stretch = 1
    end_trials(state, trials)


@inlined
def _draw_sample(state: State, trials: Trials) -> int:
    """Put the columns for a guided round first among the unused ones, and return how many they are.

    Whole evaluations are costly, so a sample of them grows with the trials so far. A round that does not suit the
    problem then wastes only a small share of the run, however short that is.
    """
    size = max(2 * state.k, trials.progress.trial_count // _TRIALS_PER_SAMPLED_COLUMN)
    if trials.swaps or size >= trials.unused_count:
        return trials.unused_count
    shuffle_prefix(state.rng, trials.unused, trials.unused_count, size)
    return size


@subroutine
def _guided_round(state: State, trials: Trials, sample_size: int) -> None:
    """Make the swaps that would be best if each column added an amount of its own, whatever the other columns are.

    One column is tried at all loci, and the first `sample_size` unused columns are tried at the weakest locus. That
    ranks both. The few weakest loci and the few best columns are then scanned by themselves.
    """
    probe = offset(trials.unused, random_below(state.rng, sample_size))
    _measure_weakness(state, trials, probe)
    locus = _weakest_locus(state, trials)
    for first in range(0, sample_size, trials.block):
        candidates = offset(trials.unused, first)
        count = min(trials.block, sample_size - first)
        change = try_columns(state, trials, locus, candidates, count)
        if trials.progress.is_over:
            return
        for index in range(count):
            trials.worth[candidates[index]] = trials.changes[index] - trials.weakness[locus]
        if is_gain(trials, change):
            trials.worth[trials.columns[locus]] = -trials.weakness[locus]
            trials.weakness[locus] -= change
            swap_in_best(state, trials, locus, candidates, change)
            locus = _weakest_locus(state, trials)

    few = int(math.sqrt((state.k + sample_size) / 2))  # so that a scan of their swaps costs less than the ranking did
    locus_count = min(few, state.k)
    column_count = min(few, sample_size)
    _move_highest_to_front(trials.loci, state.k, locus_count, trials.weakness)
    _move_highest_to_front(trials.unused, sample_size, column_count, trials.worth)
    _scan(state, trials, locus_count, column_count, 2**62, 0)


@subroutine
def _scan(
    state: State, trials: Trials, locus_count: int, column_count: int, min_trials: int, plateau_trials: int
) -> bool:
    """Go round the swaps between the first few `loci` and the first few `unused` columns, and make those that gain.

    Return False as soon as there has been a gain and `min_trials` are made. Return True once no such swap gains, or
    the trials are over. Many objectives have plateaus that a search must cross. So swaps that change nothing are made
    too, until there has been no gain for a whole turn and for `plateau_trials`.
    """
    progress = trials.progress
    block_count = _count_blocks(trials, column_count)
    steps_per_turn = locus_count * block_count
    # Both the locus and the block change at each step. After this many steps their pairs would repeat, so they shift.
    period = steps_per_turn // math.gcd(locus_count, block_count)
    plateau_steps = max(steps_per_turn, plateau_trials // trials.block)
    step = random_below(state.rng, steps_per_turn)
    start_count = progress.trial_count
    has_gained = False
    steps_without_gain = steps_without_swap = 0
    while steps_without_swap < steps_per_turn and not progress.is_over:
        locus = trials.loci[(step + step // period) % locus_count]
        takes_ties = steps_without_gain < plateau_steps
        outcome = _try_block(state, trials, locus, step % block_count, column_count, takes_ties)
        steps_without_swap = steps_without_swap + 1 if outcome == _NO_SWAP else 0
        steps_without_gain = 0 if outcome == _GAIN else steps_without_gain + 1
        has_gained |= outcome == _GAIN
        if has_gained and progress.trial_count - start_count >= min_trials:
            return False
        step += 1
    return True


@inlined
def _try_block(state: State, trials: Trials, locus: int, block: int, column_count: int, takes_ties: bool) -> int:
    """Try a block of the first `column_count` unused columns at a locus, and swap in the best if it gains.

    With `takes_ties`, it is also swapped in if it changes nothing. Return `_GAIN`, `_TIE` or `_NO_SWAP`.
    """
    first = block * trials.block
    candidates = offset(trials.unused, first)
    change = try_columns(state, trials, locus, candidates, min(trials.block, column_count - first))
    if is_gain(trials, change):
        outcome = _GAIN
    elif takes_ties and not trials.progress.is_over and not is_loss(trials, change):
        outcome = _TIE
    else:
        return _NO_SWAP
    swap_in_best(state, trials, locus, candidates, change)
    return outcome


@inlined
def _count_blocks(trials: Trials, column_count: int) -> int:
    """Return how many blocks so many columns make, of which the last may be short."""
    return (column_count + trials.block - 1) // trials.block


@subroutine
def _measure_weakness(state: State, trials: Trials, column: Pointer) -> None:
    """Try the column at this pointer at each locus, and write what it would gain there to `trials.weakness`."""
    for locus in range(state.k):
        trials.weakness[locus] = try_columns(state, trials, locus, column, 1)


@subroutine
def _weakest_locus(state: State, trials: Trials) -> int:
    """Return the locus with the highest `weakness`. Ties go by the order of `loci`, which starts as a random one."""
    return trials.loci[_position_of_extreme(trials.loci, state.k, trials.weakness, 1)]


@subroutine
def _move_highest_to_front(items: Pointer, size: int, count: int, values: Pointer) -> None:
    """Reorder `size` items so that the `count` with the highest `values[item]` come first."""
    lowest = _position_of_extreme(items, count, values, -1)
    for position in range(count, size):
        if values[items[position]] > values[items[lowest]]:
            items[position], items[lowest] = items[lowest], items[position]
            lowest = _position_of_extreme(items, count, values, -1)


@inlined
def _position_of_extreme(items: Pointer, size: int, values: Pointer, sign: int) -> int:
    """Return the position of the first of `size` items with the highest `sign * values[item]`."""
    best_position = 0
    best_value = sign * values[items[0]]
    for position in range(1, size):
        if sign * values[items[position]] > best_value:
            best_position = position
            best_value = sign * values[items[position]]
    return best_position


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


@inlined
def _draw_unused_column(state: State) -> int:
    """Draw uniformly from the columns that `state.taken` does not flag."""
    column = random_below(state.rng, state.n_columns)
    while state.taken[column]:
        column = random_below(state.rng, state.n_columns)
    return column
