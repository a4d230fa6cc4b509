"""The Slurm jobs of one launch: submitting, following and cancelling them."""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from harness.config.cluster import flag_of
from harness.sweep.pools.slurm.environment import describe_environment, environment_for
from harness.sweep.pools.slurm.messages import is_passing, is_submit_limit, key_named_by
from harness.sweep.pools.slurm.script import job_script, sbatch_options
from harness.system.console import Notify, counted
from solvers.errors import InputError

PATIENCE_SECONDS = 120  # with one command, and with a controller that takes no job
_FIRST_PAUSE, _LONGEST_PAUSE = 2, 30  # seconds after a refusal
_LEAVING_SECONDS = 10
_OVER = "COMPLETED CANCELLED FAILED TIMEOUT NODE_FAIL PREEMPTED BOOT_FAIL DEADLINE OUT_OF_MEMORY GONE".split()  # noqa: SIM905
# Sites add banners to any output, so only whole lines of these forms count.
_SUBMITTED = re.compile(r"^(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )([\w.-]+))?[ \t]*$", re.MULTILINE)
_LISTED = re.compile(r"^(?:CLUSTER: ([\w.-]+)|[ \t]*(\d+)\|([A-Z_]+)\|(.*?))[ \t]*$", re.MULTILINE)
# However this process ends, the guard's input closes, and it runs the last line that it got. It does so twice, as an
# sbatch may have been under way.
_GUARD = (
    'while read -r line; do last=$line; done; for pause in 2 0; do eval "$last"; rm -rf -- "$1"; sleep $pause; done'
)


class SlurmJob(NamedTuple):
    id: str
    cluster: str = ""  # if it is not the default one


class JobState(NamedTuple):
    state: str
    reason: str = "None"

    @property
    def is_over(self) -> bool:
        return self.state in _OVER


