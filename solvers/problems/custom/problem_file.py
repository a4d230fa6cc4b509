"""Makes instances with a user's problem file, which has `read` and `objective`, and perhaps swap functions.

`read` may leave something in the file's global variables for `objective` to use. That state belongs to the one instance
that was read. The objective is then packed together with it, and the next instance is read by a new import of the file.
"""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from solvers.problems.custom.instance import SubsetProblem
from solvers.problems.custom.swap_functions import SwapFunctions, check_all_or_none
from solvers.usercode.hashing import digest_of
from solvers.usercode.packaging.package import pack
from solvers.usercode.pickled_function import SentFunction
from solvers.usercode.plugin import ImportedFile, Plugin


class ProblemFile:
    """A user's problem file, as the launching process has imported it for one sweep."""

    def __init__(self, objective: Plugin, read: Plugin) -> None:
        """Import the file that holds these two functions."""
        self.objective = objective
        self._read = read
        self._import()

    def _import(self) -> None:
        """Import the file afresh, and note the fingerprint that its objective has before any call of `read`."""
        self.imported = self.objective.import_file()  # no call of `read` has changed what its objective uses
        swap_names = [name for name in SwapFunctions._fields if hasattr(self.imported.module, name)]
        check_all_or_none(swap_names, self.objective.file_name)
        self._swap_code = {name: replace(self.objective, function_name=name) for name in swap_names}
        self._fingerprint_after_import = self._fingerprint_of_objective()

    def _functions(self) -> list[Callable[..., Any]]:
        """Return the objective of the current import, followed by any swap functions."""
        return [self.imported.function(name) for name in (self.objective.function_name, *self._swap_code)]

    def _fingerprint_of_objective(self) -> str:
        """Return a hash of the objective, any swap functions and their variables, or "" if one cannot be packed."""
        functions = self._functions()
        try:
            with self.imported.importing():
                return " ".join(pack(function).fingerprint for function in functions)
        except Exception:  # the workers import the file, so they need no package
            return ""

    def read(self, path: Path) -> Any:
        """Call the user's function `read` on a file, and return what it returns."""
        with self.imported.importing():
            return self.imported.function(self._read.function_name)(path, **self._read.options)

    def make_instance(self, name: str, n: int, data: Any, sense: str, cache: bool = False) -> SubsetProblem:
        """Make the instance for which `read` has just returned these values."""
        imported = self.imported
        fingerprint = self._fingerprint_of_objective()
        has_state = fingerprint != self._fingerprint_after_import
        with imported.importing():
            instance = FileProblem(name, n, self.objective, data, sense, cache=cache, **self._swap_code)
            # An object in the data must be of the very class that the objective knows, so the two travel alike.
            if has_state or (fingerprint and instance.has_user_code_in_data):
                names = self.objective.function_name, *self._swap_code
                instance.packed_functions = {
                    name: SentFunction.from_function(imported.function(name)) for name in names
                }
        instance.fingerprint_of_objective = fingerprint
        instance.has_state = has_state
        instance.digest_without_state = digest_of((self.objective.version, instance.n_columns, sense, data))
        if has_state:
            instance.get_imported_file = lambda: imported
            self._import()
        elif instance.packed_functions:  # a later call of `read` may change this import, so it cannot be relied on
            packed_functions = instance.packed_functions.items()
            instance.packed_functions = {name: replace(packed, original=None) for name, packed in packed_functions}
            del instance.data
        else:
            instance.get_imported_file = lambda: self.imported
        return instance


class FileProblem(SubsetProblem):
    """An instance whose objective is in a problem file. `ProblemFile.make_instance` sets its further attributes."""

    code: Plugin
    has_state: bool  # whether `read` changed something that the objective uses
    digest_without_state: str
    fingerprint_of_objective: str
    packed_functions: Mapping[
        str, SentFunction
    ] = {}  # by name; empty if importing the file gives workers the right ones
    get_imported_file: Callable[[], ImportedFile] | None = None  # in the launching process, the import to recount with

    _LOCAL_ATTRIBUTES = (*SubsetProblem._LOCAL_ATTRIBUTES, "get_imported_file")

    @property
    def seed_digest(self) -> str:
        """A hash of the problem's files, the number of columns, the sense and the data. It must never change."""
        return self.digest_without_state

    @property
    def digest(self) -> str:
        """A hash of what `seed_digest` covers, and of any state that `read` has left for the objective."""
        return digest_of((self.seed_digest, self.fingerprint_of_objective)) if self.has_state else self.seed_digest

    @property
    def store_digest(self) -> str:
        """A hash that also covers the layout of the problem's files, and all that the objective uses."""
        packed_version = " ".join(packed.store_version for packed in self.packed_functions.values())
        return f"{super().store_digest} {self.seed_digest[:16]} {self.fingerprint_of_objective} {packed_version}"

    def _repacked(self) -> Self:
        """Return the instance itself, since nothing changes it after it has been read."""
        return self

    def _load_function(self, code: Plugin) -> Callable[..., Any]:
        """Return one of the file's functions, with the state that `read` left for this instance."""
        if self.get_imported_file:
            return self.get_imported_file().function(code.function_name)
        from_file = code.load()  # an import may do more than define things, so it is never left out
        return self.packed_functions[code.function_name].load_again() if self.packed_functions else from_file

    @contextlib.contextmanager
    def recounting(self) -> Iterator[Callable[[], None]]:
        """Return a context for recounting, in which the objective can also import from its own folders."""
        imported = self.get_imported_file() if self.get_imported_file else self.code.imported_file()
        with imported.importing(), super().recounting() as forget_compiled_code:
            yield forget_compiled_code
