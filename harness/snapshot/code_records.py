"""A record of each plug-in and program, from which a rerun makes it again."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from harness.config.function_plugins import node_of
from harness.config.plan import Cell
from harness.snapshot.function_source import NotWritable, as_module
from harness.snapshot.paths import Places
from solvers.usercode.bundle import Bundle, imports_in
from solvers.usercode.plugin import Plugin
from solvers.usercode.program import IN_BUNDLE, Program

FUNCTIONS = "given_functions"  # the folder for those from a script or a notebook
_OURS = "harness", "solvers", "numpy", "numba", "scipy", "pandas"
_NO_OPTIONS = "file", "sense", "n_columns"  # we fill these in


def code_of(
    cells: Sequence[Cell], given: Mapping[tuple[str, str], Any], places: Places
) -> tuple[list[dict[str, Any]], dict[str, bytes]]:
    """The records, and the files that were written for the `given` functions, which have none."""
    records, files = [], dict[str, bytes]()
    for (group, name, version), code in dict(_code_in(cells)).items():
        record: dict[str, Any] = {"group": group, "name": name, "version": version}
        if isinstance(code, Program):
            command = [{"file": word[1:]} if word.startswith(IN_BUNDLE) else word for word in code.command]
            record |= _files_of(code.bundle, places) | {"command": command}
        elif isinstance(code, Plugin) and code.bundle:
            record |= _files_of(code.bundle, places)
            record |= {"file": code.file_name, "function": code.function_name, "folders": list(code.folders)}
        else:
            record |= _written(given.get((group, name)) or code.load(), f"{group}_{version}.py", files)
        if isinstance(code, Plugin) and group != "problem":
            record["defaults"] = {key: value for key, value in node_of(code.load()).items() if key not in _NO_OPTIONS}
        records.append(record)
    return records, files


def libraries_of(files: Mapping[str, bytes]) -> dict[str, str]:
    """The installed packages that these files import, with their versions. The provenance has those that we use."""
    sources = {Path(name): content for name, content in files.items() if name.endswith(".py")}
    known = {*sys.stdlib_module_names, *_OURS, *(part for path in sources for part in path.with_suffix("").parts)}
    imported = {name.partition(".")[0] for one in sources.values() for level, name in imports_in(one) if not level}
    providers = metadata.packages_distributions() if imported - known else {}  # it reads every package's files
    return {one: metadata.version(one) for name in sorted(imported - known) for one in providers.get(name, ())}


def not_kept(records: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    return [
        {"name": f"the {one['group']} {one['name']}", "reason": one["not_kept"]} for one in records if "not_kept" in one
    ]


def _written(function: Any, file: str, files: dict[str, bytes]) -> dict[str, Any]:
    try:
        text, name = as_module(function)
    except NotWritable as reason:
        return {"not_kept": str(reason)}
    files[f"{FUNCTIONS}/{file}"] = text.encode(errors="backslashreplace")
    return {"root": FUNCTIONS, "files": [file], "file": file, "function": name, "folders": ["."]}


def _code_in(cells: Sequence[Cell]) -> Iterator[tuple[tuple[str, str, str], Any]]:
    for cell in (cell for cell in cells if cell.has_user_code):
        if isinstance(cell.solver, Program):
            yield ("solver", cell.solver.name, cell.version), cell.solver
        for group, plugin in cell.solver.plugins().items():
            yield (group, plugin.name, plugin.version), plugin
        if objective := getattr(cell.entry.instance, "code", None):
            yield ("problem", objective.name, objective.version), objective


def _files_of(bundle: Bundle, places: Places) -> dict[str, Any]:
    return {"root": places.of(Path(bundle.root)) if bundle.files else ".", "files": list(bundle.files)}
