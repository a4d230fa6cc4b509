"""An instance together with what a sweep knows about it: its set, its origin and how it was read."""

import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from harness.instances.best_known import best_known
from harness.instances.facts import DEFAULT_PROBLEM
from harness.instances.own_file import OwnFile
from harness.instances.problems import DEFAULT_CHOICE, ProblemChoice
from harness.readers.options import ReadOptions
from solvers.problems.base import SubsetInstance

OPTION_SPELLING = "instances.{}="  # how a sweep's user types a reading option, for messages


class FileRecipe(NamedTuple):
    """How an instance was read from a user's file, so that a rerun can read it again."""

    path: Path
    options: ReadOptions
    problem: ProblemChoice = DEFAULT_CHOICE


@dataclass(frozen=True)
class InstanceEntry:
    """One instance of a sweep, with what planning and tables need to know about it."""

    instance: SubsetInstance
    set_name: str
    origin: str  # "orlib", "tsplib", "generated" or "files"
    density: float | None  # nominal for a set and measured for a file; None if the problem has no density
    paper_set: str | None = None  # the paper's set that it belongs to, or stands in for
    # If the sweep reads one file in several ways: the file's name under "file", and the varied options under "reading"
    reading: dict[str, Any] = field(default_factory=dict)
    best_known: dict[str, float] = field(default_factory=dict)  # from a table of cases, by k as a string
    k: int | None = None  # the instance's own k, if it has one
    published_k_values: tuple[int, ...] = ()  # it runs at each of these unless the user gives k
    rounding: str | None = None  # how the distances between its coordinates were rounded
    recipe: FileRecipe | None = None
    own_file: OwnFile | None = None  # the file that it was read from, for a user's program
    usual_set: str | None = None  # the set that it comes from, if a table of cases has put it in another

    def in_set(self, set_name: str) -> "InstanceEntry":
        """Return the entry as a member of this set. Outside its usual set, it is no part of one of the paper's."""
        if set_name == self.set_name:
            return self
        return replace(self, set_name=set_name, usual_set=self.usual_set or self.set_name, paper_set=None)

    def k_at(self, tightness: float) -> int:
        """Return the k that gives this tightness, which is at least 1. Without a density it is 1."""
        return max(1, round(tightness / self.density)) if self.density else 1

    def best_known_at(self, k: int) -> float | None:
        """Return the best known objective at this k, from the table of cases or else the built-in tables, or None."""
        return self.best_known.get(str(k), best_known(self.instance.digest, k))

    @property
    def assumptions(self) -> list[str]:
        """A sentence for each guess that was made in reading the instance's file."""
        source = getattr(self.instance, "source", None)
        if not source:
            return []
        return [assumption.sentence(OPTION_SPELLING) for assumption in source.assumptions]

    def describe(self) -> dict[str, Any]:
        """Return the instance's facts, as sweep.json keeps them."""
        instance = self.instance
        facts: dict[str, Any] = {
            "name": instance.name,
            "set": self.set_name,
            "origin": self.origin,
            "paper_set": self.paper_set,
        }
        facts |= instance.describe()
        facts |= {"density": self.density, "hash": instance.digest}
        if instance.problem != DEFAULT_PROBLEM:
            facts |= {"problem": instance.problem, "sense": instance.sense}
        facts |= self.reading
        if self.rounding:
            facts["rounding"] = self.rounding
        optional_facts = {"assumptions": self.assumptions, "best_known": self.best_known, "usual_set": self.usual_set}
        return facts | {key: value for key, value in optional_facts.items() if value}


def entry_for_user_instance(instance: SubsetInstance) -> InstanceEntry:
    """Make the entry of an instance that the user supplied.

    The instance is a set of its own, since nothing says that its objective compares with another instance's.
    """
    density = instance.density_for_tightness()
    source = getattr(instance, "source", None)
    recipe = FileRecipe(source.path, source.options) if source else None
    return InstanceEntry(instance.packed(), instance.name, "files", density, recipe=recipe)


def copy_with_name(instance: SubsetInstance, name: str) -> SubsetInstance:
    """Return a shallow copy of the instance that has another name."""
    renamed = copy.copy(instance)
    object.__setattr__(renamed, "name", name)  # instances are frozen
    object.__setattr__(renamed, "source", getattr(instance, "source", None))  # a copy may leave the source out
    return renamed
