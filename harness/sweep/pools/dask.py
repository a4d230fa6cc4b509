"""Batches on a Dask cluster."""

import asyncio
import contextlib
import itertools
import pickle
import queue
import time
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, Security, WorkerPlugin, get_worker

from harness.config.cluster import TLS_KEYS
from harness.sweep.pools.base import WorkerLost
from harness.sweep.supervisor import close_hosts
from harness.sweep.tasks import Batch, BatchResult, merged
from harness.sweep.worker import run_batch
from solvers.errors import InputError
from solvers.problems.base import SubsetInstance

CONNECT_SECONDS = 10
WORKER_SECONDS = 15
_LOOK_SECONDS = 0.5
_BATCHES_A_CORE = 3  # under way at once, so that a worker never waits for its next


class _SweepInstances(WorkerPlugin):
    """The scheduler hands a plugin once to each worker, late and restarted ones too."""

    def __init__(self, instances: Mapping[str, SubsetInstance], launch: str) -> None:
        self.instances, self._launch = dict(instances), launch

    def teardown(self, worker: Any) -> None:
        close_hosts(self._launch)


def _run_on_worker(pickled_batch: bytes, plugin: str) -> BatchResult:
    batch = pickle.loads(pickled_batch)
    return run_batch(batch, get_worker().plugins[plugin].instances[batch.digest])


class DaskPool:
    def __init__(self, client: Client, instances: Mapping[str, SubsetInstance], launch: str) -> None:
        self._client, self._plugin = client, f"mkcp-{launch}"
        self._under_way: dict[Any, Batch] = {}  # by Dask's future
        self._fetching: dict[Any, Any] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._cores, self._last_seen = 0, time.monotonic()
        try:
            client.register_plugin(_SweepInstances(instances, launch), name=self._plugin)
        except Exception as error:
            self.close()
            raise InputError(f"The workers cannot take the sweep ({error}). Install this package on each.") from error

    def run(self, batches: Iterable[Batch]) -> Generator[BatchResult, None, None]:
        waiting, next_look = iter(batches), 0.0
        try:
            while True:
                if time.monotonic() > next_look:
                    yield from self._look_after_workers()
                    next_look = time.monotonic() + _LOOK_SECONDS
                room = _BATCHES_A_CORE * max(1, self._cores) - len(self._under_way)
                self._submit(list(itertools.islice(waiting, max(0, room))))
                if not self._under_way:
                    return
                yield from self._collect()
        except (WorkerLost, InputError):
            raise
        except Exception as error:
            raise self._lost(error) from error
        finally:
            for future in list(self._under_way):
                self._forget(future)

    def _forget(self, future: Any) -> None:
        del self._under_way[future]
        self._fetching.pop(future).cancel()
        future.release()  # Dask drops a task that nobody wants

    def _submit(self, batches: list[Batch]) -> None:
        if batches:
            pickled = list(map(pickle.dumps, batches))
            futures = self._client.map(_run_on_worker, pickled, plugin=self._plugin, pure=False)
            for future, batch in zip(futures, batches, strict=True):
                self._under_way[future] = batch
                loop = self._client.loop.asyncio_loop
                self._fetching[future] = asyncio.run_coroutine_threadsafe(self._fetch(future), loop)

    async def _fetch(self, future: Any) -> None:
        """In the client's thread: a result that is lost with its worker is made again, and we must not wait for it."""
        try:
            result = await future
        except (Exception, asyncio.CancelledError) as error:
            result = error
        self._done.put((future, result))

    def _collect(self) -> Iterator[BatchResult]:
        """All that have arrived are stored together, so a busy coordinator gets more efficient."""
        done = []
        with contextlib.suppress(queue.Empty):
            done.append(self._done.get(timeout=_LOOK_SECONDS))
            done += [self._done.get() for _ in range(self._done.qsize())]
        results = {future: result for future, result in done if future in self._under_way}
        for future in results:
            self._forget(future)
        yield from merged(result for result in results.values() if isinstance(result, BatchResult))
        for error in (result for result in results.values() if not isinstance(result, BatchResult)):
            if isinstance(error, KilledWorker | CancelledError | asyncio.CancelledError):
                raise WorkerLost from error
            if isinstance(error, OSError):  # of the connection
                raise error
            raise InputError(f"A worker cannot run the sweep ({error!r}). Install the same release on each.")

    def _look_after_workers(self) -> Iterable[BatchResult]:
        """Count their cores. It may also give batches up."""
        self._cores = 0
        with contextlib.suppress(Exception):  # a scheduler that does not answer has no workers either
            self._cores = sum(self._client.sync(self._client.scheduler.ncores, callback_timeout=2).values())
        if self._cores:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > WORKER_SECONDS:
            raise TimeoutError
        return ()

    def _lost(self, error: Exception) -> InputError:
        return InputError(
            f"The cluster lost its scheduler or all its workers ({type(error).__name__}). "
            "Finished runs are stored: start it again and repeat the command."
        )

    def close(self) -> None:
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.sync(self._client._unregister_worker_plugin, name=self._plugin, callback_timeout=1)
        with contextlib.suppress(Exception):
            self._client.close(timeout=1)


def join_cluster(cluster: Mapping[str, Any], instances: Mapping[str, SubsetInstance], launch: str) -> DaskPool:
    address = str(cluster["address"])
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False, security=_security(cluster))
    except InputError:
        raise
    except (OSError, ValueError, TypeError, AssertionError, RuntimeError) as error:
        raise InputError(_why_unreachable(address, error)) from error
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError as error:
        client.close(timeout=1)
        raise InputError(f"The scheduler at {address} has no worker. Start one: dask worker {address}") from error
    return DaskPool(client, instances, launch)


def _security(cluster: Mapping[str, Any]) -> Security:
    """Without our keys, Dask's own configuration may name the files."""
    files = {key: str(Path(cluster[key]).expanduser()) for key in TLS_KEYS if cluster.get(key)}
    for key, path in files.items():
        if not Path(path).is_file():
            raise InputError(f"There is no file {path}. Check cluster.{key}.")
    named = {"tls_ca_file" if key == "ca_file" else f"tls_client_{key}": path for key, path in files.items()}
    security, is_tls = Security(**named), str(cluster["address"]).startswith("tls://")
    if is_tls and not security.tls_ca_file:
        raise InputError(
            "A tls:// address needs the cluster's keys. Add cluster.ca_file, cluster.cert and cluster.key."
        )
    if not is_tls and (files or security.require_encryption):
        raise InputError("With TLS, cluster.address must start with tls://. Change it.")
    return security


def _why_unreachable(address: str, error: BaseException) -> str:
    causes = " ".join(repr(one) for one in (error, error.__cause__, error.__context__)).lower()
    if any(word in causes for word in ("ssl", "certificate")):
        return f"The TLS handshake with {address} failed. Check cluster.ca_file, cluster.cert and cluster.key."
    if "refused" not in causes and "closed" in causes:
        other = (
            "tcp://" if address.startswith("tls://") else "tls:// with cluster.ca_file, cluster.cert and cluster.key"
        )
        return f"The server at {address} closed the connection. Check the keys, or try {other}."
    return f"No Dask scheduler answers at {address}. Start one, or check cluster.address."
