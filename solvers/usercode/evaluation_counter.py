"""The compiled code that counts the evaluations of a user's solver, from any of its threads and processes at once.

`counted_fitness` wraps a problem's evaluator. Around each evaluation it checks the run's limits, counts the call, and
records the solution if that is the best so far. All that it records is in arrays that the run's processes share.
`RunLog` creates those arrays and reads them.

It also keeps a hash of the run's *path*, which is the solutions that the run evaluated. Equal hashes show that two
runs are copies of each other.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.atomics import add_atomically, exchange_atomically
from solvers.compiled.bits import bits_of_float
from solvers.compiled.calls import call_by_address, call_on_columns
from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import Pointer, as_pointer, offset, pointer, row
from solvers.runtime.trajectory import cpu_seconds

# The positions in `CounterState.integers`. It is not a record, as atomic operations need the address of each value.
EVALUATIONS = 0
LOCK = 1  # 1 while a thread is recording an improvement
STOP_REASON = 2  # 0 while the run may go on, and then one of the reasons below
SAW_MATRIX = 3  # 1 once the user's code has read the instance's data
PATH_HASH = 4
TRAJECTORY_LENGTH = 5
ANSWER_SIZE = 6  # the number of columns in `CounterState.answer`, or -1 while there is no answer
NEXT_CLOCK_CHECK = 7  # the number of evaluations at which the clock is to be read next
LAST_CLOCK_CHECK = 8  # the number of evaluations at which it was last read
SOLVER_STOPS_ITSELF = 9  # 1 if the solver takes `should_stop`, and so is not interrupted when it reaches its target
HAS_ASKED = 10  # 1 once the solver has called `should_stop`
ADVISED_REASON = 11  # the reason for which `should_stop` is true, while the solver may still give its last answer

# The positions in `CounterState.floats`
BEST_FITNESS = 0  # includes solutions that were evaluated after the time limit
ANSWER_FITNESS = 1
LAST_CLOCK_SECONDS = 2
LAST_QUICK_READING = 3  # of `CounterState.quick_clock`, when `should_stop` last read the run's clock

SLOTS_PER_ARRAY = 16  # the length of `integers`, and of `floats`
MAX_TRAJECTORY_LENGTH = 20_000  # after that, each improvement overwrites the last point

# The reasons for which a run is stopped
STOPPED_BY_BUDGET = 1
STOPPED_BY_TIME = 2
STOPPED_BY_TARGET = 3

# The positions in a request to `counted_fitness_of_batch`
_SOLUTIONS_ADDRESS = 0
_SOLUTION_SIZE = 1
_FITNESS_ADDRESS = 2
REQUEST_LENGTH = 3

# Under a time limit, copies of a run end at different points, so only this many evaluations go into the path's hash.
_TIMED_PATH_LENGTH = 16
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 divided by the golden ratio
_SECONDS_PER_CLOCK_CHECK = 1e-3
_MAX_EVALUATIONS_PER_CLOCK_CHECK = 4096


class CounterState(NamedTuple):
    """All that the counter knows of one run. The first four arrays are shared between the run's processes."""

    integers: Any
    floats: Any
    answer: Any  # the columns of the best solution that was evaluated within the time limit
    trajectory: Any  # a row of evaluations, seconds and fitness for each improvement
    # Each process has its own copy of the remaining fields.
    k: int
    n_columns: int
    max_evaluations: int
    time_limit: float  # in CPU seconds, and infinite if there is none
    allowed_seconds: float  # the time limit with its allowance for overrunning
    target_fitness: float
    evaluator_address: int
    evaluator_frame: int
    clock_address: int  # of a C function that writes the run's CPU seconds to `clock_reading`
    clock_reading: Any
    quick_clock: Any  # the notes with which `cpu_seconds` reads a clock that is cheaper than the run's


@inlined
def counted_fitness(state: CounterState, columns: Pointer, size: int) -> float:
    """Count one evaluation, and return the fitness of the first `size` columns.

    The result is NaN if the run is over, if a column is out of range, or if a user's objective fails. It is also NaN
    for the solution that reaches the target, unless the solver stops itself.
    """
    integers = state.integers
    solution_hash = _hash_solution(state, columns, size)
    if solution_hash < 0 or _is_over(state):
        return np.nan
    evaluation_number = add_atomically(integers, EVALUATIONS, 1) + 1
    if evaluation_number > state.max_evaluations:
        integers[STOP_REASON] = STOPPED_BY_BUDGET
        return np.nan
    if state.time_limit == np.inf or evaluation_number <= _TIMED_PATH_LENGTH:
        add_atomically(integers, PATH_HASH, solution_hash)
    return _evaluate_and_record(state, columns, size, evaluation_number)


