"""Defines `evaluate`, the counted objective that a user's solver gets. It works in Python and inside `@numba.njit`.

In Python, calling an `Evaluate` simply calls the run's log. Most of this file teaches numba the same call. An
`Evaluate` that is passed to a compiled function becomes one integer: the address of its *descriptor*, a small array
that says where the log's compiled evaluator is and how to turn a fitness into an objective. numba then compiles
`evaluate(columns)` as `_evaluate_compiled(address, columns)`, in which no Python runs.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.typing import signature
from numba.extending import NativeValue, intrinsic, lower_builtin, models, overload, register_model, typeof_impl, unbox

from solvers.compiled import cache
from solvers.compiled.calls import call_on_columns
from solvers.compiled.memory import address_of_array, as_pointer, pointer
from solvers.errors import InputError, InvalidAnswer
from solvers.usercode.counted_instance import BudgetSpent
from solvers.usercode.run_log import RunLog

# The positions of the 64-bit words in a descriptor
_EVALUATOR_ADDRESS = 0
_EVALUATOR_FRAME = 1
_N_COLUMNS = 2
_REQUIRED_SIZE = 3  # the number of columns that a solution must have, or 0 if the objective takes any number
_FITNESS_ORIGIN = 4  # the fitness of an objective of 0
_FITNESS_SLOPE = 5  # a float: the change in fitness for one unit of the objective, negative if lower is better


class NoObjectiveValue(BudgetSpent):
    """Raised in compiled code when an evaluation gives no value, because the run is over or the objective failed.

    Compiled code cannot tell which of the two happened. `RunLog.raise_cause` can.
    """


class Evaluate:
    """The `evaluate` argument of a user's solver. Calling it returns the objective, and counts in the run's log."""

    def __init__(self, log: RunLog) -> None:
        self._log = log
        evaluator = log.counting_evaluator
        required_size = 0 if log.instance.accepts_any_size else log.k
        self._descriptor = np.array(
            [evaluator.address, evaluator.frame, log.instance.n_columns, required_size, log.scale.origin, 0]
        )
        self._descriptor.view(float)[_FITNESS_SLOPE] = log.scale.sign * log.scale.fitness_per_unit
        self.address = address_of_array(self._descriptor)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the log, because the addresses in the descriptor mean nothing in another process."""
        return Evaluate, (self._log,)

    def __call__(self, columns: Any) -> Any:
        return self._log.evaluate(columns)


