"""A user's three swap functions: how they are called from Python, and how they are checked against the objective."""

import math
import time
from collections.abc import Callable, Collection
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from solvers.errors import InputError, InvalidAnswer
from solvers.problems.base import SubsetInstance
from solvers.problems.custom.callbacks import MAX_OBJECTIVE

# The check walks from random subsets by swaps. It always takes a few steps, and more for as long as that is quick.
_MIN_STEPS = 4
_MAX_STEPS = 400
_STEPS_PER_WALK = 20
_SWAPS_PER_STEP = 4  # that are compared with the objective
_MEMO_SWAPS_PER_STEP = 12  # on which an updated memo is compared with a new one
_CHECK_SECONDS = 0.3
_REORDERINGS = 8

_DOUBLE_PRECISION_ERROR = 1e-11  # as a share of the objective
_SINGLE_PRECISION_ERROR = 1e-5  # as a share of the objective or the memo, but only up to the next share
_MAX_ERROR_OF_CHANGE = 1e-2  # as a share of a typical change
_NEGLIGIBLE_ERROR_OF_CHANGE = 1e-4
_ROUNDINGS_IN_MEMO = 16  # how many units in the last place a number in a memo may be off
_STANDS_FOR_INFINITY = 1e14  # a number in a memo does so if it is this many times the median one
_MAX_ERROR_LENGTH = 200  # in characters
_MAX_LISTED_COLUMNS = 1000


class SwapFunctions(NamedTuple):
    """The user's functions for incremental evaluation, under the names that the user gives them."""

    start_swaps: Callable[..., Any]
    swap_change: Callable[..., Any]
    apply_swap: Callable[..., Any]


def check_all_or_none(defined_names: Collection[str], owner: str) -> None:
    """Raise InputError if `owner`, a problem or its file, has some of the three swap functions and lacks others."""
    missing_names = [name for name in SwapFunctions._fields if name not in defined_names]
    if defined_names and missing_names:
        raise InputError(
            f"{owner} has {' and '.join(defined_names)}, but not {' and '.join(missing_names)}. "
            "Incremental evaluation needs all three functions. Add what is missing, or remove or rename the rest."
        )


class MemoScale(NamedTuple):
    """How large the floats in a memo are. A change is computed from them, so it has their rounding errors."""

    typical: float = 0.0  # the median absolute value, apart from zeros
    rounding_error: float = 0.0  # of the largest


class Memo:
    """The user's memo about a subset. Its methods call the user's functions, and raise InvalidAnswer if one fails."""

    def __init__(self, functions: SwapFunctions, data: Any, columns: np.ndarray) -> None:
        """Call `start_swaps`. The caller keeps `columns` up to date, since messages name them."""
        self._functions = functions
        self._data = data
        self._columns = columns
        try:
            self.value = functions.start_swaps(columns.copy(), data)
        except Exception as error:
            raise InvalidAnswer(f"start_swaps failed for {_describe_subset(columns)} ({_describe(error)})") from error
        if self.value is None:
            raise InvalidAnswer("start_swaps returned nothing. It must return an array, or a tuple of arrays")

    def change(self, removed: int, added: int) -> float:
        """Return what `swap_change` gives for this swap."""
        try:
            change = self._functions.swap_change(self.value, removed, added, self._data)
        except Exception as error:
            swap = _describe_swap(self._columns, removed, added)
            raise InvalidAnswer(f"swap_change failed for {swap} ({_describe(error)})") from error
        if isinstance(change, float) and abs(change) < MAX_OBJECTIVE:  # the usual case, which must be quick
            return change
        if isinstance(change, np.generic | np.ndarray) and np.size(change) == 1:
            change = change.item()
        if not isinstance(change, Real) or not abs(float(change)) < MAX_OBJECTIVE:
            swap = _describe_swap(self._columns, removed, added)
            raise InvalidAnswer(f"swap_change gave {change!r:.60} for {swap}. It must give a finite number")
        return float(change)

    def apply(self, removed: int, added: int) -> None:
        """Let `apply_swap` update the memo for this swap."""
        try:
            self._functions.apply_swap(self.value, removed, added, self._data)
        except Exception as error:
            swap = _describe_swap(self._columns, removed, added)
            raise InvalidAnswer(f"apply_swap failed for {swap} ({_describe(error)})") from error

    def scale(self) -> MemoScale:
        """Return how large the floats in the memo now are, apart from any that stand for infinity."""
        parts = self.value if isinstance(self.value, tuple | list) else (self.value,)
        arrays = [np.abs(part) for part in parts if isinstance(part, np.ndarray) and part.dtype.kind == "f"]
        arrays = [array[(array > 0) & (array < math.inf)] for array in arrays]
        if not any(array.size for array in arrays):
            return MemoScale()
        typical = float(np.median(np.concatenate(arrays, dtype=float)))
        limit = np.float64(_STANDS_FOR_INFINITY * typical)
        last_places = [np.spacing(array[array < limit].max(initial=0)) for array in arrays]
        return MemoScale(typical, _ROUNDINGS_IN_MEMO * float(max(last_places)))