@inlined
def counted_fitness_of_batch(state: CounterState, request: Pointer, solution_count: int) -> float:
    """Evaluate and count the solutions of a request that `evaluate_batch` wrote, and return how many were evaluated.

    It ends early if the run is over or a column is out of range. The shared counts are updated for the whole batch at
    once, because with a quick objective an atomic operation for each solution would take as long as the evaluation.
    The result is a float only because every evaluator has the same C signature.
    """
    integers = state.integers
    size = request[_SOLUTION_SIZE]
    fitness_bits = as_pointer(request[_FITNESS_ADDRESS])
    path_hash = 0
    done = 0
    if _is_over(state):
        return 0.0
    evaluations_before = add_atomically(integers, EVALUATIONS, solution_count)
    while done < min(solution_count, state.max_evaluations - evaluations_before) and not integers[STOP_REASON]:
        columns = offset(as_pointer(request[_SOLUTIONS_ADDRESS]), done * size)
        solution_hash = _hash_solution(state, columns, size)
        if solution_hash < 0:
            break
        is_in_path = state.time_limit == np.inf or evaluations_before + done < _TIMED_PATH_LENGTH
        path_hash += solution_hash * is_in_path  # a product, to avoid a branch
        fitness_bits[done] = bits_of_float(_evaluate_and_record(state, columns, size, evaluations_before + done + 1))
        done += 1
    add_atomically(integers, PATH_HASH, path_hash)
    add_atomically(integers, EVALUATIONS, done - solution_count)  # give back the evaluations that were not made
    ran_out_of_budget = done < solution_count and evaluations_before + done >= state.max_evaluations
    if ran_out_of_budget and not integers[STOP_REASON]:
        integers[STOP_REASON] = STOPPED_BY_BUDGET
    return np.float64(done)


@inlined
def should_stop(state: CounterState, columns: Pointer, size: int) -> float:
    """Return a number other than 0 if the run has reached its time limit, its budget or its target.

    The run's clock is read at most once in a millisecond. The other two parameters, and the type of the result, are
    those of an evaluator, so that this can be called like one.
    """
    integers = state.integers
    if integers[STOP_REASON] or integers[ADVISED_REASON]:
        return 1.0
    if not integers[HAS_ASKED]:
        integers[HAS_ASKED] = 1
    if integers[EVALUATIONS] >= state.max_evaluations:
        integers[ADVISED_REASON] = STOPPED_BY_BUDGET
    elif state.time_limit != np.inf:
        now = cpu_seconds(state.quick_clock)
        if abs(now - state.floats[LAST_QUICK_READING]) >= _SECONDS_PER_CLOCK_CHECK:
            if _read_clock(state, False) >= state.time_limit:
                integers[ADVISED_REASON] = STOPPED_BY_TIME
            state.floats[LAST_QUICK_READING] = cpu_seconds(state.quick_clock)
    return np.float64(integers[ADVISED_REASON])


@inlined
def _hash_solution(state: CounterState, columns: Pointer, size: int) -> int:
    """Return a hash of the columns that is 0 or more, or -1 if a column is out of range.

    The path's hash is the sum of these hashes, so the order in which threads evaluate cannot change it.
    """
    mixed = np.uint32(0)
    largest = np.uint64(0)  # unsigned, so that a negative column counts as too large
    for i in range(size):
        largest = max(largest, np.uint64(columns[i]))
        mixed = np.uint32(mixed + np.uint32(columns[i]) * np.uint32(columns[i] + i))
    if largest >= np.uint64(state.n_columns):
        return -1
    scrambled = (np.uint64(mixed) + np.uint64(1)) * _HASH_MULTIPLIER
    scrambled = (scrambled ^ (scrambled >> np.uint64(32))) * _HASH_MULTIPLIER
    return int(np.int64(scrambled >> np.uint64(32)))


@inlined
def _is_over(state: CounterState) -> bool:
    """Return whether the run has been stopped, after checking its time limit if such a check is due."""
    if state.integers[STOP_REASON] != 0:
        return True
    return state.integers[EVALUATIONS] >= state.integers[NEXT_CLOCK_CHECK] and _check_time_limit(state)


@inlined
def _evaluate_and_record(state: CounterState, columns: Pointer, size: int, evaluation_number: int) -> float:
    """Return the fitness of the columns, and record them if they are the best so far and at most k are distinct."""
    fitness = call_on_columns(state.evaluator_address, columns, size, state.evaluator_frame)
    if fitness > state.floats[BEST_FITNESS]:
        is_feasible = size <= state.k or _count_distinct(state, columns, size, False) <= state.k
        if is_feasible:
            _record_improvement(state, columns, size, evaluation_number, fitness)
            if state.integers[STOP_REASON] == STOPPED_BY_TARGET and not state.integers[SOLVER_STOPS_ITSELF]:
                return np.nan
    return fitness


