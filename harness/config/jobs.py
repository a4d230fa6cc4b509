"""Validate resolved configs, and split them into what each job runs and how the whole sweep is launched."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from harness.config.cluster import check_cluster
from harness.config.composer import Composer, Config
from harness.config.solvers import problem_from_config, solver_from_config
from harness.instances import sources
from harness.instances.problems import DEFAULT_CHOICE, ProblemChoice
from harness.instances.registry import problem_named
from harness.system.console import Notify
from solvers.base import Solver
from solvers.catalogue import GENETIC_SOLVERS, SETTINGS, SOLVER_CLASSES
from solvers.errors import InputError, check_boolean, check_integer, check_keys, check_positive
from solvers.ga.parts import ROLES
from solvers.ga.solver import GeneticAlgorithm, IncompatibleOperators
from solvers.runtime.settings import EVALUATIONS, declared_settings

BEST_KNOWN = "best_known"
_MAX_WORKERS = 1024
_MAX_SEED = 2**63 - 1
_MAX_TIGHTNESS = 10**6
_CONFIG_GROUPS = ("encoding", *ROLES, "solver", "problem", "instances", "cluster")
_SETTINGS_BY_KEY = {declaration.config_key: declaration for declaration in SETTINGS.values()}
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
    *(key for key in _SETTINGS_BY_KEY if "." not in key),
)


@dataclass(frozen=True)
class Job:
    """One combination of a sweep's values: a configured solver, the instances to run it on, and how often."""

    solver: Solver
    instances: dict[str, Any]  # the `instances` section of the config
    only_set: str | None  # keep only the instances of this set
    tightness: float | None  # None if k is given
    k: int | None
    runs: int
    seed: int
    trajectories: int  # how many of the first runs keep their trajectory
    diversity: int = 0  # how many of the first runs record their diversity
    cases: str | None = None  # the path of a table of instances and values of k
    problem: ProblemChoice = DEFAULT_CHOICE
    target: str | float | None = None  # BEST_KNOWN, or the objective at which a run ends
    only_instances: Sequence[str] | None = None  # keep only the instances of these names
    tuned_on: Sequence[str] = ()  # the hashes of the instances on which the solver was tuned


@dataclass(frozen=True)
class Launch:
    """The config keys that hold for a whole sweep, and say where and how it runs. None of them changes a result."""

    jobs: int | None  # the number of workers; None or -1 is all cores, and -2 all but one
    cluster: dict[str, Any]
    data_dir: str | None
    store: str | None
    output_dir: str | None
    fresh: bool  # compute runs again even if the store has them
    dry_run: bool
    deadline: float | None = None  # wall seconds after which a run of a user's code is stopped
    figures: bool = True

    def __post_init__(self) -> None:
        """Raise InputError if any of the values is invalid."""
        is_negative = type(self.jobs) is int and self.jobs < 0
        if self.jobs is not None and not is_negative:
            check_integer("jobs", self.jobs, 1, _MAX_WORKERS)
        if self.deadline is not None:
            check_positive("deadline", self.deadline)
        check_boolean("figures", self.figures)
        check_boolean("fresh", self.fresh)
        check_boolean("dry_run", self.dry_run)
        for name in ("data_dir", "store", "output_dir"):
            path = getattr(self, name)
            if path is not None and not (isinstance(path, str) and path):
                raise InputError(f"{name} must be a path or null, not {path!r}.")
        check_cluster(self.cluster)

    @property
    def store_path(self) -> Path | None:
        """The store's file, or None if runs are not stored."""
        return Path(self.store).expanduser() if self.store else None


LAUNCH_KEYS = tuple(field.name for field in fields(Launch))


def validate_configs(configs: Sequence[Config], composer: Composer, notify: Notify) -> tuple[list[Job], Launch]:
    """Return the jobs that a sweep's configs describe, and the launch settings that they share.

    A config whose operators cannot work together is left out with a notice, unless that leaves no job. Any other
    invalid value raises InputError. The user is also told about values that will have no effect.
    """
    jobs = _make_compatible_jobs(configs, composer, notify)
    unused_keys = find_unused_keys(configs)
    if unused_keys:
        notify(f"These keys play no part in any run of this sweep: {', '.join(unused_keys)}.")
    _notify_of_unreachable_budget(jobs, notify)
    for key in LAUNCH_KEYS:
        if any(config[key] != configs[0][key] for config in configs):
            raise InputError(f"{key} holds for the whole sweep. Give it one value.")
    return jobs, Launch(**{key: configs[0][key] for key in LAUNCH_KEYS})


def _make_compatible_jobs(configs: Sequence[Config], composer: Composer, notify: Notify) -> list[Job]:
    """Return a job for each config whose operators can work together, and tell the user about the others."""
    jobs = []
    incompatibilities = []
    for config in configs:
        try:
            jobs.append(make_job(config, composer))
        except IncompatibleOperators as error:
            incompatibilities.append(error)
    if incompatibilities and not jobs:
        raise incompatibilities[-1]
    for reason in dict.fromkeys(map(str, incompatibilities)):
        notify(f"Left out of the matrix: {reason}")
    return jobs


def _notify_of_unreachable_budget(jobs: Sequence[Job], notify: Notify) -> None:
    """Tell the user, once, if a GA will run out of generations before it has used its budget of evaluations."""
    for job in jobs:
        ga = job.solver
        if isinstance(ga, GeneticAlgorithm) and ga.most_evaluations < (ga.evaluations or 0):
            notify(
                f"generations={ga.generations} ends a run after {ga.most_evaluations:,} evaluations, before "
                f"evaluations={ga.evaluations}. To use them all, add generations=null."
            )
            return


