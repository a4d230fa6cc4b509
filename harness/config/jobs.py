"""Validating resolved configs: what each job runs, and how the whole sweep is launched."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from harness.config.cluster import check_cluster
from harness.config.composer import Composer, Config
from harness.config.solvers import problem_of, solver_of
from harness.instances import sources
from harness.instances.problems import DEFAULT_CHOICE, ProblemChoice
from harness.instances.registry import problem_named
from harness.system.console import Notify
from solvers.base import Solver
from solvers.catalogue import GENETIC, SETTINGS, SOLVER_CLASSES
from solvers.errors import InputError, check_boolean, check_integer, check_keys, check_positive
from solvers.ga.parts import ROLES
from solvers.ga.solver import GeneticAlgorithm, IncompatibleOperators
from solvers.runtime.settings import EVALUATIONS, declared_settings

BEST_KNOWN = "best_known"
_GROUPS = ("encoding", *ROLES, "solver", "problem", "instances", "cluster")
_SETTINGS = {declaration.config_key: declaration for declaration in SETTINGS.values()}
_JOB_KEYS = (
    "tightness",
    "k",
    "cases",
    "only_set",
    "only_instances",
    "tuned_on",
    "runs",
    "seed",
    "target",
    "trajectories",
    "diversity",
    *(key for key in _SETTINGS if "." not in key),
)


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
    diversity: int = 0
    cases: str | None = None
    problem: ProblemChoice = DEFAULT_CHOICE
    target: str | float | None = None
    only_instances: Sequence[str] | None = None
    tuned_on: Sequence[str] = ()  # the hashes of the instances on which its solver was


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
    figures: bool = True

    def __post_init__(self) -> None:
        if self.jobs is not None and not (type(self.jobs) is int and self.jobs < 0):
            check_integer("jobs", self.jobs, 1, 1024)
        if self.deadline is not None:
            check_positive("deadline", self.deadline)
        check_boolean("figures", self.figures)
        check_boolean("fresh", self.fresh)
        check_boolean("dry_run", self.dry_run)
        for name in ("data_dir", "store", "output_dir"):
            if getattr(self, name) is not None and not (isinstance(getattr(self, name), str) and getattr(self, name)):
                raise InputError(f"{name} must be a path or null, not {getattr(self, name)!r}.")
        check_cluster(self.cluster)

    @property
    def store_path(self) -> Path | None:
        return Path(self.store).expanduser() if self.store else None


LAUNCH_KEYS = tuple(field.name for field in fields(Launch))


def validate(configs: Sequence[Config], composer: Composer, notify: Notify) -> tuple[list[Job], Launch]:
    jobs, left_out = [], []
    for config in configs:
        try:
            jobs.append(job_of(config, composer))
        except IncompatibleOperators as error:
            left_out.append(error)
    if left_out and not jobs:
        raise left_out[-1]
    for reason in dict.fromkeys(map(str, left_out)):
        notify(f"Left out of the matrix: {reason}")
    if idle := idle_keys(configs):
        notify(f"These play no part in any run of this sweep: {', '.join(idle)}.")
    gas = (job.solver for job in jobs if isinstance(job.solver, GeneticAlgorithm))
    if short := next((ga for ga in gas if ga.most_evaluations < (ga.evaluations or 0)), None):
        notify(
            f"generations={short.generations} ends a run after {short.most_evaluations:,} evaluations, before "
            f"evaluations={short.evaluations}. To use them all, add generations=null."
        )
    for key in LAUNCH_KEYS:
        if any(config[key] != configs[0][key] for config in configs):
            raise InputError(f"{key} holds for the whole sweep. Give it one value.")
    return jobs, Launch(**{key: configs[0][key] for key in LAUNCH_KEYS})


def idle_keys(configs: Sequence[Config]) -> list[str]:
    """Keys that were given a value, and that no job's solver has."""
    given = {key for config in configs for key in config["hydra"]["given"]}
    return sorted(key for key in given if not any(plays_a_part(key, config) for config in configs))


