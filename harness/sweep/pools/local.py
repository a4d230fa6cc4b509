"""The pool that runs batches on the cores of this machine."""

from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing

from joblib import delayed
from joblib.externals.loky import BrokenProcessPool

from harness.config.jobs import Job, Launch
from harness.instances.registry import PROBLEMS
from harness.sweep import fork_server
from harness.sweep.pools.base import WorkerLost
from harness.sweep.supervisor import host_variables
from harness.sweep.tasks import Batch, BatchResult, LaunchEnvironment
from harness.sweep.worker import run_batch
from harness.system.machine import machine_name
from harness.system.processes import (
    library_thread_limits,
    run_in_processes,
    run_in_threads,
    start_workers,
    usable_cores,
)
from solvers.problems.base import SubsetInstance

_MIN_RUNS_FOR_EARLY_START = 500  # on each instance


def _variables_of_hosts(cores: int) -> dict[str, str]:
    """Return the environment variables for the hosts of a pool on so many cores. The user's limits on threads stay."""
    return library_thread_limits(cores) | host_variables()


def prepare_for_hosts(cores: int) -> None:
    """Let the fork server for a pool of so many threads load its libraries, while this process does something else."""
    if fork_server.IS_POSSIBLE:
        fork_server.ensure_running(_variables_of_hosts(cores))


def start_workers_if_large(jobs: Sequence[Job], launch: Launch) -> None:
    """Start the worker processes of a sweep that looks large enough to need them, without waiting for them.

    They then load their libraries while the instances are read. A wrong guess only costs some time on idle cores.
    """
    cores = usable_cores(launch.jobs)
    if launch.dry_run or launch.cluster["name"] != "local" or cores == 1:
        return
    built_in_jobs = [job for job in jobs if job.problem.name in PROBLEMS and not job.solver.has_user_code]
    runs_per_instance = sum(1 if job.solver.deterministic else job.runs for job in built_in_jobs)
    if runs_per_instance >= _MIN_RUNS_FOR_EARLY_START:
        solver_modules = {type(job.solver).__module__ for job in built_in_jobs}
        start_workers(cores, [run_batch.__module__, *solver_modules])


class LocalPool:
    """A `Pool` of joblib's worker processes, or of threads if the workers have little to do themselves.

    Processes would then take longer to start than their work takes. Threads work in parallel too, since the compiled
    kernels release the GIL and user code runs in hosts. They also share their hosts, so less is compiled twice.
    """

    def __init__(self, instances: Mapping[str, SubsetInstance], cores: int, uses_threads: bool) -> None:
        self._instances = instances  # by digest
        self._cores = cores
        self._run_in_parallel = run_in_threads if uses_threads else run_in_processes
        self._environment = LaunchEnvironment(_variables_of_hosts(cores), cores if uses_threads else 1, machine_name())

    def run(self, batches: Iterable[Batch]) -> Generator[BatchResult, None, None]:
        """Run the batches, and yield their results in the order of arrival. Raise WorkerLost if a worker dies."""
        calls = (delayed(run_batch)(batch, self._instances[batch.digest], self._environment) for batch in batches)
        try:
            with closing(self._run_in_parallel(calls, self._cores)) as results:
                yield from results
        except BrokenProcessPool as error:
            raise WorkerLost from error

    def close(self) -> None:
        """Do nothing: joblib keeps the workers for the next sweep of this process."""
