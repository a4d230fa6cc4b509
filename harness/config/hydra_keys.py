"""Hydra's own keys. The harness launches runs itself, so each is translated, harmless, or refused."""

from collections.abc import Collection, Iterator
from typing import Any

from harness.config.cluster import lines_of
from solvers.errors import InputError

SUBMITIT = "submitit_slurm"
_TRANSLATED = {"run.dir": "output_dir", "sweep.dir": "output_dir", "launcher.n_jobs": "jobs"}
_OF_SUBMITIT = {
    "partition": "partition",
    "account": "account",
    "timeout_min": "walltime",
    "mem_gb": "memory",
    "cpus_per_task": "cores",
    "setup": "setup",
    "array_parallelism": "jobs",
}
_TRUE_OF_SLURM = ("nodes", 1), ("tasks_per_node", 1)
_READ_ELSEWHERE = ("mode", "job.name")
_TRUE_ALREADY: dict[str, Any] = {
    "job.chdir": False,
    "output_subdir": None,
    "verbose": False,
    "launcher.backend": "loky",
    "launcher.prefer": "processes",
    "sweeper.max_batch_size": None,
}
_CHOICES = {
    "launcher": ("joblib", "basic", SUBMITIT),
    "sweeper": ("basic",),
    "job_logging": ("none", "disabled"),
    "hydra_logging": ("none", "disabled"),
}
_OUR_WAY = {
    "launcher": "Use jobs= for this machine's cores, or cluster=slurm, whose cluster.directives go to sbatch.",
    "sweep.": "A sweep writes one folder: name it with output_dir=.",
    "sweeper": "List the values with -m, or under matrix in an experiment. To search a space, keep of the sweeper "
    "just hydra.sweeper.params, and use `mkcp tune` with tune.runs as the budget.",
    "searchpath": "Add a folder with --config-dir.",
    "job.env": "Set the variable in the shell; workers inherit it.",
    "job.chdir": "The working folder never changes; results go to output_dir.",
    "output": "The resolved config is written to config.yaml in output_dir.",
}


def check_choice_of(group: str, option: Any) -> None:
    name = group.removeprefix("hydra/")
    if option not in _CHOICES.get(name, ()):
        raise _refusal(f"{group}={option}", name)


def apply_hydra_keys(config: dict[str, Any], node: dict[str, Any], typed: Collection[str], multirun: bool) -> None:
    """Move what `node` sets to our keys. What was `typed` on the command line wins over a file."""
    if config["cluster"].get("name") == "slurm":
        node = node | {"launcher": _without_submitit_keys(node.get("launcher") or {}, config["cluster"], typed)}
    given = dict(_flattened(node))
    if "run.dir" in given and "sweep.dir" in given:
        on_command_line = [key for key in ("run.dir", "sweep.dir") if f"hydra.{key}" in typed]
        wanted = on_command_line[0] if len(on_command_line) == 1 else "sweep.dir" if multirun else "run.dir"
        del given["run.dir" if wanted == "sweep.dir" else "sweep.dir"]
    for key, value in given.items():
        if key not in _TRANSLATED:
            if key not in _READ_ELSEWHERE and _TRUE_ALREADY.get(key, ...) != value:
                raise _refusal(f"hydra.{key}", key)
            continue
        ours, value = _TRANSLATED[key], value if key == "launcher.n_jobs" or value is None else str(value)
        if (ours in typed) == (f"hydra.{key}" in typed) and config[ours] not in (None, value):
            raise InputError(f"hydra.{key} means {ours}, and the two differ. Keep one.")
        if ours not in typed:
            config[ours] = value


def _sbatch_option(name: str, value: Any) -> list[str]:
    flag = f"--{name.replace('_', '-')}"
    return [] if value is False or value is None else [flag] if value is True else [f"{flag}={value}"]


def _without_submitit_keys(launcher: dict[str, Any], cluster: dict[str, Any], typed: Collection[str]) -> dict[str, Any]:
    """Move those of submitit's keys that have an equivalent to `cluster`, and return the rest."""
    rest = dict(launcher)
    for theirs, ours in _OF_SUBMITIT.items():
        if (value := rest.pop(theirs, None)) is None:
            continue
        value = f"{value}GiB" if theirs == "mem_gb" else value
        if f"cluster.{ours}" not in typed:
            cluster[ours] = value
        elif f"hydra.launcher.{theirs}" in typed and cluster[ours] != value:
            raise InputError(f"hydra.launcher.{theirs} means cluster.{ours}, and the two differ. Keep one.")
    further = rest.pop("additional_parameters", None) or {}
    if not isinstance(further, dict):
        raise InputError("hydra.launcher.additional_parameters must map options of sbatch to values, as in {nice: 5}.")
    further = {name: rest.pop(name, None) for name in ("qos", "constraint")} | further
    more = [option for name, value in further.items() for option in _sbatch_option(name, value)]
    cluster["directives"] = [*lines_of(cluster.get("directives")), *more]
    return {key: value for key, value in rest.items() if value is not None and (key, value) not in _TRUE_OF_SLURM}


def _flattened(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _refusal(what: str, key: str) -> InputError:
    default = "Remove it; the report's page holds the failures and the provenance."
    way = next((way for start, way in _OUR_WAY.items() if key.startswith(start)), default)
    return InputError(f"{what} cannot apply, as the harness launches runs itself. {way}")
