"""Pair jobs with their instances to make the cells of a sweep, and define the hashes that identify a cell."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from harness.config.jobs import Job
from harness.config.program_inputs import with_program_inputs
from harness.instances.entry import InstanceEntry
from harness.instances.facts import HASH_LENGTH
from solvers.base import Solver
from solvers.errors import InputError, suggest
from solvers.usercode.program import IN_BUNDLE, Program

MAX_RUNS = 1_000_000
MAX_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class Cell:
    """One configured solver on one instance at one k, which is run several times with different seeds.

    `identity`, `key` and `id` must not change by a byte. A change would alter every seed and result, and no stored run
    would be found again.
    """

    entry: InstanceEntry
    tightness: float | None  # None if k does not come from a tightness
    k: int
    solver: Solver
    base_seed: int  # the sweep's `seed`, which is hashed into the seed of each run
    runs: int
    trajectories: int = 0  # how many of the first runs keep their trajectory
    diversity: int = 0  # how many of the first runs record their diversity
    target: str | float | None = None  # as the user gave it, such as "best_known"; `solver.target` is the number
    was_tuned_here: bool = False  # the solver's settings come from a tuning on this instance
    recorded_hash: str = ""  # in a rerun, the instance's original hash, so that an edit does not change the seeds

    @property
    def has_user_code(self) -> bool:
        """Whether the solver or the instance's objective runs a user's code."""
        return self.solver.has_user_code or self.entry.instance.has_user_code

    def merged_with(self, other: "Cell") -> "Cell":
        """Return one cell that does all that this cell and a duplicate of it ask for, such as the larger `runs`."""
        return replace(
            self,
            entry=other.entry if other.entry.best_known else self.entry,
            was_tuned_here=self.was_tuned_here or other.was_tuned_here,
            runs=max(self.runs, other.runs),
            trajectories=max(self.trajectories, other.trajectories),
            diversity=max(self.diversity, other.diversity),
        )

    @cached_property
    def identity(self) -> str:
        """The JSON text from which the seeds of the runs are hashed."""
        parts: dict[str, Any] = {
            "instance": self.recorded_hash or self.entry.instance.seed_digest,
            "k": self.k,
            "seed": self.base_seed,
            "settings": self.settings,
        }
        if self.target is not None:
            parts["target"] = self.solver.target
        return json.dumps(parts, sort_keys=True)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The solver's settings, together with the target if there is one."""
        target_setting = {} if self.target is None else {"target": self.target}
        return self.solver.settings() | target_setting

    @cached_property
    def expected_seconds(self) -> float:
        """An estimate of the time that one run takes."""
        return self.solver.expected_seconds(self.entry.instance, self.k)

    @cached_property
    def version(self) -> str:
        """The version of the solver's code, which changes whenever a seed may give another result."""
        return self.solver.version_on(self.entry.instance)

    @cached_property
    def store_version(self) -> str:
        """The version of all the code that the cell runs. For a user's code it covers more than `version` does.

        The store notes under it which files that code has read. It plays no part in seeds.
        """
        if not self.has_user_code:
            return self.version
        parts = [plugin.store_version for plugin in self.solver.plugins().values()]
        if isinstance(self.solver, Program):
            bundle = self.solver.bundle
            named_files = [word.removeprefix(IN_BUNDLE) for word in self.solver.command if word.startswith(IN_BUNDLE)]
            parts += [bundle.digest_seen_from(file) for file in named_files or list(bundle.files)[:1]]
        if self.entry.instance.has_user_code:
            parts.append(self.entry.instance.store_digest)
        return f"{self.version} {hashlib.sha256(repr(parts).encode()).hexdigest()[:16]}"

    @cached_property
    def key(self) -> str:
        """The hash under which the store keeps the cell's runs. It covers the file that a program is given, too."""
        key = hashlib.sha256(f"{self.identity} {self.store_version}".encode()).hexdigest()[:32]
        inputs_digest = self.solver.inputs.digest if isinstance(self.solver, Program) else ""
        if not inputs_digest:
            return key
        return hashlib.sha256(f"{key} {inputs_digest}".encode()).hexdigest()[:32]

    @cached_property
    def id(self) -> str:
        """The hash under which a report lists the cell's runs.

        Cells with the same `key` can differ here: one instance may have two names, and two tightnesses may give one k.
        """
        recorded_key = hashlib.sha256(f"{self.identity} {self.version}".encode()).hexdigest()[:32]
        text = f"{recorded_key} {self.entry.instance.name!a} {self.tightness}"
        return "c" + hashlib.sha256(text.encode()).hexdigest()[:15]


InstanceAndK = tuple[InstanceEntry, int | None]  # an instance, and its k if a table of cases gives one
_JobWithCases = tuple[Job, Sequence[InstanceAndK]]


def plan_cells(jobs: Sequence[Job], cases_for_job: Callable[[Job], Sequence[InstanceAndK]]) -> list[Cell]:
    """Return the cells of these jobs, without duplicates and grouped by instance.

    `cases_for_job` gives a job's instances before `only_set` and `only_instances` are applied. Raise InputError if any
    cell could not run, or if there are no cells or too many.
    """
    available = [(job, cases_for_job(job)) for job in jobs]
    selected = [(job, [(entry, k) for entry, k in cases if _is_selected(entry, job)]) for job, cases in available]
    available_entries = [entry for _, cases in available for entry, _ in cases]
    _check_named_instances_exist(jobs, available_entries)
    _check_size(selected)
    cells = _distinct_cells(selected)
    if cells:
        return cells

    if jobs[0].only_instances is not None:
        raise InputError("only_instances keeps no instance. Name at least one instance, or leave out only_set.")
    set_names = sorted({entry.set_name for entry in available_entries})
    raise InputError(f"No instance is in the set {jobs[0].only_set}. {suggest(jobs[0].only_set, set_names)}")


