"""Checking the `cluster` group. No value but `setup` can add a line or a command to a Slurm job's script."""

import re
from typing import Any

from solvers.errors import InputError, check_choice, check_integer, check_keys

TLS_KEYS = "ca_file", "cert", "key"
_KEYS = {
    "local": (),
    "dask": ("address", *TLS_KEYS),
    "slurm": ("jobs", "cores", "memory", "walltime", "partition", "account", "interface", "setup", "directives"),
}
_NAME = r"\w[\w.,:@+-]*"
_PATTERNS = {
    "partition": (_NAME, "a name such as short"),
    "account": (_NAME, "a name"),
    "interface": (_NAME, "the name of a network interface, such as ib0"),
    "memory": (r"\d+(\.\d+)? ?[MGT](i?B)?", "a size such as 16GB"),
    "walltime": (r"(\d+-)?\d+(:\d\d?){0,2}", "minutes, or a time such as 01:30:00 or 2-00:00:00"),
}
_DIRECTIVE = r"--?[A-Za-z][\w-]*([= ](?!-)[\w.,:@%/&|*+=\[\]()-]+)?"
_SET_BY_US = {
    "jobs": ("--array", "-a"),
    "cores": ("--nodes", "-N", "--ntasks", "-n", "--cpus-per-task", "-c"),
    "walltime": ("--time", "-t"),
    "memory": ("--mem",),
    "partition": ("--partition", "-p"),
    "account": ("--account", "-A"),
    "setup": ("--wrap", "--output", "-o", "--error", "-e", "--wait", "-W", "--job-name", "-J", "--chdir", "-D"),
}


def lines_of(value: Any) -> list[str]:
    return [] if value is None else list(map(str, value)) if isinstance(value, list) else [str(value)]


def flag_of(option: str) -> str:
    return re.split("[= ]", option)[0] if option.startswith("--") else option[:2]


def check_cluster(cluster: dict[str, Any]) -> None:
    check_choice("cluster", cluster.get("name"), _KEYS)
    check_keys(cluster, ("name", *_KEYS[cluster["name"]]), "cluster.")
    if cluster["name"] == "dask":
        if not cluster.get("address"):
            raise InputError("cluster=dask needs the scheduler's address. Add cluster.address=tcp://HOST:8786.")
        if any(map(cluster.get, TLS_KEYS)) and not (cluster.get("ca_file") and cluster.get("cert")):
            raise InputError("TLS needs cluster.ca_file and cluster.cert, and cluster.key unless that file holds it.")
    if cluster["name"] == "slurm":
        _check_slurm(cluster)


def _check_slurm(cluster: dict[str, Any]) -> None:
    check_integer("cluster.jobs", cluster.get("jobs"), 1, 1000)
    check_integer("cluster.cores", cluster.get("cores"), 1, 1024)
    for key, (pattern, wanted) in _PATTERNS.items():
        value = cluster.get(key)
        if (value is not None or key == "walltime") and not re.fullmatch(pattern, str(value), re.ASCII):
            raise InputError(f"cluster.{key} must be {wanted}, not {value!r}.")
    for key in ("setup", "directives"):
        lines = cluster[key] if isinstance(cluster.get(key), list) else [cluster.get(key)]
        if any(isinstance(line, dict | list) for line in lines):
            raise InputError(f"cluster.{key} is a list of lines. Put a line in quotes if it has a colon or brackets.")
    for directive in lines_of(cluster.get("directives")):
        if not re.fullmatch(_DIRECTIVE, directive, re.ASCII):
            raise InputError(
                f"Each of cluster.directives must be one option of sbatch, as in --qos=high, not {directive!r}."
            )
        flag = flag_of(directive)
        is_abbreviation = flag.startswith("--")  # sbatch takes any start of a long option
        for key, flags in _SET_BY_US.items():
            if not any(one == flag or (is_abbreviation and one.startswith(flag)) for one in flags):
                continue
            advice = "" if key == "setup" else f" Use cluster.{key}."
            raise InputError(f"cluster.directives cannot hold {flag}, which the harness sets itself.{advice}")


def walltime_seconds(walltime: Any) -> int:
    """In Slurm's notation. 0 is no limit."""
    days, _, rest = str(walltime).rpartition("-")
    parts = list(map(int, rest.split(":")))
    hours, minutes, seconds = [*parts, 0, 0][:3] if days or len(parts) == 3 else [0, *parts, 0][:3]
    return ((int(days or 0) * 24 + hours) * 60 + minutes) * 60 + seconds
