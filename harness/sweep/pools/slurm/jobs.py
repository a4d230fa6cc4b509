"""Submitting, following and cancelling the Slurm jobs of one launch."""

import os
import shutil
import subprocess
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import psutil

from harness.sweep.pools.slurm.commands import (
    GONE,
    SQUEUE_OPTIONS,
    JobState,
    SlurmJob,
    cluster_arguments,
    parse_sbatch_output,
    parse_squeue_output,
    submission_cluster,
)
from harness.sweep.pools.slurm.environment import command_environment, describe_environment
from harness.sweep.pools.slurm.guard import as_shell_line, set_cleanup_commands, start_guard, trigger_guard
from harness.sweep.pools.slurm.messages import is_submit_limit, is_transient_error, keys_to_check
from harness.sweep.pools.slurm.script import job_script, sbatch_options
from harness.system.console import Notify, counted
from solvers.errors import InputError

PATIENCE_SECONDS = 120  # how long to wait for one command to answer, and for Slurm to accept a job when there is none
_FIRST_PAUSE_SECONDS = 2  # after a refused submission; the pause doubles with each further refusal
_MAX_PAUSE_SECONDS = 30
_CANCEL_TIMEOUT_SECONDS = 10
_CANCEL_PAUSES = 0.5, 1, 1, 2.5, 5  # the seconds before each check of whether the cancelled jobs have ended


