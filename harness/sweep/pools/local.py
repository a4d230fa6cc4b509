"""Batches on this machine's cores."""

from collections.abc import Generator, Iterable, Mapping
from contextlib import closing

from joblib import delayed
from joblib.externals.loky import BrokenProcessPool

from harness.sweep.pools.base import WorkerLost
from harness.sweep.tasks import Batch, BatchResult
from harness.sweep.worker import run_batch
from harness.system.processes import in_processes, in_threads
from solvers.problems.base import SubsetInstance


class LocalPool:
    def __init__(self, instances: Mapping[str, SubsetInstance], cores: int, is_brief: bool) -> None:
        """A brief sweep runs in threads: kernels need no lock, and processes would take longer to start."""
        self._instances, self._cores, self._spread = instances, cores, in_threads if is_brief else in_processes

    def run(self, batches: Iterable[Batch]) -> Generator[BatchResult, None, None]:
        calls = (delayed(run_batch)(batch, self._instances[batch.digest]) for batch in batches)
        try:
            with closing(self._spread(calls, self._cores)) as outcomes:
                yield from outcomes
        except BrokenProcessPool as error:
            raise WorkerLost from error

    def close(self) -> None:
        """The workers stay, for the next sweep of this process."""
