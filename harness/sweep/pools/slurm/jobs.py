"""The Slurm jobs of one launch: their script, their states, and their end."""

import contextlib
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dask_jobqueue.slurm import SLURMJob

from harness.config.cluster import lines_of
from harness.system.resources import ROOT
from solvers.errors import InputError

_COMMAND_SECONDS = 120
_LEAVING_SECONDS = 10
_LOG_LINES = 8
_OVER = "COMPLETED CANCELLED FAILED TIMEOUT NODE_FAIL PREEMPTED BOOT_FAIL DEADLINE OUT_OF_MEMORY GONE".split()  # noqa: SIM905
_KEY_FOR_WORD = {
    "partition": "partition",
    "account": "account",
    "time limit": "walltime",
    "timelimit": "walltime",
    "memory": "memory",
    "cpu": "cores",
    "processors": "cores",
    "node configuration": "cores and cluster.memory",
    "submit limit": "jobs",
}
# However this process ends, the guard's input closes. It cancels twice, as an sbatch may have been under way.
_GUARD = 'read -r _; scancel --name="$1"; rm -rf -- "$2"; sleep 2; scancel --name="$1"; rm -rf -- "$2"'


class JobState(NamedTuple):
    state: str
    reason: str = "None"

    @property
    def is_over(self) -> bool:
        return self.state in _OVER


def key_named_by(message: str, fallback: str) -> str:
    """The key of ours that a message of Slurm's is about."""
    words = sorted(_KEY_FOR_WORD, key=lambda word: word == "partition")  # many messages mention it in passing
    return "cluster." + next((_KEY_FOR_WORD[word] for word in words if word in message.lower()), fallback)


def job_script(cluster: Mapping[str, Any], address: str = "tls://HOST:PORT", name: str = "mkcp-LAUNCH") -> str:
    """Its logs and keys are in the folder `.NAME`, under the one in which it is submitted."""
    number, unit = re.findall(r"([\d.]+) ?(.)", str(cluster.get("memory") or f"{cluster['cores']}G"))[0]
    megabytes = math.ceil(float(number) * 1024 ** "MGT".index(unit))
    keys = f'"$SLURM_SUBMIT_DIR"/.{name}'
    from_checkout = f'export PYTHONPATH={shlex.quote(str(ROOT))}"${{PYTHONPATH:+:$PYTHONPATH}}"'
    directives = lines_of(cluster.get("directives"))
    sets_memory = not cluster.get("memory") and any(one.startswith("--mem-per") for one in directives)
    job = SLURMJob(
        address,
        name='"$SLURM_JOB_ID"',
        job_name=name,
        cores=cluster["cores"],
        processes=cluster["cores"],
        memory=f"{megabytes}MiB",
        job_mem=f"{megabytes}M",
        walltime=str(cluster["walltime"]),
        queue=cluster.get("partition"),
        account=cluster.get("account"),
        interface=cluster.get("interface"),
        death_timeout=300,
        local_directory='"$TMPDIR"',
        python=f"{shlex.quote(sys.executable)} -P",
        job_extra_directives=[f"-o .{name}/%j.log", "-N 1", *directives],
        job_directives_skip=["--mem="] if sets_memory else [],
        job_script_prologue=[
            *lines_of(cluster.get("setup")),
            'export TMPDIR="$(mktemp -d)"',
            "trap 'rm -rf \"$TMPDIR\"' EXIT",
            "trap 'sleep 1; exit 143' TERM # the workers get it too, and end first",
            *([from_checkout] if (ROOT / "pyproject.toml").exists() else []),
            "export DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT=15s DASK_DISTRIBUTED__WORKER__HTTP__ROUTES=[]",
        ],
        worker_extra_args=[
            f"--tls-ca-file {keys}/cert.pem --tls-cert {keys}/cert.pem --tls-key {keys}/key.pem",
            "--no-dashboard --dashboard-address 127.0.0.1:0",
            "--memory-limit 0",  # Slurm limits the memory; Dask would pause a worker for good
        ],
    )
    return f"{job.job_script().rstrip()} &\nwait $!\n"  # so that the shell hears a signal at once


class Jobs:
    def __init__(self, cluster: Mapping[str, Any], launch: str) -> None:
        self._cluster, self._name = cluster, f"mkcp-{launch[:12]}"
        self.folder = Path(f".{self._name}").absolute()
        self.states: dict[str, JobState] = {}  # by id, of those that are not over
        for command in ("sbatch", "squeue", "scancel"):
            if not shutil.which(command):
                raise InputError(f"cluster=slurm needs {command} on the PATH. Run it on a login node of the cluster.")
        try:
            self.folder.mkdir(0o700)
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.folder.parent} ({error.strerror}), where the jobs get their keys. "
                "Start in a folder of yours that the compute nodes share."
            ) from error
        self._guard = subprocess.Popen(
            ["sh", "-c", _GUARD, "sh", self._name, self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def write_secret(self, name: str, text: str) -> str:
        with os.fdopen(os.open(self.folder / name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(text)
        return str(self.folder / name)

    def submit(self, address: str) -> None:
        done = self._call("sbatch", "--parsable", script=job_script(self._cluster, address, self._name))
        if done.returncode or not (found := re.search(r"^\d+", done.stdout, re.MULTILINE)):
            said = " ".join(done.stderr.split()) or "no answer"
            raise InputError(f"Slurm refused the job ({said}). Check {key_named_by(said, 'directives')}.")
        self.states[found[0]] = JobState("PENDING")

    def refresh(self) -> dict[str, JobState]:
        """Ask Slurm, and return the jobs that have ended since the last time."""
        done = self._call("squeue", "--noheader", "--states=all", f"--name={self._name}", "--format=%i|%T|%r")
        if done.returncode:  # a busy controller; it is asked again
            return {}
        listed = {job: JobState(*rest) for job, *rest in (line.split("|", 2) for line in done.stdout.splitlines())}
        states = {job: listed.get(job, JobState("GONE")) for job in self.states}
        self.states = {job: state for job, state in states.items() if not state.is_over}
        return {job: state for job, state in states.items() if state.is_over}

    def cancel(self, job: str) -> None:
        self._call("scancel", job)

    def log_of(self, job: str) -> str | None:
        with contextlib.suppress(OSError):
            return (self.folder / f"{job}.log").read_text(errors="replace")
        return None

    def close(self) -> None:
        self._call("scancel", f"--name={self._name}")
        shutil.rmtree(self.folder, ignore_errors=True)
        self._guard.stdin.close()  # type: ignore[union-attr]
        end = time.monotonic() + _LEAVING_SECONDS
        while self.states and time.monotonic() < end:
            self.refresh()
            time.sleep(0.3 if self.states else 0)

    def _call(self, *command: str, script: str = "") -> subprocess.CompletedProcess[str]:
        """In a session of its own, so that Ctrl-C does not cut it short."""
        try:
            return subprocess.run(
                command,
                input=script,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_COMMAND_SECONDS,
                cwd=self.folder.parent,
                start_new_session=True,
            )
        except subprocess.TimeoutExpired:
            return subprocess.CompletedProcess(command, 1, "", f"no answer in {_COMMAND_SECONDS} s")


def end_of(log: str) -> str:
    """Without Python's tracebacks, whose last lines say it all."""
    lines = (line for line in log.splitlines() if line.strip() and not line.startswith((" ", "Traceback", "The above")))
    return "\n".join(f"  {line[:300]}" for line in list(dict.fromkeys(lines))[-_LOG_LINES:])
