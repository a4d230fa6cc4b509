"""The `instances` config group: turning it into instances, each with the facts that tables need."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from harness.instances import orlib
from harness.instances.best_known import best_known, best_possible
from harness.instances.cases import Case, matching_name, read_cases
from harness.instances.facts import DEFAULT_PROBLEM
from harness.instances.generator import generated_sets
from harness.instances.problem_type import LoadedInstance, ProblemType
from harness.instances.problems import DEFAULT_CHOICE, ProblemChoice, read_file
from harness.instances.registry import PROBLEMS, problem_named, token_hashes
from harness.instances.sense import Sense
from harness.readers.options import ReadOptions
from harness.system.console import Notify
from solvers.errors import InputError, check_choice, suggest
from solvers.problems.base import SubsetInstance

KEYS = ("source", "sets", "path", *ReadOptions.names())


class FileRecipe(NamedTuple):
    """How an instance was read from a user's file."""

    path: Path
    options: ReadOptions
    problem: ProblemChoice = DEFAULT_CHOICE


@dataclass(frozen=True)
class InstanceEntry:
    instance: SubsetInstance
    set_name: str
    origin: str  # orlib, generated or files
    density: float | None  # of a coverage problem: nominal for a set, measured for a file
    paper_set: str | None = None  # the paper's set that it belongs to, or stands in for
    reading: dict[str, Any] = field(default_factory=dict)  # the file, and the reading options that the sweep varies
    best_known: dict[str, float] = field(default_factory=dict)  # by k, as a table of cases gives it
    k: int | None = None  # its own
    recipe: FileRecipe | None = None

    def k_at(self, tightness: float) -> int:
        return max(1, round(tightness / self.density)) if self.density else 1

    def best_known_at(self, k: int) -> float | None:
        return self.best_known.get(str(k), best_known(self.instance.digest, k))

    @property
    def assumptions(self) -> list[str]:
        source = getattr(self.instance, "source", None)
        return [one.sentence("instances.{}=") for one in source.assumptions] if source else []

    def describe(self) -> dict[str, Any]:
        instance = self.instance
        facts: dict[str, Any] = {
            "name": instance.name,
            "set": self.set_name,
            "origin": self.origin,
            "paper_set": self.paper_set,
        }
        facts |= instance.describe() | {"density": self.density, "hash": instance.digest}
        if instance.problem != DEFAULT_PROBLEM:
            facts |= {"problem": instance.problem, "sense": instance.sense}
        optional = {"assumptions": self.assumptions, "best_known": self.best_known}
        return facts | self.reading | {key: value for key, value in optional.items() if value}


Source = tuple[dict[str, Any], ProblemChoice]  # a job's `instances`, and its problem


