"""The pool that runs batches on a Dask cluster, and the connection to a cluster that is already running."""

import asyncio
import contextlib
import itertools
import pickle
import queue
import time
import warnings
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker, Security, WorkerPlugin, get_worker

from harness.config.cluster import TLS_KEYS
from harness.sweep.pools.base import WorkerLost
from harness.sweep.supervisor import close_hosts
from harness.sweep.tasks import Batch, BatchResult, merge_by_machine
from harness.sweep.worker import run_batch
from solvers.errors import InputError
from solvers.problems.base import SubsetInstance

CONNECT_TIMEOUT_SECONDS = 10
NO_WORKER_TIMEOUT_SECONDS = 15
_WORKER_CHECK_SECONDS = 0.5  # between two checks of the workers
_BATCHES_PER_CORE = 3  # this many are submitted at a time, so that a worker never waits for its next batch


class _InstancesPlugin(WorkerPlugin):
    """Carries the instances of a sweep to the workers.

    The scheduler sends a plugin once to each worker, including those that join late or restart. A batch therefore
    needs only the digest of its instance.
    """

    def __init__(self, instances: Mapping[str, SubsetInstance], launch_id: str) -> None:
        self.instances = dict(instances)
        self._launch_id = launch_id

    def teardown(self, worker: Any) -> None:
        """End the processes in which this worker ran user code for the sweep."""
        close_hosts(self._launch_id)


def _run_on_worker(pickled_batch: bytes, plugin_name: str) -> BatchResult:
    """Run a batch in a Dask worker, taking its instance from the worker's `_InstancesPlugin`."""
    batch = pickle.loads(pickled_batch)
    instances = get_worker().plugins[plugin_name].instances
    return run_batch(batch, instances[batch.digest])


class DaskPool:
    """A `Pool` that submits each batch as a task to a Dask cluster. Closing the pool closes its client.

    Results are fetched in the thread of the client's event loop, and reach `run` through a queue. Dask computes a
    result again if it is lost with its worker, and `run` must not block while that happens.
    """

    def __init__(self, client: Client, instances: Mapping[str, SubsetInstance], launch_id: str) -> None:
        """Send the instances to the cluster's workers. If that fails, close the pool and raise InputError."""
        self._client = client
        self._plugin_name = f"mkcp-{launch_id}"
        self._submitted: dict[Future, Batch] = {}  # the batches whose results have not been collected
        self._fetches: dict[Future, Any] = {}  # for each of them, a handle that can cancel `_fetch_result`
        self._arrivals: queue.SimpleQueue[tuple[Future, Any]] = queue.SimpleQueue()  # with a result or an exception
        self._cores = 0
        self._last_worker_time = time.monotonic()  # when the cluster was last seen to have a worker
        try:
            client.register_plugin(_InstancesPlugin(instances, launch_id), name=self._plugin_name)
        except Exception as error:
            self.close()
            raise InputError(
                f"The workers cannot load the sweep ({error}). Install this package on each of them."
            ) from error

    def run(self, batches: Iterable[Batch]) -> Generator[BatchResult, None, None]:
        """Run the batches, and yield their results in the order of arrival.

        Raise WorkerLost if Dask gives up on a batch, and InputError if the cluster is lost or cannot run the sweep.
        """
        remaining = iter(batches)
        next_check_time = 0.0
        try:
            while True:
                if time.monotonic() > next_check_time:
                    yield from self._check_workers()
                    next_check_time = time.monotonic() + _WORKER_CHECK_SECONDS
                capacity = _BATCHES_PER_CORE * max(1, self._cores)
                free_slots = max(0, capacity - len(self._submitted))
                self._submit(list(itertools.islice(remaining, free_slots)))
                if not self._submitted:
                    return
                yield from self._collect_results()
        except (WorkerLost, InputError):
            raise
        except Exception as error:
            raise InputError(
                f"The cluster lost its scheduler or all its workers ({type(error).__name__}). "
                "Finished runs are stored, so start the cluster again and repeat the command."
            ) from error
        finally:
            for future in list(self._submitted):
                self._release(future)

    def close(self) -> None:
        """Remove the sweep's instances from the workers and disconnect. The cluster itself keeps running."""
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.sync(self._client._unregister_worker_plugin, name=self._plugin_name, callback_timeout=1)
        with contextlib.suppress(Exception):
            self._client.close(timeout=1)

    def _submit(self, batches: list[Batch]) -> None:
        """Send batches to the scheduler, and start to wait for their results in the background."""
        if not batches:
            return
        pickled_batches = [pickle.dumps(batch) for batch in batches]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a program's batch holds the instance's file
            futures = self._client.map(_run_on_worker, pickled_batches, plugin_name=self._plugin_name, pure=False)
        event_loop = self._client.loop.asyncio_loop
        for future, batch in zip(futures, batches, strict=True):
            self._submitted[future] = batch
            self._fetches[future] = asyncio.run_coroutine_threadsafe(self._fetch_result(future), event_loop)

    def _release(self, future: Future) -> None:
        """Stop following a submitted batch. Dask then drops its task, since nobody wants the result."""
        del self._submitted[future]
        self._fetches.pop(future).cancel()
        future.release()

    async def _fetch_result(self, future: Future) -> None:
        """Wait for a batch, and put its result or exception in the queue. This runs in the client's thread."""
        try:
            result = await future
        except (Exception, asyncio.CancelledError) as error:
            result = error
        self._arrivals.put((future, result))

    def _collect_results(self) -> Iterator[BatchResult]:
        """Wait briefly for a result, and yield all that have arrived. Then raise an error if a batch ended in one.

        The results from one machine are merged and so are stored together, which makes a busy coordinator faster.
        """
        arrivals = []
        with contextlib.suppress(queue.Empty):
            arrivals.append(self._arrivals.get(timeout=_WORKER_CHECK_SECONDS))
            arrivals += [self._arrivals.get() for _ in range(self._arrivals.qsize())]

        results = []
        errors = []
        for future, outcome in arrivals:
            if future not in self._submitted:  # it was released in the meantime
                continue
            self._release(future)
            if isinstance(outcome, BatchResult):
                results.append(outcome)
            else:
                errors.append(outcome)
        yield from merge_by_machine(results)
        if errors:
            _raise_for_batch_error(errors[0])

    def _check_workers(self) -> Iterable[BatchResult]:
        """Update the number of cores, and raise TimeoutError if there has been no worker for too long.

        A subclass may give up on some batches here, and return their failures. This class returns none.
        """
        self._cores = 0
        with contextlib.suppress(Exception):  # a scheduler that does not answer counts as having no workers
            cores_by_worker = self._client.sync(self._client.scheduler.ncores, callback_timeout=2)
            self._cores = sum(cores_by_worker.values())
        if self._cores:
            self._last_worker_time = time.monotonic()
        elif time.monotonic() - self._last_worker_time > NO_WORKER_TIMEOUT_SECONDS:
            raise TimeoutError
        return ()


