"""A process that draws figures. Started early, it has loaded matplotlib and its fonts before there are any."""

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

_MOST_DRAWERS = 4
_PATIENCE_SECONDS = 60


class Renderer:
    def __init__(self) -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self._process: Any = subprocess.Popen([sys.executable, "-P", "-m", __name__], env=environment, **pipes)
        self._replies = ThreadPoolExecutor(1)

    def submit(self, figures: Sequence[Any], cores: int) -> None:
        with contextlib.suppress(OSError), self._process.stdin as requests:
            pickle.dump((figures, min(cores, _MOST_DRAWERS, len(figures))), requests)
        self._drawn = self._replies.submit(self._process.stdout.read)  # meanwhile, or a full pipe would stop it

    def drawings(self) -> Iterator[tuple[str, bytes, bytes]]:
        """Those that it finishes: each one's name, PDF and PNG."""
        replies = io.BytesIO(self._drawn.result())
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                yield pickle.load(replies)

    def close(self) -> None:
        self._process.kill()
        self._replies.shutdown()
        for pipe in (self._process.stdin, self._process.stdout):
            with contextlib.suppress(OSError):
                pipe.close()
        self._process.wait()


def main() -> None:
    gc.disable()
    from harness.report.figures.drawing import render, warm_up

    warm_up()
    figures, drawers = pickle.load(sys.stdin.buffer)
    drawers = drawers if sys.platform == "linux" else 1  # where a copy of this warm process is safe, and free
    context: Any = multiprocessing.get_context("fork" if drawers > 1 else None)
    taken, sending = context.Value("i", 0), context.Lock()
    for _ in range(drawers - 1):
        if os.fork() == 0:
            break
    while True:
        with taken.get_lock():
            mine, taken.value = taken.value, taken.value + 1
        if mine >= len(figures):
            os._exit(0)
        drawing = pickle.dumps(render(figures[mine]))
        if not sending.acquire(timeout=_PATIENCE_SECONDS):  # its holder has died
            os._exit(1)
        with open(sys.stdout.fileno(), "wb", closefd=False) as replies:  # an unbuffered write may stop halfway
            replies.write(drawing)
        sending.release()


if __name__ == "__main__":
    main()
