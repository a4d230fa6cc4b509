"""All that we use of numba's private parts. Each has a fallback to its public API, which is slower to start."""

import hashlib
import random
from collections.abc import Callable
from functools import cache
from importlib import import_module
from operator import attrgetter
from typing import Any

import numba
import numpy as np

_NO_EFFECT_ON_CODE = "THREAD", "CACHE", "CUDA", "COLOR", "WARNINGS"


def private(module: str, *names: str) -> Any:
    """A module of numba's, or None unless it has all these names."""
    try:
        found = import_module(f"numba.{module}")
        for name in names:
            attrgetter(name)(found)
    except (ImportError, AttributeError):
        return None
    return found


def settings_digest() -> str:
    """Of numba's settings, such as NUMBA_OPT, which decide the code that it makes."""
    names = (
        name for name in dir(numba.config) if name.isupper() and not any(word in name for word in _NO_EFFECT_ON_CODE)
    )
    settings = [(name, repr(getattr(numba.config, name))) for name in names]
    return hashlib.sha256(repr([one for one in settings if " at 0x" not in one[1]]).encode()).hexdigest()[:16]


@cache
def cpu_description() -> str:
    """The CPU that numba compiles for, with its features."""
    from llvmlite import binding

    features = numba.config.CPU_FEATURES
    try:
        features = binding.get_host_cpu_features().flatten() if features is None else features
    except RuntimeError:
        features = ""
    usable = features if numba.config.ENABLE_AVX else features.replace("+avx", "-avx")
    return f"{binding.get_process_triple()} {numba.config.CPU_NAME or binding.get_host_cpu_name()} {usable}"


def known_options(**options: Any) -> dict[str, Any]:
    """Those options of `njit` that this numba has."""
    cpu = private("core.cpu", "CPUTargetOptions")
    return {name: value for name, value in options.items() if cpu and hasattr(cpu.CPUTargetOptions, name)}


def c_function(function: Callable[..., Any], signature: Any, disk_cache: Any, **options: Any) -> Any:
    """As `numba.cfunc`, which offers no way to bring a cache."""
    if disk_cache is None or not (ccallback := private("core.ccallback", "CFunc.compile", "CFunc.enable_caching")):
        return numba.cfunc(signature, **options)(function)
    pipeline = {"pipeline_class": options.pop("pipeline_class")} if "pipeline_class" in options else {}
    compiled = ccallback.CFunc(function, (signature.args, signature.return_type), {}, options, **pipeline)
    compiled._cache = disk_cache
    compiled.compile()
    return compiled


@numba.njit
def _seed_by_compiling(numpy_seed: int, python_seed: int) -> None:
    np.random.seed(numpy_seed)
    random.seed(python_seed)


def seed_compiled_generators(numpy_seed: int, python_seed: int) -> None:
    """Compiled code has its own copies of `np.random` and `random`."""
    if helpers := private("_helperlib", "rnd_seed", "rnd_get_np_state_ptr", "rnd_get_py_state_ptr"):
        helpers.rnd_seed(helpers.rnd_get_np_state_ptr(), numpy_seed)
        helpers.rnd_seed(helpers.rnd_get_py_state_ptr(), python_seed)
    else:
        _seed_by_compiling(numpy_seed, python_seed)
