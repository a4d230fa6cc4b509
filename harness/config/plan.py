"""From jobs to cells. A cell is one solver on one instance at one k, run a number of times."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from harness.config.jobs import Job
from harness.instances.entry import InstanceEntry
from harness.instances.facts import HASH_LENGTH
from solvers.base import Solver
from solvers.errors import InputError, suggest

MOST_RUNS = 1_000_000
MOST_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class Cell:
    entry: InstanceEntry
    tightness: float | None
    k: int
    solver: Solver
    base_seed: int
    runs: int
    trajectories: int = 0  # how many of the first runs keep one

    diversity: int = 0  # and how many record their diversity
    target: str | float | None = None  # as it was given; its solver has the value
    was_tuned_here: bool = False  # its settings come from a tuning on its instance
    recorded_hash: str = ""  # in a rerun, that of the instance as it was, so that an edit does not change the seeds

    @property
    def has_user_code(self) -> bool:
        """Whether it runs a user's code."""
        return self.solver.has_user_code or self.entry.instance.has_user_code

    def joined(self, other: "Cell") -> "Cell":
        counts = {
            name: max(getattr(self, name), getattr(other, name)) for name in ("runs", "trajectories", "diversity")
        }
        entry = other.entry if other.entry.best_known else self.entry
        return replace(self, entry=entry, was_tuned_here=self.was_tuned_here or other.was_tuned_here, **counts)

    @cached_property
    def identity(self) -> str:
        """What seeds are hashed from. Changing its form would change every result and orphan every store."""
        parts: dict[str, Any] = {"instance": self.recorded_hash or self.entry.instance.digest}
        parts |= {"k": self.k, "seed": self.base_seed}
        parts |= {} if self.target is None else {"target": self.solver.target}
        return json.dumps(parts | {"settings": self.settings}, sort_keys=True)

    @cached_property
    def settings(self) -> dict[str, Any]:
        return self.solver.settings() | ({} if self.target is None else {"target": self.target})

    @cached_property
    def expected_seconds(self) -> float:
        return self.solver.expected_seconds(self.entry.instance, self.k)

    @cached_property
    def version(self) -> str:
        return self.solver.version()

    @cached_property
    def key(self) -> str:
        """What the store files its runs under."""
        return hashlib.sha256(f"{self.identity} {self.version}".encode()).hexdigest()[:32]

    @cached_property
    def id(self) -> str:
        """What a report files them under: one content may come under two names, one k from two tightnesses."""
        return (
            "c" + hashlib.sha256(f"{self.key} {self.entry.instance.name!a} {self.tightness}".encode()).hexdigest()[:15]
        )


InstanceAndK = tuple[InstanceEntry, int | None]  # an instance, and its k if a table of cases gives one


def plan(jobs: Sequence[Job], pairs_of: Callable[[Job], Sequence[InstanceAndK]]) -> list[Cell]:
    """Every cell once, grouped by instance. Raises InputError if any could not run."""
    everything = [(job, pairs_of(job)) for job in jobs]
    selected = [(job, [pair for pair in pairs if _is_kept(pair[0], job)]) for job, pairs in everything]
    offered = {entry.instance.name for _, pairs in everything for entry, _ in pairs}
    for name in sorted({name for job in jobs for name in job.only_instances or ()} - offered):
        raise InputError(f"only_instances names {name}, which these instances lack. {suggest(name, sorted(offered))}")
    _check_size(selected)
    by_name: dict[str, dict[str, Cell]] = {}
    for job, pairs in selected:
        for entry, k in pairs:
            cell = cell_of(job, entry, k)
            cells = by_name.setdefault(entry.instance.name, {})
            if next(iter(cells.values()), cell).entry.instance.digest != entry.instance.digest:
                raise InputError(
                    f"Two different instances are named {entry.instance.name}. Rename one, or sweep them apart."
                )
            cells[cell.id] = cell.joined(cells[cell.id]) if cell.id in cells else cell
    if not by_name and jobs[0].only_instances is not None:
        raise InputError("only_instances keeps no instance. Name some, or leave out only_set.")
    if not by_name:
        sets = {entry.set_name for _, pairs in everything for entry, _ in pairs}
        raise InputError(f"No instance is in the set {jobs[0].only_set}. {suggest(jobs[0].only_set, sorted(sets))}")
    return [cell for cells in by_name.values() for cell in cells.values()]


def _is_kept(entry: InstanceEntry, job: Job) -> bool:
    is_named = job.only_instances is None or entry.instance.name in job.only_instances
    return is_named and job.only_set in (None, entry.set_name, entry.paper_set)


def _runs(job: Job) -> int:
    return 1 if job.solver.deterministic else job.runs


def cell_of(job: Job, entry: InstanceEntry, given_k: int | None = None) -> Cell:
    tightness = None if given_k or entry.density is None else job.tightness
    if not (k := given_k or job.k or (entry.k if tightness is None else entry.k_at(tightness))):
        raise InputError(f"{entry.instance.name} has no k of its own, and tightness is only for coverage. Add k=.")
    try:
        job.solver.check(entry.instance, k)
    except InputError as error:
        raise InputError(f"{error}{f' That k comes from tightness={tightness:g}.' if tightness else ''}") from error
    seed = 0 if job.solver.deterministic else job.seed
    solver = job.solver if job.target is None else job.solver.aiming_at(value_of_target(job.target, entry, k))
    was_tuned_here = entry.instance.digest[:HASH_LENGTH] in job.tuned_on
    return Cell(
        entry, tightness, k, solver, seed, _runs(job), job.trajectories, job.diversity, job.target, was_tuned_here
    )


def value_of_target(target: str | float, entry: InstanceEntry, k: int) -> float:
    if (value := entry.best_known_at(k) if isinstance(target, str) else target) is None:
        raise InputError(
            f"target=best_known needs that value for {entry.instance.name} at k = {k}, and we know none. "
            "Give it in a table of cases=, or say target=VALUE."
        )
    return float(value)


def _check_size(selected: list[tuple[Job, list[InstanceAndK]]]) -> None:
    cells = sum(len(entries) for _, entries in selected)
    runs = sum(len(entries) * _runs(job) for job, entries in selected)
    if runs > MOST_RUNS or cells > MOST_CELLS:
        raise InputError(
            f"The sweep has {runs:,} runs of {cells:,} pairs of setting and instance. "
            f"The limits are {MOST_RUNS:,} and {MOST_CELLS:,}. Split it, or lower runs."
        )