def plays_a_part(key: str, config: Config) -> bool:
    """Return whether the job that this config describes uses a key."""
    node = config["solver"]
    built_in = None if {"file", "command"} & node.keys() else node.get("name")
    is_genetic = built_in in GENETIC
    if key.partition(".")[0] in ("encoding", *ROLES, "diversity"):
        return is_genetic and (key not in _SETTINGS or _SETTINGS[key].applies_to(config["encoding"].get("name")))
    if key in _SETTINGS and built_in in SOLVER_CLASSES:
        return _SETTINGS[key] in declared_settings(SOLVER_CLASSES[built_in])
    if key == "evaluations":
        return "file" in node or "{evaluations}" in str(node.get("command"))
    if key in _SETTINGS:  # a user's solver takes the time limit, and any option of its own
        return key == "time_limit" or key.startswith("solver.")
    if key == "deadline":
        return built_in is None or (is_genetic and any("file" in config[role] for role in ROLES))
    if key in ("tightness", "k") and config["cases"] is not None:
        return False
    if key == "tightness":
        return config["k"] is None and problem_named(config["problem"].get("name")).uses_tightness
    return not (key == "target" and built_in == "greedy")


def _target_of(config: Config) -> str | float | None:
    target = config["target"]
    if target not in (None, BEST_KNOWN) and not (type(target) in (int, float) and math.isfinite(target)):
        raise InputError(f"target must be {BEST_KNOWN} or a number, not {target!r}.")
    return float(target) if type(target) is int else target


def _names_in(config: Config) -> list[str] | None:
    names = config["only_instances"]
    return None if names is None else [str(name) for name in (names if isinstance(names, list) else [names])]


def _tuned_on(config: Config) -> list[str]:
    given = config["tuned_on"] or {}
    if not (isinstance(given, dict) and all(isinstance(one, list) for one in given.values())):
        raise InputError("tuned_on must list the hashes of instances under a solver's name. Leave it as tune wrote it.")
    return given.get(config["hydra"]["choices"].get("solver"), [])


def job_of(config: Config, composer: Composer) -> Job:
    if "tune" in config:
        raise InputError("This config has a section tune, which a sweep cannot apply. Use `mkcp tune`, or add ~tune.")
    check_keys(config, (*_GROUPS, *_JOB_KEYS, *LAUNCH_KEYS, "hydra"))
    for group in _GROUPS:
        if not isinstance(config[group], dict):
            raise InputError(f"{group} is a config group. In an experiment file, choose it under matrix.")
    check_integer("diversity", config["diversity"], 0)
    if config["cases"] is not None and not isinstance(config["cases"], str):
        raise InputError(f"cases must be the path of a table, not {config['cases']!r}.")
    check_integer("runs", config["runs"], 1)
    if config["trajectories"] is not None:
        check_integer("trajectories", config["trajectories"], 0)
    EVALUATIONS.validate(config["evaluations"])
    check_integer("seed", config["seed"], 0, 2**63 - 1)
    check_keys(config["instances"], sources.CONFIG_KEYS, "instances.")
    if config["k"] is None:
        check_positive("tightness", config["tightness"], most=10**6)
    else:
        check_integer("k", config["k"], 1)
    return Job(
        solver=solver_of(config, composer),
        instances=config["instances"],
        only_set=config["only_set"],
        tightness=float(config["tightness"]) if config["k"] is None else None,
        k=config["k"],
        runs=config["runs"],
        seed=config["seed"],
        trajectories=config["runs"] if config["trajectories"] is None else config["trajectories"],
        diversity=config["diversity"] if plays_a_part("diversity", config) else 0,
        cases=config["cases"],
        problem=problem_of(config, composer),
        target=_target_of(config) if plays_a_part("target", config) else None,
        only_instances=_names_in(config),
        tuned_on=_tuned_on(config),
    )
