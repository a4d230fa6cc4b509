"""A separate process that draws figures while the report is written.

If it is started early, it has loaded matplotlib and its fonts before there is anything to draw. It reads one pickled
request from its standard input, and writes a pickled drawing for each figure to its standard output. On Linux it forks
into several workers, each of which takes the next figure that no other has taken.
"""

import contextlib
import gc
import io
import multiprocessing
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from solvers.deep_calls import with_room_for_deep_calls
from solvers.user_folders import child_path

_MAX_WORKERS = 4
_OUTPUT_LOCK_TIMEOUT_SECONDS = 60  # after so long, the worker that holds the lock is taken to have died


class Renderer:
    """The handle of a drawing process, which starts at once. Call `submit` once, then `drawings`, and then `close`."""

    def __init__(self) -> None:
        """Start the process that draws the figures."""
        python_path = child_path()
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env=os.environ | {"PYTHONPATH": python_path, "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._reader_thread = ThreadPoolExecutor(1)

    def submit(self, figures: Sequence[Any], cores: int) -> None:
        """Start drawing these figures on at most so many cores, and return without waiting for the drawings."""
        worker_count = min(cores, _MAX_WORKERS, len(figures))
        with contextlib.suppress(OSError), self._process.stdin as request_pipe:
            pickle.dump((figures, worker_count), request_pipe)
        # The output is read in the background, since a full pipe would block the workers.
        self._output = self._reader_thread.submit(self._process.stdout.read)

    def drawings(self) -> Iterator[tuple[str, bytes, bytes]]:
        """Wait for the process to end, and yield the name, the PDF and the PNG of each figure that it finished.

        They come in any order. If a worker died, some figures are missing, and no error is raised.
        """
        output = io.BytesIO(self._output.result())
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                yield pickle.load(output)

    def close(self) -> None:
        """Kill the process if it is still running, and release its pipes."""
        self._process.kill()
        self._reader_thread.shutdown()
        for pipe in (self._process.stdin, self._process.stdout):
            with contextlib.suppress(OSError):
                pipe.close()
        self._process.wait()


@with_room_for_deep_calls
def main() -> None:
    """Run the drawing process: warm up, wait for the request, draw its figures, and exit without cleaning up."""
    gc.disable()
    from harness.report.figures.drawing import render, warm_up

    warm_up()
    figures, worker_count = pickle.load(sys.stdin.buffer)
    if sys.platform != "linux":  # only there is it safe, and free, to fork this warm process
        worker_count = 1
    context: Any = multiprocessing.get_context("fork" if worker_count > 1 else None)
    next_index = context.Value("i", 0)
    output_lock = context.Lock()
    for _ in range(worker_count - 1):
        is_child = os.fork() == 0
        if is_child:
            break

    while True:
        with next_index.get_lock():
            index = next_index.value
            next_index.value += 1
        if index >= len(figures):
            os._exit(0)
        _send_drawing(pickle.dumps(render(figures[index])), output_lock)


def _send_drawing(pickled_drawing: bytes, output_lock: Any) -> None:
    """Write one drawing to standard output while no other worker does. Exit if the lock cannot be had."""
    if not output_lock.acquire(timeout=_OUTPUT_LOCK_TIMEOUT_SECONDS):
        os._exit(1)
    with open(sys.stdout.fileno(), "wb", closefd=False) as output:  # an unbuffered write may stop halfway
        output.write(pickled_drawing)
    output_lock.release()


if __name__ == "__main__":
    main()
