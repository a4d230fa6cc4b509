"""The decorators that compile kernels and the functions that kernels call.

Code that is compiled here cannot allocate arrays, and does not check for a division by zero.
"""

from collections.abc import Callable
from typing import Any

import numba

from solvers.compiled import cache
from solvers.compiled.dependencies import pin_source
from solvers.compiled.internals import c_function, private_module, supported_options
from solvers.deep_calls import with_room_for_deep_calls
from solvers.errors import InputError

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but the solvers' vector code runs only when compiled. Unset it.")


def _supports_custom_linking() -> bool:
    """Return whether this numba has all the private methods that `linking.py` calls or overrides."""
    if not private_module("core.compiler", "Compiler.compile_extra"):
        return False
    codegen = private_module(
        "core.codegen",
        "CPUCodegen._module_pass_manager",
        "JITCodeLibrary._optimize_functions",
        "JITCodeLibrary._optimize_final_module",
        "JITCodeLibrary._finalize_final_module",
        "JITCodeLibrary._ensure_finalized",
    )
    return codegen is not None


# Kernels allocate nothing, so they need no reference counts (`_nrt`), which would cost more than many kernels do.
_COMMON_OPTIONS = {"error_model": "numpy"} | supported_options(_nrt=False)
_KERNEL_OPTIONS = dict(_COMMON_OPTIONS)
_SUBROUTINE_OPTIONS = dict(_COMMON_OPTIONS)
if _supports_custom_linking():
    from solvers.compiled.linking import KernelCompiler, SubroutineCompiler

    _KERNEL_OPTIONS["pipeline_class"] = KernelCompiler
    _SUBROUTINE_OPTIONS["pipeline_class"] = SubroutineCompiler
    _SUBROUTINE_OPTIONS |= supported_options(no_cpython_wrapper=True, no_cfunc_wrapper=True)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache its code on disk. The function runs without the GIL."""
    dispatcher = numba.njit(**_KERNEL_OPTIONS, **supported_options(no_cfunc_wrapper=True), nogil=True)(function)
    if cache.IS_POSSIBLE and hasattr(dispatcher, "_cache"):
        name = f"{function.__module__}.{function.__qualname__}"
        disk_cache = cache.DiskCache(name, [function.__module__])
        compile_or_load = dispatcher.compile

        @with_room_for_deep_calls
        def compile_with_lock(signature: Any) -> Any:
            """Compile or load the kernel for a signature under the cache's lock, so that only one process compiles."""
            with disk_cache.claim():
                return compile_or_load(signature)

        dispatcher._cache = disk_cache
        dispatcher.compile = compile_with_lock
    return dispatcher


@with_room_for_deep_calls
def c_kernel(function: Callable[..., Any], signature: Any, disk_cache: cache.DiskCache) -> Any:
    """Compile a function as a C function, or load it from the cache. The result has the `address` to call."""
    return c_function(function, signature, disk_cache if cache.IS_POSSIBLE else None, **_KERNEL_OPTIONS)


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. LLVM decides whether to inline it."""
    pin_source(function.__module__)
    return numba.njit(**_SUBROUTINE_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call, and inline it into each of its callers."""
    pin_source(function.__module__)
    return numba.njit(**_SUBROUTINE_OPTIONS, **supported_options(forceinline=True))(function)
