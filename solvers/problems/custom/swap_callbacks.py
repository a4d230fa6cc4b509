"""Wraps a user's swap functions as the C functions of a swap evaluator.

`start_swaps` is rare, and is always called from Python, which thus owns the memo. Each of the other two is compiled
into its C function if it has `@numba.njit`. That code finds the memo and the data in a *box*: the words at the end of
the evaluator's frame, which hold them as numba represents them. So instances with the same types share their code.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.registry import cpu_target
from numba.extending import intrinsic, is_jitted

from solvers.compiled.calls import COLUMNS_CALLBACK, COLUMNS_SIGNATURE, address_of_function
from solvers.compiled.memory import address_of_array, as_pointer, as_words, offset
from solvers.errors import InvalidAnswer
from solvers.problems.custom.callbacks import MAX_OBJECTIVE
from solvers.problems.custom.swap_functions import Memo, SwapFunctions
from solvers.problems.swap_evaluator import ADDED, APPLY, CHANGE, CHANGES, FRAME_WORDS, REMOVED, START, SwapEvaluator

# How many changes one call computes. A search reads the clock only between calls.
_COMPILED_CHANGES_PER_CALL = 256
_PYTHON_CHANGES_PER_CALL = 16

# The words that follow those of every swap evaluator
_FAILED_FUNCTION = FRAME_WORDS  # CHANGE or APPLY once that compiled function has failed, and else 0
_BOX = FRAME_WORDS + 1


def make_swap_evaluator(functions: SwapFunctions, data: Any, n_columns: int, k: int, sign: int) -> SwapEvaluator:
    """Return a swap evaluator whose changes are `sign` times those of the user's functions."""
    callbacks = _SwapCallbacks(functions, data, n_columns, k, sign)
    frame = address_of_array(callbacks.words)
    return SwapEvaluator(
        frame,
        callbacks.columns,
        callbacks.changes,
        callbacks,
        callbacks.is_slow,
        callbacks.raise_fault,
        callbacks.rounding_error,
    )


def forget_compiled_callbacks() -> None:
    """Discard the C functions of this process, because the user's functions in them have been compiled again."""
    _compile_change.cache_clear()
    _compile_apply.cache_clear()


class _SwapCallbacks:
    """The three C functions of one run, with the memo and the frame that they share."""

    def __init__(self, functions: SwapFunctions, data: Any, n_columns: int, k: int, sign: int) -> None:
        """Start a first memo to learn its type, and compile for that type what can be compiled."""
        self._functions = functions
        self._data = data
        self._n_columns = n_columns
        self._sign = sign
        self._errors: list[BaseException] = []
        self._python_callbacks: list[Any] = []
        self.columns = np.arange(k)
        self._memo = Memo(functions, data, self.columns)

        self._fill_box = compiled_change = compiled_apply = None
        box_words = 0
        box_type = _type_of_box(self._memo.value, data) if any(map(is_jitted, functions[1:])) else None
        if box_type is not None:
            self._fill_box = _compile_box_filler(box_type)
            compiled_change = _compile_change(functions.swap_change, box_type, sign)
            compiled_apply = _compile_apply(functions.apply_swap, box_type)
            context = cpu_target.target_context
            box_words = context.get_abi_sizeof(context.get_value_type(box_type)) // 8 + 1

        self.is_slow = compiled_change is None
        self.changes = np.zeros(_PYTHON_CHANGES_PER_CALL if self.is_slow else _COMPILED_CHANGES_PER_CALL)
        self.words = np.zeros(_BOX + box_words, np.int64)
        self.words[START] = self._address_for(self._start)
        self.words[CHANGE] = compiled_change.address if compiled_change else self._address_for(self._compute_changes)
        self.words[APPLY] = compiled_apply.address if compiled_apply else self._address_for(self._apply)
        self.words[CHANGES] = address_of_array(self.changes)
        self._compiled_callbacks = compiled_change, compiled_apply

    def _address_for(self, method: Callable[[Any, int], float]) -> int:
        """Return the address of a C function that calls the method. If that fails, it keeps the error and gives NaN."""

        @COLUMNS_CALLBACK
        def callback(columns: Any, size: int, frame: Any) -> float:
            """Call the method without letting an exception reach compiled code."""
            try:
                return method(columns, size)
            except BaseException as error:
                self._errors.append(error)
                return math.nan

        self._python_callbacks.append(callback)
        return address_of_function(callback)

    def _start(self, columns: Any, size: int) -> float:
        """Start a memo for the current subset, and show it to the compiled functions."""
        self._memo = Memo(self._functions, self._data, self.columns)
        if self._fill_box:
            try:
                self._fill_box(self.words[_BOX:], self._memo.value, self._data)
            except TypeError:
                raise InvalidAnswer("start_swaps must return arrays of the same types for every subset") from None
        return 0.0

    def _compute_changes(self, candidates: Any, count: int) -> float:
        """Write the change of fitness for each candidate to `changes`, and return the largest."""
        removed = int(self.words[REMOVED])
        changes = [self._sign * self._memo.change(removed, added) for added in candidates[:count]]
        self.changes[:count] = changes
        return max(changes)

    def _apply(self, columns: Any, size: int) -> float:
        """Update the memo for the swap that the frame names."""
        self._memo.apply(int(self.words[REMOVED]), int(self.words[ADDED]))
        return 0.0

    def rounding_error(self) -> float:
        """Return by how much a change from the current memo may be off, even if the data have single precision."""
        scale = self._memo.scale()
        return max(scale.rounding_error, float(np.finfo(np.float32).eps) * scale.typical)

    def raise_fault(self) -> None:
        """Raise the error that made a swap function fail inside a kernel, if one has failed."""
        if self._errors:
            raise self._errors[0]
        if not self.words[_FAILED_FUNCTION]:
            return
        # Compiled code cannot pass an error on, so the calls that may be at fault are made again from Python.
        removed = int(self.words[REMOVED])
        if self.words[_FAILED_FUNCTION] == APPLY:
            Memo(self._functions, self._data, self.columns).apply(removed, int(self.words[ADDED]))
        else:
            for added in np.setdiff1d(np.arange(self._n_columns), self.columns).tolist():
                self._memo.change(removed, added)
        raise InvalidAnswer("a swap function failed once, and not again for the same swap")


