"""Hydra's own keys. The harness launches runs itself, so each is translated, harmless, or refused."""

from collections.abc import Collection, Iterator
from typing import Any

from solvers.errors import InputError

_TRANSLATED = {"run.dir": "output_dir", "sweep.dir": "output_dir", "launcher.n_jobs": "jobs"}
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
    "launcher": ("joblib", "basic"),
    "sweeper": ("basic",),
    "job_logging": ("none", "disabled"),
    "hydra_logging": ("none", "disabled"),
}
_OUR_WAY = {
    "launcher": "Use jobs= for this machine's cores, or cluster=dask for a cluster.",
    "sweep.": "A sweep writes one folder: name it with output_dir=.",
    "sweeper": "List the values with -m, or under matrix in an experiment.",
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
