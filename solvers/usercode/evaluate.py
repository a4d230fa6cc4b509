"""`evaluate`, the counted objective that a user's solver gets. It can be called in Python and inside `@numba.njit`."""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.typing import signature
from numba.extending import NativeValue, intrinsic, lower_builtin, models, overload, register_model, typeof_impl, unbox

from solvers.compiled.calls import call_on_columns
from solvers.compiled.memory import address_of_array, as_pointer, pointer
from solvers.errors import InputError, InvalidAnswer
from solvers.usercode.counted_instance import Spent
from solvers.usercode.run_log import RunLog

_ADDRESS, _FRAME, _N_COLUMNS, _ONLY_SIZE, _ORIGIN, _PER_UNIT = range(6)  # the words that compiled code reads


class NoValue(Spent):
    """From compiled code, which cannot say why. The run's log can."""


class Evaluate:
    def __init__(self, log: RunLog) -> None:
        self._log, scale, instance = log, log.scale, log.instance
        only_size = 0 if instance.has_any_size else log.k
        self._words = np.array([log.counted.address, log.counted.frame, instance.n_columns, only_size, scale.origin, 0])
        self._words.view(float)[_PER_UNIT] = scale.sign * scale.fitness_per_unit
        self.address = address_of_array(self._words)

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluate, (self._log,)

    def __call__(self, columns: Any) -> Any:
        return self._log.evaluate(columns)


class _EvaluateType(types.Callable, types.Type):
    """Its value is the address of the words. A call is compiled as one of `_call`, with that in front."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return signature(types.float64, *args, recvr=self) if len(args) == 1 and not kws else None

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, sig: Any) -> Any:
        return _EvaluateType


_TYPE = _EvaluateType("Evaluate")
typeof_impl.register(Evaluate)(lambda value, context: _TYPE)
register_model(_EvaluateType)(lambda manager, kind: models.IntegerModel(manager, types.int64))


@unbox(_EvaluateType)
def _unbox(kind: Any, value: Any, unboxing: Any) -> Any:
    address = unboxing.pyapi.object_getattr_string(value, "address")
    native = unboxing.unbox(types.int64, address)
    unboxing.pyapi.decref(address)
    return NativeValue(native.value, native.is_error)


@lower_builtin(_EvaluateType, _EvaluateType, types.Any)
def _lower_call(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return context.compile_internal(builder, _call, types.float64(types.int64, sig.args[1]), args)


def _call(address: int, columns: Any) -> float:
    words = as_pointer(address)
    chosen = _as_indices(columns, words[_N_COLUMNS])
    if words[_ONLY_SIZE] and len(chosen) != words[_ONLY_SIZE]:
        raise InvalidAnswer("it evaluated another number of columns than k, which is all that its objective takes")
    level = call_on_columns(words[_ADDRESS], pointer(chosen), len(chosen), words[_FRAME])
    if np.isnan(level):
        for column in chosen:
            if not 0 <= column < words[_N_COLUMNS]:
                raise InputError("A column index is outside 0 to n_columns - 1.")
        _raise_no_value(True)
    return (level - words[_ORIGIN]) / np.int64(words[_PER_UNIT]).view(np.float64) + 0.0


@intrinsic
def _raise_no_value(typer: Any, is_meant: Any) -> Any:
    """numba's `raise` takes only subclasses of Exception."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        with builder.if_then(args[0]):
            context.call_conv.return_user_exc(builder, NoValue)

    return types.void(types.boolean), generate


def _as_indices(columns: Any, n_columns: int) -> Any:
    """Stands for `indices.as_indices` in compiled code."""
    raise NotImplementedError


@overload(_as_indices)
def _compile_as_indices(columns, n_columns):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 (numba compares them)
    if not isinstance(columns, types.Array):
        return lambda columns, n_columns: _converted(np.array([one for one in columns]), n_columns)  # noqa: C416
    if columns.ndim != 1:
        raise numba.TypingError("Inside @njit, evaluate takes one solution at a time.")
    if columns == types.int64[::1]:
        return lambda columns, n_columns: columns if len(columns) != n_columns else _converted(columns, n_columns)
    if columns.dtype == types.boolean:
        return lambda columns, n_columns: _ones(columns, n_columns)
    return lambda columns, n_columns: _converted(columns, n_columns)


@numba.njit
def _ones(bits: np.ndarray, n_columns: int) -> np.ndarray:
    if len(bits) != n_columns:
        raise InputError("There must be a truth value for each column.")
    ones, size = np.empty(n_columns + 1, np.int64), 0
    for column in range(n_columns):
        ones[size], size = column, size + (bits[column] != 0)
    return ones[:size]


@numba.njit
def _converted(values: np.ndarray, n_columns: int) -> np.ndarray:
    are_bits = len(values) == n_columns and (n_columns > 2 or values.sum() != n_columns - 1)
    for value in values:
        are_bits &= value == 0 or value == 1
        if value != np.int64(value):
            raise InputError("A column index is a fraction or is missing. Round it, or compare it with a threshold.")
    return _ones(values, n_columns) if are_bits else values.astype(np.int64)
