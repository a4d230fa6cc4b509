"""Plug-ins, which are users' Python functions together with all that a worker needs to load them."""

import contextlib
import hashlib
import importlib.util
import inspect
import random
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from solvers.compiled.internals import seed_compiled_generators
from solvers.errors import InputError, suggest
from solvers.usercode.bundle import Bundle
from solvers.usercode.isolated_imports import importing_from
from solvers.usercode.pickled_function import SentFunction


@dataclass(frozen=True)
class ImportedFile:
    """One import of a plug-in's file. It has global variables of its own, and so have the modules that it imported."""

    file_name: str
    module: ModuleType
    folders: list[str]  # from which it may import
    own_modules: dict[str, ModuleType]  # itself and what it has imported from those folders, by name

    def function(self, name: str) -> Callable[..., Any]:
        """Return the file's function of this name. Raise InputError if it has none."""
        function = getattr(self.module, name, None)
        if not callable(function):
            function_names = [other for other, value in vars(self.module).items() if callable(value)]
            raise InputError(f"{self.file_name} has no function '{name}'. {suggest(name, function_names)}")
        return function

    def importing(self) -> contextlib.AbstractContextManager[None]:
        """Return a context in which the file's functions can import from its folders."""
        return importing_from(self.folders, self.own_modules)


_imported_files: dict[str, ImportedFile] = {}  # by the bundle's root and digest, and the file's name


@dataclass(frozen=True)
class Plugin:
    """A function in a user's Python file, with the options that it is to be called with.

    The plug-in holds the file's text, so it reaches workers without a shared disk and cannot change during a sweep.
    """

    name: str  # as it is called in configs and reports
    file_name: str  # relative to the bundle's root, if there is a bundle
    source: bytes = field(repr=False)
    function_name: str
    options: dict[str, Any] = field(default_factory=dict)
    bundle: Bundle | None = None  # the file, the user's modules that it imports, and the files under `needs`
    folders: tuple[str, ...] = (".",)  # the folders of the bundle that the file may import from

    @cached_property
    def _files(self) -> Bundle:
        """The plug-in's bundle, or a bundle of just its source if it has none."""
        if self.bundle is None:
            return Bundle("", {self.file_name: (self.source, False)})
        return self.bundle

    @cached_property
    def version(self) -> str:
        """A hash of the plug-in's files and of the function's name, as output folders record it."""
        return hashlib.sha256(f"{self._files.digest} {self.function_name}".encode()).hexdigest()[:16]

    @cached_property
    def store_version(self) -> str:
        """A hash that also covers which file is run, and where the others lie. The options play no part."""
        return f"{self.version} {self._files.digest_seen_from(self.file_name)}"

    def settings(self, role: str) -> dict[str, Any]:
        """Return the plug-in's name and options as settings, such as {"crossover": "biased", "crossover.bias": 0.7}."""
        return {role: self.name} | {f"{role}.{key}": value for key, value in self.options.items()}

    def sources(self) -> dict[str, str]:
        """Return the text of each of the plug-in's Python files, by the file's name without its folder."""
        files = {self.file_name: (self.source, False)} | self._files.files
        return {
            Path(name).name: content.decode(errors="replace")
            for name, (content, _) in files.items()
            if name.endswith(".py")
        }

    def load(self) -> Callable[..., Any]:
        """Return the user's function. Each process imports its file only once. Raise InputError if that fails."""
        return self.imported_file().function(self.function_name)

    def imported_file(self) -> ImportedFile:
        """Return the import of the plug-in's file that this process shares, and make it if there is none yet."""
        key = f"{self._files.root} {self._files.layout_digest} {self.file_name}"
        if key not in _imported_files:
            _imported_files[key] = self.import_file()
        return _imported_files[key]

    def import_file(self) -> ImportedFile:
        """Run the plug-in's source as a new module. Raise InputError if that fails."""
        root = self._files.folder_on_disk()  # tracebacks and numba's cache=True both need a real file
        path = root / self.file_name
        if path.suffix != ".py":
            raise InputError(f"{self.file_name} is not a Python file. Its name must end in .py.")
        folders = [str((root / folder).resolve()) for folder in self.folders]
        own_modules: dict[str, ModuleType] = {}
        with importing_from(folders, own_modules):
            name = self._choose_module_name(path)
            spec: Any = importlib.util.spec_from_file_location(name, path)
            module = importlib.util.module_from_spec(spec)
            sys.modules[name] = module
            try:
                exec(compile(self.source, str(path), "exec", dont_inherit=True), vars(module))
            except (Exception, SystemExit) as error:
                sys.modules.pop(name, None)
                raise InputError(
                    f"{self.file_name} could not be imported ({type(error).__name__}: {error}). Fix that and run again."
                ) from error
        return ImportedFile(self.file_name, module, folders, own_modules | {name: module})

    def _choose_module_name(self, path: Path) -> str:
        """Return the name under which the file at `path` is to be imported.

        That is its ordinary name if importing that name would find this very file, so that a process that the plug-in
        starts can import its functions too. Otherwise it is a name made from the version.
        """
        unique_name = f"mkcp_plugin_{self.version}"
        if self.bundle is None:
            return unique_name
        ordinary_names = [path.stem]
        is_in_package = f"{Path(self.file_name).parent.as_posix()}/__init__.py" in self._files.files
        if is_in_package:
            ordinary_names.insert(0, f"{path.parent.name}.{path.stem}")
        for name in ordinary_names:
            if name in sys.modules:
                continue
            with contextlib.suppress(ImportError, ValueError, AttributeError):
                spec = importlib.util.find_spec(name)
                if spec and spec.origin and Path(spec.origin).resolve() == path.resolve():
                    return name
        return unique_name


@dataclass(frozen=True)
class PickledPlugin(Plugin):
    """A plug-in whose function comes from a script or a notebook, and so travels as a pickle.

    Its `source` is kept to be read, and is never run.
    """

    sent_function: SentFunction | None = None  # always set; it has a default only because the fields before it do

    @classmethod
    def from_function(cls, name: str, function: Callable[..., Any], options: dict[str, Any]) -> "PickledPlugin":
        """Make a plug-in of a function object. Its `source` is empty if Python cannot find the function's text."""
        try:
            source = inspect.getsource(getattr(function, "py_func", function))
        except (OSError, TypeError):
            source = ""
        sent_function = SentFunction.from_function(function)
        return cls(
            name=name,
            file_name=f"{sent_function.name}.py",
            source=source.encode(errors="replace"),
            function_name=sent_function.name,
            options=options,
            sent_function=sent_function,
        )

    @cached_property
    def version(self) -> str:
        """A hash of the function's code and of the values that it refers to."""
        assert self.sent_function
        return self.sent_function.version

    @cached_property
    def store_version(self) -> str:
        """The same hash as `version`, or a new one for each package that lacks some values."""
        assert self.sent_function
        return self.sent_function.store_version

    def load(self) -> Callable[..., Any]:
        """Return the user's function. In a worker it comes from its pickle."""
        assert self.sent_function
        return self.sent_function.load()


def seeded_generator(seed: int) -> np.random.Generator:
    """Return the `rng` for one run of a user's code, and seed every global generator that the code might use instead.

    Those are `random`, `np.random`, and the separate copies of both that numba has for compiled code.
    """
    short_seed = seed % 2**32
    other_short_seed = ((seed >> 16) ^ (seed + 1)) % 2**32  # so that numba's two generators give different numbers
    random.seed(seed)
    np.random.seed(short_seed)
    seed_compiled_generators(short_seed, other_short_seed)
    return np.random.default_rng(seed)
