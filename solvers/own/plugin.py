"""A function from a user's own file, and a whole solver made of one."""

import hashlib
import importlib.util
import random
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from solvers.base import Clock, Result, Solver, as_columns, check_time_limit, recount
from solvers.errors import InputError, InvalidAnswer, suggest
from solvers.files import cache_folder, write_atomically
from solvers.instance import Instance


@dataclass(frozen=True)
class Plugin:
    """Holds the file's text, so that it reaches workers without a shared disk and cannot change mid-sweep."""

    name: str
    file_name: str
    source: bytes = field(repr=False)
    function_name: str
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def version(self) -> str:
        return hashlib.sha256(self.source + self.function_name.encode()).hexdigest()[:16]

    def settings(self, role: str) -> dict[str, Any]:
        return {role: self.name} | {f"{role}.{key}": value for key, value in self.options.items()}

    def load(self) -> Callable[..., Any]:
        module_name = f"mkcp_plugin_{self.version}"
        module = sys.modules.get(module_name) or self._import(module_name)
        function = getattr(module, self.function_name, None)
        if not callable(function):
            names = [name for name, value in vars(module).items() if callable(value)]
            raise InputError(
                f"{self.file_name} has no function '{self.function_name}'. {suggest(self.function_name, names)}"
            )
        return function

    def _import(self, module_name: str) -> Any:
        # From a real file, which tracebacks and numba's cache=True both need.
        path = cache_folder() / "plugins" / self.version / self.file_name
        try:
            if not path.is_file() or path.read_bytes() != self.source:
                write_atomically(path, self.source)
        except OSError:
            path = Path(tempfile.mkdtemp(prefix="mkcp-"), self.file_name)
            path.write_bytes(self.source)
        spec = importlib.util.spec_from_file_location(module_name, path)
        if spec is None or spec.loader is None:
            raise InputError(f"{self.file_name} is not a Python file. Its name must end in .py.")
        module = sys.modules[module_name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except (Exception, SystemExit) as error:
            del sys.modules[module_name]
            raise InputError(
                f"{self.file_name} could not be imported ({type(error).__name__}: {error}). Mend that and run again."
            ) from error
        return module


def seeded_generator(seed: int) -> np.random.Generator:
    """The generator for a user's code. The global ones are seeded too, for code that uses those."""
    random.seed(seed)
    np.random.seed(seed % 2**32)
    return np.random.default_rng(seed)


def as_indices(returned: Any) -> np.ndarray:
    indices = np.asarray(list(returned) if isinstance(returned, set | frozenset) else returned)
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise InvalidAnswer(f"it returned {returned!r:.60}, which is not a list of column indices")
    return indices


@dataclass(frozen=True)
class CustomSolver(Solver):
    """Calls `function(instance, k, rng, time_limit, **options)`, and recounts the answer."""

    plugin: Plugin
    time_limit: float | None = None

    def __post_init__(self) -> None:
        check_time_limit(self.time_limit)

    def settings(self) -> dict[str, Any]:
        limit = {} if self.time_limit is None else {"time_limit": float(self.time_limit)}
        return self.plugin.settings("solver") | limit

    def version(self) -> str:
        return self.plugin.version

    def prepare(self, instance: Instance, k: int) -> None:
        self.plugin.load()
        instance.read_only.coverage([0])

    def solve(self, instance: Instance, k: int, seed: int = 0, history: bool = False) -> Result:
        from numba.core import event

        self.check(instance, k)
        function, rng, shown = self.plugin.load(), seeded_generator(seed), instance.read_only
        clock = Clock()
        with event.install_recorder("numba:compile") as compilations:
            answer = function(shown, k, rng, self.time_limit, **self.plugin.options)
        if compilations.buffer:  # that time was mostly numba's, so take it again
            rng, clock = seeded_generator(seed), Clock()
            answer = function(shown, k, rng, self.time_limit, **self.plugin.options)
        seconds = clock.elapsed
        answer = answer if isinstance(answer, dict) else {"columns": answer}
        columns = as_columns(as_indices(answer.get("columns")))
        objective = recount(instance, k, columns, answer.get("objective"))
        return Result(objective, columns, seconds, int(answer.get("evaluations", 0)))