class _EvaluateType(types.Callable, types.Type):
    """The numba type of an `Evaluate`: a callable that takes one positional argument and returns a float."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        """Return the signature of a call with these argument types, or None if the call is wrong."""
        if len(args) != 1 or kws:
            return None
        return signature(types.float64, *args, recvr=self)  # `recvr` passes the callable itself as a first argument

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        """Return the known signatures, and whether there can be others."""
        return [], True  # there is no fixed list of signatures, since they depend on the argument's type

    def get_impl_key(self, sig: Any) -> Any:
        """Return the key by which numba finds the code for a call."""
        return _EvaluateType  # the key under which `_lower_call` is registered


_EVALUATE_TYPE = _EvaluateType("Evaluate")


@typeof_impl.register(Evaluate)
def _numba_type_of_evaluate(value: Evaluate, context: Any) -> Any:
    """Tell numba the type of an `Evaluate` that is passed to a compiled function."""
    return _EVALUATE_TYPE


@register_model(_EvaluateType)
def data_model_of_address(manager: Any, numba_type: Any) -> Any:
    """Tell numba to store an object of this type as a 64-bit integer."""
    return models.IntegerModel(manager, types.int64)


@unbox(_EvaluateType)
def unbox_address(numba_type: Any, python_object: Any, unboxing: Any) -> Any:
    """Generate the code that turns an object into its attribute `address` when it enters a compiled function."""
    address = unboxing.pyapi.object_getattr_string(python_object, "address")
    native = unboxing.unbox(types.int64, address)
    unboxing.pyapi.decref(address)
    return NativeValue(native.value, native.is_error)


@lower_builtin(_EvaluateType, _EvaluateType, types.Any)
def _lower_call(context: Any, builder: Any, call_signature: Any, args: Any) -> Any:
    """Generate the code for `evaluate(columns)`, as a call of `_evaluate_compiled`."""
    columns_type = call_signature.args[1]
    return context.compile_internal(builder, _call_evaluate_compiled, types.float64(types.int64, columns_type), args)


def _call_evaluate_compiled(descriptor_address: int, columns: Any) -> float:
    """Call `_evaluate_compiled`. numba compiles this plain function anew in each process, and links the other to it."""
    return _evaluate_compiled(descriptor_address, columns)


def _cached_for_users(function: Callable[..., Any]) -> Any:
    """Compile a function that users' compiled code calls, and keep it in the kernel cache. It may allocate arrays.

    Otherwise it would be compiled after each edit of a solver, which takes longer than compiling a small solver does.
    """
    dispatcher = numba.njit(function)
    if cache.IS_POSSIBLE and hasattr(dispatcher, "_cache"):
        dispatcher._cache = cache.DiskCache(f"{__name__}.{function.__name__}", [__name__])
    return dispatcher


@_cached_for_users
def _evaluate_compiled(descriptor_address: int, columns: Any) -> float:
    """Count one evaluation and return the objective of these columns. This function runs only as compiled code."""
    descriptor = as_pointer(descriptor_address)
    indices = _as_indices(columns, descriptor[_N_COLUMNS])
    if descriptor[_REQUIRED_SIZE] and len(indices) != descriptor[_REQUIRED_SIZE]:
        raise InvalidAnswer("it evaluated another number of columns than k, which is all that its objective takes")
    fitness = call_on_columns(
        descriptor[_EVALUATOR_ADDRESS], pointer(indices), len(indices), descriptor[_EVALUATOR_FRAME]
    )
    if np.isnan(fitness):
        for column in indices:
            if not 0 <= column < descriptor[_N_COLUMNS]:
                raise InputError("A column index is outside 0 to n_columns - 1.")
        _raise_no_objective_value_if(True)
    slope = np.int64(descriptor[_FITNESS_SLOPE]).view(np.float64)
    return (fitness - descriptor[_FITNESS_ORIGIN]) / slope + 0.0  # adding 0.0 turns -0.0 into 0.0


@intrinsic
def _raise_no_objective_value_if(typing_context: Any, condition: Any) -> Any:
    """Raise `NoObjectiveValue` if the condition holds. numba's own `raise` takes only subclasses of `Exception`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        """Generate the test of the condition, and the return with the exception."""
        with builder.if_then(args[0]):
            context.call_conv.return_user_exc(builder, NoObjectiveValue)

    return types.void(types.boolean), generate


def _as_indices(columns: Any, n_columns: int) -> Any:
    """Return a solution as an array of column indices. This is `indices.as_indices` for compiled code."""
    raise NotImplementedError  # numba uses the overload below


# numba compares this signature with those of the implementations, so it cannot have annotations.
@overload(_as_indices)
def _choose_as_indices(columns, n_columns):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    """Return the implementation of `_as_indices` that suits `columns`, which here is the argument's numba type."""
    if not isinstance(columns, types.Array):
        # numba cannot make an array directly from every iterable, such as a set.
        return lambda columns, n_columns: _to_indices(np.array([item for item in columns]), n_columns)  # noqa: C416
    if columns.ndim != 1:
        raise numba.TypingError("Inside @njit, evaluate takes one solution at a time.")
    if columns == types.int64[::1]:
        # Such an array needs no copy, unless its length means that it could be a mask.
        return lambda columns, n_columns: columns if len(columns) != n_columns else _to_indices(columns, n_columns)
    if columns.dtype == types.boolean:
        return lambda columns, n_columns: _mask_to_indices(columns, n_columns)
    return lambda columns, n_columns: _to_indices(columns, n_columns)


@numba.njit
def _mask_to_indices(mask: np.ndarray, n_columns: int) -> np.ndarray:
    """Return the indices at which the mask, which must have an entry for each column, is not zero."""
    if len(mask) != n_columns:
        raise InputError("There must be a truth value for each column.")
    indices = np.empty(n_columns + 1, np.int64)
    size = 0
    for column in range(n_columns):
        # To avoid an unpredictable branch, every column is written, and the next overwrites it unless it is chosen.
        indices[size] = column
        size += mask[column] != 0
    return indices[:size]


@numba.njit
def _to_indices(values: np.ndarray, n_columns: int) -> np.ndarray:
    """Return as int64 indices an array of numbers that is either indices already, or a 0 or 1 for each column."""
    # With one or two columns, [0], [0, 1] and [1, 0] could be either. They are taken as indices.
    is_mask = len(values) == n_columns and (n_columns > 2 or values.sum() != n_columns - 1)
    for value in values:
        is_mask &= value == 0 or value == 1
        if value != np.int64(value):
            raise InputError("A column index is a fraction or is missing. Round it, or compare it with a threshold.")
    return _mask_to_indices(values, n_columns) if is_mask else values.astype(np.int64)
