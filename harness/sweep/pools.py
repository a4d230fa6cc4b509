"""Where batches run. A pool yields outcomes as they come, and raises WorkerLost if a worker dies."""

from collections.abc import Generator, Iterable, Mapping
from contextlib import closing
from typing import Any, Protocol

from joblib import delayed
from joblib.externals.loky import BrokenProcessPool

from harness.processes import in_processes
from harness.sweep.worker import Batch, Outcome, run_batch
from solvers.errors import InputError
from solvers.instance import Instance


class WorkerLost(Exception):
    pass


class Pool(Protocol):
    def run(self, batches: Iterable[Batch]) -> Generator[Outcome, None, None]: ...

    def close(self) -> None: ...


class LocalPool:
    def __init__(self, instances: Mapping[str, Instance], cores: int) -> None:
        self._instances, self._cores = instances, cores

    def run(self, batches: Iterable[Batch]) -> Generator[Outcome, None, None]:
        calls = (delayed(run_batch)(batch, self._instances[batch.digest]) for batch in batches)
        try:
            with closing(in_processes(calls, self._cores)) as outcomes:
                yield from outcomes
        except BrokenProcessPool as error:
            raise WorkerLost from error

    def close(self) -> None:
        """The workers stay, to draw the figures."""


def open_pool(cluster: Mapping[str, Any], instances: Mapping[str, Instance], cores: int) -> Pool:
    if cluster["name"] == "local":
        return LocalPool(instances, cores)
    try:
        import distributed  # noqa: F401
    except ImportError as error:
        raise InputError(
            'cluster=dask needs the extra "dask". Install it: pip install ".[dask]" in a clone.'
        ) from error
    from harness.sweep.dask_pool import DaskPool

    return DaskPool(str(cluster["address"]), instances)