class SwapCheck:
    """Compares a problem's swap functions with its objective, on random swaps of subsets of k columns."""

    def __init__(self, instance: SubsetInstance, functions: SwapFunctions, data: Any, k: int) -> None:
        """Set up the check. Its swaps are the same every time."""
        self._instance = instance
        self._functions = functions
        self._data = data
        self._k = k
        self._rng = np.random.default_rng(0)
        self._changes_seen: list[float] = []  # the absolute values, apart from zeros
        self._largest_objective = 0.0  # of the current walk
        self._memo_scale = MemoScale()  # the largest of the current walk

    def run(self) -> None:
        """Raise InvalidAnswer, with the subset and the swap at fault, if a function fails or is wrong."""
        end = math.inf
        for step in range(_MAX_STEPS):
            if step == _MIN_STEPS:  # only now, since the first calls may compile
                end = time.monotonic() + _CHECK_SECONDS
            if time.monotonic() > end:
                return
            if step % _STEPS_PER_WALK == 0:
                columns = self._rng.choice(self._instance.n_columns, self._k, replace=False)
                self._largest_objective = 0.0
                self._memo_scale = MemoScale()
                memo = self._start_memo(columns)
            if self._k == self._instance.n_columns:
                return
            removed, added = self._check_changes(columns, memo)
            self._check_update(columns, memo, removed, added)

    def _check_changes(self, columns: np.ndarray, memo: Memo) -> tuple[int, int]:
        """Compare `swap_change` with the objective on a few swaps. Return the best, so that walks climb as runs do."""
        before = self._objective(columns)
        changes = {}
        for removed, added in self._random_swaps(columns, _SWAPS_PER_STEP):
            changes[removed, added] = self._objective(_swapped(columns, removed, added)) - before
        self._changes_seen += [abs(change) for change in changes.values() if change]
        for (removed, added), change in changes.items():
            self._confirm(memo.change(removed, added), change, columns, removed, added)
        return max(changes, key=lambda swap: self._instance.scale.sign * changes[swap])

    def _confirm(self, claimed: float, change: float, columns: np.ndarray, removed: int, added: int) -> None:
        """Raise InvalidAnswer unless what `swap_change` claims for a swap is the objective's change."""
        if not self._agree(claimed, change, columns):
            raise InvalidAnswer(
                f"swap_change gives {claimed:.12g} for {_describe_swap(columns, removed, added)}, but the objective "
                f"changes by {change:.12g}. It must give the objective after the swap minus the objective before it, "
                "whatever the sense. Correct swap_change or start_swaps"
            )

    def _check_update(self, columns: np.ndarray, memo: Memo, removed: int, added: int) -> None:
        """Make a swap in `columns` and in the memo, and check that the memo then gives the changes of a new one."""
        columns_before = columns.copy()
        memo.apply(removed, added)
        columns[:] = _swapped(columns, removed, added)

        # A wrong update most often shows in swaps of the two columns that have just moved.
        swaps = self._random_swaps(columns, _MEMO_SWAPS_PER_STEP)
        swaps += [(added, removed), (added, swaps[0][1]), (swaps[0][0], removed)]
        claims = [memo.change(*swap) for swap in swaps]
        new_memo = self._start_memo(columns)
        for swap, claimed in zip(swaps, claims, strict=True):
            expected = new_memo.change(*swap)
            if self._agree(claimed, expected, columns):
                continue
            change = self._objective(_swapped(columns, *swap)) - self._objective(columns)
            self._confirm(expected, change, columns, *swap)
            raise InvalidAnswer(
                f"apply_swap leaves a wrong memo after {_describe_swap(columns_before, removed, added)}. For removing "
                f"{swap[0]} and adding {swap[1]} next, swap_change then gives {claimed:.12g}, but the objective "
                f"changes by {change:.12g}. Only apply_swap may update the memo, and it must do so in place"
            )

    def _start_memo(self, columns: np.ndarray) -> Memo:
        """Return a new memo for the columns, and note its scale for the tolerance."""
        memo = Memo(self._functions, self._data, columns)
        self._memo_scale = MemoScale(*map(max, self._memo_scale, memo.scale()))
        return memo

    def _random_swaps(self, columns: np.ndarray, count: int) -> list[tuple[int, int]]:
        """Return random pairs of a column to remove and a column to add."""
        is_unused = np.ones(self._instance.n_columns, bool)
        is_unused[columns] = False
        removed = self._rng.choice(columns, count)
        added = self._rng.choice(np.flatnonzero(is_unused), count)
        return list(zip(removed.tolist(), added.tolist(), strict=True))

    def _objective(self, columns: np.ndarray) -> float:
        """Return the objective of the columns, and note its size for the tolerance."""
        try:
            objective = self._instance.objective(columns)
        except InvalidAnswer:
            raise
        except Exception as error:
            raise InvalidAnswer(f"the objective failed for {_describe_subset(columns)} ({_describe(error)})") from error
        self._largest_objective = max(self._largest_objective, abs(objective))
        return objective

    def _agree(self, first_change: float, second_change: float, columns: np.ndarray) -> bool:
        """Return whether two values for the change of a swap of these columns differ by no more than rounding."""
        error = abs(first_change - second_change)
        if error <= max(_DOUBLE_PRECISION_ERROR * self._largest_objective, self._memo_scale.rounding_error):
            return True
        typical_change = np.median(self._changes_seen or [0.0])
        if error <= _NEGLIGIBLE_ERROR_OF_CHANGE * min(typical_change, self._largest_objective):
            return True
        single_precision_error = _SINGLE_PRECISION_ERROR * max(self._largest_objective, self._memo_scale.typical)
        if error <= min(single_precision_error, _MAX_ERROR_OF_CHANGE * typical_change or math.inf):
            return True
        # A long sum in single precision errs by still more, and shows how much when its terms change their order.
        objectives = [self._objective(self._rng.permutation(columns)) for _ in range(_REORDERINGS)]
        return error <= 4 * (max(objectives) - min(objectives))


def _swapped(columns: np.ndarray, removed: int, added: int) -> np.ndarray:
    """Return a copy of the columns with one replaced by another."""
    return np.where(columns == removed, added, columns)


def _describe_subset(columns: np.ndarray) -> str:
    """Name a subset for a message. It is listed in full, unless it is huge, so that the user can repeat the call."""
    listed = ", ".join(map(str, sorted(columns.tolist())[:_MAX_LISTED_COLUMNS]))
    ellipsis = ", ..." if len(columns) > _MAX_LISTED_COLUMNS else ""
    return f"the columns [{listed}{ellipsis}]"


def _describe_swap(columns: np.ndarray, removed: int, added: int) -> str:
    """Name a swap and its subset for a message."""
    return f"removing {removed} from {_describe_subset(columns)} and adding {added}"


def _describe(error: Exception) -> str:
    """Return an error's type and message in one short line."""
    return " ".join(f"{type(error).__name__}: {error}".split())[:_MAX_ERROR_LENGTH]
