"""Handle the keys and groups under `hydra`, which configure Hydra's own launching.

The harness launches the runs itself. So each such key is translated to a key of the harness, is accepted because it
asks for what the harness does anyway, or is refused with a message that names the alternative.
"""

from collections.abc import Collection, Iterator
from typing import Any

from harness.config.cluster import as_lines
from solvers.errors import InputError

SUBMITIT_LAUNCHER = "submitit_slurm"

# In these tables, Hydra's keys are written without the leading `hydra.`.
_HARNESS_KEYS = {"run.dir": "output_dir", "sweep.dir": "output_dir", "launcher.n_jobs": "jobs"}
_KEYS_READ_ELSEWHERE = ("mode", "job.name")
_HARMLESS_VALUES: dict[str, Any] = {
    "job.chdir": False,
    "output_subdir": None,
    "verbose": False,
    "launcher.backend": "loky",
    "launcher.prefer": "processes",
    "sweeper.max_batch_size": None,
}
_ACCEPTED_OPTIONS = {
    "launcher": ("joblib", "basic", SUBMITIT_LAUNCHER),
    "sweeper": ("basic",),
    "job_logging": ("none", "disabled"),
    "hydra_logging": ("none", "disabled"),
}
_ADVICE_BY_PREFIX = {
    "launcher": "Use jobs= for this machine's cores, or cluster=slurm, whose cluster.directives go to sbatch.",
    "sweep.": "A sweep writes one folder: name it with output_dir=.",
    "sweeper": "List the values with -m, or under matrix in an experiment. To search a space, remove all of the "
    "sweeper's keys except hydra.sweeper.params, and use `mkcp tune` with tune.runs as the budget.",
    "searchpath": "Add a folder with --config-dir.",
    "job.env": "Set the variable in the shell; workers inherit it.",
    "job.chdir": "The working folder never changes; results go to output_dir.",
    "output": "The resolved config is written to config.yaml in output_dir.",
}
_DEFAULT_ADVICE = "Remove it. You will find the failures and the provenance of the runs in report.html."

# The submitit launcher's keys, without `hydra.launcher.`, and their equivalents under `cluster`.
_CLUSTER_KEY_BY_SUBMITIT_KEY = {
    "partition": "partition",
    "account": "account",
    "timeout_min": "walltime",
    "mem_gb": "memory",
    "cpus_per_task": "cores",
    "setup": "setup",
    "array_parallelism": "jobs",
}
_HARMLESS_SUBMITIT_ITEMS = ("nodes", 1), ("tasks_per_node", 1)


def check_hydra_choice(group: str, option: Any) -> None:
    """Raise InputError unless the harness accepts this option of one of Hydra's groups, such as `hydra/launcher`."""
    name = group.removeprefix("hydra/")
    if option not in _ACCEPTED_OPTIONS.get(name, ()):
        raise _refusal(f"{group}={option}", name)


def check_hydra_sections(hydra_section: Any) -> None:
    """Raise InputError if `hydra`, or one of the sections under it that the harness reads, has a plain value."""
    if not isinstance(hydra_section, dict):
        raise section_error("hydra")
    for name in ("job", "launcher", "sweeper"):
        if not isinstance(hydra_section.get(name) or {}, dict):
            raise section_error(f"hydra.{name}")


def section_error(key: str) -> InputError:
    """Return the error for a plain value that is given to a section of Hydra's keys."""
    return InputError(f"{key} is a section, and takes no value. Set a key in it, as in {key}.KEY=VALUE, or remove it.")


def apply_hydra_keys(
    config: dict[str, Any], hydra_section: dict[str, Any], command_line_keys: Collection[str], multirun: bool
) -> None:
    """Translate what the user set under `hydra` to the harness's own keys, changing `config` in place.

    A key from the command line wins over its equivalent from a file. Raise InputError if two equivalent keys conflict,
    or if a key cannot apply.
    """
    if config["cluster"].get("name") == "slurm":
        launcher = hydra_section.get("launcher") or {}
        untranslated = _move_submitit_keys(launcher, config["cluster"], command_line_keys)
        hydra_section = hydra_section | {"launcher": untranslated}

    values = dict(_flatten(hydra_section))
    if "run.dir" in values and "sweep.dir" in values:
        del values[_overruled_folder_key(command_line_keys, multirun)]
    for key, value in values.items():
        if key in _HARNESS_KEYS:
            _translate_key(config, key, value, command_line_keys)
            continue
        is_harmless = key in _HARMLESS_VALUES and _HARMLESS_VALUES[key] == value
        if not is_harmless and key not in _KEYS_READ_ELSEWHERE:
            raise _refusal(f"hydra.{key}", key)


