"""Word and print notices for the person at the terminal. Notices go to standard error, results to standard output."""

import errno
import io
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

# A function that receives each notice. Callers usually pass `notice` or `silence`.
Notify = Callable[[str], None]


def notice(message: str) -> None:
    """Print a message to standard error at once."""
    print(message, file=sys.stderr, flush=True)


def silence(message: str) -> None:
    """Discard a message. This is the `Notify` for a caller who wants no notices."""


def printable(text: str) -> str:
    """Replace line breaks and other unprintable characters by spaces, so that no terminal or TeX acts on them."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, which gets an s unless the count is 1: "1 set", "1,200 sets"."""
    plural_ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{plural_ending}"


def join_names(names: Sequence[object], max_shown: int = 100, separator: str = ", ", with_and: bool = False) -> str:
    """Join names for a sentence, and say how many were left out if there are more than `max_shown`.

    With `max_shown=3`, four names give "a, b and 2 more". `with_and` puts "and" before the last of a full list too.
    """
    shown = [printable(str(name)) for name in names[:max_shown]]
    if len(names) > max_shown:
        return f"{separator.join(shown[:-1])} and {len(names) - max_shown + 1:,} more"
    if with_and and len(shown) > 1:
        return f"{separator.join(shown[:-1])} and {shown[-1]}"
    return separator.join(shown)


class _BrokenPipeTolerantFile(io.FileIO):
    """A file that discards what is written to it once the reader of its pipe has gone."""

    def write(self, data: Any) -> int:
        """Write the data and return the number of bytes. If the pipe is closed, pretend that all were written."""
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows reports a closed pipe as the latter
                raise
            return len(data)


def ignore_broken_pipes() -> None:
    """Make `sys.stdout` and `sys.stderr` tolerate a closed pipe, and escape any character that their encoding lacks.

    A command that is piped into `head` then still finishes, with its own exit status. A terminal keeps its own stream,
    since on Windows only that stream converts text for the console.
    """
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if stream.isatty():
            stream.reconfigure(errors="backslashreplace")
            continue
        file = io.BufferedWriter(_BrokenPipeTolerantFile(stream.fileno(), "w", closefd=False))
        line_buffering = stream.line_buffering or stream.write_through
        setattr(sys, name, io.TextIOWrapper(file, stream.encoding, "backslashreplace", line_buffering=line_buffering))


@contextmanager
def announcing_compilation(notify: Notify) -> Iterator[None]:
    """Notify the user, at most once, if numba starts to compile anything inside the `with` block."""
    from numba.core import event

    class CompilationAnnouncer(event.Listener):
        """A listener for numba's events that gives notice of the first compilation."""

        has_announced = False

        def on_start(self, _: Any) -> None:
            """Tell the user that the solvers are being compiled, but only at the first compilation."""
            if not self.has_announced:
                self.has_announced = True
                notify("Compiling the solvers for this CPU. This takes some seconds, and the code is kept.")

        def on_end(self, _: Any) -> None:
            """Do nothing when a compilation ends. A numba listener must define this method."""
            pass

    with event.install_listener("numba:compile", CompilationAnnouncer()):
        yield
