"""Turns the `instances` config group into instances: published files, generated sets, or the user's files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.instances import orlib
from harness.instances.best_known import best_possible
from harness.instances.cases import CaseRow, matching_name, read_cases
from harness.instances.entry import OPTION_SPELLING, FileRecipe, InstanceEntry, copy_with_name, entry_for_user_instance
from harness.instances.generator import generated_sets
from harness.instances.problem_type import LoadedInstance, ProblemType, PublishedFiles
from harness.instances.problems import DEFAULT_CHOICE, ProblemChoice, read_file
from harness.instances.registry import PROBLEMS, collection_of, problem_named, published_collections, token_hashes
from harness.instances.sense import Sense
from harness.readers.options import ReadOptions
from harness.system.console import Notify
from solvers.errors import InputError, check_choice, suggest
from solvers.problems.base import SubsetInstance

_SELECTION_KEYS = "source", "sets", "path"  # say which instances to load; the other keys say how to read a file
CONFIG_KEYS = (*_SELECTION_KEYS, *ReadOptions.names())
_HIDDEN_FILE_PREFIXES = ".", "~$"  # Excel's lock files start with ~$

InstanceRequest = tuple[dict[str, Any], ProblemChoice]  # a job's `instances` config, and its problem


class InstanceLoader:
    """Loads each set or file once, however many jobs of a sweep ask for it."""

    def __init__(self, data_dir: str | None, notify: Notify, requests: Sequence[InstanceRequest] = ()) -> None:
        """Make a loader that keeps OR-Library's files in `data_dir`, or in the default folder if that is None.

        `requests` lists what all jobs of the sweep will ask for. If they read a file in several ways, each reading gets
        a name of its own.
        """
        self._folder = orlib.data_folder(data_dir)
        self._notify = notify
        self._loaded: dict[Any, list[InstanceEntry]] = {}
        self._cases: dict[Any, list[tuple[InstanceEntry, int]]] = {}
        self._given_sets: dict[str, str] = {}  # the set that any table of cases has named, by the instance's name
        # The reading options and the problem's name of each job that reads users' files
        self._file_requests = [
            (config | problem.options, problem.name) for config, problem in requests if config.get("source") == "files"
        ]

    @property
    def loaded(self) -> list[InstanceEntry]:
        """All entries that `entries` has returned so far."""
        return [entry for entries in self._loaded.values() for entry in entries]

    def entries(self, config: dict[str, Any], problem: ProblemChoice = DEFAULT_CHOICE) -> list[InstanceEntry]:
        """Return the instances that a job's `instances` config selects, downloading them if necessary."""
        source = config.get("source")
        owners = {collection.source: (owner, collection) for owner, collection in published_collections()}
        check_choice("instances.source", source, (*owners, "generated", "files"))
        if source == "files":
            key = repr((config, problem.name, problem.sense, problem.options))
            if key not in self._loaded:
                self._loaded[key] = self._read_files(config, problem)
            return self._loaded[key]

        fixed_options = owners[source][1].fixed_options if source in owners else {}
        for name, fixed_value in fixed_options.items():
            if config.get(name) not in (None, fixed_value):
                raise InputError(
                    f"The published values of instances={source} hold only for instances.{name}={fixed_value}. "
                    f"For another, read the files with instances=files instances.path=FILE; `mkcp fetch {source}` "
                    "downloads them."
                )
        for name in ("path", *ReadOptions.names()):
            if config.get(name) is not None and name not in fixed_options:
                raise InputError(f"instances.{name} belongs to instances=files. Add that override, or drop this one.")
        if problem.read:
            raise InputError(
                f"problem={problem.name} reads its instances from your files. Add instances=files instances.path=..."
            )
        problem_type = PROBLEMS[problem.name]
        if source == "generated":
            return self._generated_sets(config.get("sets"), problem_type)
        return self._published_sets(config.get("sets"), *owners[str(source)], problem_type)

    def cases(self, path: str, entries: list[InstanceEntry]) -> list[tuple[InstanceEntry, int]]:
        """Return the distinct pairs of an instance and a k that the table of cases at `path` lists.

        A name is looked up among `entries`, and then among OR-Library's files. The entries that are returned are
        copies, which hold the table's best known values and sets.
        """
        key = (path, *map(id, entries))
        if key not in self._cases:
            self._cases[key] = self._read_cases(Path(path).expanduser(), entries)
        return self._cases[key]

    def from_orlib(self, name: str) -> InstanceEntry:
        """Load the published file of this name, downloading it if necessary."""
        orlib.fetch_missing([name], self._folder, self._notify)
        return _make_entry(orlib.load(name, self._folder), collection_of(name).library.origin)

    def _generated_sets(self, wanted: Any, problem: ProblemType) -> list[InstanceEntry]:
        """Generate the problem's instances for the sets that `wanted` names."""
        if problem.generate is None:
            raise InputError(
                f"problem={problem.name} has no generated instances. Add instances=files instances.path=..."
            )
        shapes = generated_sets()
        set_names = _checked_set_names(wanted, shapes)
        suffix = problem.generated_suffix
        for set_name in set_names:
            if (set_name, problem.name) in self._loaded:
                continue
            shape = shapes[set_name]
            entries = []
            for instance_name in shape.instance_names:
                loaded = problem.generate(shape, instance_name + suffix)
                entries.append(_make_entry(loaded._replace(set_name=set_name + suffix), "generated"))
            self._loaded[set_name, problem.name] = entries
        return [entry for set_name in set_names for entry in self._loaded[set_name, problem.name]]

    def _published_sets(
        self, wanted: Any, owner: ProblemType, collection: PublishedFiles, problem: ProblemType
    ) -> list[InstanceEntry]:
        """Load the wanted sets or single files of a collection that the problem `owner` has, or else all its sets.

        Raise InputError if the job's `problem` is not the owner of these files.
        """
        if owner is not problem:
            other_way = f", or say instances={problem.published.group}" if problem.published else ""
            raise InputError(
                f"{collection.description} are for the problem {owner.name}, and not for {problem.name}. "
                f"Add problem={owner.name}{other_way}."
            )
        files_by_set = collection.selections()
        set_names = _checked_set_names(wanted or list(collection.sets()), files_by_set)
        new_sets = [set_name for set_name in set_names if (set_name, problem.name) not in self._loaded]
        new_files = [file for set_name in new_sets for file in files_by_set[set_name]]
        orlib.fetch_missing(new_files, self._folder, self._notify)
        for set_name in new_sets:
            self._loaded[set_name, problem.name] = [self.from_orlib(file) for file in files_by_set[set_name]]
        return [entry for set_name in set_names for entry in self._loaded[set_name, problem.name]]

    def _read_cases(self, path: Path, entries: list[InstanceEntry]) -> list[tuple[InstanceEntry, int]]:
        """Read and check a table of cases, and return its distinct pairs of an instance and a k."""
        available = {entry.instance.name: entry for entry in entries}
        cases, records = read_cases(path, self._notify)
        copies: dict[str, InstanceEntry] = {}
        pairs = []
        for case in cases:
            name = matching_name(case.instance, available) or matching_name(case.instance, token_hashes())
            if not name:
                advice = suggest(case.instance, [*available, *token_hashes()])
                raise records.error(
                    case.row,
                    f"there is no instance {case.instance!r}; files of your own need instances=files. {advice}",
                )
            if name not in copies:
                original = available[name] if name in available else self.from_orlib(name)
                copies[name] = replace(original, best_known={})
            entry = copies[name]

            mistake = _find_mistake(entry, case)
            if mistake:
                raise records.error(case.row, mistake)
            if case.best_known is not None:
                entry.best_known.setdefault(str(case.k), case.best_known)
            if case.set_name:
                earlier_set = self._given_sets.setdefault(name, case.set_name)
                if earlier_set != case.set_name:
                    cause = f"{name} is already in the set {earlier_set!r}. Give an instance the same set in every row."
                    raise records.error(case.row, cause)
                copies[name] = entry.in_set(case.set_name)
            pairs.append((name, case.k))
        return [(copies[name], k) for name, k in dict.fromkeys(pairs)]

    def _read_files(self, config: dict[str, Any], problem: ProblemChoice) -> list[InstanceEntry]:
        """Read the user's files that the config's `path` matches, and tell the user how each was read."""
        option_values = {key: value for key, value in config.items() if key not in _SELECTION_KEYS}
        options = ReadOptions(**option_values, spelling=OPTION_SPELLING)
        if options.costs or options.cost_column:
            raise InputError(
                "A sweep chooses k sets, whatever they cost. For costs and a budget, use the command solve."
            )
        # A folder or a glob may also match the file of weights or of sites, which is not an instance.
        companion_files = [Path(name).expanduser().resolve() for name in (options.weights, options.sites) if name]
        paths = find_files(config.get("path"))
        if len(paths) > 1:
            paths = [path for path in paths if path.resolve() not in companion_files]

        entries = []
        for path in paths:
            loaded = read_file(path, problem, options)
            entry = self._entry_for_reading(loaded.instance, config | problem.options, problem)
            recipe = FileRecipe(path, options, problem)
            entries.append(
                replace(entry, k=loaded.k, recipe=recipe, own_file=loaded.own_file, rounding=loaded.rounding)
            )
            notice = "\n".join([loaded.notice, *entry.assumptions])
            if notice:
                self._notify(notice)
        return entries

    def _entry_for_reading(
        self, instance: SubsetInstance, config: dict[str, Any], problem: ProblemChoice
    ) -> InstanceEntry:
        """Make the entry of an instance that was read from a user's file with this config.

        If the sweep reads files in several ways, the name says which way this is, as in "towns (radius 5)".
        """
        configs_of_problem = [other for other, problem_name in self._file_requests if problem_name == problem.name]
        varied_options = {
            name: config.get(name)
            for name in (*ReadOptions.names(), *problem.options)
            if _takes_several_values(name, configs_of_problem)
        }
        differences = []
        for name, value in varied_options.items():
            short_name = name.rpartition(".")[2]
            differences.append(f"{short_name} {'default' if value is None else value}")
        has_other_problems = len(configs_of_problem) < len(self._file_requests)
        if has_other_problems:
            differences.append(problem.name)

        if not differences:
            return entry_for_user_instance(instance)
        entry = entry_for_user_instance(copy_with_name(instance, f"{instance.name} ({', '.join(differences)})"))
        return replace(entry, reading={"file": instance.name, "reading": varied_options})