def _type_of_box(memo: Any, data: Any) -> Any:
    """Return numba's type for the pair of memo and data, or None if compiled code cannot share them with Python."""
    parts = memo if isinstance(memo, tuple) else (memo,)
    if not all(isinstance(part, np.ndarray | np.number | int | float) for part in parts):
        return None
    try:
        return types.Tuple([numba.typeof(memo), numba.typeof(data)])
    except Exception:
        return None


@functools.cache
def _compile_box_filler(box_type: Any) -> Any:
    """Return a function of a box, a memo and data of just these types, which puts the two into the box."""

    @numba.njit(types.void(types.int64[::1], *box_type))
    def fill_box(box: np.ndarray, memo: Any, data: Any) -> None:
        """Write the memo and the data to the box."""
        _store(box.ctypes.data, (memo, data))

    return fill_box


@functools.lru_cache(maxsize=16)
def _compile_change(swap_change: Any, box_type: Any, sign: int) -> Any:
    """Return the C function behind `compute_changes` with the user's function in its loop, or None if that fails."""
    if not is_jitted(swap_change):
        return None

    @numba.njit
    def largest_change(candidates: Any, count: int, words: Any) -> float:
        """Write the change for each candidate, and return the largest, or NaN if one is no acceptable number."""
        memo, data = _load(offset(words, _BOX), box_type)
        changes = numba.carray(as_pointer(words[CHANGES]), count).view(np.float64)
        removed = words[REMOVED]
        largest = -math.inf
        are_finite: Any = True
        for index in range(count):
            change = sign * np.float64(swap_change(memo, removed, candidates[index], data))
            changes[index] = change
            are_finite &= abs(change) < MAX_OBJECTIVE
            if change > largest:
                largest = change
        return largest if are_finite else math.nan

    return _as_c_function(largest_change, CHANGE)


@functools.lru_cache(maxsize=16)
def _compile_apply(apply_swap: Any, box_type: Any) -> Any:
    """Return the C function behind `make_swap`, or None if it cannot be compiled."""
    if not is_jitted(apply_swap):
        return None

    @numba.njit
    def update_memo(columns: Any, count: int, words: Any) -> float:
        """Call the user's function for the swap that the frame names."""
        memo, data = _load(offset(words, _BOX), box_type)
        apply_swap(memo, words[REMOVED], words[ADDED], data)
        return 0.0

    return _as_c_function(update_memo, APPLY)


def _as_c_function(function: Any, role: int) -> Any:
    """Return a numba `cfunc` that calls the function and notes any failure in the frame, or None if compiling fails."""

    def entry_point(columns: Any, count: int, frame: Any) -> float:
        """Return the function's result, or NaN if it raises an error."""
        words = as_words(frame)
        try:
            result = function(columns, count, words)
        except Exception:
            result = math.nan
        if math.isnan(result):
            words[_FAILED_FUNCTION] = role
        return result

    try:
        return numba.cfunc(COLUMNS_SIGNATURE)(entry_point)
    except Exception:  # the user's function is then called from Python, which either works or shows what is wrong
        return None


@intrinsic
def _store(typing_context: Any, address: Any, value: Any) -> Any:
    """Write a value to an address. The Python objects that it came from must stay alive while it is in use."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        """Emit the LLVM code that stores the value."""
        stored = _outliving_the_call(context, builder, value, args[1])
        builder.store(stored, builder.inttoptr(args[0], stored.type.as_pointer()))

    return types.void(address, value), generate


def _outliving_the_call(context: Any, builder: Any, value_type: Any, value: Any) -> Any:
    """Return an argument in a form that stays valid after the compiled function that received it has returned.

    An array becomes a view that counts no references, which also makes it quicker to pass around. Anything else, such
    as a typed dict, gets a reference that is never given back.
    """
    if isinstance(value_type, types.Array):
        array = context.make_array(value_type)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    if isinstance(value_type, types.BaseTuple):
        items = [
            _outliving_the_call(context, builder, item_type, builder.extract_value(value, index))
            for index, item_type in enumerate(value_type)
        ]
        return context.make_tuple(builder, value_type, items)
    context.nrt.incref(builder, value_type, value)
    return value


@intrinsic
def _load(typing_context: Any, box: Any, type_reference: Any) -> Any:
    """Return the value of this type that `_store` has written to the words at the pointer `box`."""
    value_type = type_reference.instance_type

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit the LLVM code that loads the value, and takes the reference that numba will give back."""
        llvm_type = context.get_value_type(value_type)
        value = builder.load(builder.bitcast(args[0], llvm_type.as_pointer()), typ=llvm_type)
        context.nrt.incref(builder, value_type, value)
        return value

    return value_type(box, type_reference), generate
