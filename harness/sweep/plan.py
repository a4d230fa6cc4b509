"""From jobs to cells. A cell is one solver on one instance at one k, run a number of times."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from harness.config.jobs import Job
from harness.instances.sources import Entry
from solvers.base import Solver
from solvers.errors import InputError, suggest

MOST_RUNS = 1_000_000
MOST_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class Cell:
    entry: Entry
    tightness: float | None
    k: int
    solver: Solver
    base_seed: int
    runs: int
    trajectories: int = 0  # how many of the first runs keep one

    def joined(self, other: "Cell") -> "Cell":
        return replace(self, runs=max(self.runs, other.runs), trajectories=max(self.trajectories, other.trajectories))

    @cached_property
    def identity(self) -> str:
        """What seeds are hashed from. Changing its form would change every result and orphan every store."""
        parts = {"instance": self.entry.instance.digest, "k": self.k, "seed": self.base_seed}
        return json.dumps(parts | {"settings": self.solver.settings()}, sort_keys=True)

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


def plan(jobs: Sequence[Job], entries_of: Callable[[dict[str, Any]], list[Entry]]) -> list[Cell]:
    """Every cell once, grouped by instance. Raises InputError if any could not run."""
    everything = [(job, entries_of(job.instances)) for job in jobs]
    selected = [(job, [entry for entry in entries if _in_set(entry, job.only_set)]) for job, entries in everything]
    _check_size(selected)
    by_name: dict[str, dict[str, Cell]] = {}
    for job, entries in selected:
        for entry in entries:
            cell = _cell(job, entry)
            cells = by_name.setdefault(entry.instance.name, {})
            if next(iter(cells.values()), cell).entry.instance.digest != entry.instance.digest:
                raise InputError(
                    f"Two different instances are named {entry.instance.name}. Rename one, or sweep them apart."
                )
            cells[cell.id] = cell.joined(cells[cell.id]) if cell.id in cells else cell
    if not by_name:
        sets = {entry.set_name for _, entries in everything for entry in entries}
        raise InputError(f"No instance is in the set {jobs[0].only_set}. {suggest(jobs[0].only_set, sorted(sets))}")
    return [cell for cells in by_name.values() for cell in cells.values()]


def _in_set(entry: Entry, name: str | None) -> bool:
    return name is None or name in (entry.set_name, entry.paper_set)


def _runs(job: Job) -> int:
    return 1 if job.solver.deterministic else job.runs


def _cell(job: Job, entry: Entry) -> Cell:
    k = job.k or entry.k_at(job.tightness or 0)
    try:
        job.solver.check(entry.instance, k)
    except InputError as error:
        raise InputError(f"{error}{'' if job.k else f' That k comes from tightness={job.tightness:g}.'}") from error
    return Cell(
        entry, job.tightness, k, job.solver, 0 if job.solver.deterministic else job.seed, _runs(job), job.trajectories
    )


def _check_size(selected: list[tuple[Job, list[Entry]]]) -> None:
    cells = sum(len(entries) for _, entries in selected)
    runs = sum(len(entries) * _runs(job) for job, entries in selected)
    if runs > MOST_RUNS or cells > MOST_CELLS:
        raise InputError(
            f"The sweep has {runs:,} runs of {cells:,} pairs of setting and instance. "
            f"The limits are {MOST_RUNS:,} and {MOST_CELLS:,}. Split it, or lower runs."
        )
