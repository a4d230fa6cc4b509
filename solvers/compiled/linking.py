"""Compiler pipelines that skip numba's repeated work, which halves the time of the first compilation.

numba optimises each function and makes machine code of it, and then does both again inside every caller. A subroutine
is never called from Python, so here both steps are left to the kernel that it is linked into.

These classes override private methods of numba. `jit.py` imports this module only after checking that they exist.
"""

from typing import Any

from numba.core import codegen, compiler


class _SubroutineCodegen:
    """A wrapper of numba's code generator that ignores `set_env`, which needs machine code to write to."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        """Look up any attribute that the wrapper lacks on numba's own code generator."""
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        """Do nothing, since a subroutine has no machine code in which numba could store its environment."""
        pass


class _SubroutineLibrary(codegen.JITCodeLibrary):
    """A code library that keeps a subroutine as unoptimised LLVM IR, and makes no machine code of it."""

    @property
    def codegen(self) -> Any:
        """The library's code generator, wrapped so that it ignores `set_env`."""
        return _SubroutineCodegen(self._codegen)

    def _optimize_functions(self, module: Any) -> None:
        """Skip the optimisation, but set the data layout, as numba's method does."""
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Skip LLVM's optimisation, since a subroutine is optimised as a part of each kernel that calls it."""
        pass

    def _finalize_final_module(self) -> None:
        """Mark the library as finished without making machine code of it."""
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        """Return a null pointer, since the subroutine has no machine code of its own."""
        self._ensure_finalized()
        return 0


class _KernelLibrary(codegen.JITCodeLibrary):
    """A code library that optimises a kernel once, where numba would do so twice."""

    def _optimize_final_module(self) -> None:
        """Run only numba's second round of passes. The first serves reference counts, which kernels do without."""
        pass_manager, *arguments = self._codegen._module_pass_manager()
        pass_manager.run(self._final_module, *arguments)


class KernelCompiler(compiler.Compiler):
    """numba's compiler pipeline, with the code library for kernels."""

    library_class: Any = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        """Compile a function into a new library of `library_class`."""
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class SubroutineCompiler(KernelCompiler):
    """numba's compiler pipeline, with the code library for subroutines."""

    library_class = _SubroutineLibrary
