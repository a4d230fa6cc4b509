import io
import os
import sys

from harness.system.console import ignore_broken_pipes


class Console(io.BytesIO):
    """Like the console of Windows, this shows text correctly only if it is written through this very object."""

    def isatty(self):
        return True


def test_a_console_keeps_its_own_stream(monkeypatch):
    console = Console()
    stream = io.TextIOWrapper(console, "utf-8")
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", None)
    ignore_broken_pipes()
    print("“█” \udcff", end="", flush=True)
    assert sys.stdout is stream and console.getvalue().decode() == "“█” \\udcff"


def test_a_closed_pipe_is_no_error(monkeypatch):
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    with os.fdopen(writing_end, "w") as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        monkeypatch.setattr(sys, "stderr", None)
        ignore_broken_pipes()
        assert sys.stdout.buffer.raw.write(b"lost") == 4
        monkeypatch.undo()
