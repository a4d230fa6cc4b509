"""Validating resolved configs: what each job runs, and how the whole sweep is launched."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from harness.config.composer import Composer, Config
from harness.config.solvers import check_keys, solver_of
from harness.instances import sources
from harness.system.console import Notify
from solvers.base import Solver, check_budget
from solvers.errors import InputError, check_choice, check_flag, check_positive, check_whole
from solvers.ga.solver import IncompatibleOperators
from solvers.ga.state import ROLES

_GROUPS = ("encoding", *ROLES, "solver", "instances", "cluster")
_GA_KEYS = ("encoding", *ROLES, "population", "generations", "mutation")
_JOB_KEYS = ("tightness", "k", "only_set", "runs", "seed", "time_limit", "evaluations", "trajectories", *_GA_KEYS)


@dataclass(frozen=True)
class Job:
    solver: Solver
    instances: dict[str, Any]
    only_set: str | None
    tightness: float | None  # None where k is given
    k: int | None
    runs: int
    seed: int
    trajectories: int


@dataclass(frozen=True)
class Launch:
    """The keys that hold for a whole sweep. None of them changes a result."""

    jobs: int | None
    cluster: dict[str, Any]
    data_dir: str | None
    store: str | None
    output_dir: str | None
    fresh: bool
    dry_run: bool
    deadline: float | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and not (type(self.jobs) is int and self.jobs < 0):
            check_whole("jobs", self.jobs, 1, 1024)
        if self.deadline is not None:
            check_positive("deadline", self.deadline)
        check_flag("fresh", self.fresh)
        check_flag("dry_run", self.dry_run)
        for name in ("data_dir", "store", "output_dir"):
            if getattr(self, name) is not None and not (isinstance(getattr(self, name), str) and getattr(self, name)):
                raise InputError(f"{name} must be a path or null, not {getattr(self, name)!r}.")
        check_keys(self.cluster, ("name", "address"), "cluster.")
        check_choice("cluster", self.cluster.get("name"), ("local", "dask"))
        if self.cluster["name"] == "dask" and not self.cluster.get("address"):
            raise InputError("cluster=dask needs the scheduler's address. Add cluster.address=tcp://HOST:8786.")


_LAUNCH_KEYS = tuple(field.name for field in fields(Launch))


def validate(configs: Sequence[Config], composer: Composer, notify: Notify) -> tuple[list[Job], Launch]:
    jobs, left_out = [], None
    for config in configs:
        check_keys(config, (*_GROUPS, *_JOB_KEYS, *_LAUNCH_KEYS, "hydra"))
        for group in _GROUPS:
            if not isinstance(config[group], dict):
                raise InputError(f"{group} is a config group. In an experiment file, choose it under matrix.")
        try:
            jobs.append(_job(config, composer))
        except IncompatibleOperators as error:
            left_out = error
    if left_out and not jobs:
        raise left_out
    if left_out:
        notify(f"Left out of the matrix: {left_out}")
    if idle := _idle_keys(configs):
        notify(f"These play no part in any run of this sweep: {', '.join(idle)}.")
    for key in _LAUNCH_KEYS:
        if any(config[key] != configs[0][key] for config in configs):
            raise InputError(f"{key} holds for the whole sweep. Give it one value.")
    return jobs, Launch(**{key: configs[0][key] for key in _LAUNCH_KEYS})


def _idle_keys(configs: Sequence[Config]) -> list[str]:
    """Keys that were given a value, and that no job's solver has."""
    given = {key for config in configs for key in config["hydra"]["given"]}
    return sorted(key for key in given if not any(_plays_a_part(key, config) for config in configs))


def _plays_a_part(key: str, config: Config) -> bool:
    solver = None if {"file", "command"} & config["solver"].keys() else config["solver"].get("name")
    if key == "encoding.sort_genes":
        return solver == "ga" and config["encoding"].get("name") == "integer"
    if key == "encoding.storage":
        return solver == "ga" and config["encoding"].get("name") == "binary"
    if key == "evaluations":
        return solver == "ga" or "file" in config["solver"] or "{evaluations}" in str(config["solver"].get("command"))
    if key == "deadline":
        return solver is None or (solver == "ga" and any("file" in config[role] for role in ROLES))
    if key.partition(".")[0] in _GA_KEYS:
        return solver == "ga"
    return not ((key == "tightness" and config["k"] is not None) or (key == "time_limit" and solver == "greedy"))


def _job(config: Config, composer: Composer) -> Job:
    check_whole("runs", config["runs"], 1)
    if config["trajectories"] is not None:
        check_whole("trajectories", config["trajectories"], 0)
    check_budget(config["evaluations"])
    check_whole("seed", config["seed"], 0, 2**63 - 1)
    check_keys(config["instances"], sources.KEYS, "instances.")
    if config["k"] is None:
        check_positive("tightness", config["tightness"], most=10**6)
    else:
        check_whole("k", config["k"], 1)
    return Job(
        solver=solver_of(config, composer),
        instances=config["instances"],
        only_set=config["only_set"],
        tightness=float(config["tightness"]) if config["k"] is None else None,
        k=config["k"],
        runs=config["runs"],
        seed=config["seed"],
        trajectories=config["runs"] if config["trajectories"] is None else config["trajectories"],
    )
