"""The record of each plug-in and program in a sweep, from which a rerun can load it again."""

import sys
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from harness.config.function_plugins import config_for_function
from harness.config.plan import Cell
from harness.snapshot.function_source import NotSelfContained, source_of_sent_function
from harness.snapshot.paths import InputsLayout
from solvers.usercode.bundle import Bundle
from solvers.usercode.local_imports import imports_in
from solvers.usercode.pickled_function import SentFunction
from solvers.usercode.plugin import Plugin
from solvers.usercode.program import IN_BUNDLE, Program

_FUNCTIONS_FOLDER = "given_functions"  # under inputs/, for the functions from a script or a notebook
_PACKAGES_IN_PROVENANCE = ("harness", "solvers", "numpy", "numba", "scipy", "pandas")
_KEYS_SET_BY_HARNESS = ("file", "sense", "n_columns")  # these are not options of a plug-in


def describe_user_code(cells: Sequence[Cell], layout: InputsLayout) -> tuple[list[dict[str, Any]], dict[str, bytes]]:
    """Return a record for each plug-in and program in these cells, and the source files generated for them.

    A function that was passed from Python has no file of its own, so one is generated, and returned by its path under
    `inputs/`. If that is impossible, the function's record gives the reason under "not_kept".
    """
    records = []
    generated_files: dict[str, bytes] = {}
    for (group, name, version), code in _user_code_in(cells).items():
        record: dict[str, Any] = {"group": group, "name": name, "version": version}
        if isinstance(code, Program):
            record |= _describe_bundle(code.bundle, layout)
            record["command"] = [_describe_command_word(word) for word in code.command]
        elif isinstance(code, Plugin) and code.bundle:
            record |= _describe_bundle(code.bundle, layout)
            record |= {"file": code.file_name, "function": code.function_name, "folders": list(code.folders)}
        else:
            function = getattr(code, "sent_function", code)
            record |= _generate_source_files(function, f"{group}_{version}", generated_files)
        if isinstance(code, Plugin) and group != "problem":
            defaults = config_for_function(code.load())
            record["defaults"] = {key: value for key, value in defaults.items() if key not in _KEYS_SET_BY_HARNESS}
        records.append(record)
    return records, generated_files


def describe_unkept_code(records: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return an entry of the list "left_out" for each record of a function whose source could not be kept."""
    return [
        {"name": f"the {record['group']} {record['name']}", "reason": record["not_kept"]}
        for record in records
        if "not_kept" in record
    ]


def imported_libraries(files: Mapping[str, bytes]) -> dict[str, str]:
    """Return the version of each installed package that these files import, by the package's name.

    `files` maps paths to contents. The packages that the harness itself uses are left to the sweep's provenance.
    """
    imported_modules: set[str] = set()
    ignored_modules = {*sys.stdlib_module_names, *_PACKAGES_IN_PROVENANCE}
    for path, content in files.items():
        if path.endswith(".py"):
            ignored_modules.update(Path(path).with_suffix("").parts)  # the user's own modules and packages
            absolute_imports = [module for level, module in imports_in(content) if level == 0]
            imported_modules.update(module.partition(".")[0] for module in absolute_imports)

    library_modules = sorted(imported_modules - ignored_modules)
    if not library_modules:
        return {}
    packages_by_module = metadata.packages_distributions()  # slow, since it reads the file list of every package
    packages = [package for module in library_modules for package in packages_by_module.get(module, ())]
    return {package: metadata.version(package) for package in packages}


def _user_code_in(cells: Sequence[Cell]) -> dict[tuple[str, str, str], Any]:
    """Return the programs, plug-ins and custom objectives that these cells run, by group, name and version."""
    user_code: dict[tuple[str, str, str], Any] = {}
    for cell in cells:
        if not cell.has_user_code:
            continue
        if isinstance(cell.solver, Program):
            user_code["solver", cell.solver.name, cell.version] = cell.solver
        for group, plugin in cell.solver.plugins().items():
            user_code[group, plugin.name, plugin.version] = plugin
        objective = getattr(cell.entry.instance, "code", None)
        if objective:
            user_code["problem", objective.name, objective.version] = objective
        for function in getattr(cell.entry.instance, "swap_code", ()):
            if isinstance(function, SentFunction):  # any other is in the objective's file
                user_code["problem", function.name, function.version] = function
    return user_code


def _describe_bundle(bundle: Bundle, layout: InputsLayout) -> dict[str, Any]:
    """Return the bundle's folder under `inputs/` as "root", and its "files" relative to that folder."""
    root = layout.place_of(Path(bundle.root)) if bundle.files else "."
    return {"root": root, "files": list(bundle.files)}


def _describe_command_word(word: str) -> str | dict[str, str]:
    """Return a word of a program's command as it is, or as {"file": path} if it names one of the program's files."""
    if word.startswith(IN_BUNDLE):
        return {"file": word.removeprefix(IN_BUNDLE)}
    return word


def _generate_source_files(function: SentFunction, stem: str, generated_files: dict[str, bytes]) -> dict[str, Any]:
    """Add the modules with the function's source to `generated_files`, and return the keys of its record for them.

    If the function cannot stand alone, nothing is added, and the result has only the reason, under "not_kept".
    """
    try:
        source = source_of_sent_function(function)
    except NotSelfContained as reason:
        return {"not_kept": str(reason)}
    # Two functions may use different parts of one module, so a function with modules gets a folder of its own.
    root = f"{_FUNCTIONS_FOLDER}/{stem}" if source.modules else _FUNCTIONS_FOLDER
    texts = {f"{stem}.py": source.text} | source.modules
    for path, text in texts.items():
        generated_files[f"{root}/{path}"] = text.encode(errors="backslashreplace")
    return {"root": root, "files": list(texts), "file": f"{stem}.py", "function": source.name, "folders": ["."]}
