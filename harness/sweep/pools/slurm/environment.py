"""Which of Slurm's environment variables reach its commands. They would else override a job's script in silence."""

import os
import re
import shlex
from collections.abc import Sequence

from harness.config.cluster import flag_of

# The options that displace a variable, beside the one of its own name: SBATCH_JOB_NAME is --job-name.
_RIVALS = {
    "ACCOUNT": "-A",
    "CLUSTERS": "-M",
    "CONSTRAINT": "-C",
    "CORE_SPEC": "-S",
    "CPU_FREQ_REQ": "--cpu-freq",
    "DISTRIBUTION": "-m",
    "EXCLUSIVE": "--oversubscribe -s",
    "GPUS": "-G",
    "HINT": "--threads-per-core --ntasks-per-core",
    "JOB_NAME": "-J",
    "NO_KILL": "-k",
    "NO_REQUEUE": "--requeue",
    "OUTPUT": "-o",
    "OVERCOMMIT": "-O",
    "PARTITION": "-p",
    "QOS": "-q",
    "REQUEUE": "--no-requeue",
    "REQ_SWITCH": "--switches",
    "TIMELIMIT": "-t",
} | dict.fromkeys(("MEM_PER_CPU", "MEM_PER_GPU", "MEM_PER_NODE"), "--mem --mem-per-cpu --mem-per-gpu")
_NEVER = "ARRAY_INX", "WAIT", "ERROR", "INPUT"  # with these we could not follow a job, or read its log
_OPTION = re.compile(r"SBATCH_(\w+)|SLURM_(CLUSTERS|HINT)")
_FINDS_SLURM = "SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JWT"


def inherited(options: Sequence[str]) -> dict[str, str]:
    """The variables that add to these options of sbatch."""
    flags = list(map(flag_of, options))
    return {name: value for name, value in sorted(os.environ.items()) if _OPTION.fullmatch(name) and _adds(name, flags)}


def _adds(variable: str, flags: Sequence[str]) -> bool:
    name = variable.partition("_")[2]
    rivals = [f"--{name.lower().replace('_', '-')}", *_RIVALS.get(name, "").split()]
    return name not in _NEVER and not {*rivals} & {*flags}


def environment_for(options: Sequence[str]) -> dict[str, str]:
    """Without filters for squeue and scancel, and without what describes a job that we ourselves run in."""
    of_our_job = ("SLURM_", "SLURMD_", "SRUN_") if {"SLURM_JOB_ID", "SLURM_JOBID"} & os.environ.keys() else ()
    return inherited(options) | {
        name: value
        for name, value in os.environ.items()
        if name in _FINDS_SLURM
        or not (_OPTION.fullmatch(name) or name.startswith(("SQUEUE_", "SCANCEL_", *of_our_job)))
    }


def describe_environment(options: Sequence[str]) -> list[str]:
    kept = inherited(options)
    ignored = sorted(name for name in os.environ if _OPTION.fullmatch(name) and name not in kept)
    lists = {
        "Inherited from your environment": [f"{name}={shlex.quote(value)}" for name, value in kept.items()],
        "Ignored in favour of the cluster settings": ignored,
    }
    return [f"{title}: {', '.join(items)}." for title, items in lists.items() if items]
