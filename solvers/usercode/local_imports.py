"""Finds the user's own modules that a Python file imports, by reading its source and without running it."""

import ast
from collections.abc import Iterator, Sequence
from pathlib import Path

_PROJECT_ROOT = Path(__file__).resolve().parents[2]


def is_project_file(path: Path) -> bool:
    """Return whether an absolute path is inside this project's own packages, `harness` and `solvers`."""
    return any(path.is_relative_to(_PROJECT_ROOT / package) for package in ("harness", "solvers"))


def with_local_imports(file: Path, folders: Sequence[Path]) -> set[Path]:
    """Return the file together with the modules in `folders` that it imports, directly or through other modules."""
    files = {file}
    unread = [file]
    while unread:
        importer = unread.pop()
        for level, name in imports_in(importer.read_bytes()):
            is_relative = level > 0
            search_path = importer.parents[level - 1 : level] if is_relative else folders
            for module in _resolve_import(name, search_path):
                if module not in files and not is_project_file(module):
                    files.add(module)
                    unread.append(module)
    return files


def imports_in(source: bytes) -> Iterator[tuple[int, str]]:
    """Yield the number of leading dots and the dotted name of each import in Python source.

    `import a.b` gives (0, "a.b"), and `from ..a import b` gives (2, "a.b"). Source that cannot be parsed gives nothing.
    """
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # the error is reported when the file is imported
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield 0, alias.name
        elif isinstance(node, ast.ImportFrom):
            prefix = f"{node.module}." if node.module else ""
            for alias in node.names:
                yield node.level, prefix + alias.name


def _resolve_import(dotted_name: str, search_path: Sequence[Path]) -> list[Path]:
    """Return the files that importing this name would run, from the first folder of `search_path` that has any."""
    for folder in search_path:
        modules = _modules_along(folder, dotted_name)
        if modules:
            return modules
    return []


def _modules_along(folder: Path, dotted_name: str) -> list[Path]:
    """Return the file under `folder` for each prefix of the name that has one: for "a.b", those of `a` and `a.b`."""
    modules = []
    for part in dotted_name.split("."):
        package_file = folder / part / "__init__.py"
        module_file = folder / f"{part}.py"
        if package_file.is_file():
            modules.append(package_file)
        elif module_file.is_file():
            modules.append(module_file)
        folder = folder / part
    return modules
