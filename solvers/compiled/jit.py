"""The decorators that compile kernels."""

from collections.abc import Callable
from typing import Any

import numba

from solvers.compiled import cache
from solvers.compiled.internals import c_function, known_options, private
from solvers.errors import InputError

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but the solvers' vector code runs only when compiled. Unset it.")

# Kernels allocate nothing, so they need no reference counts, which would cost more than many of them do.
_OPTIONS = {"error_model": "numpy"} | known_options(_nrt=False)
_KERNEL, _SUBROUTINE = dict(_OPTIONS), dict(_OPTIONS)
_OVERRIDDEN = "_optimize_functions", "_optimize_final_module", "_finalize_final_module", "_ensure_finalized"
if private("core.compiler", "Compiler.compile_extra") and private(
    "core.codegen", "CPUCodegen._module_pass_manager", *(f"JITCodeLibrary.{name}" for name in _OVERRIDDEN)
):
    from solvers.compiled.linking import KernelCompiler, SubroutineCompiler

    _KERNEL |= {"pipeline_class": KernelCompiler}
    _SUBROUTINE |= {"pipeline_class": SubroutineCompiler} | known_options(
        no_cpython_wrapper=True, no_cfunc_wrapper=True
    )


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it on disk."""
    dispatcher = numba.njit(**_KERNEL, **known_options(no_cfunc_wrapper=True), nogil=True)(function)
    if cache.IS_POSSIBLE and hasattr(dispatcher, "_cache"):
        name = f"{function.__module__}.{function.__qualname__}"
        disk = dispatcher._cache = cache.DiskCache(name, [function.__module__])
        compile_or_load = dispatcher.compile

        def in_turn(signature: Any) -> Any:
            with disk.claim():
                return compile_or_load(signature)

        dispatcher.compile = in_turn
    return dispatcher


def c_kernel(function: Callable[..., Any], signature: Any, disk: cache.DiskCache) -> Any:
    """Compile or load a function that is called by its `address`."""
    return c_function(function, signature, disk if cache.IS_POSSIBLE else None, **_KERNEL)


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(**_SUBROUTINE)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small function into each kernel that calls it."""
    return numba.njit(**_SUBROUTINE, **known_options(forceinline=True))(function)
