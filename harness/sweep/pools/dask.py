"""Batches on a Dask cluster, through joblib's Dask backend."""

import asyncio
import contextlib
import time
from collections.abc import Generator, Iterable, Mapping
from typing import Any

import joblib
from distributed import Client, KilledWorker, WorkerPlugin, get_worker
from joblib._dask import DaskDistributedBackend

from harness.sweep.pools.base import WorkerLost
from harness.sweep.supervisor import close_hosts
from harness.sweep.work import Batch, Outcome
from harness.sweep.worker import run_batch
from solvers.errors import InputError
from solvers.instance import Instance

CONNECT_SECONDS = 10
WORKER_SECONDS = 15


class _Shelf(WorkerPlugin):
    """The sweep's instances. The scheduler hands a plugin once to each worker, late and restarted ones too."""

    def __init__(self, instances: Mapping[str, Instance], launch: str) -> None:
        self.instances, self._launch = dict(instances), launch

    def teardown(self, worker: Any) -> None:
        close_hosts(self._launch)


def _run_from_shelf(batch: Batch, shelf: str) -> Outcome:
    return run_batch(batch, get_worker().plugins[shelf].instances[batch.digest])


class _Backend(DaskDistributedBackend):
    """As it stands, joblib's waits for ever on a lost task, and runs calls locally for a one-thread cluster."""

    def effective_n_jobs(self, n_jobs: int) -> int:
        return max(2, sum(self.client.nthreads().values()))

    def start_call(self) -> None:
        super().start_call()
        self.client.loop.add_callback(self._watch)

    def retrieve_result_callback(self, out: Any) -> Any:
        if isinstance(out, BaseException):
            raise out
        return super().retrieve_result_callback(out)

    async def _collect(self) -> None:
        while self._continue:
            async for future, result in self.waiting_futures:
                if future.status == "error":
                    result = result[1]
                self._results.pop(future, None)
                if callback := self._callbacks.pop(future, None):
                    callback(result if future.status in ("finished", "error") else WorkerLost())
            await asyncio.sleep(0.01)

    async def _watch(self) -> None:
        last_seen = time.monotonic()
        while self._continue:
            with contextlib.suppress(Exception):  # a scheduler that does not answer has no workers either
                if await asyncio.wait_for(self.client.scheduler.ncores(), 2):
                    last_seen = time.monotonic()
            if time.monotonic() - last_seen > WORKER_SECONDS:
                for callback in list(self._callbacks.values())[:1]:
                    callback(TimeoutError())
            await asyncio.sleep(0.5)


class DaskPool:
    def __init__(self, address: str, instances: Mapping[str, Instance], launch: str) -> None:
        self._address, self._shelf = address, f"mkcp-{launch}"
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, AssertionError) as error:
            raise InputError(f"No Dask scheduler answers at {address}. Start one, or check cluster.address.") from error
        try:
            self._client.wait_for_workers(1, timeout=WORKER_SECONDS)
            self._client.register_plugin(_Shelf(instances, launch), name=self._shelf)
        except TimeoutError as error:
            self.close()
            raise InputError(f"The scheduler at {address} has no worker. Start one: dask worker {address}") from error
        except Exception as error:
            self.close()
            raise InputError(f"The workers cannot take the sweep ({error}). Install this package on each.") from error

    def run(self, batches: Iterable[Batch]) -> Generator[Outcome, None, None]:
        calls = (joblib.delayed(_run_from_shelf)(batch, self._shelf) for batch in batches)
        try:
            parallel = joblib.Parallel(-1, _Backend(client=self._client), return_as="generator_unordered", batch_size=1)
            with contextlib.closing(parallel(calls)) as outcomes:
                yield from outcomes
        except KilledWorker as error:
            raise WorkerLost from error
        except WorkerLost:
            raise
        except Exception as error:
            raise InputError(
                f"The cluster at {self._address} lost its scheduler or all its workers ({type(error).__name__}). "
                "Finished runs are stored: start it again and repeat the command."
            ) from error

    def close(self) -> None:
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.sync(self._client._unregister_worker_plugin, name=self._shelf, callback_timeout=1)
        with contextlib.suppress(Exception):
            self._client.close(timeout=1)
