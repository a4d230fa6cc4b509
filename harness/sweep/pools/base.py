"""The interface that every pool of workers implements."""

from collections.abc import Generator, Iterable
from typing import Protocol

from harness.sweep.tasks import Batch, BatchResult


class WorkerLost(Exception):
    """A worker died, so some batches have no result. The pool can still be used, to try them again."""


class Pool(Protocol):
    """A set of workers that run batches."""

    def run(self, batches: Iterable[Batch]) -> Generator[BatchResult, None, None]:
        """Run the batches, and yield their results in the order of arrival. Raise WorkerLost if a worker dies.

        Batches are taken from the iterable only as workers need them. Closing the generator abandons the rest.
        """

    def close(self) -> None:
        """Release the connections and jobs that the pool holds."""
