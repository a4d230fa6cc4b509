"""Starts a user's program as a child process, reads its output while it runs, and makes sure that it ends."""

import contextlib
import os
import queue
import subprocess
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import psutil

_POLL_SECONDS = 0.02
_MAX_STDERR_BYTES = 1500
_END_OF_OUTPUT = b""  # no real line is empty, since even a blank one has its line break


class ProgramFailed(Exception):
    """A user's program could not be started, or ended with an error status or a signal."""


@contextlib.contextmanager
def running_program(command: list[str], working_folder: Path, stderr: IO[bytes]) -> Iterator[subprocess.Popen[bytes]]:
    """Start the command and yield its process. If it is still running on exit, kill it and all its descendants."""
    try:
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=stderr, cwd=working_folder
        )
    except OSError as error:
        raise ProgramFailed(f"{Path(command[0]).name} cannot be started ({error.strerror})") from error
    try:
        yield process
    finally:
        if process.poll() is None:
            _kill_with_descendants(process)


def _kill_with_descendants(process: subprocess.Popen[bytes]) -> None:
    """Kill a process and all its descendants that can be found, and wait until the process itself has ended."""
    descendants = []
    with contextlib.suppress(psutil.Error):
        descendants = psutil.Process(process.pid).children(recursive=True)
    for descendant in descendants:
        with contextlib.suppress(psutil.Error):
            descendant.kill()
    process.kill()
    process.wait()


def poll_stdout(process: subprocess.Popen[bytes]) -> Iterator[list[bytes]]:
    """Yield the lines that the process has printed since the previous yield, until its standard output is closed.

    While the process is silent, an empty list is yielded every `_POLL_SECONDS`, so that the caller can check its
    limits. The last list ends with an empty line.
    """
    unread_lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read_stdout() -> None:
        """Queue each line that the process prints, and an end marker once its standard output is closed."""
        assert process.stdout
        with process.stdout:
            for line in process.stdout:
                unread_lines.put(line)
        unread_lines.put(_END_OF_OUTPUT)

    threading.Thread(target=read_stdout, daemon=True).start()
    lines: list[bytes] = []
    while _END_OF_OUTPUT not in lines:
        lines = []
        with contextlib.suppress(queue.Empty):
            lines.append(unread_lines.get(timeout=_POLL_SECONDS))
            lines += [unread_lines.get() for _ in range(unread_lines.qsize())]
        yield lines


def quote_stderr(stderr: IO[bytes]) -> str:
    """Return the end of a program's standard error as text to append to an error message, or "" if there is none."""
    size = stderr.seek(0, os.SEEK_END)
    stderr.seek(max(0, size - _MAX_STDERR_BYTES))
    text = " ".join(stderr.read().decode(errors="replace").split())
    return f". Its standard error: {text}" if text else ""