def find_unused_keys(configs: Sequence[Config]) -> list[str]:
    """Return the keys that an override or the matrix gave a value, but that none of the jobs uses."""
    explicit_keys = {key for config in configs for key in config["hydra"]["given"]}
    return sorted(key for key in explicit_keys if not any(job_uses_key(key, config) for config in configs))


def job_uses_key(key: str, config: Config) -> bool:
    """Return whether the value of a key has any effect on the job that this config describes."""
    solver_section = config["solver"]
    is_user_solver = bool({"file", "command"} & solver_section.keys())
    built_in_name = None if is_user_solver else solver_section.get("name")
    is_genetic = built_in_name in GENETIC_SOLVERS
    declaration = _SETTINGS_BY_KEY.get(key)

    is_genetic_key = key.partition(".")[0] in ("encoding", *ROLES, "diversity")
    if is_genetic_key:
        return is_genetic and (declaration is None or declaration.applies_to(config["encoding"].get("name")))
    if declaration is not None and built_in_name in SOLVER_CLASSES:
        return declaration in declared_settings(SOLVER_CLASSES[built_in_name])
    if key == "evaluations":  # a user's function always has the budget, but a program must ask for it
        return "file" in solver_section or "{evaluations}" in str(solver_section.get("command"))
    if declaration is not None:  # a user's solver takes the time limit, and any option of its own
        return key == "time_limit" or key.startswith("solver.")
    if key == "deadline":  # only users' code has a deadline
        return built_in_name is None or (is_genetic and any("file" in config[role] for role in ROLES))
    if key in ("tightness", "k") and config["cases"] is not None:
        return False
    if key == "tightness":
        return config["k"] is None and problem_named(config["problem"].get("name")).uses_tightness
    if key == "target":
        return built_in_name != "greedy"
    return True


def make_job(config: Config, composer: Composer) -> Job:
    """Return the job that a resolved config describes. Raise InputError for an unknown key or an invalid value."""
    _check_structure(config)
    _check_values(config)
    return Job(
        solver=solver_from_config(config, composer),
        instances=config["instances"],
        only_set=config["only_set"],
        tightness=float(config["tightness"]) if config["k"] is None else None,
        k=config["k"],
        runs=config["runs"],
        seed=config["seed"],
        trajectories=config["runs"] if config["trajectories"] is None else config["trajectories"],
        diversity=config["diversity"] if job_uses_key("diversity", config) else 0,
        cases=config["cases"],
        problem=problem_from_config(config, composer),
        target=_read_target(config) if job_uses_key("target", config) else None,
        only_instances=_read_only_instances(config),
        tuned_on=_read_tuned_on(config),
    )


def _check_structure(config: Config) -> None:
    """Raise InputError if a config has an unknown top-level key, or a plain value in place of a config group."""
    if "tune" in config:
        raise InputError("This config has a section tune, which a sweep cannot apply. Use `mkcp tune`, or add ~tune.")
    check_keys(config, (*_CONFIG_GROUPS, *_JOB_KEYS, *LAUNCH_KEYS, "hydra"))
    for group in _CONFIG_GROUPS:
        if not isinstance(config[group], dict):
            raise InputError(
                f"{group} cannot be set at the top of a file. In an experiment file, choose it under matrix, "
                f"as in `matrix: {{{group}: {config[group]}}}`."
            )


def _check_values(config: Config) -> None:
    """Raise InputError for an invalid value of a key that every job has. A solver checks its own settings."""
    check_integer("diversity", config["diversity"], 0)
    if config["cases"] is not None and not isinstance(config["cases"], str):
        raise InputError(f"cases must be the path of a table, not {config['cases']!r}.")
    check_integer("runs", config["runs"], 1)
    if config["trajectories"] is not None:
        check_integer("trajectories", config["trajectories"], 0)
    EVALUATIONS.validate(config["evaluations"])
    check_integer("seed", config["seed"], 0, _MAX_SEED)
    check_keys(config["instances"], sources.CONFIG_KEYS, "instances.")
    if config["k"] is None:
        check_positive("tightness", config["tightness"], _MAX_TIGHTNESS)
    else:
        check_integer("k", config["k"], 1)


def _read_target(config: Config) -> str | float | None:
    """Return the config's target, which is None, BEST_KNOWN or a finite float."""
    target = config["target"]
    if target in (None, BEST_KNOWN):
        return target
    if type(target) not in (int, float) or not math.isfinite(target):
        raise InputError(f"target must be {BEST_KNOWN} or a number, not {target!r}.")
    return float(target)


def _read_only_instances(config: Config) -> list[str] | None:
    """Return the names of the instances to keep, or None if all are kept."""
    names = config["only_instances"]
    if names is None:
        return None
    return [str(name) for name in names] if isinstance(names, list) else [str(names)]


def _read_tuned_on(config: Config) -> list[str]:
    """Return the hashes of the instances on which the config's solver was tuned."""
    by_solver = config["tuned_on"] or {}
    if not isinstance(by_solver, dict) or not all(isinstance(hashes, list) for hashes in by_solver.values()):
        raise InputError("tuned_on must list the hashes of instances under a solver's name. Leave it as tune wrote it.")
    return by_solver.get(config["hydra"]["choices"].get("solver"), [])
