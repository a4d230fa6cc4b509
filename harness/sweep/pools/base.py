"""A pool yields outcomes as they come, and raises WorkerLost if a worker dies."""

from collections.abc import Generator, Iterable
from typing import Protocol

from harness.sweep.tasks import Batch, BatchResult


class WorkerLost(Exception):
    pass


class Pool(Protocol):
    def run(self, batches: Iterable[Batch]) -> Generator[BatchResult, None, None]: ...

    def close(self) -> None: ...
