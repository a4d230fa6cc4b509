"""Works out which of our source files a kernel depends on, and hashes them for the kernel cache.

A kernel can reach only what its module imports, directly or through other modules. So its dependencies are that
module and all the modules of `solvers` that follow from its import statements. Comments, docstrings and layout are
left out of the hash, since they cannot change the machine code.
"""

import ast
import hashlib
import json
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

from solvers.files import cache_folder, read_checksummed, write_checksummed

_PACKAGE = Path(__file__).resolve().parents[1]
_DOCUMENTED = ast.Module, ast.ClassDef, ast.FunctionDef


class SourceSummary(NamedTuple):
    """What the kernel cache needs to know of one source file."""

    code_hash: str
    imported_names: list[str]  # `from a import b` gives "a.b", whether b is a module or something defined in a


@cache
def dependency_hash(*modules: str) -> str:
    """Return a hash that changes whenever the code of these modules, or of a module that they import, changes."""
    hashes = [(name, _summary_of(name).code_hash) for name in sorted(dependencies_of(*modules))]
    return hashlib.sha256(repr(hashes).encode()).hexdigest()


def pin_source(module: str) -> None:
    """Read the files of a module that is being imported, and of its dependencies, for all later hashes in this process.

    Otherwise an edit between the import and the first run would file the old code under the key of the new source.
    """
    dependency_hash(module)


def dependencies_of(*modules: str) -> set[str]:
    """Return these modules, and every module of `solvers` that they import directly or indirectly."""
    found: set[str] = set()
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if not _source_file(name):
            name = name.rpartition(".")[0]
        if name not in found and _source_file(name):
            found.add(name)
            waiting += _summary_of(name).imported_names
    return found


def summarise(source: bytes) -> SourceSummary:
    """Hash the code of a source file without its comments and docstrings, and list what it imports.

    Imports inside functions count too. Relative imports need no handling, because ruff forbids them in this project.
    """
    tree = ast.parse(source)
    imported_names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported_names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imported_names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, _DOCUMENTED) and ast.get_docstring(node) is not None:
            del node.body[0]
    ours = [name for name in imported_names if name.startswith("solvers.")]
    return SourceSummary(hashlib.sha256(ast.dump(tree).encode()).hexdigest(), ours)


@cache
def _source_file(module: str) -> Path | None:
    """Return the file of a module of `solvers`, or None for a name that is not one, such as a function's."""
    package, *parts = module.split(".")
    if package != "solvers" or not parts:
        return None
    # The class `Plugin` must not be taken for `plugin.py` on a file system that ignores letter case.
    if module != module.lower():
        return None
    path = _PACKAGE.joinpath(*parts)
    for file in (path / "__init__.py", path.with_suffix(".py")):
        if file.is_file():
            return file
    return None


@cache
def _summary_of(module: str) -> SourceSummary:
    """Summarise a module's file. Parsing would slow each start, so the summary is kept on disk."""
    file = _source_file(module)
    assert file is not None
    source = file.read_bytes()
    key = hashlib.sha256(_summariser_version() + source).hexdigest()[:32]
    path = cache_folder() / "kernels" / "sources" / f"{key}.summary"
    stored = read_checksummed(path)
    if stored is not None:
        return SourceSummary(*json.loads(stored))
    summary = summarise(source)
    write_checksummed(path, json.dumps(summary).encode())
    return summary


@cache
def _summariser_version() -> bytes:
    """Identify this file and this Python, which together decide what `summarise` returns."""
    return hashlib.sha256(sys.version.encode() + Path(__file__).read_bytes()).digest()