def with_published_k_values(entries: Sequence[InstanceEntry], job: Job) -> list[InstanceAndK]:
    """Pair each instance with every k that was published for it, or with None if it has none or the job gives k."""
    cases: list[InstanceAndK] = []
    for entry in entries:
        if entry.published_k_values and job.k is None:
            cases += [(entry, k) for k in entry.published_k_values]
        else:
            cases.append((entry, None))
    return cases


def _is_selected(entry: InstanceEntry, job: Job) -> bool:
    """Return whether an instance passes the job's `only_instances` and `only_set`."""
    is_named = job.only_instances is None or entry.instance.name in job.only_instances
    return is_named and job.only_set in (None, entry.set_name, entry.paper_set)


def _check_named_instances_exist(jobs: Sequence[Job], entries: Sequence[InstanceEntry]) -> None:
    """Raise InputError if `only_instances` names an instance that is not among the entries."""
    available_names = {entry.instance.name for entry in entries}
    missing_names = {name for job in jobs for name in job.only_instances or ()} - available_names
    if missing_names:
        name = min(missing_names)
        raise InputError(
            f"only_instances names {name}, which is not among the instances. {suggest(name, sorted(available_names))}"
        )


def _check_size(selected: Sequence[_JobWithCases]) -> None:
    """Raise InputError if the sweep has too many runs or cells."""
    cell_count = sum(len(cases) for _, cases in selected)
    run_count = sum(len(cases) * _runs_per_cell(job) for job, cases in selected)
    if run_count > MAX_RUNS or cell_count > MAX_CELLS:
        raise InputError(
            f"The sweep has {run_count:,} runs of {cell_count:,} pairs of configuration and instance. "
            f"The limits are {MAX_RUNS:,} runs and {MAX_CELLS:,} pairs. Split the sweep, or lower runs."
        )


def _runs_per_cell(job: Job) -> int:
    """Return how many runs each cell of a job gets. A deterministic solver needs only one."""
    return 1 if job.solver.deterministic else job.runs


def _distinct_cells(selected: Sequence[_JobWithCases]) -> list[Cell]:
    """Return a cell for each job and case, grouped by instance. Cells with the same id are merged."""
    digests_by_name: dict[str, str] = {}
    cells_by_name: dict[str, dict[str, Cell]] = {}
    for job, cases in selected:
        for entry, k in cases:
            cell = _make_cell(job, entry, k)
            name = entry.instance.name
            first_digest = digests_by_name.setdefault(name, entry.instance.store_digest)
            if entry.instance.store_digest != first_digest:
                raise InputError(
                    f"Two different instances are named {name}. Rename one, or run them in separate sweeps."
                )
            cells_by_id = cells_by_name.setdefault(name, {})
            duplicate = cells_by_id.get(cell.id)
            if duplicate is not None and duplicate.store_version != cell.store_version:
                raise InputError(
                    f"Two configurations of {cell.settings['solver']} have the same names and settings, but run "
                    "different files. Give each plug-in a YAML file and a name of its own."
                )
            cells_by_id[cell.id] = cell if duplicate is None else cell.merged_with(duplicate)
    return [cell for cells_by_id in cells_by_name.values() for cell in cells_by_id.values()]


def _make_cell(job: Job, entry: InstanceEntry, case_k: int | None) -> Cell:
    """Return the cell of a job on one instance. `case_k` is the k from a table of cases, if there is one."""
    tightness = None if case_k or entry.density is None else job.tightness
    k = _choose_k(job, entry, case_k, tightness)
    try:
        job.solver.check(entry.instance, k)
    except InputError as error:
        origin_of_k = f" That k comes from tightness={tightness:g}." if tightness else ""
        raise InputError(f"{error}{origin_of_k}") from error

    solver = with_program_inputs(job.solver, entry, k)
    if job.target is not None:
        solver = solver.aiming_at(resolve_target(job.target, entry, k))
    return Cell(
        entry=entry,
        tightness=tightness,
        k=k,
        solver=solver,
        base_seed=0 if job.solver.deterministic else job.seed,
        runs=_runs_per_cell(job),
        trajectories=job.trajectories,
        diversity=job.diversity,
        target=job.target,
        was_tuned_here=entry.instance.digest[:HASH_LENGTH] in job.tuned_on,
    )


def _choose_k(job: Job, entry: InstanceEntry, case_k: int | None, tightness: float | None) -> int:
    """Return the first k that is available: from the table of cases, the job, the tightness, or the instance itself."""
    if case_k:
        return case_k
    if job.k:
        return job.k
    k = entry.k if tightness is None else entry.k_at(tightness)
    if not k:
        raise InputError(f"{entry.instance.name} has no k of its own, and tightness is only for coverage. Add k=.")
    return k


def resolve_target(target: str | float, entry: InstanceEntry, k: int) -> float:
    """Return the objective at which a run ends: the given number, or the best known value for "best_known"."""
    value = entry.best_known_at(k) if isinstance(target, str) else target
    if value is None:
        raise InputError(
            f"target=best_known needs a best known value for {entry.instance.name} at k = {k}, but there is none. "
            "Give it in a table with cases=FILE, or use target=VALUE."
        )
    return float(value)
