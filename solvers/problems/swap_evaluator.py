"""Swap evaluators: C functions that tell how a swap would change the fitness, without evaluating the subset whole.

A swap evaluator follows one subset, its `columns`, and keeps a *memo* about it. A search writes a subset there and
calls `start_memo`. It then tries many swaps with `compute_changes`, and makes some with `make_swap`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from solvers.compiled.calls import call_on_columns
from solvers.compiled.jit import inlined
from solvers.compiled.memory import Pointer, as_pointer

# The words of a swap evaluator's frame. The first three are the addresses of its functions, which have the signature of
# an evaluator and get the columns to add. Each returns NaN if user code has failed.
START, CHANGE, APPLY = range(3)
REMOVED, ADDED = 3, 4  # the columns of the latest swap
CHANGES = 5  # the address of `SwapEvaluator.changes`
FRAME_WORDS = 6

_MIN_SWAPS_PER_MEMO = 100
_MAX_CANCELLATION = 1e4


@dataclass(frozen=True)
class SwapEvaluator:
    """The incremental evaluation of one run. Only one thread may use it."""

    frame: int  # the address of its words, by which compiled code knows it
    columns: np.ndarray  # the current subset, as k int64
    changes: np.ndarray  # the results of `compute_changes`; its length is the most that one call may ask for
    keep_alive: Any  # the objects that the frame points to
    is_slow: bool  # each call of `compute_changes` runs Python
    raise_fault: Callable[[], None]  # raises the error that made a function fail, if one has failed
    rounding_error: Callable[[], float]  # returns by how much a change from the current memo may be off


class Evaluators(NamedTuple):
    """The addresses by which a kernel evaluates whole subsets and swaps."""

    whole: int
    whole_frame: int
    swaps: int


@inlined
def start_memo(swaps: int, columns: Pointer, k: int) -> bool:
    """Make a new memo for the evaluator's `columns`, and return whether that succeeded."""
    return not np.isnan(call_on_columns(as_pointer(swaps)[START], columns, k, swaps))


@inlined
def compute_changes(swaps: int, removed: int, candidates: Pointer, count: int) -> float:
    """Write to the evaluator's `changes` what the fitness would gain if each candidate replaced the column `removed`.

    Return the largest of these changes, or NaN if user code has failed.
    """
    words = as_pointer(swaps)
    words[REMOVED] = removed
    return call_on_columns(words[CHANGE], candidates, count, swaps)


@inlined
def make_swap(swaps: int, columns: Pointer, locus: int, added: int) -> bool:
    """Put a column at a locus of the evaluator's `columns` and update the memo. Return whether that succeeded."""
    words = as_pointer(swaps)
    words[REMOVED] = columns[locus]
    words[ADDED] = added
    if np.isnan(call_on_columns(words[APPLY], columns, 0, swaps)):
        return False
    columns[locus] = added
    return True


@inlined
def swaps_per_memo(k: int) -> int:
    """Return after how many swaps a search starts a new memo and recounts, so that rounding errors cannot pile up."""
    return max(k, _MIN_SWAPS_PER_MEMO)


@inlined
def has_lost_digits(fitness: float, change: float) -> bool:
    """Return whether a fitness is the difference of far larger numbers, as after a penalty, and needs a recount."""
    return abs(change) > _MAX_CANCELLATION * abs(fitness)
