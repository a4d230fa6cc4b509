"""A function from a user's own file."""

import contextlib
import hashlib
import importlib.util
import inspect
import random
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from solvers.compiled.internals import seed_compiled_generators
from solvers.errors import InputError, suggest
from solvers.usercode.bundle import Bundle, is_ours
from solvers.usercode.pickled_function import SentFunction

_modules: dict[str, Any] = {}
_folders_in_use: list[str] = []


@dataclass
class Importing:
    """A process that runs one algorithm alone lets it keep its folders and modules, as a script would."""

    for_good: bool = False
    on_new_folders: Callable[[list[str]], None] = lambda folders: None


importing = Importing()


@dataclass(frozen=True)
class Plugin:
    """Holds the file's text, so that it reaches workers without a shared disk and cannot change mid-sweep."""

    name: str
    file_name: str  # in the bundle, if there is one
    source: bytes = field(repr=False)
    function_name: str
    options: dict[str, Any] = field(default_factory=dict)
    bundle: Bundle | None = None  # the file, with what it imports and needs
    folders: tuple[str, ...] = (".",)  # of the bundle, to import from

    @cached_property
    def _files(self) -> Bundle:
        return self.bundle or Bundle("", {self.file_name: (self.source, False)})

    @cached_property
    def version(self) -> str:
        return hashlib.sha256(f"{self._files.digest} {self.function_name}".encode()).hexdigest()[:16]

    def settings(self, role: str) -> dict[str, Any]:
        return {role: self.name} | {f"{role}.{key}": value for key, value in self.options.items()}

    def sources(self) -> dict[str, str]:
        files = {self.file_name: (self.source, False)} | self._files.files
        return {
            Path(name).name: text.decode(errors="replace") for name, (text, _) in files.items() if name.endswith(".py")
        }

    def load(self) -> Callable[..., Any]:
        key = f"{self._files.root} {self._files.digest} {self.file_name}"
        if key not in _modules:
            _modules[key] = self._import()
        function = getattr(_modules[key], self.function_name, None)
        if not callable(function):
            names = [name for name, value in vars(_modules[key]).items() if callable(value)]
            raise InputError(
                f"{self.file_name} has no function '{self.function_name}'. {suggest(self.function_name, names)}"
            )
        return function

    def _import(self) -> Any:
        root = self._files.place()  # a real file, which tracebacks and numba's cache=True both need
        path = root / self.file_name
        if path.suffix != ".py":
            raise InputError(f"{self.file_name} is not a Python file. Its name must end in .py.")
        with _importing_from([str((root / folder).resolve()) for folder in self.folders]):
            name = self._module_name(path)
            spec: Any = importlib.util.spec_from_file_location(name, path)
            module = sys.modules[name] = importlib.util.module_from_spec(spec)
            try:
                exec(compile(self.source, str(path), "exec", dont_inherit=True), vars(module))
            except (Exception, SystemExit) as error:
                sys.modules.pop(name, None)
                raise InputError(
                    f"{self.file_name} could not be imported ({type(error).__name__}: {error}). Fix that and run again."
                ) from error
        return module

    def _module_name(self, path: Path) -> str:
        """Its own name where that leads to it, so that a process that it starts can import its functions."""
        names = [path.stem]
        if f"{Path(self.file_name).parent.as_posix()}/__init__.py" in self._files.files:
            names.insert(0, f"{path.parent.name}.{path.stem}")
        for name in names if self.bundle else ():
            with contextlib.suppress(ImportError, ValueError, AttributeError):
                spec = None if name in sys.modules else importlib.util.find_spec(name)
                if spec and spec.origin and Path(spec.origin).resolve() == path.resolve():
                    return name
        return f"mkcp_plugin_{self.version}"


def _modules_from(folders: list[str]) -> list[str]:
    """Those that were imported by way of these folders: not a library in an environment that lies inside one."""
    names = []
    for name, module in list(sys.modules.items()):
        known = getattr(module, "__dict__", {})
        file = known.get("__file__") or next(iter(known.get("__path__") or ()), None)
        starts = tuple(str(Path(folder, name.partition(".")[0])) for folder in folders)
        if isinstance(file, str) and file.startswith(starts) and name != "solvers" and not is_ours(Path(file)):
            names.append(name)
    return names


@contextlib.contextmanager
def _importing_from(folders: list[str]) -> Iterator[None]:
    """Modules of another plug-in, or from before an edit, must not stand in for this one's of the same name."""
    before = list(sys.path), sys.dont_write_bytecode
    hidden = {name: sys.modules.pop(name) for name in _modules_from([*_folders_in_use, *folders])}
    sys.path[:0], sys.dont_write_bytecode = folders, True
    importlib.invalidate_caches()
    importing.on_new_folders(folders)
    try:
        yield
    finally:
        if importing.for_good:
            _folders_in_use.extend(folders)
            sys.modules.update({name: module for name, module in hidden.items() if name not in sys.modules})
        else:
            for name in _modules_from(folders):
                del sys.modules[name]
            sys.modules.update(hidden)
            sys.path[:], sys.dont_write_bytecode = before


def seeded_generator(seed: int) -> np.random.Generator:
    """The generator for a user's code. The global ones are seeded too, and numba's own copies of them."""
    random.seed(seed)
    np.random.seed(seed % 2**32)
    seed_compiled_generators(seed % 2**32, (seed >> 16 ^ seed + 1) % 2**32)
    return np.random.default_rng(seed)


@dataclass(frozen=True)
class GivenPlugin(Plugin):
    """A function from a script or a notebook. Its `source` is for people to read."""

    sent: SentFunction | None = None

    @classmethod
    def of(cls, name: str, function: Callable[..., Any], options: dict[str, Any]) -> "GivenPlugin":
        try:
            source = inspect.getsource(getattr(function, "py_func", function))
        except (OSError, TypeError):
            source = ""
        sent = SentFunction.of(function)
        return cls(name, f"{sent.name}.py", source.encode(errors="replace"), sent.name, options, sent=sent)

    @cached_property
    def version(self) -> str:
        assert self.sent
        return self.sent.version

    def load(self) -> Callable[..., Any]:
        assert self.sent
        return self.sent.load()
