"""The building blocks of the solvers' compiled code: compilation, pointers, vectors, random numbers and sorting.

A *kernel* is a function that numba compiles to machine code. Python allocates all arrays and passes them in, and the
kernel works on them in place. Read `jit.py` first for the decorators, then `memory.py` for the pointers that kernels
use, and `frames.py` for how separately compiled functions share their data. `cache.py` keeps the code on disk.

Many functions here are numba *intrinsics*, which emit LLVM instructions that Python has no syntax for. An intrinsic
runs at compile time. It receives a typing context and the *types* of the call's arguments, and returns the signature
of the call together with a function, `generate`, that emits the instructions. Only compiled code can call an intrinsic,
and it leaves out the typing context. Each intrinsic's docstring describes that call.
"""
