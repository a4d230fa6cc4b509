"""Choosing the environment variables that reach Slurm's commands.

Slurm reads options from variables such as SBATCH_PARTITION. Left alone, they would silently override the job script.
In this module, `options` are the sbatch options of that script.
"""

import os
import re
import shlex
from collections.abc import Sequence

from harness.config.cluster import sbatch_flag

_OPTION_VARIABLE = re.compile(r"SBATCH_(\w+)|SLURM_(CLUSTERS|HINT)")
_MEMORY_FLAGS = ["--mem", "--mem-per-cpu", "--mem-per-gpu"]
# A variable gives way to the flag of the same name, as SBATCH_JOB_NAME does to --job-name, and also to these flags.
_CONFLICTING_FLAGS = {
    "ACCOUNT": ["-A"],
    "CLUSTERS": ["-M"],
    "CONSTRAINT": ["-C"],
    "CORE_SPEC": ["-S"],
    "CPU_FREQ_REQ": ["--cpu-freq"],
    "DISTRIBUTION": ["-m"],
    "EXCLUSIVE": ["--oversubscribe", "-s"],
    "GPUS": ["-G"],
    "HINT": ["--threads-per-core", "--ntasks-per-core"],
    "JOB_NAME": ["-J"],
    "MEM_PER_CPU": _MEMORY_FLAGS,
    "MEM_PER_GPU": _MEMORY_FLAGS,
    "MEM_PER_NODE": _MEMORY_FLAGS,
    "NO_KILL": ["-k"],
    "NO_REQUEUE": ["--requeue"],
    "OUTPUT": ["-o"],
    "OVERCOMMIT": ["-O"],
    "PARTITION": ["-p"],
    "QOS": ["-q"],
    "REQUEUE": ["--no-requeue"],
    "REQ_SWITCH": ["--switches"],
    "TIMELIMIT": ["-t"],
}
_NEVER_INHERITED = "ARRAY_INX", "WAIT", "ERROR", "INPUT"  # with these, a job could not be followed or its log read
_CONNECTION_VARIABLES = "SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JWT"  # the commands need these to reach Slurm
_FILTER_PREFIXES = "SQUEUE_", "SCANCEL_"  # such variables could hide jobs from squeue and scancel
_ENCLOSING_JOB_PREFIXES = "SLURM_", "SLURMD_", "SRUN_"


def command_environment(options: Sequence[str]) -> dict[str, str]:
    """Return the environment in which to run sbatch, squeue and scancel.

    It is this process's environment without the variables that conflict with the options, without filters for squeue
    and scancel, and without the variables that describe a Slurm job in which this process itself runs.
    """
    dropped_prefixes: tuple[str, ...] = _FILTER_PREFIXES
    if "SLURM_JOB_ID" in os.environ or "SLURM_JOBID" in os.environ:
        dropped_prefixes += _ENCLOSING_JOB_PREFIXES

    environment = _inherited_variables(options)
    for name, value in os.environ.items():
        is_unrelated = not _OPTION_VARIABLE.fullmatch(name) and not name.startswith(dropped_prefixes)
        if is_unrelated or name in _CONNECTION_VARIABLES:
            environment[name] = value
    return environment


def describe_environment(options: Sequence[str]) -> list[str]:
    """Return up to two lines that tell the user which of sbatch's variables are inherited, and which are ignored."""
    inherited = _inherited_variables(options)
    ignored = sorted(name for name in os.environ if _OPTION_VARIABLE.fullmatch(name) and name not in inherited)
    lines = []
    if inherited:
        assignments = ", ".join(f"{name}={shlex.quote(value)}" for name, value in inherited.items())
        lines.append(f"Inherited from your environment: {assignments}.")
    if ignored:
        lines.append(f"Ignored in favour of the cluster settings: {', '.join(ignored)}.")
    return lines


def _inherited_variables(options: Sequence[str]) -> dict[str, str]:
    """Return the environment variables that give sbatch a further option, without conflicting with `options`."""
    flags = {sbatch_flag(option) for option in options}
    return {name: value for name, value in sorted(os.environ.items()) if _is_inherited(name, flags)}


def _is_inherited(variable: str, script_flags: set[str]) -> bool:
    """Return whether a variable sets an option of sbatch that is safe, and that the job script leaves open."""
    if not _OPTION_VARIABLE.fullmatch(variable):
        return False
    name = variable.partition("_")[2]
    same_flag = "--" + name.lower().replace("_", "-")
    conflicting_flags = [same_flag, *_CONFLICTING_FLAGS.get(name, [])]
    return name not in _NEVER_INHERITED and script_flags.isdisjoint(conflicting_flags)
