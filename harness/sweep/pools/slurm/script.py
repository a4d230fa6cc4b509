"""The script of a Slurm job: the resources that it asks for, and the Dask workers that it starts.

In this module, `cluster` is the `cluster` config. The logs and TLS keys of the jobs are in the folder `.JOB_NAME`,
inside the folder from which the jobs are submitted.
"""

import math
import re
import shlex
import sys
from collections.abc import Mapping
from typing import Any

from harness.config.cluster import AUTO_MEMORY, as_lines
from harness.system.resources import ROOT

# A dry run prints the script with these placeholders.
_PLACEHOLDER_NAME = "mkcp-LAUNCH"
_PLACEHOLDER_ADDRESS = "tls://HOST:PORT"
_MEGABYTES_PER_UNIT = {"M": 1, "G": 1024, "T": 1024**2}


def sbatch_options(cluster: Mapping[str, Any], job_name: str = _PLACEHOLDER_NAME) -> list[str]:
    """Return the sbatch options of a job, each as one string such as "-t 01:00:00". The user's directives come last."""
    directives = as_lines(cluster.get("directives"))
    options = [f"-J {job_name}"]
    if cluster.get("partition") is not None:
        options.append(f"-p {cluster['partition']}")
    if cluster.get("account") is not None:
        options.append(f"-A {cluster['account']}")
    options += ["-N 1", "-n 1", f"--cpus-per-task={cluster['cores']}"]

    memory = cluster.get("memory", AUTO_MEMORY)
    if memory == AUTO_MEMORY:
        has_memory_directive = any(directive.startswith("--mem-per") for directive in directives)
        memory = None if has_memory_directive else f"{cluster['cores']}G"
    if memory is not None:
        options.append(f"--mem={_megabytes(str(memory))}M")

    options += [f"-t {cluster['walltime']}", f"-o .{job_name}/%j.log"]
    return options + directives


def job_script(
    cluster: Mapping[str, Any], scheduler_address: str = _PLACEHOLDER_ADDRESS, job_name: str = _PLACEHOLDER_NAME
) -> str:
    """Return the Bash script of a job, which runs `cluster.setup` and then starts one Dask worker on each core."""
    lines = [
        "#!/usr/bin/env bash",
        *(f"#SBATCH {option}" for option in sbatch_options(cluster, job_name)),
        *as_lines(cluster.get("setup")),
        'export TMPDIR="$(mktemp -d || mktemp -d -p /tmp)" # an inherited TMPDIR may be on another node',
        "trap 'rm -rf \"$TMPDIR\"' EXIT",
        "trap 'sleep 1; exit 143' TERM # the workers get it too, and end first",
    ]
    runs_from_checkout = (ROOT / "pyproject.toml").exists()
    if runs_from_checkout:
        lines.append(f'export PYTHONPATH={shlex.quote(str(ROOT))}"${{PYTHONPATH:+:$PYTHONPATH}}"')
    lines += [
        "export DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT=15s DASK_DISTRIBUTED__WORKER__HTTP__ROUTES=[]",
        f"{_worker_command(cluster, scheduler_address, job_name)} &",
        "wait $! # so that the shell hears a signal at once",
    ]
    return "\n".join(lines) + "\n"


def _megabytes(size: str) -> int:
    """Convert a size such as "16GB" or "1.5 TiB" to megabytes, rounding up."""
    number, unit = re.findall(r"([\d.]+) ?(.)", size)[0]
    return math.ceil(float(number) * _MEGABYTES_PER_UNIT[unit])


def _worker_command(cluster: Mapping[str, Any], scheduler_address: str, job_name: str) -> str:
    """Return the shell command that starts the Dask workers of a job. Their names start with the id of the job."""
    key_folder = f'"$SLURM_SUBMIT_DIR"/.{job_name}'
    parts = [
        f'{shlex.quote(sys.executable)} -P -m distributed.cli.dask_worker {scheduler_address} --name "$SLURM_JOB_ID"',
        f'--nthreads 1 --nworkers {cluster["cores"]} --nanny --death-timeout 300 --local-directory "$TMPDIR"',
        f"--tls-ca-file {key_folder}/cert.pem --tls-cert {key_folder}/cert.pem --tls-key {key_folder}/key.pem",
        "--preload harness.system.tls --preload-nanny harness.system.tls",
        "--no-dashboard --dashboard-address 127.0.0.1:0",
        "--memory-limit 0",  # Slurm limits the memory; at a limit of its own, Dask would pause a worker for good
    ]
    if cluster.get("interface"):
        parts.append(f"--interface {cluster['interface']}")
    return " ".join(parts)
