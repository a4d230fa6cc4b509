"""The instances that a folder names: generated again, from OR-Library, or from files that the user offers."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from harness.instances import orlib
from harness.instances.facts import problem_of
from harness.instances.problems import ProblemChoice, read_file
from harness.instances.registry import PROBLEMS, problem_named, token_hashes
from harness.instances.sources import FileRecipe, InstanceEntry, InstanceLoader, renamed
from harness.readers.containers import split_sheet
from harness.readers.options import ReadOptions
from harness.rerun.supplied_files import SuppliedFiles, instances_nodes
from harness.rerun.unpacked_inputs import Code, UnpackedInputs
from harness.snapshot.collection import COMPANION_FILE_OPTIONS
from harness.system.console import Notify, silence
from solvers.errors import InputError, check_choice
from solvers.problems.base import SubsetInstance

Facts = Mapping[str, Any]  # what a folder says of an instance


class FoundInstance(NamedTuple):
    entry: InstanceEntry
    changes: list[str]  # why it is not the instance that the sweep had
    is_from_another_file: bool = False


class FileMissing(InputError):
    """Its message is the file's name."""


def objective_of(facts: Facts, workspace: UnpackedInputs) -> dict[str, Code | None]:
    """The user's code in an instance. None where this sweep has not kept it."""
    if problem_of(facts) in PROBLEMS:
        return {}
    problem = workspace.record.get("instances", {}).get(facts["name"], {}).get("problem")
    if workspace.record and not problem:
        raise InputError(_made_in_python(facts))
    return {"problem": problem and _code_of_problem(workspace, problem["version"])}


def _code_of_problem(workspace: UnpackedInputs, version: str) -> Code | None:
    """By its version alone, since an instance may give its problem another name than the code has."""
    return next(
        (one for one in workspace.record["code"] if (one["group"], one["version"]) == ("problem", version)), None
    )


def _made_in_python(facts: Facts) -> str:
    return f"The instance {facts['name']} was made by a script, or came through a pipe, so it has no file. Ask for it."


class Instances:
    def __init__(self, everything: Sequence[Facts], offered: SuppliedFiles, notify: Notify) -> None:
        self._offered, self._notify = offered, notify
        self._library, self._data = InstanceLoader(None, silence), orlib.data_folder(None).absolute()
        self._of_orlib = [one["name"] for one in everything if one["origin"] == "orlib"]
        self._found: dict[str, FoundInstance | InputError] = {}

    def find(self, facts: Facts, workspace: UnpackedInputs) -> FoundInstance:
        """Each is sought once."""
        if (name := facts["name"]) not in self._found:
            try:
                self._found[name] = self._seek(facts, workspace)
            except InputError as error:
                self._found[name] = error
        if isinstance(found := self._found[name], InputError):
            raise found.with_traceback(None)
        return found

    def _seek(self, facts: Facts, workspace: UnpackedInputs) -> FoundInstance:
        if facts["origin"] == "files":
            instance, edited = self._from_files(facts, workspace)
        else:
            instance, edited = (self._from_orlib if facts["origin"] == "orlib" else self._generated)(facts), []
        entry = InstanceEntry(
            instance if instance.name == facts["name"] else renamed(instance, facts["name"]),
            facts["set"],
            facts["origin"],
            facts["density"],
            facts["paper_set"],
            reading={key: facts[key] for key in ("file", "reading") if key in facts},
            best_known=facts.get("best_known", {}),
        )
        if instance.digest == facts["hash"]:
            return FoundInstance(entry, [])
        if edited:
            return FoundInstance(entry, [f"{name} is not the file that the sweep read" for name in edited], True)
        return FoundInstance(entry, [f"the instance {facts['name']} is not read as it was then"])

    def _generated(self, facts: Facts) -> SubsetInstance:
        node = {
            "source": "generated",
            "sets": [facts["set"].removesuffix(problem_named(problem_of(facts)).generated_suffix)],
        }
        entries = self._library.entries(node, ProblemChoice(problem_of(facts)))
        return {one.instance.name: one.instance for one in entries}[facts["name"]]

    def _from_orlib(self, facts: Facts) -> SubsetInstance:
        for name in self._of_orlib:
            check_choice("OR-Library file", name, token_hashes())
        others = [name for name in self._of_orlib if not self._offered.named(f"{name}.txt")]
        if facts["name"] in others and not (self._data / f"{facts['name']}.txt").exists():
            orlib.fetch_missing(others, self._data, self._notify, "--instances")
        folder = next((file.parent for file in self._offered.named(f"{facts['name']}.txt")), self._data)
        return InstanceLoader(str(folder), self._notify).from_orlib(facts["name"]).instance

    def _from_files(self, facts: Facts, workspace: UnpackedInputs) -> tuple[SubsetInstance, list[str]]:
        """The first reading that gives its hash, or else the first, with the files that are not as they were."""
        recipes = self._recorded(facts, workspace) if workspace.record else self._before_format_5(facts, workspace)
        readings: list[tuple[SubsetInstance, list[str]]] = []
        error: InputError = FileMissing(facts.get("file", facts["name"]))
        for recipe, edited in recipes:
            try:
                with contextlib.chdir(workspace.working_folder if recipe.problem.read else "."):
                    readings.append((read_file(recipe.path, recipe.problem, recipe.options)[0], edited))
            except InputError as failure:
                error = failure
            if readings and readings[-1][0].digest == facts["hash"]:
                return readings[-1]
        if not readings:
            raise error
        return readings[0]

    def _recorded(self, facts: Facts, workspace: UnpackedInputs) -> Iterator[tuple[FileRecipe, list[str]]]:
        if not (reading := workspace.record["instances"].get(facts["name"])):
            raise InputError(_made_in_python(facts))
        found = {role: self._offered.like(one) for role, one in reading["files"].items()}
        for role in (role for role, files in found.items() if not files):
            raise FileMissing(reading["files"][role]["name"])
        problem = ProblemChoice(problem_of(facts))
        if code := objective_of(facts, workspace).get("problem"):
            objective = workspace.plugin(code, {})
            read = replace(objective, function_name="read", options=reading["problem"]["options"])
            problem = ProblemChoice(code["name"], facts["sense"], objective, read)
        for path in found["path"]:
            files = {role: some[0] for role, some in found.items()} | {"path": path}
            edited = [one.name for role, one in files.items() if not self._offered.is_same(one, reading["files"][role])]
            sheets = {
                role: reading["options"][role].removeprefix(reading["files"][role]["name"])
                for role in files.keys() - {"path"}
            }
            options = reading["options"] | {role: f"{files[role]}{sheet}" for role, sheet in sheets.items()}
            yield FileRecipe(path, ReadOptions(**options, spelling="instances.{}="), problem), edited

    def _before_format_5(self, facts: Facts, workspace: UnpackedInputs) -> Iterator[tuple[FileRecipe, list[str]]]:
        """The folder has just the instance's name, and the ways in which its sweep read files."""
        for path in self._offered.named(facts.get("file", facts["name"])):
            for node in instances_nodes(workspace.sweep) or [{}]:
                options = {name: node[name] for name in ReadOptions.names() if node.get(name) is not None}
                for role in (role for role in COMPANION_FILE_OPTIONS if role in options):
                    given, sheet = split_sheet(str(options[role]))
                    for file in self._offered.named(given.name)[:1] if Path(given).suffix else ():
                        options[role] = f"{file}#{sheet}" if sheet else str(file)
                recipe = FileRecipe(
                    path, ReadOptions(**options, spelling="instances.{}="), ProblemChoice(problem_of(facts))
                )
                yield recipe, [path.name]