class SlurmJobs:
    """The Slurm jobs of one launch, which all have the same name and script.

    Call `refresh` and `top_up` regularly to keep `cluster.jobs` jobs submitted, and `close` to cancel them. `states`
    holds the jobs that have not ended. `folder` is a private folder for their logs and TLS keys.
    """

    def __init__(self, cluster: Mapping[str, Any], launch_id: str, notify: Notify) -> None:
        """Create the folder and start the guard process. No job is submitted yet."""
        self._config = cluster
        self._notify = notify
        self._notified_topics: set[str] = set()
        self._job_name = f"mkcp-{launch_id[:12]}"
        self._user = psutil.Process().username()  # unlike $USER, this is right after su
        self._options = sbatch_options(cluster, self._job_name)
        self._environment = command_environment(self._options)
        self._submission_cluster = submission_cluster(self._options, self._environment)

        self.folder = Path(f".{self._job_name}").absolute()
        self.states: dict[SlurmJob, JobState] = {}
        self._known_jobs: set[SlurmJob] = set()  # including those that have ended
        self._may_have_unconfirmed_jobs = False  # a call of sbatch got no answer, but may have submitted a job

        self._refused_since: float | None = None  # since when Slurm has refused jobs while there was none
        self._next_submit_time = 0.0
        self._pause_seconds = _FIRST_PAUSE_SECONDS

        _require_slurm_commands()
        _create_private_folder(self.folder)
        self._guard = start_guard(self.folder, self._environment)
        self._update_guard()
        for line in describe_environment(self._options):
            notify(line)

    def write_secret(self, name: str, text: str) -> str:
        """Create a file in the jobs' folder that only this user can read, and return its path."""
        path = self.folder / name
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with os.fdopen(descriptor, "w") as file:
            file.write(text)
        return str(path)

    def read_log(self, job: SlurmJob) -> str | None:
        """Return the output of a job, or None if it has left no log in the jobs' folder."""
        try:
            return (self.folder / f"{job.id}.log").read_text(errors="replace")
        except OSError:
            return None

    def top_up(self, scheduler_address: str) -> None:
        """Submit jobs until there are `cluster.jobs` of them, or until Slurm refuses one.

        After a refusal, calls submit nothing until a pause has passed. Raise InputError if waiting cannot help.
        """
        if time.monotonic() < self._next_submit_time:
            return
        if self._may_have_unconfirmed_jobs:
            if not self._adopt_unconfirmed_jobs():
                self._back_off("squeue gives no answer")
                return
            self._may_have_unconfirmed_jobs = False
        # The script has these options too, but only on the command line do they win over every environment variable.
        arguments = [argument for option in self._options for argument in option.split(" ", 1)]
        while len(self.states) < self._config["jobs"]:
            script = job_script(self._config, scheduler_address, self._job_name)
            sbatch = self._run_command("sbatch", "--parsable", *arguments, stdin=script)
            if sbatch.returncode:
                self._handle_refusal(_one_line(sbatch.stderr) or "no answer")
                return
            job = parse_sbatch_output(sbatch.stdout)
            if job is None:
                self._handle_refusal("no answer")
                return
            self._add_job(job)

    def refresh(self) -> dict[SlurmJob, JobState]:
        """Update `states` from squeue, and return the jobs that have ended since the last call, with their states.

        A job that is stuck is cancelled, and is returned with the state in which it was stuck.
        """
        states = dict(self.states)
        for cluster_name, job_ids in self._job_ids_by_cluster().items():
            listed = self._query_states(f"--jobs={','.join(job_ids)}", cluster_name)
            if listed is None:
                continue
            for job_id in job_ids:
                job = SlurmJob(job_id, cluster_name)
                states[job] = listed.get(job, JobState(GONE))

        ended = {}
        for job, state in states.items():
            if state.has_ended or (state.is_stuck and self._cancel(job)):
                ended[job] = state
        self.states = {job: state for job, state in states.items() if job not in ended}
        if ended:
            self._next_submit_time = 0  # a limit on submitted jobs may allow another now
            self._update_guard()
        return ended

    def close(self) -> None:
        """Cancel the jobs, wait briefly for them to end, and remove the folder. Tell the user if cancelling fails."""
        trigger_guard(self._guard)
        deadline = time.monotonic() + _CANCEL_TIMEOUT_SECONDS
        is_cancelled = False
        for pause_seconds in _CANCEL_PAUSES:
            if not self.states or time.monotonic() > deadline:
                break
            if not is_cancelled:
                exit_codes = [self._run_command(*command).returncode for command in self._cancel_commands()]
                is_cancelled = not any(exit_codes)
            time.sleep(pause_seconds)
            self.refresh()
        shutil.rmtree(self.folder, ignore_errors=True)
        if self.states and not is_cancelled:
            commands = as_shell_line(self._cancel_commands())
            self._notify_once("cancel", f"Slurm did not cancel the jobs. Cancel them yourself: {commands}")
        self.states = {}

    def _add_job(self, job: SlurmJob) -> None:
        """Start to follow a job that Slurm has accepted, and forget any earlier refusals."""
        self.states[job] = JobState("PENDING")
        self._known_jobs.add(job)
        self._refused_since = None
        self._pause_seconds = _FIRST_PAUSE_SECONDS
        self._update_guard()

    def _handle_refusal(self, error: str) -> None:
        """React to an error from sbatch: arrange to try again later if that may help, or else raise InputError."""
        if is_transient_error(error):
            self._may_have_unconfirmed_jobs = True
            self._notify_once("transient", f"Slurm did not confirm a job ({error}). Trying again.")
        elif self._known_jobs:  # Slurm accepted the same script before, so the cause must be the number of jobs
            jobs = f"{counted(len(self.states), 'job')} of {self._config['jobs']}"
            self._notify_once("limit", f"Slurm's limit allows no further job now ({error}). Going on with {jobs}.")
        elif is_submit_limit(error):
            raise InputError(
                f"You have reached Slurm's limit on submitted jobs ({error}). Wait for your other jobs to end."
            )
        else:
            advice = [f"Check {keys_to_check(error, 'cluster.directives')}.", *describe_environment(self._options)]
            raise InputError(f"Slurm refused the job ({error}). {' '.join(advice)}")
        self._back_off(error)

    def _back_off(self, error: str) -> None:
        """Delay the next submission, twice as long as the last time. Raise InputError after too long with no job."""
        now = time.monotonic()
        if self.states or self._refused_since is None:
            self._refused_since = now
        if now - self._refused_since > PATIENCE_SECONDS:
            raise InputError(
                f"Slurm has taken no job for {PATIENCE_SECONDS} s ({error}). "
                "Finished runs are stored, so repeat the command when Slurm accepts jobs again."
            )
        self._next_submit_time = now + self._pause_seconds
        self._pause_seconds = min(2 * self._pause_seconds, _MAX_PAUSE_SECONDS)

    def _adopt_unconfirmed_jobs(self) -> bool:
        """Find by name the jobs whose id sbatch never reported. Follow those that are needed, and cancel the rest.

        Return whether squeue answered.
        """
        listed = self._query_states(f"--name={self._job_name}", self._submission_cluster)
        if listed is None:
            return False
        for job in listed:
            if job in self._known_jobs:
                continue
            if len(self.states) < self._config["jobs"]:
                self._add_job(job)
            elif self._cancel(job):
                self._known_jobs.add(job)
        return True

    def _cancel(self, job: SlurmJob) -> bool:
        """Cancel one job, and return whether Slurm accepted that."""
        return self._run_command("scancel", *cluster_arguments(job.cluster_name), job.id).returncode == 0

    def _query_states(self, job_filter: str, cluster_name: str) -> dict[SlurmJob, JobState] | None:
        """Ask squeue for the states of the jobs that an option such as `--jobs=7,8` selects.

        Return None if squeue fails, as when the controller is busy. The caller then asks again later.
        """
        user_filter = f"--user={self._user}"  # without it, squeue loads every job of the cluster and then filters them
        squeue = self._run_command("squeue", *SQUEUE_OPTIONS, user_filter, job_filter, *cluster_arguments(cluster_name))
        if squeue.returncode == 0:
            return parse_squeue_output(squeue.stdout, cluster_name)
        if "Invalid job id" in squeue.stderr:  # the job ended so long ago that Slurm has forgotten it
            return {}
        self._notify_once("squeue", f"Cannot get the state of the jobs at present ({_one_line(squeue.stderr)}).")
        return None

    def _job_ids_by_cluster(self) -> dict[str, list[str]]:
        """Return the ids of the jobs that have not ended, by the name of their cluster."""
        job_ids: dict[str, list[str]] = {}
        for job in self.states:
            job_ids.setdefault(job.cluster_name, []).append(job.id)
        return job_ids

    def _cancel_commands(self) -> list[list[str]]:
        """Return the commands that cancel the jobs that have not ended, one for each cluster."""
        return [
            ["scancel", *cluster_arguments(cluster_name), *job_ids]
            for cluster_name, job_ids in self._job_ids_by_cluster().items()
        ]

    def _update_guard(self) -> None:
        """Tell the guard how to cancel the current jobs: by id, and also by name in case one was never confirmed."""
        cancel_by_name = ["scancel", *cluster_arguments(self._submission_cluster), f"--name={self._job_name}"]
        set_cleanup_commands(self._guard, [*self._cancel_commands(), cancel_by_name])

    def _notify_once(self, topic: str, message: str) -> None:
        """Show a message, unless one on the same topic has been shown before."""
        if topic not in self._notified_topics:
            self._notified_topics.add(topic)
            self._notify(message)

    def _run_command(self, *command: str, stdin: str = "") -> subprocess.CompletedProcess[str]:
        """Run one of Slurm's commands and capture its output. A timeout is returned as a failure with "no answer".

        The command gets a session of its own, so that Ctrl-C does not interrupt it.
        """
        try:
            return subprocess.run(
                command,
                input=stdin,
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


def _require_slurm_commands() -> None:
    """Raise InputError unless sbatch, squeue and scancel are all on the PATH."""
    for command in ("sbatch", "squeue", "scancel"):
        if not shutil.which(command):
            raise InputError(f"cluster=slurm needs {command} on the PATH. Run it on a login node of the cluster.")


def _create_private_folder(folder: Path) -> None:
    """Create a folder that only its owner can access, or raise InputError if that fails."""
    try:
        folder.mkdir(0o700)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder.parent} ({error.strerror}), where the jobs get their keys. "
            "Start in a folder of yours that the compute nodes share."
        ) from error


def _one_line(text: str) -> str:
    """Collapse each stretch of white space, including line breaks, into one space, and trim the ends."""
    return " ".join(text.split())
