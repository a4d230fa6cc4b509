"""The pool whose Dask workers run in Slurm jobs. A job that ends is replaced for as long as there is work."""

import contextlib
import logging
import math
import re
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import dask
from distributed import Client, Scheduler, Security, SpecCluster, WorkerPlugin

from harness.config.cluster import walltime_seconds
from harness.sweep.pools.dask import DaskPool
from harness.sweep.pools.slurm.commands import JobState, SlurmJob
from harness.sweep.pools.slurm.jobs import SlurmJobs
from harness.sweep.pools.slurm.messages import keys_to_check, log_tail
from harness.sweep.tasks import Batch, BatchResult, Failure
from harness.system.console import Notify, counted
from solvers.errors import InputError
from solvers.problems.base import SubsetInstance

_DASK_SETTINGS = {"distributed.scheduler.http.routes": [], "distributed.scheduler.allowed-failures": 5}
_MAX_FAILED_STARTS = 2  # after this many jobs in a row end before a worker joins, no more are submitted
_MAX_FRUITLESS_ROUNDS = 4  # the sweep stops when this many times `cluster.jobs` jobs end with no run finished
# The pauses between two calls of squeue, of which the administrators of a cluster want few
_FIRST_POLL_SECONDS = 2
_MAX_POLL_SECONDS = 15
_POLL_SECONDS_AFTER_LOSS = 5  # when the workers of a job have gone, so that it probably needs to be replaced
# A batch is too long for a job if it is interrupted once after nearly a full walltime, or twice after half of one.
_NEARLY_FULL_WALLTIME = 0.9
_MAX_INTERRUPTIONS = 2
_NETWORK_ERROR = re.compile("Timed out trying to connect|not a valid network interface|Cannot assign requested")


class _StopWebServerPlugin(WorkerPlugin):
    """Stops the HTTP server that every Dask worker starts, even without a dashboard."""

    def setup(self, worker: Any) -> None:
        """Stop the worker's HTTP server. Dask calls this method on each worker that receives the plugin."""
        worker.http_server.stop()