def _takes_several_values(key: str, configs: Iterable[Mapping[str, Any]]) -> bool:
    """Return whether the configs differ in their value of `key`. A missing key counts as None."""
    return len({repr(config.get(key)) for config in configs}) > 1


def _checked_set_names(wanted: Any, known_names: Iterable[str]) -> list[str]:
    """Return `instances.sets`, which is one name or a list, as a list. Raise InputError if it is empty or unknown."""
    names: list[Any]
    if not wanted:
        names = [None]  # is refused below, with advice on the known names
    elif isinstance(wanted, list):
        names = wanted
    else:
        names = [wanted]
    for name in names:
        check_choice("instance set", name, known_names)
    return names


def _make_entry(loaded: LoadedInstance, origin: str) -> InstanceEntry:
    """Make the entry of a published or generated instance."""
    instance = loaded.instance
    density = loaded.density or instance.density_for_tightness()
    set_name = loaded.set_name or instance.name
    return InstanceEntry(
        instance,
        set_name,
        origin,
        density,
        loaded.paper_set,
        k=loaded.k,
        own_file=loaded.own_file,
        rounding=loaded.rounding,
        published_k_values=loaded.published_k_values,
    )


def _find_mistake(entry: InstanceEntry, case: CaseRow) -> str | None:
    """Return a message that says why a case's k or best known value cannot be right, or None if both can."""
    instance = entry.instance
    if case.k > instance.n_columns:
        return f"k = {case.k} is more than the {instance.n_columns} columns of {instance.name}. Correct it."
    if case.best_known is None:
        return None
    facts = entry.describe()
    problem = problem_named(instance.problem)
    if problem.is_nonnegative and case.best_known <= 0:
        return "best_known must be above 0. Correct it."
    bound = best_possible(facts, case.k)
    if bound is not None and Sense.of(facts).gap(case.best_known, bound) < 0:
        return f"no solution of {instance.name} {problem.beats_bound} {bound:g}. Correct best_known."
    earlier_value = entry.best_known.get(str(case.k), case.best_known)
    if earlier_value != case.best_known:
        return f"{instance.name} at k = {case.k} has another best_known in an earlier row. Keep one of the two."
    return None


def find_files(pattern: Any) -> list[Path]:
    """Return the files that `instances.path` names: a file, a folder's files, a glob's matches, or a list of these.

    A path that exists is never taken for a glob. Folders and globs skip hidden files. No match raises InputError.
    """
    if isinstance(pattern, list):
        return [path for item in pattern for path in find_files(item)]
    if pattern in (None, ""):
        raise InputError("instances=files needs instances.path= with a file, a folder or a glob.")
    path = Path(str(pattern)).expanduser()
    if path.is_dir():
        matches = list(path.iterdir())
    elif path.exists():
        return [path]
    else:
        # The glob starts below the deepest folder that exists, since that folder's name may itself hold [ or ].
        base = next(parent for parent in path.parents if parent.is_dir())
        matches = list(base.glob(str(path.relative_to(base))))
    files = sorted(match for match in matches if match.is_file() and not match.name.startswith(_HIDDEN_FILE_PREFIXES))
    if not files:
        raise InputError(f"There is no file at {path}. Check instances.path.")
    return files