class InstanceLoader:
    """Loads each set or file once, however many jobs of a sweep ask for it."""

    def __init__(self, data_dir: str | None, notify: Notify, sources: Sequence[Source] = ()) -> None:
        self._folder, self._notify = orlib.data_folder(data_dir), notify
        self._loaded: dict[Any, list[InstanceEntry]] = {}
        self._cases: dict[Any, list[tuple[InstanceEntry, int]]] = {}
        self._of_files = [
            (config | one.options, one.name) for config, one in sources if config.get("source") == "files"
        ]

    def entries(self, config: dict[str, Any], problem: ProblemChoice = DEFAULT_CHOICE) -> list[InstanceEntry]:
        source = config.get("source")
        owners = {one.published.source: one for one in PROBLEMS.values() if one.published}
        check_choice("instances.source", source, (*owners, "generated", "files"))
        if source == "files":
            if (key := repr((config, problem.name, problem.sense, problem.options))) not in self._loaded:
                self._loaded[key] = self._read_files(config, problem)
            return self._loaded[key]
        if stray := [name for name in ("path", *ReadOptions.names()) if config.get(name) is not None]:
            raise InputError(f"instances.{stray[0]} belongs to instances=files. Add that override, or drop this one.")
        if problem.read:
            raise InputError(f"problem={problem.name} reads files of yours. Add instances=files instances.path=...")
        problem_type = PROBLEMS[problem.name]
        if source == "generated":
            return self._generated_sets(config.get("sets"), problem_type)
        return self._published_sets(config.get("sets"), owners[str(source)], problem_type)

    def _generated_sets(self, wanted: Any, problem: ProblemType) -> list[InstanceEntry]:
        if problem.generate is None:
            raise InputError(
                f"problem={problem.name} has no generated instances. Add instances=files instances.path=..."
            )
        shapes = generated_sets()
        names = _checked_set_names(wanted, shapes)
        suffix = problem.generated_suffix
        for name in names:
            if (name, problem.name) not in self._loaded:
                instances = (problem.generate(shapes[name], one + suffix) for one in shapes[name].instance_names)
                self._loaded[name, problem.name] = [
                    _entry_from(loaded._replace(set_name=name + suffix), "generated") for loaded in instances
                ]
        return [entry for name in names for entry in self._loaded[name, problem.name]]

    def _published_sets(self, wanted: Any, owner: ProblemType, problem: ProblemType) -> list[InstanceEntry]:
        """Load some sets of the files that the problem `owner` has in OR-Library, or all of them if none is named."""
        assert owner.published
        if owner is not problem:
            other_way = f", or say instances={problem.published.group}" if problem.published else ""
            raise InputError(
                f"{owner.published.description} are for the problem {owner.name}, and not for {problem.name}. "
                f"Add problem={owner.name}{other_way}."
            )
        files = owner.published.sets()
        names = _checked_set_names(wanted or list(files), files)
        new = [name for name in names if (name, problem.name) not in self._loaded]
        orlib.fetch_missing([file for name in new for file in files[name]], self._folder, self._notify)
        for name in new:
            self._loaded[name, problem.name] = [self.from_orlib(file) for file in files[name]]
        return [entry for name in names for entry in self._loaded[name, problem.name]]

    @property
    def loaded(self) -> list[InstanceEntry]:
        return [entry for entries in self._loaded.values() for entry in entries]

    def cases(self, path: str, entries: list[InstanceEntry]) -> list[tuple[InstanceEntry, int]]:
        """The pairs of a table of cases. A name that these entries lack may be that of one of OR-Library's files."""
        if (key := (path, *map(id, entries))) not in self._cases:
            by_name, (cases, records) = (
                {one.instance.name: one for one in entries},
                read_cases(Path(path).expanduser(), self._notify),
            )
            found: dict[str, InstanceEntry] = {}
            pairs = {}
            for case in cases:
                if not (name := matching_name(case.instance, by_name) or matching_name(case.instance, token_hashes())):
                    advice = suggest(case.instance, [*by_name, *token_hashes()])
                    raise records.error(
                        case.row,
                        f"there is no instance {case.instance!r}; files of your own need instances=files. {advice}",
                    )
                if name not in found:
                    found[name] = replace(by_name.get(name) or self.from_orlib(name), best_known={})
                if problem := _take_case(found[name], case):
                    raise records.error(case.row, problem)
                pairs[name, case.k] = found[name], case.k
            self._cases[key] = list(pairs.values())
        return self._cases[key]

    def from_orlib(self, name: str) -> InstanceEntry:
        orlib.fetch_missing([name], self._folder, self._notify)
        return _entry_from(orlib.load(name, self._folder), "orlib")

    def _read_files(self, config: dict[str, Any], problem: ProblemChoice) -> list[InstanceEntry]:
        given = {key: value for key, value in config.items() if key not in ("source", "path", "sets")}
        options = ReadOptions(**given, spelling="instances.{}=")
        if options.costs or options.cost_column:
            raise InputError(
                "A sweep chooses k sets, whatever they cost. For costs and a budget, use the command solve."
            )
        second_files = [Path(name).expanduser().resolve() for name in (options.weights, options.sites) if name]
        paths = find_files(config.get("path"))
        entries = []
        for path in paths:
            if path.resolve() not in second_files or len(paths) == 1:
                instance, k, how, *_ = read_file(path, problem, options)
                entry = self._variant(instance, config | problem.options, problem)
                entries.append(replace(entry, k=k, recipe=FileRecipe(path, options, problem)))
                if said := "\n".join([how, *entries[-1].assumptions]):
                    self._notify(said)
        return entries

    def _variant(self, instance: SubsetInstance, config: dict[str, Any], problem: ProblemChoice) -> InstanceEntry:
        """One of several readings of a file is named for what tells it from the others."""
        alike = [one for one, name in self._of_files if name == problem.name]
        names = *ReadOptions.names(), *problem.options
        options = {name: config.get(name) for name in names if len({repr(one.get(name)) for one in alike}) > 1}
        words = [
            f"{name.rpartition('.')[2]} {'default' if value is None else value}" for name, value in options.items()
        ]
        words += [problem.name] if len(alike) < len(self._of_files) else []
        if not words:
            return entry_of(instance)
        entry = entry_of(renamed(instance, f"{instance.name} ({', '.join(words)})"))
        return replace(entry, reading={"file": instance.name, "reading": options})


