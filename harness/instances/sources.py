"""The `instances` config group: turning it into instances, each with the facts that tables need."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from harness.instances import orlib
from harness.instances.best_known import most_possible
from harness.instances.cases import Case, matching_name, read_cases
from harness.instances.catalogue import paper_sets, token_hashes
from harness.instances.formats.options import ReadOptions
from harness.instances.formats.reader import read_instance
from harness.instances.generator import generate, generated_sets, stand_ins
from harness.system.console import Notify
from solvers.errors import InputError, check_choice, suggest
from solvers.instance import Instance

KEYS = ("source", "sets", "path", *ReadOptions.names())


@dataclass(frozen=True)
class Entry:
    instance: Instance
    set_name: str
    origin: str  # orlib, generated or files
    density: float  # nominal for a set, measured for a file
    paper_set: str | None = None  # the paper's set that it belongs to, or stands in for
    reading: dict[str, Any] = field(default_factory=dict)  # the file, and the reading options that the sweep varies

    best_known: dict[str, float] = field(default_factory=dict)  # by k, as a table of cases gives it

    def k_at(self, tightness: float) -> int:
        return max(1, round(tightness / self.density)) if self.density else 1

    @property
    def assumptions(self) -> list[str]:
        source = self.instance.source
        return [one.sentence("instances.{}=") for one in source.assumptions] if source else []

    def describe(self) -> dict[str, Any]:
        facts = {
            "name": self.instance.name,
            "set": self.set_name,
            "origin": self.origin,
            "paper_set": self.paper_set,
            "rows": self.instance.n_rows,
            "columns": self.instance.n_columns,
            "density": self.density,
            "weighted": self.instance.weights is not None,
            "hash": self.instance.digest,
        }
        if self.instance.weights is not None:
            facts |= {"total": self.instance.total, "whole_weights": self.instance.units.per_weight == 1}
        optional = {"assumptions": self.assumptions, "best_known": self.best_known}
        return facts | self.reading | {key: value for key, value in optional.items() if value}


class Library:
    """Loads each set or file once, however many jobs of a sweep ask for it."""

    def __init__(self, data_dir: str | None, notify: Notify, configs: Sequence[dict[str, Any]] = ()) -> None:
        self._folder, self._notify = orlib.data_folder(data_dir), notify
        self._loaded: dict[Any, list[Entry]] = {}
        self._cases: dict[Any, list[tuple[Entry, int]]] = {}
        of_files = [config for config in configs if config.get("source") == "files"]
        self._varied = [name for name in ReadOptions.names() if len({repr(one.get(name)) for one in of_files}) > 1]

    def entries(self, config: dict[str, Any]) -> list[Entry]:
        source = config.get("source")
        check_choice("instances.source", source, ("orlib", "generated", "files"))
        if source == "files":
            key = repr(config)
            if key not in self._loaded:
                self._loaded[key] = self._read_files(config)
            return self._loaded[key]
        if stray := [name for name in ("path", *ReadOptions.names()) if config.get(name) is not None]:
            raise InputError(f"instances.{stray[0]} belongs to instances=files. Add that override, or drop this one.")
        known = paper_sets() if source == "orlib" else generated_sets()
        names = config.get("sets")
        names = names if isinstance(names, list) else [names]
        for name in names:
            check_choice("instance set", name, known)
        new = [known[name] for name in names if name not in self._loaded]
        if source == "orlib":
            orlib.fetch_missing([name for shape in new for name in shape.instance_names], self._folder, self._notify)
        for shape in new:
            instances = (
                orlib.load(name, self._folder)
                if source == "orlib"
                else generate(name, shape.rows, shape.columns, shape.density)
                for name in shape.instance_names
            )
            paper_set = shape.name if source == "orlib" else stand_ins().get(shape.name)
            self._loaded[shape.name] = [
                Entry(one, shape.name, str(source), shape.density, paper_set) for one in instances
            ]
        return [entry for name in names for entry in self._loaded[name]]

    def cases(self, path: str, entries: list[Entry]) -> list[tuple[Entry, int]]:
        """The pairs of a table of cases. A name that these entries lack may be that of one of OR-Library's files."""
        if (key := (path, *map(id, entries))) not in self._cases:
            by_name, (cases, records) = (
                {one.instance.name: one for one in entries},
                read_cases(Path(path).expanduser(), self._notify),
            )
            found: dict[str, Entry] = {}
            pairs = {}
            for case in cases:
                if not (name := matching_name(case.instance, by_name) or matching_name(case.instance, token_hashes())):
                    advice = suggest(case.instance, [*by_name, *token_hashes()])
                    raise records.error(
                        case.row,
                        f"there is no instance {case.instance!r}; files of your own need instances=files. {advice}",
                    )
                if name not in found:
                    found[name] = replace(by_name.get(name) or self._from_orlib(name), best_known={})
                if problem := _take_case(found[name], case):
                    raise records.error(case.row, problem)
                pairs[name, case.k] = found[name], case.k
            self._cases[key] = list(pairs.values())
        return self._cases[key]

    def _from_orlib(self, name: str) -> Entry:
        orlib.fetch_missing([name], self._folder, self._notify)
        instance = orlib.load(name, self._folder)
        shape = next((shape for shape in paper_sets().values() if name in shape.instance_names), None)
        return (
            Entry(instance, shape.name, "orlib", shape.density, shape.name)
            if shape
            else Entry(instance, name, "orlib", instance.density)
        )

    def _read_files(self, config: dict[str, Any]) -> list[Entry]:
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
                instance, how = read_instance(path, options)
                entries.append(self._variant(instance, config) if self._varied else entry_of(instance))
                unused = [] if instance.budget is None else ["A sweep leaves its costs and its budget out."]
                self._notify("\n".join([how, *unused, *entries[-1].assumptions]))
        return entries

    def _variant(self, instance: Instance, config: dict[str, Any]) -> Entry:
        """One of several readings of a file, named for what tells it from the others."""
        options = {name: config.get(name) for name in self._varied}
        words = ", ".join(f"{name} {'default' if value is None else value}" for name, value in options.items())
        entry = entry_of(replace(instance, name=f"{instance.name} ({words})"))
        return replace(entry, reading={"file": instance.name, "reading": options})


def _take_case(entry: Entry, case: Case) -> str:
    """Note its best known value, or say what is wrong with it."""
    instance = entry.instance
    if case.k > instance.n_columns:
        return f"k = {case.k} is more than the {instance.n_columns} columns of {instance.name}. Correct it."
    if case.best_known is None:
        return ""
    most = most_possible(entry.describe(), case.k)
    if not case.best_known or (most and case.best_known > most):
        return f"best_known must be above 0, and no solution of {instance.name} covers more than {most:g}. Correct it."
    if entry.best_known.setdefault(str(case.k), case.best_known) != case.best_known:
        return f"{instance.name} at k = {case.k} has another best_known above. Keep one."
    return ""


def entry_of(instance: Instance) -> Entry:
    """A user's instance is a set of its own: nothing says that its objective compares with another's."""
    return Entry(instance, instance.name, "files", instance.density)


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
