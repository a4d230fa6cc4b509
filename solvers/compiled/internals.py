"""Guarded access to numba's private parts, and to the settings that decide which code numba makes.

A new release of numba may drop a private part. Each use therefore falls back on the public API, which gives the same
results but is slower to start.
"""

import hashlib
import random
from collections.abc import Callable
from functools import cache
from importlib import import_module
from operator import attrgetter
from typing import Any

import numba
import numpy as np

COMPILER_EVENT = "numba:compiler_lock"  # numba holds this lock while it compiles, and while it loads from its cache
# A setting of numba's has no effect on the compiled code if its name contains one of these words.
_IRRELEVANT_SETTING_WORDS = "THREAD", "CACHE", "CUDA", "COLOR", "WARNINGS"


def private_module(name: str, *required_attributes: str) -> Any:
    """Return the module `numba.<name>`, or None if it is missing or lacks one of these (possibly dotted) attributes."""
    try:
        module = import_module(f"numba.{name}")
        for attribute in required_attributes:
            attrgetter(attribute)(module)
    except (ImportError, AttributeError):
        return None
    return module


def settings_digest() -> str:
    """Return a short hash of numba's settings that can change the compiled code, such as NUMBA_OPT."""
    settings = []
    for name in dir(numba.config):
        if not name.isupper() or any(word in name for word in _IRRELEVANT_SETTING_WORDS):
            continue
        value = repr(getattr(numba.config, name))
        if " at 0x" not in value:  # an object's address would differ in each process
            settings.append((name, value))
    return hashlib.sha256(repr(settings).encode()).hexdigest()[:16]


@cache
def cpu_description() -> str:
    """Return the platform, name and features (such as "+avx2") of the CPU that numba compiles for, as one string."""
    from llvmlite import binding

    features = numba.config.CPU_FEATURES
    if features is None:
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
    if not numba.config.ENABLE_AVX:
        features = features.replace("+avx", "-avx")
    cpu_name = numba.config.CPU_NAME or binding.get_host_cpu_name()
    return f"{binding.get_process_triple()} {cpu_name} {features}"


def supported_options(**options: Any) -> dict[str, Any]:
    """Return these options of `numba.njit`, without any that the installed numba does not know."""
    cpu = private_module("core.cpu", "CPUTargetOptions")
    if cpu is None:
        return {}
    return {name: value for name, value in options.items() if hasattr(cpu.CPUTargetOptions, name)}


def c_function(function: Callable[..., Any], signature: Any, disk_cache: Any, **options: Any) -> Any:
    """Compile a C function as `numba.cfunc` does, but through `disk_cache`, for which numba has no argument.

    Nothing is cached if `disk_cache` is None, or if numba lacks the private class that this needs.
    """
    ccallback = private_module("core.ccallback", "CFunc.compile", "CFunc.enable_caching")
    if disk_cache is None or ccallback is None:
        return numba.cfunc(signature, **options)(function)
    pipeline = {}
    if "pipeline_class" in options:
        pipeline["pipeline_class"] = options.pop("pipeline_class")
    compiled = ccallback.CFunc(function, (signature.args, signature.return_type), {}, options, **pipeline)
    compiled._cache = disk_cache
    compiled.compile()
    return compiled


def seed_compiled_generators(numpy_seed: int, python_seed: int) -> None:
    """Seed the copies of `np.random` and `random` that compiled code uses, which are separate from Python's."""
    helpers = private_module("_helperlib", "rnd_seed", "rnd_get_np_state_ptr", "rnd_get_py_state_ptr")
    if helpers is None:
        _seed_from_compiled_code(numpy_seed, python_seed)
    else:
        helpers.rnd_seed(helpers.rnd_get_np_state_ptr(), numpy_seed)
        helpers.rnd_seed(helpers.rnd_get_py_state_ptr(), python_seed)


@numba.njit
def _seed_from_compiled_code(numpy_seed: int, python_seed: int) -> None:
    """Seed numba's generators in the public way, which costs a compilation."""
    np.random.seed(numpy_seed)
    random.seed(python_seed)
