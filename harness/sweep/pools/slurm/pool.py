"""A Dask cluster whose workers are Slurm jobs, which are replaced for as long as there is work."""

import contextlib
import logging
import re
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import dask
from distributed import Client, Scheduler, Security, SpecCluster, WorkerPlugin

from harness.config.cluster import walltime_seconds
from harness.sweep.pools.dask import DaskPool
from harness.sweep.pools.slurm.jobs import JobState, SlurmJob, SlurmJobs
from harness.sweep.pools.slurm.messages import end_of, key_named_by
from harness.sweep.tasks import Batch, BatchResult, Failure
from harness.system.console import Notify, counted
from solvers.errors import InputError
from solvers.problems.base import SubsetInstance

_SETTINGS = {"distributed.scheduler.http.routes": [], "distributed.scheduler.allowed-failures": 5}
_FAILED_STARTS = 2  # in a row, after which no job is replaced
_ROUNDS_WITHOUT_A_RUN = 4  # times cluster.jobs: so many jobs may end with no run finished meanwhile
_LONGEST_PAUSE = 15  # seconds between two calls of squeue, which a cluster's admins want few of


class _NoWebServer(WorkerPlugin):
    def setup(self, worker: Any) -> None:
        worker.http_server.stop()


class SlurmPool(DaskPool):
    def __init__(
        self, cluster: Mapping[str, Any], instances: Mapping[str, SubsetInstance], launch: str, notify: Notify
    ) -> None:
        self._settings, self._notify = cluster, notify
        self._walltime = walltime_seconds(cluster["walltime"]) or float("inf")
        self._started, self._next_poll, self._shown = time.monotonic(), 0.0, ""
        self._joined: set[str] = set()  # the ids of the jobs that have had a worker
        self._failed_starts = self._ended_since_a_run = 0
        self._cause = ""  # of the last failed start
        self._running_for: dict[str, float] = {}  # seconds, by the key of a batch's task
        self._cut_off: Counter[str] = Counter()
        with contextlib.ExitStack() as stack:
            self._jobs = SlurmJobs(cluster, launch, notify)
            stack.callback(self._jobs.close)
            self._cluster = self._start_scheduler()
            stack.callback(self._cluster.close, timeout=5)
            super().__init__(Client(self._cluster, set_as_default=False), instances, launch)
            self._client.register_plugin(_NoWebServer())
            stack.pop_all()

    def _start_scheduler(self) -> SpecCluster:
        temporary = Security.temporary()
        cert = self._jobs.write_secret("cert.pem", temporary.tls_ca_file)
        key = self._jobs.write_secret("key.pem", temporary.tls_worker_key)
        files = {f"tls_{role}_cert": cert for role in ("client", "scheduler")}
        files |= {f"tls_{role}_key": key for role in ("client", "scheduler")}
        security = Security(require_encryption=True, tls_ca_file=cert, **files)
        options = {"protocol": "tls", "port": 0, "security": security, "interface": self._settings.get("interface")}
        options |= {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        try:
            with dask.config.set(_SETTINGS | {"temporary-directory": str(self._jobs.folder)}):
                scheduler = {"cls": Scheduler, "options": options}
                cluster = SpecCluster(scheduler=scheduler, security=security, silence_logs=logging.CRITICAL)
        except (RuntimeError, ValueError, OSError) as error:
            raise InputError(f"Cannot listen for workers ({error}). Check cluster.interface.") from error
        cluster.loop.add_callback(cluster.scheduler.http_server.stop)
        return cluster

    def _collect(self) -> Iterator[BatchResult]:
        for outcome in super()._collect():
            self._ended_since_a_run = 0
            yield outcome

    def _look_after_workers(self) -> Iterator[BatchResult]:
        workers, running_for = self._cluster.sync(self._survey)
        yield from self._give_up_overlong(running_for)
        if new := {name.partition("-")[0] for name in workers} - self._joined:
            self._joined |= new
            self._failed_starts = 0
        if len(workers) != self._cores:
            self._cores, self._next_poll = len(workers), min(self._next_poll, time.monotonic() + 1)
        if time.monotonic() > self._next_poll:
            self._keep_jobs_going()
            self._show_jobs()
            self._next_poll = time.monotonic() + min(_LONGEST_PAUSE, 0.5 + (time.monotonic() - self._started) / 30)

    async def _survey(self) -> tuple[list[str], dict[str, float]]:
        """The workers' names, and for how long each task has been running. It runs in the scheduler's thread."""
        workers = self._cluster.scheduler.workers.values()
        running_for = {task.key: seconds for worker in workers for task, seconds in worker.executing.items()}
        return [str(worker.name) for worker in workers], running_for

    def _keep_jobs_going(self) -> None:
        for job, state in self._jobs.refresh().items():
            self._ended_since_a_run += 1
            if job.id not in self._joined and state.state != "CANCELLED":
                self._failed_starts += 1
                self._cause = self._why_it_failed(job, state)
            elif self._ended_since_a_run >= _ROUNDS_WITHOUT_A_RUN * self._settings["jobs"]:
                raise InputError(
                    f"{self._ended_since_a_run} jobs ended with no run finished meanwhile, the last as {state.state}. "
                    f"Check {key_named_by(state.state, 'walltime')}. Finished runs are stored.{self._log_of(job)}"
                )
        if self._failed_starts < _FAILED_STARTS:
            self._jobs.top_up(self._cluster.scheduler_address)
        elif not any(job.id in self._joined for job in self._jobs.states):
            raise InputError(self._cause)

    def _why_it_failed(self, job: SlurmJob, state: JobState) -> str:
        log = self._jobs.log_of(job)
        if log is None:
            fix = f"It left no log: start in a folder that the compute nodes share, unlike {self._jobs.folder.parent}."
        elif re.search("Timed out trying to connect|not a valid network interface|Cannot assign requested", log):
            fix = f"Its workers cannot reach {self._cluster.scheduler_address}. Check cluster.interface."
        else:
            fix = f"Check {key_named_by(state.state.replace('TIMEOUT', 'time limit'), 'setup')}."
        return f"Slurm job {job.id} ended as {state.state} before any of its workers joined. {fix}{self._log_of(job)}"

    def _log_of(self, job: SlurmJob) -> str:
        return f" Its log ends:\n{end}" if (end := end_of(self._jobs.log_of(job) or "")) else ""

    def _show_jobs(self) -> None:
        counts = Counter(map(_described, self._jobs.states.values()))
        states = ", ".join(f"{count} {state}" for state, count in sorted(counts.items()))
        if states != self._shown:
            self._shown = states
            self._notify(f"Slurm jobs: {states}.")

    def _give_up_overlong(self, running_for: dict[str, float]) -> Iterator[BatchResult]:
        """Dask starts a task again when its job ends. That is no use if it has had the whole of one already."""
        before, self._running_for = self._running_for, running_for
        for future, batch in list(self._under_way.items()):
            seconds = before.get(future.key, 0)
            if future.status != "pending" or seconds < self._walltime / 2 or running_for.get(future.key, 0) >= seconds:
                continue
            self._cut_off[future.key] += 1
            if seconds < 0.9 * self._walltime and self._cut_off[future.key] < 2:
                continue
            self._forget(future)
            singles = [task._replace(runs=[run]) for task in batch.tasks for run in task.runs]
            if singles[1:]:
                self._submit([Batch(batch.digest, [task]) for task in singles])
            else:
                reason = (
                    f"Its job ended when it had run for {counted(round(seconds), 'second')}. "
                    f"Raise cluster.walltime from {self._settings['walltime']}, or give it a time_limit below that"
                )
                self._ended_since_a_run = 0
                yield BatchResult("", failures=[Failure(singles[0].key, singles[0].runs[0], reason, fatal=True)])

    def close(self) -> None:
        """The jobs go first: after Ctrl-C this process has little time."""
        self._jobs.close()
        super().close()
        with contextlib.suppress(Exception):
            self._cluster.close(timeout=5)


def _described(job: JobState) -> str:
    if job.reason == "None" or job.state != "PENDING":
        return job.state.lower()
    is_stuck = job.reason.startswith("Partition") or "PerJob" in job.reason
    advice = f"; check {key_named_by(job.reason, 'walltime')}" if is_stuck else ""
    return f"pending ({job.reason}{advice})"