class SlurmPool(DaskPool):
    """A `DaskPool` that runs its own scheduler in this process, and gets its workers from Slurm jobs.

    Jobs are submitted and replaced only while `run` is active, as part of its regular check of the workers.
    """

    def __init__(
        self, cluster: Mapping[str, Any], instances: Mapping[str, SubsetInstance], launch_id: str, notify: Notify
    ) -> None:
        """Start the scheduler and connect to it, without submitting any job yet. Clean up if a step fails."""
        self._config = cluster
        self._notify = notify
        self._walltime_seconds = walltime_seconds(cluster["walltime"]) or math.inf  # 0 means no limit
        self._poll_seconds = _FIRST_POLL_SECONDS
        self._next_poll_time = 0.0
        self._last_status = ""  # the states of the jobs, as they were last shown to the user

        self._joined_job_ids: set[str] = set()  # the jobs from which a worker has connected
        self._working_job_ids: set[str] = set()  # those of them that had a worker at the last check
        self._failed_starts = 0  # the jobs that ended without a worker, since the last job joined
        self._failed_start_message = ""  # explains the latest of them
        self._jobs_ended_since_result = 0

        # These two are keyed by the key of a batch's Dask task.
        self._running_seconds: dict[str, float] = {}  # at the last check of the workers
        self._interruptions: Counter[str] = Counter()  # only those after at least half of the walltime

        with contextlib.ExitStack() as cleanup_on_error:
            self._jobs = SlurmJobs(cluster, launch_id, notify)
            cleanup_on_error.callback(self._jobs.close)
            self._dask_cluster = self._start_scheduler()
            cleanup_on_error.callback(self._dask_cluster.close, timeout=5)
            super().__init__(Client(self._dask_cluster, set_as_default=False), instances, launch_id)
            self._client.register_plugin(_StopWebServerPlugin())
            cleanup_on_error.pop_all()

    def close(self) -> None:
        """Cancel the jobs and stop the scheduler. The jobs go first, as this process has little time after Ctrl-C."""
        self._jobs.close()
        super().close()
        with contextlib.suppress(Exception):
            self._dask_cluster.close(timeout=5)

    def _start_scheduler(self) -> SpecCluster:
        """Start a Dask scheduler without workers or a web server. It accepts only TLS connections, on a free port."""
        security = self._create_tls_keys()
        options = {
            "protocol": "tls",
            "port": 0,
            "security": security,
            "interface": self._config.get("interface"),
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",
        }
        try:
            with dask.config.set(_DASK_SETTINGS | {"temporary-directory": str(self._jobs.folder)}):
                scheduler = {"cls": Scheduler, "options": options}
                dask_cluster = SpecCluster(scheduler=scheduler, security=security, silence_logs=logging.CRITICAL)
        except (RuntimeError, ValueError, OSError) as error:
            raise InputError(f"Cannot listen for workers ({error}). Check cluster.interface.") from error
        dask_cluster.loop.add_callback(dask_cluster.scheduler.http_server.stop)
        return dask_cluster

    def _create_tls_keys(self) -> Security:
        """Write a temporary certificate and key into the jobs' folder, and return Dask's settings for using them."""
        temporary = Security.temporary()
        cert_path = self._jobs.write_secret("cert.pem", temporary.tls_ca_file)
        key_path = self._jobs.write_secret("key.pem", temporary.tls_worker_key)
        return Security(
            require_encryption=True,
            tls_ca_file=cert_path,
            tls_client_cert=cert_path,
            tls_client_key=key_path,
            tls_scheduler_cert=cert_path,
            tls_scheduler_key=key_path,
        )

    def _collect_results(self) -> Iterator[BatchResult]:
        """Yield the results that have arrived, and note that the jobs are making progress."""
        for result in super()._collect_results():
            self._jobs_ended_since_result = 0
            yield result

    def _check_workers(self) -> Iterator[BatchResult]:
        """Count the workers, poll Slurm if that is due, and yield a failure for each run that outlasts the walltime.

        Unlike `DaskPool`, this waits for workers without a limit, since jobs may be queued for a long time.
        """
        worker_names, running_seconds = self._dask_cluster.sync(self._inspect_scheduler)
        yield from self._handle_interrupted_batches(running_seconds)

        job_ids = {name.partition("-")[0] for name in worker_names}
        if not job_ids <= self._joined_job_ids:
            self._joined_job_ids |= job_ids
            self._failed_starts = 0
        if not self._working_job_ids <= job_ids:
            self._next_poll_time = min(self._next_poll_time, time.monotonic() + _POLL_SECONDS_AFTER_LOSS)
        has_new_jobs = not job_ids <= self._working_job_ids
        self._working_job_ids = job_ids
        self._cores = len(worker_names)

        is_poll_due = time.monotonic() > self._next_poll_time
        if is_poll_due:
            self._replace_ended_jobs()
            self._next_poll_time = time.monotonic() + self._poll_seconds
            self._poll_seconds = min(2 * self._poll_seconds, _MAX_POLL_SECONDS)
        if is_poll_due or has_new_jobs:
            self._show_job_states()

    async def _inspect_scheduler(self) -> tuple[list[str], dict[str, float]]:
        """Return the names of the workers, and the seconds for which each Dask task has been running, by its key.

        This is a coroutine so that it runs in the scheduler's thread, where the scheduler's state is safe to read.
        """
        workers = self._dask_cluster.scheduler.workers.values()
        running_seconds = {task.key: seconds for worker in workers for task, seconds in worker.executing.items()}
        return [str(worker.name) for worker in workers], running_seconds

    def _replace_ended_jobs(self) -> None:
        """Submit the jobs that are missing. Raise InputError if jobs keep failing to start, or to finish any run."""
        for job, state in self._jobs.refresh().items():
            self._jobs_ended_since_result += 1
            is_fruitless = self._jobs_ended_since_result >= _MAX_FRUITLESS_ROUNDS * self._config["jobs"]
            if state.is_stuck:  # the fault is a node's and not the script's, so this is no failed start
                self._report_stuck_job(job, state, is_fruitless)
            elif job.id not in self._joined_job_ids and state.name != "CANCELLED":
                self._failed_starts += 1
                self._failed_start_message = self._explain_failed_start(job, state)
            elif is_fruitless:
                raise InputError(
                    f"{self._jobs_ended_since_result} jobs ended with no run finished meanwhile, the last as "
                    f"{state.name}. Check {keys_to_check(state.name, 'cluster.walltime')}. Finished runs are "
                    f"stored.{self._log_excerpt(job)}"
                )
        if self._failed_starts < _MAX_FAILED_STARTS:
            self._jobs.top_up(self._dask_cluster.scheduler_address)
        elif not any(job.id in self._joined_job_ids for job in self._jobs.states):
            raise InputError(self._failed_start_message)

    def _report_stuck_job(self, job: SlurmJob, state: JobState, is_fruitless: bool) -> None:
        """Tell the user that a job was stuck. If too many jobs have ended without finishing a run, raise InputError."""
        event = f"Slurm could not start job {job.id} ({state.reason})"
        if is_fruitless:
            raise InputError(
                f"{event}, and {self._jobs_ended_since_result} jobs have ended with no run finished meanwhile. A node "
                "may be faulty: tell the cluster's administrators, or avoid it with "
                "--exclude=NODE in cluster.directives. Finished runs are stored."
            )
        self._notify(f"{event}, so that job was cancelled.")

    def _explain_failed_start(self, job: SlurmJob, state: JobState) -> str:
        """Return the error message for a job that ended before any of its workers connected, with the likely fix."""
        log = self._jobs.read_log(job)
        if log is None:
            fix = f"It left no log: start in a folder that the compute nodes share, unlike {self._jobs.folder.parent}."
        elif _NETWORK_ERROR.search(log):
            fix = f"Its workers cannot reach {self._dask_cluster.scheduler_address}. Check cluster.interface."
        elif state.name == "TIMEOUT":
            fix = "Check cluster.walltime."
        else:
            fix = f"Check {keys_to_check(state.name, 'cluster.setup')}."
        ending = f"Slurm job {job.id} ended as {state.name} before any of its workers joined."
        return f"{ending} {fix}{self._log_excerpt(job)}"

    def _log_excerpt(self, job: SlurmJob) -> str:
        """Return the end of a job's log as an addition to an error message, or "" if there is nothing to show."""
        tail = log_tail(self._jobs.read_log(job) or "")
        return f" Its log ends:\n{tail}" if tail else ""

    def _show_job_states(self) -> None:
        """Tell the user how many jobs are in each state, if that has changed. A job that has a worker is running."""
        counts = Counter(
            "running" if job.id in self._working_job_ids else _describe_state(state)
            for job, state in self._jobs.states.items()
        )
        status = ", ".join(f"{count} {description}" for description, count in sorted(counts.items()))
        if status != self._last_status:
            self._last_status = status
            self._notify(f"Slurm jobs: {status}.")

    def _handle_interrupted_batches(self, running_seconds: dict[str, float]) -> Iterator[BatchResult]:
        """Withdraw the batches that are too long for a job, which Dask would otherwise start again in the next job.

        Such a batch is split into single runs, or yields a failure if it is a single run. `running_seconds` says how
        long each Dask task has been running. A task that is unfinished, but whose time has fallen, was interrupted.
        """
        previous_seconds = self._running_seconds
        self._running_seconds = running_seconds
        for future, batch in list(self._submitted.items()):
            seconds = previous_seconds.get(future.key, 0)
            was_interrupted = future.status == "pending" and running_seconds.get(future.key, 0) < seconds
            if not was_interrupted or seconds < self._walltime_seconds / 2:
                continue
            self._interruptions[future.key] += 1
            had_full_job = seconds >= _NEARLY_FULL_WALLTIME * self._walltime_seconds
            if had_full_job or self._interruptions[future.key] >= _MAX_INTERRUPTIONS:
                self._release(future)
                yield from self._split_or_fail(batch, seconds)

    def _split_or_fail(self, batch: Batch, seconds: float) -> Iterator[BatchResult]:
        """Submit each run of a batch by itself. If it has only one, yield that run's failure after `seconds`."""
        single_runs = [task._replace(runs=[run]) for task in batch.tasks for run in task.runs]
        if len(single_runs) > 1:
            self._submit([Batch(batch.digest, [task]) for task in single_runs])
            return
        [task] = single_runs
        reason = (
            f"Its job ended when it had run for {counted(round(seconds), 'second')}. "
            f"Raise cluster.walltime from {self._config['walltime']}, or give it a time_limit below that"
        )
        self._jobs_ended_since_result = 0
        yield BatchResult("", failures=[Failure(task.key, task.runs[0], reason, fatal=True)])


def _describe_state(state: JobState) -> str:
    """Return a job's state for the user, such as "pending (Resources)", with advice if the job can never start."""
    if state.name != "PENDING" or state.reason == "None":
        return state.name.lower()
    exceeds_a_limit = state.reason.startswith("Partition") or "PerJob" in state.reason
    if exceeds_a_limit:
        return f"pending ({state.reason}; check {keys_to_check(state.reason, 'cluster.walltime')})"
    return f"pending ({state.reason})"
