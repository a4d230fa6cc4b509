"""What a job asks of Slurm, and what it runs."""

import math
import re
import shlex
import sys
from collections.abc import Mapping
from typing import Any

from harness.config.cluster import lines_of
from harness.system.resources import ROOT

ANY_LAUNCH = "mkcp-LAUNCH"


def sbatch_options(cluster: Mapping[str, Any], name: str = ANY_LAUNCH) -> list[str]:
    """The job's logs and keys are in the folder `.NAME`, under the one in which it is submitted."""
    number, unit = re.findall(r"([\d.]+) ?(.)", str(cluster.get("memory") or f"{cluster['cores']}G"))[0]
    directives = lines_of(cluster.get("directives"))
    sets_memory = not cluster.get("memory") and any(one.startswith("--mem-per") for one in directives)
    return [
        f"-J {name}",
        *(
            f"{flag} {cluster[key]}"
            for flag, key in (("-p", "partition"), ("-A", "account"))
            if cluster.get(key) is not None
        ),
        "-N 1",
        "-n 1",
        f"--cpus-per-task={cluster['cores']}",
        *([] if sets_memory else [f"--mem={math.ceil(float(number) * 1024 ** 'MGT'.index(unit))}M"]),
        f"-t {cluster['walltime']}",
        f"-o .{name}/%j.log",
        *directives,
    ]


def job_script(cluster: Mapping[str, Any], address: str = "tls://HOST:PORT", name: str = ANY_LAUNCH) -> str:
    keys = f'"$SLURM_SUBMIT_DIR"/.{name}'
    from_checkout = f'export PYTHONPATH={shlex.quote(str(ROOT))}"${{PYTHONPATH:+:$PYTHONPATH}}"'
    workers = [
        f'{shlex.quote(sys.executable)} -P -m distributed.cli.dask_worker {address} --name "$SLURM_JOB_ID"',
        f'--nthreads 1 --nworkers {cluster["cores"]} --nanny --death-timeout 300 --local-directory "$TMPDIR"',
        f"--tls-ca-file {keys}/cert.pem --tls-cert {keys}/cert.pem --tls-key {keys}/key.pem",
        "--preload harness.system.tls --preload-nanny harness.system.tls",
        "--no-dashboard --dashboard-address 127.0.0.1:0",
        "--memory-limit 0",  # Slurm limits the memory; Dask would pause a worker for good
        *([f"--interface {cluster['interface']}"] if cluster.get("interface") else []),
    ]
    lines = [
        "#!/usr/bin/env bash",
        *(f"#SBATCH {option}" for option in sbatch_options(cluster, name)),
        *lines_of(cluster.get("setup")),
        'export TMPDIR="$(mktemp -d || mktemp -d -p /tmp)" # an inherited TMPDIR may be on another node',
        "trap 'rm -rf \"$TMPDIR\"' EXIT",
        "trap 'sleep 1; exit 143' TERM # the workers get it too, and end first",
        *([from_checkout] if (ROOT / "pyproject.toml").exists() else []),
        "export DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT=15s DASK_DISTRIBUTED__WORKER__HTTP__ROUTES=[]",
        f"{' '.join(workers)} &",
        "wait $! # so that the shell hears a signal at once",
    ]
    return "\n".join([*lines, ""])
