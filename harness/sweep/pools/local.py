"""The pool that runs batches on the cores of this machine."""

from collections.abc import Generator, Iterable, Mapping
from contextlib import closing

from joblib import delayed
from joblib.externals.loky import BrokenProcessPool

from harness.sweep.pools.base import WorkerLost
from harness.sweep.tasks import Batch, BatchResult, LaunchEnvironment
from harness.sweep.worker import run_batch
from harness.system.processes import run_in_processes, run_in_threads
from solvers.problems.base import SubsetInstance


class LocalPool:
    """A `Pool` of joblib's worker processes, or of threads if the sweep is brief.

    Processes would take longer to start than a brief sweep takes to run. Threads work in parallel too, since the
    compiled kernels release the GIL.
    """

    def __init__(self, instances: Mapping[str, SubsetInstance], cores: int, is_brief: bool) -> None:
        self._instances = instances  # by digest
        self._cores = cores
        self._run_in_parallel = run_in_threads if is_brief else run_in_processes

    def run(self, batches: Iterable[Batch]) -> Generator[BatchResult, None, None]:
        """Run the batches, and yield their results in the order of arrival. Raise WorkerLost if a worker dies."""
        environment = LaunchEnvironment.current()
        calls = (delayed(run_batch)(batch, self._instances[batch.digest], environment) for batch in batches)
        try:
            with closing(self._run_in_parallel(calls, self._cores)) as results:
                yield from results
        except BrokenProcessPool as error:
            raise WorkerLost from error

    def close(self) -> None:
        """Do nothing: joblib keeps the workers for the next sweep of this process."""
