"""What the harness needs to know of a problem. `registry.py` has one `ProblemType` for each built-in problem."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from harness.instances.catalogue import InstanceSet
from harness.instances.facts import Facts
from harness.instances.own_file import OwnFile
from harness.readers.options import ReadOptions
from harness.readers.text import InputText
from harness.system.resources import read_data
from solvers.problems.base import SubsetInstance
from solvers.problems.program_files import FileFormatter


class LoadedInstance(NamedTuple):
    """An instance that was just read or generated, with what its source says about it."""

    instance: SubsetInstance
    k: int | None = None  # the instance's own k, if it has one
    notice: str = ""  # tells the user how the file was read
    set_name: str | None = None  # by default, the instance is a set of its own
    density: float | None = None  # the nominal density of its set, which counts instead of the measured one
    paper_set: str | None = None  # the paper's set that it belongs to, or stands in for
    own_file: OwnFile | None = None  # a problem's reader leaves this to its caller
    rounding: str | None = None  # of distances between coordinates: an option's value, or TSPLIB's type of edge weight
    published_k_values: tuple[int, ...] = ()  # it runs at each of these unless the user gives k


class BestKnown(NamedTuple):
    """The best known solution of one instance at one k. The instance is identified by the start of its hash."""

    instance_hash: str
    k: int
    objective: int
    bound: int | None  # it is proven that no solution is better than this
    source: str  # completes the sentence "The best known values come from ..."


class Library(NamedTuple):
    """A public library of instances."""

    name: str
    origin: str  # what the facts of its instances have as their "origin"
    suffix: str  # of its files
    address: str | None  # of the folder that has its files, or None if they are downloaded only from a mirror


OR_LIBRARY = Library("OR-Library", "orlib", ".txt", "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files")


@dataclass(frozen=True)
class PublishedFiles:
    """A problem's files in a public library, which the harness downloads and checks."""

    source: str  # selects these files as `source` in a file of conf/instances/
    group: str  # the option of `instances=` that runs all of their sets
    description: str  # names them in messages
    table: str  # a file of data/, with the columns `instance` and `tokens_sha256`
    mirror: str  # the address of a folder that has them, should the library not answer
    sets: Callable[[], Mapping[str, list[str]]]  # returns the names of the files in each set
    read: Callable[[str, InputText], LoadedInstance]  # takes a file's name and its text
    # Returns what is known of a file from its row of `table`, or None if the file's name does not identify an instance
    facts: Callable[[Mapping[str, str]], dict[str, Any] | None]
    library: Library = OR_LIBRARY
    fixed_options: Mapping[str, Any] = field(default_factory=dict)  # the reading options with which `read` reads

    def selections(self) -> dict[str, list[str]]:
        """Return the files that each name in `instances.sets` selects. A name is that of a set or of a single file."""
        return {row["instance"]: [row["instance"]] for row in read_data(self.table)} | dict(self.sets())


@dataclass(frozen=True)
class ProblemType:
    """One problem. Only the name, the title and the reader are needed, and the defaults suit any problem."""

    name: str  # as in `problem=NAME`, and as the package in solvers/problems/ is called
    title: str  # the heading of a report
    read_file: Callable[[Path, ReadOptions], LoadedInstance] | None  # None if users' code reads the files
    sense: str = "max"  # "min" if lower objectives are better
    collections: tuple[PublishedFiles, ...] = ()  # its published files, starting with the best known collection
    best_known: Callable[[], Iterable[BestKnown]] = tuple  # returns the best known solutions; by default, none
    # Generated instances. The function gets the shape of a set and the name of an instance, which is also its seed.
    generate: Callable[[InstanceSet, str], LoadedInstance] | None = None
    generated_suffix: str = ""  # ends the names of generated sets and instances, to tell them from another problem's
    uses_tightness: bool = False  # k follows from `tightness` and the instance's density
    # Users' programs. The harness writes these files for them, by placeholder. Unless one of them is "instance", a
    # program gets the instance's own file for {instance}.
    program_files: Mapping[str, FileFormatter] = field(default_factory=dict)
    # Returns why a program would find another instance in a file that was read with these options, or else ""
    explain_misreading: Callable[[Any, ReadOptions], str] = lambda instance, options: ""
    advice_without_own_file: str = (
        "Save it as a file, and read that with a problem that has a function read (docs/reference/problems.md). "
        "Or name a data file of your own in the command, in place of {instance}."
    )
    # Words for tables. Where the table of instances has no densities, it counts the rows only if they have a title.
    rows_title: str | None = None
    columns_title: str = "Columns (n)"
    objective_word: str | None = None  # in the captions of the paper's tables; by default, the instance's measure
    # What external results and given best known values are checked against
    is_nonnegative: bool = False  # no objective is below 0, and no best known value is 0
    trivial_bound: Callable[[Facts], float | None] = lambda facts: None  # no solution is better, at any k
    beats_bound: str = "is better than"  # as in "no solution is better than 200"
    explain_impossible: Callable[[Facts, float], str] | None = None  # the likely cause of a result beyond the bound

    @property
    def published(self) -> PublishedFiles | None:
        """The collection of published files that messages advise for this problem, or None if it has none."""
        return self.collections[0] if self.collections else None
