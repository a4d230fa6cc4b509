"""Validating resolved configs: what each job runs, and how the whole sweep is launched."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from harness.config.composer import Composer, Config
from harness.instances import sources
from harness.system.console import Notify
from solvers.base import Solver
from solvers.catalogue import SOLVERS
from solvers.errors import InputError, check_choice, check_flag, check_positive, check_whole, suggest
from solvers.ga.solver import GeneticAlgorithm, IncompatibleOperators
from solvers.own.plugin import CustomSolver, Plugin

_GROUPS = ("encoding", "crossover", "repair", "solver", "instances", "cluster")
_JOB_KEYS = ("tightness", "k", "only_set", "runs", "seed", "population", "generations", "mutation", "time_limit")
_GA_KEYS = ("encoding", "crossover", "repair", "population", "generations", "mutation")
_PLUGIN_KEYS = ("name", "file", "function")


@dataclass(frozen=True)
class Job:
    solver: Solver
    instances: dict[str, Any]
    only_set: str | None
    tightness: float | None  # None where k is given
    k: int | None
    runs: int
    seed: int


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

    def __post_init__(self) -> None:
        if self.jobs is not None and not (type(self.jobs) is int and self.jobs < 0):
            check_whole("jobs", self.jobs, 1, 1024)
        check_flag("fresh", self.fresh)
        check_flag("dry_run", self.dry_run)
        for name in ("data_dir", "store", "output_dir"):
            if getattr(self, name) is not None and not (isinstance(getattr(self, name), str) and getattr(self, name)):
                raise InputError(f"{name} must be a path or null, not {getattr(self, name)!r}.")
        _check_keys(self.cluster, ("name", "address"), "cluster.")
        check_choice("cluster", self.cluster.get("name"), ("local", "dask"))
        if self.cluster["name"] == "dask" and not self.cluster.get("address"):
            raise InputError("cluster=dask needs the scheduler's address. Add cluster.address=tcp://HOST:8786.")


_LAUNCH_KEYS = tuple(field.name for field in fields(Launch))


def validate(configs: Sequence[Config], composer: Composer, notify: Notify) -> tuple[list[Job], Launch]:
    jobs, left_out = [], None
    for config in configs:
        _check_keys(config, (*_GROUPS, *_JOB_KEYS, *_LAUNCH_KEYS, "hydra"))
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
    if key.partition(".")[0] in _GA_KEYS:
        return solver == "ga"
    return not ((key == "tightness" and config["k"] is not None) or (key == "time_limit" and solver == "greedy"))


def _check_keys(node: dict[str, Any], known: Iterable[str], prefix: str = "") -> None:
    known = list(known)
    for key in node:
        if key not in known:
            raise InputError(f"There is no key '{prefix}{key}'. {suggest(key, known)}")


def _job(config: Config, composer: Composer) -> Job:
    check_whole("runs", config["runs"], 1)
    check_whole("seed", config["seed"], 0, 2**63 - 1)
    _check_keys(config["instances"], sources.KEYS, "instances.")
    if config["k"] is None:
        check_positive("tightness", config["tightness"], most=10**6)
    else:
        check_whole("k", config["k"], 1)
    return Job(
        solver=_solver(config, composer),
        instances=config["instances"],
        only_set=config["only_set"],
        tightness=float(config["tightness"]) if config["k"] is None else None,
        k=config["k"],
        runs=config["runs"],
        seed=config["seed"],
    )


def _solver(config: Config, composer: Composer) -> Solver:
    if "file" in config["solver"]:
        return CustomSolver(_plugin(config, "solver", composer), config["time_limit"])
    name = config["solver"].get("name")
    check_choice("solver", name, SOLVERS)
    _check_keys(config["solver"], ("name", "steps") if name == "local_search" else ("name",), "solver.")
    if name != "ga":
        return SOLVERS[name](
            config["time_limit"], **{key: value for key, value in config["solver"].items() if key != "name"}
        )
    _check_keys(config["encoding"], ("name", "sort_genes"), "encoding.")
    return GeneticAlgorithm(
        encoding=config["encoding"].get("name"),
        sort_genes=config["encoding"].get("sort_genes", True),
        crossover=_operator(config, "crossover", composer),
        repair=_operator(config, "repair", composer),
        **{key: config[key] for key in ("population", "generations", "mutation", "time_limit")},
    )


def _operator(config: Config, group: str, composer: Composer) -> Any:
    if "file" in config[group]:
        return _plugin(config, group, composer)
    _check_keys(config[group], _PLUGIN_KEYS[:2], f"{group}.")
    return config[group].get("name")


def _plugin(config: Config, group: str, composer: Composer) -> Plugin:
    """`file` is looked for beside the YAML file, then in its config folder, then in the working folder."""
    node, option = config[group], config["hydra"]["choices"].get(group)
    name = str(node.get("name") or option)
    if (composer.folders[-1] / group / f"{name}.yaml").exists():
        raise InputError(f"Your {group} is named '{name}', like a built-in one. Give it a name of its own.")
    beside = composer.file_of(group, option).parent if option else composer.folders[0]
    places = [
        folder / Path(str(node["file"])).expanduser()
        for folder in (beside, beside.parent, *composer.folders[:-1], Path())
    ]
    path = next((place for place in places if place.is_file()), places[0])
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}). Check 'file' in {option}.yaml.") from error
    options = json.loads(
        json.dumps({key: value for key, value in node.items() if key not in _PLUGIN_KEYS}, default=str)
    )
    plugin = Plugin(
        name, path.name, source, str(node.get("function") or {"solver": "solve"}.get(group, group)), options
    )
    plugin.load()
    return plugin
