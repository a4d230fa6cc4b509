"""Counting a solver's evaluations in compiled code, from any of its threads and processes at once."""

from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.atomics import add_atomically, exchange_atomically
from solvers.compiled.bits import bits_of_float
from solvers.compiled.calls import call_by_address, call_on_columns
from solvers.compiled.jit import inlined, kernel, subroutine
from solvers.compiled.memory import Pointer, as_pointer, offset, pointer, row

# The places of the shared words. Atomic operations need addresses, which a record's fields do not give.
COUNT, LOCK, STOPPED, SAW_MATRIX, PATH, POINTS, ANSWER_SIZE, NEXT_LOOK, LAST_LOOK = range(9)
WORDS = 16
BEST, ANSWER_LEVEL, LAST_SECONDS = range(3)  # and of the shared numbers
BY_BUDGET, BY_TIME, BY_TARGET = 1, 2, 3  # why it was STOPPED
MOST_POINTS = 20_000
_TIMED_PATH = 16  # under a time limit, copies of a run agree only at its start
_LOOK_SECONDS = 1e-3  # the clock is read about so often
_MOST_CALLS_A_LOOK = 4096


class Tally(NamedTuple):
    words: Any
    numbers: Any
    answer: Any  # the best columns within the time limit
    points: Any  # rows of evaluations, seconds and level
    # These are each process's own.
    k: int
    n_columns: int
    budget: int
    limit: float  # seconds
    allowance: float
    target: float  # a level
    evaluator: int
    evaluator_frame: int
    clock: int  # the address of a function that writes the run's seconds to `seconds`
    seconds: Any


@inlined
def counted_level(tally: Tally, columns: Pointer, size: int) -> float:
    """NaN if the run is over, if a column is out of range, or after a fault of a user's objective."""
    words, step = tally.words, _step_of_path(tally, columns, size)
    if step < 0 or _is_over(tally):
        return np.nan
    count = add_atomically(words, COUNT, 1) + 1
    if count > tally.budget:
        words[STOPPED] = BY_BUDGET
        return np.nan
    if tally.limit == np.inf or count <= _TIMED_PATH:
        add_atomically(words, PATH, step)
    return _noted_level(tally, columns, size, count)


@inlined
def counted_levels(tally: Tally, request: Pointer, rows: int) -> float:
    """How many rows it evaluated. `request` holds their address, their length, and the address for their levels.

    It is for objectives that are quick: there an atomic operation for each row would take as long.
    """
    words, size, levels, path, done = tally.words, request[1], as_pointer(request[2]), 0, 0
    if _is_over(tally):
        return 0.0
    before = add_atomically(words, COUNT, rows)
    while done < min(rows, tally.budget - before) and not words[STOPPED]:
        columns = offset(as_pointer(request[0]), done * size)
        step = _step_of_path(tally, columns, size)
        if step < 0:
            break
        path += step * (tally.limit == np.inf or before + done < _TIMED_PATH)
        levels[done] = bits_of_float(_noted_level(tally, columns, size, before + done + 1))
        done += 1
    add_atomically(words, PATH, path)
    add_atomically(words, COUNT, done - rows)
    if done < rows and before + done >= tally.budget:
        words[STOPPED] = words[STOPPED] or BY_BUDGET
    return np.float64(done)


@inlined
def _step_of_path(tally: Tally, columns: Pointer, size: int) -> int:
    """A hash, or -1 for a column out of range. The path is their sum, which the order of threads cannot change."""
    spread, highest = np.uint32(0), np.uint64(0)
    for i in range(size):
        highest = max(highest, np.uint64(columns[i]))
        spread = np.uint32(spread + np.uint32(columns[i]) * np.uint32(columns[i] + i))
    return -1 if highest >= np.uint64(tally.n_columns) else int(np.int64(spread) * np.int64(spread >> 9) >> 24)


@inlined
def _is_over(tally: Tally) -> bool:
    return tally.words[STOPPED] != 0 or (tally.words[COUNT] >= tally.words[NEXT_LOOK] and _is_out_of_time(tally))


@inlined
def _noted_level(tally: Tally, columns: Pointer, size: int, count: int) -> float:
    level = call_on_columns(tally.evaluator, columns, size, tally.evaluator_frame)
    if level > tally.numbers[BEST] and (size <= tally.k or _write_distinct(tally, columns, size, False) <= tally.k):
        _improve(tally, columns, size, count, level)
    return level


@inlined
def _seconds(tally: Tally) -> float:
    """This may wait for Python's lock, so the tally's own must not be held."""
    call_by_address(tally.clock, 0, tally.seconds)
    return tally.seconds[0]


@subroutine
def _is_out_of_time(tally: Tally) -> bool:
    """A run is stopped only once it has an answer within the limit."""
    words, seconds = tally.words, _seconds(tally)
    calls, taken = words[COUNT] - words[LAST_LOOK], max(seconds - tally.numbers[LAST_SECONDS], 1e-9)
    words[LAST_LOOK], tally.numbers[LAST_SECONDS] = words[COUNT], seconds
    words[NEXT_LOOK] = words[COUNT] + int(min(calls * _LOOK_SECONDS / taken, 2 * calls + 1, _MOST_CALLS_A_LOOK))
    if words[ANSWER_SIZE] >= 0 and seconds > tally.allowance:
        words[STOPPED] = BY_TIME
    return words[STOPPED] != 0


@subroutine
def _write_distinct(tally: Tally, columns: Pointer, size: int, as_answer: bool) -> int:
    """How many different columns there are, but at most k + 1."""
    found = 0
    for i in range(size):
        is_new = True
        for earlier in range(i if size > tally.k else 0):
            is_new &= columns[earlier] != columns[i]
        if is_new and found == tally.k:
            return found + 1
        if is_new and as_answer:
            tally.answer[found] = columns[i]
        found += is_new
    return found


@subroutine
def _improve(tally: Tally, columns: Pointer, size: int, count: int, level: float) -> None:
    words, seconds = tally.words, _seconds(tally)
    while exchange_atomically(words, LOCK, 1):
        pass
    if level > tally.numbers[BEST]:
        at = min(words[POINTS], MOST_POINTS - 1)
        point, words[POINTS], tally.numbers[BEST] = row(tally.points, at), at + 1, level
        point[0], point[1], point[2] = count, seconds, level
        if seconds <= tally.limit:
            words[ANSWER_SIZE], tally.numbers[ANSWER_LEVEL] = _write_distinct(tally, columns, size, True), level
            words[STOPPED] = BY_TARGET if level >= tally.target else words[STOPPED]
    exchange_atomically(words, LOCK, 0)


@kernel
def count_one(address: int, frame: int, columns: np.ndarray) -> float:
    return call_on_columns(address, pointer(columns), len(columns), frame)


@kernel
def count_each(address: int, frame: int, solutions: np.ndarray, levels: np.ndarray, request: np.ndarray) -> int:
    """`request` is room for three words."""
    request[0], request[1], request[2] = solutions.ctypes.data, solutions.shape[1], levels.ctypes.data
    return int(call_on_columns(address, pointer(request), len(solutions), frame))
