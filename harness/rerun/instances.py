"""Finding the instances that a folder names: from the generator, from OR-Library, or in the user's files."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from harness.instances import orlib
from harness.instances.entry import FileRecipe, InstanceEntry, copy_with_name
from harness.instances.facts import problem_of
from harness.instances.problem_type import LoadedInstance
from harness.instances.problems import ProblemChoice, read_file
from harness.instances.registry import PROBLEMS, problem_named, published_collections, token_hashes
from harness.instances.sources import InstanceLoader
from harness.readers.containers import split_sheet
from harness.readers.options import ReadOptions
from harness.rerun.supplied_files import SuppliedFiles, file_instance_configs
from harness.rerun.unpacked_inputs import CodeRecord, UnpackedInputs
from harness.snapshot.collection import COMPANION_FILE_OPTIONS
from harness.system.console import Notify, silence
from solvers.errors import InputError, check_choice
from solvers.problems.base import SubsetInstance

InstanceFacts = Mapping[str, Any]  # the description of an instance in sweep.json
# A way to read an instance, and the names of the files to blame if it does not give the recorded instance.
_RecipeAndEdits = tuple[FileRecipe, list[str]]


class FoundInstance(NamedTuple):
    """An instance for a rerun, which may differ from the instance that the sweep had."""

    entry: InstanceEntry
    changes: list[str]  # why the instance differs; empty if it has the recorded hash
    is_from_edited_file: bool = False
    file_changes: Sequence[str] = ()  # edits that left the instance as it was, but that a program sees in its file


class InstanceFileMissing(InputError):
    """An instance's file is not among the supplied files. The message is just the file's name."""


def seed_hash_of(facts: InstanceFacts) -> str:
    """Return the `seed_digest` that an instance had. It is recorded separately only where it is not the hash."""
    return facts.get("seed_hash", facts["hash"])


def problem_code(facts: InstanceFacts, inputs: UnpackedInputs) -> dict[str, CodeRecord | None]:
    """Return the user's code that defines an instance's problem, under the key "problem".

    The result is empty for a built-in problem. Its value is None if this sweep has not kept the code.
    """
    if problem_of(facts) in PROBLEMS:
        return {}
    if not inputs.record:
        return {"problem": None}
    problem = inputs.record.get("instances", {}).get(facts["name"], {}).get("problem")
    if not problem:
        raise _no_file_error(facts)
    # The name is not compared, since an instance may give its problem another name than the code has.
    for code in inputs.record["code"]:
        if (code["group"], code["version"]) == ("problem", problem["version"]):
            return {"problem": code}
    return {"problem": None}


def _no_file_error(facts: InstanceFacts) -> InputError:
    """Return the error for an instance that was not read from a file, and so cannot be found again."""
    return InputError(
        f"The instance {facts['name']} was made by a script, or came through a pipe, so it has no file. Ask for it."
    )


class InstanceFinder:
    """Loads the instances of a study from their descriptions, and checks them against their recorded hashes."""

    def __init__(self, all_facts: Sequence[InstanceFacts], supplied_files: SuppliedFiles, notify: Notify) -> None:
        """Set up the search for the instances that have these recorded facts."""
        self._supplied_files = supplied_files
        self._notify = notify
        self._loader = InstanceLoader(None, silence)
        self._orlib_folder = orlib.data_folder(None).absolute()
        self._published_origins = {collection.library.origin for _, collection in published_collections()}
        self._orlib_names = [facts["name"] for facts in all_facts if facts["origin"] in self._published_origins]
        self._results: dict[str, FoundInstance | InputError] = {}  # by the instance's name

    def find(self, facts: InstanceFacts, inputs: UnpackedInputs) -> FoundInstance:
        """Return the instance that `facts` describes, or raise InputError. Either result is cached."""
        name = facts["name"]
        if name not in self._results:
            try:
                self._results[name] = self._load(facts, inputs)
            except InputError as error:
                self._results[name] = error
        result = self._results[name]
        if isinstance(result, InputError):
            raise result.with_traceback(None)
        return result

    def _load(self, facts: InstanceFacts, inputs: UnpackedInputs) -> FoundInstance:
        """Load an instance from its origin, and note why it differs if it lacks the recorded hash."""
        edited_files: list[str] = []
        if facts["origin"] == "files":
            loaded, edited_files = self._load_from_files(facts, inputs)
        elif facts["origin"] in self._published_origins:
            loaded = self._load_from_orlib(facts["name"])
        else:
            loaded = LoadedInstance(self._generate(facts))

        instance = loaded.instance
        entry = InstanceEntry(
            instance if instance.name == facts["name"] else copy_with_name(instance, facts["name"]),
            facts["set"],
            facts["origin"],
            facts["density"],
            facts["paper_set"],
            reading={key: facts[key] for key in ("file", "reading") if key in facts},
            best_known=facts.get("best_known", {}),
            own_file=loaded.own_file,
            rounding=loaded.rounding,
            usual_set=facts.get("usual_set"),
        )
        changes = [f"{name} is not the file that the sweep read" for name in edited_files]
        if instance.seed_digest == seed_hash_of(facts):
            return FoundInstance(entry, [], file_changes=changes)
        if edited_files:
            return FoundInstance(entry, changes, is_from_edited_file=True)
        return FoundInstance(entry, [f"the instance {facts['name']} is not read as it was then"])

    def _generate(self, facts: InstanceFacts) -> SubsetInstance:
        """Generate the instance's set again, and return the instance."""
        problem_name = problem_of(facts)
        set_name = facts.get("usual_set", facts["set"]).removesuffix(problem_named(problem_name).generated_suffix)
        entries = self._loader.entries({"source": "generated", "sets": [set_name]}, ProblemChoice(problem_name))
        instances = {entry.instance.name: entry.instance for entry in entries}
        return instances[facts["name"]]

    def _load_from_orlib(self, name: str) -> LoadedInstance:
        """Read an instance of OR-Library or TSPLIB from the supplied files, or else from the data folder.

        If neither has the file, all of the study's missing published files are downloaded at once.
        """
        for orlib_name in self._orlib_names:
            check_choice("OR-Library file", orlib_name, token_hashes())
        supplied = self._supplied_files.with_name(orlib.file_name(name))
        if not supplied and not (self._orlib_folder / orlib.file_name(name)).exists():
            not_supplied = [
                other for other in self._orlib_names if not self._supplied_files.with_name(orlib.file_name(other))
            ]
            orlib.fetch_missing(not_supplied, self._orlib_folder, self._notify, "--instances")
        folder = supplied[0].parent if supplied else self._orlib_folder
        return orlib.load(name, folder)

    def _load_from_files(self, facts: InstanceFacts, inputs: UnpackedInputs) -> tuple[LoadedInstance, list[str]]:
        """Read an instance from the supplied files, and return it with the names of the files that may be edited.

        There may be several ways to read it. The first that gives the recorded hash wins, or else the first that works.
        """
        recipes = self._recorded_recipes(facts, inputs) if inputs.record else self._guessed_recipes(facts, inputs)
        first_reading = None
        last_error: InputError = InstanceFileMissing(facts.get("file", facts["name"]))
        for recipe, edited_files in recipes:
            try:
                with contextlib.chdir(inputs.working_folder if recipe.problem.read else "."):
                    loaded = read_file(recipe.path, recipe.problem, recipe.options)
            except InputError as error:
                last_error = error
                continue
            if loaded.instance.seed_digest == seed_hash_of(facts):
                return loaded, edited_files
            if first_reading is None:
                first_reading = loaded, edited_files
        if first_reading is None:
            raise last_error
        return first_reading

    def _recorded_recipes(self, facts: InstanceFacts, inputs: UnpackedInputs) -> Iterator[_RecipeAndEdits]:
        """Yield the sweep's own way to read an instance, once for each supplied file that could be its main file."""
        reading = inputs.record["instances"].get(facts["name"])
        if not reading:
            raise _no_file_error(facts)
        recorded_files = reading["files"]  # by option: "path" is the main file, and others hold weights or sites
        candidates = {option: self._supplied_files.matching(file) for option, file in recorded_files.items()}
        for option, paths in candidates.items():
            if not paths:
                raise InstanceFileMissing(recorded_files[option]["name"])

        problem = ProblemChoice(problem_of(facts))
        code = problem_code(facts, inputs).get("problem")
        if code:
            objective = inputs.load_plugin(code, {})
            reader = replace(objective, function_name="read", options=reading["problem"]["options"])
            problem = ProblemChoice(code["name"], facts["sense"], objective, reader, facts.get("cache", False))

        files = {option: paths[0] for option, paths in candidates.items()}
        for main_file in candidates["path"]:
            files["path"] = main_file
            edited_files = [
                file.name
                for option, file in files.items()
                if not self._supplied_files.has_recorded_hash(file, recorded_files[option])
            ]
            options = dict(reading["options"])
            for option in files.keys() - {"path"}:
                sheet_suffix = options[option].removeprefix(recorded_files[option]["name"])
                options[option] = f"{files[option]}{sheet_suffix}"
            yield FileRecipe(main_file, _read_options(options), problem), edited_files

    def _guessed_recipes(self, facts: InstanceFacts, inputs: UnpackedInputs) -> Iterator[_RecipeAndEdits]:
        """Yield every way in which the sweep may have read an instance, for a folder from before format 5.

        Such a folder has just the instance's name, and the reading options of the whole sweep.
        """
        configs = file_instance_configs(inputs.sweep) or [{}]
        for main_file in self._supplied_files.with_name(facts.get("file", facts["name"])):
            for config in configs:
                options = {name: config[name] for name in ReadOptions.names() if config.get(name) is not None}
                for option in COMPANION_FILE_OPTIONS:
                    if option in options:
                        options[option] = self._redirect_to_supplied_file(options[option])
                yield FileRecipe(main_file, _read_options(options), ProblemChoice(problem_of(facts))), [main_file.name]

    def _redirect_to_supplied_file(self, option_value: Any) -> Any:
        """Replace the file in a value such as "weights.xlsx#Sheet1" by the supplied file of that name, if any."""
        path, sheet = split_sheet(str(option_value))
        files = self._supplied_files.with_name(path.name) if path.suffix else []
        if not files:
            return option_value
        return f"{files[0]}#{sheet}" if sheet else str(files[0])


def _read_options(options: Mapping[str, Any]) -> ReadOptions:
    """Return reading options whose messages name them as a sweep's config does."""
    return ReadOptions(**options, spelling="instances.{}=")
