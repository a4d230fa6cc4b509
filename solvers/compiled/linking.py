"""Compiling a subroutine only as far as its callers need it, which halves the first wait.

numba optimises each function and makes machine code of it, and then does both again inside every caller. A subroutine
is never called from Python, so here that is left to the kernel that holds it. Import this only if `jit.py` finds
the private parts that it overrides.
"""

from typing import Any

from numba.core import codegen, compiler


class _WithoutMachineCode:
    """The code generator as a subroutine's library shows it: there is no code to give an environment to."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _LinkedLibrary(codegen.JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _WithoutMachineCode(self._codegen)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Once: numba's first pass is for reference counts, which kernels do without."""
        passes = self._codegen._module_pass_manager()
        passes[0].run(self._final_module, *passes[1:])


class KernelCompiler(compiler.Compiler):
    library: Any = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class SubroutineCompiler(KernelCompiler):
    library = _LinkedLibrary