def _overruled_folder_key(command_line_keys: Collection[str], multirun: bool) -> str:
    """Return which of `run.dir` and `sweep.dir` to ignore when both are set.

    If just one is on the command line, it wins. Otherwise the kind of launch decides, as in Hydra.
    """
    has_run_dir = "hydra.run.dir" in command_line_keys
    has_sweep_dir = "hydra.sweep.dir" in command_line_keys
    sweep_dir_wins = has_sweep_dir if has_run_dir != has_sweep_dir else multirun
    return "run.dir" if sweep_dir_wins else "sweep.dir"


def _translate_key(config: dict[str, Any], key: str, value: Any, command_line_keys: Collection[str]) -> None:
    """Set the harness's equivalent of `hydra.<key>` in the config, unless the command line has set it already."""
    harness_key = _HARNESS_KEYS[key]
    if harness_key == "output_dir" and value is not None:
        value = str(value)
    have_same_priority = (harness_key in command_line_keys) == (f"hydra.{key}" in command_line_keys)
    if have_same_priority and config[harness_key] not in (None, value):
        raise _conflict(f"hydra.{key}", harness_key)
    if harness_key not in command_line_keys:
        config[harness_key] = value


def _move_submitit_keys(
    launcher: dict[str, Any], cluster: dict[str, Any], command_line_keys: Collection[str]
) -> dict[str, Any]:
    """Put the submitit launcher's values into `cluster`, and return those that have no equivalent there."""
    remaining = dict(launcher)
    for submitit_key, cluster_key in _CLUSTER_KEY_BY_SUBMITIT_KEY.items():
        value = remaining.pop(submitit_key, None)
        if value is None:
            continue
        if submitit_key == "mem_gb":
            value = f"{value}GiB"
        if f"cluster.{cluster_key}" not in command_line_keys:
            cluster[cluster_key] = value
        elif f"hydra.launcher.{submitit_key}" in command_line_keys and cluster[cluster_key] != value:
            raise _conflict(f"hydra.launcher.{submitit_key}", f"cluster.{cluster_key}")

    additional = remaining.pop("additional_parameters", None) or {}
    if not isinstance(additional, dict):
        raise InputError("hydra.launcher.additional_parameters must map options of sbatch to values, as in {nice: 5}.")
    sbatch_values = {name: remaining.pop(name, None) for name in ("qos", "constraint")} | additional
    cluster["directives"] = [*as_lines(cluster.get("directives")), *_as_directives(sbatch_values)]
    return {
        key: value
        for key, value in remaining.items()
        if value is not None and (key, value) not in _HARMLESS_SUBMITIT_ITEMS
    }


def _as_directives(sbatch_values: dict[str, Any]) -> list[str]:
    """Return options of sbatch, such as `--nice=5`. True gives a bare flag, and False or None gives no option."""
    directives = []
    for name, value in sbatch_values.items():
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            directives.append(flag)
        elif value is not False and value is not None:
            directives.append(f"{flag}={value}")
    return directives


def _flatten(section: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield (dotted key, value) for each value in nested mappings. An empty mapping sets nothing, and is skipped."""
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _conflict(hydra_key: str, harness_key: str) -> InputError:
    """Return the error for a key of Hydra's that has a different value from the equivalent key of the harness."""
    return InputError(f"{hydra_key} means {harness_key}, but the two have different values. Keep one of them.")


def _refusal(user_input: str, key: str) -> InputError:
    """Return the error that refuses `user_input`, with the advice that fits Hydra's key or group `key`."""
    advice = next((advice for prefix, advice in _ADVICE_BY_PREFIX.items() if key.startswith(prefix)), _DEFAULT_ADVICE)
    return InputError(f"{user_input} cannot apply, as the harness launches runs itself. {advice}")