@inlined
def _read_clock(state: CounterState, is_final: bool) -> float:
    """Return the run's CPU seconds. This may wait for Python's GIL, so the caller must not hold the `LOCK`.

    Only a reading that `is_final` is sure to include a process that the solver has just started.
    """
    call_by_address(state.clock_address, np.int64(is_final), state.clock_reading)
    return state.clock_reading[0]


@subroutine
def _check_time_limit(state: CounterState) -> bool:
    """Read the clock, stop the run if it has overrun, and schedule the next check. Return whether it is stopped."""
    integers = state.integers
    seconds = _read_clock(state, False)
    recent_evaluations = integers[EVALUATIONS] - integers[LAST_CLOCK_CHECK]
    recent_seconds = max(seconds - state.floats[LAST_CLOCK_SECONDS], 1e-9)
    integers[LAST_CLOCK_CHECK] = integers[EVALUATIONS]
    state.floats[LAST_CLOCK_SECONDS] = seconds

    # The interval follows the recent speed, but at most about doubles from one check to the next.
    interval_at_recent_speed = recent_evaluations * _SECONDS_PER_CLOCK_CHECK / recent_seconds
    interval = min(interval_at_recent_speed, 2 * recent_evaluations + 1, _MAX_EVALUATIONS_PER_CLOCK_CHECK)
    integers[NEXT_CLOCK_CHECK] = integers[EVALUATIONS] + int(interval)

    if seconds > state.allowed_seconds and not integers[STOP_REASON]:
        integers[STOP_REASON] = STOPPED_BY_TIME
    return integers[STOP_REASON] != 0


@subroutine
def _count_distinct(state: CounterState, columns: Pointer, size: int, writes_answer: bool) -> int:
    """Count the distinct columns, stopping at k + 1. With `writes_answer`, also copy them to `state.answer`.

    A solution of k columns or fewer fits in any case, so it is not searched for repeats, and all its columns count.
    """
    count = 0
    for i in range(size):
        is_new = True
        for earlier in range(i if size > state.k else 0):
            is_new &= columns[earlier] != columns[i]
        if is_new and count == state.k:
            return count + 1
        if is_new and writes_answer:
            state.answer[count] = columns[i]
        count += is_new
    return count


@subroutine
def _record_improvement(
    state: CounterState, columns: Pointer, size: int, evaluation_number: int, fitness: float
) -> None:
    """Add a new best solution to the trajectory. If it came in time, make it the answer, and stop at the target.

    A solver that waits for `should_stop` can evaluate its answer only after the time limit, so it has the allowance.
    """
    integers = state.integers
    seconds = _read_clock(state, fitness >= state.target_fitness)
    latest_seconds = state.allowed_seconds if integers[HAS_ASKED] else state.time_limit
    while exchange_atomically(integers, LOCK, 1):
        pass
    # In the meantime, another thread may have done better or reached the target.
    if fitness > state.floats[BEST_FITNESS] and integers[STOP_REASON] != STOPPED_BY_TARGET:
        position = min(integers[TRAJECTORY_LENGTH], MAX_TRAJECTORY_LENGTH - 1)
        point = row(state.trajectory, position)
        integers[TRAJECTORY_LENGTH] = position + 1
        state.floats[BEST_FITNESS] = fitness
        point[0] = evaluation_number
        point[1] = seconds
        point[2] = fitness
        if seconds <= latest_seconds:
            integers[ANSWER_SIZE] = _count_distinct(state, columns, size, True)
            state.floats[ANSWER_FITNESS] = fitness
            if fitness >= state.target_fitness:
                integers[STOP_REASON] = STOPPED_BY_TARGET
    exchange_atomically(integers, LOCK, 0)


@kernel
def evaluate_one(address: int, frame: int, columns: np.ndarray) -> float:
    """Return the fitness of the columns, by calling from Python the evaluator that was made of `counted_fitness`."""
    return call_on_columns(address, pointer(columns), len(columns), frame)


@kernel
def evaluate_batch(address: int, frame: int, solutions: np.ndarray, fitness: np.ndarray, request: np.ndarray) -> int:
    """Write the fitness of each row of `solutions` to `fitness`, and return how many rows were evaluated.

    `address` and `frame` belong to the evaluator that was made of `counted_fitness_of_batch`. `request` is scratch
    space of `REQUEST_LENGTH` integers, since a kernel cannot allocate.
    """
    request[_SOLUTIONS_ADDRESS] = solutions.ctypes.data
    request[_SOLUTION_SIZE] = solutions.shape[1]
    request[_FITNESS_ADDRESS] = fitness.ctypes.data
    return int(call_on_columns(address, pointer(request), len(solutions), frame))
