"""Validate the config group `cluster`, and read Slurm's notations.

The checks ensure that no value except `cluster.setup` can add a line or a command to the script of a Slurm job.
"""

import re
from typing import Any

from solvers.errors import InputError, check_choice, check_integer, check_keys

TLS_KEYS = "ca_file", "cert", "key"
AUTO_MEMORY = "auto"  # the default of `cluster.memory`, which asks for 1 GB for each core
_KEYS_BY_CLUSTER = {
    "local": (),
    "dask": ("address", *TLS_KEYS),
    "slurm": ("jobs", "cores", "memory", "walltime", "partition", "account", "interface", "setup", "directives"),
}
_MAX_SLURM_JOBS = 1000
_MAX_CORES_PER_JOB = 1024

_NAME_PATTERN = r"\w[\w.,:@+-]*"
# For each key, the pattern that its value must match, and the words for that pattern in an error message.
_SLURM_FORMATS = {
    "partition": (_NAME_PATTERN, "a name such as short"),
    "account": (_NAME_PATTERN, "a name"),
    "interface": (_NAME_PATTERN, "the name of a network interface, such as ib0"),
    "memory": (rf"\d+(\.\d+)? ?[MGT](i?B)?|{AUTO_MEMORY}", f"a size such as 16GB, {AUTO_MEMORY} or null"),
    "walltime": (r"(\d+-)?\d+(:\d\d?){0,2}", "minutes, or a time such as 01:30:00 or 2-00:00:00"),
}
_DIRECTIVE_PATTERN = r"--?[A-Za-z][\w-]*([= ](?!-)[\w.,:@%/&|*+=\[\]()-]+)?"  # one flag, with at most one value

# The flags of sbatch that the harness sets itself, under the key that controls them. No key controls those under None.
_RESERVED_FLAGS = {
    "jobs": ("--array", "-a"),
    "cores": ("--nodes", "-N", "--ntasks", "-n", "--cpus-per-task", "-c"),
    "walltime": ("--time", "-t"),
    "memory": ("--mem",),
    "partition": ("--partition", "-p"),
    "account": ("--account", "-A"),
    None: ("--wrap", "--output", "-o", "--error", "-e", "--wait", "-W", "--job-name", "-J", "--chdir", "-D"),
}


def as_lines(value: Any) -> list[str]:
    """Return a config value that is null, one line or a list of lines as a list of strings."""
    if value is None:
        return []
    if isinstance(value, list):
        return [str(line) for line in value]
    return [str(value)]


def sbatch_flag(option: str) -> str:
    """Return an option of sbatch without its value, such as `--qos` for `--qos=high` and `-p` for `-pshort`."""
    return re.split("[= ]", option)[0] if option.startswith("--") else option[:2]


def walltime_seconds(walltime: Any) -> int:
    """Convert a time limit in Slurm's notation to seconds. A result of 0 means that there is no limit.

    Slurm accepts M, M:S, H:M:S, D-H, D-H:M and D-H:M:S.
    """
    days, _, clock = str(walltime).rpartition("-")
    numbers = [int(number) for number in clock.split(":")]
    starts_with_hours = bool(days) or len(numbers) == 3
    if not starts_with_hours:
        numbers.insert(0, 0)
    hours, minutes, seconds = [*numbers, 0, 0][:3]
    return ((int(days or 0) * 24 + hours) * 60 + minutes) * 60 + seconds


def check_cluster(cluster: dict[str, Any]) -> None:
    """Raise InputError if the `cluster` section of a config has an unknown key or an invalid value."""
    check_choice("cluster", cluster.get("name"), _KEYS_BY_CLUSTER)
    check_keys(cluster, ("name", *_KEYS_BY_CLUSTER[cluster["name"]]), "cluster.")
    if cluster["name"] == "dask":
        _check_dask(cluster)
    elif cluster["name"] == "slurm":
        _check_slurm(cluster)


def _check_dask(cluster: dict[str, Any]) -> None:
    """Raise InputError if the scheduler's address is missing, or if the TLS settings are incomplete."""
    if not cluster.get("address"):
        raise InputError("cluster=dask needs the scheduler's address. Add cluster.address=tcp://HOST:8786.")
    uses_tls = any(cluster.get(key) for key in TLS_KEYS)
    if uses_tls and not (cluster.get("ca_file") and cluster.get("cert")):
        raise InputError(
            "TLS needs cluster.ca_file and cluster.cert. Add cluster.key too, unless the certificate's file holds the "
            "private key."
        )


def _check_slurm(cluster: dict[str, Any]) -> None:
    """Raise InputError if a setting of `cluster=slurm` is out of range or malformed, or a directive is refused."""
    check_integer("cluster.jobs", cluster.get("jobs"), 1, _MAX_SLURM_JOBS)
    check_integer("cluster.cores", cluster.get("cores"), 1, _MAX_CORES_PER_JOB)
    for key, (pattern, description) in _SLURM_FORMATS.items():
        value = cluster.get(key)
        is_optional = key != "walltime"
        if value is None and is_optional:
            continue
        if not re.fullmatch(pattern, str(value), re.ASCII):
            raise InputError(f"cluster.{key} must be {description}, not {value!r}.")
    for key in ("setup", "directives"):
        value = cluster.get(key)
        lines = value if isinstance(value, list) else [value]
        if any(isinstance(line, dict | list) for line in lines):
            raise InputError(f"cluster.{key} is a list of lines. Put a line in quotes if it has a colon or brackets.")
    for directive in as_lines(cluster.get("directives")):
        _check_directive(directive)


def _check_directive(directive: str) -> None:
    """Raise InputError unless the directive is a single option of sbatch that the harness does not set itself."""
    if not re.fullmatch(_DIRECTIVE_PATTERN, directive, re.ASCII):
        raise InputError(
            f"Each of cluster.directives must be one option of sbatch, as in --qos=high, not {directive!r}."
        )
    flag = sbatch_flag(directive)
    for key, reserved_flags in _RESERVED_FLAGS.items():
        if any(_stands_for(flag, reserved) for reserved in reserved_flags):
            advice = f" Use cluster.{key}." if key else ""
            raise InputError(f"cluster.directives cannot hold {flag}, which the harness sets itself.{advice}")


def _stands_for(flag: str, full_flag: str) -> bool:
    """Return whether sbatch could read `flag` as `full_flag`. It accepts any prefix of a long flag."""
    return full_flag.startswith(flag) if flag.startswith("--") else flag == full_flag