def _raise_for_batch_error(error: BaseException) -> None:
    """Turn the exception with which a Dask task ended into the one that the pool raises."""
    if isinstance(error, KilledWorker | CancelledError | asyncio.CancelledError):
        raise WorkerLost from error
    if isinstance(error, OSError):  # the connection failed, which `run` reports as a lost cluster
        raise error
    raise InputError(f"A worker cannot run the sweep ({error!r}). Install the same release on every worker.")


def join_cluster(cluster: Mapping[str, Any], instances: Mapping[str, SubsetInstance], launch_id: str) -> DaskPool:
    """Connect to the scheduler at `cluster.address`, wait until it has a worker, and return a pool on it."""
    address = str(cluster["address"])
    try:
        security = _tls_security(cluster)
        client = Client(address, timeout=CONNECT_TIMEOUT_SECONDS, set_as_default=False, security=security)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, AssertionError, RuntimeError) as error:
        raise InputError(_explain_connection_error(address, error)) from error
    try:
        client.wait_for_workers(1, timeout=NO_WORKER_TIMEOUT_SECONDS)
    except TimeoutError as error:
        client.close(timeout=1)
        raise InputError(f"The scheduler at {address} has no worker. Start one: dask worker {address}") from error
    return DaskPool(client, instances, launch_id)


def _tls_security(cluster: Mapping[str, Any]) -> Security:
    """Return Dask's security settings for the `cluster` config, and check that they suit its address.

    If the config names no TLS files, Dask's own configuration may name them.
    """
    files = {}
    for key in TLS_KEYS:
        if not cluster.get(key):
            continue
        path = Path(cluster[key]).expanduser()
        if not path.is_file():
            raise InputError(f"There is no file {path}. Check cluster.{key}.")
        dask_name = "tls_ca_file" if key == "ca_file" else f"tls_client_{key}"
        files[dask_name] = str(path)

    security = Security(**files)
    is_tls_address = str(cluster["address"]).startswith("tls://")
    if is_tls_address and not security.tls_ca_file:
        raise InputError(
            "A tls:// address needs the cluster's keys. Add cluster.ca_file, cluster.cert and cluster.key."
        )
    if not is_tls_address and (files or security.require_encryption):
        raise InputError("With TLS, cluster.address must start with tls://. Change it.")
    return security


def _explain_connection_error(address: str, error: BaseException) -> str:
    """Return a message with the likely cause and fix for a failure to connect to a scheduler."""
    details = " ".join(repr(cause) for cause in (error, error.__cause__, error.__context__)).lower()
    if "ssl" in details or "certificate" in details:
        return f"The TLS handshake with {address} failed. Check cluster.ca_file, cluster.cert and cluster.key."
    if "closed" in details and "refused" not in details:
        if address.startswith("tls://"):
            other_protocol = "tcp://"
        else:
            other_protocol = "tls:// with cluster.ca_file, cluster.cert and cluster.key"
        return f"The server at {address} closed the connection. Check the keys, or try {other_protocol}."
    return f"No Dask scheduler answers at {address}. Start one, or check cluster.address."