def renamed(instance: SubsetInstance, name: str) -> SubsetInstance:
    object.__setattr__(other := copy.copy(instance), "name", name)
    object.__setattr__(other, "source", getattr(instance, "source", None))
    return other


def _checked_set_names(wanted: Any, known: Iterable[str]) -> list[str]:
    names: list[Any] = wanted if isinstance(wanted, list) and wanted else [wanted or None]
    for name in names:
        check_choice("instance set", name, known)
    return names


def _entry_from(loaded: LoadedInstance, origin: str) -> InstanceEntry:
    instance = loaded.instance
    density = loaded.density or instance.density_for_tightness()
    return InstanceEntry(instance, loaded.set_name or instance.name, origin, density, loaded.paper_set, k=loaded.k)


def _take_case(entry: InstanceEntry, case: Case) -> str:
    """Note its best known value, or say what is wrong with it."""
    instance = entry.instance
    if case.k > instance.n_columns:
        return f"k = {case.k} is more than the {instance.n_columns} columns of {instance.name}. Correct it."
    if case.best_known is None:
        return ""
    facts, problem = entry.describe(), problem_named(instance.problem)
    if problem.is_nonnegative and case.best_known <= 0:
        return "best_known must be above 0. Correct it."
    bound = best_possible(facts, case.k)
    if bound is not None and Sense.of(facts).gap(case.best_known, bound) < 0:
        return f"no solution of {instance.name} {problem.beats_bound} {bound:g}. Correct best_known."
    if entry.best_known.setdefault(str(case.k), case.best_known) != case.best_known:
        return f"{instance.name} at k = {case.k} has another best_known above. Keep one."
    return ""


def entry_of(instance: SubsetInstance) -> InstanceEntry:
    """A user's instance is a set of its own: nothing says that its objective compares with another's."""
    density, source = instance.density_for_tightness(), getattr(instance, "source", None)
    return InstanceEntry(
        instance, instance.name, "files", density, recipe=source and FileRecipe(source.path, source.options)
    )


def find_files(pattern: Any) -> list[Path]:
    """A file, the files in a folder, or the matches of a glob. A real path wins over a pattern."""
    if isinstance(pattern, list):
        return [path for one in pattern for path in find_files(one)]
    if pattern in (None, ""):
        raise InputError("instances=files needs instances.path= with a file, a folder or a glob.")
    path = Path(str(pattern)).expanduser()
    if path.is_dir():
        found = list(path.iterdir())
    elif path.exists():
        return [path]
    else:
        base = next(parent for parent in path.parents if parent.is_dir())  # may itself hold [ or ]
        found = list(base.glob(str(path.relative_to(base))))
    files = sorted(one for one in found if one.is_file() and not one.name.startswith((".", "~$")))
    if not files:
        raise InputError(f"There is no file at {path}. Check instances.path.")
    return files
