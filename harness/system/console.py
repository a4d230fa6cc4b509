"""Notices for the person at the terminal. They go to standard error; results go to standard output."""

import io
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

Notify = Callable[[str], None]


def notice(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class _ForgivingFile(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def outlive_closed_pipes() -> None:
    """With `| head`, the command still finishes, and its exit status is its own."""
    for name in ("stdout", "stderr"):
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            file = io.BufferedWriter(_ForgivingFile(stream.fileno(), "w", closefd=False))
            by_line = stream.line_buffering or stream.write_through
            # A name that the terminal cannot show is no error.
            setattr(sys, name, io.TextIOWrapper(file, stream.encoding, "backslashreplace", line_buffering=by_line))


def silence(message: str) -> None:
    """The `Notify` of a caller who wants no notices."""


def printable(text: str) -> str:
    """Users' text on one line, with no control character that a terminal or TeX would act on."""
    return text if text.isprintable() else "".join(one if one.isprintable() else " " for one in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def join_names(names: Sequence[object], most: int = 100, separator: str = ", ", with_and: bool = False) -> str:
    """Join names for a sentence, and say how many were left out if there are more than `most`.

    With `most=3`, four names give "a, b and 2 more". `with_and` puts "and" before the last name of a full list too.
    """
    shown = [printable(str(name)) for name in names[:most]]
    if len(names) > most:
        return f"{separator.join(shown[:-1])} and {len(names) - most + 1:,} more"
    if with_and and len(shown) > 1:
        return f"{separator.join(shown[:-1])} and {shown[-1]}"
    return separator.join(shown)


@contextmanager
def announcing_compilation(notify: Notify) -> Iterator[None]:
    """Say so, once, if numba compiles anything inside the block."""
    from numba.core import event

    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: Any) -> None:
            if not self.announced:
                self.announced = True
                notify("Compiling the solvers for this CPU. This takes some seconds, and happens once.")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