class SlurmJobs:
    def __init__(self, cluster: Mapping[str, Any], launch: str, notify: Notify) -> None:
        self._cluster, self._name, self._notify = cluster, f"mkcp-{launch[:12]}", notify
        self._options = sbatch_options(cluster, self._name)
        self._environment = environment_for(self._options)
        chosen = [re.sub(r"^(--\w+|-M)[= ]?", "", one) for one in self._options if _names_clusters(flag_of(one))]
        named = (self._environment.get(f"{prefix}_CLUSTERS") for prefix in ("SLURM", "SBATCH"))
        self._clusters = [*filter(None, ["", *named, *chosen])][-1:]
        self.folder = Path(f".{self._name}").absolute()
        self.states: dict[SlurmJob, JobState] = {}  # of those that are not over
        self._known: set[SlurmJob] = set()
        self._may_have_strays = False  # an sbatch gave no answer, and its job may exist
        self._refused_since, self._next_try, self._pause = 0.0, 0.0, _FIRST_PAUSE
        self._said: set[str] = set()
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
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self._guard: Any = subprocess.Popen(
            ["sh", "-c", _GUARD, "sh", self.folder], env=self._environment, start_new_session=True, bufsize=0, **pipes
        )
        self._tell_guard()
        for line in describe_environment(self._options):
            notify(line)

    def write_secret(self, name: str, text: str) -> str:
        with os.fdopen(os.open(self.folder / name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(text)
        return str(self.folder / name)

    def top_up(self, address: str) -> None:
        """Submit jobs until there are enough, or Slurm refuses one."""
        if self._may_have_strays and not self._adopt_strays():
            return self._pause_after("squeue gives no answer")
        while len(self.states) < self._cluster["jobs"] and time.monotonic() >= self._next_try:
            # On the command line, options win over every variable.
            words = [word for option in self._options for word in option.split(" ", 1)]
            done = self._call("sbatch", "--parsable", *words, script=job_script(self._cluster, address, self._name))
            if done.returncode or not (found := _SUBMITTED.findall(done.stdout)):
                return self._handle_refusal(" ".join(done.stderr.split()) if done.returncode else "")
            self._follow(SlurmJob(*found[-1]))

    def _follow(self, job: SlurmJob) -> None:
        self.states[job] = JobState("PENDING")
        self._known.add(job)
        self._refused_since, self._pause = 0, _FIRST_PAUSE
        self._tell_guard()

    def _handle_refusal(self, said: str) -> None:
        if is_passing(said := said or "no answer"):
            self._may_have_strays = True
            self._say_once("passing", f"Slurm did not confirm a job ({said}). Trying again.")
        elif self._known:  # it took the same job before, so the number is what it minds
            jobs = f"{counted(len(self.states), 'job')} of {self._cluster['jobs']}"
            self._say_once("limit", f"Slurm's limit allows no further job now ({said}). Going on with {jobs}.")
        elif is_submit_limit(said):
            raise InputError(
                f"Slurm's limit on submitted jobs allows you no more ({said}). Wait for your others to end."
            )
        else:
            advice = [f"Check {key_named_by(said, 'directives')}.", *describe_environment(self._options)]
            raise InputError(f"Slurm refused the job ({said}). {' '.join(advice)}")
        self._pause_after(said)

    def _pause_after(self, said: str) -> None:
        now = time.monotonic()
        self._refused_since = now if self.states else self._refused_since or now
        if now - self._refused_since > PATIENCE_SECONDS:
            raise InputError(
                f"Slurm has taken no job for {PATIENCE_SECONDS} s ({said}). "
                "Finished runs are stored: repeat the command when it does again."
            )
        self._next_try, self._pause = now + self._pause, min(2 * self._pause, _LONGEST_PAUSE)

    def _adopt_strays(self) -> bool:
        """Only their name finds jobs whose id we never heard. False if Slurm does not answer."""
        listed = self._listed(f"--name={self._name}", *self._clusters)
        for job in (job for job in listed or () if job not in self._known):
            if len(self.states) < self._cluster["jobs"]:
                self._follow(job)
            elif not self._call("scancel", *_on(job.cluster), job.id).returncode:
                self._known.add(job)
        return listed is not None

    def refresh(self) -> dict[SlurmJob, JobState]:
        """Ask Slurm, and return the jobs that have ended since the last time."""
        states = dict(self.states)
        for cluster, ids in self._ids_by_cluster().items():
            if (listed := self._listed(f"--jobs={','.join(ids)}", cluster)) is not None:
                states |= {SlurmJob(one, cluster): listed.get(SlurmJob(one, cluster), JobState("GONE")) for one in ids}
        self.states = {job: state for job, state in states.items() if not state.is_over}
        if ended := {job: state for job, state in states.items() if state.is_over}:
            self._next_try = 0  # a limit may allow another now
            self._tell_guard()
        return ended

    def _listed(self, which: str, cluster: str = "") -> dict[SlurmJob, JobState] | None:
        """None from a busy controller, which is asked again later."""
        done = self._call("squeue", "--noheader", "--all", "--states=all", "--format=%i|%T|%r", which, *_on(cluster))
        if done.returncode:
            if "Invalid job id" in done.stderr:  # it has forgotten the job
                return {}
            self._say_once("squeue", f"Cannot follow the jobs at present ({' '.join(done.stderr.split())}).")
            return None
        listed, current = dict[SlurmJob, JobState](), cluster
        for heading, job, *state in _LISTED.findall(done.stdout):
            current = heading if heading and cluster else current
            listed |= {SlurmJob(job, current): JobState(*state)} if job else {}
        return listed

    def _ids_by_cluster(self) -> dict[str, list[str]]:
        return {one.cluster: [job.id for job in self.states if job.cluster == one.cluster] for one in self.states}

    def _cancellations(self) -> list[list[str]]:
        return [["scancel", *_on(cluster), *ids] for cluster, ids in self._ids_by_cluster().items()]

    def _tell_guard(self) -> None:
        commands = [*self._cancellations(), ["scancel", *_on(*self._clusters), f"--name={self._name}"]]
        with contextlib.suppress(OSError, ValueError):
            self._guard.stdin.write(f"{'; '.join(map(shlex.join, commands))}\n".encode())

    def log_of(self, job: SlurmJob) -> str | None:
        with contextlib.suppress(OSError):
            return (self.folder / f"{job.id}.log").read_text(errors="replace")
        return None

    def close(self) -> None:
        self._guard.stdin.close()
        end, is_cancelled = time.monotonic() + _LEAVING_SECONDS, False
        while self.states and time.monotonic() < end:
            is_cancelled = is_cancelled or not any([self._call(*one).returncode for one in self._cancellations()])  # noqa: C419
            self.refresh()
            time.sleep(0.3 if self.states else 0)
        shutil.rmtree(self.folder, ignore_errors=True)
        if self.states and not is_cancelled:
            commands = "; ".join(map(shlex.join, self._cancellations()))
            self._say_once("left", f"Slurm did not cancel the jobs. Do so yourself: {commands}")
        self.states = {}

    def _say_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self._notify(message)

    def _call(self, *command: str, script: str = "") -> subprocess.CompletedProcess[str]:
        """In a session of its own, so that Ctrl-C does not cut it short."""
        try:
            return subprocess.run(
                command,
                input=script,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=PATIENCE_SECONDS,
                cwd=self.folder.parent,
                env=self._environment,
                start_new_session=True,
            )
        except subprocess.TimeoutExpired:
            return subprocess.CompletedProcess(command, 1, "", f"no answer in {PATIENCE_SECONDS} s")


def _on(cluster: str = "") -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _names_clusters(flag: str) -> bool:
    return flag in ("-M", "--cluster", "--clusters")
