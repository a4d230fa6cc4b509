"""Defines `should_stop`, by which a user's solver asks whether its run is over, in Python or inside `@numba.njit`.

A `ShouldStop` that is passed to a compiled function becomes one integer: the address of two words, which say where the
log's compiled check is. `evaluate.py` explains the technique.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core.typing import signature
from numba.extending import lower_builtin, register_model, typeof_impl, unbox

from solvers.compiled.calls import call_on_columns
from solvers.compiled.memory import address_of_array, as_pointer
from solvers.usercode.evaluate import data_model_of_address, unbox_address
from solvers.usercode.evaluation_counter import evaluate_one
from solvers.usercode.run_log import RunLog

_NO_COLUMNS = np.zeros(0, np.int64)


class ShouldStop:
    """The `should_stop` argument of a user's solver. It returns True once the time, budget or target is reached."""

    def __init__(self, log: RunLog) -> None:
        self._log = log
        self._check_address = log.stop_check.address
        self._check_frame = log.stop_check.frame
        self._descriptor = np.array([self._check_address, self._check_frame], np.int64)
        self.address = address_of_array(self._descriptor)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the log, because addresses mean nothing in another process."""
        return ShouldStop, (self._log,)

    def __call__(self) -> bool:
        return evaluate_one(self._check_address, self._check_frame, _NO_COLUMNS) != 0


class _ShouldStopType(types.Callable, types.Type):
    """The numba type of a `ShouldStop`: a callable that takes no argument and returns a truth value."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        """Return the signature of a call, or None if the call has arguments."""
        if args or kws:
            return None
        return signature(types.boolean, recvr=self)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        """Return the known signatures, and whether there can be others."""
        return [signature(types.boolean, recvr=self)], False

    def get_impl_key(self, sig: Any) -> Any:
        """Return the key by which numba finds the code for a call."""
        return _ShouldStopType  # the key under which `_lower_call` is registered


_SHOULD_STOP_TYPE = _ShouldStopType("ShouldStop")
register_model(_ShouldStopType)(data_model_of_address)
unbox(_ShouldStopType)(unbox_address)


@typeof_impl.register(ShouldStop)
def _numba_type_of_should_stop(value: ShouldStop, context: Any) -> Any:
    """Tell numba the type of a `ShouldStop` that is passed to a compiled function."""
    return _SHOULD_STOP_TYPE


@lower_builtin(_ShouldStopType, _ShouldStopType)
def _lower_call(context: Any, builder: Any, call_signature: Any, args: Any) -> Any:
    """Generate the code for `should_stop()`, as a call of `_should_stop_compiled`."""
    return context.compile_internal(builder, _should_stop_compiled, types.boolean(types.int64), args)


def _should_stop_compiled(descriptor_address: int) -> bool:
    """Return whether the run is over. This function runs only as compiled code."""
    descriptor = as_pointer(descriptor_address)
    return call_on_columns(descriptor[0], descriptor, 0, descriptor[1]) != 0  # the check ignores its columns
